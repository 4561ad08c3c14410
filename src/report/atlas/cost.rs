//! The operations of a step, and what they buy.

use super::page::{Page, belief, row};
use super::survey::{Entry, Survey};
use crate::DynForm;
use crate::error::Result;
use crate::report::plot::{Axis, Figure, Layer, Panel, Style};

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    page.heading(2, "What a step costs");
    page.figure("cost", &figure(survey));
    page.paragraph(
        "Arithmetic operations in a step with n states and m observations, each counted as one. \
         They are the dense `flops` that the commands under [The fewest bits](#the-fewest-bits) print, \
         and are not times.",
    );
    let line = |entry: &Entry| {
        let (name, model) = (format!("`{}`", entry.problem.name), &entry.model);
        let size = format!("{}, {}", model.dimension(), model.observation_count());
        let cell =
            |form| if entry.admits(form) { entry.flops(form).to_string() } else { "–".into() };
        row(&[&name, &size], survey.forms().map(cell))
    };
    page.table(1, row(&["Problem", "n, m"], survey.forms()), survey.all().map(line));

    let dearer = |form: DynForm| {
        survey.problems_where(|entry| entry.flops(form) > entry.flops(DynForm::JOSEPH)).len()
    };
    let (sqrt, ud, count) = (dearer(DynForm::SQRT), dearer(DynForm::UD), survey.entries.len());
    page.list([belief(
        "A factor takes more operations than Joseph's update.",
        2 * sqrt.min(ud) > count,
        format!("`sqrt` does on {sqrt} of the {count} problems, and `ud` on {ud}"),
    )]);
    Ok(())
}

fn figure(survey: &Survey) -> Figure {
    let x = Axis::linear("operations over those of the cheapest form (geometric mean)");
    let mut panel = Panel::new("", x, Axis::counting("bits beyond the best form, at worst"));
    panel = panel.with(Layer::horizontal(0.0, Style::GUIDE));
    for form in survey.forms() {
        let (cost, style) = (survey.relative_cost(form), Style::of_form(form.name()));
        panel = panel.with(match survey.worst_excess(form) {
            f64::INFINITY => Layer::failures(vec![(cost, f64::NAN)], style)
                .labelled(format!("{form} (over 52 bits)")),
            excess => Layer::points(vec![(cost, excess)], style).labelled(form.name()),
        });
    }
    let figure = Figure::stacked("Bits against operations, over all the problems", vec![panel]);
    Figure { panel_size: (680.0, 320.0), ..figure.note("Lower and further left is better.") }
}
