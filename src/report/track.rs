//! The figure of `filter`, `smooth` and `forecast`: each estimate with its ±2σ band, over the data.

use nalgebra::DMatrix;

use super::adaptation::Adaptation;
use super::plot::{Axis, Colour, Envelope, Figure, Interval, Layer, Panel, Style, extent};
use crate::estimate::{Estimator, Reception};
use crate::input::Epoch;
use crate::model::{Manifold, Model, Row};

const MOST_OBSERVATIONS: usize = 8;
/// Besides those that are observations.
const MOST_STATES: usize = 16;

/// Two bands whose ends differ by this share of their width are drawn as one.
const ALIKE: f64 = 1e-3;

/// A band this many times wider than is usual does not set the scale.
const VAGUE: f64 = 10.0;

/// Gathers the figure row by row, in bounded memory.
pub struct Track {
    observations: Vec<Quantity>,
    states: Vec<Quantity>,
    /// A rotation is drawn as its rotation vector.
    manifold: Manifold,
    /// For each of `observations`: the states that it has been in every row that estimates it.
    observed_states: Vec<Option<Vec<usize>>>,
    /// The numbers of observations and of states in the model.
    counts: (usize, usize),
    time_label: Option<String>,
    /// The least and greatest x so far.
    span: Option<(f64, f64)>,
    /// The x of the last row before a forecast.
    forecast_from: Option<f64>,
    adaptation: Adaptation,
}

#[derive(Default)]
struct Quantity {
    name: String,
    measured: Envelope,
    estimate: Envelope,
    band: Envelope,
    /// The ends of the band at the last row.
    ends: [f64; 2],
}

impl Track {
    /// `time` is the header of the time column, if there is one.
    pub fn new(model: &Model, time: Option<&str>) -> Self {
        let named = |names: &[String], most: usize| {
            let quantity = |name: &String| Quantity { name: name.clone(), ..Quantity::default() };
            names.iter().take(most).map(quantity).collect()
        };
        let observations: Vec<_> = named(&model.observations(), MOST_OBSERVATIONS);
        let states = named(model.error_states(), MOST_OBSERVATIONS + MOST_STATES);
        Self {
            observed_states: vec![None; observations.len()],
            observations,
            states,
            manifold: model.manifold().clone(),
            counts: (model.observation_count(), model.dimension()),
            time_label: time.map(String::from),
            span: None,
            forecast_from: None,
            adaptation: Adaptation::default(),
        }
    }

    /// Takes the estimate as it stands for `row`.
    pub fn record(&mut self, row: &Row, estimator: &mut Estimator) {
        let x = self.x(row);
        self.span = Some(self.span.map_or((x, x), |(low, high)| (low.min(x), high.max(x))));
        for (i, quantity) in self.observations.iter_mut().enumerate() {
            if self.forecast_from.is_none() {
                quantity.measured.push(x, row.observations[i]);
            }
        }
        let means = estimator.expected_observations().clone();
        for (i, quantity) in self.observations.iter_mut().enumerate() {
            let variance = estimator.expected_observation_variance(i);
            quantity.push(x, if variance.is_nan() { f64::NAN } else { means[i] }, variance);
        }
        let (point, variances) = estimator.point_and_variances();
        for (i, (quantity, &variance)) in self.states.iter_mut().zip(variances).enumerate() {
            quantity.push(x, self.manifold.coordinate(i, point), variance);
        }
        for (observation, states) in self.observations.iter().zip(&mut self.observed_states) {
            if observation.ends.iter().all(|end| end.is_finite()) {
                let states = states.get_or_insert_with(|| (0..self.states.len()).collect());
                states.retain(|&state| self.states[state].is_like(observation));
            }
        }
    }

    /// Takes the estimate for a `row` after the data.
    pub fn record_forecast(&mut self, row: &Row, estimator: &mut Estimator) {
        self.forecast_from.get_or_insert(self.span.map_or(f64::NAN, |(_, last)| last));
        self.record(row, estimator);
    }

    pub fn record_gate(&mut self, row: &Row, reception: Reception) {
        self.adaptation.record_gate(self.x(row), reception.likelihood.nis, reception.rejected);
    }

    pub fn record_noise(&mut self, row: &Row, noise: &[DMatrix<f64>; 2]) {
        self.adaptation.record_noise(self.x(row), noise);
    }

    /// Where `row` is along the figure.
    pub fn x(&self, row: &Row) -> f64 {
        if self.time_label.is_some() { row.t } else { row.k as f64 }
    }

