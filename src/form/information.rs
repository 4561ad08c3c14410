//! The information form.

use super::inverse::{Basis, prepare_sensor, prior_observations};
use super::kernel::{Kernel, apply, check_pivots};
use super::{Changed, Decorrelated, Family, Form, Prior, Score, System, Uncertainty};
use crate::error::{Cause, Fault};
use crate::linalg::{
    Extent, List, Matrix, Part, Size, Start, Vector, add, add_product, eliminate, multiply,
    solve_lower, solve_lower_transposed,
};
use crate::scalar::simd::{PORTABLE, Simd};
use crate::scalar::{InStage, Number, Real, Stage};

/// Keeps Y = P⁻¹ and z = P⁻¹x.
///
/// The update adds HᵀR⁻¹H to Y and HᵀR⁻¹y to z. Prediction writes the information on the state
/// and its noise in terms of the next state, and takes a Schur complement; F and Q may each be
/// singular. After either, Y = L D Lᵀ is factored to give the estimate.
#[derive(Clone)]
pub struct Information<T: Number, N: Size, M: Size> {
    information: Matrix<T, N, N>,
    weighted_mean: Vector<T, N>,
    now: Solution<T, N>,
    /// The solution before the last update, which the score compares with.
    before: Solution<T, N>,
    sensor: Decorrelated<T, M, N>,
    /// HᵀR⁻¹ and HᵀR⁻¹H, for the decorrelated observations.
    weights: Matrix<T, N, M>,
    gained: Matrix<T, N, N>,
    values: List<T, M>,
    basis: Basis<T, N>,
    /// The information that the noise brings to (u, x′).
    from_noise: Matrix<T, N::Joint, N::Joint>,
    half: Matrix<T, N::Joint, N>,
    joint: Matrix<T, N::Joint, N::Joint>,
    multipliers: Matrix<T, N::Joint, N::Joint>,
}

/// Y = L D Lᵀ, and x = Y⁻¹ z.
#[derive(Clone)]
struct Solution<T: Number, N: Size> {
    ld: Matrix<T, N, N>,
    l: Matrix<T, N, N>,
    x: Vector<T, N>,
}

impl<T: Real, N: Size, M: Size> Information<T, N, M> {
    #[inline(always)]
    fn solve<S: Simd<T>>(&mut self, simd: S) {
        let Solution { ld, l, x } = &mut self.now;
        ld.assign(simd, &self.information);
        eliminate(simd, ld, l, x.nrows());
        let _stage = InStage::<T>::enter(Stage::Mean);
        x.assign(simd, &self.weighted_mean);
        solve_lower(simd, l, x.as_mut_slice());
        for i in 0..x.nrows() {
            x[i] /= ld[(i, i)];
        }
        solve_lower_transposed(
            simd,
            l,
            x.as_mut_slice(),
            #[inline(always)]
            |_, sum| sum,
        );
    }

    #[inline(always)]
    fn check(&self) -> Result<(), Fault> {
        check_pivots(self.now.ld.diagonal(), Cause::SingularInformation)
    }
}

/// target = A B, in its lower triangle and mirrored.
fn symmetric_product<T: Number, N: Extent, K: Extent>(
    target: &mut Matrix<T, N, N>,
    a: &Matrix<T, N, K>,
    b: &Matrix<T, K, N>,
) {
    add_product(PORTABLE, (target, Part::Lower), Start::Zero, a, b.factor());
    target.mirror();
}

impl<T: Real, N: Size, M: Size> Kernel<T, N, M> for Information<T, N, M> {
    const ROWS: Option<usize> = N::Joint::FIXED;

    #[inline(always)]
    fn propagate<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>) {
        let n = system.f.nrows();
        // The joint information is Bᵀ diag(Y, I) B, with Bᵀ (z, 0) as one more row.
        multiply(simd, &mut self.half, &self.basis.state, self.information.factor());
        for j in 0..n {
            self.half[(2 * n, j)] = self.weighted_mean[j];
        }
        let (joint, noise) = ((&mut self.joint, Part::Lower), Start::From(&self.from_noise));
        add_product(simd, joint, noise, &self.half, self.basis.state.transposed());
        eliminate(simd, &mut self.joint, &mut self.multipliers, n);
        for j in 0..n {
            self.information.column_mut(j)[..n]
                .copy_from_slice(&self.joint.column(n + j)[n..2 * n]);
            self.weighted_mean[j] = self.joint[(2 * n, n + j)];
        }
        self.information.mirror();
        let stage = InStage::<T>::enter(Stage::Mean);
        apply(simd, &mut self.weighted_mean, Start::Target, &self.information, system.drift());
        drop(stage);
        self.solve(simd);
    }

    #[inline(always)]
    fn correct<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>, y: &[T]) {
        let n = system.f.nrows();
        let stage = InStage::<T>::enter(Stage::Mean);
        self.values.copy_from_slice(y);
        self.sensor.transform(simd, &mut self.values);
        apply(simd, &mut self.weighted_mean, Start::Target, &self.weights, &self.values);
        drop(stage);
        for j in 0..n {
            add(simd, (self.information.column_mut(j), 0..n), self.gained.column(j));
        }
        self.before.ld.assign(simd, &self.now.ld);
        self.before.x.assign(simd, &self.now.x);
        self.solve(simd);
    }
}

