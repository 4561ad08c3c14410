//! The hardware formats, `f32` and `f64`.

use super::{Number, Real};

macro_rules! native_format {
    ($float:ty) => {
        impl Number for $float {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const COLUMN_MULTIPLE: usize = super::simd::widest_pack::<Self>();

            #[inline(always)]
            fn sqrt(self) -> Self {
                #[cfg(feature = "std")]
                return <$float>::sqrt(self);
                #[cfg(not(feature = "std"))]
                return libm::Libm::<$float>::sqrt(self);
            }

            #[inline(always)]
            fn fused_mul_add(self, factor: Self, addend: Self) -> Self {
                #[cfg(feature = "std")]
                return self.mul_add(factor, addend);
                #[cfg(not(feature = "std"))]
                return libm::Libm::<$float>::fma(self, factor, addend);
            }

            #[inline(always)]
            fn if_positive(self, then: Self, otherwise: Self) -> Self {
                if self > 0.0 { then } else { otherwise }
            }

            #[inline(always)]
            fn above_underflow(self) -> Self {
                self - f64::MIN_POSITIVE as $float
            }

            #[cfg(all(feature = "std", target_arch = "x86_64"))]
            #[inline(always)]
            fn dispatch<K: super::simd::Task<Self>>(task: K) -> K::Output {
                super::simd::x86::vector::dispatch(task)
            }

            #[cfg(all(feature = "std", target_arch = "x86_64"))]
            fn dispatch_lanes<K: super::LaneTask<Self>>(task: K) -> K::Output {
                super::simd::x86::lanes::dispatch(task)
            }

            #[cfg(feature = "std")]
            #[inline(always)]
            fn with_faer<K: super::FaerTask<Self>>(task: K) -> bool {
                task.run();
                true
            }
        }

        impl Real for $float {
            #[inline(always)]
            fn epsilon() -> f64 {
                <$float>::EPSILON as f64
            }

            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as $float
            }

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn is_finite(self) -> bool {
                <$float>::is_finite(self)
            }
        }
    };
}

native_format!(f32);
native_format!(f64);
