//! Exact decimals, which unlike fractions need no greatest common divisor.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

/// `digits` × 10^−`places`.
#[derive(Clone, Default)]
pub struct Decimal {
    digits: BigInt,
    pub places: u32,
}

pub fn power_of_ten(exponent: u32) -> BigInt {
    10u128.checked_pow(exponent).map_or_else(|| BigInt::from(10).pow(exponent), BigInt::from)
}

/// The nearest `f64` to a / b, for a positive b.
pub fn quotient(a: BigInt, b: BigInt) -> f64 {
    BigRational::new_raw(a, b).to_f64().unwrap()
}

impl Decimal {
    /// The number that `value` is spelled as: one tenth for 0.1.
    pub fn of(value: f64) -> Self {
        if value == 0.0 {
            return Self::default();
        }
        let text = value.to_string();
        let places = text.split_once('.').map_or(0, |(_, fraction)| fraction.len() as u32);
        Self { digits: text.replace('.', "").parse::<i128>().unwrap().into(), places }
    }

    /// Its product with 10^`places`, which must be whole.
    pub fn shifted(&self, places: u32) -> BigInt {
        &self.digits * power_of_ten(places - self.places)
    }

    pub fn rounded(&self) -> f64 {
        quotient(self.digits.clone(), power_of_ten(self.places))
    }

    pub fn plus(mut self, other: Self) -> Self {
        if self.places < other.places {
            return other.plus(self);
        }
        let is_aligned = self.places == other.places;
        self.digits += if is_aligned { other.digits } else { other.shifted(self.places) };
        self
    }

    pub fn dot<'a>(a: &[Self], b: impl Iterator<Item = &'a Self>) -> Self {
        let terms = a.iter().zip(b).filter(|(a, b)| !a.digits.is_zero() && !b.digits.is_zero());
        let product = |(a, b): (&Self, &Self)| Self {
            digits: &a.digits * &b.digits,
            places: a.places + b.places,
        };
        terms.map(product).reduce(Self::plus).unwrap_or_default()
    }
}
