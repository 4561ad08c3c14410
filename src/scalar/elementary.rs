//! The elementary functions that model expressions may call.
//!
//! The double-double versions reduce the argument, then sum a Taylor series or take one Newton
//! step from the `f64` result. They are good to about 10⁻³⁰, times the condition number for `pow`.

use core::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

use super::{DoubleDouble, Number, Real};

#[cfg(test)]
mod tests;

/// A number type with the usual functions. Outside its domain each gives what `f64` gives.
pub(crate) trait Elementary: Real {
    fn pi() -> Self;
    fn exp(self) -> Self;
    fn exp_m1(self) -> Self;
    fn ln(self) -> Self;
    fn ln_1p(self) -> Self;
    fn log2(self) -> Self;
    fn log10(self) -> Self;
    fn pow(self, exponent: Self) -> Self;
    fn sin(self) -> Self;
    fn cos(self) -> Self;
    fn tan(self) -> Self;
    fn asin(self) -> Self;
    fn acos(self) -> Self;
    fn atan(self) -> Self;
    /// The angle of the point (x, self).
    fn atan2(self, x: Self) -> Self;
    fn sinh(self) -> Self;
    fn cosh(self) -> Self;
    fn tanh(self) -> Self;
    fn hypot(self, other: Self) -> Self;
    fn floor(self) -> Self;
    fn ceil(self) -> Self;
    /// Halves round away from zero.
    fn round(self) -> Self;
    /// The remainder that has the sign of the divisor.
    fn modulo(self, divisor: Self) -> Self;
}

macro_rules! from_std {
    ($($function:ident($($argument:ident)?))*) => {$(
        fn $function(self $(, $argument: Self)?) -> Self {
            f64::$function(self $(, $argument)?)
        }
    )*};
}

impl Elementary for f64 {
    from_std!(exp() ln() log2() log10() sin() cos() tan() asin() acos() atan() atan2(x));
    from_std!(exp_m1() ln_1p() sinh() cosh() tanh() hypot(other) floor() ceil() round());

    fn pi() -> Self {
        core::f64::consts::PI
    }

    fn pow(self, exponent: Self) -> Self {
        if exponent == 2.0 { self * self } else { self.powf(exponent) }
    }

    fn modulo(self, divisor: Self) -> Self {
        with_sign_of(divisor, self % divisor)
    }
}

fn with_sign_of<T: Real>(divisor: T, remainder: T) -> T {
    let is_opposite = remainder != T::ZERO && (remainder < T::ZERO) != (divisor < T::ZERO);
    if is_opposite { remainder + divisor } else { remainder }
}

// Three terms each, so that subtracting a large multiple still leaves 32 digits.
const LN_2_TERMS: [f64; 3] = [LN_2, 2.3190468138462996e-17, 5.707708438416212e-34];
const HALF_PI_TERMS: [f64; 3] = [FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33];

fn wide(value: f64) -> DoubleDouble {
    value.into()
}

fn ln_2() -> DoubleDouble {
    DoubleDouble::from_sum(LN_2_TERMS[0], LN_2_TERMS[1])
}

/// x·2ⁿ.
fn scaled(x: DoubleDouble, n: i32) -> DoubleDouble {
    let (high, low) = x.parts();
    let high = libm::scalbn(high, n);
    if high.is_finite() { DoubleDouble::from_sum(high, libm::scalbn(low, n)) } else { wide(high) }
}

/// The nearest whole n, and r, such that x = n·period + r.
fn reduced(x: DoubleDouble, period: [f64; 3]) -> (f64, DoubleDouble) {
    let n = (x.to_f64() / period[0]).round();
    (n, period.iter().fold(x, |rest, &term| rest - wide(n) * wide(term)))
}

/// eˣ − 1, without cancellation near 0.
fn exp_m1(x: DoubleDouble) -> DoubleDouble {
    const HALVINGS: i32 = 4;
    if x.to_f64().abs() > 0.5 {
        return x.exp() - wide(1.0);
    }
    let r = scaled(x, -HALVINGS);
    let series = (2..=15).rev().fold(wide(1.0), |tail, n| wide(1.0) + r / wide(n.into()) * tail);
    // e²ʳ − 1 = (eʳ − 1)(eʳ + 1)
    (0..HALVINGS).fold(r * series, |e, _| e * (e + wide(2.0)))
}

/// n and ln m, where x = 2ⁿm is positive and finite, and m is within √2 of 1.
fn split_ln(x: DoubleDouble) -> (DoubleDouble, DoubleDouble) {
    let (fraction, exponent) = libm::frexp(x.to_f64());
    let n = exponent - i32::from(fraction < FRAC_1_SQRT_2);
    (wide(n.into()), ln_1p(scaled(x, -n) - wide(1.0)))
}

/// ln(1 + x) for |x| ≤ ½.
fn ln_1p(x: DoubleDouble) -> DoubleDouble {
    let guess = wide(x.to_f64().ln_1p());
    let e = exp_m1(guess);
    guess + (x - e) / (e + wide(1.0))
}

fn is_positive_and_finite(x: DoubleDouble) -> bool {
    x.to_f64() > 0.0 && x.is_finite()
}

fn sin_cos(x: DoubleDouble) -> (DoubleDouble, DoubleDouble) {
    let (high, low) = x.parts();
    if !high.is_finite() || high.abs() > 1e15 {
        // The count of quarter turns no longer fits an f64, so only f64's accuracy is kept.
        let ((s, c), (s_low, c_low)) = (high.sin_cos(), low.sin_cos());
        return (wide(s * c_low + c * s_low), wide(c * c_low - s * s_low));
    }
    let (quarter_turns, r) = reduced(x, HALF_PI_TERMS);
    let square = r * r;
    let series = (1..=15)
        .rev()
        .fold(wide(1.0), |tail, n| wide(1.0) - square / wide((2 * n * (2 * n + 1)).into()) * tail);
    let sin = r * series;
    let cos = cos_from_sin(sin);
    match (quarter_turns as i64).rem_euclid(4) {
        0 => (sin, cos),
        1 => (cos, -sin),
        2 => (-sin, -cos),
        _ => (-cos, sin),
    }
}

