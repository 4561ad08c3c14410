//! Matrices of fractions. Nothing here rounds, and nothing is shared with the filters.

use nalgebra::DMatrix;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::scalar::DoubleDouble;

pub type Rational = BigRational;
pub type Matrix = DMatrix<Rational>;

pub fn ratio(numerator: i64, denominator: i64) -> Rational {
    Rational::new(numerator.into(), denominator.into())
}

pub fn whole(count: usize) -> Rational {
    Rational::from_integer(count.into())
}

pub fn power_of_two(exponent: i32) -> Rational {
    whole(2).pow(exponent)
}

pub fn scalar(value: Rational) -> Matrix {
    Matrix::from_element(1, 1, value)
}

pub fn identity(n: usize) -> Matrix {
    Matrix::identity(n, n)
}

pub fn diagonal(entries: &[Rational]) -> Matrix {
    let entry = |i: usize, j: usize| if i == j { entries[i].clone() } else { Rational::zero() };
    Matrix::from_fn(entries.len(), entries.len(), entry)
}

/// The nearest `f64`.
pub fn to_f64(value: &Rational) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

pub fn rounded(matrix: &Matrix) -> DMatrix<f64> {
    matrix.map(|entry| to_f64(&entry))
}

/// The nearest double-double.
pub fn to_wide(value: &Rational) -> DoubleDouble {
    let high = to_f64(value);
    let low = Rational::from_float(high).map_or(0.0, |high| to_f64(&(value - high)));
    DoubleDouble::from_sum(high, low)
}

/// The largest difference between two entries. It is zero only if the matrices are equal.
pub fn distance(a: &Matrix, b: &Matrix) -> f64 {
    if a.shape() != b.shape() {
        return f64::INFINITY;
    }
    let unequal = a.iter().zip(b).filter(|(a, b)| a != b);
    unequal.map(|(a, b)| to_f64(&(a - b)).abs().max(f64::MIN_POSITIVE)).fold(0.0, f64::max)
}

/// The largest sum of magnitudes in a row.
pub fn norm(a: &Matrix) -> f64 {
    rounded(a).row_iter().map(|row| row.abs().sum()).fold(0.0, f64::max)
}

/// ‖A‖ ‖A⁻¹‖.
pub fn condition(a: &Matrix) -> f64 {
    norm(a) * norm(&inverse(a))
}

/// A B Aᵀ.
pub fn sandwich(a: &Matrix, b: &Matrix) -> Matrix {
    a * b * a.transpose()
}

/// xᵀ A x, for a column x.
pub fn quadratic(a: &Matrix, x: &Matrix) -> Matrix {
    sandwich(&x.transpose(), a)
}

/// The entries in these rows and columns.
pub fn pick(
    a: &Matrix,
    rows: impl IntoIterator<Item = usize>,
    columns: impl IntoIterator<Item = usize>,
) -> Matrix {
    let (rows, columns) = (Vec::from_iter(rows), Vec::from_iter(columns));
    Matrix::from_fn(rows.len(), columns.len(), |i, j| a[(rows[i], columns[j])].clone())
}

/// [A B].
pub fn beside(a: &Matrix, b: &Matrix) -> Matrix {
    Matrix::from_iterator(a.nrows(), a.ncols() + b.ncols(), a.iter().chain(b).cloned())
}

/// [A; B].
pub fn above(a: &Matrix, b: &Matrix) -> Matrix {
    beside(&a.transpose(), &b.transpose()).transpose()
}

/// [A 0; 0 B].
pub fn block_diagonal(a: &Matrix, b: &Matrix) -> Matrix {
    let top = beside(a, &Matrix::zeros(a.nrows(), b.ncols()));
    above(&top, &beside(&Matrix::zeros(b.nrows(), a.ncols()), b))
}

/// A⁻¹ B by Gauss-Jordan elimination, or `None` if A is singular.
pub fn try_solve(a: &Matrix, b: &Matrix) -> Option<Matrix> {
    let (n, mut work) = (a.nrows(), beside(a, b));
    for k in 0..n {
        work.swap_rows(k, (k..n).find(|&i| !work[(i, k)].is_zero())?);
        for j in k + 1..work.ncols() {
            let scaled = &work[(k, j)] / &work[(k, k)];
            if !scaled.is_zero() {
                for i in (0..n).filter(|&i| i != k) {
                    work[(i, j)] = &work[(i, j)] - &work[(i, k)] * &scaled;
                }
            }
            work[(k, j)] = scaled;
        }
    }
    Some(pick(&work, 0..n, n..work.ncols()))
}

