//! Correct rounding of an exact result to a narrow format, by way of `f64`.
//!
//! Rounding the nearest `f64` again is wrong only where that lies halfway between two numbers of
//! the format. There, the side on which the exact result lies decides.

use crate::scalar::{DoubleDouble, Number};

/// A binary floating-point format with gradual underflow, no wider than `f64`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    /// The bits of the significand, the hidden one included: at most 52.
    pub bits: u32,
    /// The subnormals start below this. It is 0 where those of `f64` start at the same place.
    smallest_normal: f64,
    pub largest: f64,
}

impl Layout {
    pub const F16: Self = Self { bits: 11, smallest_normal: 1.0 / 16384.0, largest: 65504.0 };
    pub const BF16: Self = Self {
        bits: 8,
        smallest_normal: f32::MIN_POSITIVE as f64,
        largest: f32::from_bits(0x7f7f_0000) as f64,
    };

    /// A format that holds no number, so that arithmetic in it cannot pass for a result.
    #[cfg(feature = "std")]
    pub const UNSET: Self = Self { bits: 11, smallest_normal: 0.0, largest: -1.0 };

    /// `bits` bits with the range of `f64`.
    pub const fn with_bits(bits: u32) -> Self {
        assert!(4 <= bits && bits <= 52, "an emulated format has 4 to 52 bits");
        let dropped = 53 - bits;
        let largest = f64::from_bits(f64::MAX.to_bits() >> dropped << dropped);
        Self { bits, smallest_normal: 0.0, largest }
    }

    /// Rounds to nearest, ties to even. `nearest` is the exact result rounded to `f64`, and
    /// `excess` has the sign of the exact result less `nearest`.
    #[inline(always)]
    pub fn round(self, nearest: f64, excess: impl FnOnce() -> f64) -> f64 {
        let size = nearest.abs();
        if size < self.smallest_normal {
            // Subnormals are whole multiples of the spacing of the smallest normals.
            let spacing = self.smallest_normal / (1u64 << (self.bits - 1)) as f64;
            let (whole, rest) = ((size / spacing) as u64, size / spacing % 1.0);
            let up = rest > 0.5 || (rest == 0.5 && breaks_upwards(whole, nearest, excess()));
            return ((whole + u64::from(up)) as f64 * spacing).copysign(nearest);
        }
        let dropped = 53 - self.bits;
        let (pattern, half) = (size.to_bits(), 1u64 << (dropped - 1));
        let (whole, rest) = (pattern >> dropped, pattern & (2 * half - 1));
        let up = if rest == half { breaks_upwards(whole, nearest, excess()) } else { rest > half };
        // A carry out of the significand raises the exponent, as it should.
        match f64::from_bits((whole + u64::from(up)) << dropped) {
            rounded if rounded <= self.largest && !size.is_nan() => rounded.copysign(nearest),
            _ => nearest * f64::INFINITY,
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
