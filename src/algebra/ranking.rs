//! The digits that expressions keep which are equal on paper, as their matrices grow ill-conditioned.

use nalgebra::{DMatrix, DVector};
use num_traits::Signed;
use rand::RngExt;
use rayon::prelude::*;
use serde::Serialize;

use super::draw::{Draws, Style};
use super::rational::{Matrix, Rational, exact, rounded, to_f64};
use super::search::BUDGET;
use super::sizes::ROOMY;
use super::unrolled::{Shape, Unrolled};
use crate::input::algebra::{Chain, Kind, Relation};
use crate::scalar::{DoubleDouble as Wide, Precision, Real};
use crate::study::pairs::as_map;
use crate::tape::{Format, Machine};

/// A figure is the median of this many instances.
const INSTANCES: u64 = 7;

/// The most condition numbers, and the largest, as a power of ten. Instances are built in `f64`.
const POINTS: u32 = 8;
const MOST_DECADES: u32 = 14;

/// The equal expressions of one chain, in one precision.
#[derive(Clone, Debug, Serialize)]
pub struct Ranking {
    pub precision: Precision,
    #[serde(serialize_with = "as_map")]
    pub sizes: Vec<(String, usize)>,
    /// The names that have the condition numbers, or for scalars and vectors that range of sizes.
    pub conditioned: Vec<String>,
    pub conditions: Vec<f64>,
    /// The best first, by their mean digits.
    pub expressions: Vec<Ranked>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Ranked {
    pub expression: String,
    /// In the chain, from 1.
    pub place: usize,
    /// At each condition number.
    pub digits: Vec<f64>,
}

/// Only the kinds of the highest tier are ill-conditioned, so that there is one cause for a loss.
fn tier(kind: Kind) -> u8 {
    match kind {
        Kind::Orthogonal => 0,
        Kind::Vector | Kind::Scalar | Kind::Positive => 1,
        Kind::Matrix => 2,
        _ => 3,
    }
}

/// One ranking for each precision and each run of `==` in the chain, unless its value is 0.
pub fn rank(chain: &Chain, precisions: &[Precision], seed: u64) -> Vec<Ranking> {
    let Some(unrolled) = (!precisions.is_empty()).then(|| at_valid_sizes(chain, seed)).flatten()
    else {
        return Vec::new();
    };
    let sides = Vec::from_iter(0..chain.sides.len());
    let runs = sides.chunk_by(|&a, _| chain.relations[a] == Relation::Equal);
    let runs: Vec<_> = runs.filter(|run| run.len() > 1).collect();
    let top = chain.declared().map(|(_, kind)| tier(kind)).max().unwrap_or(0).max(1);
    let conditioned = chain.declared().filter(|(_, kind)| tier(*kind) == top);
    let conditioned: Vec<_> = conditioned.map(|(formula, _)| formula.name.clone()).collect();
    let mut rankings = Vec::new();
    for &precision in precisions.iter().filter(|_| !runs.is_empty()) {
        let decades = (-precision.unit_roundoff().log10()) as u32;
        let decades = if conditioned.is_empty() { 0 } else { decades.clamp(1, MOST_DECADES) };
        let exponents = (0..=decades).step_by((decades + 1).div_ceil(POINTS) as usize);
        let conditions: Vec<_> = exponents.map(|exponent| 10f64.powi(exponent as i32)).collect();
        let measure = |&condition: &f64| {
            let instance = |count| {
                let mut draws = Draws::new(seed.wrapping_add(count));
                let matrices = instance(&unrolled.declared, (top, condition), &mut draws);
                digits(&unrolled, &matrices, precision)
            };
            // Rounding may make an instance singular, and then another is drawn.
            Vec::from_iter((0..3 * INSTANCES).filter_map(instance).take(INSTANCES as usize))
        };
        let measured: Vec<_> = conditions.par_iter().map(measure).collect();
        for run in &runs {
            let has_value = |at: &&Vec<Vec<f64>>| median(at, run[0]).is_some();
            let count = measured.iter().take_while(has_value).count();
            let ranked = |&side: &usize| Ranked {
                expression: chain.side(side),
                place: side + 1,
                digits: measured[..count]
                    .iter()
                    .map(|at| median(at, side).unwrap_or(0.0))
                    .collect(),
            };
            let mut expressions: Vec<_> = run.iter().map(ranked).collect();
            let total = |one: &Ranked| one.digits.iter().sum::<f64>();
            expressions.sort_by(|a, b| total(b).total_cmp(&total(a)));
            rankings.extend((count > 0).then(|| Ranking {
                precision,
                sizes: chain.sizes.iter().cloned().zip(unrolled.sizes.clone()).collect(),
                conditioned: conditioned.clone(),
                conditions: conditions[..count].to_vec(),
                expressions,
            }));
        }
    }
    rankings
}

fn median(instances: &[Vec<f64>], side: usize) -> Option<f64> {
    let mut all: Vec<_> =
        instances.iter().map(|one| one[side]).filter(|one| !one.is_nan()).collect();
    all.sort_by(f64::total_cmp);
    all.get(all.len() / 2).copied()
}

/// Sizes that fall in the order of their declaration if the chain allows, as n and m usually do.
fn at_valid_sizes(chain: &Chain, seed: u64) -> Option<Unrolled<'_>> {
    let falling = Vec::from_iter((0..chain.sizes.len()).map(|i| ROOMY - i % 3));
    let rising = falling.iter().rev().copied().collect();
    [falling, rising, vec![ROOMY; chain.sizes.len()]].into_iter().find_map(|sizes: Vec<usize>| {
        let (mut budget, mut draws) = (BUDGET, Draws::new(seed));
        let unrolled = Unrolled::new(chain, &sizes, &mut budget).ok()?;
        let is_valid = (0..INSTANCES).any(|_| {
            let instance = draws.instance(&unrolled.declared, Style::Generic);
            matches!(unrolled.evaluate(&instance, &mut budget), Ok(Ok(_)))
        });
        is_valid.then_some(unrolled)
    })
}

