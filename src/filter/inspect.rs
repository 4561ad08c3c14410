//! Looking inside a filter: its covariance, and the gain and innovation of an update.

use nalgebra::allocator::Allocator;
use nalgebra::{DefaultAllocator, OMatrix, OVector, U1};

use super::settings::{Entries, Settings, unit};
use super::{Filter, Likelihood};
use crate::error::Result;
use crate::form::{Expansion, Form, Size};
use crate::linalg::List;
use crate::scalar::{DoubleDouble, Number, Real};

/// What an update would do. See [`Filter::inspect`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inspection<T: Real, N: Size, M: Size>
where
    DefaultAllocator: Allocator<M> + Allocator<M, M> + Allocator<N, M>,
{
    /// y − H x − d; NaN where y is missing or depends on a diffuse state.
    pub innovation: OVector<T, M>,
    /// H P Hᵀ + R; not finite for an observation that is ignored or depends on a diffuse state.
    pub innovation_covariance: OMatrix<T, M, M>,
    /// The gain that the form applies, in its own arithmetic. A missing observation has none.
    pub gain: OMatrix<T, N, M>,
    /// The NIS and likelihood.
    pub likelihood: Likelihood,
}

/// The entry (i, j) of a covariance in which one of the two variances is infinite.
pub(crate) fn infinite_entry<T: Real>(i: usize, j: usize) -> T {
    T::from_f64(if i == j { f64::INFINITY } else { f64::NAN })
}

impl<T: Real, N: Size, M: Size, F: Form<Real = T, States = N, Observations = M>> Filter<F> {
    /// The covariance P, expanded in the working precision.
    ///
    /// A diffuse state has an infinite variance and NaN covariances.
    pub fn covariance(&self) -> OMatrix<T, N, N>
    where
        DefaultAllocator: Allocator<N, N>,
    {
        self.covariance_in()
    }

    /// The covariance P, expanded in the precision `W`. A factor holds digits that P loses when
    /// it is rounded to the working precision.
    pub fn covariance_in<W: Real>(&self) -> OMatrix<W, N, N>
    where
        DefaultAllocator: Allocator<N, N>,
    {
        let n = self.0.settings.system.sizes().0;
        let mut expansion = Expansion::new(n);
        let p = expansion.expand(self.uncertainty());
        let is_infinite = |i, j| self.is_diffuse(i) || self.is_diffuse(j);
        OMatrix::from_fn_generic(n, n, |i, j| {
            if is_infinite(i, j) { infinite_entry(i, j) } else { p[(i, j)] }
        })
    }

    /// What [`update`](Self::update) would do with `y`. It costs about m + 1 updates, and leaves
    /// the filter as it is.
    pub fn inspect(&self, y: &[T]) -> Result<Inspection<T, N, M>>
    where
        DefaultAllocator: Allocator<M> + Allocator<M, M> + Allocator<N, M> + Allocator<N, N>,
    {
        let (n, m) = self.0.settings.system.sizes();
        let mut updated = self.clone();
        let likelihood = updated.update(y)?.likelihood();

        // The update is linear, so from x = 0 the innovation eⱼ leads to column j of the gain.
        let is_used = |i: usize| !y[i].is_nan() && !updated.0.settings.masked[i];
        let mut gain = OMatrix::from_element_generic(n, m, T::ZERO);
        for j in (0..y.len()).filter(|&j| is_used(j)) {
            let (mut probe, mut pulse) = (self.clone(), List::filled(m, T::from_f64(f64::NAN)));
            (0..y.len()).filter(|&i| is_used(i)).for_each(|i| pulse[i] = unit(i, j));
            probe.0.set_mean(&List::filled(n, T::ZERO))?;
            probe.0.settings.offset.fill(T::ZERO);
            probe.update(&pulse)?;
            gain.column_mut(j).copy_from_slice(probe.mean());
        }

        let (settings, x, p) =
            (&self.0.settings, self.mean(), self.covariance_in::<DoubleDouble>());
        let innovation = OVector::from_fn_generic(m, U1, |i, _| {
            y[i] - settings.offset[i] - settings.projected(i, x, |value| value)
        });
        let mut innovation_covariance = OMatrix::from_element_generic(m, m, T::ZERO);
        let is_diffuse = |i| settings.row(i).any(|(a, _)| x[a].is_nan());
        settings.innovation_covariance(&is_diffuse, &|i, j| p[(i, j)], &mut |at, entry| {
            innovation_covariance[at] = T::from_wide(entry);
        });
        Ok(Inspection { innovation, innovation_covariance, gain, likelihood })
    }
}

impl<T: Real, N: Size, M: Size> Settings<T, N, M> {
    /// The entries of row i of H that are not zero. The others may meet a diffuse state's NaN.
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, T)> {
        (0..self.h.ncols()).map(move |a| (a, self.h[(i, a)])).filter(|&(_, h)| h != T::ZERO)
    }

    /// Row i of H x, in the precision that `convert` leads to.
    #[inline]
    pub fn projected<W: Real>(&self, i: usize, x: &[T], convert: impl Fn(T) -> W) -> W {
        self.row(i).fold(W::ZERO, |sum, (a, h)| sum + convert(h) * convert(x[a]))
    }

    /// Gives `put` each entry of H P Hᵀ + R. Those of a diffuse observation are not finite.
    pub fn innovation_covariance(
        &self,
        is_diffuse: &dyn Fn(usize) -> bool,
        p: Entries<'_, DoubleDouble>,
        put: &mut dyn FnMut((usize, usize), DoubleDouble),
    ) {
        let (n, m) = self.system.sizes();
        let (mut hp, mut is_infinite) =
            (List::filled(n, DoubleDouble::ZERO), List::filled(m, false));
        for i in 0..m.count() {
            is_infinite[i] = self.ignored[i] || is_diffuse(i);
        }
        for i in 0..m.count() {
            for b in 0..n.count() {
                hp[b] =
                    self.row(i).fold(DoubleDouble::ZERO, |sum, (a, h)| sum + h.to_wide() * p(a, b));
            }
            for j in 0..m.count() {
                let entry = self
                    .row(j)
                    .fold(self.r[(i, j)].to_wide(), |sum, (b, h)| sum + hp[b] * h.to_wide());
                put(
                    (i, j),
                    if is_infinite[i] || is_infinite[j] { infinite_entry(i, j) } else { entry },
                );
            }
        }
    }
}
