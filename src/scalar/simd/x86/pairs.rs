//! Packs of double-doubles: four high words in one AVX2 register, and four low words in another.

use pulp::x86::V3;

use super::lanes::Lanes;
use super::token::{avx2, run_on};
use super::vector::Vector;
use crate::scalar::number::run_portable;
use crate::scalar::pair::Pair;
use crate::scalar::simd::{Simd, Target, Task};
use crate::scalar::{DoubleDouble, Number};

type Words = Lanes<f64, V3>;
type Pack = Pair<Words>;

#[derive(Clone, Copy)]
struct Pairs(V3);

impl Pairs {
    /// Turns two packs of (high, low) into one of highs and one of lows, and back. The order of
    /// the lanes between the two is of no concern to a kernel.
    #[inline(always)]
    fn transposed(self, [a, b]: [pulp::f64x4; 2]) -> [pulp::f64x4; 2] {
        let (avx, a, b) = (self.0.avx, pulp::cast(a), pulp::cast(b));
        [pulp::cast(avx._mm256_unpacklo_pd(a, b)), pulp::cast(avx._mm256_unpackhi_pd(a, b))]
    }
}

impl Simd<DoubleDouble> for Pairs {
    type Pack = Pack;
    const WIDTH: usize = 4;

    #[inline(always)]
    fn splat(self, value: DoubleDouble) -> Pack {
        let ((high, low), simd) = (value.parts(), Vector::of(self.0));
        Pair { high: Words::of(simd.splat(high)), low: Words::of(simd.splat(low)) }
    }
    #[inline(always)]
    fn ones_from(self, lane: usize) -> Pack {
        const STEP: &[DoubleDouble] =
            [[DoubleDouble::ZERO; 4], [DoubleDouble::ONE; 4]].as_flattened();
        self.load(&STEP[4 - lane.min(4)..])
    }
    #[inline(always)]
    #[allow(unsafe_code)]
    fn load(self, source: &[DoubleDouble]) -> Pack {
        let source = source[..Self::WIDTH].as_ptr();
        // SAFETY: four `repr(C)` pairs of `f64`s are two packs.
        let [high, low] = self.transposed(unsafe { source.cast::<[_; 2]>().read_unaligned() });
        Pair { high: Words::of(high), low: Words::of(low) }
    }
    #[inline(always)]
    #[allow(unsafe_code)]
    fn store(self, target: &mut [DoubleDouble], pack: Pack) {
        let target = target[..Self::WIDTH].as_mut_ptr();
        // SAFETY: as for `load`.
        unsafe {
            target.cast::<[_; 2]>().write_unaligned(self.transposed([pack.high.0, pack.low.0]))
        }
    }
    #[inline(always)]
    fn add(self, a: Pack, b: Pack) -> Pack {
        a.plus(b)
    }
    #[inline(always)]
    fn sub(self, a: Pack, b: Pack) -> Pack {
        a.minus(b)
    }
    #[inline(always)]
    fn mul(self, a: Pack, b: Pack) -> Pack {
        a.times(b)
    }
    #[inline(always)]
    fn div(self, a: Pack, b: Pack) -> Pack {
        a.over(b)
    }
    #[inline(always)]
    fn sqrt(self, a: Pack) -> Pack {
        a.root()
    }
    #[inline(always)]
    fn if_positive(self, a: Pack, then: Pack, otherwise: Pack) -> Pack {
        let high = a.high.if_positive(then.high, otherwise.high);
        Pair { high, low: a.high.if_positive(then.low, otherwise.low) }
    }
    #[inline(always)]
    fn mul_add(self, a: Pack, b: Pack, c: Pack) -> Pack {
        a.times(b).plus(c)
    }
    #[inline(always)]
    fn mul_sub(self, a: Pack, b: Pack, c: Pack) -> Pack {
        c.minus(a.times(b))
    }
    #[inline(always)]
    fn scalar_mul_add(self, a: DoubleDouble, b: DoubleDouble, c: DoubleDouble) -> DoubleDouble {
        a * b + c
    }
    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        self.0.enter(body)
    }
}

/// Runs `task` on packs if it may. Both paths give the same bits.
#[inline(always)]
pub fn dispatch<K: Task<DoubleDouble>>(task: K) -> K::Output {
    match avx2() {
        Some(avx2) => run_on(Pairs(avx2), task),
        None => run_portable(task),
    }
}
