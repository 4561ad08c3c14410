//! The likelihood, and its maximum.

use std::f64::consts::TAU;

use crate::algebra::rational::{Rational, Terms, determinant, scalar, solve, to_f64};
use crate::error::Result;
use crate::estimate::Estimator;
use crate::model::{Model, Row};
use crate::scalar::Precision;
use crate::study::{FitOptions, fit};
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::hold::{conditioning, tolerance};
use crate::verify::instances::{Solved, dense};
use crate::verify::joint::Joint;

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "likelihood.innovations",
        statement: "The product of the densities of the innovations is the joint density of the \
                    data.",
        check: innovations,
    },
    Claim {
        id: "fit.closed-form",
        statement: "For independent observations, the fit is the sample mean and variance, with \
                    their textbook standard errors.",
        check: closed_form,
    },
];

fn innovations(evidence: &mut Evidence<'_>) -> Result<()> {
    for Solved { problem, stages } in dense() {
        let joint = Joint::new(problem);
        let record = joint.record(stages.len());
        let (covariance, residual) = (joint.covariance_of(&record), &record.residual);
        let (volume, square) =
            (determinant(&covariance), residual.dot(&solve(&covariance, residual)));
        let product: Rational = stages.iter().map(|stage| determinant(&stage.s)).multiplied();
        let terms = stages.iter().map(|one| one.innovation.dot(&solve(&one.s, &one.innovation)));
        let exact =
            -0.5 * (residual.len() as f64 * TAU.ln() + to_f64(&volume).ln() + to_f64(&square));
        evidence.equal("the determinant", &scalar(product), &scalar(volume));
        evidence.equal("the exponent", &scalar(terms.total()), &scalar(square));

        let ((model, rows), growth) =
            (problem.stated()?, stages.len() as f64 * conditioning(stages));
        for form in evidence.recursive_forms() {
            for precision in [Precision::F32, Precision::F64] {
                let mut estimator = Estimator::new(&model, form, precision)?;
                let terms = rows.iter().map(|row| Ok(estimator.step(row)?.log_likelihood));
                let error = (terms.sum::<Result<f64>>()? / exact - 1.0).abs();
                let label = format!("{form} in {precision}: the log-likelihood");
                evidence.record(
                    Method::Numeric,
                    &label,
                    error,
                    tolerance(&model, precision, growth),
                );
            }
        }
    }
    Ok(())
}

const DATA: [f64; 12] = [3.0, 1.0, 4.0, 1.0, 5.0, 9.0, 2.0, 6.0, 5.0, 3.0, 5.0, 8.0];

/// `fit` accepts a point whose log-likelihood is within 5·10⁻⁶ of the maximum, which is 0.0032
/// standard errors away. A standard error then changes by at most about as large a share.
const SHARE_OF_STANDARD_ERROR: f64 = 0.005;

fn closed_form(evidence: &mut Evidence<'_>) -> Result<()> {
    let row = |(&y, k)| Row { k, observations: vec![y], ..Row::default() };
    let rows: Vec<_> = DATA.iter().zip(1..).map(row).collect();
    let count = DATA.len() as f64;
    let mean = DATA.iter().sum::<f64>() / count;
    let squares: f64 = DATA.iter().map(|y| (y - mean).powi(2)).sum();
    let (biased, unbiased) = (squares / count, squares / (count - 1.0));
    // Each parameter's name, best value and standard error. The starts are far from them.
    let cases = [
        (
            "F = 0\nQ = 'q'\nH = 1\nd = 'mu'\nR = 1\nP0 = 1\n[parameters]\nmu = -20\nq = 1e4",
            vec![
                ("mu", mean, (biased / count).sqrt()),
                ("q", biased - 1.0, biased * (2.0 / count).sqrt()),
            ],
        ),
        (
            "F = 1\nQ = 0\nH = 1\nR = 'r'\nP0 = 'diffuse'\n[parameters]\nr = 1e-3",
            vec![("r", unbiased, unbiased * (2.0 / (count - 1.0)).sqrt())],
        ),
    ];
    for (text, expected) in cases {
        let model = Model::from_toml(text)?;
        for form in evidence.recursive_forms() {
            let found = fit(&model, rows.iter(), &FitOptions { form, ..FitOptions::default() })?;
            if let Some(failure) = &found.failure {
                evidence.stopped(&format!("with {form}, {failure}"));
            }
            for &(name, value, error) in &expected {
                let fitted = found.parameters.iter().find(|one| one.name == name);
                let mut compare = |what: &str, found: Option<f64>, exact: f64| {
                    let share = (found.unwrap_or(f64::NAN) - exact).abs() / error;
                    let label = format!("{form}: the {what} of {name}");
                    evidence.record(Method::Numeric, &label, share, SHARE_OF_STANDARD_ERROR);
                };
                compare("estimate", fitted.map(|one| one.value), value);
                compare("standard error", fitted.and_then(|one| one.standard_error), error);
            }
        }
    }
    Ok(())
}
