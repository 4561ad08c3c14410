//! The narrowest fixed-point format for each form, and the range that each of its numbers needs.

use serde::Serialize;

use super::job::Job;
use super::ranges::Ranges;
use crate::error::Result;
use crate::estimate::DynForm;
use crate::scalar::Precision;
use crate::study::compare::first_sufficient;

#[derive(Serialize)]
pub struct FixedPoint {
    #[serde(serialize_with = "crate::study::pairs::as_map")]
    pub formats: Vec<(DynForm, Option<Precision>)>,
    pub ranges: Vec<StateRange>,
}

#[derive(Serialize)]
pub struct StateRange {
    pub state: String,
    /// The largest magnitude of x, and in this state's row of each matrix that a form keeps.
    #[serde(serialize_with = "crate::study::pairs::as_map")]
    pub largest: Vec<(&'static str, f64)>,
    pub smallest_variance: Option<f64>,
}

/// The fewest bits after the point are found with all the others before it. Those change no result
/// short of an overflow, so the fewest of them are found next.
pub fn fixed_point(job: &mut Job<'_>) -> Result<FixedPoint> {
    let (model, options) = (job.model, job.options.clone());
    let mut search =
        |ladders: Vec<_>| first_sufficient(model, || job.rows(), (&ladders, 0), &options);
    let format = |integer, fraction| Precision::Fixed { integer, fraction };
    let in_a_word = Vec::from_iter(
        (0..Precision::WORD).map(|fraction| format(Precision::WORD - fraction, fraction)),
    );
    let found = search(options.forms.iter().map(|&form| (form, in_a_word.clone())).collect())?;
    let shorter = |(&form, found): (&DynForm, Option<Precision>)| match found {
        Some(Precision::Fixed { integer, fraction }) => (
            form,
            (1 + u8::from(fraction == 0)..=integer)
                .map(|integer| format(integer, fraction))
                .collect(),
        ),
        _ => (form, Vec::new()),
    };
    let found = search(options.forms.iter().zip(found).map(shorter).collect())?;
    let formats = options.forms.iter().copied().zip(found).collect();

    let mut measure = |form| Ranges::measure(model, form, &mut *job.rows()?, &options.progress);
    let Ranges { states, kept: of_sqrt, .. } = measure(DynForm::SQRT)?;
    let mut kept: Vec<(&str, Vec<f64>)> = Vec::new();
    for &form in options.forms.iter().filter(|form| form.is_recursive()) {
        let mut own = if form == DynForm::SQRT { of_sqrt.clone() } else { measure(form)?.kept };
        own.retain(|one| kept.iter().all(|known| known.0 != one.0));
        kept.extend(own);
    }
    let range = |(i, state): (usize, &String)| StateRange {
        state: state.clone(),
        largest: [("x", states[i].value.reach(0.0))]
            .into_iter()
            .chain(kept.iter().map(|one| (one.0, one.1[i])))
            .collect(),
        smallest_variance: Some(states[i].variance.low).filter(|low| low.is_finite()),
    };
    Ok(FixedPoint { formats, ranges: model.error_states().iter().enumerate().map(range).collect() })
}
