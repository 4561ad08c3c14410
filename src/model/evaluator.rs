//! The matrices of a model at each step.

use std::mem::take;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::evaluated::Evaluated;
use super::{Definition, FirstStep, Model, Row, Template};
use crate::error::Result;
use crate::linalg::CovarianceCheck;
use crate::scalar::Elementary;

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
    x0: DVector<E>,
    p0: DMatrix<E>,
    f: Evaluated<E>,
    b: Evaluated<E>,
    c: Evaluated<E>,
    g: Option<Evaluated<E>>,
    q: Evaluated<E>,
    h: Evaluated<E>,
    d: Evaluated<E>,
    r: Evaluated<E>,
    drift: DVector<E>,
    offset: DVector<E>,
    /// R without the entries that do not apply.
    usable_r: DMatrix<E>,
    usable_r_has_changed: bool,
    q_check: CovarianceCheck,
    r_check: CovarianceCheck,
}

fn vector<E: Elementary>(column: &Evaluated<E>) -> DVector<E> {
    DVector::from_column_slice(column.values.as_slice())
}

impl<E: Elementary> Evaluator<E> {
    /// Evaluates and checks all that is constant.
    pub fn new(model: &Model) -> Result<Self> {
        let definition = &*model.definition;
        let finite = |template: &Template| {
            let matrix = Evaluated::new(template, model.parameters());
            require_finite(definition, template, &matrix, None, |_, _| false).map(|()| matrix)
        };
        let (c, d, m) = (finite(&definition.c)?, finite(&definition.d)?, model.observation_count());
        let mut evaluator = Self {
            definition: Arc::clone(&model.definition),
            x0: vector(&finite(&definition.x0)?),
            p0: prior_covariance(model)?,
            f: finite(&definition.f)?,
            b: finite(&definition.b)?,
            g: definition.g.as_ref().map(finite).transpose()?,
            q: finite(&definition.q)?,
            h: finite(&definition.h)?,
            r: Evaluated::new(&definition.r, model.parameters()),
            drift: vector(&c),
            offset: vector(&d),
            c,
            d,
            usable_r: DMatrix::from_fn(m, m, |i, j| if i == j { E::ONE } else { E::ZERO }),
            usable_r_has_changed: true,
            q_check: CovarianceCheck::new(model.noise_count()),
            r_check: CovarianceCheck::new(m),
        };
        if !evaluator.q.varies() {
            evaluator.check_q(None)?;
        }
        if !evaluator.r.varies() {
            evaluator.accept_r(None)?;
        }
        Ok(evaluator)
    }

    /// x0 and P0, with infinity on the diagonal for a diffuse state.
    pub fn prior(&self) -> (&DVector<E>, &DMatrix<E>) {
        (&self.x0, &self.p0)
    }

    pub fn f(&self) -> &DMatrix<E> {
        self.f.current()
    }

    pub fn g(&self) -> Option<&DMatrix<E>> {
        self.g.as_ref().map(Evaluated::current)
    }

    pub fn q(&self) -> &DMatrix<E> {
        self.q.current()
    }

