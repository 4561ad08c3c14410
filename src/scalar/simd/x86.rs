//! AVX2 and AVX-512 packs of `f32` and `f64`, through pulp.

use pulp::x86::{V3, V3_128b, V4};

use super::{InstructionSet, Simd, Target, Task, run_on, run_portable};
use crate::scalar::Number;

/// The packs of one of pulp's instruction sets.
#[derive(Clone, Copy)]
pub struct Vector<X>(X);

macro_rules! target {
    ($($token:ty),*) => {$(
        impl Target for $token {
            #[inline(always)]
            fn fuses(self) -> bool {
                true
            }

            #[inline(always)]
            fn enter<R>(self, body: impl FnOnce() -> R) -> R {
                pulp::Simd::vectorize(self, body)
            }
        }
    )*};
}

target!(V3_128b, V3, V4);

macro_rules! packs {
    ($float:ty: $pack:ident, $splat:ident, $add:ident, $mul:ident, $div:ident, $fma:ident, $fnma:ident) => {
        impl<X: pulp::Simd + Target> Simd<$float> for Vector<X> {
            type Pack = X::$pack;
            const WIDTH: usize = size_of::<X::$pack>() / size_of::<$float>();

            #[inline(always)]
            fn fuses(self) -> bool {
                true
            }
            #[inline(always)]
            fn splat(self, value: $float) -> Self::Pack {
                self.0.$splat(value)
            }
            #[inline(always)]
            #[allow(unsafe_code)]
            fn load(self, source: &[$float]) -> Self::Pack {
                let source = &source[..<Self as Simd<$float>>::WIDTH];
                // SAFETY: `source` is as long as a pack, and any bits are a valid pack. A safe
                // cast compiles to the same load, but several times more slowly.
                unsafe { source.as_ptr().cast::<Self::Pack>().read_unaligned() }
            }
            #[inline(always)]
            #[allow(unsafe_code)]
            fn store(self, target: &mut [$float], pack: Self::Pack) {
                let target = &mut target[..<Self as Simd<$float>>::WIDTH];
                // SAFETY: as for `load`.
                unsafe { target.as_mut_ptr().cast::<Self::Pack>().write_unaligned(pack) }
            }
            #[inline(always)]
            fn add(self, a: Self::Pack, b: Self::Pack) -> Self::Pack {
                self.0.$add(a, b)
            }
            #[inline(always)]
            fn mul(self, a: Self::Pack, b: Self::Pack) -> Self::Pack {
                self.0.$mul(a, b)
            }
            #[inline(always)]
            fn div(self, a: Self::Pack, b: Self::Pack) -> Self::Pack {
                self.0.$div(a, b)
            }
            #[inline(always)]
            fn mul_add(self, a: Self::Pack, b: Self::Pack, c: Self::Pack) -> Self::Pack {
                self.0.$fma(a, b, c)
            }
            #[inline(always)]
            fn mul_sub(self, a: Self::Pack, b: Self::Pack, c: Self::Pack) -> Self::Pack {
                self.0.$fnma(a, b, c)
            }
            #[inline(always)]
            fn enter<R>(self, body: impl FnOnce() -> R) -> R {
                self.0.enter(body)
            }
        }
    };
}

packs!(f32: f32s, splat_f32s, add_f32s, mul_f32s, div_f32s, mul_add_f32s, negate_mul_add_f32s);
packs!(f64: f64s, splat_f64s, add_f64s, mul_f64s, div_f64s, mul_add_f64s, negate_mul_add_f64s);

/// AVX2 with fused multiply-add, if it is in use.
#[inline(always)]
#[allow(unsafe_code)]
pub fn avx2() -> Option<V3> {
    // SAFETY: `InstructionSet::current` never exceeds what the processor reported.
    (InstructionSet::current() >= InstructionSet::Avx2).then(|| unsafe { V3::new_unchecked() })
}

/// AVX-512, if it is in use.
#[inline(always)]
#[allow(unsafe_code)]
pub fn avx512() -> Option<V4> {
    // SAFETY: as for `avx2`.
    (InstructionSet::current() >= InstructionSet::Avx512).then(|| unsafe { V4::new_unchecked() })
}

/// Whether a column of `rows` numbers is known to fit in `bytes`.
const fn fits<T>(rows: Option<usize>, bytes: usize) -> bool {
    matches!(rows, Some(rows) if rows * size_of::<T>() <= bytes)
}

/// Runs `task` with the narrowest pack that holds a column, or else the widest there is.
#[inline(always)]
pub fn dispatch<T: Number, K: Task<T>>(task: K) -> K::Output
where
    Vector<V3_128b>: Simd<T>,
    Vector<V3>: Simd<T>,
    Vector<V4>: Simd<T>,
{
    if const { !fits::<T>(K::ROWS, 32) }
        && let Some(avx512) = avx512()
    {
        return run_on(Vector(avx512), task);
    }
    let Some(avx2) = avx2() else { return run_portable(task) };
    if const { fits::<T>(K::ROWS, 16) } {
        run_on(Vector(V3_128b(avx2)), task)
    } else {
        run_on(Vector(avx2), task)
    }
}
