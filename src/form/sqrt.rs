//! The square-root covariance form.

use super::forwarding::forward_to_kernels;
use super::kernel::{Kernel, Mean};
use super::sequential::Sequential;
use super::{
    Batched, Branchless, Changed, Correction, Form, Parts, Prior, Score, Spread, Sums, System,
    Turns, Uncertainty,
};
use crate::error::Fault;
use crate::linalg::{Matrix, Reflections, Size, absorb, each_index, multiply};
use crate::scalar::simd::{PORTABLE, Simd};
use crate::scalar::{Number, Real};

/// Keeps the lower Cholesky factor L of P, and changes it only by orthogonal transformations.
///
/// Prediction reduces [√Q, F L] to a triangle by Householder reflections. The update
/// decorrelates the observations and, for each, rotates hᵀL into √r, from the last column to the
/// first, which keeps L triangular. Rotations scale L down where reflections would subtract, so
/// a precise sensor on a vague prior costs no digits.
#[derive(Clone)]
pub struct Sqrt<T: Number, N: Size, M: Size> {
    mean: Mean<T, N, M>,
    chol_p: Matrix<T, N, N>,
    chol_q: Matrix<T, N, N>,
    update: Sequential<T, N, M>,
    block: Matrix<T, N, N>,
    work: Reflections<T, N>,
    /// Those of the rotations of each observation.
    cosines: Matrix<T, N, M>,
    sines: Matrix<T, N, M>,
}

/// With this many states it pays to find the rotations a pack at a time.
const LONG: usize = 12;

/// Sets the rotations that fold the row `f` into a `variance`, and returns the variance then.
/// With ρⱼ² = r + fⱼ² + … + fₙ²: cⱼ = ρⱼ₊₁ / ρⱼ and sⱼ = fⱼ / ρⱼ.
#[inline(always)]
fn find_rotations<T: Number, S: Simd<T>>(
    simd: S,
    (n, f): (usize, impl Fn(usize) -> T),
    variance: T,
    [cosines, sines]: [&mut [T]; 2],
) -> (T, T) {
    let (mut square, mut norm) = (variance, variance.sqrt());
    if S::WIDTH == 1 || n < LONG {
        for j in (0..n).rev() {
            let (f, before) = (f(j), norm);
            square = simd.scalar_mul_add(f, f, square);
            norm = square.sqrt();
            cosines[j] = square.if_positive(before / norm, T::ONE);
            sines[j] = square.if_positive(f / norm, T::ZERO);
        }
        return (square, norm);
    }
    for j in (0..n).rev() {
        (cosines[j], sines[j]) = (square, f(j));
        square = simd.scalar_mul_add(sines[j], sines[j], square);
    }
    for row in (0..n).step_by(S::WIDTH) {
        let (before, f) = (simd.load(&cosines[row..]), simd.load(&sines[row..]));
        let squares = simd.mul_add(f, f, before);
        let norms = simd.sqrt(squares);
        let (c, s) = (simd.div(simd.sqrt(before), norms), simd.div(f, norms));
        simd.store(&mut cosines[row..], simd.if_positive(squares, c, simd.splat(T::ONE)));
        simd.store(&mut sines[row..], simd.if_positive(squares, s, simd.splat(T::ZERO)));
    }
    (square, square.sqrt())
}

impl<T: Number, N: Size, M: Size> Sqrt<T, N, M> {
    /// Sets `chol_q` to the triangular factor of C diag(w) Cᵀ.
    fn triangularise(&mut self, columns: &Matrix<T, N, N>, weights: &[T]) {
        let n = columns.nrows();
        for (j, weight) in weights.iter().enumerate() {
            let scale = weight.sqrt();
            (0..n).for_each(|i| self.block[(i, j)] = columns[(i, j)] * scale);
        }
        self.chol_q.clear();
        absorb(PORTABLE, &mut self.chol_q, &mut self.block, n, &mut self.work);
    }
}

