//! Fisher's method of scoring, in a trust region.

use nalgebra::DVector;

use super::chart::Chart;
use super::free::Kind;
use super::likelihood::Point;
use super::obstacle;
use super::quadratic::{Limits, Quadratic};
use super::slopes::Slopes;

const MOST_STEPS: usize = 300;

/// Scoring stops at this many tolerances from the top, and Newton's method takes the last step.
const CLOSE: f64 = 20.0;

/// Within this rise of the top the information changes little, and secants correct it.
const NEAR: f64 = 2.0;
const MOST_SECANTS: usize = 8;

/// This many invalid trials in one step show an edge to be in the way.
const BLOCKED: usize = 3;

struct Climb<'a, 'b> {
    chart: &'b mut Chart<'a>,
    /// In standard errors.
    radius: f64,
    /// How much further than at first each coordinate may go in one step, with the sign of the way
    /// in which it was last held back.
    leashes: Vec<f64>,
    /// Recent steps, each with the fall of the gradient over it, in the coordinates themselves.
    secants: Vec<(Vec<f64>, Vec<f64>)>,
    /// The last step, and the gradient before it.
    last: Option<(Vec<f64>, Vec<f64>)>,
}

/// Climbs until no rise is left, or it gets no further. Returns the slopes at about where it ends.
pub fn climb(chart: &mut Chart<'_>) -> Slopes {
    let leashes = vec![0.0; chart.free.len()];
    let mut climb =
        Climb { chart, radius: f64::INFINITY, leashes, secants: Vec::new(), last: None };
    for _ in 0..MOST_STEPS {
        if obstacle::drop_distant(climb.chart) {
            climb.forget();
        }
        let slopes = Slopes::measure(climb.chart);
        if !climb.step(&slopes) {
            return slopes;
        }
    }
    Slopes::measure(chart)
}

/// The room of each coordinate, in standard errors.
pub fn room_in_units(chart: &Chart<'_>) -> Vec<(f64, f64)> {
    let room = |(place, &unit): (usize, &f64)| match chart.room(place) {
        _ if unit.is_infinite() => (0.0, 0.0),
        (least, most) => (least / unit, most / unit),
    };
    chart.units.iter().enumerate().map(room).collect()
}

/// A step in standard errors as one in the coordinates. One to the end of the room stays so.
pub fn from_units(chart: &Chart<'_>, step: &DVector<f64>) -> Vec<f64> {
    let length = |(place, &unit): (usize, &f64)| match (chart.room(place), step[place]) {
        (_, 0.0) => 0.0,
        ((least, _), length) if length <= least / unit => least,
        ((_, most), length) if length >= most / unit => most,
        (_, length) => length * unit,
    };
    chart.units.iter().enumerate().map(length).collect()
}

impl Climb<'_, '_> {
    fn forget(&mut self) {
        (self.secants, self.last) = (Vec::new(), None);
    }

    fn model(&mut self, slopes: &Slopes) -> Quadratic {
        let (units, mut model) = (&self.chart.units, slopes.quadratic());
        if let Some((step, before)) = self.last.take() {
            let fall = (0..units.len()).map(|i| before[i] - slopes.score[i] / units[i]);
            self.secants.push((step, fall.collect()));
        }
        for (step, fall) in &self.secants[self.secants.len().saturating_sub(MOST_SECANTS)..] {
            let vector = |entry: &dyn Fn(usize) -> f64| {
                DVector::from_fn(
                    units.len(),
                    |i, _| if units[i].is_finite() { entry(i) } else { 0.0 },
                )
            };
            model.learn(&vector(&|i| step[i] / units[i]), &vector(&|i| fall[i] * units[i]));
        }
        model
    }

    /// How far each coordinate may go in this step. A scale that matters shrinks at most tenfold,
    /// and a shape moves by half its size or by ½. The leash multiplies both.
    fn limits(&self, room: &Limits) -> Vec<(f64, f64)> {
        let limit = |(place, &(least, most)): (usize, &(f64, f64))| {
            let (free, unit) = (self.chart.free[place], self.chart.units[place]);
            let (here, leash) = (self.chart.coordinate(place), self.leashes[place].abs().max(1.0));
            let (size, kept) = (here / unit, 0.1 / (leash * leash).min(1e8));
            match free.kind {
                _ if free.degree != 0.0 && size > 1.0 => (least.max((kept - 1.0) * size), most),
                _ if free.degree != 0.0 && size < -1.0 => (least, most.min((kept - 1.0) * size)),
                Kind::Shape if free.degree == 0.0 => {
                    let stride = leash * 0.5 * here.abs().max(1.0) / unit;
                    (least.max(-stride), most.min(stride))
                }
                _ => (least, most),
            }
        };
        room.iter().enumerate().map(limit).collect()
    }

    /// The limits of this step. A shape that has little effect waits while the rest have much to
    /// gain: its slope says little until the variance that carries it has been revived.
    fn plan(&mut self, model: &Quadratic, room: &Limits, rise: f64) -> Vec<(f64, f64)> {
        let best_rise = |limits: &Limits| model.rise(&model.best(limits, f64::INFINITY));
        let mut limits = self.limits(room);
        let is_weak = |i: usize| {
            self.chart.free[i].kind == Kind::Shape
                && self.chart.free[i].degree == 0.0
                && limits[i].1 - limits[i].0 < 1.0
        };
        let waiting: Vec<_> =
            (0..room.len()).map(|i| if is_weak(i) { (0.0, 0.0) } else { limits[i] }).collect();
        if waiting != limits && best_rise(&waiting) > 1.0 {
            return waiting;
        }
        // A rise that round-off would hide cannot be tried.
        for _ in 0..100 {
            let step = model.best(&limits, f64::INFINITY);
            if model.rise(&step) >= (0.5 * rise).min(1e3 * self.chart.tolerance()) {
                break;
            }
            self.adjust_leashes(&step, &limits, room);
            limits = self.limits(room);
        }
        limits
    }

