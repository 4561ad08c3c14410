//! The figures of `compare`: digits over time, against cost, and against a parameter.

use super::comparison::{Findings, status};
use super::plot::{Axis, Colour, Dash, Figure, Layer, Marker, Panel, Point, Style, extent};
use super::text::listed;
use crate::study::{Comparison, Outcome, Status, Stretch, Sweep, SweepPoint};
use crate::{DynForm, Precision};

/// A line with more points than this has no markers.
const MOST_MARKERS: usize = 30;

/// The height of a cross, as a share of the digits that a panel spans.
const CROSS_HEIGHT: f64 = 0.06;

/// How far an axis reaches beyond the digits that a precision holds.
const SPARE_DIGITS: f64 = 2.0;

const OFF_SCALE: &str = "What is exact, as the inputs may be, is off the scale.";
const INPUTS: &str = "rounding the inputs alone";
const INPUT_STYLE: Style = Style { colour: Colour::GREY, dash: Dash::Dotted, marker: Marker::Dot };

/// What `--plot` draws: the sweep if there is one, and else the digits over time.
pub fn figure(findings: &Findings) -> Figure {
    match &findings.sweep {
        Some(swept) => sweep(swept, &findings.comparison.precisions()),
        None => over_time(&findings.comparison),
    }
}

/// The digits at each step, with a panel for each precision.
pub fn over_time(comparison: &Comparison) -> Figure {
    let panel = |outcomes: &[Outcome]| {
        let steps = Axis::log("step").spanning(1.0, comparison.steps.max(10) as f64);
        let mut chart = Chart::of(outcomes, comparison.digits);
        for outcome in outcomes {
            let point =
                |one: &Stretch| (one.step as f64, one.state_digits.min(one.covariance_digits));
            chart.line(outcome.form, outcome.history.iter().map(point).collect());
            chart.cross_if_broken(outcome, outcome.step.unwrap_or(1) as f64);
        }
        chart.into_panel(outcomes[0].precision, steps)
    };
    let panels = comparison.by_precision().map(panel).collect();
    let figure = Figure::paired("Digits over time", panels).note(
        "The fewer of the digits in the state and in the covariance. Late in a long run, a point \
         is the worst of a stretch of steps.",
    );
    with_casualties(figure.note(OFF_SCALE), comparison)
}

/// The digits of the whole run against the operations of a step.
pub fn against_cost(comparison: &Comparison) -> Figure {
    let cost = |outcome: &Outcome| outcome.flops_per_step.map_or(f64::NAN, |flops| flops as f64);
    let (least, most) = extent(comparison.results.iter().map(cost)).unwrap_or((0.0, 1.0));
    let panel = |outcomes: &[Outcome]| {
        let mut chart = Chart::of(outcomes, comparison.digits);
        for outcome in outcomes {
            chart.line(outcome.form, vec![(cost(outcome), kept(outcome))]);
            chart.cross_if_broken(outcome, cost(outcome));
        }
        let operations = Axis::counting("dense operations in a step").spanning(least, most);
        chart.into_panel(outcomes[0].precision, operations)
    };
    let panels = comparison.by_precision().map(panel).collect();
    let figure = Figure::paired("Accuracy against cost", panels)
        .note("The digits at the worst step. Higher and further left is better.");
    with_casualties(figure.note(OFF_SCALE), comparison)
}

/// The digits against the parameter, with a panel for each of `precisions`.
pub fn sweep(sweep: &Sweep, precisions: &[Precision]) -> Figure {
    let panels = precisions.iter().map(|&precision| sweep_panel(sweep, precision)).collect();
    let mut figure = Figure::paired(format!("Digits as {} varies", sweep.parameter), panels)
        .note("The digits at the worst step, in the state or the covariance.");
    let outcomes =
        || sweep.points.iter().flat_map(|point| &point.comparison).flat_map(|all| &all.results);
    let is_refused = |form: &&DynForm| {
        outcomes().any(|one| one.form == **form && one.status == Status::Unsupported)
    };
    let refused: Vec<_> = DynForm::ALL.iter().filter(is_refused).map(DynForm::to_string).collect();
    if !refused.is_empty() {
        figure = figure.note(format!("Unsupported where there is no mark: {}.", listed(&refused)));
    }
    figure
}

