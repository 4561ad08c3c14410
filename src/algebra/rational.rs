//! Matrices of fractions. Nothing here rounds, and nothing is shared with the filters.

use std::borrow::Borrow;

use nalgebra::DMatrix;
use num_traits::Signed;

use crate::scalar::DoubleDouble;
pub use crate::tape::rational::Rational;
use crate::tape::rational::{bits, work};

pub type Matrix = DMatrix<Rational>;

/// The sum and the product of fractions, which their crate leaves out.
pub trait Terms: Iterator<Item: Borrow<Rational>> + Sized {
    fn total(self) -> Rational {
        self.fold(Rational::ZERO, |sum, term| sum + term.borrow())
    }

    fn multiplied(self) -> Rational {
        self.fold(Rational::ONE, |product, factor| product * factor.borrow())
    }
}

impl<I: Iterator<Item: Borrow<Rational>>> Terms for I {}

pub fn ratio(numerator: i64, denominator: i64) -> Rational {
    Rational::from_parts_signed(numerator.into(), denominator.into())
}

pub fn whole(count: usize) -> Rational {
    count.into()
}

pub fn power_of_two(exponent: isize) -> Rational {
    whole(2).pow(exponent)
}

pub fn scalar(value: Rational) -> Matrix {
    Matrix::from_element(1, 1, value)
}

pub fn identity(n: usize) -> Matrix {
    Matrix::identity(n, n)
}

pub fn diagonal(entries: &[Rational]) -> Matrix {
    let entry = |i: usize, j: usize| if i == j { entries[i].clone() } else { Rational::ZERO };
    Matrix::from_fn(entries.len(), entries.len(), entry)
}

/// The nearest `f64`.
pub fn to_f64(value: &Rational) -> f64 {
    value.to_f64().value()
}

/// A finite `value`, exactly.
pub fn exact(value: f64) -> Rational {
    Rational::try_from(value).unwrap_or_default()
}

pub fn reciprocal(value: &Rational) -> Rational {
    Rational::ONE / value
}

pub fn rounded(matrix: &Matrix) -> DMatrix<f64> {
    matrix.map(|entry| to_f64(&entry))
}

/// The nearest double-double.
pub fn to_wide(value: &Rational) -> DoubleDouble {
    let high = to_f64(value);
    DoubleDouble::from_sum(high, to_f64(&(value - exact(high))))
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

/// About the work of [`semidefinite_rank`]: n³/3 operations, on numbers that have typically grown by
/// a quarter of the entries of a row.
pub fn work_to_factor(a: &Matrix) -> u64 {
    let (n, length) = (a.nrows(), a.iter().map(bits).sum::<usize>() / a.len().max(1));
    (n.pow(3) as u64 / 3).saturating_mul(work(length * (2 + n / 2), false))
}

/// The rank of a symmetric matrix, or `None` unless it is positive semidefinite. In its L D Lᵀ no
/// pivot is negative, and one that is 0 has only zeros beneath it.
pub fn semidefinite_rank(a: &Matrix) -> Option<usize> {
    let (n, mut rest, mut rank) = (a.nrows(), a.clone(), 0);
    for k in 0..n {
        if (k..n).all(|i| rest[(i, k)].is_zero()) {
            continue;
        }
        let pivot = Some(rest[(k, k)].clone()).filter(Signed::is_positive)?;
        for i in k + 1..n {
            let share = &rest[(i, k)] / &pivot;
            for j in k + 1..=i {
                rest[(i, j)] = &rest[(i, j)] - &share * &rest[(j, k)];
            }
        }
        rank += 1;
    }
    Some(rank)
}

/// Of a positive definite matrix.
pub fn determinant(a: &Matrix) -> Rational {
    Weighted::factor(a).weights.into_iter().multiplied()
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
        let weights = self.weights.iter().map(reciprocal).collect();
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
                (0..width).map(|j| &rows[(i, j)] * &weighted[j]).total()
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