impl<T: Real, N: Size, M: Size> Form for Information<T, N, M> {
    type Real = T;
    type States = N;
    type Observations = M;
    type In<U: Real> = Information<U, N, M>;

    const NAME: &'static str = "information";
    const FAMILY: Family = Family::Inverse;

    fn start(prior: &Prior<T, N>, system: &System<T, N, M>) -> Result<Self, Fault> {
        let (n, m) = system.sizes();
        let (observations, values) = prior_observations(prior)?;
        let (square, joint) = (Matrix::zeros(n, n), Matrix::zeros(n.joint(), n.joint()));
        let solution =
            Solution { ld: square.clone(), l: square.clone(), x: Vector::zero_vector(n) };
        let mut form = Self {
            information: square.clone(),
            weighted_mean: Vector::zero_vector(n),
            now: solution.clone(),
            before: solution,
            sensor: Decorrelated::new(m, n),
            weights: Matrix::zeros(n, m),
            gained: square,
            values: List::filled(m, T::ZERO),
            basis: Basis::new(n),
            from_noise: joint.clone(),
            half: Matrix::zeros(n.joint(), n),
            joint: joint.clone(),
            multipliers: joint,
        };
        observations.scaled_rows(&mut form.gained, |variance| variance);
        symmetric_product(&mut form.information, &form.gained, &observations.h);
        apply(PORTABLE, &mut form.weighted_mean, Start::Zero, &form.gained, values.as_slice());
        form.solve(PORTABLE);
        form.check().map(|()| form)
    }

    fn prepare(&mut self, system: &System<T, N, M>, changed: Changed) -> Result<(), Fault> {
        self.basis.notice(changed);
        if changed.sensor() {
            prepare_sensor(&mut self.sensor, system, changed)?;
            self.sensor.scaled_rows(&mut self.weights, |variance| variance);
            symmetric_product(&mut self.gained, &self.weights, &self.sensor.h);
        }
        Ok(())
    }

    #[inline]
    fn predict(&mut self, system: &System<T, N, M>) -> Result<(), Fault> {
        if self.basis.refresh(system, |i| self.information[(i, i)].to_f64())? {
            let (target, noise) = ((&mut self.from_noise, Part::Lower), &self.basis.noise);
            add_product(PORTABLE, target, Start::Zero, noise, noise.transposed());
        }
        self.dispatch_propagate(system);
        check_pivots(self.joint.diagonal().take(system.f.nrows()), Cause::SingularInformation)?;
        self.check()
    }

    #[inline]
    fn update(&mut self, system: &System<T, N, M>, y: &[T]) -> Result<(), Fault> {
        self.dispatch_correct(system, y);
        self.check()
    }

    /// NIS = |y − H x⁺|² in R⁻¹ plus |x⁺ − x⁻|² in Y⁻, and det S = det R · det Y⁺ / det Y⁻.
    fn score(&mut self, system: &System<T, N, M>, _: &[T]) -> Score<T> {
        let (n, now, before) = (system.f.nrows(), &self.now, &self.before);
        let residuals = self.values.iter().enumerate().map(|(i, &value)| {
            (0..n).fold(value, |residual, j| residual - self.sensor.h[(i, j)] * now.x[j])
        });
        let mut score =
            Score::of_independent(residuals.zip(self.sensor.variances().iter().copied()));
        for j in 0..n {
            let term = |i| before.ld[(i, j)] * (now.x[i] - before.x[i]);
            let (moved, pivot) = ((j..n).fold(T::ZERO, |sum, i| sum + term(i)), before.ld[(j, j)]);
            score.nis += moved / pivot * moved;
            score.log_determinant += libm::log(now.ld[(j, j)].to_f64() / pivot.to_f64());
        }
        score
    }

    #[inline(always)]
    fn mean(&self) -> &[T] {
        self.now.x.as_slice()
    }

    fn set_mean(&mut self, mean: &[T]) {
        self.now.x.as_mut_slice().copy_from_slice(mean);
        apply(PORTABLE, &mut self.weighted_mean, Start::Zero, &self.information, mean);
    }

    fn uncertainty(&self) -> Uncertainty<'_, T> {
        Uncertainty::Information(self.information.view())
    }
}
