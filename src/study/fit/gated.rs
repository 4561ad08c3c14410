//! A fit that leaves outliers out. Which rows those are depends on the parameters, so it takes turns
//! with the gate until they agree.

use super::{Fit, FitOptions};
use crate::distribution::chi_squared_tail;
use crate::error::Result;
use crate::estimate::{Estimator, Gate};
use crate::model::{Model, Row};

const MOST_ROUNDS: usize = 20;

/// The fit of `rows` without those that the gate rejects under that same fit.
pub fn fit(
    model: &Model,
    rows: &[Row],
    share: f64,
    options: &FitOptions,
    fit_to: &dyn Fn(&[Row]) -> Result<Fit>,
) -> Result<Fit> {
    Gate::new(model, options.form, options.precision, share)?;
    let (mut left_out, mut tried, mut evaluations) = (suspects(model, rows, share)?, vec![], 1);
    loop {
        let mut kept = rows.to_vec();
        left_out.iter().for_each(|&place| kept[place].observations.fill(f64::NAN));
        let mut found = fit_to(&kept)?;
        evaluations += found.evaluations + 1;
        let rejected = rejects(&found.model, rows, share, options)?;
        let is_settled = rejected == left_out;
        if is_settled || tried.contains(&rejected) || tried.len() + 1 == MOST_ROUNDS {
            if !is_settled {
                let reason = "each fit makes the gate reject other rows: widen the gate";
                found.failure.get_or_insert(reason.into());
            }
            found.rejected = Some(left_out.iter().map(|&place| rows[place].k).collect());
            return Ok(Fit { evaluations, rows: found.rows + left_out.len(), ..found });
        }
        tried.push(std::mem::replace(&mut left_out, rejected));
    }
}

/// The places of the rows that the gate rejects.
fn rejects(model: &Model, rows: &[Row], share: f64, options: &FitOptions) -> Result<Vec<usize>> {
    let mut gate = Gate::new(model, options.form, options.precision, share)?;
    let (mut places, mut copy) = (Vec::new(), Row::default());
    for (place, row) in rows.iter().enumerate() {
        copy.clone_from(row);
        places.extend(gate.screen(&mut copy)?.rejected.then_some(place));
    }
    Ok(places)
}

/// The places of the rows that stand out at the starting values. The variances there may be far off,
/// so each NIS is measured against the median, which outliers cannot move as they would a first fit.
fn suspects(model: &Model, rows: &[Row], share: f64) -> Result<Vec<usize>> {
    let mut filter = Estimator::new(model, Default::default(), Default::default())?;
    let mut terms = Vec::new();
    for (place, row) in rows.iter().enumerate() {
        let term = filter.step(row)?;
        let is_needed = place == 0 && model.start_reads_observations();
        if term.degrees_of_freedom > 0 && !is_needed {
            terms.push((place, term.degrees_of_freedom, term.nis));
        }
    }
    // The median of χ²ₖ is close to k (1 − 2/9k)³, by Wilson and Hilferty.
    let usual = |freedom: f64| freedom * (1.0 - 2.0 / (9.0 * freedom)).powi(3);
    let mut ratios: Vec<_> =
        terms.iter().map(|&(_, freedom, nis)| nis / usual(freedom as f64)).collect();
    ratios.sort_by(f64::total_cmp);
    let Some(scale) = ratios.get(ratios.len() / 2).filter(|scale| scale.is_normal()) else {
        return Ok(Vec::new());
    };
    terms.retain(|&(_, freedom, nis)| chi_squared_tail(freedom, nis / scale) < 1.0 - share);
    Ok(terms.iter().map(|term| term.0).collect())
}
