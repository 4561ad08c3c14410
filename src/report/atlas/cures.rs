//! What cures each hard problem in `f32`, and which of them fit Q16.16.

use super::catalogue::{DRIFTING_BIAS, LONG, Problem};
use super::page::{Page, belief, named, row};
use super::survey::{Entry, Survey};
use crate::error::Result;
use crate::explain::{Job, explain};
use crate::model::Model;
use crate::report::explanation::{Group, groups, kept};
use crate::report::text::digits;
use crate::study::compare::explanation::Remedy;
use crate::study::{CompareOptions, Comparison, Outcome, compare};
use crate::{DynForm, Precision};

/// In fixed point, this many digits are asked for as well.
const ROUGH: f64 = 1.0;

fn explained(problem: Problem, model: &Model, options: CompareOptions) -> Result<Comparison> {
    let mut comparison = compare(model, problem.simulate(model)?, &options)?;
    let progress = options.progress.clone();
    let job = &mut Job { model, open: &mut |_| problem.simulate(model), options };
    explain(&mut comparison, job, |_| progress).map(|()| comparison)
}

fn spelt(cure: &Remedy) -> String {
    let change = cure.change.as_ref().map(|(_, words)| format!(", with {words}"));
    format!("`{}` in `{}`{}", cure.form, cure.precision, change.unwrap_or_default())
}

pub fn in_f32(survey: &Survey, page: &mut Page) -> Result<()> {
    let (start, options) = (DynForm::SYMMETRIC, survey.options_in(Precision::F32));
    let (mut rows, mut commands) = (Vec::new(), Vec::new());
    let mut kinds = [
        ("another form", Vec::new()),
        ("a change to the model", Vec::new()),
        ("some stages in f64", Vec::new()),
        ("compensation", Vec::new()),
        ("f64 throughout", Vec::new()),
    ];
    for Entry { problem, model, .. } in
        survey.all().filter(|entry| !entry.suffices(start, Precision::F32))
    {
        let comparison = explained(*problem, model, options.clone())?;
        let own =
            comparison.outcome(start, Precision::F32).and_then(|one| one.explanation.as_ref());
        let blame = own
            .filter(|own| !own.blame.is_empty())
            .map_or("none alone".into(), |own| named(&own.blame));
        let cure = groups(&comparison).first().and_then(Group::cheapest);
        let kind = cure.map(|cure| match cure.precision {
            precision if precision.base() != Precision::F32 => 4,
            _ if cure.change.is_some() => 1,
            precision if precision.manner().is_compensated => 3,
            Precision::F32 => 0,
            _ => 2,
        });
        kind.into_iter().for_each(|kind| kinds[kind].1.push(problem.name));
        let count = |flops: Option<u64>| flops.map_or("–".into(), |flops| flops.to_string());
        let measures = cure.into_iter().flat_map(|cure| {
            [kept(cure), count(cure.sparse_flops_per_step), count(cure.wide_flops_per_step)]
        });
        let cure = cure.map_or("none was found".into(), spelt);
        rows.push(row(&[&format!("`{}`", problem.name), &blame, &cure], measures));
        commands.push(problem.command("--precisions f32 --explain"));
    }
    page.heading(2, "Cures in f32");
    page.paragraph(format!(
        "These are the problems on which `{start}`, the cheapest form, falls short in f32. A stage is \
         to blame if it gains half a digit by running in f64 alone. The cheapest cure has the fewest \
         operations in f64, and then the fewest in all, in the exported step."
    ));
    page.table(
        3,
        row(&["Problem", "To blame", "The cheapest cure"], ["Digits", "Operations", "In f64"]),
        rows,
    );
    let found = kinds.iter().filter(|kind| !kind.1.is_empty());
    page.list(found.map(|(kind, names)| format!("The cheapest is {kind} on {}.", named(names))));
    page.commands(commands);
    Ok(())
}

