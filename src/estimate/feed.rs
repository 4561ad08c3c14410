//! A model's matrices, row by row, rounded to a filter's precision.

use nalgebra::{DMatrix, Dyn};

use super::settings::Settings;
use crate::error::{Cause, Error, Result};
use crate::form::Prior;
use crate::linalg::Root;
use crate::model::{Evaluator, Model, Row};
use crate::scalar::{DoubleDouble as Wide, Elementary, Precision, Real};

pub(crate) type DynSettings<T> = Settings<T, Dyn, Dyn>;

/// Evaluates in `f64`, or in double-double where that is the working precision.
#[derive(Clone)]
enum Evaluation {
    Narrow(Evaluator<f64>),
    Wide(Evaluator<Wide>),
}

#[derive(Clone)]
pub(crate) struct Feed<T: Real> {
    evaluation: Evaluation,
    target: Target<T>,
}

#[derive(Clone)]
struct Target<T: Real> {
    noise_root: Root<T, Dyn>,
    y: Vec<T>,
    rounding: Rounding,
    /// What an adaptive filter multiplies the deviations of w and v by. Otherwise empty.
    scales: Vec<f64>,
}

/// Q and R with their deviations multiplied by `scales`.
pub(super) fn scaled_noise<E: Elementary + Real>(
    from: &Evaluator<E>,
    scales: &[f64],
) -> [DMatrix<E>; 2] {
    let (of_q, of_r) = scales.split_at(from.q().nrows());
    [(from.q(), of_q), (from.r(), of_r)].map(|(matrix, scales)| {
        matrix.map_with_location(|i, j, entry| {
            if entry.is_finite() { entry * E::from_f64(scales[i] * scales[j]) } else { entry }
        })
    })
}

/// Rounds to `T`, by way of a narrower precision if one is given.
#[derive(Clone, Copy)]
struct Rounding(Option<Precision>);

impl Rounding {
    #[inline]
    fn number<T: Real, E: Real>(self, value: E) -> T {
        match self.0 {
            Some(precision) => T::from_f64(precision.round(value.to_f64())),
            None => T::from_wide(value.to_wide()),
        }
    }

    /// Overflow gives NaN, since an infinite variance would mean something else.
    #[inline]
    fn entry<T: Real, E: Real>(self, value: E) -> T {
        let rounded: T = self.number(value);
        if rounded.is_finite() || !value.is_finite() { rounded } else { T::from_f64(f64::NAN) }
    }

    fn matrix<T: Real, E: Real>(self, matrix: &DMatrix<E>) -> impl Fn(usize, usize) -> T {
        move |i, j| self.entry(matrix[(i, j)])
    }

    /// A singular covariance, once rounded, may be indefinite at a level that `T` can see. It is
    /// then read as a filter in that precision reads it: by its pivots that stand above round-off.
    fn covariance<T: Real, E: Real>(self, matrix: &DMatrix<E>) -> impl Fn(usize, usize) -> T {
        let (n, rounded) = (matrix.nrows(), self.matrix::<T, E>(matrix));
        let is_infinite = move |i: usize| !matrix[(i, i)].is_finite();
        let finite = |i, j| if is_infinite(i) || is_infinite(j) { T::ZERO } else { rounded(i, j) };
        let root = self.0.and_then(|precision| {
            let mut root = Root::new(Dyn(n));
            let verdict = root.factor_checked("", &finite);
            matches!(verdict, Err(Error::Indefinite { .. } | Error::Asymmetric { .. })).then(|| {
                root.factor_above(2.0 * precision.unit_roundoff(), &finite);
                root
            })
        });
        move |i, j| match &root {
            Some(Root { columns, weights, .. }) if !is_infinite(i) => {
                (0..n).fold(T::ZERO, |sum, k| sum + columns[(i, k)] * weights[k] * columns[(j, k)])
            }
            _ => rounded(i, j),
        }
    }
}

/// The model was valid before it was rounded, so a matrix that is refused now is a breakdown.
pub(crate) fn blame_rounding(error: Error, form: &'static str, step: usize) -> Error {
    match error {
        Error::NotFinite { matrix, .. }
        | Error::Asymmetric { matrix, .. }
        | Error::Indefinite { matrix, .. } => {
            Error::Breakdown { form, step, cause: Cause::Unrepresentable(matrix) }
        }
        other => other,
    }
}

