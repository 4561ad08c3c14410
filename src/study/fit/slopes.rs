//! The score and Fisher's information, from one more pass over the data for each parameter.
//!
//! A row with m observations gives r = √(eᵀS⁻¹e) and d = ln det S. With w = ∂r + r ∂d / 2m, the
//! information is the sum over the rows of ∂d ∂dᵀ / 2m + m w wᵀ. See `derivations/fitting.md`.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::chart::Chart;
use super::free::Kind;
use super::likelihood::Point;
use super::quadratic::Quadratic;

/// The step of a difference, in standard errors, unless round-off needs a longer one.
const PROBE: f64 = 1e-4;
const MOST_PROBES: usize = 16;

/// In the chart's units. A coordinate that has no effect has no slope, and is apart from the rest.
pub struct Slopes {
    pub score: DVector<f64>,
    /// The information in the variances of the innovations.
    pub in_variances: DMatrix<f64>,
    /// The information in their means.
    pub in_means: DMatrix<f64>,
    /// The slope of half the sum of d.
    pub growth: DVector<f64>,
}

/// What a step along one coordinate changes.
struct Difference {
    step: f64,
    height: f64,
    growth: f64,
    /// Δd / √2m and √m w, for each row that counts.
    variances: Vec<f64>,
    means: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Difference {
    fn new(origin: &Point, moved: &Point, step: f64) -> Self {
        let [mut variances, mut means] = [(); 2].map(|()| Vec::with_capacity(origin.terms.len()));
        let (mut height, mut growth) = (0.0, 0.0);
        for (before, after) in origin.terms.iter().zip(&moved.terms) {
            height += after.log_likelihood - before.log_likelihood;
            let (m, r) = (before.degrees_of_freedom as f64, before.nis.sqrt());
            let spread = after.log_determinant - before.log_determinant;
            if m > 0.0 {
                growth += spread / 2.0;
                variances.push(spread / (2.0 * m).sqrt());
                means.push(m.sqrt() * (after.nis.sqrt() - r + r * spread / (2.0 * m)));
            }
        }
        Self { step, height, growth, variances, means }
    }

    /// The step in standard errors, were the variances `misfit` times as large.
    fn length(&self, misfit: f64) -> f64 {
        (dot(&self.variances, &self.variances) + dot(&self.means, &self.means) / misfit).sqrt()
    }

    /// A step of about the right length, or `None` if the coordinate has no effect.
    fn probe(chart: &Chart<'_>, place: usize) -> Option<Self> {
        let (misfit, here) = (chart.origin.misfit().max(1.0), chart.coordinate(place).abs());
        let wanted = (2.0 * (chart.noise() / misfit).sqrt()).clamp(PROBE, 0.3);
        let (least, most) = chart.room(place);
        let take = |step: f64| {
            let moved =
                (least..=most).contains(&step).then(|| chart.visit(&chart.along(place, step)));
            Some(Self::new(&chart.origin, &moved??, step))
        };
        let widest = most.max(-least);
        let mut size = match chart.units[place] {
            unit if unit.is_finite() => wanted * unit,
            _ => 0.1 * wanted * if here > 0.0 { here } else { 1.0 },
        };
        let (mut short, mut long, mut leap) = (0.0, f64::INFINITY, 1e3_f64);
        for _ in 0..MOST_PROBES {
            // The step that is taken is then the step that is divided by.
            size = (here + size.min(widest).max(4.0 * f64::EPSILON * here)) - here;
            size = size.min(widest);
            let found = take(size).or_else(|| take(-size));
            let length = found.as_ref().map_or(f64::INFINITY, |found| found.length(misfit));
            let is_long = !(0.0..=8.0 * wanted).contains(&length);
            let can_do_no_better = match is_long {
                true => size <= 8.0 * f64::EPSILON * here && length.is_finite(),
                false => size >= widest && length > wanted * wanted,
            };
            if can_do_no_better || (!is_long && length >= wanted / 8.0) {
                // A long step may have crossed a plateau, and then says nothing of the slope here.
                let is_far = chart.free[place].kind == Kind::Shape && size > 0.01 * here.max(1.0);
                let is_plateau =
                    |back: Self| !(0.25..4.0).contains(&(back.length(misfit) / length));
                return found.filter(|found| !is_far || !take(-found.step).is_some_and(is_plateau));
            }
            if !is_long && size >= widest {
                return None;
            }
            *(if is_long { &mut long } else { &mut short }) = size;
            leap = (leap * leap).min(1e40);
            size *= match length {
                _ if length > wanted * 1e-7 && length < 1.0 => wanted / length,
                _ if is_long => 1.0 / leap,
                _ => leap,
            };
            if !(short < size && size < long) {
                size = short.sqrt() * long.sqrt();
            }
            if !size.is_normal() {
                return None;
            }
        }
        None
    }
}

impl Slopes {
    /// Also measures the units of `chart`.
    pub fn measure(chart: &mut Chart<'_>) -> Self {
        let count = chart.free.len();
        let probe = |place: usize| Difference::probe(chart, place);
        let differences: Vec<_> = (0..count).into_par_iter().map(probe).collect();
        // Each with its signed length in standard errors.
        let measured = |one: Difference| (one.length(1.0).copysign(one.step), one);
        let differences: Vec<_> = differences.into_iter().map(|one| one.map(measured)).collect();
        for (unit, one) in chart.units.iter_mut().zip(&differences) {
            *unit = one.as_ref().map_or(f64::INFINITY, |(length, one)| one.step / length);
        }
        let vector = |entry: fn(f64, &Difference) -> f64| {
            let entry =
                |one: &Option<_>| one.as_ref().map_or(0.0, |(length, one)| entry(*length, one));
            DVector::from_iterator(count, differences.iter().map(entry))
        };
        let gram = |part: fn(&Difference) -> &[f64], apart: f64| {
            DMatrix::from_fn(count, count, |i, j| match (&differences[i], &differences[j]) {
                (Some((a, one)), Some((b, other))) => dot(part(one), part(other)) / a / b,
                _ if i == j => apart,
                _ => 0.0,
            })
        };
        Self {
            // The curvature is taken out of the forward difference.
            score: vector(|length, one| one.height / length + length / 2.0),
            growth: vector(|length, one| one.growth / length),
            in_variances: gram(|one| &one.variances, 1.0),
            in_means: gram(|one| &one.means, 0.0),
        }
    }

    pub fn quadratic(&self) -> Quadratic {
        Quadratic { gradient: self.score.clone(), information: &self.in_variances + &self.in_means }
    }
}
