//! The step of a form, compiled once for each instruction set.

use super::{Spread, Sums, System};
use crate::error::{Cause, Fault};
use crate::linalg::{Extent, Matrix, Sign, Size, Start, Vector, combine};
use crate::scalar::simd::{Simd, Task};
use crate::scalar::{InStage, Number, Real, Stage};

/// The arithmetic of a form. It never branches on a value: pivots are checked afterwards.
pub trait Kernel<T: Number, N: Size, M: Size>: Sized {
    /// The length of the longest column that the form works on.
    const ROWS: Option<usize> = N::FIXED;

    fn propagate<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>);

    fn correct<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>, y: &[T]);

    #[inline(always)]
    fn dispatch_propagate(&mut self, system: &System<T, N, M>) {
        T::dispatch(Propagate(self, system));
    }

    #[inline(always)]
    fn dispatch_correct(&mut self, system: &System<T, N, M>, y: &[T]) {
        T::dispatch(Correct(self, system, y));
    }

    /// Both halves. The smallest sizes take them in one piece of code, and keep P in registers.
    #[inline(always)]
    fn dispatch_step(&mut self, system: &System<T, N, M>, y: &[T]) {
        if const { matches!(N::FIXED, Some(..=4)) } {
            T::dispatch(Step(self, system, y));
        } else {
            self.dispatch_propagate(system);
            self.dispatch_correct(system, y);
        }
    }
}

struct Propagate<'a, K, T: Number, N: Size, M: Size>(&'a mut K, &'a System<T, N, M>);

impl<K: Kernel<T, N, M>, T: Number, N: Size, M: Size> Task<T> for Propagate<'_, K, T, N, M> {
    type Output = ();
    const ROWS: Option<usize> = K::ROWS;

    #[inline(always)]
    fn run<S: Simd<T>>(self, simd: S) {
        self.0.propagate(simd, self.1);
    }
}

struct Correct<'a, K, T: Number, N: Size, M: Size>(&'a mut K, &'a System<T, N, M>, &'a [T]);

impl<K: Kernel<T, N, M>, T: Number, N: Size, M: Size> Task<T> for Correct<'_, K, T, N, M> {
    type Output = ();
    const ROWS: Option<usize> = N::FIXED;

    #[inline(always)]
    fn run<S: Simd<T>>(self, simd: S) {
        self.0.correct(simd, self.1, &self.2[..self.1.h.nrows()]);
    }
}

struct Step<'a, K, T: Number, N: Size, M: Size>(&'a mut K, &'a System<T, N, M>, &'a [T]);

impl<K: Kernel<T, N, M>, T: Number, N: Size, M: Size> Task<T> for Step<'_, K, T, N, M> {
    type Output = ();
    const ROWS: Option<usize> = K::ROWS;

    #[inline(always)]
    fn run<S: Simd<T>>(self, simd: S) {
        self.0.propagate(simd, self.1);
        self.0.correct(simd, self.1, &self.2[..self.1.h.nrows()]);
    }
}

/// Fails with `cause` unless every pivot is positive, or with an overflow unless each is finite.
#[inline(always)]
pub fn check_pivots<T: Real>(pivots: impl Iterator<Item = T>, cause: Cause) -> Result<(), Fault> {
    for pivot in pivots {
        if !(pivot > T::ZERO && pivot.is_finite()) {
            return Err(if pivot.is_finite() { cause } else { Cause::Overflow }.into());
        }
    }
    Ok(())
}

/// target = start + A x.
#[inline(always)]
pub fn apply<T: Number, S: Simd<T>, R: Extent, C: Extent>(
    simd: S,
    target: &mut Vector<T, R>,
    start: Start<&[T]>,
    a: &Matrix<T, R, C>,
    x: &[T],
) {
    combine::<T, S, R>(
        simd,
        (target.entries_mut(), 0..a.nrows()),
        start,
        Sign::Plus,
        (a.columns(), 0..a.ncols()),
        #[inline(always)]
        |k| x[k],
    );
}

/// The estimate of the state, in the forms that carry it directly.
#[derive(Clone)]
pub struct Mean<T: Number, N: Size, M: Size> {
    pub x: Vector<T, N>,
    change: Vector<T, N>,
    expected: Vector<T, M>,
}

impl<T: Number, N: Size, M: Size> Mean<T, N, M> {
    pub fn zero(n: N, m: M) -> Self {
        let x = Vector::zero_vector(n);
        Self { change: x.clone(), x, expected: Vector::zero_vector(m) }
    }

    pub fn sums<'a>(&'a mut self, spread: Spread<'a, T, N, M>) -> Option<Sums<'a, T, N, M>> {
        Some(Sums { mean: self.x.as_mut_slice(), correction: self.change.as_slice(), spread })
    }

    /// x ← F x + drift.
    #[inline(always)]
    pub fn propagate<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>) {
        let _stage = InStage::<T>::enter(Stage::Mean);
        let drift = Start::From(system.drift.entries());
        apply(simd, &mut self.change, drift, &system.f, self.x.as_slice());
        self.x.assign(simd, &self.change);
    }

    /// e = y − H x.
    #[inline(always)]
    pub fn innovation<S: Simd<T>>(&mut self, simd: S, h: &Matrix<T, M, N>, y: &[T], e: &mut [T]) {
        let _stage = InStage::<T>::enter(Stage::Mean);
        apply(simd, &mut self.expected, Start::Zero, h, self.x.as_slice());
        for i in 0..h.nrows() {
            e[i] = y[i] - self.expected[i];
        }
    }

    /// x ← x + K e. The correction is summed first, so that a large x is rounded once.
    #[inline(always)]
    pub fn correct<S: Simd<T>>(&mut self, simd: S, gain: &Matrix<T, N, M>, e: &[T]) {
        let _stage = InStage::<T>::enter(Stage::Mean);
        apply(simd, &mut self.change, Start::Zero, gain, e);
        crate::linalg::add(simd, (self.x.entries_mut(), 0..gain.nrows()), self.change.entries());
    }
}
