//! A model's matrices, row by row, rounded to a filter's precision.

use nalgebra::{DMatrix, Dyn};

use super::settings::Settings;
use crate::error::{Cause, Error, Result};
use crate::form::Prior;
use crate::linalg::Root;
use crate::model::{Evaluator, Model, Row};
use crate::scalar::{DoubleDouble as Wide, Elementary, Real};

pub(crate) type DynSettings<T> = Settings<T, Dyn, Dyn>;

/// Evaluates in `f64`, or in double-double where that is the working precision.
enum Evaluation {
    Narrow(Evaluator<f64>),
    Wide(Evaluator<Wide>),
}

pub(crate) struct Feed<T: Real> {
    evaluation: Evaluation,
    target: Target<T>,
}

struct Target<T: Real> {
    noise_root: Root<T, Dyn>,
    y: Vec<T>,
}

/// Rounds to `T`. Overflow gives NaN, since an infinite variance would mean something else.
#[inline]
fn round<T: Real, E: Real>(value: E) -> T {
    let rounded = T::from_wide(value.to_wide());
    if rounded.is_finite() || !value.is_finite() { rounded } else { T::from_f64(f64::NAN) }
}

fn rounded<T: Real, E: Real>(matrix: &DMatrix<E>) -> impl Fn(usize, usize) -> T {
    |i, j| round(matrix[(i, j)])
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
        let (m, n) = from.h().shape();
        let mut settings = Settings::new(Dyn(n), Dyn(m));
        settings.set_transition(&rounded(from.f()))?;
        self.set_noise(from, &mut settings)?;
        settings.set_observation(&rounded(from.h()))?;
        settings.set_observation_noise(&rounded(from.r()))?;
        let (x0, p0) = from.prior();
        Ok((settings, Prior::new(Dyn(n), &|i| round(x0[i]), &rounded(p0))?))
    }

    fn set_noise<E: Elementary + Real>(
        &mut self,
        from: &Evaluator<E>,
        settings: &mut DynSettings<T>,
    ) -> Result<()> {
        match from.g() {
            Some(g) => settings.set_shaped_process_noise(
                &rounded(g),
                &rounded(from.q()),
                &mut self.noise_root,
            ),
            None => settings.set_process_noise(&rounded(from.q())),
        }
    }

    #[inline]
    fn advance<E: Elementary + Real>(
        &mut self,
        from: &mut Evaluator<E>,
        row: &Row,
        settings: &mut DynSettings<T>,
    ) -> Result<bool> {
        let changes = from.advance(row)?;
        if changes.transition {
            settings.set_transition(&rounded(from.f()))?;
        }
        if changes.process_noise {
            self.set_noise(from, settings)?;
        }
        if changes.observation {
            settings.set_observation(&rounded(from.h()))?;
        }
        if changes.observation_noise {
            settings.set_observation_noise(&rounded(from.r()))?;
        }
        let (drift, offset) = (from.drift().as_slice(), from.d().as_slice());
        settings.set_drift(|i| round(drift[i]))?;
        settings.set_offset(|i| round(offset[i]))?;
        for (y, &value) in self.y.iter_mut().zip(&row.observations) {
            *y = T::from_f64(value);
        }
        Ok(changes.predicts)
    }
}

impl<T: Real> Feed<T> {
    pub fn new(model: &Model) -> Result<Self> {
        let evaluation = match T::epsilon() < f64::EPSILON {
            true => Evaluation::Wide(Evaluator::new(model)?),
            false => Evaluation::Narrow(Evaluator::new(model)?),
        };
        let (noise_root, y) =
            (Root::new(Dyn(model.noise_count())), vec![T::ZERO; model.observation_count()]);
        Ok(Self { evaluation, target: Target { noise_root, y } })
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

    /// The observations of the last row.
    pub fn observations(&self) -> &[T] {
        &self.target.y
    }
}
