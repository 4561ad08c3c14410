//! Emulated formats, operation by operation, against hardware, the `half` crate and exact rationals.

use half::{bf16, f16};
use kalmanac::scalar::{Bf16, Bits, F16, Real};
use kalmanac::{Estimator, Precision};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::fixtures::{Shape, Source, recursive_forms};

/// a + b, a − b, a b, a / b, √a and a b + c.
fn operations<T: Real>([a, b, c]: [f64; 3]) -> [f64; 6] {
    let [a, b, c] = [a, b, c].map(T::from_f64);
    [a + b, a - b, a * b, a / b, a.sqrt(), a.fused_mul_add(b, c)].map(T::to_f64)
}

#[track_caller]
fn assert_same(found: &[f64], expected: &[f64], operands: &[f64]) {
    let same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan());
    assert!(found.iter().zip(expected).all(same), "{operands:?}: {found:?}, not {expected:?}");
}

#[test]
fn p24_is_f32() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for _ in 0..200_000 {
        // Exponents this small keep f32 clear of the ends of its range.
        let operands =
            [(); 3].map(|()| rng.random_range(-1.0..1.0) * 2f64.powi(rng.random_range(-14..14)));
        assert_same(&operations::<Bits<24>>(operands), &operations::<f32>(operands), &operands);
    }
}

#[test]
fn the_16_bit_formats_are_those_of_the_half_crate() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    macro_rules! hold {
        ($ours:ty, $theirs:ty) => {
            // Every bit pattern: zeros, subnormals, infinities and NaNs too.
            for pattern in (0..=u16::MAX).cycle().take(4 << 16) {
                let (a, b) = (<$theirs>::from_bits(pattern), <$theirs>::from_bits(rng.random()));
                let root = <$theirs>::from_f32(a.to_f32().sqrt());
                let expected = [a + b, a - b, a * b, a / b, root].map(<$theirs>::to_f64);
                let operands = [a.to_f64(), b.to_f64(), 0.0];
                assert_same(&operations::<$ours>(operands), &expected, &operands);
                let single = f32::from_bits(rng.random());
                let rounded = [<$ours>::from_f64(single.into()).to_f64()];
                assert_same(&rounded, &[<$theirs>::from_f32(single).to_f64()], &[single.into()]);
            }
        };
    }
    hold!(F16, f16);
    hold!(Bf16, bf16);
}

fn power(exponent: i64) -> BigRational {
    BigRational::from_integer(2.into()).pow(exponent as i32)
}

/// The definition of rounding to nearest, ties to even.
fn rounded(exact: &BigRational, format: Precision) -> f64 {
    if exact.is_zero() {
        return 0.0;
    }
    let size = exact.abs();
    let guess = size.numer().bits() as i64 - size.denom().bits() as i64;
    let exponent = if power(guess) > size { guess - 1 } else { guess };
    let exponent = exponent.max(format.smallest_normal().log2() as i64);
    let spacing = power(exponent + 1 - i64::from(format.bits()));
    let units = size / &spacing;
    let whole = units.to_integer().to_u64().unwrap();
    let up = units.fract() > power(-1) || (units.fract() == power(-1) && whole % 2 == 1);
    let result =
        (spacing * BigRational::from_integer((whole + u64::from(up)).into())).to_f64().unwrap();
    let sign = if exact.is_negative() { -1.0 } else { 1.0 };
    sign * if result > format.largest() { f64::INFINITY } else { result }
}

/// A rational that rounds as √a does: the root to 200 bits, and half a unit more if it goes on.
fn root(a: &BigRational) -> BigRational {
    let shift = 200 + a.denom().bits() as i64;
    let square = (a * power(2 * shift)).to_integer();
    let whole = square.sqrt();
    let rest = if &whole * &whole == square { BigRational::zero() } else { power(-1) };
    (rest + whole) / power(shift)
}

