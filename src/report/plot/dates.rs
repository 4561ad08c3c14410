//! Ticks at round dates and times, on an axis of seconds from an epoch.

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};

use crate::input::{Epoch, Known};

const SECOND: i128 = 1_000_000_000;
const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
const DAY: i128 = 24 * HOUR;
const MEAN_MONTH: i128 = 2_629_746 * SECOND;

/// A Monday, so that weekly ticks are on Mondays.
const MIDNIGHT: DateTime = date(1970, 1, 5).at(0, 0, 0, 0);

/// The name of an axis, with what its ticks leave out, for rows up to `last` seconds.
pub fn label(name: &str, epoch: &Epoch, last: f64) -> String {
    let is_short = last < (2 * DAY / SECOND) as f64 && epoch.known != Known::TimeOfDay;
    let day = is_short.then(|| format!("from {}", epoch.start.strftime(day_format(epoch))));
    let zone = epoch.zone.as_ref().map(|zone| format!("UTC{}", zone.trim_matches('Z')));
    let notes: Vec<_> = day.into_iter().chain(zone).collect();
    if notes.is_empty() { name.into() } else { format!("{name} ({})", notes.join(", ")) }
}

fn day_format(epoch: &Epoch) -> &'static str {
    if epoch.known == Known::Date { "%Y-%m-%d" } else { "%-d %b" }
}

/// About `most` of them or fewer, between two values of t, each with its label.
pub fn ticks(epoch: &Epoch, (low, high): (f64, f64), most: usize) -> Vec<(f64, String)> {
    let start = epoch.start.duration_since(MIDNIGHT).as_nanos();
    let [low, high] = [low, high].map(|t| start + (t.clamp(-1e12, 1e12) * 1e9) as i128);
    let least = (high - low) / most as i128;
    let ticks = match epoch.known {
        Known::TimeOfDay => by_the_clock((low, high), least),
        _ if least > 14 * DAY => by_months(epoch, (low, high), least),
        _ => by_days(epoch, (low, high), least),
    };
    ticks.into_iter().map(|(time, label)| ((time - start) as f64 / 1e9, label)).collect()
}

/// 1, 2, 5, 10, 20, …
fn round_numbers() -> impl Iterator<Item = i128> {
    (0..20).flat_map(|power| [1, 2, 5].map(|digit| digit * 10i128.pow(power)))
}

/// The first round length of time of at least `least`, where `days` are those from one day up.
fn step(least: i128, days: impl Iterator<Item = i128>) -> i128 {
    let sixtieths = |unit: i128| [1, 2, 5, 10, 15, 30].map(|count| count * unit);
    let mut steps = round_numbers()
        .take_while(|&step| step < SECOND)
        .chain(sixtieths(SECOND))
        .chain(sixtieths(MINUTE))
        .chain([1, 2, 3, 6, 12].map(|count| count * HOUR))
        .chain(days.map(|count| count * DAY));
    steps.find(|&step| step >= least).unwrap_or(least)
}

fn multiples(step: i128, (low, high): (i128, i128)) -> impl Iterator<Item = i128> {
    (-(-low).div_euclid(step)..=high.div_euclid(step)).map(move |count| count * step)
}

fn civil(time: i128) -> Option<DateTime> {
    MIDNIGHT.checked_add(SignedDuration::from_nanos_i128(time)).ok()
}

/// With the seconds and decimals that `step` needs. The hours may pass 24.
fn clock(time: i128, step: i128) -> String {
    let mut text = format!("{:02}:{:02}", time / HOUR, time % HOUR / MINUTE);
    if step < MINUTE {
        text += &format!(":{:02}", time % MINUTE / SECOND);
    }
    if step < SECOND {
        text += &format!(".{:09}", time % SECOND)[..10 - step.ilog10() as usize];
    }
    text
}

fn by_the_clock((low, high): (i128, i128), least: i128) -> Vec<(i128, String)> {
    let zero = date(1970, 1, 1).at(0, 0, 0, 0).duration_since(MIDNIGHT).as_nanos();
    let step = step(least, round_numbers());
    let times = multiples(step, ((low - zero).max(0), high - zero));
    times.map(|time| (zero + time, clock(time, step))).collect()
}

fn by_days(epoch: &Epoch, ends: (i128, i128), least: i128) -> Vec<(i128, String)> {
    let step = step(least, [1, 2, 7, 14].into_iter());
    let label = |time: i128| match time.rem_euclid(DAY) {
        0 => Some(civil(time)?.strftime(day_format(epoch)).to_string()),
        rest => Some(clock(rest, step)),
    };
    multiples(step, ends).filter_map(|time| Some((time, label(time)?))).collect()
}

fn by_months(epoch: &Epoch, (low, high): (i128, i128), least: i128) -> Vec<(i128, String)> {
    let mut steps = [1, 2, 3, 6].into_iter().chain(round_numbers().map(|years| 12 * years));
    let step = steps.find(|months| months * MEAN_MONTH >= least).unwrap_or(1);
    let format = match epoch.known {
        Known::Date if step >= 12 => "%Y",
        Known::Date => "%Y-%m",
        _ => "%b",
    };
    let tick = |month: i128| {
        let (year, month) = (month.div_euclid(12).try_into().ok()?, month.rem_euclid(12) as i8);
        let first = DateTime::new(year, month + 1, 1, 0, 0, 0, 0).ok()?;
        let time = first.duration_since(MIDNIGHT).as_nanos();
        (low..=high).contains(&time).then(|| (time, first.strftime(format).to_string()))
    };
    let near = |time: i128| 12 * 1970 + time.div_euclid(MEAN_MONTH);
    multiples(step, (near(low) - 1, near(high) + 1)).filter_map(tick).collect()
}
