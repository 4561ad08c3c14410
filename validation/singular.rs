//! Diffuse starts and exact observations: random singular models against exact arithmetic.
//!
//! `KALMANAC_CASES` sets the number of models, and `KALMANAC_SEED` the seed of the first.

mod case;
mod check;
mod decimal;
mod diffuse;
mod exact;
mod files;
mod joint;
mod least_squares;
mod oracle;
mod reference;
mod structural;
mod tally;

use kalmanac::Precision::{DoubleDouble, F32, F64};
use kalmanac::{DynForm, Precision};

use crate::fixtures::{self, recursive_forms};
use case::Case;
use check::Trial;
use oracle::{Marginal, Solution};
use tally::Tally;

fn seeds(count: u64) -> std::ops::Range<u64> {
    let setting = |name, default| match std::env::var(name) {
        Ok(text) => text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")),
        Err(_) => default,
    };
    let first = setting("KALMANAC_SEED", 0);
    first..first + setting("KALMANAC_CASES", count)
}

/// Every form in f64, and for one seed in four the factored covariance forms in other precisions.
fn runs(seed: u64, case: &Case) -> Vec<(DynForm, Precision)> {
    let mut runs: Vec<_> = recursive_forms().map(|form| (form, F64)).collect();
    if seed.is_multiple_of(4) {
        // f32 has neither the range for the units nor the digits for the offsets.
        let narrow = (!case.has_units() && case.offset == 0.0).then_some(F32);
        for precision in narrow.into_iter().chain([DoubleDouble]) {
            runs.extend([(DynForm::SQRT, precision), (DynForm::UD, precision)]);
        }
    }
    runs
}

fn kinds(case: &Case, solution: &Solution) -> Vec<(&'static str, bool)> {
    let (rows, steps) = (&solution.rows, &case.problem.steps);
    let any = |test: fn(&oracle::Row) -> bool| rows.iter().any(test);
    let ends_determined = rows[rows.len() - 1].filtered.is_determined();
    let forecasts_alone = |(states, outputs): &(Marginal, Marginal)| {
        !states.is_determined() && outputs.x.iter().any(|y| y.is_finite())
    };
    let is_forgotten = any(|row| !row.smoothed.is_determined()) && ends_determined;
    vec![
        ("a redundant observation", any(|row| !row.redundant.is_empty())),
        (
            "redundant in a diffuse start",
            any(|row| !row.redundant.is_empty() && !row.filtered.is_determined()),
        ),
        (
            "ordinary in a diffuse start",
            any(|row| row.degrees_of_freedom > 0 && !row.filtered.is_determined()),
        ),
        ("a state known exactly", any(|row| row.filtered.p.diagonal().iter().any(|&p| p == 0.0))),
        ("never determined", !ends_determined),
        ("forgotten by F", is_forgotten),
        (
            "determined by later rows",
            any(|row| row.smoothed.is_determined() && !row.filtered.is_determined()),
        ),
        ("a forecast without its states", solution.forecasts.iter().any(forecasts_alone)),
        ("no forecast", solution.forecasts.iter().any(|(_, outputs)| !outputs.is_determined())),
        ("diffuse, and fit for inverse forms", {
            solution.limits.is_empty() && !rows[0].predicted.is_determined()
        }),
        ("a gap", steps[..rows.len()].iter().any(|step| step.y.iter().any(|y| y.is_nan()))),
        ("matrices that vary", steps.iter().any(|s| s.f != steps[0].f || s.h != steps[0].h)),
        ("no first prediction", !case.problem.predicts(0)),
        ("other units", case.has_units()),
        ("a large offset", case.offset > 0.0),
    ]
}

#[test]
fn random_singular_models_agree_with_exact_arithmetic() {
    let mut tally = Tally::default();
    for seed in seeds(3000) {
        let case = Case::random(seed);
        let solution = Solution::of(&case);
        let trial = Trial::new(&case, &solution);
        tally.begin(format!("seed {seed}"), kinds(&case, &solution));
        for (form, precision) in runs(seed, &case) {
            tally.record(form, precision, &trial.files, trial.check(form, precision));
        }
    }
    tally.conclude();
}

#[test]
fn a_planted_contradiction_is_found_at_its_step() {
    let mut tally = Tally::default();
    for seed in seeds(1500) {
        let case = Case::random_with_offset(seed, [0.0, 1e4, 1e8, 1e10][(seed / 4 % 4) as usize]);
        let solution = Solution::of(&case);
        let places = solution.rows.iter().enumerate();
        let places = places.flat_map(|(k, row)| row.redundant.iter().map(move |own| (k, own)));
        let places: Vec<_> = places.collect();
        if places.is_empty() {
            continue;
        }
        let (k, (output, known)) = places[seed as usize % places.len()];
        let is_slight = check::conflict(known, DynForm::SQRT, F64) == 1.0;
        let kinds = vec![
            ("a conflict of 1 at 1e10", is_slight && known.x[0].abs() > 1e9),
            ("in a diffuse start", !solution.rows[k].filtered.is_determined()),
            ("in the first row", k == 0),
            ("in other units", case.has_units()),
        ];
        tally.begin(format!("seed {seed}"), kinds);
        for (form, precision) in runs(seed, &case) {
            let mut planted = solution.clone();
            planted.problem.steps[k].y[*output] += check::conflict(known, form, precision);
            let trial = Trial::new(&case, &planted);
            tally.record(form, precision, &trial.files, trial.contradicts(form, precision, k));
        }
    }
    tally.conclude();
}

/// The other oracle is a filter in rationals with κ = 2³²⁰. It takes each f64 for what it is, so
/// it solves the same problem only if nothing was rounded.
#[test]
fn the_limit_is_that_of_a_large_finite_prior() {
    let mut diffuse = 0;
    for seed in 0..40 {
        let case = Case::small_and_dyadic(seed);
        let solution = Solution::of(&case);
        let mut problem = solution.problem.in_units(&case.units);
        problem.steps.truncate(solution.rows.len());
        let in_units = |marginal: &Marginal| {
            let unit = &case.units.states;
            fixtures::Estimate {
                x: marginal.x.map_with_location(|i, _, x| x * unit[i]),
                p: marginal.p.map_with_location(|i, j, p| p * unit[i] * unit[j]),
            }
        };
        let record = |row: &oracle::Row| fixtures::Record {
            predicted: in_units(&row.predicted),
            filtered: in_units(&row.filtered),
            nis: row.nis,
            degrees_of_freedom: row.degrees_of_freedom,
            log_likelihood: row.log_likelihood,
        };
        let limit: Vec<_> = solution.rows.iter().map(record).collect();
        let mut finite = fixtures::oracle::exact(&problem);
        // What is zero in the limit is O(1/κ) before it.
        for record in &mut finite {
            for estimate in [&mut record.predicted, &mut record.filtered] {
                let entries = estimate.x.iter_mut().chain(estimate.p.iter_mut());
                entries.filter(|entry| entry.abs() < 1e-60).for_each(|entry| *entry = 0.0);
            }
        }
        fixtures::assert_close(&finite, &limit, 64.0 * f64::EPSILON, &format!("seed {seed}"));
        diffuse += usize::from(!solution.rows[0].predicted.is_determined());
    }
    assert!(diffuse >= 10);
}
