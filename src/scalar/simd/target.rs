//! Calling code with the instructions of some processor enabled.

use super::InstructionSet;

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
pub struct Software(bool);

impl Software {
    pub fn current() -> Self {
        Self(InstructionSet::current().fuses())
    }
}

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