pub fn is_regular(a: &Matrix) -> bool {
    try_solve(a, &Matrix::zeros(a.nrows(), 0)).is_some()
}

pub fn solve(a: &Matrix, b: &Matrix) -> Matrix {
    try_solve(a, b).expect("the instances are built so that this matrix is regular")
}

pub fn inverse(a: &Matrix) -> Matrix {
    solve(a, &identity(a.nrows()))
}

/// Of a positive definite matrix.
pub fn determinant(a: &Matrix) -> Rational {
    Weighted::factor(a).weights.into_iter().product()
}

/// C diag(w) Cᵀ: a square root C diag(√w) whose roots are never taken.
#[derive(Clone)]
pub struct Weighted {
    pub columns: Matrix,
    pub weights: Vec<Rational>,
}

impl Weighted {
    /// L D Lᵀ of a symmetric matrix, or `None` unless it is positive definite.
    pub fn try_factor(a: &Matrix) -> Option<Self> {
        let (n, mut rest) = (a.nrows(), a.clone());
        let mut factor = Self { columns: identity(n), weights: Vec::new() };
        for k in 0..n {
            let pivot = Some(rest[(k, k)].clone()).filter(Signed::is_positive)?;
            for i in k + 1..n {
                factor.columns[(i, k)] = &rest[(i, k)] / &pivot;
                for j in k + 1..n {
                    rest[(i, j)] = &rest[(i, j)] - &factor.columns[(i, k)] * &rest[(k, j)];
                }
            }
            factor.weights.push(pivot);
        }
        Some(factor)
    }

    pub fn factor(a: &Matrix) -> Self {
        Self::try_factor(a).expect("the instances are built so that this matrix is definite")
    }

    pub fn product(&self) -> Matrix {
        sandwich(&self.columns, &diagonal(&self.weights))
    }

    /// A factor of the inverse of the product, for a square C.
    pub fn inverted(&self) -> Self {
        let weights = self.weights.iter().map(Rational::recip).collect();
        Self { columns: inverse(&self.columns).transpose(), weights }
    }

    /// The factor of A (C diag(w) Cᵀ) Aᵀ.
    pub fn mapped(&self, a: &Matrix) -> Self {
        Self { columns: a * &self.columns, weights: self.weights.clone() }
    }

    /// The factor of the sum of the two products.
    pub fn beside(&self, other: &Self) -> Self {
        let weights = self.weights.iter().chain(&other.weights).cloned().collect();
        Self { columns: beside(&self.columns, &other.columns), weights }
    }

    /// The unit lower triangular factor with the same product, by weighted Gram-Schmidt on the
    /// rows: what an orthogonal transformation does to C diag(√w). The product is never formed.
    pub fn triangular(&self) -> Self {
        let (mut rows, (n, width)) = (self.columns.clone(), self.columns.shape());
        let mut factor = Self { columns: identity(n), weights: Vec::new() };
        for k in 0..n {
            let weighted: Vec<_> = (0..width).map(|j| &rows[(k, j)] * &self.weights[j]).collect();
            let dot = |rows: &Matrix, i: usize| -> Rational {
                (0..width).map(|j| &rows[(i, j)] * &weighted[j]).sum()
            };
            let length = dot(&rows, k);
            for i in k + 1..n {
                let share = dot(&rows, i) / &length;
                for j in 0..width {
                    rows[(i, j)] = &rows[(i, j)] - &share * &rows[(k, j)];
                }
                factor.columns[(i, k)] = share;
            }
            factor.weights.push(length);
        }
        factor
    }

    /// The diagonal block of a triangular factor from row `first` up to row `end`.
    pub fn block(&self, first: usize, end: usize) -> Self {
        let columns = pick(&self.columns, first..end, first..end);
        Self { columns, weights: self.weights[first..end].to_vec() }
    }
}
