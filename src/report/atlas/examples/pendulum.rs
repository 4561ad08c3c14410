//! Noise that is not additive, and the error of linearising.

use super::run::{Run, STYLES, scaled, sources};
use crate::error::Result;
use crate::model::Method;
use crate::report::atlas::page::{Page, row};
use crate::report::atlas::survey::Survey;
use crate::report::plot::{Axis, Figure, Layer, Panel, Style};
use crate::report::text::significant;
use crate::study::{Check, Consistency, ConsistencyOptions, StepAverages, consistency};
use crate::verify::worked::{PENDULUM, with_method};

const STEPS: usize = 100;
const RUNS: usize = 500;

/// The headings of [`verdict`].
pub const VERDICT: [&str; 3] = ["Mean NEES", "Mean NIS", "Consistent"];

pub fn verdict(found: &Consistency) -> [String; 3] {
    let value =
        |check: &Option<Check>| check.as_ref().map_or("-".into(), |it| significant(it.value, 3));
    [value(&found.nees), value(&found.nis), if found.consistent { "yes" } else { "no" }.into()]
}

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    let (runs, steps) = (scaled(RUNS, survey.scale, 4), STEPS);
    let options = ConsistencyOptions { runs, steps, ..ConsistencyOptions::default() };
    let model = PENDULUM.model(&[])?;
    let run = Run::new(&model, &model, STEPS, 0)?;
    let mut panels = vec![
        run.panel(0, "Angle, by the EKF", Axis::linear("radians")),
        run.panel(1, "Rate, by the EKF", Axis::linear("radians a second")),
    ];
    let mut rows = Vec::new();
    for doubt in [0.05, 0.5] {
        let title = format!("Mean NEES from a prior deviation of {doubt}");
        let mut panel =
            Panel::new(title, Axis::counting("step"), Axis::log("NEES").spanning(1.0, 1e3))
                .with(Layer::horizontal(2.0, Style::GUIDE).labelled("consistent"));
        for (method, style) in [(Method::Extended, STYLES[1]), (Method::Unscented, STYLES[2])] {
            let model = with_method(PENDULUM.model(&[("doubt", doubt)])?, method);
            let (found, name) = (consistency(&model, &options)?, method.to_string());
            let point = |at: &StepAverages| Some((at.step as f64, at.nees?.value));
            let curve = found.by_step.iter().filter_map(point).collect();
            panel.layers.push(Layer::line(curve, style).labelled(&name));
            rows.push(row(&[&doubt.to_string(), &format!("`{name}`")], verdict(&found)));
        }
        panels.push(panel);
    }

    page.heading(2, "Linearising a pendulum");
    page.paragraph(format!(
        "Both f and h take their noise as an argument. The data come from the filter's own model, \
         so all that keeps NEES from 2 and NIS from 1, beyond chance, is the method's \
         approximation. The camera cannot tell an angle from π less that angle, and a few runs \
         that take the wrong one can rule a mean. The table is `consistency` on {runs} runs of \
         {STEPS} steps. {}",
        sources(PENDULUM, "extended")
    ));
    page.figure("pendulum", &Figure::grid("A pendulum on a shaking pivot", panels, 2));
    page.table(2, row(&["Prior deviation", "Method"], VERDICT), rows);
    Ok(())
}
