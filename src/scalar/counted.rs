//! A number type that counts the operations done on it.

use std::cell::Cell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::number::run_in_software;
use super::simd::Task;
use super::{DoubleDouble, Number, Real, derived_operators};

thread_local! {
    /// Additions, multiplications, divisions and square roots on this thread so far.
    static COUNTS: Cell<[u64; 4]> = const { Cell::new([0; 4]) };
}

/// The additions, multiplications, divisions and square roots of `Counted` numbers in `work`.
///
/// The counts are then put back, as this thread may have taken `work` up in the middle of another.
pub fn count(work: impl FnOnce()) -> [u64; 4] {
    let outer = COUNTS.replace([0; 4]);
    work();
    COUNTS.replace(outer)
}

/// It holds a double-double, so that a form can be counted wherever it can run at all.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Counted(DoubleDouble);

fn noted(kind: usize, value: DoubleDouble) -> Counted {
    COUNTS.with(|counts| counts.as_array_of_cells()[kind].update(|count| count + 1));
    Counted(value)
}

macro_rules! counting {
    ($($trait:ident $method:ident $kind:literal),*) => {$(
        impl $trait for Counted {
            type Output = Self;

            #[inline(never)]
            fn $method(self, other: Self) -> Self {
                noted($kind, self.0.$method(other.0))
            }
        }
    )*};
}

counting!(Add add 0, Sub sub 0, Mul mul 1, Div div 2);
derived_operators!([] Counted);

impl Neg for Counted {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Number for Counted {
    const ZERO: Self = Self(DoubleDouble::ZERO);
    const ONE: Self = Self(DoubleDouble::ONE);

    #[inline(never)]
    fn sqrt(self) -> Self {
        noted(3, self.0.sqrt())
    }

    #[inline(never)]
    fn fused_mul_add(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }

    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self(self.0.if_positive(then.0, otherwise.0))
    }

    #[inline(always)]
    fn dispatch<K: Task<Self>>(task: K) -> K::Output {
        run_in_software(task)
    }
}

impl Real for Counted {
    fn epsilon() -> f64 {
        DoubleDouble::epsilon()
    }

    fn from_f64(value: f64) -> Self {
        Self(value.into())
    }

    fn to_f64(self) -> f64 {
        self.0.to_f64()
    }

    fn from_wide(value: DoubleDouble) -> Self {
        Self(value)
    }

    fn to_wide(self) -> DoubleDouble {
        self.0
    }
}
