//! Proof that the processor has an instruction set, and running code on it.

use pulp::x86::{V3, V4};

use crate::scalar::simd::{InstructionSet, Simd, Target, Task};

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

target!(V3, V4);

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

/// Runs `task` on `simd`'s instructions.
#[inline(always)]
pub fn run_on<T: Copy, S: Simd<T>, K: Task<T>>(simd: S, task: K) -> K::Output {
    simd.enter(
        #[inline(always)]
        move || task.run(simd),
    )
}
