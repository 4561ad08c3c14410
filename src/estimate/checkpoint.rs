//! An estimate from which a filter in any form and precision can go on.

use nalgebra::{DMatrix, Dyn};

use super::Ensemble;
use crate::error::Result;
use crate::form::Prior;
use crate::linalg::{Matrix, Root};
use crate::scalar::{DoubleDouble as Wide, Real};

/// A filter between two rows, with no state diffuse.
pub struct Checkpoint {
    /// The number of rows taken.
    pub steps: usize,
    /// A point of the model's manifold.
    pub mean: Vec<Wide>,
    pub covariance: Matrix<Wide, Dyn, Dyn>,
    /// The members and random numbers of an ensemble filter.
    pub ensemble: Option<Ensemble<Wide>>,
}

impl Checkpoint {
    /// P is factored before it is rounded, which would cost half the digits of the factor.
    pub fn prior<T: Real>(&self) -> Result<Prior<T, Dyn>> {
        let n = Dyn(self.covariance.nrows());
        let mut wide = Root::new(n);
        wide.factor(&|i, j| self.covariance[(i, j)]);
        let mut prior = Prior::new(n, &|i| T::from_wide(self.mean[i]), &|_, _| T::ZERO)?;
        prior.covariance.fill_with(|i, j| T::from_wide(self.covariance[(i.max(j), i.min(j))]));
        let root = &mut prior.root;
        root.columns.fill_with(|i, j| T::from_wide(wide.columns[(i, j)]));
        (0..n.0).for_each(|j| root.weights[j] = T::from_wide(wide.weights[j]));
        (root.order, root.rank, root.is_diagonal) = (wide.order, wide.rank, wide.is_diagonal);
        Ok(prior)
    }

    /// C with C Cᵀ = P.
    pub fn factor<T: Real>(&self) -> Result<DMatrix<T>> {
        let (n, root) = (self.mean.len(), self.prior::<T>()?.root);
        Ok(DMatrix::from_fn(n, n, |i, j| root.columns[(i, j)] * root.weights[j].sqrt()))
    }
}