/// The digits of every form in `precision`, and of its inputs, against the size of the parameter.
/// Layers that are added to it do not move its axes.
pub fn sweep_panel(sweep: &Sweep, precision: Precision) -> Panel {
    let comparisons = || sweep.points.iter().flat_map(|point| &point.comparison);
    let along = |form: DynForm| {
        sweep.points.iter().map(move |point: &SweepPoint| {
            let outcome = point.comparison.as_ref().and_then(|all| all.outcome(form, precision));
            (point.value.abs(), outcome)
        })
    };
    let series = |form: DynForm, digits: fn(&Outcome) -> f64| -> Vec<Point> {
        along(form).map(|(x, outcome)| (x, outcome.map_or(f64::NAN, digits))).collect()
    };
    let outcomes = comparisons().take(1).flat_map(|first| &first.results);
    let forms: Vec<_> =
        outcomes.filter(|one| one.precision == precision).map(|one| one.form).collect();

    let mut chart = Chart::default();
    if let Some(&form) = forms.first() {
        let inputs = series(form, |outcome| outcome.input_digits);
        chart.reach(inputs.iter().map(|point| point.1));
        chart.layers.push(Layer::line(inputs, INPUT_STYLE).labelled(INPUTS));
    }
    for form in forms {
        chart.line(form, series(form, kept));
        for (x, outcome) in along(form) {
            outcome.into_iter().for_each(|outcome| chart.cross_if_broken(outcome, x));
        }
    }
    for point in sweep.points.iter().filter(|point| point.comparison.is_none()) {
        let mark = Layer::vertical(point.value.abs(), Colour::GREY);
        chart.layers.push(mark.labelled("the reference broke down"));
    }

    let value = |point: Option<&SweepPoint>| point.map_or(1.0, |point| point.value);
    let (first, last) = (value(sweep.points.first()), value(sweep.points.last()));
    let sign = if first < 0.0 { "−" } else { "" };
    let x = Axis::log(format!("{sign}{}", sweep.parameter)).spanning(first.abs(), last.abs());
    chart.into_panel(precision, if first.abs() > last.abs() { x.reversed() } else { x })
}

/// The digits of a run that reached the end, and else NaN.
fn kept(outcome: &Outcome) -> f64 {
    outcome.digits().filter(|_| outcome.status != Status::Failed).unwrap_or(f64::NAN)
}

/// Names every run that did not end well, as some of them have no place on the axes.
fn with_casualties(mut figure: Figure, comparison: &Comparison) -> Figure {
    for outcomes in comparison.by_precision() {
        let unwell = outcomes.iter().filter(|outcome| outcome.status != Status::Ok);
        let named: Vec<_> = unwell.map(|one| format!("{} {}", one.form, status(one))).collect();
        if !named.is_empty() {
            figure = figure.note(format!("In {}: {}.", outcomes[0].precision, named.join(", ")));
        }
    }
    figure
}

/// A panel of digits in the making. Failures pile up below zero, so that none hides another.
#[derive(Default)]
struct Chart {
    layers: Vec<Layer>,
    crosses: Vec<(DynForm, f64)>,
    /// The forms from files, in the order in which they came.
    own_forms: Vec<DynForm>,
    most_digits: f64,
    /// What is above this runs off the scale.
    ceiling: Option<f64>,
}

impl Chart {
    /// With lines at the digits of the inputs of `outcomes` and at those `wanted`.
    fn of(outcomes: &[Outcome], wanted: f64) -> Self {
        let (mut chart, inputs) = (Self::default(), outcomes[0].input_digits);
        chart.reach([inputs, wanted]);
        // A step that happens to be exact would flatten all the others.
        let held = SPARE_DIGITS - outcomes[0].precision.unit_roundoff().log10();
        chart.ceiling = Some(outcomes.iter().map(kept).fold(held.max(wanted), f64::max));
        chart.layers.push(Layer::horizontal(inputs, INPUT_STYLE).labelled(INPUTS));
        chart.layers.push(Layer::horizontal(wanted, Style::GUIDE).labelled("asked for"));
        chart
    }

    fn reach(&mut self, digits: impl IntoIterator<Item = f64>) {
        self.most_digits = digits.into_iter().fold(self.most_digits, f64::max);
    }

    fn style(&self, form: DynForm) -> Style {
        let place = self.own_forms.iter().position(|&own| own == form);
        place.map_or_else(|| Style::of_form(form.name()), Style::of_own_form)
    }

    fn line(&mut self, form: DynForm, points: Vec<Point>) {
        self.own_forms.extend(form.file().map(|_| form));
        if points.iter().all(|point| point.1.is_nan()) {
            return;
        }
        self.reach(points.iter().map(|point| point.1));
        let style = self.style(form);
        let layer = match points.len() {
            ..=MOST_MARKERS => Layer::marked_line(points, style),
            _ => Layer::line(points, style),
        };
        self.layers.push(layer.labelled(form.name()));
    }

    fn cross_if_broken(&mut self, outcome: &Outcome, x: f64) {
        if matches!(outcome.status, Status::Failed | Status::Indefinite) && x.is_finite() {
            self.crosses.push((outcome.form, x));
        }
    }

    fn into_panel(mut self, precision: Precision, x: Axis) -> Panel {
        let top = self.most_digits.min(self.ceiling.unwrap_or(f64::INFINITY)).max(1.0);
        let mut bottom = 0.0;
        for own in self.crosses.chunk_by(|a, b| a.0 == b.0) {
            bottom -= CROSS_HEIGHT * top;
            let (form, points) = (own[0].0, own.iter().map(|one| (one.1, bottom)).collect());
            self.layers.push(Layer::failures(points, self.style(form)).labelled(form.name()));
        }
        if !self.crosses.is_empty() {
            // This one is only a key in the legend.
            let key = Layer::failures(vec![(f64::NAN, 0.0)], Colour::GREY);
            self.layers.push(key.labelled("failed or indefinite"));
        }
        let y = Axis::counting("correct digits").spanning(bottom, top).ticked_from(0.0);
        Panel { layers: self.layers, ..Panel::new(precision.to_string(), x, y) }
    }
}
