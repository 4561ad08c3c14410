//! Which form to choose when.

use super::page::{Page, named, row};
use super::survey::{Entry, Survey, least};
use crate::error::Result;
use crate::{DynForm, Precision};

pub fn write(survey: &Survey, page: &mut Page) -> Result<()> {
    page.heading(2, "Which form to choose");
    let mut rules = vec![safest(survey)];
    rules.extend(survey.options.precisions.iter().map(|&precision| within(survey, precision)));
    page.list(rules);

    let line = |entry: &Entry| {
        let pick = entry.comparison.recommendation;
        let pick = pick.map_or("none".into(), |it| format!("`{}` in {}", it.form, it.precision));
        let enough = named(survey.forms().filter(|&form| entry.suffices(form, Precision::F32)));
        let problem = entry.problem;
        row(&[&format!("`{}`", problem.name), problem.stresses, &enough, &pick], [problem.steps])
    };
    let header =
        row(&["Problem", "Stress", "Suffice in f32", "Narrowest, then cheapest"], ["Steps"]);
    page.table(4, header, survey.all().map(line));
    page.paragraph(format!(
        "The commands under [The fewest bits](#the-fewest-bits) print these choices. The \
         conclusions on this page leave out {}, which some forms cannot represent; tables mark \
         those forms with a dash.",
        named(survey.partial())
    ));
    Ok(())
}

fn safest(survey: &Survey) -> String {
    let (excess, forms) = least(survey.forms(), |form| survey.worst_excess(form));
    let advice = match least(forms.into_iter(), |form| survey.relative_cost(form)) {
        (_, forms) if forms.is_empty() => "no form is safe, as each fails somewhere.".into(),
        (cost, forms) => format!(
            "{}. On these {} problems it needs at most {excess} bits more than the best form for \
             each, and {cost:.1} times the operations of the cheapest.",
            named(forms),
            survey.entries.len()
        ),
    };
    format!("**If you cannot measure first:** {advice}")
}

/// The cheapest of the forms that suffice on the most problems.
fn within(survey: &Survey, precision: Precision) -> String {
    let misses = |form: DynForm| survey.problems_where(|entry| !entry.suffices(form, precision));
    let (missed, forms) = least(survey.forms(), |form| misses(form).len() as f64);
    let (_, cheapest) = least(forms.iter().copied(), |form| survey.relative_cost(form));
    let count = survey.entries.len();
    let mut rule = format!("**In {precision}:** {}", named(&cheapest));
    let share = match missed as usize {
        0 => format!("all {count} problems"),
        missed => format!("{} of the {count} problems", count - missed),
    };
    rule += &match forms.len() {
        1 => format!(" suffices on {share}, more than any other form."),
        tied => format!(" is the cheapest of the {tied} forms that suffice on {share}."),
    };
    let hopeless =
        survey.problems_where(|entry| !survey.forms().any(|form| entry.suffices(form, precision)));
    if !hopeless.is_empty() {
        rule += &format!(" No form suffices on {}.", named(hopeless));
    }
    rule
}
