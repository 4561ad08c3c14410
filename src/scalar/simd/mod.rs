//! Packs of numbers, and the choice of instructions at run time.
//!
//! Kernels vectorise down the columns of a matrix and never sum across a pack, so the width of a
//! pack does not change a single bit of a result. Only fusing `a * b + c` does.

mod instruction_set;
#[cfg(all(feature = "std", target_arch = "x86_64"))]
pub mod lanes;
#[cfg(all(feature = "std", target_arch = "x86_64"))]
pub mod pairs;
#[cfg(all(feature = "std", target_arch = "x86_64"))]
pub mod x86;

pub use instruction_set::InstructionSet;

use super::Number;

/// Operations on `WIDTH` consecutive numbers. A value is proof that the processor has them.
pub trait Simd<T: Number>: Copy {
    type Pack: Copy + Send + Sync + 'static;
    const WIDTH: usize;
    /// The number of vector registers.
    const REGISTERS: usize = 16;

    /// Whether `a * b + c` is rounded once.
    fn fuses(self) -> bool;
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
    #[inline(always)]
    fn scalar_mul_add(self, a: T, b: T, c: T) -> T {
        if self.fuses() { a.fused_mul_add(b, c) } else { a * b + c }
    }
}

/// Code that is compiled once for each instruction set.
pub trait Task<T: Number> {
    type Output;
    /// The length of a column where it is known at compile time: short ones take narrow packs.
    const ROWS: Option<usize>;

    /// Must be `#[inline(always)]`, or it is compiled without the instructions.
    fn run<S: Simd<T>>(self, simd: S) -> Self::Output;
}

/// A number that holds one `T` in each lane. A `T` is one itself, with a single lane.
#[cfg(feature = "std")]
pub trait Lane<T>: Number {
    const COUNT: usize;

    fn filled(value: T) -> Self;
    fn values(&self) -> &[T];
    fn values_mut(&mut self) -> &mut [T];
}

#[cfg(feature = "std")]
impl<T: Number> Lane<T> for T {
    const COUNT: usize = 1;

    #[inline(always)]
    fn filled(value: T) -> T {
        value
    }
    #[inline(always)]
    fn values(&self) -> &[T] {
        core::slice::from_ref(self)
    }
    #[inline(always)]
    fn values_mut(&mut self) -> &mut [T] {
        core::slice::from_mut(self)
    }
}

/// Code that is compiled once for each kind of [`Lane`].
#[cfg(feature = "std")]
pub trait LaneTask<T: Number> {
    type Output;

    /// Arithmetic on `V` belongs inside `target.enter`.
    fn run<V: Lane<T>, X: Target>(self, target: X) -> Self::Output;
}

/// Runs `task` with a single lane, fused wherever `f32` and `f64` are.
#[cfg(feature = "std")]
pub fn run_in_one_lane<T: Number, K: LaneTask<T>>(task: K) -> K::Output {
    task.run::<T, _>(Software(InstructionSet::current().fuses()))
}

/// The number of `T`s in the widest pack that this build may use.
pub const fn widest_pack<T>() -> usize {
    if cfg!(all(feature = "std", target_arch = "x86_64")) { 64 / size_of::<T>() } else { 1 }
}

/// A way to call code with the instructions of some processor enabled.
pub trait Target: Copy {
    fn fuses(self) -> bool;
    fn enter<R>(self, body: impl FnOnce() -> R) -> R;
}

/// The instructions that the crate was compiled for, without fusing.
#[derive(Clone, Copy)]
pub struct Baseline;

impl Target for Baseline {
    #[inline(always)]
    fn fuses(self) -> bool {
        false
    }

    #[inline]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }
}

/// For number types whose operations are calls: it fuses wherever `f32` and `f64` do.
#[derive(Clone, Copy)]
struct Software(bool);

impl Target for Software {
    #[inline(always)]
    fn fuses(self) -> bool {
        self.0
    }

    #[inline]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }
}

/// Runs `task` one number at a time, from a single copy of its code.
#[inline(never)]
pub fn run_in_software<T: Number, K: Task<T>>(task: K) -> K::Output {
    task.run(Scalar(Software(InstructionSet::current().fuses())))
}

/// One number at a time.
#[derive(Clone, Copy)]
pub struct Scalar<X>(pub X);

/// The path that every processor has.
pub const PORTABLE: Scalar<Baseline> = Scalar(Baseline);

impl<T: Number, X: Target> Simd<T> for Scalar<X> {
    type Pack = T;
    const WIDTH: usize = 1;

    #[inline(always)]
    fn fuses(self) -> bool {
        self.0.fuses()
    }
    #[inline(always)]
    fn splat(self, value: T) -> T {
        value
    }
    #[inline(always)]
    fn ones_from(self, lane: usize) -> T {
        if lane == 0 { T::ONE } else { T::ZERO }
    }
    #[inline(always)]
    fn load(self, source: &[T]) -> T {
        source[0]
    }
    #[inline(always)]
    fn store(self, target: &mut [T], pack: T) {
        target[0] = pack;
    }
    #[inline(always)]
    fn add(self, a: T, b: T) -> T {
        a + b
    }
    #[inline(always)]
    fn sub(self, a: T, b: T) -> T {
        a - b
    }
    #[inline(always)]
    fn sqrt(self, a: T) -> T {
        a.sqrt()
    }
    #[inline(always)]
    fn if_positive(self, a: T, then: T, otherwise: T) -> T {
        a.if_positive(then, otherwise)
    }
    #[inline(always)]
    fn mul(self, a: T, b: T) -> T {
        a * b
    }
    #[inline(always)]
    fn div(self, a: T, b: T) -> T {
        a / b
    }
    #[inline(always)]
    fn mul_add(self, a: T, b: T, c: T) -> T {
        self.scalar_mul_add(a, b, c)
    }
    #[inline(always)]
    fn mul_sub(self, a: T, b: T, c: T) -> T {
        self.scalar_mul_add(-a, b, c)
    }
    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        self.0.enter(body)
    }
}

/// Runs `task` on `simd`'s instructions.
#[cfg(all(feature = "std", target_arch = "x86_64"))]
#[inline(always)]
pub fn run_on<T: Number, S: Simd<T>, K: Task<T>>(simd: S, task: K) -> K::Output {
    simd.enter(
        #[inline(always)]
        move || task.run(simd),
    )
}

/// Runs `task` on the portable path, out of line so that it does not crowd the vector paths.
#[inline(never)]
pub fn run_portable<T: Number, K: Task<T>>(task: K) -> K::Output {
    task.run(PORTABLE)
}

/// Runs `task` one number at a time, fused wherever `f32` and `f64` are.
#[inline(always)]
pub fn dispatch_scalar<T: Number, K: Task<T>>(task: K) -> K::Output {
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    if let Some(avx2) = x86::avx2() {
        return run_on(Scalar(avx2), task);
    }
    run_portable(task)
}
