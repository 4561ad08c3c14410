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

/// No vector instructions, with fusing chosen at run time.
#[derive(Clone, Copy)]
pub struct Software(pub bool);

impl Software {
    /// It fuses wherever `f32` and `f64` do.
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
