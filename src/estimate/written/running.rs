//! A form from formulas, as the filter drives it.

use nalgebra::Dyn;

use super::formulas::{Formulas, Machines};
use super::moments::Moments;
use crate::error::{Cause, Fault, Limit};
use crate::filter::Recursion;
use crate::form::{Changed, Correction, Family, Kernel, Prior, Score, System, Uncertainty};
use crate::linalg::{Matrix, Part, Start, add_product, eliminate, multiply, solve_lower};
use crate::scalar::Real;
use crate::scalar::simd::PORTABLE;

#[derive(Clone)]
pub struct Written<T: Real> {
    name: &'static str,
    machines: Machines<T>,
    moments: Moments<T>,
    /// For the score, which the formulas do not give: P before the update, P Hᵀ, and S = L D Lᵀ.
    before: Matrix<T, Dyn, Dyn>,
    cross: Matrix<T, Dyn, Dyn>,
    s: Matrix<T, Dyn, Dyn>,
    l: Matrix<T, Dyn, Dyn>,
}

impl<T: Real> Written<T> {
    pub fn start(
        formulas: &'static Formulas,
        prior: &Prior<T, Dyn>,
        system: &System<T, Dyn, Dyn>,
    ) -> Result<Self, Fault> {
        let (n, m) = system.sizes();
        Ok(Self {
            name: &formulas.name,
            machines: formulas.machines(system)?,
            moments: Moments::new(prior, system),
            before: Matrix::zeros(n, n),
            cross: Matrix::zeros(n, m),
            s: Matrix::zeros(m, m),
            l: Matrix::zeros(m, m),
        })
    }
}

fn is_finite<T: Real>(matrix: &Matrix<T, Dyn, Dyn>) -> bool {
    matrix.view().iter().all(|entry| entry.is_finite())
}

impl<T: Real> Recursion for Written<T> {
    type Real = T;
    type States = Dyn;
    type Observations = Dyn;

    fn name(&self) -> &'static str {
        self.name
    }

    fn family(&self) -> Family {
        Family::Covariance
    }

    fn prepare(&mut self, _: &System<T, Dyn, Dyn>, _: Changed) -> Result<(), Fault> {
        Ok(())
    }

    fn predict(&mut self, system: &System<T, Dyn, Dyn>) -> Result<(), Fault> {
        let machine = &mut self.machines.predict;
        machine.run(self.moments.operands(&system.f, &system.q));
        self.moments.predicted(system, |i| machine.result(i));
        if is_finite(&self.moments.p) {
            Ok(())
        } else {
            Err(Cause::UndefinedFormula("predict").into())
        }
    }

    fn transform(&mut self, system: &System<T, Dyn, Dyn>) -> Result<(), Fault> {
        let Self { before: moved, moments, .. } = self;
        multiply(PORTABLE, moved, &system.f, moments.p.factor());
        let p = (&mut moments.p, Part::All);
        add_product(PORTABLE, p, Start::From(&system.q), moved, system.f.transposed());
        moments.dispatch_propagate(system);
        Ok(())
    }

    fn update(&mut self, system: &System<T, Dyn, Dyn>, y: &[T]) -> Result<(), Fault> {
        let machine = &mut self.machines.update;
        machine.run(self.moments.operands(&system.h, &system.r));
        std::mem::swap(&mut self.before, &mut self.moments.p);
        self.moments.updated(system, y, |i| machine.result(i));
        let Moments { gain, p, .. } = &self.moments;
        let is_zero = |entry: &T| *entry == T::ZERO;
        // Its stand-in has the variance 1, which such a gain would add to P.
        let weighs_missing = |i: usize| {
            let is_missing =
                system.r[(i, i)] == T::ONE && system.h.view().row(i).iter().all(is_zero);
            is_missing && y[i] == T::ZERO && !gain.view().column(i).iter().all(is_zero)
        };
        if !is_finite(gain) {
            Err(Cause::UndefinedFormula("gain").into())
        } else if !is_finite(p) {
            Err(Cause::UndefinedFormula("update").into())
        } else if (0..y.len()).any(weighs_missing) {
            Err(Limit::Other("its gain gives weight to an observation that is missing").into())
        } else {
            Ok(())
        }
    }

    fn score(&mut self, system: &System<T, Dyn, Dyn>, _: &[T]) -> Score<T> {
        let Self { before: p, cross, s, l, moments: Moments { innovation, .. }, .. } = self;
        let h = &system.h;
        multiply(PORTABLE, cross, p, h.transposed());
        add_product(PORTABLE, (s, Part::Lower), Start::From(&system.r), h, cross.factor());
        eliminate(PORTABLE, s, l, h.nrows());
        solve_lower(PORTABLE, l, innovation);
        Score::of_independent(innovation.iter().copied().zip(s.diagonal()))
    }

    fn mean(&self) -> &[T] {
        self.moments.mean.x.as_slice()
    }

    fn set_mean(&mut self, mean: &[T]) {
        self.moments.mean.x.as_mut_slice().copy_from_slice(mean);
    }

    fn uncertainty(&self) -> Uncertainty<'_, T> {
        Uncertainty::Covariance(self.moments.p.view())
    }

    fn correction(&self) -> Option<Correction<'_, T, Dyn, Dyn>> {
        None
    }
}
