//! The arithmetic of the kernels, and any number as a pack or a lane of one.

use core::fmt::Debug;
use core::marker::PhantomData;
use core::ops::{Add, Div, Mul, Neg, Sub};

use super::Stage;
use super::simd::{PORTABLE, Scalar, Simd, Software, Target, Task};

/// Arithmetic without comparisons: all that the kernels of a filter step need.
///
/// The kernels choose between values with [`Number::if_positive`] and never branch on one, so
/// the same code also runs on vectors that hold one filter in each lane.
pub trait Number:
    Copy
    + Debug
    + PartialEq
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The additive identity.
    const ZERO: Self;
    /// The multiplicative identity.
    const ONE: Self;

    /// The square root.
    fn sqrt(self) -> Self;

    /// `self * factor + addend`, rounded once.
    fn fused_mul_add(self, factor: Self, addend: Self) -> Self;

    /// `then` if `self > 0`, and `otherwise` if not.
    fn if_positive(self, then: Self, otherwise: Self) -> Self;

    /// A number that is positive if this sum of squares is above the least normal `f64`. A smaller
    /// pivot has lost digits, and would pass the loss on to every row that it is correlated with.
    #[doc(hidden)]
    #[inline(always)]
    fn above_underflow(self) -> Self {
        self
    }

    /// Matrix columns are padded to a multiple of this many entries, at most 16.
    #[doc(hidden)]
    const COLUMN_MULTIPLE: usize = 1;

    /// For a type that has a format for each stage: moves to another, and returns the one that it left.
    #[doc(hidden)]
    #[inline(always)]
    fn switch_stage(stage: Option<Stage>) -> Option<Stage> {
        stage
    }

    /// Runs `task` with the best instructions that this type and processor allow.
    #[doc(hidden)]
    #[inline(always)]
    fn dispatch<K: Task<Self>>(task: K) -> K::Output {
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        if let Some(avx2) = super::simd::x86::token::avx2() {
            return super::simd::x86::token::run_on(Scalar(avx2), task);
        }
        run_portable(task)
    }

    /// Runs `task` with as many lanes as this type and processor allow.
    #[doc(hidden)]
    fn dispatch_lanes<K: LaneTask<Self>>(task: K) -> K::Output {
        // No command runs lanes, so `--fused` need not reach them.
        let set = super::InstructionSet::current();
        task.run::<Self, _>(Software(set != super::InstructionSet::Portable))
    }

    /// Runs `task` if faer has kernels for this type, and says whether it did.
    #[doc(hidden)]
    #[cfg(feature = "std")]
    #[inline(always)]
    fn with_faer<K: FaerTask<Self>>(_task: K) -> bool {
        false
    }
}

/// Arithmetic on `T` belongs to a stage until this is dropped. For a hardware type it is nothing.
#[must_use]
pub struct InStage<T: Number>(Option<Stage>, PhantomData<T>);

impl<T: Number> InStage<T> {
    #[inline(always)]
    pub fn enter(stage: Stage) -> Self {
        Self(T::switch_stage(Some(stage)), PhantomData)
    }

    /// For F and H, which several stages read. Each rounds them as it does.
    #[cfg(feature = "std")]
    #[inline(always)]
    pub fn shared() -> Self {
        Self(T::switch_stage(None), PhantomData)
    }
}

impl<T: Number> Drop for InStage<T> {
    #[inline(always)]
    fn drop(&mut self) {
        T::switch_stage(self.0);
    }
}

/// Work that needs one of faer's own number types.
#[cfg(feature = "std")]
pub trait FaerTask<T> {
    fn run(self)
    where
        T: faer::traits::ComplexField;
}

/// A number that holds one `T` in each lane. A `T` is one itself, with a single lane.
pub trait Lane<T>: Number {
    const COUNT: usize;

    fn filled(value: T) -> Self;
    fn values(&self) -> &[T];
    fn values_mut(&mut self) -> &mut [T];
}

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
pub trait LaneTask<T: Number> {
    type Output;

    /// Arithmetic on `V` belongs inside `target.enter`.
    fn run<V: Lane<T>, X: Target>(self, target: X) -> Self::Output;
}

impl<T: Number, X: Target> Simd<T> for Scalar<X> {
    type Pack = T;
    const WIDTH: usize = 1;

    #[inline(always)]
    fn scalar_mul_add(self, a: T, b: T, c: T) -> T {
        if self.0.fuses() { a.fused_mul_add(b, c) } else { a * b + c }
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

/// Runs `task` one number at a time, from a single copy of its code.
#[inline(never)]
pub fn run_in_software<T: Number, K: Task<T>>(task: K) -> K::Output {
    task.run(Scalar(Software::current()))
}

/// Runs `task` on the portable path, out of line so that it does not crowd the vector paths.
#[inline(never)]
pub fn run_portable<T: Number, K: Task<T>>(task: K) -> K::Output {
    // `--fused yes` has a copy of its own, since a test in every product would slow the other by half.
    if const { cfg!(feature = "cli") && K::ROWS.is_none() && size_of::<T>() <= size_of::<f64>() }
        && Software::current().0
    {
        return run_in_software(task);
    }
    task.run(PORTABLE)
}

/// The traits that follow from [`Number`]. With these, nalgebra adds and multiplies its matrices.
macro_rules! derived_operators {
    ([$($generics:tt)*] $number:ty) => {
        derived_operators!([$($generics)*] $number: AddAssign add_assign +);
        derived_operators!([$($generics)*] $number: SubAssign sub_assign -);
        derived_operators!([$($generics)*] $number: MulAssign mul_assign *);
        derived_operators!([$($generics)*] $number: DivAssign div_assign /);

        impl<$($generics)*> num_traits::Zero for $number {
            fn zero() -> Self {
                Self::ZERO
            }

            fn is_zero(&self) -> bool {
                *self == Self::ZERO
            }
        }

        impl<$($generics)*> num_traits::One for $number {
            fn one() -> Self {
                Self::ONE
            }
        }
    };
    ([$($generics:tt)*] $number:ty: $trait:ident $method:ident $operator:tt) => {
        impl<$($generics)*> core::ops::$trait for $number {
            #[inline(always)]
            fn $method(&mut self, other: Self) {
                *self = *self $operator other;
            }
        }
    };
}
pub(crate) use derived_operators;
