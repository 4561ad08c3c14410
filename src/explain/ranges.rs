//! The sizes that a filter's numbers take over a run.

use crate::error::{Error, Result};
use crate::estimate::{DynForm, Estimator};
use crate::model::{Dynamics, Model, Row, Rows};
use crate::scalar::Precision;
use crate::study::Progress;

/// The least and the greatest of some finite numbers.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub low: f64,
    pub high: f64,
}

impl Default for Extent {
    fn default() -> Self {
        Self { low: f64::INFINITY, high: f64::NEG_INFINITY }
    }
}

impl Extent {
    fn note(&mut self, value: f64) {
        if value.is_finite() {
            (self.low, self.high) = (self.low.min(value), self.high.max(value));
        }
    }

    /// The furthest that it gets from `origin`, and 0 if it has no numbers.
    pub fn reach(self, origin: f64) -> f64 {
        (self.high - origin).max(origin - self.low).max(0.0)
    }
}

/// Those of a state, or of an observation and its innovation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Range {
    pub value: Extent,
    /// The same, once a row has been observed.
    pub observed: Extent,
    /// Where it is positive.
    pub variance: Extent,
}

impl Range {
    fn note(&mut self, value: f64, variance: f64, is_observed: bool) {
        self.observed.note(if is_observed { value } else { f64::NAN });
        self.value.note(value);
        self.variance.note(if variance > 0.0 { variance } else { f64::NAN });
    }
}

pub struct Ranges {
    /// One for each row of P.
    pub states: Vec<Range>,
    pub observations: Vec<Range>,
    /// The variance of each w, and of each v.
    pub noises: [Vec<Extent>; 2],
    /// Each matrix that a form keeps, with the largest entry of each row.
    pub kept: Vec<(&'static str, Vec<f64>)>,
}

impl Ranges {
    /// Those of `form` in double-double, before and after each update, until it ends or breaks down.
    pub fn measure(
        model: &Model,
        form: DynForm,
        rows: &mut dyn Rows,
        progress: &Progress,
    ) -> Result<Self> {
        let mut ranges = Self {
            states: vec![Range::default(); model.dimension()],
            observations: vec![Range::default(); model.observation_count()],
            noises: model.noise_counts().map(|count| vec![Extent::default(); count]),
            kept: Vec::new(),
        };
        match ranges.follow(model, form, rows, progress) {
            Ok(()) | Err(Error::Breakdown { .. } | Error::Unsupported { .. }) => Ok(ranges),
            Err(error) => Err(error),
        }
    }

    fn follow(
        &mut self,
        model: &Model,
        form: DynForm,
        rows: &mut dyn Rows,
        progress: &Progress,
    ) -> Result<()> {
        let mut filter = Estimator::new(model, form, Precision::DoubleDouble)?;
        let (mut dynamics, mut row) =
            (Dynamics::<f64>::new(model, Precision::F64)?, Row::default());
        if !model.starts_from_row() {
            self.note_estimate(&mut filter, false);
        }
        while rows.read(&mut row)? {
            // In continuous time the noise has no size of its own, as it is discretised before it is rounded.
            let predicts = dynamics.advance(&row)?.predicts && !model.is_continuous();
            let matrices = [predicts.then(|| dynamics.linear.q()), Some(dynamics.sensor_noise())];
            for (extents, matrix) in self.noises.iter_mut().zip(matrices) {
                let variances =
                    matrix.into_iter().flat_map(|one| (0..one.nrows()).map(|i| one[(i, i)]));
                extents
                    .iter_mut()
                    .zip(variances)
                    .for_each(|(extent, variance)| extent.note(variance));
            }
            filter.predict(&row)?;
            self.note_estimate(&mut filter, false);
            let s = filter.innovation_covariance();
            for (i, &y) in row.observations.iter().enumerate().filter(|(_, y)| !y.is_nan()) {
                self.observations[i].note(y, s[(i, i)], true);
            }
            let has_observed = filter.update()?.degrees_of_freedom > 0;
            self.note_estimate(&mut filter, has_observed);
            progress.reach(row.k);
        }
        Ok(())
    }

    fn note_estimate(&mut self, filter: &mut Estimator, is_observed: bool) {
        if filter.any_diffuse() {
            return;
        }
        let (point, variances) = filter.point_and_variances();
        for ((range, x), &variance) in self.states.iter_mut().zip(point).zip(variances) {
            range.note(x.parts().0, variance, is_observed);
        }
        let (kept, n) = (&mut self.kept, self.states.len());
        let mut note = |letter, i: usize, size: f64| {
            let place = kept.iter().position(|own| own.0 == letter).unwrap_or(kept.len());
            kept.extend((place == kept.len()).then(|| (letter, vec![0.0; n])));
            kept[place].1[i] = kept[place].1[i].max(size);
        };
        // The augmented filter of a diffuse start has a factor of its own.
        if !filter.is_from_diffuse_start() {
            filter.show(|filter| filter.kept(&mut note));
        }
    }
}
