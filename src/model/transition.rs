//! F, G, Q and the drift at each step.

use std::mem::take;

use nalgebra::{DMatrix, DVector};

use super::evaluated::Evaluated;
use super::flow::{Congruence, Flow, norm};
use super::{Definition, Model, Row, Template};
use crate::error::{Error, Result};
use crate::linalg::CovarianceCheck;
use crate::scalar::{DoubleDouble as Wide, Real};
use crate::tape::{Format, Machine};

/// The matrices as the model writes them: in continuous time, `f` is A and `q` is Qc.
#[derive(Clone)]
pub(super) struct Written<E> {
    pub f: Evaluated<E>,
    b: Evaluated<E>,
    c: Evaluated<E>,
    g: Option<Evaluated<E>>,
    q: Evaluated<E>,
    /// B u + c.
    pub forcing: DVector<E>,
    q_check: CovarianceCheck,
    format: Format,
}

#[derive(Clone)]
struct Continuous<E> {
    interval: Evaluated<E>,
    /// G Qc Gᵀ.
    density: DMatrix<E>,
    congruence: Congruence<E>,
    flow: Flow<E>,
    drift: DVector<E>,
    varies: bool,
}

#[derive(Clone)]
pub(super) struct Transition<E> {
    written: Written<E>,
    continuous: Option<Box<Continuous<E>>>,
}

impl<E: Real> Written<E> {
    pub fn new(model: &Model, format: Format) -> Result<Self> {
        let definition = &*model.definition;
        let finite = |template: &Template| Evaluated::finite(template, model, format);
        let (f, b, c) = (finite(&definition.f)?, finite(&definition.b)?, finite(&definition.c)?);
        let (g, q) = (definition.g.as_ref().map(finite).transpose()?, finite(&definition.q)?);
        let forcing = DVector::from_column_slice(c.values.as_slice());
        let q_check = definition.q.check(format);
        let mut written = Self { f, b, c, g, q, forcing, q_check, format };
        if !written.q.varies() {
            written.check_q(definition, None)?;
        }
        Ok(written)
    }

    pub fn advance(&mut self, definition: &Definition, row: &Row) -> Result<()> {
        self.f.advance(definition, &definition.f, row)?;
        self.b.advance(definition, &definition.b, row)?;
        self.c.advance(definition, &definition.c, row)?;
        self.q.advance(definition, &definition.q, row)?;
        if let (Some(template), Some(g)) = (&definition.g, &mut self.g) {
            g.advance(definition, template, row)?;
        }
        if self.q.varies() && self.q.has_changed {
            self.check_q(definition, Some(row))?;
        }
        if self.c.varies() || !row.inputs.is_empty() {
            self.compute_forcing(definition, row)?;
        }
        Ok(())
    }

    fn compute_forcing(&mut self, definition: &Definition, row: &Row) -> Result<()> {
        let forcing = self.forcing.as_mut_slice();
        forcing.fill(E::ZERO);
        let columns = self.b.values.as_slice().chunks_exact(forcing.len());
        for (index, (column, &input)) in columns.zip(&row.inputs).enumerate() {
            if input.is_finite() {
                self.format.add_product(forcing, column, &[E::from_f64(input)]);
            } else if column.iter().any(|&b| b != E::ZERO) {
                return Err(definition.bad_input(index, row));
            }
        }
        self.format.add(forcing, self.c.values.as_slice());
        match forcing.iter().all(|sum| sum.is_finite()) {
            true => Ok(()),
            false => Err(definition.drift_overflow(row)),
        }
    }

    fn check_q(&mut self, definition: &Definition, row: Option<&Row>) -> Result<()> {
        let verdict = self.q_check.check(definition.q.name, |i, j| self.q.values[(i, j)].to_f64());
        verdict.map_err(|error| definition.place(&definition.q, row, error))
    }

    /// target = G Q Gᵀ.
    pub fn noise(&self, congruence: &mut Congruence<E>, target: &mut DMatrix<E>) {
        match &self.g {
            Some(g) => congruence.set(self.format, target, &g.values, &self.q.values),
            None => target.copy_from(&self.q.values),
        }
    }

    fn noise_has_changed(&self) -> bool {
        self.q.has_changed || self.g.as_ref().is_some_and(|g| g.has_changed)
    }
}

