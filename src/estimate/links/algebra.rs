//! Links, and how they are joined.

use nalgebra::Dyn;

use crate::linalg::{Matrix, Part, Reflections, Start, Vector, absorb, add_product, multiply};
use crate::scalar::Real;
use crate::scalar::simd::{Simd, Task};

pub type Square<T> = Matrix<T, Dyn, Dyn>;

/// Whether underflow in `T` may cost a sum of squares some of its digits.
pub fn is_tiny<T: Real>(square: f64) -> bool {
    T::from_f64(square * T::epsilon()) == T::ZERO
}

/// A Gaussian, with a factor of its covariance. That is lower triangular, except in a link.
#[derive(Clone)]
pub struct Belief<T: Real> {
    pub mean: Vector<T, Dyn>,
    pub factor: Square<T>,
}

/// The earlier state is `gain` times the later one, plus `rest`.
#[derive(Clone)]
pub struct Link<T: Real> {
    pub gain: Square<T>,
    pub rest: Belief<T>,
}

impl<T: Real> Belief<T> {
    /// What the filter knows of ξ.
    pub fn standard(n: usize) -> Self {
        Self { mean: Vector::zero_vector(Dyn(n)), factor: Matrix::identity(Dyn(n)) }
    }

    pub fn copy(&mut self, other: &Self) {
        self.mean.entries_mut().copy_from_slice(other.mean.entries());
        self.factor.set_columns(other.factor.ncols());
        self.factor.entries_mut().copy_from_slice(other.factor.entries());
    }
}

impl<T: Real> Link<T> {
    /// That of a step in which nothing happens.
    pub fn identity(n: usize) -> Self {
        let mut link = Self { gain: Matrix::zeros(Dyn(n), Dyn(n)), rest: Belief::standard(n) };
        link.reset();
        link
    }

    pub fn reset(&mut self) {
        self.rest.mean.clear();
        self.rest.factor.set_columns(0);
        self.gain.clear();
        (0..self.gain.nrows()).for_each(|i| self.gain[(i, i)] = T::ONE);
    }
}

/// Scratch space, and the vector kernels.
#[derive(Clone)]
pub struct Algebra<T: Real> {
    /// What [`absorb`](Self::absorb) takes in.
    pub block: Square<T>,
    reflections: Reflections<T, Dyn>,
}

enum Work<'a, T: Real> {
    /// target = A B, where B is lower triangular or is not.
    Multiply(&'a mut Square<T>, &'a Square<T>, &'a Square<T>, bool),
    /// target += A x.
    Apply(&'a mut Vector<T, Dyn>, &'a Square<T>, &'a Vector<T, Dyn>),
    Absorb(&'a mut Square<T>, &'a mut Algebra<T>),
}

impl<T: Real> Task<T> for Work<'_, T> {
    type Output = ();
    const ROWS: Option<usize> = None;

    #[inline(always)]
    fn run<S: Simd<T>>(self, simd: S) {
        match self {
            Self::Multiply(target, a, b, is_lower) => {
                multiply(simd, target, a, if is_lower { b.factor().lower() } else { b.factor() });
            }
            Self::Apply(target, a, x) => {
                add_product(simd, (target, Part::All), Start::Target, a, x.factor())
            }
            Self::Absorb(triangle, Algebra { block, reflections }) => {
                absorb(simd, triangle, block, block.nrows(), reflections);
            }
        }
    }
}

#[inline(never)]
fn run<T: Real>(work: Work<'_, T>) {
    T::dispatch(work);
}

impl<T: Real> Algebra<T> {
    pub fn new(rows: usize, columns: usize) -> Self {
        Self {
            block: Matrix::zeros(Dyn(rows), Dyn(columns)),
            reflections: Reflections::new(Dyn(rows)),
        }
    }

    /// Makes the lower triangular T the factor of T Tᵀ + B Bᵀ, and destroys the block B.
    pub fn absorb(&mut self, triangle: &mut Square<T>) {
        run(Work::Absorb(triangle, self));
    }

    /// For links between n states.
    pub fn of_links(n: usize) -> Self {
        Self::new(n, 2 * n)
    }

    /// What `later` says of the state at the other end of `link`.
    pub fn retreat(&mut self, link: &Link<T>, later: &Belief<T>, earlier: &mut Belief<T>) {
        self.pass(link, (later, true), earlier);
    }

    /// The link across two that follow one another.
    pub fn join(&mut self, earlier: &Link<T>, later: &Link<T>, both: &mut Link<T>) {
        run(Work::Multiply(&mut both.gain, &earlier.gain, &later.gain, false));
        self.pass(earlier, (&later.rest, false), &mut both.rest);
    }

    /// A μ + b, and the triangular factor of [A S, C].
    fn pass(
        &mut self,
        link: &Link<T>,
        (later, is_lower): (&Belief<T>, bool),
        earlier: &mut Belief<T>,
    ) {
        let (Belief { mean, factor }, count) = (&link.rest, later.factor.ncols());
        earlier.mean.entries_mut().copy_from_slice(mean.entries());
        run(Work::Apply(&mut earlier.mean, &link.gain, &later.mean));
        self.block.set_columns(count);
        run(Work::Multiply(&mut self.block, &link.gain, &later.factor, is_lower));
        self.block.set_columns(count + factor.ncols());
        self.block.entries_mut()[count * factor.stride()..].copy_from_slice(factor.entries());
        earlier.factor.set_columns(mean.nrows());
        earlier.factor.clear();
        self.absorb(&mut earlier.factor);
    }
}

/// The factor of ξ has errors of the size of ε. So a deviation that smoothing shrinks by more than
/// this would lose a digit, and the row is left to the two-filter smoother.
const MOST_SHRINKAGE: f64 = 8.0;

/// Sets `target` to the Gaussian of L ξ, and says whether it has all its digits. `margins` is scratch.
pub fn unwhiten<T: Real>(
    l: &Square<T>,
    belief: &Belief<T>,
    target: &mut Belief<T>,
    margins: &mut [f64],
) -> bool {
    target.mean.clear();
    run(Work::Apply(&mut target.mean, l, &belief.mean));
    run(Work::Multiply(&mut target.factor, l, &belief.factor, true));
    margins.fill(0.0);
    let n = margins.len();
    for j in 0..n {
        let pairs = l.column(j)[j..n].iter().zip(&target.factor.column(j)[j..n]);
        for (margin, (before, after)) in margins[j..].iter_mut().zip(pairs) {
            *margin += (MOST_SHRINKAGE * after.to_f64()).powi(2) - before.to_f64().powi(2);
        }
    }
    margins.iter().all(|&margin| margin >= 0.0)
}
