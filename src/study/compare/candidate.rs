//! One form in one precision, followed through the data.

use nalgebra::Dyn;

use super::cost;
use super::diagnosis::Diagnosis;
use super::history::History;
use super::outcome::{Outcome, SIGMA_LIMIT, Status};
use super::reference::{Errors, Snapshot, digits};
use super::stepper::{Setup, Stepper};
use crate::error::{Cause, Error};
use crate::estimate::{Arithmetic, DynForm};
use crate::linalg::Matrix;
use crate::model::Row;
use crate::scalar::{DoubleDouble as Wide, Precision, Real};

pub struct Candidate {
    pub form: DynForm,
    pub precision: Precision,
    stepper: Option<Stepper>,
    /// What stopped it.
    pub failure: Option<Error>,
    pub indefinite_at: Option<usize>,
    pub errors: Errors,
    /// With this, it stops as soon as it cannot keep that many digits.
    pub gives_up_below: Option<f64>,
    /// With this, each step is diagnosed. Whoever asked empties it after each batch.
    pub diagnoses: Option<Vec<Diagnosis>>,
    /// The last step that it tried.
    reached: usize,
    /// The first and last step, and the number of them, at which only its reference had every state.
    late: Option<[usize; 3]>,
    measured: usize,
    history: History,
    work: Matrix<Wide, Dyn, Dyn>,
}

impl Candidate {
    pub fn new(setup: &Setup<'_>, form: DynForm, precision: Precision) -> Self {
        Self::computing(setup, form, precision, Arithmetic::In(precision))
    }

    /// The reference itself, on inputs rounded to `precision`.
    pub fn on_rounded_inputs(setup: &Setup<'_>, precision: Precision) -> Self {
        Self::computing(setup, DynForm::SQRT, precision, Arithmetic::OnRoundedInputs(precision))
    }

    /// The reference's check on itself.
    pub fn second_opinion(setup: &Setup<'_>) -> Self {
        Self::computing(setup, DynForm::SQRT, Precision::DoubleDouble, Arithmetic::SecondOpinion)
    }

    fn computing(setup: &Setup<'_>, form: DynForm, precision: Precision, how: Arithmetic) -> Self {
        let (stepper, failure) = match setup.stepper(form, how) {
            Ok(stepper) => (Some(stepper), None),
            Err(error) => (None, Some(error)),
        };
        let n = Dyn(setup.model.dimension());
        Self {
            form,
            precision,
            stepper,
            failure,
            indefinite_at: None,
            errors: Errors::default(),
            gives_up_below: None,
            diagnoses: None,
            reached: 1,
            late: None,
            measured: 0,
            history: History::new(),
            work: Matrix::zeros(n, n),
        }
    }

    /// Stops it for the reason that stopped its reference, which comes before any of its own.
    pub fn stop(&mut self, error: &Error) {
        self.failure = Some(error.clone());
    }

    /// Runs over `rows`, at which its reference is `snapshots`.
    pub fn run(&mut self, rows: &[Row], snapshots: &[Snapshot]) {
        for (row, exact) in rows.iter().zip(snapshots) {
            if self.failure.is_some() || self.gives_up_below.is_some_and(|least| !self.keeps(least))
            {
                return;
            }
            (self.reached, self.failure) = (row.k, self.step(row, exact).err());
        }
    }

    fn step(&mut self, row: &Row, exact: &Snapshot) -> Result<(), Error> {
        let Some(stepper) = &mut self.stepper else { return Ok(()) };
        let estimator = stepper.advance(row)?;
        if exact.is_diffuse {
            return Ok(());
        }
        // Rounded inputs may need more rows to determine a state.
        if estimator.any_diffuse() {
            let [first, _, count] = self.late.unwrap_or([row.k, 0, 0]);
            self.late = Some([first, row.k, count + 1]);
            return Ok(());
        }
        let moments = estimator.moments_near(&exact.mean);
        if !moments.covariance.diagonal().all(Real::is_finite) {
            let (form, cause) = (self.form.name(), Cause::Overflow);
            return Err(Error::Breakdown { form, step: row.k, cause });
        }
        self.measured += 1;
        let errors = exact.errors_of(moments);
        self.errors = self.errors.worst(errors);
        self.history.push(row.k, errors);
        if let Some(diagnoses) = &mut self.diagnoses {
            diagnoses.push(Diagnosis::new(
                (row.k, self.form, self.precision),
                moments,
                exact,
                errors,
            ));
        }
        let is_watched = self.indefinite_at.is_none() && self.form.is_recursive();
        if is_watched && !exact.is_as_definite(moments, errors, &mut self.work) {
            self.indefinite_at = Some(row.k);
        }
        Ok(())
    }

    /// After the last row: it fails if it had no estimate there, or at most steps that count.
    pub fn conclude(&mut self) {
        if let Some([step, last, count]) = self.late
            && (last == self.reached || count > self.measured)
        {
            let (form, cause) = (self.form.name(), Cause::SingularInformation);
            self.failure.get_or_insert(Error::Breakdown { form, step, cause });
        }
    }

    /// The smaller of its two digit counts.
    pub fn digits(&self) -> f64 {
        if self.failure.is_some() {
            0.0
        } else {
            digits(self.errors.state.max(self.errors.covariance))
        }
    }

    /// Whether it [suffices](Outcome::suffices) so far.
    pub fn keeps(&self, digits: f64) -> bool {
        let is_ok = self.failure.is_none() && self.indefinite_at.is_none();
        is_ok && self.digits() >= digits && self.errors.sigmas <= SIGMA_LIMIT
    }

    /// `limit` is the most digits that the reference can vouch for. `sample`, if any, is timed.
    pub fn finish(
        self,
        reason: Option<String>,
        input_digits: f64,
        limit: f64,
        sample: Option<(&Setup<'_>, &[Row])>,
    ) -> Outcome {
        let (status, step) = match (&self.failure, self.indefinite_at) {
            (Some(Error::Unsupported { step, .. }), _) => {
                (Status::Unsupported, Some(*step).filter(|&step| step > 0))
            }
            (Some(Error::Breakdown { step, .. }), _) => (Status::Failed, Some((*step).max(1))),
            (Some(_), _) => (Status::Failed, Some(self.reached)),
            (None, Some(step)) => (Status::Indefinite, Some(step)),
            (None, None) => (Status::Ok, None),
        };
        let finished = self.failure.is_none();
        // A form that stopped has no estimate from then on, so it keeps no digits.
        let count = |error: f64| match status {
            Status::Unsupported => None,
            Status::Failed => Some(0.0),
            _ => Some(digits(error).min(limit)),
        };
        let time = |(setup, rows)| cost::time(setup, self.form, self.precision, rows);
        let ns_per_step = sample.filter(|_| finished).and_then(time);
        Outcome {
            form: self.form,
            precision: self.precision,
            status,
            step,
            reason,
            state_digits: count(self.errors.state),
            covariance_digits: count(self.errors.covariance),
            state_error_sigmas: finished.then_some(self.errors.sigmas),
            input_digits,
            flops_per_step: None,
            sparse_flops_per_step: None,
            operations: None,
            ns_per_step,
            settles_at: None,
            history: self.history.finish(limit),
        }
    }
}
