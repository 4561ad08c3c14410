//! The algorithms of double-double arithmetic, on single numbers and on packs alike.

use super::Number;

/// The unevaluated sum `high + low`, where `high` is that sum rounded.
#[derive(Clone, Copy)]
pub struct Pair<X> {
    pub high: X,
    pub low: X,
}

impl<X: Number> Pair<X> {
    /// The exact sum (Knuth's two-sum).
    #[inline(always)]
    pub fn sum(a: X, b: X) -> Self {
        let high = a + b;
        let b_share = high - a;
        Self { high, low: (a - (high - b_share)) + (b - b_share) }
    }

    /// The exact sum, given |a| ≥ |b| (Dekker's fast two-sum).
    #[inline(always)]
    fn ordered_sum(a: X, b: X) -> Self {
        let high = a + b;
        Self { high, low: b - (high - a) }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        let (highs, lows) = (Self::sum(self.high, other.high), Self::sum(self.low, other.low));
        let sum = Self::ordered_sum(highs.high, highs.low + lows.high);
        Self::ordered_sum(sum.high, sum.low + lows.low)
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        self.plus(Self { high: -other.high, low: -other.low })
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.fused_mul_add(other.high, -high);
        Self::ordered_sum(high, error + self.low.fused_mul_add(other.high, self.high * other.low))
    }

    /// One step of long division. Both remainders are formed so that x / x is exactly 1.
    #[inline(always)]
    pub fn over(self, other: Self) -> Self {
        let first = self.high / other.high;
        let high_remainder = (-first).fused_mul_add(other.high, self.high);
        let low_remainder = (-first).fused_mul_add(other.low, self.low);
        Self::ordered_sum(first, (high_remainder + low_remainder) / other.high)
    }

    /// One Newton step from the root of `high`.
    #[inline(always)]
    pub fn root(self) -> Self {
        let root = self.high.sqrt();
        let remainder = (-root).fused_mul_add(root, self.high) + self.low;
        Self::ordered_sum(root, root.if_positive(remainder / (root + root), X::ZERO))
    }
}