impl<T: Number, N: Size, M: Size> Kernel<T, N, M> for Sqrt<T, N, M> {
    #[inline(always)]
    fn propagate<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>) {
        // [√Q, F L] Θ = [L′, 0], with Θ orthogonal.
        multiply(simd, &mut self.block, &system.f, self.chol_p.factor().lower());
        self.chol_p.assign(simd, &self.chol_q);
        absorb(simd, &mut self.chol_p, &mut self.block, system.f.nrows(), &mut self.work);
        self.mean.propagate(simd, system);
    }

    #[inline(always)]
    fn correct<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>, y: &[T]) {
        let (m, n) = (system.h.nrows(), system.h.ncols());
        let Self { update, cosines, sines, .. } = self;
        multiply(simd, &mut update.projected, &update.sensor.h, self.chol_p.factor().lower());
        update.begin(simd, &mut self.mean, system, y);
        each_index::<M>(
            m,
            #[inline(always)]
            |i| {
                let (cosines, sines) = (cosines.column_mut(i), sines.column_mut(i));
                let (square, norm) = find_rotations(
                    simd,
                    (n, |j| update.projected[(i, j)]),
                    update.sensor.variances()[i],
                    [&mut *cosines, &mut *sines],
                );
                update.variances[i] = square;
                let (cosines, sines) = (&*cosines, &*sines);
                update.observe(
                    simd,
                    (i, norm),
                    &mut self.chol_p,
                    #[inline(always)]
                    |rows| (0..rows.end.min(n)).rev(),
                    #[inline(always)]
                    |j, column, carry| {
                        let (c, s) = (simd.splat(cosines[j]), simd.splat(sines[j]));
                        let rotated = simd.mul_sub(s, carry, simd.mul(c, column));
                        (rotated, simd.mul_add(c, carry, simd.mul(s, column)))
                    },
                );
            },
        );
        update.finish(simd, &mut self.mean);
    }
}

impl<T: Real, N: Size, M: Size> Form for Sqrt<T, N, M> {
    type Real = T;
    type States = N;
    type Observations = M;
    type In<U: Real> = Sqrt<U, N, M>;

    const NAME: &'static str = "sqrt";

    fn start(prior: &Prior<T, N>, system: &System<T, N, M>) -> Result<Self, Fault> {
        let mut form = Self::blank(system.sizes());
        form.mean.x.clone_from(&prior.mean);
        form.triangularise(&prior.root.columns, &prior.root.weights);
        core::mem::swap(&mut form.chol_p, &mut form.chol_q);
        Ok(form)
    }

    fn prepare(&mut self, system: &System<T, N, M>, changed: Changed) -> Result<(), Fault> {
        if changed.process_noise && system.is_noise_diagonal {
            self.chol_q.clear();
            for i in 0..system.q.nrows() {
                // The operations that `absorb` would do, so that both ways give the same bits.
                let root = system.q[(i, i)].sqrt();
                let square = root * root;
                self.chol_q[(i, i)] =
                    square / square.above_underflow().if_positive(square, T::ONE).sqrt();
            }
        } else if changed.process_noise {
            self.triangularise(&system.noise_columns, &system.noise_weights);
        }
        if changed.sensor() {
            self.update.sensor.prepare(&system.h, &system.r, changed);
        }
        Ok(())
    }

    forward_to_kernels!(update);

    fn sums(&mut self) -> Option<Sums<'_, T, N, M>> {
        let (moved, noise, observed) = (&self.block, &self.chol_q, self.update.observed());
        let turns = Turns {
            reflections: &self.work.scalars,
            rotations: [&self.cosines, &self.sines],
            innovations: &self.update.innovations,
            variances: &self.update.variances,
        };
        self.mean.sums(Spread::Factor { l: &mut self.chol_p, moved, noise, observed, turns })
    }

    fn uncertainty(&self) -> Uncertainty<'_, T> {
        Uncertainty::Factor(self.chol_p.view())
    }

    fn correction(&self) -> Option<Correction<'_, T, N, M>> {
        Some(self.update.correction())
    }
}

impl<T: Real, N: Size, M: Size> Batched for Sqrt<T, N, M> {
    type On<V: Number> = Sqrt<V, N, M>;
}

impl<T: Number, N: Size, M: Size> Branchless<T, N, M> for Sqrt<T, N, M> {
    fn blank((n, m): (N, M)) -> Self {
        Self {
            mean: Mean::zero(n, m),
            chol_p: Matrix::zeros(n, n),
            chol_q: Matrix::zeros(n, n),
            update: Sequential::new(n, m),
            block: Matrix::zeros(n, n),
            work: Reflections::new(n),
            cosines: Matrix::zeros(n, m),
            sines: Matrix::zeros(n, m),
        }
    }

    #[inline(always)]
    fn parts(&mut self) -> Parts<'_, T, N, M> {
        Parts {
            mean: &mut self.mean.x,
            p: (&mut self.chol_p, &mut []),
            q: Some((&mut self.chol_q, &mut [])),
            sensor: Some(&mut self.update.sensor),
        }
    }

    #[inline(always)]
    fn innovations(&self) -> impl Iterator<Item = (T, T)> {
        self.update.innovations()
    }
}
