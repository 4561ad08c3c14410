//! Holds the filter, the smoothers and the forecast to the exact solution of a case.
//!
//! Round-off is relative to the terms that a number came from. For a variable with the deviation σ,
//! let w be the terms of that deviation plus ρσ, where ρ is the condition of the pivots so far.
//! A factored form errs by εw in a deviation, and an unfactored one by εw² in a variance. Rounding
//! Q, R and P0 does the latter to every form, but only once.

use kalmanac::estimate::Forecast;
use kalmanac::nalgebra::DVector;
use kalmanac::{Cause, DynForm, Error, Estimator, Precision, Smoother};

use super::case::Case;
use super::files::Files;
use super::oracle::{Marginal, Solution};
use super::tally::{Checked, Failure, Outcome, attempt, close, require};
use crate::fixtures::{FACTORED, Matrix, Runner, is_inverse};

/// The roundings that may add up in a number: four stages in each of eight rows, with eight terms.
pub const ROUNDINGS: f64 = 256.0;

/// With a relative tolerance above this, a small pivot cannot be told from zero.
pub const BEYOND_PRECISION: f64 = 0.05;

/// Problems are stated in f64 at best.
pub fn epsilon(precision: Precision) -> f64 {
    (2.0 * precision.unit_roundoff()).max(f64::EPSILON)
}

#[derive(Clone, Copy)]
struct Tolerance {
    of_deviations: f64,
    of_variances: f64,
    least_condition: f64,
}

impl Tolerance {
    fn new(form: DynForm, precision: Precision, inverse_condition: f64) -> Self {
        // Eight terms that all round one way make eight times the sum of their squares.
        let (once, many) = (8.0 * epsilon(precision), ROUNDINGS * epsilon(precision));
        // `information` predicts from Bᵀ Y B, and B can be as ill-conditioned as a factor of Y.
        let of_basis = f64::from(form == DynForm::INFORMATION) * inverse_condition.powi(2);
        let unfactored = many + of_basis * epsilon(precision);
        Self {
            of_deviations: many,
            of_variances: if FACTORED.contains(&form) { once } else { unfactored },
            least_condition: if is_inverse(form) { inverse_condition } else { 1.0 },
        }
    }

    fn condition(self, right: &Marginal) -> f64 {
        right.condition.max(self.least_condition)
    }

    fn width(self, right: &Marginal, i: usize) -> f64 {
        right.terms[i].deviation + self.condition(right) * right.p[(i, i)].sqrt()
    }

    fn of_gain(self, right: &Marginal) -> f64 {
        self.of_deviations + self.of_variances * self.condition(right)
    }

    /// The relative error in the variance of an innovation.
    fn of_pivot(self, right: &Marginal) -> f64 {
        self.of_gain(right) * self.condition(right)
    }

    /// A gain that is zero only by cancellation still lets in a share of a large value.
    fn of_mean(self, right: &Marginal, i: usize) -> f64 {
        self.of_gain(right) * (self.width(right, i) * (1.0 + right.level) + right.terms[i].value)
    }

    fn of_covariance(self, right: &Marginal, i: usize, j: usize) -> f64 {
        let [(v, s), (w, t)] = [i, j].map(|i| (self.width(right, i), right.p[(i, i)].sqrt()));
        self.of_deviations * (v * t + w * s)
            + (self.of_variances + self.of_deviations.powi(2)) * v * w
    }

    /// Compares a mean and covariance in row k, which are in `units`.
    fn hold(self, k: usize, (x, p): Moments, right: &Marginal, units: &[f64]) -> Checked {
        let n = units.len();
        let found: Vec<_> = (0..n).map(|i| !x[i].is_nan() || p[(i, i)].is_finite()).collect();
        let known: Vec<_> = right.x.iter().map(|x| x.is_finite()).collect();
        require(found == known, "determined set", || {
            format!("row {} has {found:?} for {known:?}", k + 1)
        })?;
        for i in 0..n {
            let tolerance = self.of_mean(right, i) * units[i];
            close("mean", k, x[i], right.x[i] * units[i], tolerance)?;
            for j in (0..n).filter(|&j| i == j || (known[i] && known[j])) {
                let (unit, tolerance) = (units[i] * units[j], self.of_covariance(right, i, j));
                close("covariance", k, p[(i, j)], right.p[(i, j)] * unit, tolerance * unit)?;
            }
        }
        Ok(())
    }
}

