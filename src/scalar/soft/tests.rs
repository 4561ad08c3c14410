//! Each format, operation by operation, against exact rationals.

use num_rational::BigRational as Exact;
use num_traits::{One, Signed, ToPrimitive, Zero};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::scalar::{InStage, Precision};

const OPERATIONS: [Operation; 5] =
    [Operation::Add, Operation::Multiply, Operation::Divide, Operation::Root, Operation::MulAdd];

fn power(exponent: i64) -> Exact {
    Exact::from_integer(2.into()).pow(exponent as i32)
}

/// A format, from its definition.
#[derive(Clone, Copy)]
enum Grid {
    Float { exponent: i64, fraction: i64, flushes: bool },
    Fixed { integer: i64, fraction: i64 },
}

impl Grid {
    fn name(self) -> String {
        match self {
            Self::Float { exponent, fraction, flushes } => {
                format!("e{exponent}m{fraction}{}", if flushes { "+ftz" } else { "" })
            }
            Self::Fixed { integer, fraction } => format!("q{integer}.{fraction}"),
        }
    }

    /// The exponents of the smallest step, of the smallest normal number, and of the first overflow.
    fn exponents(self) -> [i64; 3] {
        match self {
            Self::Float { exponent, fraction, .. } => {
                let end = 1 << (exponent - 1);
                [2 - end - fraction, 2 - end, end]
            }
            Self::Fixed { integer, fraction } => [-fraction, -fraction, integer - 1],
        }
    }

    /// The distance between the numbers around `size`.
    fn spacing(self, size: &Exact) -> Exact {
        let [least, ..] = self.exponents();
        let Self::Float { fraction, .. } = self else { return power(least) };
        let guess = size.numer().bits() as i64 - size.denom().bits() as i64;
        power((guess - i64::from(power(guess) > *size) - fraction).max(least))
    }

    /// To nearest, ties to even. `None` is an overflow.
    fn round(self, exact: &Exact) -> Option<Exact> {
        let ([_, normal, end], spacing) = (self.exponents(), self.spacing(&exact.abs()));
        let units = exact.abs() / &spacing;
        let up =
            units.fract() > power(-1) || (units.fract() == power(-1) && units.to_integer().bit(0));
        let size = (units.floor() + if up { Exact::one() } else { Exact::zero() }) * spacing;
        match self {
            Self::Float { flushes: true, .. } if size < power(normal) => Some(Exact::zero()),
            _ => (size < power(end)).then(|| size * exact.signum()),
        }
    }

    /// Anywhere in the range, and often with few bits set, so that results land on ties.
    fn draw(self, generator: &mut ChaCha8Rng, near: Option<i64>) -> (f64, i64) {
        let [least, _, end] = self.exponents();
        let exponent = match near {
            Some(other) => (other + generator.random_range(-3..3)).clamp(least, end - 1),
            None => generator.random_range(least..end),
        };
        let mut size = power(exponent);
        for _ in 0..[0, 2, 30][generator.random_range(0..3)] {
            size += power(exponent - generator.random_range(1..55)) / power(3);
        }
        let value = self.round(&size).unwrap_or(power(exponent)).to_f64().unwrap();
        (if generator.random() { value } else { -value }, exponent)
    }

    /// What `operation` gives before its last rounding. A root is one that rounds as the true root does.
    fn exact(self, operation: Operation, [a, b, c]: &[Exact; 3]) -> Option<Exact> {
        Some(match (operation, self) {
            (Operation::Add, _) => a + b,
            (Operation::Multiply, _) => a * b,
            (Operation::Divide, _) => a / b,
            (Operation::Root, _) => {
                let shift = 200 + a.denom().bits() as i64;
                let square = (a * power(2 * shift)).to_integer();
                let whole = square.sqrt();
                let rest = if &whole * &whole == square { Exact::zero() } else { power(-1) };
                (rest + whole) / power(shift)
            }
            (Operation::MulAdd, Self::Fixed { .. }) => self.round(&(a * b))? + c,
            (Operation::MulAdd, _) => a * b + c,
        })
    }

    /// Operands with a > 0 and b ≠ 0.
    fn cases(self, count: usize) -> impl Iterator<Item = ([f64; 3], [Exact; 3])> {
        let mut generator = ChaCha8Rng::seed_from_u64(0);
        let all = (0..count).map(move |case| {
            let (a, exponent) = self.draw(&mut generator, (case % 3 == 0).then_some(0));
            let [b, c] = [2, 4]
                .map(|one_in| self.draw(&mut generator, (case % one_in > 0).then_some(exponent)).0);
            ([a.abs(), b, c], [a.abs(), b, c].map(|value| Exact::from_float(value).unwrap()))
        });
        all.filter(|([a, b, _], _)| *a != 0.0 && *b != 0.0)
    }
}

