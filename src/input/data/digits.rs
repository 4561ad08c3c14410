//! A number as its decimal digits, so that the difference of two times is exact.

use std::fmt;

use super::number::to_ascii;
use super::options::Decimal;
use crate::scalar::DoubleDouble;

/// Digits beyond this many are dropped. It is more than double-double holds, and two numbers of
/// like size still fit an `i128` at a common exponent.
const MOST_DIGITS: usize = 36;

/// The powers of ten that are exact in `f64`.
const POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];

/// `significand` times ten to the `exponent`.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Digits {
    significand: i128,
    exponent: i32,
}

impl Digits {
    /// Reads up to 19 digits with at most a sign, a decimal mark and an exponent, as most times are
    /// written.
    #[inline]
    pub fn plain(cell: &[u8], decimal: Option<Decimal>) -> Option<Self> {
        let mut rest = cell.strip_prefix(b"-").unwrap_or(cell);
        let (is_negative, mut size) = (rest.len() < cell.len(), 0);
        let length = append(&mut size, &mut rest);
        let mut places = 0;
        if let ([b'.', tail @ ..], Some(Decimal::Point))
        | ([b',', tail @ ..], Some(Decimal::Comma)) = (rest, decimal)
        {
            rest = tail;
            places = Some(append(&mut size, &mut rest)).filter(|&count| count > 0)?;
        }
        let mut exponent = 0;
        if let [b'e' | b'E', sign @ (b'+' | b'-'), tail @ ..] = rest {
            let mut power = 0;
            rest = tail;
            (1..=2).contains(&append(&mut power, &mut rest)).then_some(())?;
            exponent = if *sign == b'-' { -(power as i32) } else { power as i32 };
        }
        let significand = if is_negative { -i128::from(size) } else { size.into() };
        (rest.is_empty() && (1..=19).contains(&(length + places)))
            .then(|| Self { significand, exponent: exponent - places as i32 })
    }

    /// The nearest `f64`, if one exact division gives it.
    #[inline]
    pub fn quotient(self) -> Option<f64> {
        let power = POWERS.get(usize::try_from(-self.exponent).ok()?)?;
        let is_exact = self.significand.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS;
        is_exact.then(|| self.significand as i64 as f64 / power)
    }

    /// The digits of a cell in any spelling. Its finite `value` gives their sign and their place.
    pub fn of_cell(cell: &[u8], value: f64) -> Self {
        let mut ascii = Vec::new();
        let is_spelt_out = !cell.is_ascii() && to_ascii(cell, &mut ascii).is_some();
        let text = if is_spelt_out { &ascii } else { cell };
        let digits = text.iter().take_while(|byte| !byte.is_ascii_alphabetic());
        let digits = digits.filter(|byte| byte.is_ascii_digit()).skip_while(|&&byte| byte == b'0');
        let size = digits.take(MOST_DIGITS).fold(0, |size, c| 10 * size + i128::from(c - b'0'));
        if size == 0 || value == 0.0 {
            return Self::default();
        }
        let exponent = (value.abs().log10() - (size as f64).log10()).round() as i32;
        Self { significand: if value < 0.0 { -size } else { size }, exponent }
    }

    /// The fewest digits that read back as `value`.
    pub fn shortest(value: f64) -> Option<Self> {
        value.is_finite().then(|| Self::of_cell(format!("{value:e}").as_bytes(), value))
    }

    /// The finite `value`, without the digits that the rounding of a short sum has made.
    pub fn near(value: f64) -> Self {
        let rounding = 2.0 * f64::EPSILON * value.abs();
        let is_near =
            |text: &String| text.parse().is_ok_and(|near: f64| (near - value).abs() <= rounding);
        let text = (14..=16).map(|places| format!("{value:.places$e}")).find(is_near);
        Self::of_cell(text.unwrap_or_default().as_bytes(), value)
    }

    /// The significand at an exponent that is no greater.
    fn at(self, exponent: i32) -> Option<i128> {
        match self.significand {
            0 => Some(0),
            _ => {
                self.significand.checked_mul(10_i128.checked_pow(self.exponent.abs_diff(exponent))?)
            }
        }
    }

