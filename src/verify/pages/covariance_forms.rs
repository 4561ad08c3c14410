//! The forms that keep P itself.

use crate::estimate::DynForm;
use crate::verify::Claim;

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "form.standard",
        statement: "(I - K H) P is the updated covariance, and an error in K enters it at first \
                    order.",
        check: |evidence| evidence.hold_on_dense(|form| form == DynForm::STANDARD),
    },
    Claim {
        id: "form.symmetric",
        statement: "P - K S K' is the updated covariance, and is symmetric whatever K is.",
        check: |evidence| evidence.hold_on_dense(|form| form == DynForm::SYMMETRIC),
    },
    Claim {
        id: "form.joseph",
        statement: "(I - K H) P (I - K H)' + K R K' is the updated covariance, and an error in K \
                    enters it only at second order.",
        check: |evidence| evidence.hold_on_dense(|form| form == DynForm::JOSEPH),
    },
];