fn enter(name: &str, seed: u64) -> FormatsGuard {
    FormatsGuard::enter(&Formats::new(name.parse::<Precision>().unwrap(), seed))
}

fn computed(operation: Operation, operands: [f64; 3]) -> Option<Exact> {
    Exact::from_float(operation.apply(operands.map(Soft::from_f64)).to_f64())
}

#[test]
fn every_format_rounds_the_exact_result_to_nearest() {
    let widths = [(2, 1), (4, 3), (5, 2), (8, 23), (3, 30), (6, 52), (10, 51), (11, 2), (11, 52)];
    let floats = widths.into_iter().flat_map(|(exponent, fraction)| {
        [false, true].map(|flushes| Grid::Float { exponent, fraction, flushes })
    });
    let fixed = [(16, 16), (1, 31), (32, 0), (2, 3), (8, 24)];
    for grid in floats.chain(fixed.map(|(integer, fraction)| Grid::Fixed { integer, fraction })) {
        let (_formats, mut overflows) = (enter(&grid.name(), 0), 0);
        for ((operands, exact), operation) in
            grid.cases(300).flat_map(|one| OPERATIONS.map(|op| (one.clone(), op)))
        {
            let expected = grid.exact(operation, &exact).and_then(|exact| grid.round(&exact));
            assert_eq!(
                computed(operation, operands),
                expected,
                "{}: {} of {operands:?}",
                grid.name(),
                operation as u8
            );
            overflows += usize::from(expected.is_none());
        }
        assert!(overflows > 0, "{}", grid.name());
    }
}

#[test]
fn stochastic_rounding_takes_a_neighbour_and_has_no_bias() {
    const DRAWS: usize = 2000;
    let float = |exponent, fraction| Grid::Float { exponent, fraction, flushes: false };
    for grid in [float(4, 3), float(8, 23), float(9, 52), Grid::Fixed { integer: 16, fraction: 16 }]
    {
        let (_formats, mut excess, mut variance) =
            (enter(&format!("{}+stochastic", grid.name()), 0), 0.0, 0.0);
        let is_single =
            |op: &Operation| *op != Operation::MulAdd || matches!(grid, Grid::Float { .. });
        for (operands, exact) in grid.cases(40) {
            for operation in OPERATIONS.into_iter().filter(is_single) {
                let exact = grid.exact(operation, &exact).unwrap();
                let spacing = grid.spacing(&exact.abs());
                let units = exact.abs() / &spacing;
                let [below, above] =
                    [units.floor(), units.ceil()].map(|whole| whole * &spacing * exact.signum());
                if grid.round(&above).is_none() {
                    continue;
                }
                let [below, above] = [below, above].map(|value| value.to_f64().unwrap());
                let results =
                    (0..DRAWS).map(|_| operation.apply(operands.map(Soft::from_f64)).to_f64());
                let ups = results
                    .inspect(|one| assert!([below, above].contains(one)))
                    .filter(|&one| one != below);
                let (ups, chance) = (ups.count() as f64, units.fract().to_f64().unwrap());
                let (off, spread) =
                    (ups - DRAWS as f64 * chance, DRAWS as f64 * chance * (1.0 - chance));
                // Bernstein's bound on a binomial count, at a chance of 10⁻⁷.
                assert!(
                    off.abs() <= 12.0 + 6.0 * spread.sqrt(),
                    "{}: {operands:?}, {ups}",
                    grid.name()
                );
                (excess, variance) = (excess + off, variance + spread);
            }
        }
        assert!(
            variance > 1e4 && excess.abs() < 4.0 * variance.sqrt(),
            "{}: {excess}",
            grid.name()
        );
    }
}

#[test]
fn a_stage_rounds_its_operands_and_then_its_result() {
    let (_formats, third) = (enter("f64+predict=f32+update=dd", 0), 1.0 / 3.0);
    let a = Soft::from_f64(third);
    let in_stage = |stage| {
        let _stage = InStage::<Soft>::enter(stage);
        (a * a).to_wide()
    };
    assert_eq!(in_stage(Stage::Predict), f64::from(third as f32 * third as f32).into());
    let (high, low) = in_stage(Stage::Update).parts();
    let exact = |value| Exact::from_float(value).unwrap();
    assert_eq!(exact(high) + exact(low), exact(third) * exact(third));
    assert_eq!((a * a).to_wide(), (third * third).into());
}

#[test]
fn nothing_hides_an_overflow_in_fixed_point() {
    let _formats = enter("q8.8", 0);
    let (hundred, beyond) = (Soft::from_f64(100.0), Soft::from_f64(200.0));
    for overflow in [hundred + hundred, beyond] {
        assert!((Soft::ONE / overflow).is_nan() && (Soft::ZERO * overflow).is_nan());
    }
}
