//! Which instructions the kernels use in this process.

/// The vector instructions that the kernels use.
///
/// The best that the processor has is chosen on first use. The environment variable
/// `KALMANAC_SIMD` (`portable` or `avx2`) lowers the choice. The two vector sets give the same
/// bits, because both fuse `a * b + c`. The portable path rounds twice, as a `no_std` build does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum InstructionSet {
    /// No vector instructions and no fusing.
    Portable = 1,
    /// 256-bit vectors with fused multiply-add.
    Avx2 = 2,
    /// 512-bit vectors with fused multiply-add.
    Avx512 = 3,
}

impl InstructionSet {
    /// The set in use.
    #[inline(always)]
    pub fn current() -> Self {
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        return detection::current();
        #[cfg(not(all(feature = "std", target_arch = "x86_64")))]
        return Self::Portable;
    }

    /// The name that `KALMANAC_SIMD` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }

    /// The set that [`InstructionSet::name`] calls `name`.
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Portable, Self::Avx2, Self::Avx512].into_iter().find(|set| set.name() == name)
    }

    /// Whether `a * b + c` is rounded once.
    pub fn fuses(self) -> bool {
        #[cfg(feature = "cli")]
        if fusing::IN_SOFTWARE.load(std::sync::atomic::Ordering::Relaxed) {
            return true;
        }
        self != Self::Portable
    }
}

#[cfg(feature = "cli")]
mod fusing {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    pub static IN_SOFTWARE: AtomicBool = AtomicBool::new(false);

    impl super::InstructionSet {
        /// `--fused`, for the filters of dynamic size in this process. Call it before any runs.
        #[doc(hidden)]
        pub fn set_fusing(fuses: bool) {
            IN_SOFTWARE.store(fuses, Relaxed);
            #[cfg(target_arch = "x86_64")]
            if !fuses {
                super::detection::CHOSEN.store(Self::Portable as u8, Relaxed);
            }
        }

        /// Undoes that. Nothing may be running.
        #[cfg(feature = "bindings")]
        #[doc(hidden)]
        pub fn reset_fusing() {
            IN_SOFTWARE.store(false, Relaxed);
            #[cfg(target_arch = "x86_64")]
            super::detection::CHOSEN.store(0, Relaxed);
        }
    }
}

#[cfg(all(feature = "std", target_arch = "x86_64"))]
mod detection {
    use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

    use super::InstructionSet::{self, Avx2, Avx512, Portable};

    pub static CHOSEN: AtomicU8 = AtomicU8::new(0);

    #[inline(always)]
    pub fn current() -> InstructionSet {
        match CHOSEN.load(Relaxed) {
            3 => Avx512,
            2 => Avx2,
            1 => Portable,
            _ => choose(),
        }
    }

    #[cold]
    fn choose() -> InstructionSet {
        let available = match (pulp::x86::V3::is_available(), pulp::x86::V4::is_available()) {
            (true, true) => Avx512,
            (true, false) => Avx2,
            (false, _) => Portable,
        };
        let asked = std::env::var("KALMANAC_SIMD").ok();
        let limit = asked.as_deref().and_then(InstructionSet::from_name);
        let chosen = limit.map_or(available, |limit| limit.min(available));
        CHOSEN.store(chosen as u8, Relaxed);
        chosen
    }
}
