//! The forms that keep P itself.

use crate::error::Result;
use crate::estimate::DynForm;
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::instances::{Generator, updates};
use crate::verify::problem::Stage;
use crate::verify::rational::{Matrix, Weighted, inverse, sandwich};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "form.standard",
        statement: "(I - K H) P is the updated covariance, and an error in K enters it at first \
                    order.",
        check: standard,
    },
    Claim {
        id: "form.symmetric",
        statement: "P - K S K' is the updated covariance, and is symmetric whatever K is.",
        check: symmetric,
    },
    Claim {
        id: "form.joseph",
        statement: "(I - K H) P (I - K H)' + K R K' is the updated covariance, and an error in K \
                    enters it only at second order.",
        check: joseph,
    },
];

/// Each update, with its covariance by the information formula and an error for its gain.
fn cases() -> impl Iterator<Item = (&'static Stage, Matrix, Matrix)> {
    let mut generator = Generator::new(13);
    updates().map(move |stage @ Stage { sensor, predicted, gain, .. }| {
        let updated = inverse(&(inverse(&predicted.covariance) + sensor.weighting() * &sensor.h));
        (stage, updated, generator.dense(gain.nrows(), gain.ncols()))
    })
}

fn standard(evidence: &mut Evidence<'_>) -> Result<()> {
    for (Stage { sensor, predicted, gain, .. }, updated, error) in cases() {
        let p = &predicted.covariance;
        evidence.equal("(I - K H) P", &(sensor.complement(gain) * p), &updated);
        let spoilt = sensor.complement(&(gain + &error)) * p;
        evidence.equal("an error in K", &spoilt, &(updated - error * &sensor.h * p));
    }
    evidence.hold_on_dense(|form| form == DynForm::STANDARD)
}

fn symmetric(evidence: &mut Evidence<'_>) -> Result<()> {
    for (Stage { sensor, predicted, s, gain, .. }, updated, error) in cases() {
        let p = &predicted.covariance;
        evidence.equal("P - K S K'", &(p - sandwich(gain, s)), &updated);
        let removed = Weighted::factor(s).inverted().mapped(&(p * sensor.h.transpose()));
        evidence.equal("through the factor of S", &(p - removed.product()), &updated);
        let spoilt = p - sandwich(&(gain + error), s);
        evidence.equal("symmetry with an error in K", &spoilt, &spoilt.transpose());
    }
    evidence.hold_on_dense(|form| form == DynForm::SYMMETRIC)
}

fn joseph(evidence: &mut Evidence<'_>) -> Result<()> {
    for (Stage { sensor, predicted, s, gain, .. }, updated, error) in cases() {
        let p = &predicted.covariance;
        evidence.equal("Joseph's formula", &sensor.joseph(p, gain), &updated);
        let spoilt = sensor.joseph(p, &(gain + &error));
        evidence.equal("an error in K", &spoilt, &(updated + sandwich(&error, s)));
    }
    evidence.hold_on_dense(|form| form == DynForm::JOSEPH)
}
