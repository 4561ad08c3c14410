//! The parameters of a sinusoid in noise, by the extended filter.

use crate::error::Result;
use crate::estimate::{DynForm, Estimator};
use crate::model::{Row, Rows, Simulation};
use crate::scalar::Precision;
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::hold::tolerance;
use crate::verify::worked::Sinusoid;

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "sinusoid.amplitude-phase",
        statement: "For small errors the EKF of A and phi attains the Cramér-Rao bound. At 0 dB, \
                    nine runs in ten end within 4 of the bound's deviations after 200 samples.",
        check: |evidence| check(evidence, Sinusoid::KNOWN_FREQUENCY),
    },
    Claim {
        id: "sinusoid.frequency",
        statement: "The same holds with the frequency as a third state.",
        check: |evidence| check(evidence, Sinusoid::UNKNOWN_FREQUENCY),
    },
];

const RUNS: usize = 500;

/// The deviations of the prior and of the noise are shrunk by this, which makes it 60 dB.
const SMALL: f64 = 1e-3;

fn check(evidence: &mut Evidence<'_>, sinusoid: Sinusoid) -> Result<()> {
    covariance_is_the_bound(evidence, sinusoid)?;
    let (samples, r) = (Sinusoid::SAMPLES, Sinusoid::POWER);

    // The truth is drawn from the prior, so the bound counts the prior's information.
    let quiet = r * SMALL * SMALL;
    let (model, bound) =
        (sinusoid.model(SMALL, 0.0, quiet)?, sinusoid.bound(samples, quiet, SMALL)?);
    let scores = Sinusoid::scores((&model, DynForm::SQRT), &model, &bound, RUNS)?;
    let by_state = (0..sinusoid.unknowns).map(|i| scores.iter().map(|run| run[i]).collect());
    evidence.unit_mean_squares("the errors at 60 dB", &Vec::from_iter(by_state));

    let (model, bound) = (sinusoid.example.model(&[])?, sinusoid.bound(samples, r, f64::INFINITY)?);
    let scores = Sinusoid::scores((&model, DynForm::SQRT), &sinusoid.truth(r)?, &bound, RUNS)?;
    let lost = scores.iter().filter(|run| !Sinusoid::has_converged(run)).count();
    let label = "the share of runs at 0 dB that do not converge";
    evidence.record(Method::Statistical, label, lost as f64 / RUNS as f64, 0.1);
    Ok(())
}

/// Started at the truth and given no noise, the filter linearises at the truth throughout.
fn covariance_is_the_bound(evidence: &mut Evidence<'_>, sinusoid: Sinusoid) -> Result<()> {
    let (samples, r) = (Sinusoid::SAMPLES, Sinusoid::POWER);
    let (model, bound) = (sinusoid.model(1.0, 0.0, r)?, sinusoid.bound(samples, r, 1.0)?);
    let deviations = bound.diagonal().map(f64::sqrt);
    let scales = &deviations * deviations.transpose();
    let spectrum = bound.component_div(&scales).symmetric_eigenvalues();
    let most = tolerance(&model, Precision::F64, samples as f64 * spectrum.max() / spectrum.min());
    for form in evidence.recursive_forms() {
        let mut filter = Estimator::new(&model, form, Precision::F64)?;
        let (mut signal, mut row) =
            (Simulation::new(&sinusoid.truth(0.0)?, samples, 0)?, Row::default());
        while signal.read(&mut row)? {
            filter.advance(&row)?;
        }
        let error = (filter.covariance() - &bound).component_div(&scales).norm();
        evidence.record(Method::Numeric, &format!("{form}: P against the bound"), error, most);
    }
    Ok(())
}
