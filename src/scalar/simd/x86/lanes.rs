//! A pack as a number: code written for one value then works on one in each lane.

use core::fmt;
use core::marker::PhantomData;
use core::ops::{Add, Div, Mul, Neg, Sub};

use pulp::x86::{V3, V4};

use super::token::{avx2, avx512};
use super::vector::Vector;
use crate::scalar::simd::target::Baseline;
use crate::scalar::simd::{Simd, Target};
use crate::scalar::{Lane, LaneTask, Number};

/// The most lanes that a pack has.
const MOST: usize = 16;

/// An instruction set whose packs are plain arrays.
pub trait Instructions: Target + Send + Sync + 'static {
    /// # Safety
    /// The processor must have these instructions.
    #[allow(unsafe_code)]
    unsafe fn assumed() -> Self;
}

macro_rules! instructions {
    ($($token:ty),*) => {$(
        impl Instructions for $token {
            #[inline(always)]
            #[allow(unsafe_code)]
            unsafe fn assumed() -> Self {
                // SAFETY: the caller vouches for the processor.
                unsafe { Self::new_unchecked() }
            }
        }
    )*};
}

instructions!(V3, V4);

/// One `T` in each lane of a pack of the instructions `X`.
///
/// Only code that has been handed an `X` may name this type: its arithmetic assumes one.
pub struct Lanes<T: Number, X>(pub <Vector<X> as Simd<T>>::Pack, PhantomData<T>)
where
    Vector<X>: Simd<T>;

impl<T: Number, X: Instructions> Lanes<T, X>
where
    Vector<X>: Simd<T>,
{
    #[inline(always)]
    pub const fn of(pack: <Vector<X> as Simd<T>>::Pack) -> Self {
        Self(pack, PhantomData)
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    const fn repeating(value: T) -> Self {
        // SAFETY: a pack is at most `MOST` values of `T`, side by side.
        Self::of(unsafe {
            [value; MOST].as_ptr().cast::<<Vector<X> as Simd<T>>::Pack>().read_unaligned()
        })
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    fn simd() -> Vector<X> {
        // SAFETY: see the type. Operators have no argument that could carry the proof.
        Vector::of(unsafe { X::assumed() })
    }
}

impl<T: Number, X> Copy for Lanes<T, X> where Vector<X>: Simd<T> {}

impl<T: Number, X> Clone for Lanes<T, X>
where
    Vector<X>: Simd<T>,
{
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

macro_rules! for_lanes {
    ($($trait:path { $($items:tt)* })*) => {$(
        impl<T: Number, X: Instructions> $trait for Lanes<T, X> where Vector<X>: Simd<T> {
            $($items)*
        }
    )*};
}

macro_rules! lane_by_lane {
    ($($trait:ident $method:ident),*) => {$(
        for_lanes!($trait {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::of(Self::simd().$method(self.0, other.0))
            }
        });
    )*};
}

lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

for_lanes! {
    Lane<T> {
        const COUNT: usize = <Vector<X> as Simd<T>>::WIDTH;

        #[inline(always)]
        fn filled(value: T) -> Self {
            Self::repeating(value)
        }

        #[inline(always)]
        #[allow(unsafe_code)]
        fn values(&self) -> &[T] {
            // SAFETY: a pack is `COUNT` values of `T`, side by side.
            unsafe { core::slice::from_raw_parts(core::ptr::from_ref(&self.0).cast(), <Self as Lane<T>>::COUNT) }
        }

        #[inline(always)]
        #[allow(unsafe_code)]
        fn values_mut(&mut self) -> &mut [T] {
            // SAFETY: as for `values`.
            unsafe { core::slice::from_raw_parts_mut(core::ptr::from_mut(&mut self.0).cast(), <Self as Lane<T>>::COUNT) }
        }
    }

    Neg {
        type Output = Self;

        /// −0 − x, which compiles to a change of sign.
        #[inline(always)]
        fn neg(self) -> Self {
            Self::repeating(-T::ZERO) - self
        }
    }

    PartialEq {
        #[inline(always)]
        fn eq(&self, other: &Self) -> bool {
            Lane::<T>::values(self).iter().zip(Lane::<T>::values(other)).fold(true, |all, (a, b)| all & (a == b))
        }
    }

    fmt::Debug {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            Lane::<T>::values(self).fmt(f)
        }
    }

    Number {
        const ZERO: Self = Self::repeating(T::ZERO);
        const ONE: Self = Self::repeating(T::ONE);

        #[inline(always)]
        fn sqrt(self) -> Self {
            Self::of(Self::simd().sqrt(self.0))
        }

        #[inline(always)]
        fn fused_mul_add(self, factor: Self, addend: Self) -> Self {
            Self::of(Self::simd().mul_add(self.0, factor.0, addend.0))
        }

        #[inline(always)]
        fn if_positive(self, then: Self, otherwise: Self) -> Self {
            Self::of(Self::simd().if_positive(self.0, then.0, otherwise.0))
        }

        #[inline(always)]
        fn above_underflow(self) -> Self {
            self - Self::repeating(T::ZERO - T::ZERO.above_underflow())
        }
    }
}

/// Runs `task` with the widest lanes there are.
pub fn dispatch<T: Number, K: LaneTask<T>>(task: K) -> K::Output
where
    Vector<V3>: Simd<T>,
    Vector<V4>: Simd<T>,
{
    match (avx512(), avx2()) {
        (Some(avx512), _) => task.run::<Lanes<T, V4>, _>(avx512),
        (None, Some(avx2)) => task.run::<Lanes<T, V3>, _>(avx2),
        (None, None) => task.run::<T, _>(Baseline),
    }
}