pub fn long_run(survey: &Survey, page: &mut Page) -> Result<()> {
    const NAMES: &str = "f32,f32+stochastic,f32+compensated";
    let (problem, mut options) =
        (DRIFTING_BIAS.lasting(LONG).scaled(survey.scale), survey.options.clone());
    options.precisions = NAMES.split(',').map(str::parse).collect::<Result<_>>()?;
    options.forms = vec![DynForm::SYMMETRIC, DynForm::SQRT, DynForm::UD];
    let model = problem.model()?;
    let comparison = compare(&model, problem.simulate(&model)?, &options)?;

    page.heading(2, "Other ways to round and to sum");
    page.paragraph(format!(
        "Over {} steps of `{}`, the increments of the bias's variance come down to its last bits. Each \
         cell has the digits in the state, then in the covariance.",
        problem.steps, problem.name
    ));
    let cell =
        |one: &Outcome| format!("{}, {}", digits(one.state_digits), digits(one.covariance_digits));
    let line = |all: &[Outcome]| row(&[&format!("`{}`", all[0].precision)], all.iter().map(cell));
    page.table(1, row(&["Precision"], &options.forms), comparison.by_precision().map(line));
    let sufficient = |all: &[Outcome]| {
        Vec::from_iter(all.iter().filter(|one| one.suffices(survey.wanted())).map(|one| one.form))
    };
    let all = Vec::from_iter(comparison.by_precision().map(sufficient));
    let rescues = |(way, forms): (&str, &Vec<DynForm>)| {
        let evidence = format!(
            "the forms that suffice with it are {}, and without it {}",
            named(forms),
            named(&all[0])
        );
        belief(&format!("{way} rescues the long run."), forms.len() > all[0].len(), evidence)
    };
    page.list(["Stochastic rounding", "Compensation"].into_iter().zip(&all[1..]).map(rescues));
    page.commands([problem.command(&format!("--forms symmetric,sqrt,ud --precisions {NAMES}"))]);
    Ok(())
}

pub fn in_fixed_point(survey: &Survey, page: &mut Page) -> Result<()> {
    let (format, demands) = ("q16.16".parse()?, [survey.wanted(), ROUGH]);
    let (mut rows, mut fitting) = (Vec::new(), [const { Vec::new() }; 4]);
    for Entry { problem, model, .. } in survey.all() {
        let mut cells = Vec::new();
        for digits in demands {
            let comparison =
                explained(*problem, model, CompareOptions { digits, ..survey.options_in(format) })?;
            let is_scaled = |one: &Outcome| {
                let mut cures = one.explanation.iter().flat_map(|own| &own.cures);
                cures.any(|cure| {
                    (cure.form, cure.precision) == (one.form, format)
                        && cure.change.as_ref().is_some_and(|own| own.0.contains("units"))
                })
            };
            let forms = |scales: bool| {
                let fitting = comparison
                    .results
                    .iter()
                    .filter(|one| one.suffices(digits) || (scales && is_scaled(one)));
                Vec::from_iter(fitting.map(|one| one.form))
            };
            cells.extend([forms(false), forms(true)]);
        }
        fitting
            .iter_mut()
            .zip(&cells)
            .filter(|(_, forms)| !forms.is_empty())
            .for_each(|(names, _)| names.push(problem.name));
        let cell = |forms: &Vec<DynForm>| {
            if forms.len() == survey.forms().count() { "all".into() } else { named(forms) }
        };
        rows.push(row(&[&format!("`{}`", problem.name)], cells.iter().map(cell)));
    }
    page.heading(2, "What fits Q16.16");
    page.paragraph(format!(
        "The forms that suffice in `{format}`, with the model in it too, when {} digits are asked for and \
         when {ROUGH} is. *Scaled* adds those that do so with powers of two as units, and any origins, \
         as `--explain` chooses them.",
        demands[0]
    ));
    let headings =
        demands.map(|digits| [format!("{digits}, as it is"), format!("{digits}, scaled")]);
    page.table(5, row(&["Problem"], headings.concat()), rows);
    let count = survey.all().count();
    let finding = |(digits, [plain, scaled]): (&f64, &[Vec<&str>; 2])| {
        let gained = scaled.iter().filter(|name| !plain.contains(name));
        format!(
            "At {digits}, {} of the {count} problems fit as they are. Scaling adds {}.",
            plain.len(),
            named(gained)
        )
    };
    page.list(demands.iter().zip(fitting.as_chunks().0).map(finding));
    page.paragraph("For these runs, put `--precisions q16.16 --explain` in place of `--min-bits` [below](#the-fewest-bits).");
    Ok(())
}