    /// `epoch` is that of the data, if their times are dates or times of day.
    pub(crate) fn figure(&self, title: String, epoch: Option<Epoch>) -> Figure {
        let (first, last) = self.span.unwrap_or((f64::NAN, f64::NAN));
        let x = match (&self.time_label, epoch) {
            (Some(name), Some(epoch)) => Axis::dated(name, epoch, last),
            (Some(name), None) => Axis::linear(name),
            (None, _) => Axis::counting("step"),
        };
        let x = x.spanning(first, last);
        let mut panels = Vec::new();
        let observed =
            Vec::from_iter(self.observed_states.iter().map(|all| all.as_ref()?.first().copied()));
        for (quantity, state) in self.observations.iter().zip(&observed) {
            let (name, state) = (&quantity.name, state.map(|state| &self.states[state]));
            let also = state.map_or(String::new(), |state| format!(", state {}", state.name));
            panels.push(quantity.panel(format!("Observation {name}{also}"), state, &x));
        }
        let (m, n) = self.counts;
        let unshown: Vec<_> = (0..n).filter(|&i| !observed.contains(&Some(i))).collect();
        for state in unshown.iter().take(MOST_STATES).map(|&i| &self.states[i]) {
            panels.push(state.panel(format!("State {}", state.name), None, &x));
        }

        let is_cut = panels.iter().any(|(_, is_cut)| *is_cut);
        let divide = |(panel, _): (Panel, bool)| match self.forecast_from {
            Some(x) => panel.with(Layer::vertical(x, Style::GUIDE).labelled("end of the data")),
            None => panel,
        };
        let panels: Vec<_> =
            panels.into_iter().map(divide).chain(self.adaptation.panels(&x)).collect();
        let mut figure = match panels.len() {
            ..=4 => Figure::stacked(title, panels),
            _ => Figure::grid(title, panels, 2),
        };
        for (count, most, kind) in
            [(m, MOST_OBSERVATIONS, "observations"), (unshown.len(), MOST_STATES, "other states")]
        {
            if count > most {
                figure = figure.note(format!("Only the first {most} of {count} {kind} are shown."));
            }
        }
        if is_cut {
            figure = figure.note("Where the estimate is very uncertain, it runs off the scale.");
        }
        figure
    }
}

impl Quantity {
    fn push(&mut self, x: f64, mean: f64, variance: f64) {
        let reach = 2.0 * variance.sqrt();
        self.estimate.push(x, mean);
        self.ends = [mean - reach, mean + reach];
        self.band.push_interval((x, self.ends[0], self.ends[1]));
    }

    /// Whether the two would be drawn alike at the last row.
    fn is_like(&self, other: &Self) -> bool {
        let room = ALIKE * (other.ends[1] - other.ends[0]);
        self.ends.into_iter().zip(other.ends).all(|(a, b)| (a - b).abs() <= room)
    }

    /// The panel, and whether its scale leaves part of the band out. The estimate is that of the
    /// `state` that this observation is, if it is one.
    fn panel(&self, heading: String, state: Option<&Self>, x: &Axis) -> (Panel, bool) {
        let Self { estimate, band, .. } = state.unwrap_or(self);
        let band = band.band();
        let (low, high) = self.range(estimate, &band).unwrap_or((f64::NAN, f64::NAN));
        let is_cut = band.iter().any(|&(_, lower, upper)| lower < low || upper > high);
        let mut panel =
            Panel::new(heading, x.clone(), Axis::linear(&self.name).spanning(low, high))
                .with(Layer::band(band, Colour::SKY_BLUE).labelled("±2σ of the estimate"));
        // Of a long series the points are only the extremes, and the rest lie between them.
        if !self.measured.is_complete() {
            let range = Layer::band(self.measured.band(), Colour::VERMILION);
            panel = panel.with(range.labelled("measured range"));
        }
        let measured = Layer::points(self.measured.points(), Colour::VERMILION);
        panel = panel.with(measured.labelled("measured"));
        (panel.with(Layer::line(estimate.points(), Colour::BLUE).labelled("estimate")), is_cut)
    }

    /// All the data; the estimate, once a vague prior is behind it; and the band, except where it
    /// would dwarf those.
    fn range(&self, estimate: &Envelope, band: &[Interval]) -> Option<(f64, f64)> {
        let width = |&(_, lower, upper): &Interval| upper - lower;
        let ends = |&(_, lower, upper): &Interval| [lower, upper];
        let mut widths: Vec<f64> = band.iter().map(width).filter(|w| w.is_finite()).collect();
        widths.sort_by(f64::total_cmp);
        let widest = widths.get(widths.len() / 4).map_or(0.0, |usual| VAGUE * usual);
        let settled = band.iter().position(|one| width(one) <= widest).unwrap_or(0);

        let (measured, estimate) = (self.measured.band(), estimate.band());
        let (low, high) = extent(measured.iter().chain(&estimate[settled..]).flat_map(ends))?;
        let widest = widest.max(2.0 * (high - low));
        extent(band.iter().filter(|one| width(one) <= widest).flat_map(ends).chain([low, high]))
    }
}
