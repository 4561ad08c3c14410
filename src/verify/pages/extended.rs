//! The extended Kalman filter.

use crate::algebra::rational::{Matrix, above, pick, sandwich};
use crate::error::Result;
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::hold::Expected;
use crate::verify::instances::Generator;
use crate::verify::polynomial::{Polynomial, PolynomialModel, disguised, row_of};
use crate::verify::problem::{Gaussian, Problem, Stage, Step};

pub const CLAIMS: &[Claim] = &[Claim {
    id: "ekf.linearisation",
    statement: "The EKF is the Kalman filter of the model linearised by its four Jacobians, with \
                noise that need not be additive. On a linear model it is the Kalman filter.",
    check: linearisation,
}];

/// Of x1, x2 and two components of noise, so that all four Jacobians depend on the state.
const PRODUCTS: &[&[usize]] = &[&[], &[0], &[1], &[0, 1], &[1, 1], &[2], &[0, 2], &[1, 3], &[3, 3]];

/// The size of the fractions grows tenfold with each.
const STEPS: usize = 2;

/// The offset and the Jacobians, by the state and by the noise, of the tangent at (`x`, 0).
fn tangent(function: &Polynomial, x: &Matrix) -> [Matrix; 3] {
    let point = above(x, &Matrix::zeros(2, 1));
    let jacobian = function.jacobian(&point);
    let [by_state, by_noise] = [0..2, 2..4].map(|columns| pick(&jacobian, 0..2, columns));
    [function.at(&point) - &by_state * x, by_state, by_noise]
}

fn exact_step(model: &PolynomialModel, before: &Gaussian, y: &Matrix) -> Stage {
    let [c, f, g] = tangent(&model.f, &before.mean);
    let [d, h, u] = tangent(&model.h, &(&c + &f * &before.mean));
    let step = Step::plain([f, model.q.clone(), h, sandwich(&u, &model.r), y.clone()]);
    Problem::new(before.clone(), vec![Step { c, g, d, ..step }]).filter().swap_remove(0)
}

fn linearisation(evidence: &mut Evidence<'_>) -> Result<()> {
    let (mut generator, forms) = (Generator::new(22), evidence.recursive_forms());
    for _ in 0..3 {
        let [f, h] = [(); 2].map(|()| Polynomial::random(&mut generator, 2, PRODUCTS));
        let (q, r, prior) =
            (generator.covariance(2), generator.covariance(2), generator.gaussian(2));
        let (model, mut stages, mut rows) =
            (PolynomialModel { f, q, h, r, prior }, Vec::<Stage>::new(), Vec::new());
        for _ in 0..STEPS {
            let (before, y) = (stages.last().map(|stage| &stage.filtered), generator.dense(2, 1));
            stages.push(exact_step(&model, before.unwrap_or(&model.prior), &y));
            rows.push(row_of(&y, |_| true));
        }
        evidence.hold(&forms, &(model.stated("")?, rows), &Expected::all(&stages));
    }
    for (solved, model, rows) in disguised()? {
        evidence.hold(&forms, &(model, rows), &Expected::all(&solved.stages));
    }
    Ok(())
}
