//! Digits against δ in the classic test, beside the two laws of round-off.

use super::catalogue::STRESS;
use super::page::{Page, belief, named, row};
use super::survey::Survey;
use crate::error::Result;
use crate::report::comparison_plot::sweep_panel;
use crate::report::plot::{Dash, Figure, Layer, Panel, Point, Style};
use crate::study::{Outcome, Status, Sweep, log_spaced, sweep};
use crate::{DynForm, Precision};

const LARGEST: f64 = 1e-1;

/// Each precision, with a δ near its ε and the number of points down to that.
const RANGES: [(Precision, f64, usize); 2] =
    [(Precision::F32, 1e-8, 15), (Precision::F64, 1e-16, 16)];

/// Error is ε/δ to this power, with its name and its line.
const LAWS: [(i32, &str, Dash); 2] = [(1, "ε/δ", Dash::Solid), (2, "ε/δ²", Dash::Dashed)];

struct Descent {
    precision: Precision,
    sweep: Sweep,
}

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    let (problem, model) = (STRESS.lasting(1), STRESS.model()?);
    let descend = |(precision, smallest, points)| -> Result<Descent> {
        let (values, options) =
            (log_spaced(LARGEST, smallest, Some(points))?, survey.options_in(precision));
        let sweep = sweep(&model, ("delta", &values), |model| problem.simulate(model), &options)?;
        Ok(Descent { precision, sweep })
    };
    let (single, double) = (descend(RANGES[0])?, descend(RANGES[1])?);

    page.heading(2, "Digits against δ");
    page.paragraph(
        "Two sensors, each good to δ, measure x₁ + x₂ + x₃ and x₁ + x₂ + (1 + δ) x₃. This is one \
         update, and ε is the unit round-off.",
    );
    let panels = vec![single.panel(), double.panel()];
    let figure =
        Figure::grid("Correct digits after one update by two sensors that differ by δ", panels, 2);
    page.figure("delta", &Figure { panel_size: (460.0, 380.0), ..figure });

    let slopes = |descent: &Descent| {
        let label = format!("Digits lost for each decade of δ, in {}", descent.precision);
        let slope = |form| descent.slope(form).map_or("-".into(), |slope| format!("{slope:.1}"));
        row(&[&label], survey.forms().map(slope))
    };
    let limits = |descent: &Descent| {
        let label = format!("Suffices down to δ, in {}", descent.precision);
        let limit = |form| descent.limit(form, survey.wanted());
        row(
            &[&label],
            survey.forms().map(|form| limit(form).map_or("-".into(), |at| format!("{at:.0e}"))),
        )
    };
    let rows = [slopes(&single), slopes(&double), limits(&single), limits(&double)];
    page.table(1, row(&[""], survey.forms()), rows);

    let law = |(power, name, _): (i32, &str, Dash)| {
        let alike = survey.forms().filter(|&form| double.power(form) == Some(power));
        format!("Forms whose slope in f64 rounds to that of {name}: {}.", named(alike))
    };
    page.list(LAWS.map(law).into_iter().chain(joseph(&double)));
    page.commands(RANGES.map(|(precision, smallest, points)| {
        problem.command(&format!(
            "--precisions {precision} --sweep delta={LARGEST:e}..{smallest:e} --points {points}"
        ))
    }));
    Ok(())
}

fn joseph(descent: &Descent) -> Option<String> {
    let (joseph, standard) = (descent.slope(DynForm::JOSEPH)?, descent.slope(DynForm::STANDARD)?);
    let evidence = format!(
        "in {} it loses {joseph:.1} digits for each decade, and `standard` {standard:.1}",
        descent.precision
    );
    Some(belief(
        "Joseph's update cures an ill-conditioned one.",
        joseph.round() < standard.round(),
        evidence,
    ))
}

impl Descent {
    fn panel(&self) -> Panel {
        let (mut panel, epsilon) =
            (sweep_panel(&self.sweep, self.precision), self.precision.unit_roundoff());
        let line = |(power, name, dash): (i32, &str, Dash)| {
            let first = (LARGEST, -(epsilon / LARGEST.powi(power)).log10());
            let last = (epsilon.powf(1.0 / f64::from(power)), 0.0);
            Layer::line(vec![first, last], Style { dash, ..Style::GUIDE }).labelled(name)
        };
        panel.layers.splice(0..0, LAWS.map(line));
        panel
    }

    /// δ and how `form` did, from the largest δ down.
    fn outcomes(&self, form: DynForm) -> impl Iterator<Item = (f64, &Outcome)> {
        self.sweep.points.iter().map_while(move |point| {
            Some((point.value, point.comparison.as_ref()?.outcome(form, self.precision)?))
        })
    }

    /// The last δ before the first at which `form` does not suffice.
    fn limit(&self, form: DynForm, wanted: f64) -> Option<f64> {
        self.outcomes(form).take_while(|point| point.1.suffices(wanted)).last().map(|point| point.0)
    }

    /// The least-squares slope of digits against log δ, for as long as `form` keeps a digit.
    fn slope(&self, form: DynForm) -> Option<f64> {
        let point = |(delta, outcome): (f64, &Outcome)| {
            let digits = outcome.digits().filter(|_| outcome.status != Status::Failed)?;
            (digits >= 1.0).then(|| (delta.log10(), digits))
        };
        let points: Vec<Point> = self.outcomes(form).map_while(point).collect();
        let centre = points.iter().map(|point| point.0).sum::<f64>() / points.len() as f64;
        let moment =
            |of: fn(&Point) -> f64| points.iter().map(|it| (it.0 - centre) * of(it)).sum::<f64>();
        (points.len() > 2).then(|| moment(|point| point.1) / moment(|point| point.0))
    }

    fn power(&self, form: DynForm) -> Option<i32> {
        self.slope(form).map(|slope| slope.round() as i32)
    }
}
