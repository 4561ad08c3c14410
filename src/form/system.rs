//! The matrices of one step, as a form sees them.

use crate::linalg::{Extent, List, Matrix, MatrixRef, Root, Size, Vector};
use crate::scalar::{Number, Real};

/// x ← F x + drift + w with w ~ N(0, Q), observed as y = H x + v with v ~ N(0, R).
#[derive(Clone)]
pub struct System<T: Number, N: Size, M: Size> {
    pub(crate) f: Matrix<T, N, N>,
    pub(crate) drift: Vector<T, N>,
    pub(crate) q: Matrix<T, N, N>,
    /// Q = C diag(w) Cᵀ: these are C and w.
    pub(crate) noise_columns: Matrix<T, N, N>,
    pub(crate) noise_weights: List<T, N>,
    /// Whether Q is known to be diagonal, and so C a permutation.
    pub(crate) is_noise_diagonal: bool,
    /// Σₖ Gᵢₖ² Qₖₖ: each variance if none of its terms cancelled, which its rounding is relative to.
    pub(crate) noise_terms: List<f64, N>,
    pub(crate) h: Matrix<T, M, N>,
    pub(crate) r: Matrix<T, M, M>,
}

/// The parts of a [`System`] that a form has not prepared for yet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changed {
    /// F.
    pub transition: bool,
    /// Q.
    pub process_noise: bool,
    /// H.
    pub observation: bool,
    /// R.
    pub observation_noise: bool,
}

impl Changed {
    #[cfg(feature = "std")]
    pub(crate) const ALL: Self =
        Self { observation: true, observation_noise: true, ..Self::DYNAMICS };
    #[cfg(feature = "std")]
    pub(crate) const DYNAMICS: Self = Self {
        transition: true,
        process_noise: true,
        observation: false,
        observation_noise: false,
    };
    pub(crate) const SENSOR: Self = Self {
        transition: false,
        process_noise: false,
        observation: true,
        observation_noise: true,
    };

    #[inline(always)]
    pub(crate) fn dynamics(self) -> bool {
        self.transition | self.process_noise
    }

    #[inline(always)]
    pub(crate) fn sensor(self) -> bool {
        self.observation | self.observation_noise
    }
}

impl<T: Number, N: Size, M: Size> System<T, N, M> {
    pub(crate) fn zeros(n: N, m: M) -> Self {
        Self {
            f: Matrix::zeros(n, n),
            drift: Vector::zero_vector(n),
            q: Matrix::zeros(n, n),
            noise_columns: Matrix::zeros(n, n),
            noise_weights: List::filled(n, T::ZERO),
            is_noise_diagonal: false,
            noise_terms: List::filled(n, 0.0),
            h: Matrix::zeros(m, n),
            r: Matrix::zeros(m, m),
        }
    }

    /// The numbers of states and of observations.
    #[inline(always)]
    pub fn sizes(&self) -> (N, M) {
        let (m, n) = self.h.shape();
        (n, m)
    }

    /// F.
    pub fn transition(&self) -> MatrixRef<'_, T> {
        self.f.view()
    }

    /// The known part of the motion, B u + c.
    pub fn drift(&self) -> &[T] {
        self.drift.as_slice()
    }

    /// The covariance of the noise that enters the state: G Q Gᵀ, where the model has a G.
    pub fn process_noise(&self) -> MatrixRef<'_, T> {
        self.q.view()
    }

    /// A square C and weights w ≥ 0 such that the process noise is C diag(w) Cᵀ.
    pub fn process_noise_factor(&self) -> (MatrixRef<'_, T>, &[T]) {
        (self.noise_columns.view(), &self.noise_weights)
    }

    /// H.
    pub fn observation(&self) -> MatrixRef<'_, T> {
        self.h.view()
    }

    /// R.
    pub fn observation_noise(&self) -> MatrixRef<'_, T> {
        self.r.view()
    }
}