fn cos_from_sin(sin: DoubleDouble) -> DoubleDouble {
    ((wide(1.0) - sin) * (wide(1.0) + sin)).sqrt()
}

fn power_by_squaring(mut base: DoubleDouble, mut exponent: u32) -> DoubleDouble {
    let mut product = wide(1.0);
    while exponent > 0 {
        if exponent % 2 == 1 {
            product *= base;
        }
        base *= base;
        exponent /= 2;
    }
    product
}

impl Elementary for DoubleDouble {
    fn pi() -> Self {
        Self::from_sum(2.0 * HALF_PI_TERMS[0], 2.0 * HALF_PI_TERMS[1])
    }

    fn exp(self) -> Self {
        if self.is_nan() || self.to_f64().abs() > 750.0 {
            return wide(self.to_f64().exp());
        }
        let (n, r) = reduced(self, LN_2_TERMS);
        scaled(exp_m1(r) + Self::ONE, n as i32)
    }

    fn ln(self) -> Self {
        if !is_positive_and_finite(self) {
            return wide(self.to_f64().ln());
        }
        let (n, rest) = split_ln(self);
        n * ln_2() + rest
    }

    fn exp_m1(self) -> Self {
        exp_m1(self)
    }

    fn ln_1p(self) -> Self {
        if self.to_f64().abs() <= 0.5 { ln_1p(self) } else { (self + Self::ONE).ln() }
    }

    fn log2(self) -> Self {
        if !is_positive_and_finite(self) {
            return wide(self.to_f64().log2());
        }
        let (n, rest) = split_ln(self);
        n + rest / ln_2()
    }

    fn log10(self) -> Self {
        if !is_positive_and_finite(self) {
            return wide(self.to_f64().log10());
        }
        // Exact at the powers of ten, so that floor(log10(1000)) is 3.
        let log = self.ln() / wide(10.0).ln();
        if wide(10.0).pow(log.round()) == self { log.round() } else { log }
    }

    fn pow(self, exponent: Self) -> Self {
        let is_whole = exponent.floor() == exponent;
        let n = exponent.to_f64();
        let power = if is_whole && n.abs() <= 1024.0 {
            let power = power_by_squaring(self, n.abs() as u32);
            if n < 0.0 { Self::ONE / power } else { power }
        } else if is_whole && self < Self::ZERO {
            let size = (exponent * (-self).ln()).exp();
            if exponent.modulo(wide(2.0)) == Self::ZERO { size } else { -size }
        } else {
            (exponent * self.ln()).exp()
        };
        if power.is_finite() { power } else { wide(self.to_f64().powf(n)) }
    }

    fn sin(self) -> Self {
        sin_cos(self).0
    }

    fn cos(self) -> Self {
        sin_cos(self).1
    }

    fn tan(self) -> Self {
        let (sin, cos) = sin_cos(self);
        sin / cos
    }

    fn asin(self) -> Self {
        self.atan2(cos_from_sin(self))
    }

    fn acos(self) -> Self {
        cos_from_sin(self).atan2(self)
    }

    fn atan(self) -> Self {
        self.atan2(Self::ONE)
    }

    fn atan2(self, x: Self) -> Self {
        // Turning the point back by the guess leaves an angle that equals its own tangent.
        let guess = wide(self.to_f64().atan2(x.to_f64()));
        let (sin, cos) = sin_cos(guess);
        let rest = (self * cos - x * sin) / (x * cos + self * sin);
        if rest.is_finite() { guess + rest } else { guess }
    }

    fn sinh(self) -> Self {
        let size = if self.to_f64().abs() > 40.0 {
            self.cosh()
        } else {
            let e = exp_m1(self.abs());
            scaled(e + e / (e + Self::ONE), -1)
        };
        if self < Self::ZERO { -size } else { size }
    }

    fn cosh(self) -> Self {
        // Squaring e^(|x|/2) halves the result before it can overflow.
        let root = scaled(self.abs(), -1).exp();
        let half = scaled(root, -1) * root;
        if half.is_finite() { half + wide(0.25) / half } else { wide(self.to_f64().cosh()) }
    }

    fn tanh(self) -> Self {
        if self.to_f64().abs() > 40.0 {
            return wide(self.to_f64().signum());
        }
        let e = exp_m1(scaled(self, 1));
        e / (e + wide(2.0))
    }

    fn hypot(self, other: Self) -> Self {
        if !self.is_finite() || !other.is_finite() {
            return wide(self.to_f64().hypot(other.to_f64()));
        }
        let (_, n) = libm::frexp(self.to_f64().abs().max(other.to_f64().abs()));
        let (a, b) = (scaled(self, -n), scaled(other, -n));
        scaled((a * a + b * b).sqrt(), n)
    }

    fn floor(self) -> Self {
        let (high, low) = self.parts();
        if high.fract() == 0.0 { Self::from_sum(high, low.floor()) } else { wide(high.floor()) }
    }

    fn ceil(self) -> Self {
        -(-self).floor()
    }

    fn round(self) -> Self {
        let below = self.abs().floor();
        let size = if self.abs() - below >= wide(0.5) { below + Self::ONE } else { below };
        if self < Self::ZERO { -size } else { size }
    }

    fn modulo(self, divisor: Self) -> Self {
        with_sign_of(divisor, self - (self / divisor).floor() * divisor)
    }
}