    pub fn plus(self, other: Self) -> Option<Self> {
        let exponent = self.exponent.min(other.exponent);
        Some(Self { significand: self.at(exponent)?.checked_add(other.at(exponent)?)?, exponent })
    }

    /// `None` if one is so much the smaller that nothing cancels.
    #[inline]
    pub fn minus(self, other: Self) -> Option<Self> {
        if self.exponent == other.exponent {
            return Some(Self { significand: self.significand - other.significand, ..self });
        }
        let exponent = self.exponent.min(other.exponent);
        let (a, b) = (self.at(exponent)?, other.at(exponent)?);
        let is_alike = a.abs().min(b.abs()) >= a.abs().max(b.abs()) >> f64::MANTISSA_DIGITS;
        let significand =
            a.checked_sub(b).filter(|gap| is_alike && gap.unsigned_abs() < 1 << 126)?;
        Some(Self { significand, exponent })
    }

    pub fn times(self, count: usize) -> Option<Self> {
        Some(Self { significand: self.significand.checked_mul(count as i128)?, ..self })
    }

    /// This many seconds, to the nearest nanosecond.
    pub fn nanoseconds(self) -> Option<i128> {
        let Ok(places) = u32::try_from(-9 - self.exponent) else { return self.at(-9) };
        let Some(unit) = 10_i128.checked_pow(places) else { return Some(0) };
        Some(self.significand.checked_add(unit / 2)?.div_euclid(unit))
    }

    /// In double-double. Trailing zeros change no bit.
    pub fn value(self) -> DoubleDouble {
        let Self { mut significand, mut exponent } = self;
        let mut value = match i64::try_from(significand) {
            Ok(0) => return DoubleDouble::default(),
            // The same steps as below, several times faster.
            Ok(mut small) if small.unsigned_abs() < 1 << f64::MANTISSA_DIGITS => {
                while small % 10 == 0 {
                    (small, exponent) = (small / 10, exponent + 1);
                }
                DoubleDouble::from(small as f64)
            }
            _ => {
                while significand % 10 == 0 {
                    (significand, exponent) = (significand / 10, exponent + 1);
                }
                let high = significand as f64;
                DoubleDouble::from_sum(high, (significand - high as i128) as f64)
            }
        };
        while exponent != 0 {
            let step = exponent.clamp(-22, 22);
            let power = DoubleDouble::from(POWERS[step.unsigned_abs() as usize]);
            value = if step > 0 { value * power } else { value / power };
            exponent -= step;
        }
        value
    }
}

/// Moves the digits that `text` starts with to the end of `value`, which wraps, and counts them.
#[inline]
fn append(value: &mut u64, text: &mut &[u8]) -> usize {
    let length = text.len();
    // Eight at once, by joining neighbours into pairs, fours and then one number.
    while let Some((eight, rest)) = text.split_first_chunk() {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        let digits = u64::from_le_bytes(*eight) ^ (ONES * u64::from(b'0'));
        if (digits | digits.wrapping_add(ONES * 6)) & (ONES * 0xF0) != 0 {
            break;
        }
        let pairs = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
        let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
        let all = (fours & 0xFFFF) * 10_000 + (fours >> 32);
        (*value, *text) = (value.wrapping_mul(100_000_000).wrapping_add(all), rest);
    }
    while let [digit @ b'0'..=b'9', rest @ ..] = *text {
        (*value, *text) = (value.wrapping_mul(10).wrapping_add((digit - b'0').into()), rest);
    }
    length - text.len()
}

/// Without an exponent or trailing zeros.
impl fmt::Display for Digits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, size) = (if self.significand < 0 { "-" } else { "" }, self.significand);
        let places = self.exponent.min(0).unsigned_abs() as usize;
        let zeros = "0".repeat(if size == 0 { 0 } else { self.exponent.max(0) as usize });
        let text = format!("{:01$}{zeros}", size.unsigned_abs(), places + 1);
        let (whole, fraction) = text.split_at(text.len() - places);
        match fraction.trim_end_matches('0') {
            "" => write!(f, "{sign}{whole}"),
            fraction => write!(f, "{sign}{whole}.{fraction}"),
        }
    }
}
