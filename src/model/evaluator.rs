//! The matrices of a model at each step.

use std::mem::take;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::evaluated::Evaluated;
use super::transition::Transition;
use super::{Definition, FirstStep, Model, Row};
use crate::error::Result;
use crate::linalg::CovarianceCheck;
use crate::scalar::Real;
use crate::tape::{Format, Machine};

/// What a row changed. A matrix also counts as changed in the first row that uses it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Changes {
    /// Whether the row begins with a prediction. If not, F, G, Q and the drift do not apply.
    pub predicts: bool,
    /// F.
    pub transition: bool,
    /// G or Q.
    pub process_noise: bool,
    /// H.
    pub observation: bool,
    /// R.
    pub observation_noise: bool,
}

/// Evaluates a model in `E`, row by row, and checks what it finds.
///
/// A matrix that varies is the identity until the first row that uses it.
#[derive(Clone)]
pub(crate) struct Evaluator<E> {
    definition: Arc<Definition>,
    transition: Transition<E>,
    h: Evaluated<E>,
    d: Evaluated<E>,
    r: Evaluated<E>,
    offset: DVector<E>,
    /// R without the entries that do not apply.
    usable_r: DMatrix<E>,
    usable_r_has_changed: bool,
    r_check: CovarianceCheck,
}

impl<E: Real> Evaluator<E> {
    /// Evaluates and checks all that is constant. The rest will be computed in `format`.
    pub fn new(model: &Model, format: Format) -> Result<Self> {
        let (definition, m) = (&*model.definition, model.observation_count());
        let d = Evaluated::finite(&definition.d, model, format)?;
        let mut evaluator = Self {
            definition: Arc::clone(&model.definition),
            transition: Transition::new(model, format)?,
            h: Evaluated::finite(&definition.h, model, format)?,
            r: Evaluated::new(&definition.r, model, format)?,
            offset: DVector::from_column_slice(d.values.as_slice()),
            d,
            usable_r: DMatrix::identity(m, m),
            usable_r_has_changed: true,
            r_check: definition.r.check(format),
        };
        if !evaluator.r.varies() {
            evaluator.accept_r(None)?;
        }
        Ok(evaluator)
    }

    pub fn f(&self) -> &DMatrix<E> {
        self.transition.f()
    }

    pub fn g(&self) -> Option<&DMatrix<E>> {
        self.transition.g()
    }

    pub fn q(&self) -> &DMatrix<E> {
        self.transition.q()
    }

    /// Whether it is in every row.
    pub fn is_q_diagonal(&self) -> bool {
        self.transition.is_q_diagonal()
    }

    /// B u + c.
    pub fn drift(&self) -> &DVector<E> {
        self.transition.drift()
    }

    pub fn h(&self) -> &DMatrix<E> {
        self.h.current()
    }

    pub fn d(&self) -> &DVector<E> {
        &self.offset
    }

    /// R, always semidefinite. An ignored observation has an infinite variance and no covariances.
    pub fn r(&self) -> &DMatrix<E> {
        &self.usable_r
    }

    pub(super) fn machines(&self) -> impl Iterator<Item = &Machine<E>> {
        self.transition.machines().chain([&self.h, &self.d, &self.r].map(|matrix| &matrix.machine))
    }

    /// Makes every matrix count as changed again, for a new run.
    pub fn restart(&mut self) {
        self.transition.restart();
        self.h.has_changed = true;
        self.usable_r_has_changed = true;
    }

    /// Evaluates the entries that vary, without allocating. After an error the matrices are not
    /// to be used, and the next row that succeeds reports the changes of both.
    pub fn advance(&mut self, row: &Row) -> Result<Changes> {
        self.definition.check_row(row)?;
        let predicts =
            !row.is_reached && (row.k > 1 || self.definition.first_step == FirstStep::Predict);
        if predicts {
            self.transition.advance(&self.definition, row)?;
        }
        self.advance_observation(row)?;
        let (transition, process_noise) =
            if predicts { self.transition.take_changes() } else { (false, false) };
        Ok(Changes {
            predicts,
            transition,
            process_noise,
            observation: take(&mut self.h.has_changed),
            observation_noise: take(&mut self.usable_r_has_changed),
        })
    }

    fn advance_observation(&mut self, row: &Row) -> Result<()> {
        self.r.update(row, |_| false);
        if self.r.varies() && self.r.has_changed {
            self.accept_r(Some(row))?;
        }
        let (definition, r) = (&*self.definition, &self.r);
        let is_unused = |i: usize| row.observations[i].is_nan() || r.is_unbounded(i);
        self.h.advance_excusing(definition, &definition.h, row, is_unused)?;
        if self.d.varies() {
            self.d.advance_excusing(definition, &definition.d, row, is_unused)?;
            self.offset.copy_from_slice(self.d.values.as_slice());
        }
        Ok(())
    }

    /// Checks R and copies it to `usable_r`. If it is valid only without the observations that
    /// this row lacks, those get a variance of 1 and no covariances.
    fn accept_r(&mut self, row: Option<&Row>) -> Result<()> {
        let (definition, r) = (&*self.definition, &self.r);
        let is_missing = |i: usize| row.is_some_and(|row| row.observations[i].is_nan());
        let is_out = |i, drop_missing| r.is_unbounded(i) || (drop_missing && is_missing(i));
        let entry = |i, j, drop_missing| match is_out(i, drop_missing) || is_out(j, drop_missing) {
            true if i != j => E::ZERO,
            true if !r.is_unbounded(i) => E::ONE,
            _ => r.values[(i, j)],
        };

        let is_whole = r.first_fault(|i, j| is_out(i, false) || is_out(j, false)).is_none()
            && self.r_check.check("R", |i, j| entry(i, j, false).to_f64()).is_ok();
        if !is_whole {
            let allowed = |i, j| is_out(i, true) || is_out(j, true);
            r.require_finite(definition, &definition.r, row, allowed)?;
            let verdict = self.r_check.check("R", |i, j| entry(i, j, true).to_f64());
            verdict.map_err(|error| definition.place(&definition.r, row, error))?;
        }
        for j in 0..r.values.ncols() {
            for i in 0..r.values.nrows() {
                let value = entry(i, j, !is_whole);
                self.usable_r_has_changed |= self.usable_r[(i, j)] != value;
                self.usable_r[(i, j)] = value;
            }
        }
        // The next row may lack other observations, so a partial R is looked at again.
        self.r.has_changed = !is_whole;
        Ok(())
    }
}
