//! One number type for every format that is chosen at run time, so that each form is compiled only
//! once more. It also counts operations.

mod ambient;
mod stochastic;
#[cfg(all(test, feature = "cli"))]
mod tests;

use std::cell::Cell;
use std::ops::{Add, Div, Mul, Neg, Sub};

pub use ambient::{FormatGuard, Formats, FormatsGuard, restart_draws};

use super::emulated::Operation;
use super::number::run_in_software;
use super::simd::Task;
use super::{DoubleDouble as Wide, Layout, Number, Real, Stage, derived_operators};
use ambient::{EPSILON, LAYOUT, RULE, Rule};

thread_local! {
    /// Additions, multiplications, divisions and square roots in double-double on this thread.
    static COUNTS: Cell<[u64; 4]> = const { Cell::new([0; 4]) };
}

/// The additions, multiplications, divisions and square roots that `work` does on soft numbers whose
/// format is double-double.
///
/// The counts are then put back, as this thread may have taken `work` up in the middle of another.
pub fn count(work: impl FnOnce()) -> [u64; 4] {
    let outer = COUNTS.replace([0; 4]);
    work();
    COUNTS.replace(outer)
}

/// A number whose operations are in the format of the current stage on this thread. Each rounds its
/// operands to that format, to nearest, and then its result.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Soft(Wide);

#[inline(always)]
fn rounded(layout: &Layout, value: Wide) -> f64 {
    layout.round(value.high, || value.low)
}

#[inline(always)]
fn emulate(operation: Operation, layout: &Layout, operands: [f64; 3]) -> f64 {
    match layout.is_stochastic {
        true => stochastic::apply(operation, layout, operands),
        false => operation.to_nearest(layout, operands),
    }
}

/// An overflow is NaN, which nothing can hide. Only a division by zero is infinite, so that a variance
/// can switch its sensor off.
#[inline(always)]
fn in_fixed_point(operation: Operation, layout: &Layout, [a, b, c]: [f64; 3]) -> f64 {
    let result = emulate(operation, layout, [a, b, c]);
    let is_sound = result.is_finite() || (operation == Operation::Divide && b == 0.0);
    if is_sound && a.is_finite() && b.is_finite() { result } else { f64::NAN }
}

impl Soft {
    /// The hardware's formats are done here, and the others by `slowly`.
    #[inline(always)]
    fn apply(
        operation: Operation,
        operands: [Self; 3],
        slowly: fn(Self, Self, Self) -> Self,
    ) -> Self {
        let [a, b, c] = operands.map(|one| one.0.high);
        // Most of a sparse model's products are zero, and need no call to fuse them.
        let is_idle = operation == Operation::MulAdd && (a == 0.0 || b == 0.0);
        let result = match RULE.get() {
            Rule::Single if is_idle => (a as f32 * b as f32 + c as f32).into(),
            Rule::Single => operation.apply([a as f32, b as f32, c as f32]).into(),
            Rule::Double | Rule::Emulated if is_idle && a * b == 0.0 && c.is_finite() => a * b + c,
            Rule::Double => operation.apply([a, b, c]),
            _ => return slowly(operands[0], operands[1], operands[2]),
        };
        Self(result.into())
    }

    #[inline(always)]
    fn emulate(operation: Operation, [Self(a), Self(b), Self(c)]: [Self; 3]) -> Self {
        if RULE.get() == Rule::Wide {
            return Self(counted(operation, [a, b, c]));
        }
        let result = LAYOUT.with_borrow(|layout| {
            let operands = match RULE.get() {
                Rule::Converting => converted(layout, [a, b, c]),
                _ => [a.high, b.high, c.high],
            };
            match operation {
                _ if !layout.is_fixed => emulate(operation, layout, operands),
                // No accumulator is wider than the format: each product is rounded, and then added.
                Operation::MulAdd => {
                    let product = in_fixed_point(Operation::Multiply, layout, operands);
                    in_fixed_point(Operation::Add, layout, [product, operands[2], product])
                }
                _ => in_fixed_point(operation, layout, operands),
            }
        });
        Self(result.into())
    }
}

/// The operations stay out of line: copies of the rounding would swell every kernel.
macro_rules! operation {
    ($operation:ident, $operands:expr) => {{
        #[inline(never)]
        fn slowly(a: Soft, b: Soft, c: Soft) -> Soft {
            Soft::emulate(Operation::$operation, [a, b, c])
        }
        Soft::apply(Operation::$operation, $operands, slowly)
    }};
}

#[inline(never)]
fn converted(layout: &Layout, operands: [Wide; 3]) -> [f64; 3] {
    operands.map(|value| rounded(layout, value))
}

#[inline(always)]
fn counted(operation: Operation, operands: [Wide; 3]) -> Wide {
    let kinds = match operation {
        Operation::MulAdd => 0..2,
        single => single as usize..single as usize + 1,
    };
    COUNTS.with(|all| all.as_array_of_cells()[kinds].iter().for_each(|one| one.update(|n| n + 1)));
    operation.apply(operands)
}

macro_rules! operators {
    ($($trait:ident $method:ident $operation:ident),*) => {$(
        impl $trait for Soft {
            type Output = Self;

            #[inline(never)]
            fn $method(self, other: Self) -> Self {
                operation!($operation, [self, other, self])
            }
        }
    )*};
}

operators!(Add add Add, Mul mul Multiply, Div div Divide);
derived_operators!([] Soft);

impl Sub for Soft {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for Soft {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Number for Soft {
    const ZERO: Self = Self(Wide::ZERO);
    const ONE: Self = Self(Wide::ONE);

    #[inline(never)]
    fn sqrt(self) -> Self {
        operation!(Root, [self; 3])
    }

    #[inline(never)]
    fn fused_mul_add(self, factor: Self, addend: Self) -> Self {
        operation!(MulAdd, [self, factor, addend])
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        if self.0.high > 0.0 { then } else { otherwise }
    }

    #[inline(always)]
    fn above_underflow(self) -> Self {
        Self(self.0.above_underflow())
    }

    #[inline(never)]
    fn switch_stage(stage: Option<Stage>) -> Option<Stage> {
        ambient::switch_stage(stage)
    }

    #[inline(always)]
    fn dispatch<K: Task<Self>>(task: K) -> K::Output {
        run_in_software(task)
    }
}

impl Real for Soft {
    fn epsilon() -> f64 {
        EPSILON.get()
    }

    fn from_f64(value: f64) -> Self {
        Self::from_wide(value.into())
    }

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self.0.high
    }

    #[inline(never)]
    fn from_wide(value: Wide) -> Self {
        Self(match RULE.get() {
            Rule::Single => f64::from(value.high as f32).into(),
            Rule::Double => value.high.into(),
            Rule::Wide => value,
            _ => LAYOUT.with_borrow(|layout| rounded(layout, value)).into(),
        })
    }

    #[inline(always)]
    fn to_wide(self) -> Wide {
        self.0
    }
}
