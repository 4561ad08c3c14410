//! The changes to a model that may suit a format.

use super::ranges::{Extent, Range, Ranges};
use crate::input::{Restatement, Unit};
use crate::model::Model;
use crate::scalar::Precision;
use crate::spelling::listed;
use crate::study::compare::explanation::Branch;

/// A quantity gets an origin if that is this many times as far as it ever strays from there.
const FAR: f64 = 8.0;

/// x0 is moved off a knot by about this share of its deviation.
const NUDGE: f64 = 1e-3;

/// A format that units are chosen for. Every bit counts in fixed point, so that is first tried tightly.
#[derive(Clone, Copy)]
pub struct Fit {
    format: Precision,
    is_roomy: bool,
}

impl Fit {
    pub fn all(format: Precision) -> impl Iterator<Item = Self> {
        let ways = [false, true].into_iter().take(1 + usize::from(format.is_fixed()));
        ways.map(move |is_roomy| Self { format, is_roomy })
    }

    /// The factor that is left for sums above the largest number that was seen.
    fn headroom(self) -> f64 {
        match (self.format.is_fixed(), self.is_roomy) {
            (true, false) => 1.5,
            (true, true) => 24.0,
            (false, _) => 8.0,
        }
    }
}

#[derive(Clone, PartialEq)]
pub struct Change {
    /// For a file. It contains the name of each change that is less of the same.
    pub name: &'static str,
    pub description: String,
    pub restatement: Restatement,
}

/// The number with the fewest digits that is within about `slack` of `value`.
fn short(value: f64, slack: f64) -> f64 {
    let digits = (value.abs().log10().floor() - slack.log10().floor()).clamp(0.0, 16.0);
    format!("{value:.*e}", digits as usize).parse().unwrap_or(value)
}

fn origin(Range { observed: value, variance, .. }: Range) -> f64 {
    let middle = value.low.midpoint(value.high);
    let stray = value.reach(middle).max(variance.low.sqrt());
    if middle.abs() > FAR * stray { short(middle, stray) } else { 0.0 }
}

fn power_of_two(at_least: f64) -> f64 {
    if at_least.is_normal() { at_least.log2().ceil().clamp(-300.0, 300.0).exp2() } else { 1.0 }
}

/// The unit in which a quantity and its variance lie best within `format`. In fixed point that is the
/// smallest in which they fit. In floating point the variances should lie on both sides of 1.
fn size(range: Range, origin: f64, fit: Fit) -> f64 {
    let (room, Extent { low, high }) = (fit.format.largest() / fit.headroom(), range.variance);
    let least = (range.value.reach(origin) / room).max((high / room).sqrt());
    power_of_two(if fit.format.is_fixed() {
        least
    } else {
        least.max((low.sqrt() * high.sqrt()).sqrt())
    })
}

impl Change {
    pub fn reversal(model: &Model) -> Self {
        let restatement = Restatement { reverses: true, ..Restatement::none(model) };
        Self { name: "order", description: "the states in reverse order".into(), restatement }
    }

    /// With origins if it `moves`, and in the units that suit a `format`. `None` if that changes nothing.
    pub fn of_units(
        model: &Model,
        ranges: &Ranges,
        moves: bool,
        format: Option<Fit>,
    ) -> Option<Self> {
        let unit = |range: &Range, is_angle: bool| {
            let origin = if moves { origin(*range) } else { 0.0 };
            let size = format.map_or(1.0, |format| size(*range, origin, format));
            if is_angle { Unit::SAME } else { Unit { origin, size } }
        };
        let (manifold, angles) = (model.manifold(), model.observation_angles().places());
        let is_angle =
            |i| manifold.rotation_at(i).is_some() || manifold.angles.places().contains(&i);
        let noise = |variance: &Extent| format.map_or(1.0, |_| power_of_two(variance.high.sqrt()));
        let restatement = Restatement {
            states: ranges
                .states
                .iter()
                .enumerate()
                .map(|(i, one)| unit(one, is_angle(i)))
                .collect(),
            observations: ranges
                .observations
                .iter()
                .enumerate()
                .map(|(i, one)| unit(one, angles.contains(&i)))
                .collect(),
            noises: ranges.noises.each_ref().map(|all| all.iter().map(noise).collect()),
            ..Restatement::none(model)
        };
        let named = |names: &[String], units: &[Unit]| {
            let moved = names.iter().zip(units).filter(|(_, unit)| unit.origin != 0.0);
            Vec::from_iter(moved.map(|(name, _)| format!("`{name}`")))
        };
        let all = [
            named(model.error_states(), &restatement.states),
            named(&model.observations(), &restatement.observations),
        ];
        let origins = all.iter().find(|moved| !moved.is_empty()).map(|moved| match moved.len() {
            ..=3 => format!("an origin for {}", listed(moved)),
            count => format!("an origin for each of {count} quantities"),
        });
        let ([alone, with_origins], units) = match format.is_some_and(|fit| fit.is_roomy) {
            true => (["units-roomy", "origin-units-roomy"], "larger powers of two as units"),
            false => (["units", "origin-units"], "powers of two as units"),
        };
        let (name, description) = match (origins, format) {
            (Some(origins), None) => ("origin", origins),
            (Some(origins), Some(_)) => (with_origins, format!("{units}, and {origins}")),
            (None, Some(_)) if !moves => (alone, units.into()),
            _ => return None,
        };
        (restatement != Restatement::none(model)).then_some(Self { name, description, restatement })
    }

    /// Moves x0 off the knot at which `branch` is taken. `variances` are those of the start.
    pub fn off_knot(model: &Model, branch: &Branch, variances: &[f64]) -> Option<Self> {
        let (mut restatement, mut moves) = (Restatement::none(model), Vec::new());
        for &i in branch.states.iter().filter(|&&i| variances.get(i).is_some_and(|p| p.is_normal()))
        {
            let by = NUDGE * variances[i].sqrt();
            restatement.shift[i] = short(by, by);
            moves.push(format!("`{}` + {}", model.error_states()[i], restatement.shift[i]));
        }
        let description = format!("x0 off the knot ({})", listed(&moves));
        (!moves.is_empty()).then_some(Self { name: "start", description, restatement })
    }
}
