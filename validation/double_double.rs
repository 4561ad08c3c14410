//! Double-double arithmetic against exact rationals.

use kalmanac::scalar::{DoubleDouble, Number, Real};
use num_rational::BigRational;
use num_traits::Signed;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn rational(value: f64) -> BigRational {
    BigRational::from_float(value).expect("a finite value")
}

fn exact(value: DoubleDouble) -> BigRational {
    let (high, low) = value.parts();
    rational(high) + rational(low)
}

/// Asserts that `found` is normalised and within `units` · 2⁻¹⁰⁶ of `expected`, relatively.
#[track_caller]
fn assert_within(found: DoubleDouble, expected: BigRational, units: f64) {
    let (high, low) = found.parts();
    assert_eq!(high + low, high, "{found:?} is not normalised");
    let tolerance = expected.abs() * rational(units * 2.0_f64.powi(-106));
    assert!((exact(found) - expected).abs() <= tolerance, "{found:?} is inaccurate");
}

/// Pairs that are far apart, of one size, and so close that their difference cancels.
fn pairs() -> Vec<(DoubleDouble, DoubleDouble)> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut near = |high: f64| {
        let low = high * rng.random_range(-1.0..1.0) * 2.0_f64.powi(-rng.random_range(52..56));
        DoubleDouble::from_sum(high, low)
    };
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let pair = |case: usize| {
        let a = rng.random_range(-2.0..2.0) * 2.0_f64.powi(rng.random_range(-100..100));
        let b = a * match case % 3 {
            0 => rng.random_range(-2.0..2.0) * 2.0_f64.powi(rng.random_range(-120..120)),
            1 => rng.random_range(-2.0..2.0),
            _ => 1.0 + f64::from(rng.random_range(-2..=2)) * f64::EPSILON,
        };
        (near(a), near(b))
    };
    (0..900).map(pair).collect()
}

#[test]
fn sums_and_products_of_f64s_are_exact() {
    for (a, b) in pairs() {
        let (a, b) = (a.to_f64(), b.to_f64());
        assert_within(DoubleDouble::from_sum(a, b), rational(a) + rational(b), 0.0);
        assert_within(a.to_wide() * b.to_wide(), rational(a) * rational(b), 0.0);
    }
}

#[test]
fn sums_keep_their_relative_accuracy_when_they_cancel() {
    for (a, b) in pairs() {
        assert_within(a + b, exact(a) + exact(b), 4.0);
        assert_within(a - b, exact(a) - exact(b), 4.0);
    }
}

#[test]
fn products_and_quotients() {
    for (a, b) in pairs() {
        assert_within(a * b, exact(a) * exact(b), 6.0);
        assert_within(a / b, exact(a) / exact(b), 12.0);
        let same = a;
        assert_eq!(a / same, DoubleDouble::ONE);
    }
}

#[test]
fn square_roots() {
    for (a, _) in pairs() {
        let (square, root) = (a.abs(), a.abs().sqrt());
        // Squaring doubles the relative error.
        assert_within(square, exact(root) * exact(root), 2.0 * 4.0);
        assert!(root > DoubleDouble::ZERO);
    }
    assert_eq!(DoubleDouble::ZERO.sqrt(), DoubleDouble::ZERO);
    assert_eq!(f64::INFINITY.to_wide().sqrt().to_f64(), f64::INFINITY);
    assert!((-DoubleDouble::ONE).sqrt().is_nan());
}

#[test]
fn order_is_that_of_the_exact_values() {
    for (a, b) in pairs() {
        assert_eq!(a.partial_cmp(&b), exact(a).partial_cmp(&exact(b)));
        assert_eq!((a - b).if_positive(a, b), if exact(a) > exact(b) { a } else { b });
    }
}

#[test]
fn overflow_and_division_by_zero_are_not_finite() {
    let most = f64::MAX.to_wide();
    for result in [most + most, most * most, most / 0.5.to_wide(), most / DoubleDouble::ZERO] {
        assert!(!result.is_finite(), "{result:?}");
    }
}
