//! What a kernel may do with a pack of numbers.

use super::target::Baseline;

/// Operations on `WIDTH` consecutive numbers. A value is proof that the processor has them.
pub trait Simd<T: Copy>: Copy {
    type Pack: Copy + Send + Sync + 'static;
    const WIDTH: usize;
    /// The number of vector registers.
    const REGISTERS: usize = 16;

    fn splat(self, value: T) -> Self::Pack;
    /// 0 in the lanes before `lane`, and 1 in the rest.
    fn ones_from(self, lane: usize) -> Self::Pack;
    /// The first `WIDTH` numbers of `source`.
    fn load(self, source: &[T]) -> Self::Pack;
    fn store(self, target: &mut [T], pack: Self::Pack);
    fn add(self, a: Self::Pack, b: Self::Pack) -> Self::Pack;
    fn sub(self, a: Self::Pack, b: Self::Pack) -> Self::Pack;
    fn mul(self, a: Self::Pack, b: Self::Pack) -> Self::Pack;
    fn div(self, a: Self::Pack, b: Self::Pack) -> Self::Pack;
    fn sqrt(self, a: Self::Pack) -> Self::Pack;
    /// `then` in the lanes where `a > 0`, and `otherwise` in the rest.
    fn if_positive(self, a: Self::Pack, then: Self::Pack, otherwise: Self::Pack) -> Self::Pack;
    /// `c + a * b`.
    fn mul_add(self, a: Self::Pack, b: Self::Pack, c: Self::Pack) -> Self::Pack;
    /// `c - a * b`.
    fn mul_sub(self, a: Self::Pack, b: Self::Pack, c: Self::Pack) -> Self::Pack;

    /// Calls `body` from a function compiled for these instructions. Mark it `#[inline(always)]`.
    fn enter<R>(self, body: impl FnOnce() -> R) -> R;

    /// `c + a * b` on single numbers, rounded as [`Simd::mul_add`] rounds.
    fn scalar_mul_add(self, a: T, b: T, c: T) -> T;
}

/// Code that is compiled once for each instruction set.
pub trait Task<T: Copy> {
    type Output;
    /// The length of a column where it is known at compile time: short ones take narrow packs.
    const ROWS: Option<usize>;

    /// Must be `#[inline(always)]`, or it is compiled without the instructions.
    fn run<S: Simd<T>>(self, simd: S) -> Self::Output;
}

/// The number of `T`s in the widest pack that this build may use.
pub const fn widest_pack<T>() -> usize {
    if cfg!(all(feature = "std", target_arch = "x86_64")) { 64 / size_of::<T>() } else { 1 }
}

/// One number at a time.
#[derive(Clone, Copy)]
pub struct Scalar<X>(pub X);

/// The path that every processor has.
pub const PORTABLE: Scalar<Baseline> = Scalar(Baseline);