impl<T: Real, N: Size, M: Size> System<T, N, M> {
    /// Copies F, the drift and Q.
    #[cfg(feature = "std")]
    pub(crate) fn widen_dynamics(
        &self,
        to: &mut System<crate::scalar::DoubleDouble, nalgebra::Dyn, nalgebra::Dyn>,
    ) {
        to.f.fill_with(|i, j| self.f[(i, j)].to_wide());
        to.drift.fill_with(|i, _| self.drift[i].to_wide());
        to.q.fill_with(|i, j| self.q[(i, j)].to_wide());
        to.noise_columns.fill_with(|i, j| self.noise_columns[(i, j)].to_wide());
        to.noise_weights.iter_mut().zip(&*self.noise_weights).for_each(|(to, w)| *to = w.to_wide());
        to.noise_terms.copy_from_slice(&self.noise_terms);
    }

    /// Sets Q from its lower triangle and its factorisation.
    pub(crate) fn set_noise(&mut self, q: &dyn Fn(usize, usize) -> T, root: &Root<T, N>) {
        self.q.fill_with(|i, j| q(i.max(j), i.min(j)));
        (0..self.q.nrows()).for_each(|i| self.noise_terms[i] = self.q[(i, i)].to_f64());
        self.set_noise_factor(root);
    }

    /// The same for a diagonal Q, whose factor has the positive `variances` first.
    #[cfg(feature = "std")]
    pub(crate) fn set_diagonal_noise(&mut self, variances: impl Fn(usize) -> T) {
        let n = self.q.nrows();
        if !core::mem::replace(&mut self.is_noise_diagonal, true) {
            self.q.clear();
        }
        self.noise_columns.clear();
        let (mut driven, mut undriven) = (0, (0..n).filter(|&i| variances(i) > T::ZERO).count());
        for i in 0..n {
            let variance = variances(i);
            let next = if variance > T::ZERO { &mut driven } else { &mut undriven };
            (self.q[(i, i)], self.noise_terms[i]) = (variance, variance.to_f64());
            (self.noise_columns[(i, *next)], self.noise_weights[*next]) = (T::ONE, variance);
            *next += 1;
        }
    }

    pub(crate) fn set_noise_factor(&mut self, root: &Root<T, N>) {
        self.is_noise_diagonal = false;
        self.noise_columns.entries_mut().copy_from_slice(root.columns.entries());
        self.noise_weights.copy_from_slice(&root.weights);
    }

    /// Sets the noise to G Q Gᵀ, where `root` factors Q, and its factor to G times that. Returns
    /// `false` if this has more columns than there are states: then the product must be factored.
    #[must_use]
    pub(crate) fn set_shaped_noise<W: Extent>(
        &mut self,
        [g, q]: [&dyn Fn(usize, usize) -> T; 2],
        root: &Root<T, W>,
    ) -> bool {
        let n = self.q.nrows();
        let used = root.weights.iter().take_while(|&&weight| weight != T::ZERO).count();
        self.is_noise_diagonal = false;
        self.q.clear();
        self.noise_columns.clear();
        self.noise_weights.fill(T::ZERO);
        for (k, &weight) in root.weights[..used].iter().enumerate() {
            let place = k.min(n - 1);
            self.noise_weights[place] = weight;
            let column = &mut self.noise_columns.column_mut(place)[..n];
            for (i, entry) in column.iter_mut().enumerate() {
                *entry = g(i, root.order[k]);
                for &j in if root.is_diagonal { &[] } else { &root.order[k + 1..] } {
                    *entry += g(i, j) * root.columns[(j, k)];
                }
            }
            for j in 0..n {
                let weighted = weight * column[j];
                for i in j..n {
                    self.q[(i, j)] += column[i] * weighted;
                }
            }
        }
        self.q.mirror();
        self.noise_terms.fill(0.0);
        for k in 0..root.weights.len() {
            let variance = q(k, k).to_f64();
            for (i, terms) in self.noise_terms.iter_mut().enumerate() {
                let gain = g(i, k).to_f64();
                *terms += gain * variance * gain;
            }
        }
        used <= n
    }
}
