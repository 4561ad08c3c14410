//! Every form in every precision, measured against a double-double reference.

mod advice;
mod contender;
mod outcome;
mod reference;

use rayon::prelude::*;

pub use outcome::{Comparison, Outcome, Recommendation, ReferenceQuality, Status};

use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::model::{Model, Row, Rows};
use crate::scalar::Precision;
use contender::Contender;
use reference::Reference;

/// What [`compare`] runs, and what it asks of a recommendation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompareOptions {
    /// The forms; all eight by default.
    pub forms: Vec<DynForm>,
    /// The precisions; `f32` and `f64` by default.
    pub precisions: Vec<Precision>,
    /// The correct digits that a recommended filter keeps; 3 by default.
    pub digits: f64,
}

impl Default for CompareOptions {
    fn default() -> Self {
        Self {
            forms: DynForm::ALL.to_vec(),
            precisions: vec![Precision::F32, Precision::F64],
            digits: 3.0,
        }
    }
}

/// Rows are taken in batches whose covariances hold about this many numbers in all.
const BATCH_ENTRIES: usize = 1 << 16;

/// Runs each form in each precision over `rows`, once, and measures it against `sqrt` in
/// double-double. Memory does not grow with the number of rows.
///
/// A form that breaks down is a result, not an error. Errors are bad input, or a breakdown of
/// the reference itself.
pub fn compare(model: &Model, mut rows: impl Rows, options: &CompareOptions) -> Result<Comparison> {
    if !(0.0..=32.0).contains(&options.digits) {
        return Err(Error::Input(format!("digits must be from 0 to 32, not {}", options.digits)));
    }
    let capacity = (BATCH_ENTRIES / (model.state_count() + 4).pow(2)).clamp(1, 512);
    let mut optimal = Reference::new(model, DynForm::SQRT, capacity)?;
    let mut steady = SteadyReference::new(model, options, capacity);
    let mut contenders = vec![Contender::new(model, DynForm::UD, Precision::DoubleDouble)];
    for &precision in &options.precisions {
        contenders.extend(options.forms.iter().map(|&form| Contender::new(model, form, precision)));
    }

    let (mut batch, mut first_batch, mut steps) = (vec![Row::default(); capacity], None, 0);
    loop {
        let count = fill(&mut batch, &mut rows)?;
        if count == 0 {
            break;
        }
        let batch = &batch[..count];
        optimal.run(batch)?;
        steady.run(batch, &optimal, options.digits);
        contenders.par_iter_mut().for_each(|contender| {
            match (contender.form.is_recursive(), &steady.reference) {
                (true, _) => contender.run(batch, &optimal),
                (false, Some(Ok(reference))) => contender.run(batch, reference),
                (false, Some(Err(error))) => contender.stop(error.clone()),
                (false, None) => {}
            }
        });
        first_batch.get_or_insert_with(|| batch.to_vec());
        steps += count;
    }
    let Some(first_batch) = first_batch else {
        return Err(Error::Input("there are no rows to compare on".into()));
    };
    if let Some(state) = optimal.never_determined() {
        let state = &model.states()[state];
        return Err(Error::Input(format!(
            "`{state}` is still diffuse after the last row, so there is no step to compare on: \
             give it a finite variance in P0"
        )));
    }

    let check = contenders.remove(0);
    let reference = ReferenceQuality { precision: Precision::DoubleDouble, digits: check.digits() };
    let context = advice::Context { model, reference: &optimal, wanted: options.digits };
    let mut results: Vec<_> = contenders
        .into_iter()
        .map(|one| one.finish(&context, reference.digits, &first_batch))
        .collect();
    advice::blame_rounding(&mut results, model, &first_batch);
    for outcome in results
        .iter_mut()
        .filter(|outcome| !outcome.form.is_recursive() && outcome.state_digits.is_some())
    {
        outcome.settles_at = Some(steady.last_disagreement + 1).filter(|&step| step <= steps);
    }
    Ok(Comparison::new(reference, results, steps, options.digits))
}

/// Reads as many rows as fit in `batch`, and returns their number.
fn fill(batch: &mut [Row], rows: &mut impl Rows) -> Result<usize> {
    for (count, row) in batch.iter_mut().enumerate() {
        if !rows.read(row)? {
            return Ok(count);
        }
    }
    Ok(batch.len())
}

/// `steady` in the reference precision, which `steady` in the others is measured against.
struct SteadyReference {
    /// `None` if `steady` was not asked for.
    reference: Option<Result<Reference>>,
    last_disagreement: usize,
}

impl SteadyReference {
    fn new(model: &Model, options: &CompareOptions, capacity: usize) -> Self {
        let form = options.forms.iter().find(|form| !form.is_recursive());
        Self {
            reference: form.map(|&form| Reference::new(model, form, capacity)),
            last_disagreement: 0,
        }
    }

    fn run(&mut self, batch: &[Row], optimal: &Reference, digits: f64) {
        let Some(Ok(reference)) = &mut self.reference else { return };
        if let Err(error) = reference.run(batch) {
            self.reference = Some(Err(error));
            return;
        }
        for ((row, steady), optimal) in
            batch.iter().zip(reference.snapshots()).zip(optimal.snapshots())
        {
            let errors = optimal.errors_of(steady.belief());
            if optimal.is_diffuse || errors.state.max(errors.covariance) > 10f64.powf(-digits) {
                self.last_disagreement = row.k;
            }
        }
    }
}
