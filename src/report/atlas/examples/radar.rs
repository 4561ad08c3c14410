//! Range and bearing: a track across the cut at ±π.

use rayon::prelude::*;

use super::pendulum::{VERDICT, verdict};
use super::run::{Moment, Run, STYLES, TRUTH, ensemble, root_mean_square, scaled, sources};
use crate::error::Result;
use crate::model::{Method, Model};
use crate::report::atlas::page::{Page, row};
use crate::report::atlas::survey::Survey;
use crate::report::plot::{Axis, Colour, Figure, Layer, Panel, Point};
use crate::report::text::significant;
use crate::study::{ConsistencyOptions, consistency};
use crate::verify::worked::{RADAR, with_method};

const STEPS: usize = 100;
const RUNS: usize = 200;

fn miss(at: &Moment) -> f64 {
    at.error[0].hypot(at.error[1])
}

/// The position that the range and bearing of one row give.
fn fix(at: &Moment) -> Point {
    let (north, east) = at.observed[1].sin_cos();
    (at.observed[0] * east, at.observed[0] * north)
}

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    let (truth, runs) = (RADAR.model(&[])?, scaled(RUNS, survey.scale, 2));
    let lines = RADAR.text.lines().filter(|line| !line.starts_with("angles"));
    let unwrapped = Model::from_toml(&Vec::from_iter(lines).join("\n"))?;
    let filters = [
        ("ekf", truth.clone()),
        ("ekf without angles", unwrapped),
        ("ukf", with_method(truth.clone(), Method::Unscented)),
        ("enkf of 100", with_method(truth.clone(), ensemble(100, 1.0, None))),
    ];
    let options = ConsistencyOptions {
        runs,
        steps: STEPS,
        truth: Some(truth.clone()),
        ..ConsistencyOptions::default()
    };
    let mut errors =
        Panel::new("RMS error of position", Axis::counting("step"), Axis::log("error"));
    let (mut rows, mut overall, mut raw) = (Vec::new(), Vec::new(), f64::NAN);
    for ((name, model), style) in filters.iter().zip(STYLES) {
        let all = (0..runs).into_par_iter().map(|run| Run::new(model, &truth, STEPS, run));
        let all = all.collect::<Result<Vec<_>>>()?;
        let at = |k: usize| (k as f64, root_mean_square(all.iter().map(|run| miss(&run.0[k - 1]))));
        errors.layers.push(Layer::line((1..=STEPS).map(at).collect(), style).labelled(*name));
        let moments = || all.iter().flat_map(|run| &run.0);
        raw = root_mean_square(
            moments().map(|at| (fix(at).0 - at.truth[0]).hypot(fix(at).1 - at.truth[1])),
        );
        let error = significant(root_mean_square(moments().map(miss)), 3);
        rows.push(row(&[name, &error], verdict(&consistency(model, &options)?)));
        overall.push(error);
    }
    let run = Run::new(&truth, &truth, STEPS, 0)?;
    let path = |of: fn(&Moment) -> Point| run.0.iter().map(of).collect();
    let track = Panel::new("The track", Axis::linear("east"), Axis::linear("north"))
        .with(Layer::points(path(fix), Colour::GREY).labelled("observed"))
        .with(Layer::line(path(|at| (at.estimate[0], at.estimate[1])), STYLES[0]).labelled("ekf"))
        .with(Layer::line(path(|at| (at.truth[0], at.truth[1])), TRUTH).labelled("truth"));
    let bearing = Panel::new("The bearing", Axis::counting("step"), Axis::linear("radians"))
        .with(run.observed(1));

    page.heading(2, "Range and bearing");
    page.paragraph(format!(
        "A target passes due west of a radar, where its bearing jumps from π to −π. Over {runs} \
         runs of {STEPS} steps a single fix is off by {} (RMS). The EKF is off by {}, and by {} if \
         the model does not list the bearing under `angles`. A consistent filter has a NEES of 4 \
         and a NIS of 2. {}",
        significant(raw, 3),
        overall[0],
        overall[1],
        sources(RADAR, "extended")
    ));
    let figure = Figure::grid("Tracking across the cut at ±π", vec![track, bearing, errors], 3);
    page.figure("range-bearing", &Figure { panel_size: (367.0, 330.0), ..figure });
    page.table(1, row(&["Filter", "RMS error of position"], VERDICT), rows);
    Ok(())
}
