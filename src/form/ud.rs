//! The UD form of Bierman and Thornton.

use super::forwarding::forward_to_kernels;
use super::kernel::{Kernel, Mean};
use super::sequential::Sequential;
use super::{
    Batched, Branchless, Changed, Correction, Form, Parts, Prior, Score, Spread, Sums, System,
    Uncertainty,
};
use crate::error::Fault;
use crate::linalg::{List, Matrix, Size, Vector, each_index, multiply, weighted_gram_schmidt};
use crate::scalar::simd::{PORTABLE, Simd};
use crate::scalar::{Number, Real};

/// Keeps P = U D Uᵀ with U unit upper triangular and D diagonal. It takes no square root.
///
/// Prediction is Thornton's: weighted Gram-Schmidt on the rows of [F U, U_Q]. The update
/// decorrelates the observations and takes each by Bierman's recursion.
#[derive(Clone)]
pub struct Ud<T: Number, N: Size, M: Size> {
    mean: Mean<T, N, M>,
    p: Factors<T, N>,
    q: Factors<T, N>,
    update: Sequential<T, N, M>,
    /// F U with D, and the copy of U_Q that Gram-Schmidt consumes.
    moved: Factors<T, N>,
    noise: Matrix<T, N, N>,
    work: Vector<T, N>,
    /// Bierman's vⱼ = Dⱼ fⱼ and λⱼ = fⱼ / αⱼ₋₁.
    weighted: List<T, N>,
    multipliers: List<T, N>,
}

#[derive(Clone)]
struct Factors<T: Number, N: Size> {
    u: Matrix<T, N, N>,
    d: List<T, N>,
}

impl<T: Number, N: Size, M: Size> Ud<T, N, M> {
    /// Sets `q` to the factors of C diag(w) Cᵀ.
    fn triangularise(&mut self, columns: &Matrix<T, N, N>, weights: &[T]) {
        self.moved.u.assign(PORTABLE, columns);
        self.noise.clear();
        // In one sum, so that it does not matter where the columns of independent noises stand.
        let source = (&mut self.moved.u, weights, weights.len());
        let target = (&mut self.q.u, &mut *self.q.d);
        weighted_gram_schmidt(PORTABLE, target, source, (&mut self.noise, weights), &mut self.work);
    }
}

/// Exact observations can drive a Dⱼ, and so αⱼ₋₁, to the foot of the range, as in any ARMA model. Where
/// λⱼ then overflows, αⱼ₋₁ counts as the 0 that it is about to underflow to.
#[inline(always)]
fn drop_underflows<T: Number>(multipliers: &mut [T]) {
    for lambda in multipliers {
        *lambda = (T::ONE / lambda.if_positive(*lambda, -*lambda)).if_positive(*lambda, T::ZERO);
    }
}

impl<T: Number, N: Size, M: Size> Kernel<T, N, M> for Ud<T, N, M> {
    #[inline(always)]
    fn propagate<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>) {
        let Self { p, q, moved, noise, work, .. } = self;
        // U′ D′ U′ᵀ = (F U) D (F U)ᵀ + U_Q D_Q U_Qᵀ.
        multiply(simd, &mut moved.u, &system.f, p.u.factor().upper());
        for j in 0..system.f.nrows() {
            moved.d[j] = p.d[j];
        }
        noise.assign(simd, &q.u);
        let moved = (&mut moved.u, &*moved.d, system.f.nrows() / 2);
        weighted_gram_schmidt(simd, (&mut p.u, &mut p.d), moved, (noise, &q.d), work);
        self.mean.propagate(simd, system);
    }

    #[inline(always)]
    fn correct<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>, y: &[T]) {
        let (m, n) = (system.h.nrows(), system.h.ncols());
        let Self { p, update, weighted, multipliers, .. } = self;
        multiply(simd, &mut update.projected, &update.sensor.h, p.u.factor().upper());
        update.begin(simd, &mut self.mean, system, y);
        each_index::<M>(
            m,
            #[inline(always)]
            |i| {
                // With f = Uᵀh and αⱼ = r + f₁v₁ + … + fⱼvⱼ: Dⱼ ← Dⱼ αⱼ₋₁ / αⱼ.
                let mut alpha = update.sensor.variances()[i];
                for j in 0..n {
                    let (f, before) = (update.projected[(i, j)], alpha);
                    weighted[j] = p.d[j] * f;
                    alpha = simd.scalar_mul_add(weighted[j], f, before);
                    p.d[j] = alpha.if_positive(p.d[j] * (before / alpha), p.d[j]);
                    multipliers[j] = before.if_positive(f / before, T::ZERO);
                }
                if update.sensor.has_exact {
                    drop_underflows(&mut multipliers[..n]);
                }
                update.variances[i] = alpha;
                let (weighted, multipliers) = (&**weighted, &**multipliers);
                // Uⱼ ← Uⱼ − λⱼ b, and b ← b + vⱼ Uⱼ with the old Uⱼ. The gain is b / αₙ.
                update.observe(
                    simd,
                    (i, alpha),
                    &mut p.u,
                    #[inline(always)]
                    |rows| rows.start..n,
                    #[inline(always)]
                    |j, column, carry| {
                        let (lambda, v) = (simd.splat(multipliers[j]), simd.splat(weighted[j]));
                        (simd.mul_sub(lambda, carry, column), simd.mul_add(v, column, carry))
                    },
                );
            },
        );
        update.finish(simd, &mut self.mean);
    }
}

