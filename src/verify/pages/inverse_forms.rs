//! The forms that keep P⁻¹ or its factor, each run for itself.

use crate::algebra::rational::{
    Matrix, Weighted, above, identity, inverse, pick, quadratic, scalar, solve,
};
use crate::error::Result;
use crate::estimate::DynForm;
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::instances::{Solved, dense};
use crate::verify::problem::Gaussian;

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "form.information",
        statement: "An update adds H' R^-1 H to P^-1 and H' R^-1 y to P^-1 x, and a prediction is \
                    a Schur complement.",
        check: |evidence| evidence.hold_on_dense(|form| form == DynForm::INFORMATION),
    },
    Claim {
        id: "form.srif",
        statement: "Triangularising the stacked least-squares rows carries the factor of P^-1 and \
                    the estimate, and leaves the NIS as the residual.",
        check: srif,
    },
];

/// Each column of an array is one weighted equation: its coefficients, and then its right side.
fn srif(evidence: &mut Evidence<'_>) -> Result<()> {
    for Solved { problem, stages } in dense() {
        let mut factor = Weighted::factor(&problem.prior.covariance).inverted();
        for (step, stage) in problem.steps.iter().zip(stages) {
            // The equations of w and of xₖ₋₁ = F⁻¹ (xₖ − G w), in the unknowns (w, xₖ).
            let ((n, noises), back) = (step.g.shape(), inverse(&step.f).transpose());
            let of_noise =
                Weighted::factor(&step.q).inverted().mapped(&Matrix::identity(noises + n, noises));
            let of_state = factor.mapped(&above(&-(step.g.transpose() * &back), &back));
            factor = of_noise.beside(&of_state).triangular().block(noises, noises + n);
            let predicted = inverse(&factor.product());
            evidence.equal("the prediction", &predicted, &stage.predicted.covariance);

            let sensor = &stage.sensor;
            let of_prior = factor.mapped(&above(&identity(n), &stage.predicted.mean.transpose()));
            let rows = above(&sensor.h.transpose(), &sensor.z.transpose());
            let of_data = Weighted::factor(&sensor.r).inverted().mapped(&rows);
            let array = of_prior.beside(&of_data).triangular();
            factor = array.block(0, n);
            let right_side = pick(&array.columns, [n], 0..n).transpose();
            let updated = Gaussian {
                mean: solve(&factor.columns.transpose(), &right_side),
                covariance: inverse(&factor.product()),
            };
            evidence.same_belief("the update", &updated, &stage.filtered);
            let nis = quadratic(&inverse(&stage.s), &stage.innovation);
            evidence.equal("the residual", &scalar(array.weights[n].clone()), &nis);
        }
    }
    evidence.hold_on_dense(|form| form == DynForm::SRIF)
}
