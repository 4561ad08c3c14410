//! The square-root information form.

use super::inverse::{Basis, prepare_sensor, prior_observations};
use super::kernel::{Kernel, check_pivots};
use super::{Changed, Decorrelated, Family, Form, Prior, Score, System, Uncertainty};
use crate::error::{Cause, Fault};
use crate::linalg::{
    Extent, List, Matrix, Reflections, Size, Vector, absorb, multiply, solve_lower_transposed,
};
use crate::scalar::simd::{PORTABLE, Simd};
use crate::scalar::{InStage, Number, Real, Stage};

/// Keeps the lower Cholesky factor L of P⁻¹, and z = Lᵀx. It solves least squares by QR.
///
/// The update whitens the observations and rotates each into L. Prediction writes the equations
/// on the state and its noise in terms of the next state, and triangularises them by Householder
/// reflections; F and Q may each be singular. Back substitution gives the estimate.
#[derive(Clone)]
pub struct Srif<T: Number, N: Size, M: Size> {
    equations: Equations<T, N>,
    x: Vector<T, N>,
    sensor: Decorrelated<T, M, N>,
    /// The whitened rows of H, one in each column.
    rows: Matrix<T, N, M>,
    deviations: List<T, M>,
    /// The whitened observations; after an update, what the rotations left of them.
    residuals: List<T, M>,
    diagonal_before: List<T, N>,
    basis: Basis<T, N>,
    /// The triangular factor of the information that the noise brings to (u, x′).
    from_noise: Matrix<T, N::Joint, N::Joint>,
    block: Matrix<T, N::Joint, N>,
    joint: Matrix<T, N::Joint, N::Joint>,
    work: Reflections<T, N::Joint>,
}

/// Lᵀ x = z, each equation with an error of unit variance.
#[derive(Clone)]
struct Equations<T: Number, N: Size> {
    l: Matrix<T, N, N>,
    z: List<T, N>,
    row: Vector<T, N>,
}

impl<T: Number, N: Size> Equations<T, N> {
    /// Rotates the equation `self.row` · x = `value` in, and returns its residual. This leaves
    /// round-off above the diagonal of L, which no other entry depends on.
    #[inline(always)]
    fn rotate_in<S: Simd<T>>(&mut self, simd: S, mut value: T) -> T {
        let (n, row) = (self.l.nrows(), self.row.entries_mut());
        for j in 0..n {
            let column = self.l.column_mut(j);
            let (a, b) = (column[j], row[j]);
            let square = simd.scalar_mul_add(b, b, a * a);
            let norm = square.sqrt();
            let (c, s) =
                (square.if_positive(a / norm, T::ONE), square.if_positive(b / norm, T::ZERO));
            let stage = InStage::<T>::enter(Stage::Mean);
            let z = self.z[j];
            self.z[j] = simd.scalar_mul_add(s, value, c * z);
            value = simd.scalar_mul_add(c, value, -(s * z));
            drop(stage);
            let (c, s) = (simd.splat(c), simd.splat(s));
            for pack in j / S::WIDTH..n.div_ceil(S::WIDTH) {
                let at = pack * S::WIDTH;
                let (a, b) = (simd.load(&column[at..]), simd.load(&row[at..]));
                simd.store(&mut column[at..], simd.mul_add(s, b, simd.mul(c, a)));
                simd.store(&mut row[at..], simd.mul_sub(s, a, simd.mul(c, b)));
            }
        }
        value
    }

    /// z ← z + Lᵀ shift.
    #[inline(always)]
    fn shift<S: Simd<T>>(&mut self, simd: S, shift: &[T]) {
        let (n, _stage) = (self.l.nrows(), InStage::<T>::enter(Stage::Mean));
        for j in 0..n {
            let mut sum = T::ZERO;
            for i in j..n {
                sum = simd.scalar_mul_add(self.l[(i, j)], shift[i], sum);
            }
            self.z[j] = self.z[j] + sum;
        }
    }

    /// The diagonal entry i of L Lᵀ.
    #[inline(always)]
    fn information(&self, i: usize) -> f64
    where
        T: Real,
    {
        (0..=i).map(|j| self.l[(i, j)].to_f64()).map(|entry| entry * entry).sum()
    }
}

impl<T: Real, N: Size, M: Size> Srif<T, N, M> {
    #[inline(always)]
    fn solve<S: Simd<T>>(&mut self, simd: S) {
        let _stage = InStage::<T>::enter(Stage::Mean);
        let (x, l) = (self.x.as_mut_slice(), &self.equations.l);
        x.copy_from_slice(&self.equations.z);
        solve_lower_transposed(
            simd,
            l,
            x,
            #[inline(always)]
            |i, sum| sum / l[(i, i)],
        );
    }

    #[inline(always)]
    fn check(&self) -> Result<(), Fault> {
        check_pivots(self.equations.l.diagonal(), Cause::SingularInformation)
    }
}

impl<T: Real, N: Size, M: Size> Kernel<T, N, M> for Srif<T, N, M> {
    const ROWS: Option<usize> = N::Joint::FIXED;