impl<E: Real> Continuous<E> {
    fn new(model: &Model, interval: &Template, written: &Written<E>) -> Result<Self> {
        let (n, format) = (model.dimension(), written.format);
        let mut continuous = Self {
            interval: Evaluated::finite(interval, model, format)?,
            density: DMatrix::zeros(n, n),
            congruence: Congruence::new(n, written.q.values.nrows()),
            flow: Flow::new(DMatrix::identity(n, n), DMatrix::identity(n, n), format),
            drift: DVector::zeros(n),
            varies: !model.definition.transition().all(Template::is_constant),
        };
        if continuous.varies {
            return Ok(continuous);
        } else if E::epsilon() < f64::EPSILON {
            continuous.discretise(&model.definition, written, None)?;
        } else {
            let wide = Written::<Wide>::new(model, Format::default())?;
            let (exact, flow) =
                (Continuous::new(model, interval, &wide)?.flow, &mut continuous.flow);
            [flow.f, flow.gamma, flow.q] =
                [exact.f, exact.gamma, exact.q].map(|matrix| matrix.map(E::from_wide));
        }
        continuous.hold(written);
        Ok(continuous)
    }

    fn discretise(
        &mut self,
        definition: &Definition,
        written: &Written<E>,
        row: Option<&Row>,
    ) -> Result<()> {
        let dt = self.interval.values[0];
        let refuse = |problem| Err(definition.error_at(definition.f.line, row, problem));
        if dt < E::ZERO {
            return refuse(format!("dt is {}, but A and Qc run only forwards", dt.to_f64()));
        }
        written.noise(&mut self.congruence, &mut self.density);
        self.flow.discretise(&written.f.values, &self.density, dt);
        match self.flow.is_finite() {
            true => Ok(()),
            false => {
                let (dt, size) = (dt.to_f64(), norm(&written.f.values) * dt.to_f64());
                let limit =
                    if size > 1e38 { ", where ‖A‖ dt is beyond the limit of 1e38" } else { "" };
                refuse(format!("the step that A and Qc give overflows at dt = {dt}{limit}"))
            }
        }
    }

    /// The drift is Γ (B u + c).
    fn hold(&mut self, written: &Written<E>) {
        self.drift.fill(E::ZERO);
        let (gamma, forcing) = (self.flow.gamma.as_slice(), written.forcing.as_slice());
        written.format.add_product(self.drift.as_mut_slice(), gamma, forcing);
    }
}

impl<E: Real> Transition<E> {
    /// Evaluates and checks all that is constant.
    pub fn new(model: &Model, format: Format) -> Result<Self> {
        let written = Written::new(model, format)?;
        let continuous = |interval| Continuous::new(model, interval, &written).map(Box::new);
        let continuous = model.definition.interval.as_ref().map(continuous).transpose()?;
        Ok(Self { written, continuous })
    }

    pub fn f(&self) -> &DMatrix<E> {
        self.continuous.as_ref().map_or(self.written.f.current(), |one| &one.flow.f)
    }

    pub fn g(&self) -> Option<&DMatrix<E>> {
        self.written.g.as_ref().filter(|_| self.continuous.is_none()).map(Evaluated::current)
    }

    pub fn q(&self) -> &DMatrix<E> {
        self.continuous.as_ref().map_or(self.written.q.current(), |one| &one.flow.q)
    }

    pub fn is_q_diagonal(&self) -> bool {
        self.continuous.is_none() && self.written.q_check.is_diagonal
    }

    pub fn drift(&self) -> &DVector<E> {
        self.continuous.as_ref().map_or(&self.written.forcing, |one| &one.drift)
    }

    /// In continuous time, the Γ that takes B u + c to the drift.
    pub fn gamma(&self) -> Option<&DMatrix<E>> {
        self.continuous.as_ref().map(|one| &one.flow.gamma)
    }

    pub fn machines(&self) -> impl Iterator<Item = &Machine<E>> {
        let Written { f, b, c, g, q, .. } = &self.written;
        [f, b, c, q].into_iter().chain(g).map(|matrix| &matrix.machine)
    }

    /// Makes F and Q count as changed again.
    pub fn restart(&mut self) {
        (self.written.f.has_changed, self.written.q.has_changed) = (true, true);
    }

    #[inline]
    pub fn advance(&mut self, definition: &Definition, row: &Row) -> Result<(), Error> {
        let written = &mut self.written;
        written.advance(definition, row)?;
        let (Some(continuous), Some(interval)) = (&mut self.continuous, &definition.interval)
        else {
            return Ok(());
        };
        continuous.interval.advance(definition, interval, row)?;
        let has_changed = take(&mut continuous.interval.has_changed) | written.f.has_changed;
        if continuous.varies && (has_changed || written.noise_has_changed()) {
            (written.f.has_changed, written.q.has_changed) = (true, true);
            continuous.discretise(definition, written, Some(row))?;
        }
        continuous.hold(written);
        Ok(())
    }

    /// Whether F has changed since the last call, and whether G or Q has.
    #[inline]
    pub fn take_changes(&mut self) -> (bool, bool) {
        let Written { f, g, q, .. } = &mut self.written;
        let noise = take(&mut q.has_changed) | g.as_mut().is_some_and(|g| take(&mut g.has_changed));
        (take(&mut f.has_changed), noise)
    }
}
