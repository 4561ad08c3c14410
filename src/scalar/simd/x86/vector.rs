//! AVX2 and AVX-512 packs of `f32` and `f64`, through pulp.

use core::arch::x86_64::{__m128, __m128d, __m256, __m256d, __m512, __m512d};
use core::mem::transmute_copy;

use pulp::x86::{V3, V3_128b, V4};

use super::token::{avx2, avx512, run_on};
use crate::scalar::number::{Number, run_portable};
use crate::scalar::simd::{Simd, Target, Task};

/// The packs of one of pulp's instruction sets, in code that is compiled for the set `E`.
#[derive(Clone, Copy)]
pub struct Vector<X, E = X>(X, E);

impl<X: Copy> Vector<X> {
    #[inline(always)]
    pub fn of(instructions: X) -> Self {
        Self(instructions, instructions)
    }
}

macro_rules! packs {
    (
        $float:ty: $pack:ident, $splat:ident, $add:ident, $sub:ident, $mul:ident, $div:ident,
        $sqrt:ident, $fma:ident, $fnma:ident, $greater:ident, $select:ident, [$($register:ty),*]
    ) => {
        impl<X: pulp::Simd, E: pulp::Simd + Target> Simd<$float> for Vector<X, E> {
            type Pack = X::$pack;
            const WIDTH: usize = size_of::<X::$pack>() / size_of::<$float>();
            const REGISTERS: usize = E::REGISTER_COUNT;

            #[inline(always)]
            fn splat(self, value: $float) -> Self::Pack {
                self.0.$splat(value)
            }
            #[inline(always)]
            fn ones_from(self, lane: usize) -> Self::Pack {
                const STEP: &[$float] = [[0.0; 16], [1.0; 16]].as_flattened();
                self.load(&STEP[16 - lane.min(16)..])
            }
            #[inline(always)]
            #[allow(unsafe_code)]
            fn load(self, source: &[$float]) -> Self::Pack {
                let source = &source[..<Self as Simd<$float>>::WIDTH];
                $(if const { size_of::<Self::Pack>() == size_of::<$register>() } {
                    // SAFETY: `source` is as long as a pack, and any bits are a valid pack. Read as
                    // a register, it is forwarded from an earlier store; read as bytes, it is not.
                    return unsafe { transmute_copy(&source.as_ptr().cast::<$register>().read_unaligned()) };
                })*
                unreachable!("a pack fills a register")
            }
            #[inline(always)]
            #[allow(unsafe_code)]
            fn store(self, target: &mut [$float], pack: Self::Pack) {
                let target = &mut target[..<Self as Simd<$float>>::WIDTH];
                $(if const { size_of::<Self::Pack>() == size_of::<$register>() } {
                    // SAFETY: as for `load`.
                    unsafe { target.as_mut_ptr().cast::<$register>().write_unaligned(transmute_copy(&pack)) }
                })*
            }
            #[inline(always)]
            fn add(self, a: Self::Pack, b: Self::Pack) -> Self::Pack {
                self.0.$add(a, b)
            }
            #[inline(always)]
            fn sub(self, a: Self::Pack, b: Self::Pack) -> Self::Pack {
                self.0.$sub(a, b)
            }
            #[inline(always)]
            fn sqrt(self, a: Self::Pack) -> Self::Pack {
                self.0.$sqrt(a)
            }
            #[inline(always)]
            fn if_positive(self, a: Self::Pack, yes: Self::Pack, no: Self::Pack) -> Self::Pack {
                self.0.$select(self.0.$greater(a, self.0.$splat(0.0)), yes, no)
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
            fn scalar_mul_add(self, a: $float, b: $float, c: $float) -> $float {
                a.mul_add(b, c)
            }
            #[inline(always)]
            fn enter<R>(self, body: impl FnOnce() -> R) -> R {
                self.1.enter(body)
            }
        }
    };
}

packs!(
    f32: f32s, splat_f32s, add_f32s, sub_f32s, mul_f32s, div_f32s,
    sqrt_f32s, mul_add_f32s, negate_mul_add_f32s, greater_than_f32s, select_f32s,
    [__m128, __m256, __m512]
);
packs!(
    f64: f64s, splat_f64s, add_f64s, sub_f64s, mul_f64s, div_f64s,
    sqrt_f64s, mul_add_f64s, negate_mul_add_f64s, greater_than_f64s, select_f64s,
    [__m128d, __m256d, __m512d]
);

/// Whether a column of `rows` numbers is known to fit in `bytes`.
const fn fits<T>(rows: Option<usize>, bytes: usize) -> bool {
    matches!(rows, Some(rows) if rows * size_of::<T>() <= bytes)
}

/// Runs `task` with the narrowest pack that holds a column, or else the widest there is.
///
/// Narrow packs too gain from AVX-512, which has twice the registers. Three half packs are less
/// work than two whole ones.
#[inline(always)]
pub fn dispatch<T: Number, K: Task<T>>(task: K) -> K::Output
where
    Vector<V3_128b, V3>: Simd<T>,
    Vector<V3>: Simd<T>,
    Vector<V3, V4>: Simd<T>,
    Vector<V4>: Simd<T>,
{
    if const { !fits::<T>(K::ROWS, 16) }
        && let Some(avx512) = avx512()
    {
        return if const { fits::<T>(K::ROWS, 32) || fits::<T>(K::ROWS, 96) && !fits::<T>(K::ROWS, 64) }
        {
            run_on(Vector(*avx512, avx512), task)
        } else {
            run_on(Vector::of(avx512), task)
        };
    }
    let Some(avx2) = avx2() else { return run_portable(task) };
    if const { fits::<T>(K::ROWS, 16) } {
        run_on(Vector(V3_128b(avx2), avx2), task)
    } else {
        run_on(Vector::of(avx2), task)
    }
}