impl<T: Real> Target<T> {
    fn start<E: Elementary + Real>(
        &mut self,
        from: &Evaluator<E>,
    ) -> Result<(DynSettings<T>, Prior<T, Dyn>)> {
        let ((m, n), round) = (from.h().shape(), self.rounding);
        let mut settings = Settings::new(Dyn(n), Dyn(m));
        settings.set_transition(&round.matrix(from.f()))?;
        self.set_noise(from, from.q(), &mut settings)?;
        settings.set_observation(&round.matrix(from.h()))?;
        settings.set_observation_noise(&round.covariance(from.r()))?;
        let (x0, p0) = from.prior();
        let prior = Prior::new(Dyn(n), &|i| round.entry(x0[i]), &round.covariance(p0))?;
        Ok((settings, prior))
    }

    fn set_noise<E: Elementary + Real>(
        &mut self,
        from: &Evaluator<E>,
        q: &DMatrix<E>,
        settings: &mut DynSettings<T>,
    ) -> Result<()> {
        let round = self.rounding;
        match from.g() {
            Some(g) => settings.set_shaped_process_noise(
                &round.matrix(g),
                &round.covariance(q),
                &mut self.noise_root,
            ),
            None => settings.set_process_noise(&round.covariance(q)),
        }
    }

    #[inline]
    fn advance<E: Elementary + Real>(
        &mut self,
        from: &mut Evaluator<E>,
        row: &Row,
        settings: &mut DynSettings<T>,
    ) -> Result<bool> {
        let (changes, round) = (from.advance(row)?, self.rounding);
        if changes.transition {
            settings.set_transition(&round.matrix(from.f()))?;
        }
        let scaled = (!self.scales.is_empty()).then(|| scaled_noise(from, &self.scales));
        let [q, r] = scaled.as_ref().map_or([from.q(), from.r()], |scaled| scaled.each_ref());
        if changes.process_noise || (changes.predicts && scaled.is_some()) {
            self.set_noise(from, q, settings)?;
        }
        if changes.observation {
            settings.set_observation(&round.matrix(from.h()))?;
        }
        if changes.observation_noise || scaled.is_some() {
            settings.set_observation_noise(&round.covariance(r))?;
        }
        let (drift, offset) = (from.drift().as_slice(), from.d().as_slice());
        settings.set_drift(|i| round.entry(drift[i]))?;
        settings.set_offset(|i| round.entry(offset[i]))?;
        for (y, &value) in self.y.iter_mut().zip(&row.observations) {
            *y = round.number(value);
        }
        Ok(changes.predicts)
    }
}

impl<T: Real> Feed<T> {
    /// With `inputs`, the model is evaluated and rounded as for a filter in that precision.
    pub fn new(model: &Model, inputs: Option<Precision>) -> Result<Self> {
        let evaluation = match T::epsilon() < f64::EPSILON && inputs.is_none() {
            true => Evaluation::Wide(Evaluator::new(model)?),
            false => Evaluation::Narrow(Evaluator::new(model)?),
        };
        let (noise_root, y) =
            (Root::new(Dyn(model.noise_count())), vec![T::ZERO; model.observation_count()]);
        Ok(Self {
            evaluation,
            target: Target { noise_root, y, rounding: Rounding(inputs), scales: Vec::new() },
        })
    }

    /// The prior, and the matrices that are constant. The others stand in as the identity.
    pub fn start(&mut self) -> Result<(DynSettings<T>, Prior<T, Dyn>)> {
        match &self.evaluation {
            Evaluation::Narrow(from) => self.target.start(from),
            Evaluation::Wide(from) => self.target.start(from),
        }
    }

    /// Makes the next row set every matrix again.
    pub fn restart(&mut self) {
        match &mut self.evaluation {
            Evaluation::Narrow(from) => from.restart(),
            Evaluation::Wide(from) => from.restart(),
        }
    }

    /// Sets what `row` changes, and returns whether the row begins with a prediction.
    #[inline(never)]
    pub fn advance(&mut self, row: &Row, settings: &mut DynSettings<T>) -> Result<bool> {
        match &mut self.evaluation {
            Evaluation::Narrow(from) => self.target.advance(from, row, settings),
            Evaluation::Wide(from) => self.target.advance(from, row, settings),
        }
    }

    pub fn scale_noise(&mut self, scales: &[f64]) {
        scales.clone_into(&mut self.target.scales);
    }

    /// The observations of the last row.
    pub fn observations(&self) -> &[T] {
        &self.target.y
    }
}