type Moments = (DVector<f64>, Matrix);

fn moments(estimator: &mut Estimator) -> Result<Moments, Failure> {
    let (x, p) = (estimator.mean().clone(), estimator.covariance().clone());
    let agrees = (0..x.len()).all(|i| estimator.is_diffuse(i) == x[i].is_nan());
    require(agrees, "determined set", || {
        format!("`is_diffuse` disagrees with {:?}", x.as_slice())
    })?;
    Ok((x, p))
}

/// An error in a redundant observation that round-off cannot explain: 1, or a hundred times what
/// may be wrong in its mean and its deviation.
pub fn conflict(known: &Marginal, form: DynForm, precision: Precision) -> f64 {
    let tolerance = Tolerance::new(form, precision, 1.0);
    let doubt = tolerance.of_mean(known, 0) + tolerance.of_covariance(known, 0, 0).sqrt();
    (100.0 * doubt).max(1.0)
}

pub struct Trial<'a> {
    case: &'a Case,
    solution: &'a Solution,
    pub files: Files,
    runner: Runner,
}

impl<'a> Trial<'a> {
    pub fn new(case: &'a Case, solution: &'a Solution) -> Self {
        let files = Files::of(&solution.problem.in_units(&case.units));
        Self { case, solution, runner: files.runner(), files }
    }

    /// `None` if the rows up to k are beyond the precision.
    fn tolerance(&self, form: DynForm, precision: Precision, k: usize) -> Option<Tolerance> {
        let tolerance = Tolerance::new(form, precision, self.solution.inverse_condition);
        (tolerance.of_pivot(&self.solution.rows[k].filtered) <= BEYOND_PRECISION)
            .then_some(tolerance)
    }

    fn may_refuse(&self, form: DynForm, error: &Error) -> bool {
        let limits = &self.solution.limits;
        is_inverse(form)
            && matches!(error, Error::Unsupported { limit, .. } if limits.contains(limit))
    }

    pub fn check(&self, form: DynForm, precision: Precision) -> Outcome {
        let tolerance = self.tolerance(form, precision, self.solution.rows.len() - 1)?;
        let run = |command: &str, check: &dyn Fn(Estimator) -> Result<Checked, Error>| {
            attempt(command, || {
                match Estimator::new(&self.runner.model, form, precision).and_then(check) {
                    Err(error) if self.may_refuse(form, &error) => Ok(()),
                    result => result?,
                }
            })
        };
        // The others rest on the filter, and would only repeat its failure.
        if let Some(failure) = run("filter", &|filter| self.filter(filter, tolerance)) {
            return Some(vec![failure]);
        }
        let lag = self.case.lag;
        let failures = [
            run("smooth", &|filter| self.smooth(filter, None, tolerance)),
            run(&format!("smooth --lag {lag}"), &|f| self.smooth(f, Some(lag), tolerance)),
            run("forecast", &|filter| self.forecast(filter, tolerance)),
        ];
        Some(failures.into_iter().flatten().collect())
    }

