//! One form in one precision, followed through the data.

use nalgebra::Dyn;

use super::cost;
use super::diagnosis::Diagnosis;
use super::explanation::{Onset, Quantity};
use super::history::History;
use super::outcome::{Causes, Outcome, SIGMA_LIMIT, Status};
use super::reference::{Errors, Snapshot, digits};
use super::stepper::{Setup, Stepper};
use crate::error::{Cause, Error};
use crate::estimate::{Arithmetic, DynForm};
use crate::linalg::Matrix;
use crate::model::{Model, Row};
use crate::scalar::{DoubleDouble as Wide, Precision, Real, Stage};

/// An error that grows by this factor in one row has leapt.
const LEAP: f64 = 30.0;

pub struct Candidate {
    pub form: DynForm,
    pub precision: Precision,
    stepper: Option<Stepper>,
    /// What stopped it.
    pub failure: Option<Error>,
    pub indefinite_at: Option<usize>,
    pub errors: Errors,
    /// With these, it stops once it cannot suffice and has reached each of them.
    hopeless: Option<Errors>,
    /// The row at which it first fell short, with the state that did most.
    onset: Option<(usize, (usize, Quantity))>,
    /// The row at which its error leapt as it went another way than its reference, the jump in the
    /// model at which it did, and that error.
    leap: Option<(usize, usize, f64)>,
    decisions: Vec<f64>,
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
            hopeless: None,
            onset: None,
            leap: None,
            decisions: Vec::new(),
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

    /// It will stop once it cannot suffice, and has reached each of the `hopeless` errors.
    pub fn giving_up(self, hopeless: Errors) -> Self {
        Self { hopeless: Some(hopeless), ..self }
    }

    pub fn goes_on(&self, wanted: f64) -> bool {
        let Errors { state, sigmas, covariance } = self.errors;
        let has_hope =
            |bar: Errors| state < bar.state || sigmas < bar.sigmas || covariance < bar.covariance;
        self.failure.is_none() && (self.hopeless.is_none_or(has_hope) || self.keeps(wanted))
    }

    /// Runs over `rows`, at which its reference is `snapshots`.
    pub fn run(&mut self, rows: &[Row], snapshots: &[Snapshot], wanted: f64) {
        let error = 10f64.powf(-wanted);
        let limits = Errors { state: error, sigmas: SIGMA_LIMIT, covariance: error };
        for (row, exact) in rows.iter().zip(snapshots) {
            if !self.goes_on(wanted) {
                return;
            }
            (self.reached, self.failure) = (row.k, self.step(row, exact, limits).err());
        }
    }

    fn step(&mut self, row: &Row, exact: &Snapshot, limits: Errors) -> Result<(), Error> {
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
        self.decisions.clear();
        if !exact.decisions.is_empty() && self.onset.is_none() {
            estimator.show(|filter| filter.decisions(&mut self.decisions));
        }
        let moments = estimator.moments_near(&exact.mean);
        if !moments.covariance.diagonal().all(Real::is_finite) {
            let (form, cause) = (self.form.name(), Cause::Overflow);
            return Err(Error::Breakdown { form, step: row.k, cause });
        }
        self.measured += 1;
        let errors = exact.errors_of(moments);
        let unit =
            self.precision.stage(Stage::Model).unit_roundoff().max(self.precision.unit_roundoff());
        if errors.largest() > LEAP * self.errors.largest().max(unit) {
            let differ = |(own, its): (&f64, &f64)| (own - its).abs() > 4.0 * unit * its.abs();
            let jump = self.decisions.iter().zip(&exact.decisions).position(differ);
            self.leap = jump.map(|jump| (row.k, jump, errors.largest())).or(self.leap);
        }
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
        let is_beyond = errors.largest() > limits.state || errors.sigmas > limits.sigmas;
        if self.onset.is_none() && (is_beyond || self.indefinite_at.is_some()) {
            self.onset = Some((row.k, exact.worst_state(moments, limits)));
        }
        Ok(())
    }

    /// The row and the jump of the model at which it went another way, if that is why it fell short.
    pub fn branch(&self) -> Option<(usize, usize)> {
        let ((row, jump, error), (onset, _)) = self.leap.zip(self.onset)?;
        (row == onset || LEAP * error >= self.errors.largest()).then_some((row, jump))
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
        if self.failure.is_some() { 0.0 } else { digits(self.errors.largest()) }
    }

    /// Whether it [suffices](Outcome::suffices) so far.
    pub fn keeps(&self, digits: f64) -> bool {
        let is_ok = self.failure.is_none() && self.indefinite_at.is_none();
        is_ok && self.digits() >= digits && self.errors.sigmas <= SIGMA_LIMIT
    }

    /// `limit` is the most digits that the reference can vouch for. `sample`, if any, is timed.
    pub fn finish(
        self,
        model: &Model,
        causes: Causes,
        (input_digits, limit): (f64, f64),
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
        let (state, quantity) = self.onset.map(|onset| onset.1).unzip();
        let state = state.map(|state| model.error_states()[state].clone());
        Outcome {
            onset: self.onset.map(|onset| onset.0).or(step).map(|row| Onset {
                row,
                state,
                quantity,
            }),
            causes,
            branch: None,
            explanation: None,
            wide_flops_per_step: None,
            form: self.form,
            precision: self.precision,
            status,
            step,
            reason: None,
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