/// The kinds of the `top` tier have singular values, or entries, that fall evenly on a log scale by
/// the factor `condition`. The others fall by 2.
fn instance(
    declared: &[(Kind, Shape)],
    (top, condition): (u8, f64),
    draws: &mut Draws,
) -> Vec<DMatrix<f64>> {
    let is_scalar = |kind: Kind| matches!(kind, Kind::Scalar | Kind::Positive);
    let (scalars, mut scalar) = (declared.iter().filter(|one| is_scalar(one.0)).count(), 0);
    let matrix = |&(kind, (rows, columns)): &(Kind, Shape)| {
        let condition = if tier(kind) == top { condition } else { 2.0 };
        let count = if kind == Kind::Vector { rows } else { rows.min(columns) };
        let is_signed = !matches!(kind, Kind::Definite | Kind::Semidefinite | Kind::Positive);
        let scale = draws.0.random_range(0.5..1.0);
        let values = DVector::from_fn(count, |i, _| {
            let (place, places) = if is_scalar(kind) { (scalar, scalars) } else { (i, count) };
            let share = if is_scalar(kind) && places == 1 { 1 } else { place } as f64
                / (places - 1).max(1) as f64;
            let sign = if is_signed && draws.0.random_bool(0.5) { -1.0 } else { 1.0 };
            sign * scale * condition.powf(-share)
        });
        scalar += usize::from(is_scalar(kind));
        let [u, v] = [rows, columns].map(|n| rounded(&draws.orthogonal(n, Style::Generic)));
        let general = |v: &DMatrix<f64>| {
            u.columns(0, count) * DMatrix::from_diagonal(&values) * v.columns(0, count).transpose()
        };
        match kind {
            Kind::Vector | Kind::Scalar | Kind::Positive => {
                DMatrix::from_column_slice(rows, 1, values.as_slice())
            }
            Kind::Diagonal => DMatrix::from_diagonal(&values),
            Kind::Matrix | Kind::Invertible => general(&v),
            Kind::Upper => general(&v).qr().r(),
            Kind::Lower => general(&v).qr().r().transpose(),
            Kind::Symmetric | Kind::Definite | Kind::Semidefinite => {
                let a = general(&u);
                a.map_with_location(|i, j, _| a[(i.max(j), i.min(j))])
            }
            Kind::Orthogonal => u,
        }
    };
    declared.iter().map(matrix).collect()
}

/// Those of each side, against its exact value on the same rounded matrices, relative to its
/// largest entry. They are NaN where that is 0.
fn digits(
    unrolled: &Unrolled<'_>,
    matrices: &[DMatrix<f64>],
    precision: Precision,
) -> Option<Vec<f64>> {
    let matrices: Vec<_> = matrices.iter().map(|a| a.map(|entry| precision.round(entry))).collect();
    let instance: Vec<Matrix> = matrices.iter().map(|a| a.map(exact)).collect();
    let sides = unrolled.evaluate(&instance, &mut { BUDGET }).ok()?.ok()?;
    let entries: Vec<f64> = matrices.iter().flatten().copied().collect();
    let computed = match precision {
        Precision::DoubleDouble => computed::<Wide>(unrolled, &entries, precision)?,
        _ => computed::<f64>(unrolled, &entries, precision)?,
    };
    let kept = |(side, computed): (&Matrix, Vec<Wide>)| {
        let largest = side.iter().map(Signed::abs).max().unwrap_or_default();
        let error = |(truth, found): (&Rational, &Wide)| match found.is_finite() {
            true => {
                let low = (*found - Wide::from(found.to_f64())).to_f64();
                to_f64(&((exact(found.to_f64()) + exact(low) - truth).abs() / &largest))
            }
            false => f64::INFINITY,
        };
        match largest.is_zero() {
            true => f64::NAN,
            false => {
                let errors = side.iter().zip(&computed).map(error);
                (-errors.fold(precision.unit_roundoff(), f64::max).log10()).max(0.0)
            }
        }
    };
    Some(sides.iter().zip(computed).map(kept).collect())
}

/// Each side in `precision`, with its numbers stored as `E`.
fn computed<E: Real>(
    unrolled: &Unrolled<'_>,
    entries: &[f64],
    precision: Precision,
) -> Option<Vec<Vec<Wide>>> {
    let mut machine = Machine::<E>::new(&unrolled.program, &[], Format::of(precision)).ok()?;
    machine.run(|input| E::from_f64(entries[input.column().unwrap_or_default()]));
    let side = |side: usize| {
        if side > 0 {
            machine.run_on(side);
        }
        // A constant is rounded only when it is used.
        let rounded = |value: E| match Format::of(precision).is_narrow() {
            true => precision.round(value.to_f64()).into(),
            false => value.to_wide(),
        };
        machine.results(side).map(rounded).collect()
    };
    Some((0..unrolled.shapes.len()).map(side).collect())
}