/// Returns the number of results that rounding the `f64` result again would have got wrong.
fn hold_to_rationals<T: Real>(format: Precision) -> usize {
    let (mut rng, mut double_roundings) = (ChaCha8Rng::seed_from_u64(0), 0);
    let (bits, lowest) = (format.bits() as i32, format.smallest_normal().log2() as i32);
    for case in 0..600 {
        // Significands with few bits set land on and beside ties all the time.
        let mut operand = |exponent: i32| {
            let sparse: f64 = (0..3).map(|_| 0.5f64.powi(rng.random_range(1..bits)) / 2.0).sum();
            let significand = 1.0 + if case % 4 == 0 { rng.random() } else { sparse };
            let sign = if rng.random() { 1.0 } else { -1.0 };
            format.round(sign * libm::ldexp(significand, exponent - rng.random_range(0..bits / 2)))
        };
        // Near 1; with a product at the foot of the range; with a tiny addend; near overflow.
        let exponents = match case % 20 {
            1 => [lowest / 2, lowest / 2 + 2, lowest],
            2 => [0, 0, lowest],
            3 => [-lowest + 1, 2, -lowest],
            _ => [0, -(case % (bits / 2 + 1)), -(case % (2 * bits)).min(-lowest - 1)],
        };
        let [a, b, c] = exponents.map(&mut operand);
        let operands = [a.abs(), b, c];
        let [Some(a), Some(b), Some(c)] = operands.map(BigRational::from_float) else { continue };
        if b.is_zero() {
            continue;
        }
        let exact = [&a + &b, &a - &b, &a * &b, &a / &b, root(&a), &a * &b + &c];
        let expected = exact.map(|exact| rounded(&exact, format));
        assert_eq!(operations::<T>(operands), expected, "{format}: {operands:?}");
        let twice = operations::<f64>(operands).map(|result| format.round(result));
        double_roundings += usize::from(twice != expected);
    }
    double_roundings
}

#[test]
fn every_operation_is_the_exact_result_rounded_once() {
    hold_to_rationals::<F16>(Precision::F16);
    hold_to_rationals::<Bf16>(Precision::Bf16);
    macro_rules! widths {
        ($($bits:literal)*) => {
            [$(hold_to_rationals::<Bits<$bits>>(Precision::with_bits($bits).unwrap())),*]
        };
    }
    let double_roundings = widths!(4 12 25 27 33 40 51 52);
    assert!(double_roundings[4..].iter().all(|&count| count > 0), "{double_roundings:?}");
}

#[test]
fn a_filter_in_p24_has_the_bits_of_f32() {
    let shape = Shape { states: 5, outputs: 3, noises: 2, steps: 20 };
    let runner = Source::new(0).problem(shape).runner();
    for form in recursive_forms() {
        let formats = [Precision::F32, "p24".parse().unwrap(), Precision::Bf16];
        let mut estimators =
            formats.map(|format| Estimator::new(&runner.model, form, format).unwrap());
        for row in &runner.rows {
            // A step in another format comes between, on the same thread.
            let [single, emulated, other] = &mut estimators;
            assert_eq!(single.step(row), emulated.step(row), "{form}");
            let _ = other.step(row);
            assert_eq!(
                (single.mean().clone(), single.covariance()),
                (emulated.mean().clone(), emulated.covariance())
            );
        }
    }
}

#[test]
fn only_the_documented_names_are_precisions() {
    let plain =
        ["f16", "bf16", "p4", "p52", "f32", "f64", "dd", "e4m3", "e11m52", "q16.16", "q1.31"];
    let mixed = ["f32+model=f64+update=dd", "f16+mean=q8.24+stochastic+ftz+compensated"];
    for name in plain.into_iter().chain(mixed) {
        assert_eq!(name.parse::<Precision>().unwrap().to_string(), name);
    }
    assert_eq!(
        " F32 + ftz + Mean = f64".parse::<Precision>().unwrap().to_string(),
        "f32+mean=f64+ftz"
    );
    let widths =
        ["p3", "p53", "p", "f8", "p-4", "e1m3", "e12m3", "e5m0", "e5m53", "q0.8", "q16.17", "q1.0"];
    let mixtures =
        ["f32+", "f32+mean", "f32+gain=f64", "f32+ftz=f64", "f32+ftz+ftz", "dd+ftz", "q8.8+ftz"];
    for name in widths.into_iter().chain(mixtures).chain(["q4294967295.2", "q+8.8"]) {
        assert!(name.parse::<Precision>().unwrap_err().to_string().contains(name));
    }
}
