//! Where a value falls on an axis, and which values get a tick.
//!
//! Ticks are decimals from the start, so that they read well however narrow or small the range.

use super::{Axis, dates, extent};

/// The room beyond the outermost values, as a share of their range.
const PADDING: f64 = 0.04;

/// A narrower range than this, relative to its values, would need ticks of over 15 digits.
const NARROWEST: f64 = 1e-13;

/// Axes end at 10 to this power and its inverse, so that their arithmetic cannot overflow.
const MOST_DECADES: f64 = 300.0;

pub struct Scale<'a> {
    axis: &'a Axis,
    /// The ends; on a log scale, their logarithms. `None` if there is nothing to show.
    ends: Option<(f64, f64)>,
}

pub struct Tick {
    /// From 0 to 1.
    pub place: f64,
    pub label: String,
}

impl<'a> Scale<'a> {
    pub fn fit(axis: &'a Axis, values: impl Iterator<Item = f64>) -> Self {
        let along = |value: f64| if axis.is_logarithmic { value.log10() } else { value };
        let found = match axis.range {
            Some((low, high)) => extent([low, high].map(along)),
            None => extent(values.map(along)),
        };
        let ends = found.map(|(low, high)| {
            let huge = 10f64.powf(MOST_DECADES);
            let limit = if axis.is_logarithmic { MOST_DECADES } else { huge };
            let (low, high) = (low.clamp(-limit, limit), high.clamp(-limit, limit));
            let size = low.abs().max(high.abs()).max(if axis.is_logarithmic { 1.0 } else { 0.0 });
            let room = match low == high {
                true if axis.is_logarithmic || axis.is_whole || size == 0.0 => 1.0,
                true => size / 10.0,
                false => (high - low) * PADDING,
            };
            let room = room.max(size * NARROWEST - (high - low)).max(1.0 / huge);
            let (low, high) = (low - room, high + room);
            if axis.is_logarithmic { (low.max(-307.0), high.min(307.0)) } else { (low, high) }
        });
        Self { axis, ends }
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_none()
    }

    /// 0 at the start of the axis and 1 at its end. It is not finite for what cannot be shown.
    pub fn place(&self, value: f64) -> f64 {
        let (low, high) = self.ends.unwrap_or((0.0, 1.0));
        let along = if self.axis.is_logarithmic { value.log10() } else { value };
        let share = (along - low) / (high - low);
        // Further out than this, no pixel inside the frame can tell.
        let share = if along.is_finite() { share.clamp(-1e6, 1e6) } else { share };
        if self.axis.is_reversed { 1.0 - share } else { share }
    }

    /// Round values, about `most` of them or fewer.
    pub fn ticks(&self, most: usize) -> Vec<Tick> {
        let Some((low, high)) = self.ends else { return Vec::new() };
        let tick = |(value, label)| Tick { place: self.place(value), label };
        if let Some(epoch) = &self.axis.epoch {
            return dates::ticks(epoch, (low, high), most).into_iter().map(tick).collect();
        }
        let (mut values, decimals) = if !self.axis.is_logarithmic {
            even(low, high, most, self.axis.is_whole)
        } else if let Some(values) = decades(low, high, most) {
            (values, None)
        } else {
            even(10f64.powf(low), 10f64.powf(high), most, false)
        };
        values.retain(|&value| self.axis.least_tick.is_none_or(|least| value >= least));
        values.iter().copied().zip(labels(&values, decimals)).map(tick).collect()
    }
}

/// The number nearest to digits × 10^exponent.
fn decimal(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN)
}

/// The multiples of 1, 2 or 5 times a power of ten, and the decimals that they need.
fn even(low: f64, high: f64, most: usize, is_whole: bool) -> (Vec<f64>, Option<usize>) {
    let least_step = ((high - low) / most as f64).max(if is_whole { 1.0 } else { 0.0 });
    let power = least_step.log10().floor() as i32;
    let (digit, power) = [(1, power), (2, power), (5, power)]
        .into_iter()
        .find(|&(digit, power)| decimal(digit, power) >= least_step)
        .unwrap_or((1, power + 1));
    let step = decimal(digit, power);
    let multiples = (low / step).ceil() as i64..=(high / step).floor() as i64;
    (multiples.map(|k| decimal(k * digit, power)).collect(), Some((-power).max(0) as usize))
}

/// Powers of ten between two logarithms, with 2 and 5 times them where there is room. `None` if
/// that makes too few.
fn decades(low: f64, high: f64, most: usize) -> Option<Vec<f64>> {
    let (powers, _) = even(low, high, most, true);
    if powers.len() >= 3 || high - low > 3.0 {
        return Some(powers.into_iter().map(|power| decimal(1, power as i32)).collect());
    }
    let digits: &[i64] = if (high - low) * 3.0 <= most as f64 { &[1, 2, 5] } else { &[1, 3] };
    let values: Vec<f64> = (low.floor() as i32..=high.floor() as i32)
        .flat_map(|power| digits.iter().map(move |&digit| decimal(digit, power)))
        .filter(|value| (low..=high).contains(&value.log10()))
        .collect();
    (values.len() >= 3 || high - low > 1.0).then_some(values)
}

/// All plain, or all with an exponent if that saves much room.
fn labels(values: &[f64], decimals: Option<usize>) -> Vec<String> {
    let spell = |with: &dyn Fn(f64) -> String| -> Vec<String> {
        let one = |&value: &f64| if value == 0.0 { "0".into() } else { with(value) };
        values.iter().map(one).collect()
    };
    let plain = spell(&|value| match decimals {
        Some(decimals) => format!("{value:.decimals$}"),
        None => value.to_string(),
    });
    let scientific = spell(&|value| format!("{value:e}").trim_end_matches("e0").into());
    let longest = |labels: &[String]| labels.iter().map(String::len).max().unwrap_or(0);
    let is_plain = longest(&plain) <= (longest(&scientific) + 1).max(7);
    if is_plain { plain } else { scientific }
}