    /// B u + c.
    pub fn drift(&self) -> &DVector<E> {
        &self.drift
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

    /// Makes every matrix count as changed again, for a new run.
    pub fn restart(&mut self) {
        self.f.has_changed = true;
        self.q.has_changed = true;
        self.h.has_changed = true;
        self.usable_r_has_changed = true;
    }

    /// Evaluates the entries that vary, without allocating. After an error the matrices are not
    /// to be used, and the next row that succeeds reports the changes of both.
    pub fn advance(&mut self, row: &Row) -> Result<Changes> {
        self.definition.check_row(row)?;
        let predicts = row.k > 1 || self.definition.first_step == FirstStep::Predict;
        if predicts {
            self.advance_transition(row)?;
        }
        self.advance_observation(row)?;
        Ok(Changes {
            predicts,
            transition: predicts && take(&mut self.f.has_changed),
            process_noise: predicts
                && (take(&mut self.q.has_changed)
                    | self.g.as_mut().is_some_and(|g| take(&mut g.has_changed))),
            observation: take(&mut self.h.has_changed),
            observation_noise: take(&mut self.usable_r_has_changed),
        })
    }

    fn advance_transition(&mut self, row: &Row) -> Result<()> {
        let definition = &*self.definition;
        let strictly = |template, matrix| update(definition, template, matrix, row, |_| false);
        strictly(&definition.f, &mut self.f)?;
        strictly(&definition.b, &mut self.b)?;
        strictly(&definition.c, &mut self.c)?;
        strictly(&definition.q, &mut self.q)?;
        if let (Some(template), Some(g)) = (&definition.g, &mut self.g) {
            strictly(template, g)?;
        }
        if self.q.varies() && self.q.has_changed {
            self.check_q(Some(row))?;
        }
        if self.c.varies() || !row.inputs.is_empty() {
            self.compute_drift(row)?;
        }
        Ok(())
    }

    fn compute_drift(&mut self, row: &Row) -> Result<()> {
        let drift = self.drift.as_mut_slice();
        drift.fill(E::ZERO);
        let columns = self.b.values.as_slice().chunks_exact(drift.len());
        for (index, (column, &input)) in columns.zip(&row.inputs).enumerate() {
            if input.is_finite() {
                let input = E::from_f64(input);
                drift.iter_mut().zip(column).for_each(|(sum, &b)| *sum += b * input);
            } else if column.iter().any(|&b| b != E::ZERO) {
                return Err(self.definition.bad_input(index, row));
            }
        }
        drift.iter_mut().zip(self.c.values.as_slice()).for_each(|(sum, &c)| *sum += c);
        if drift.iter().all(|sum| sum.is_finite()) {
            Ok(())
        } else {
            Err(self.definition.drift_overflow(row))
        }
    }

    fn advance_observation(&mut self, row: &Row) -> Result<()> {
        self.r.update(row, |_| false);
        if self.r.varies() && self.r.has_changed {
            self.accept_r(Some(row))?;
        }
        let (definition, r) = (&*self.definition, &self.r);
        let is_unused = |i: usize| row.observations[i].is_nan() || r.is_unbounded(i);
        update(definition, &definition.h, &mut self.h, row, is_unused)?;
        if self.d.varies() {
            update(definition, &definition.d, &mut self.d, row, is_unused)?;
            self.offset.copy_from_slice(self.d.values.as_slice());
        }
        Ok(())
    }

    fn check_q(&mut self, row: Option<&Row>) -> Result<()> {
        let verdict = self.q_check.check("Q", |i, j| self.q.values[(i, j)].to_f64());
        verdict.map_err(|error| self.definition.place(&self.definition.q, row, error))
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
            require_finite(definition, &definition.r, r, row, allowed)?;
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

#[inline]
pub(super) fn update<E: Elementary>(
    definition: &Definition,
    template: &Template,
    matrix: &mut Evaluated<E>,
    row: &Row,
    excused: impl Fn(usize) -> bool,
) -> Result<()> {
    matrix.update(row, excused);
    if matrix.is_finite {
        return Ok(());
    }
    require_finite(definition, template, matrix, Some(row), |_, _| false)
}

fn require_finite<E: Elementary>(
    definition: &Definition,
    template: &Template,
    matrix: &Evaluated<E>,
    row: Option<&Row>,
    allowed: impl Fn(usize, usize) -> bool,
) -> Result<()> {
    match matrix.first_fault(allowed) {
        Some(at) => Err(definition.not_finite(template, at, matrix.values[at].to_f64(), row)),
        None => Ok(()),
    }
}

fn prior_covariance<E: Elementary>(model: &Model) -> Result<DMatrix<E>> {
    let (definition, n) = (&*model.definition, model.state_count());
    let p0 = Evaluated::<E>::new(&definition.p0, model.parameters());
    require_finite(definition, &definition.p0, &p0, None, |i, j| i == j && p0.is_unbounded(i))?;
    for i in (0..n).filter(|&i| p0.is_unbounded(i)) {
        let mut others = (0..n).filter(|&j| j != i).flat_map(|j| [(i, j), (j, i)]);
        if let Some((i, j)) = others.find(|&at| p0.values[at] != E::ZERO) {
            return Err(definition.correlated_diffuse_state(i, j));
        }
    }
    let verdict = CovarianceCheck::new(n).check("P0", |i, j| p0.values[(i, j)].to_f64());
    verdict.map_err(|error| definition.place(&definition.p0, None, error))?;
    Ok(p0.values)
}