    fn filter(&self, mut filter: Estimator, tolerance: Tolerance) -> Result<Checked, Error> {
        let (units, mut checked) = (&self.case.units.states, Ok(()));
        for (k, (row, right)) in self.runner.rows.iter().zip(&self.solution.rows).enumerate() {
            filter.predict(row)?;
            let predicted = moments(&mut filter);
            let found = filter.update()?;
            checked = checked.and_then(|()| {
                tolerance.hold(k, predicted?, &right.predicted, units)?;
                let counts = [found.degrees_of_freedom, right.degrees_of_freedom];
                close("degrees of freedom", k, counts[0] as f64, counts[1] as f64, 0.0)?;
                tolerance.hold(k, moments(&mut filter)?, &right.filtered, units)?;

                // Each innovation may be out by this many of its deviations.
                let pivot = tolerance.of_pivot(&right.filtered);
                let (shift, m) =
                    (pivot * (1.0 + right.filtered.level), row.observations.len() as f64);
                let of_nis =
                    pivot * right.nis + 2.0 * shift * (m * right.nis).sqrt() + m * shift * shift;
                close("NIS", k, found.nis, right.nis, of_nis)?;
                let of_term =
                    of_nis + m * pivot + tolerance.of_deviations * right.log_likelihood.abs();
                close("likelihood", k, found.log_likelihood, right.log_likelihood, of_term)
            });
            if checked.is_err() {
                break;
            }
        }
        Ok(checked)
    }

    fn smooth(
        &self,
        filter: Estimator,
        lag: Option<usize>,
        tolerance: Tolerance,
    ) -> Result<Checked, Error> {
        let rows = self.runner.rows[..self.solution.rows.len()].iter();
        let mut smoother = match lag {
            Some(lag) => Smoother::with_lag(filter, rows, lag),
            None => Smoother::new(filter, rows)?,
        };
        let mut checked = Ok(());
        for (k, right) in self.solution.rows.iter().enumerate() {
            let found = moments(smoother.next_estimate()?.expect("a row is missing").1);
            let right = if lag.is_some() { &right.lagged } else { &right.smoothed };
            checked =
                checked.and_then(|()| tolerance.hold(k, found?, right, &self.case.units.states));
        }
        Ok(checked)
    }

    fn forecast(&self, mut filter: Estimator, tolerance: Tolerance) -> Result<Checked, Error> {
        let (data, future) = self.runner.rows.split_at(self.solution.rows.len());
        data.iter().try_for_each(|row| filter.step(row).map(drop))?;
        let (mut forecast, mut checked, units) = (Forecast::new(filter)?, Ok(()), &self.case.units);
        for (row, (states, outputs)) in future.iter().zip(&self.solution.forecasts) {
            let (k, estimate) = (row.k - 1, forecast.advance(row)?);
            checked = checked.and_then(|()| {
                tolerance.hold(k, moments(estimate)?, states, &units.states)?;
                let (y, mut s) =
                    (estimate.expected_observations().clone(), estimate.innovation_covariance());
                // S promises only not to be finite where there is no forecast.
                s.iter_mut().filter(|s| s.is_nan()).for_each(|s| *s = f64::INFINITY);
                let named = |Failure { kind, detail }| Failure {
                    kind: format!("observations' {kind}"),
                    detail,
                };
                tolerance.hold(k, (y, s), outputs, &units.outputs).map_err(named)?;
                units.outputs.iter().enumerate().try_for_each(|(i, unit)| {
                    let found = estimate.expected_observation_variance(i) / (unit * unit);
                    let right = outputs.p[(i, i)] - self.solution.problem.steps[k].r[(i, i)];
                    close(
                        "variance of H x",
                        k,
                        found,
                        right,
                        tolerance.of_covariance(outputs, i, i),
                    )
                })
            });
        }
        Ok(checked)
    }

    /// Requires the filter to stop at row k, from 0, with a contradiction.
    pub fn contradicts(&self, form: DynForm, precision: Precision, k: usize) -> Outcome {
        self.tolerance(form, precision, k)?;
        let check = || match self.runner.try_run(form, precision) {
            Ok(_) => require(false, "missed contradiction", || format!("it is in row {}", k + 1)),
            Err(Error::Breakdown { step, cause: Cause::Contradiction, .. }) if step > k => {
                require(step == k + 1, "late contradiction", || format!("row {step} for {}", k + 1))
            }
            Err(error) if self.may_refuse(form, &error) => Ok(()),
            Err(error) => Err(error.into()),
        };
        Some(Vec::from_iter(attempt("filter", check)))
    }
}