    fn adjust_leashes(&mut self, step: &DVector<f64>, limits: &Limits, room: &Limits) {
        for (i, leash) in self.leashes.iter_mut().enumerate() {
            let is_held_back = step[i] != 0.0
                && [limits[i].0, limits[i].1].contains(&step[i])
                && ![room[i].0, room[i].1].contains(&step[i]);
            *leash = match is_held_back {
                true if *leash * step[i] > 0.0 => 4.0 * *leash,
                true => step[i].signum(),
                false => 0.0,
            };
        }
    }

    /// Whether it is worth going on.
    fn step(&mut self, slopes: &Slopes) -> bool {
        let (model, room) = (self.model(slopes), room_in_units(self.chart));
        let (last_step, tolerance) = (model.best(&room, f64::INFINITY), self.chart.tolerance());
        let rise = model.rise(&last_step);
        if rise < CLOSE * tolerance {
            self.chart.improve(self.chart.visit(&from_units(self.chart, &last_step)));
            return false;
        }
        let mut limits = self.plan(&model, &room, rise);
        let (mut radius, mut invalid, mut shrinkage) = (self.radius, Vec::new(), 2.0_f64);
        let mut has_risen = false;
        loop {
            let step = model.best(&limits, radius);
            let predicted = model.rise(&step);
            if !(tolerance..f64::INFINITY).contains(&predicted) {
                break;
            }
            let values = self.chart.values(&from_units(self.chart, &step));
            match values.as_ref().and_then(|values| self.chart.likelihood.at(values)) {
                Some(point) if point.height > self.chart.origin.height => {
                    let gain = point.height - self.chart.origin.height;
                    // Far from the top, the information may overstate the curvature many times.
                    let (step, point) = match gain > 1.5 * predicted && predicted > NEAR {
                        true => self.stretch(step, point, &limits),
                        false => (step, point),
                    };
                    self.radius = match gain / predicted {
                        ..0.25 if predicted < self.chart.likelihood.freedom as f64 => {
                            step.norm() / 2.0
                        }
                        _ if radius < self.radius && invalid.is_empty() => 2.0 * step.norm(),
                        _ => 4.0 * self.radius,
                    };
                    self.adjust_leashes(&step, &limits, &room);
                    self.remember(slopes, &step, gain.max(predicted));
                    self.chart.move_to(point);
                    has_risen = true;
                    break;
                }
                Some(_) => {}
                // An inverse form cannot take a variance of zero, only approach it.
                None if self.keep_from_zero(&model, &step, &mut limits) => continue,
                None => invalid.push(values),
            }
            radius = step.norm() / shrinkage.floor();
            shrinkage *= 1.3;
        }
        let beyond = invalid.get(BLOCKED - 1..).and_then(|later| later.iter().flatten().last());
        if beyond.and_then(|beyond| obstacle::add(self.chart, beyond)).is_some() {
            self.radius = f64::INFINITY;
            self.forget();
            return true;
        }
        // What was learnt elsewhere may be what stops it here.
        let may_be_misled = !self.secants.is_empty() || self.radius.is_finite();
        if !has_risen && may_be_misled {
            self.radius = f64::INFINITY;
            self.forget();
        }
        has_risen || may_be_misled
    }

    /// Doubles `step`, which leads to `point`, for as long as that leads higher.
    fn stretch(&self, step: DVector<f64>, point: Point, limits: &Limits) -> (DVector<f64>, Point) {
        let longer = step.map_with_location(|i, _, x| (2.0 * x).clamp(limits[i].0, limits[i].1));
        match (longer != step).then(|| self.chart.visit(&from_units(self.chart, &longer))).flatten()
        {
            Some(further) if further.height > point.height => self.stretch(longer, further, limits),
            _ => (step, point),
        }
    }

    fn remember(&mut self, slopes: &Slopes, step: &DVector<f64>, rise: f64) {
        let gradient = slopes.score.iter().zip(&self.chart.units).map(|(slope, unit)| slope / unit);
        self.last = Some((from_units(self.chart, step), gradient.collect()));
        if rise > NEAR {
            self.forget();
        }
    }

    /// Stops the variances short of zero, if `step` takes any there. One that has nothing left to
    /// gain stays where it is, as round-off grows on the way.
    fn keep_from_zero(&self, model: &Quadratic, step: &DVector<f64>, limits: &mut Limits) -> bool {
        let (mut any, lengths) = (false, from_units(self.chart, step));
        for (place, free) in self.chart.free.iter().enumerate() {
            if free.degree != 0.0
                && lengths[place] < 0.0
                && lengths[place] == -self.chart.coordinate(place)
            {
                let gain = (model.gradient[place] * step[place]).abs();
                let share = if gain > self.chart.tolerance() { 0.999 } else { 0.0 };
                (limits[place].0, any) = (share * step[place], true);
            }
        }
        any
    }
}