    #[inline(always)]
    fn propagate<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>) {
        let (n, equations) = (system.f.nrows(), &mut self.equations);
        // The joint factor is Bᵀ diag(L, I), with (z, 0) as one more row.
        multiply(simd, &mut self.block, &self.basis.state, equations.l.factor().lower());
        for j in 0..n {
            self.block[(2 * n, j)] = equations.z[j];
        }
        self.joint.assign(simd, &self.from_noise);
        absorb(simd, &mut self.joint, &mut self.block, 2 * n, &mut self.work);
        for j in 0..n {
            equations.l.column_mut(j)[..n].copy_from_slice(&self.joint.column(n + j)[n..2 * n]);
            equations.z[j] = self.joint[(2 * n, n + j)];
        }
        equations.shift(simd, system.drift());
        self.solve(simd);
    }

    #[inline(always)]
    fn correct<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>, y: &[T]) {
        for j in 0..system.f.nrows() {
            self.diagonal_before[j] = self.equations.l[(j, j)];
        }
        let stage = InStage::<T>::enter(Stage::Mean);
        self.residuals.copy_from_slice(y);
        self.sensor.transform(simd, &mut self.residuals);
        for i in 0..system.h.nrows() {
            self.residuals[i] /= self.deviations[i];
        }
        drop(stage);
        for i in 0..system.h.nrows() {
            self.equations.row.entries_mut().copy_from_slice(self.rows.column(i));
            self.residuals[i] = self.equations.rotate_in(simd, self.residuals[i]);
        }
        self.equations.l.clear_upper();
        self.solve(simd);
    }
}

impl<T: Real, N: Size, M: Size> Form for Srif<T, N, M> {
    type Real = T;
    type States = N;
    type Observations = M;
    type In<U: Real> = Srif<U, N, M>;

    const NAME: &'static str = "srif";
    const FAMILY: Family = Family::Inverse;

    fn start(prior: &Prior<T, N>, system: &System<T, N, M>) -> Result<Self, Fault> {
        let (n, m) = system.sizes();
        let (observations, values) = prior_observations(prior)?;
        let (mut rows, x) = (Matrix::zeros(n, n), Vector::zero_vector(n));
        let mut equations =
            Equations { l: rows.clone(), z: List::filled(n, T::ZERO), row: x.clone() };
        observations.scaled_rows(&mut rows, T::sqrt);
        for i in 0..observations.root.rank {
            equations.row.entries_mut().copy_from_slice(rows.column(i));
            equations.rotate_in(PORTABLE, values[i] / observations.variances()[i].sqrt());
        }
        equations.l.clear_upper();
        let mut form = Self {
            equations,
            x,
            sensor: Decorrelated::new(m, n),
            rows: Matrix::zeros(n, m),
            deviations: List::filled(m, T::ZERO),
            residuals: List::filled(m, T::ZERO),
            diagonal_before: List::filled(n, T::ZERO),
            basis: Basis::new(n),
            from_noise: Matrix::zeros(n.joint(), n.joint()),
            block: Matrix::zeros(n.joint(), n),
            joint: Matrix::zeros(n.joint(), n.joint()),
            work: Reflections::new(n.joint()),
        };
        form.solve(PORTABLE);
        form.check().map(|()| form)
    }

    fn prepare(&mut self, system: &System<T, N, M>, changed: Changed) -> Result<(), Fault> {
        self.basis.notice(changed);
        if changed.sensor() {
            prepare_sensor(&mut self.sensor, system, changed)?;
            self.sensor.scaled_rows(&mut self.rows, T::sqrt);
            for (deviation, variance) in self.deviations.iter_mut().zip(self.sensor.variances()) {
                *deviation = variance.sqrt();
            }
        }
        Ok(())
    }

    #[inline]
    fn predict(&mut self, system: &System<T, N, M>) -> Result<(), Fault> {
        if self.basis.refresh(system, |i| self.equations.information(i))? {
            self.block.assign(PORTABLE, &self.basis.noise);
            self.from_noise.clear();
            let pivots = 2 * system.f.nrows();
            absorb(PORTABLE, &mut self.from_noise, &mut self.block, pivots, &mut self.work);
        }
        self.dispatch_propagate(system);
        self.check()
    }

    #[inline]
    fn update(&mut self, system: &System<T, N, M>, y: &[T]) -> Result<(), Fault> {
        self.dispatch_correct(system, y);
        self.check()
    }

    /// NIS is the sum of the squared residuals, and det S = det R · (det L⁺ / det L⁻)².
    fn score(&mut self, _: &System<T, N, M>, _: &[T]) -> Score<T> {
        let nis = self.residuals.iter().fold(T::ZERO, |sum, &residual| sum + residual * residual);
        let growth = self.equations.l.diagonal().zip(self.diagonal_before.iter());
        let ratios = growth.map(|(after, before)| after.to_f64() / before.to_f64());
        let factors = ratios.chain(self.deviations.iter().map(|deviation| deviation.to_f64()));
        Score { nis, log_determinant: 2.0 * factors.map(libm::log).sum::<f64>() }
    }

    #[inline(always)]
    fn mean(&self) -> &[T] {
        self.x.as_slice()
    }

    fn set_mean(&mut self, mean: &[T]) {
        self.x.as_mut_slice().copy_from_slice(mean);
        self.equations.z.fill(T::ZERO);
        self.equations.shift(PORTABLE, mean);
    }

    fn uncertainty(&self) -> Uncertainty<'_, T> {
        Uncertainty::InformationFactor(self.equations.l.view())
    }
}
