//! The studies. A measure of round-off or of cost is read, but its value is not pinned.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use kalmanac::model::Simulation;
use kalmanac::study::equaliser::{
    Blind, BlindOptions, BlindRun, Channel, Equaliser, ErrorRate, Kalman, Link, RateOptions, Start,
    Transmission, Wiener, blind_runs, error_rate, error_rates,
};
use kalmanac::study::{
    Bounded, Check, CompareOptions, Comparison, Consistency, ConsistencyOptions, Diagnosis,
    Estimates, Fit, FitOptions, FittedParameter, InnovationSummary, Operations, Outcome, Progress,
    Recommendation, ReferenceQuality, Status, StepAverages, Stretch, Sweep, SweepPoint, compare,
    compare_steps, consistency, consistency_on_data, fit, log_spaced, min_bits, sweep,
};
use kalmanac::{DynForm, Precision, Result};

use super::{ROUND_OFF, assert_near, assert_within, problem};

fn only(forms: &[DynForm]) -> CompareOptions {
    let mut options = CompareOptions::default();
    (options.forms, options.precisions) = (forms.to_vec(), vec![Precision::F64]);
    (options.digits, options.timed) = (2.0, false);
    options
}

#[test]
fn a_comparison() -> Result<()> {
    let (model, rows) = problem("track")?;
    let mut options = only(&[DynForm::UD, DynForm::STEADY]);
    for estimates in [Estimates::Filtered, Estimates::Smoothed, Estimates::Lagged(2)] {
        options.estimates = estimates;
        let comparison: Comparison = compare(&model, rows.iter(), &options)?;
        assert_eq!((comparison.steps, comparison.digits), (6, 2.0));
        assert_eq!(comparison.precisions(), [Precision::F64]);
        assert_eq!(comparison.by_precision().map(<[Outcome]>::len).collect::<Vec<_>>(), [2]);
        let ReferenceQuality { precision, digits, .. } = comparison.reference;
        assert!(precision == Precision::DoubleDouble && digits > 0.0);
        let Recommendation { form, precision, .. } = comparison.recommendation.unwrap();

        // The only candidate is right to round-off.
        let ud: &Outcome = comparison.outcome(form, precision).unwrap();
        assert_eq!((ud.status, ud.step, ud.settles_at), (Status::Ok, None, None));
        assert!(ud.suffices(9.0) && ud.state_error_sigmas.is_some() && ud.input_digits > 0.0);
        assert!([ud.digits(), ud.state_digits, ud.covariance_digits].iter().all(Option::is_some));
        assert!(ud.flops_per_step.is_some() && ud.ns_per_step.is_none());
        let operations: Operations = ud.operations.unwrap();
        let Operations { additions, multiplications, divisions, square_roots, .. } = operations;
        assert!(operations.total() >= additions + multiplications + divisions + square_roots);
        let Stretch { step, state_digits, covariance_digits, .. } = ud.history[0];
        assert!(step <= 6 && state_digits > 0.0 && covariance_digits > 0.0);

        let steady = &comparison.results[1];
        assert_eq!((steady.form, steady.status), (DynForm::STEADY, Status::Unsupported));
        assert!(steady.reason.is_some());
    }
    let statuses = [Status::Ok, Status::Indefinite, Status::Failed, Status::Unsupported];
    assert_eq!(statuses.map(|s| s.to_string()), ["ok", "indefinite", "failed", "unsupported"]);
    Ok(())
}

#[test]
fn steps_bits_and_sweeps() -> Result<()> {
    let ((model, rows), options) = (problem("plain")?, only(&[DynForm::UD]));
    let mut steps: Vec<Diagnosis> = Vec::new();
    compare_steps(&model, rows.iter(), &options, |diagnosis| {
        steps.push(*diagnosis);
        Ok(())
    })?;
    let last = steps[5];
    assert_eq!((last.step, last.form, last.precision), (6, DynForm::UD, Precision::F64));
    let errors = [last.state_error, last.state_error_sigmas, last.covariance_error, last.asymmetry];
    assert!(errors.iter().all(|&error| error < ROUND_OFF));
    assert_near(&[last.smallest_eigenvalue, last.condition], &[0.939485143052, 1.12882557515]);

    let bits: Vec<(DynForm, Option<u32>)> = min_bits(&model, || Ok(rows.iter()), &options)?;
    assert!(matches!(bits[..], [(form, Some(_))] if form == DynForm::UD));

    let values = log_spaced(0.1, 10.0, Some(3))?;
    let Sweep { parameter, points, .. } =
        sweep(&model, ("q", &values), |model| Simulation::new(model, 5, 0), &options)?;
    assert_eq!(parameter, "q");
    assert_near(&points.iter().map(|point| point.value).collect::<Vec<_>>(), &[0.1, 1.0, 10.0]);
    for SweepPoint { comparison, breakdown, .. } in points {
        assert_eq!((comparison.unwrap().results[0].status, breakdown), (Status::Ok, None));
    }
    Ok(())
}

