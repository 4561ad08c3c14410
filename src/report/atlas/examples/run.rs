//! One simulated run of a filter, and its parts as layers of a figure.

use crate::error::Result;
use crate::estimate::{DynForm, Estimator};
use crate::model::{EnsembleOptions, Method, Model, Row, Rows, Simulation};
use crate::report::atlas::catalogue::SEED;
use crate::report::plot::{Axis, Colour, Dash, Layer, Marker, Panel, Point, Style};
use crate::scalar::Precision;
use crate::verify::worked::Example;

/// For curves that are compared.
pub const STYLES: [Style; 4] = [
    Style { colour: Colour::BLUE, dash: Dash::Solid, marker: Marker::Circle },
    Style { colour: Colour::VERMILION, dash: Dash::Dashed, marker: Marker::Down },
    Style { colour: Colour::GREEN, dash: Dash::DashDot, marker: Marker::Square },
    Style { colour: Colour::PURPLE, dash: Dash::Dotted, marker: Marker::Diamond },
];

pub const TRUTH: Style = Style { colour: Colour::BLACK, dash: Dash::Dotted, marker: Marker::Dot };

/// The share `scale` of `count`, but at least `least`.
pub fn scaled(count: usize, scale: f64, least: usize) -> usize {
    ((count as f64 * scale).round() as usize).max(least)
}

/// Links to the model, and to its page of `derivations/`.
pub fn sources(example: Example, page: &str) -> String {
    let name = example.name;
    format!("[Model](../examples/{name}.toml), [derivation](../derivations/{page}.md).")
}

pub fn ensemble(members: usize, inflation: f64, localisation: Option<f64>) -> Method {
    Method::Ensemble(EnsembleOptions { members, inflation, localisation, seed: SEED })
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, n), x| (sum + x, n + 1.0));
    sum / count
}

pub fn root_mean_square(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(|value| value * value)).sqrt()
}

/// One row, after its update.
pub struct Moment {
    pub truth: Vec<f64>,
    pub observed: Vec<f64>,
    pub estimate: Vec<f64>,
    /// The estimate less the truth, with angles wrapped.
    pub error: Vec<f64>,
    pub deviation: Vec<f64>,
}

pub struct Run(pub Vec<Moment>);

impl Run {
    pub fn new(model: &Model, truth: &Model, steps: usize, run: usize) -> Result<Self> {
        Self::in_form((DynForm::SQRT, Precision::F64), model, truth, steps, run)
    }

    pub fn in_form(
        (form, precision): (DynForm, Precision),
        model: &Model,
        truth: &Model,
        steps: usize,
        run: usize,
    ) -> Result<Self> {
        let mut filter = Estimator::new(model, form, precision)?;
        let mut simulation = Simulation::new(truth, steps, SEED)?.stream(run as u64);
        let (mut row, mut moments) = (Row::default(), Vec::new());
        while simulation.read(&mut row)? {
            filter.advance(&row)?;
            let (truth, estimate) =
                (simulation.state().to_vec(), filter.mean().as_slice().to_vec());
            let mut error: Vec<_> =
                estimate.iter().zip(&truth).map(|(x, truth)| x - truth).collect();
            model.state_angles().wrap(&mut error);
            let deviation = filter.variances().iter().map(|variance| variance.sqrt()).collect();
            let observed = row.observations.clone();
            moments.push(Moment { truth, observed, estimate, error, deviation });
        }
        Ok(Self(moments))
    }

    /// `value` against the step.
    pub fn curve(&self, value: impl Fn(&Moment) -> f64) -> Vec<Point> {
        self.0.iter().zip(1..).map(|(moment, k)| (f64::from(k), value(moment))).collect()
    }

    pub fn observed(&self, i: usize) -> Layer {
        Layer::points(self.curve(|at| at.observed[i]), Colour::GREY).labelled("observed")
    }

    pub fn truth(&self, i: usize) -> Layer {
        Layer::line(self.curve(|at| at.truth[i]), TRUTH).labelled("truth")
    }

    pub fn estimate(&self, i: usize, style: Style, label: &str) -> Layer {
        Layer::line(self.curve(|at| at.estimate[i]), style).labelled(label)
    }

    /// State `i`, estimated and true.
    pub fn panel(&self, i: usize, title: &str, y: Axis) -> Panel {
        let interval = |(at, k): (&Moment, u32)| {
            let (x, reach) = (at.estimate[i], 2.0 * at.deviation[i]);
            (f64::from(k), x - reach, x + reach)
        };
        let band = self.0.iter().zip(1..).map(interval).collect();
        Panel::new(title, Axis::counting("step"), y)
            .with(Layer::band(band, Colour::SKY_BLUE).labelled("±2σ"))
            .with(self.estimate(i, STYLES[0], "estimate"))
            .with(self.truth(i))
    }
}
