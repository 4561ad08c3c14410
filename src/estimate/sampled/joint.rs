//! The covariance of weighted deviations, as a Cholesky factor or as itself.

use nalgebra::Dyn;

use crate::estimate::links::{Algebra, Square, is_tiny};
use crate::linalg::Matrix;
use crate::scalar::Real;

#[derive(Clone)]
pub struct Joint<T: Real> {
    pub result: Square<T>,
    algebra: Algebra<T>,
    /// What each row is divided by while it is factored.
    scales: Vec<f64>,
}

impl<T: Real> Joint<T> {
    pub fn new(rows: usize) -> Self {
        let (result, algebra) = (Matrix::zeros(Dyn(rows), Dyn(rows)), Algebra::new(rows, 0));
        Self { result, algebra, scales: vec![1.0; rows] }
    }

    /// Makes the result C Cᵀ or, if it `is_factored`, the lower triangular factor of that.
    pub fn set(
        &mut self,
        (columns, entry): (usize, impl Fn(usize, usize) -> T),
        is_factored: bool,
    ) {
        let rows = self.result.nrows();
        if self.algebra.block.ncols() != columns {
            self.algebra = Algebra::new(rows, columns);
        }
        self.algebra.block.fill_with(entry);
        if is_factored {
            self.factor();
        } else {
            square(&self.algebra.block, &mut self.result);
        }
    }

    /// C, if it was not factored.
    pub fn deviations(&mut self) -> &mut Square<T> {
        &mut self.algebra.block
    }

    /// A reflection whose squares underflow is not orthogonal, so a row that is near that is scaled by
    /// a power of two.
    fn factor(&mut self) {
        let Self { result, algebra, scales } = self;
        scales.fill(0.0);
        for j in 0..algebra.block.ncols() {
            let pairs = scales.iter_mut().zip(algebra.block.column(j));
            pairs.for_each(|(size, entry)| *size += entry.to_f64().abs());
        }
        for (i, size) in scales.iter_mut().enumerate() {
            let is_small =
                0.0 < *size && *size < 0.5 && is_tiny::<T>((*size * T::epsilon()).powi(2));
            *size = if is_small { libm::ldexp(1.0, libm::frexp(*size).1) } else { 1.0 };
            if is_small {
                let divisor = T::from_f64(*size);
                (0..algebra.block.ncols()).for_each(|j| algebra.block[(i, j)] /= divisor);
            }
        }
        result.clear();
        algebra.absorb(result);
        for (i, &scale) in scales.iter().enumerate().filter(|(_, scale)| **scale != 1.0) {
            (0..=i).for_each(|j| result[(i, j)] *= T::from_f64(scale));
        }
    }
}

/// target = C Cᵀ.
pub fn square<T: Real>(c: &Matrix<T, Dyn, Dyn>, target: &mut Square<T>) {
    let n = c.nrows();
    target.clear();
    for (k, j) in (0..c.ncols()).flat_map(|k| (0..n).map(move |j| (k, j))) {
        let column = &c.column(k)[j..n];
        target.column_mut(j)[j..n]
            .iter_mut()
            .zip(column)
            .for_each(|(sum, &entry)| *sum += entry * column[0]);
    }
    target.mirror();
}

/// Turns column j of a symmetric matrix into that of its Cholesky factor, and the columns after it
/// into the Schur complement. A pivot of at most `floor` leaves a column of zeros.
pub fn eliminate<T: Real>(a: &mut Square<T>, j: usize, floor: f64) {
    let (n, pivot) = (a.nrows(), a[(j, j)]);
    let root = (pivot.to_f64() > floor).then(|| pivot.sqrt());
    for i in 0..n {
        a[(i, j)] = root.filter(|_| i >= j).map_or(T::ZERO, |root| a[(i, j)] / root);
    }
    for (i, k) in (j + 1..n).flat_map(|i| (j + 1..=i).map(move |k| (i, k))) {
        a[(i, k)] = a[(i, k)] - a[(i, j)] * a[(k, j)];
        a[(k, i)] = a[(i, k)];
    }
}

pub fn row_norm<T: Real>(matrix: &Matrix<T, Dyn, Dyn>, i: usize) -> f64 {
    (0..matrix.ncols()).map(|j| matrix[(i, j)].to_f64().powi(2)).sum::<f64>().sqrt()
}
