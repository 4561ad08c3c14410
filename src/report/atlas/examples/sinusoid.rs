//! The parameters of a sinusoid: how often a filter finds them, and how near the Cramér-Rao bound.

use nalgebra::DVector;
use rayon::prelude::*;

use super::run::{Run, STYLES, root_mean_square, scaled, sources};
use crate::distribution::{least_chance, normal_tail};
use crate::error::Result;
use crate::estimate::DynForm;
use crate::model::Method;
use crate::report::atlas::page::{Page, row};
use crate::report::atlas::survey::Survey;
use crate::report::plot::{Axis, Figure, Layer, Panel, Style};
use crate::report::text::{listed, significant};
use crate::verify::worked::{Sinusoid, with_method};

const RUNS: usize = 500;
const NAMES: [&str; 3] = ["A", "φ", "ω"];
const METHODS: [Method; 2] = [Method::Extended, Method::Unscented];

/// The first is that of the model files.
const DOUBTS: [f64; 3] = [1.0, 2.0, 3.0];

/// Many runs of one filter at 0 dB.
struct Trial {
    method: Method,
    doubt: f64,
    /// Each run's errors, in Cramér-Rao deviations.
    scores: Vec<DVector<f64>>,
}

impl Trial {
    fn converged(&self) -> impl Iterator<Item = &DVector<f64>> {
        self.scores.iter().filter(|run| Sinusoid::has_converged(run))
    }

    /// The share that converged, with Clopper and Pearson's 95% interval.
    fn share(&self) -> String {
        let (found, runs) = (self.converged().count(), self.scores.len());
        let [share, low, high] = [
            found as f64 / runs as f64,
            least_chance(found, runs, 0.025),
            1.0 - least_chance(runs - found, runs, 0.025),
        ]
        .map(|share| 100.0 * share);
        format!("{share:.1}% ({low:.1} to {high:.1})")
    }

    fn spread(&self, i: usize) -> String {
        let spread = root_mean_square(self.converged().map(|run| run[i]));
        if spread.is_nan() { "-".into() } else { format!("{spread:.2}") }
    }

    /// The share of all runs whose error in parameter `i` is at most each size.
    fn distribution(&self, i: usize) -> Vec<(f64, f64)> {
        let within = |size: f64| self.scores.iter().filter(|run| run[i].abs() <= size).count();
        sizes().map(|size| (size, within(size) as f64 / self.scores.len() as f64)).collect()
    }
}

fn sizes() -> impl Iterator<Item = f64> {
    (0..=60).map(|tenths| f64::from(tenths) / 10.0)
}

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    let runs = scaled(RUNS, survey.scale, 2);
    section(page, "The amplitude and phase of a sinusoid", Sinusoid::KNOWN_FREQUENCY, runs)?;
    section(page, "Its frequency too", Sinusoid::UNKNOWN_FREQUENCY, runs)
}

fn section(page: &mut Page, title: &str, sinusoid: Sinusoid, runs: usize) -> Result<()> {
    let (samples, r, n) = (Sinusoid::SAMPLES, Sinusoid::POWER, sinusoid.unknowns);
    let (truth, bound) = (sinusoid.truth(r)?, sinusoid.bound(samples, r, f64::INFINITY)?);
    let trial = |(doubt, method)| {
        let model = with_method(sinusoid.model(doubt, 1.0, r)?, method);
        let scores = Sinusoid::scores((&model, DynForm::SQRT), &truth, &bound, runs)?;
        Ok(Trial { method, doubt, scores })
    };
    let cases = Vec::from_iter(METHODS.into_iter().flat_map(|m| DOUBTS.map(|doubt| (doubt, m))));
    let trials = cases.into_par_iter().map(trial).collect::<Result<Vec<_>>>()?;

    let values = |of: &dyn Fn(usize) -> String| {
        listed(&Vec::from_iter((0..n).map(|i| format!("{} for {}", of(i), NAMES[i]))))
    };
    let [a, phi, omega] = Sinusoid::TRUTH;
    page.heading(2, title);
    page.paragraph(format!(
        "The signal is A cos(ω k + φ) with A = {a}, φ = {phi} and ω = {omega}, in noise of the \
         same power. After {samples} samples the Cramér-Rao deviation is {}. `doubt` scales the \
         prior's deviations, and each first guess is one of them too low. A run has converged if \
         every error is within {} Cramér-Rao deviations. {}",
        values(&|i| significant(bound[(i, i)].sqrt(), 3)),
        Sinusoid::REACH,
        sources(sinusoid.example, "sinusoid")
    ));
    page.figure(sinusoid.example.name, &figure(sinusoid, &trials[..DOUBTS.len()])?);

    let cells = |trial: &Trial| {
        let first = [format!("`{}`", trial.method), trial.doubt.to_string(), trial.share()];
        first.into_iter().chain((0..n).map(|i| trial.spread(i))).collect()
    };
    let converged = format!("Converged, of {runs} (95% interval)");
    let spreads = NAMES[..n].iter().map(|name| format!("Spread of {name}"));
    page.table(1, row(&["Method", "`doubt`", &converged], spreads), trials.iter().map(cells));
    let (near, far) = (&trials[0], &trials[DOUBTS.len() - 1]);
    page.paragraph(format!(
        "A spread is the RMS error of the converged runs over the Cramér-Rao deviation. From the \
         model file's guess the EKF converges in {} of the runs, with a spread of {}. From {} \
         times as far it converges in {}. The UKF's points lie √{n} times `doubt` from the phase, \
         and near π the two of a pair see the same signal, so it learns little of the phase.",
        near.share(),
        values(&|i| near.spread(i)),
        far.doubt,
        far.share()
    ));
    Ok(())
}

fn figure(sinusoid: Sinusoid, trials: &[Trial]) -> Result<Figure> {
    const RANGES: [(f64, f64); 3] = [(0.0, 2.0), (-1.0, 3.0), (0.25, 0.35)];
    let (model, truth) = (sinusoid.example.model(&[])?, sinusoid.truth(Sinusoid::POWER)?);
    let (run, n) = (Run::new(&model, &truth, Sinusoid::SAMPLES, 0)?, sinusoid.unknowns);
    let curve = |i: usize| {
        let y = Axis::linear(NAMES[i]).spanning(RANGES[i].0, RANGES[i].1);
        run.panel(i, &format!("{} in one run", NAMES[i]), y)
    };
    let spread = |i: usize| {
        let (x, y) = (Axis::linear("size, in Cramér-Rao deviations"), Axis::linear("share within"));
        let ideal = sizes().map(|size| (size, 1.0 - 2.0 * normal_tail(size)));
        let ideal = Layer::line(ideal.collect(), Style::GUIDE).labelled("at the bound");
        let panel = Panel::new(format!("The last error of {} in all runs", NAMES[i]), x, y);
        trials.iter().zip(&STYLES[1..]).fold(panel.with(ideal), |panel, (trial, &style)| {
            panel.with(
                Layer::line(trial.distribution(i), style)
                    .labelled(format!("doubt = {}", trial.doubt)),
            )
        })
    };
    let panels = (0..n).map(curve).chain((0..n).map(spread)).collect();
    Ok(Figure::grid("The EKF on a sinusoid at 0 dB", panels, n))
}