fn values<const N: usize>(checks: [&Option<Check>; N]) -> [f64; N] {
    checks.map(|check| check.as_ref().unwrap().value)
}

#[test]
fn consistency_by_monte_carlo() -> Result<()> {
    let (mut model, rows) = problem("track")?;
    let has_reported = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&has_reported);
    let mut options = ConsistencyOptions::default();
    (options.form, options.precision) = (DynForm::JOSEPH, Precision::F64);
    (options.runs, options.steps, options.seed) = (100, 6, 1);
    (options.false_alarm_rate, options.threads) = (0.001, Some(1));
    (options.truth, options.driving_rows) = (Some(model.clone()), Some(rows));
    options.progress = Progress::new(move |_| flag.store(true, Ordering::Relaxed));

    let found: Consistency = consistency(&model, &options)?;
    assert!(found.consistent && has_reported.load(Ordering::Relaxed));
    assert_eq!((found.form, found.precision), (DynForm::JOSEPH, Precision::F64));
    assert_eq!((found.runs, found.steps, found.false_alarm_rate), (Some(100), 6, 0.001));
    assert_near(
        &values([&found.nees, &found.nis, &found.mse, &found.bias]),
        &[2.0300801585, 1.59765065396, 1.03279715303, -0.0248693323244],
    );
    assert_near(
        &values([&found.nees_worst_step, &found.nis_worst_step, &found.whiteness]),
        &[2.14734172168, 1.75249432447, 7.57588083547],
    );
    assert!(found.checks().all(|(_, check)| check.pass && check.suggests.is_none()));
    let StepAverages { step, nees, nis, mse, .. } = found.by_step[2];
    let Bounded { value, lower, upper, .. } = nees.unwrap();
    assert!(step == 3 && lower < value && value < upper);
    assert_near(
        &[value, nis.unwrap().value, mse.unwrap()],
        &[2.14734172168, 1.75249432447, 1.12639202101],
    );

    model.set_parameter("q", 0.005)?;
    let mistuned = consistency(&model, &options)?;
    let Check { value, lower, upper, pass, step, .. } = mistuned.nees_worst_step.unwrap();
    assert!(!mistuned.consistent && !pass && lower < upper && upper < value && step.is_some());
    Ok(())
}

#[test]
fn consistency_of_residuals() -> Result<()> {
    let (model, rows) = problem("level")?;
    let found = consistency_on_data(&model, rows.iter(), &ConsistencyOptions::default())?;
    assert!(found.consistent && found.runs.is_none() && found.nees.is_none());
    assert_near(
        &values([&found.nis, &found.normality, &found.heteroskedasticity]),
        &[0.862012452517, 0.249098475527, 2.07847486263],
    );
    let flow: &InnovationSummary = &found.innovations[0];
    assert_eq!((flow.name.as_str(), flow.count), ("flow", 79));
    assert_near(
        &[flow.mean, flow.variance, flow.skewness, flow.kurtosis],
        &[0.201142781507, 0.821554033964, 0.110178761513, 3.16467558496],
    );
    assert_near(
        &[flow.normality, flow.ljung_box, flow.autocorrelations[0]],
        &[0.249098475527, 7.57121583297, -0.10553480554],
    );
    Ok(())
}