impl<T: Real, N: Size, M: Size> Form for Ud<T, N, M> {
    type Real = T;
    type States = N;
    type Observations = M;
    type In<U: Real> = Ud<U, N, M>;

    const NAME: &'static str = "ud";

    fn start(prior: &Prior<T, N>, system: &System<T, N, M>) -> Result<Self, Fault> {
        let mut form = Self::blank(system.sizes());
        form.mean.x.clone_from(&prior.mean);
        form.triangularise(&prior.root.columns, &prior.root.weights);
        core::mem::swap(&mut form.p, &mut form.q);
        Ok(form)
    }

    fn prepare(&mut self, system: &System<T, N, M>, changed: Changed) -> Result<(), Fault> {
        if changed.process_noise && system.is_noise_diagonal {
            self.q.u.clear();
            for (i, d) in self.q.d.iter_mut().enumerate() {
                *d = system.q[(i, i)];
                self.q.u[(i, i)] = d.if_positive(T::ONE, T::ZERO);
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
        let (moved, noise, observed) =
            (&self.moved.u, (&self.noise, &*self.q.d), self.update.observed());
        self.mean.sums(Spread::WeightedFactor { d: &mut self.p.d, moved, noise, observed })
    }

    fn uncertainty(&self) -> Uncertainty<'_, T> {
        Uncertainty::WeightedFactor(self.p.u.view(), &self.p.d)
    }

    fn correction(&self) -> Option<Correction<'_, T, N, M>> {
        Some(self.update.correction())
    }
}

impl<T: Real, N: Size, M: Size> Batched for Ud<T, N, M> {
    type On<V: Number> = Ud<V, N, M>;
}

impl<T: Number, N: Size, M: Size> Branchless<T, N, M> for Ud<T, N, M> {
    fn blank((n, m): (N, M)) -> Self {
        let zeros = Factors { u: Matrix::zeros(n, n), d: List::filled(n, T::ZERO) };
        Self {
            mean: Mean::zero(n, m),
            p: zeros.clone(),
            q: zeros.clone(),
            update: Sequential::new(n, m),
            moved: zeros,
            noise: Matrix::zeros(n, n),
            work: Vector::zero_vector(n),
            weighted: List::filled(n, T::ZERO),
            multipliers: List::filled(n, T::ZERO),
        }
    }

    #[inline(always)]
    fn parts(&mut self) -> Parts<'_, T, N, M> {
        Parts {
            mean: &mut self.mean.x,
            p: (&mut self.p.u, &mut self.p.d),
            q: Some((&mut self.q.u, &mut self.q.d)),
            sensor: Some(&mut self.update.sensor),
        }
    }

    #[inline(always)]
    fn innovations(&self) -> impl Iterator<Item = (T, T)> {
        self.update.innovations()
    }
}
