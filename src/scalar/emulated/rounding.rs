//! Correct rounding of an exact result to a narrow format, by way of `f64`.
//!
//! Rounding the nearest `f64` again is wrong only where that lies halfway between two numbers of
//! the format. There, the side on which the exact result lies decides.

use crate::scalar::{DoubleDouble, Number};

/// A binary format no wider than `f64`. Fixed point is one in which every number is subnormal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    /// The bits of the significand, the hidden one included.
    pub bits: u32,
    /// The subnormals start below this. It is 0 where those of `f64` start at the same place.
    pub(in crate::scalar) smallest_normal: f64,
    /// The subnormals are whole multiples of this.
    pub(in crate::scalar) spacing: f64,
    pub largest: f64,
    pub is_fixed: bool,
    /// Whether a result that would be subnormal is zero.
    pub flushes: bool,
    pub is_stochastic: bool,
}

/// 2ᵉ, for an exponent of a normal `f64`.
const fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

impl Layout {
    pub const F16: Self = Self::float(5, 10);
    pub const BF16: Self = Self::float(8, 7);

    /// A format that holds no number, so that arithmetic in it cannot pass for a result.
    #[cfg(feature = "std")]
    pub const UNSET: Self = Self { largest: -1.0, ..Self::with_bits(11) };

    /// IEEE's format with these numbers of stored bits.
    pub const fn float(exponent: u32, fraction: u32) -> Self {
        let (top, fraction) = ((1 << (exponent - 1)) - 1, fraction as i32);
        let smallest_normal = if exponent == 11 { 0.0 } else { power_of_two(1 - top) };
        Self {
            bits: fraction as u32 + 1,
            smallest_normal,
            spacing: smallest_normal * power_of_two(-fraction),
            largest: power_of_two(top) * (2.0 - power_of_two(-fraction)),
            is_fixed: false,
            flushes: false,
            is_stochastic: false,
        }
    }

    /// The most negative word is left out, so that a sign can always be changed.
    pub const fn fixed(integer: u32, fraction: u32) -> Self {
        let (end, spacing) = (power_of_two(integer as i32 - 1), power_of_two(-(fraction as i32)));
        let (bits, largest) = (integer + fraction, end - spacing);
        Self { bits, smallest_normal: end, spacing, largest, is_fixed: true, ..Self::F16 }
    }

    /// `bits` bits with the range of `f64`.
    pub const fn with_bits(bits: u32) -> Self {
        assert!(4 <= bits && bits <= 52, "an emulated format has 4 to 52 bits");
        Self::float(11, bits - 1)
    }

    /// The smallest normal number or, in fixed point, the smallest of all.
    #[inline(always)]
    pub fn floor(&self) -> f64 {
        if self.is_fixed { self.spacing } else { self.smallest_normal.max(f64::MIN_POSITIVE) }
    }

    /// The distance from 1 to the next number.
    pub fn epsilon(&self) -> f64 {
        if self.is_fixed { self.spacing } else { power_of_two(1 - self.bits as i32) }
    }

    /// Rounds to nearest, ties to even. `nearest` is the exact result rounded to `f64`, and
    /// `excess` has the sign of the exact result less `nearest`.
    #[inline(always)]
    pub fn round(&self, nearest: f64, excess: impl FnOnce() -> f64) -> f64 {
        let (size, dropped) = (nearest.abs(), 53 - self.bits);
        let rounded = if size < self.smallest_normal {
            let units = size / self.spacing;
            let whole = units as i64;
            let rest = units - whole as f64;
            let up = rest > 0.5 || (rest == 0.5 && breaks_upwards(whole as u64, nearest, excess()));
            (whole + i64::from(up)) as f64 * self.spacing
        } else if dropped == 0 {
            size
        } else {
            let (pattern, half) = (size.to_bits(), 1u64 << (dropped - 1));
            let (whole, rest) = (pattern >> dropped, pattern & (2 * half - 1));
            let up =
                if rest == half { breaks_upwards(whole, nearest, excess()) } else { rest > half };
            // A carry out of the significand raises the exponent, as it should.
            f64::from_bits((whole + u64::from(up)) << dropped)
        };
        self.within_range(rounded, nearest)
    }

    /// The `size` with the sign of `exact`, unless it overflows or is flushed.
    #[inline(always)]
    pub(in crate::scalar) fn within_range(&self, size: f64, exact: f64) -> f64 {
        match size <= self.largest && !exact.is_nan() {
            true if self.flushes && size < self.floor() => 0f64.copysign(exact),
            true => size.copysign(exact),
            false => exact * f64::INFINITY,
        }
    }
}

/// Whether a value that looks halfway between `whole` and `whole + 1` goes away from zero.
#[inline(always)]
fn breaks_upwards(whole: u64, nearest: f64, excess: f64) -> bool {
    if excess == 0.0 { whole % 2 == 1 } else { (excess > 0.0) == (nearest > 0.0) }
}

/// A number with the sign of a b + c − t, exactly, where t is close to a b + c or is zero.
#[cold]
pub fn excess(a: f64, b: f64, c: f64, t: f64) -> f64 {
    // Scaling a b to about 1 keeps its rounding error from underflowing.
    let ((a, a_exponent), (b, b_exponent)) = (libm::frexp(a), libm::frexp(b));
    let scaled = |value| libm::scalbn(value, -(a_exponent + b_exponent));
    let (product, scaled_c) = (a * b, scaled(c));
    // Shewchuk's growing expansion: the parts do not overlap, so the largest has the sign of all.
    let mut parts = [a.fused_mul_add(b, -product), product, scaled_c, -scaled(t)];
    for newest in 2..4 {
        for i in 0..newest {
            (parts[newest], parts[i]) = DoubleDouble::from_sum(parts[newest], parts[i]).parts();
        }
    }
    let underflowed = if scaled_c == 0.0 { c } else { 0.0 };
    parts.into_iter().rfind(|&part| part != 0.0).unwrap_or(underflowed)
}