/// A fit stops within 5e-6 of the greatest log-likelihood, which is 0.003 standard errors away.
#[test]
fn a_fit() -> Result<()> {
    let (model, rows) = problem("level")?;
    let mut options = FitOptions::default();
    (options.form, options.precision) = (DynForm::UD, Precision::F64);
    (options.free, options.progress) = (vec!["q".into(), "r".into()], Progress::default());
    let Fit { model, parameters, log_likelihood, failure, evaluations, .. } =
        fit(&model, rows.iter(), &options)?;
    assert!(failure.is_none() && evaluations > 0);
    assert_within(1e-7, &[log_likelihood], &[-162.0304882]);
    let [q, r]: &[FittedParameter; 2] = parameters[..].try_into().unwrap();
    assert_within(1e-2, &[q.value, q.standard_error.unwrap()], &[0.798904, 0.31594]);
    assert_within(1e-2, &[r.value, r.standard_error.unwrap()], &[1.78604, 0.410508]);
    assert!(q.is_positive && !q.is_on_boundary);
    assert!(q.slice.iter().all(|&(value, _)| value.is_finite()));
    assert_eq!(model.parameters(), [(q.name.clone(), q.value), (r.name.clone(), r.value)]);
    Ok(())
}

/// An equaliser from outside the crate, which leaves the signal as it is.
struct Slicer;

impl Equaliser for Slicer {
    fn delay(&self) -> usize {
        0
    }

    fn equalise(&self, received: &[f64]) -> Result<Vec<f64>> {
        Ok(received.to_vec())
    }
}

#[test]
fn equalisers() -> Result<()> {
    let rational = Channel::rational(&[1.0], &[1.0, -0.5])?;
    assert_near(&rational.impulse_response()[..3], &[1.0, 0.5, 0.25]);
    let link = Link::new(Channel::fir(&[1.0, 0.5, -0.2])?, 0.5, 0.1)?;
    assert_eq!((link.channel().state_count(), link.model(4)?.state_count()), (3, 4));
    assert_near(
        &[link.snr(), link.received_snr(), link.at_snr(10.0)?.snr()],
        &[3.97940008672, 5.08529718971, 10.0],
    );
    assert_near(&[link.autocorrelation(1), link.cross_correlation(0, 1)], &[0.5225, 0.45]);

    let (linear, affine) = (Wiener::linear(&link, 4, Some(1))?, Wiener::affine(&link, 4, None)?);
    assert_near(
        linear.weights(),
        &[0.148754543526, 0.621648713284, -0.142045589227, 0.124030627258],
    );
    assert_near(
        &[linear.mse(), affine.mse(), affine.offset(), affine.delay() as f64],
        &[0.0814673079148, 0.080955368267, 0.0467626929355, 1.0],
    );

    let Transmission { bits, received, .. } = link.transmit(6, 1, 2)?;
    assert_near(&bits, &[0.0, 0.0, 1.0, 0.0, 0.0, 1.0]);
    let kalman = Kalman::new(&link, 2)?.using(DynForm::UD, Precision::F64);
    assert_near(
        &kalman.equalise(&received)?,
        &[-0.411405379334, 0.370840951402, 0.984570578207, 0.0118855841548],
    );
    assert_near(&[kalman.mse()?], &[0.0768946445209]);
    let blind = Blind::new(&link, &[0.9, 0.6, -0.1], 0.01)?.using(DynForm::SQRT, Precision::F64);
    assert_near(&blind.identify(&received)?.1, &[0.882847657655, 0.589325282037, -0.150120224862]);
    assert!(kalman.model().is_linear() && !blind.model().is_linear());

    let mut options = RateOptions::default();
    (options.blocks, options.bits_per_block, options.settling) = (4, 100, 10);
    (options.confidence, options.seed) = (0.9, 1);
    let found: ErrorRate = error_rate(&link, &Slicer, &options)?;
    assert!(found.bits == 400 && found.lower < found.rate && found.rate < found.upper);
    assert_near(&[found.errors as f64, found.inflation], &[52.0, 1.0]);
    assert_near(
        &[found.rate, found.mse, found.mse_error],
        &[0.13, 0.200377585226, 0.0110938092321],
    );
    let rates = error_rates(&link, &[0.0, 6.0], |link| Kalman::new(link, 2), &options)?;
    assert_near(&[rates[0].mse, rates[1].mse], &[0.118405498567, 0.0589423834507]);

    let mut options = BlindOptions::default();
    (options.runs, options.bits, options.seed) = (1, 200, 1);
    let run: BlindRun = blind_runs(&link, Start::Near(0.1), &options)?[0];
    assert_near(
        &[run.error_rate, run.known_error_rate, run.frozen_error_rate],
        &[0.07, 0.06, 0.06],
    );
    assert_near(&[run.first_tap_error, run.tap_error], &[0.129266284981, 0.102971483395]);
    assert_eq!(blind_runs(&link, Start::Random(0.5), &options)?.len(), 1);
    Ok(())
}
