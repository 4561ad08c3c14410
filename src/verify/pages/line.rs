//! Fitting a straight line with a filter of two states.

use crate::algebra::rational::{
    Matrix, Rational, Terms, condition, identity, inverse, ratio, scalar, to_f64, whole,
};
use crate::error::Result;
use crate::model::Row;
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::hold::{Expected, conditioning};
use crate::verify::instances::Generator;
use crate::verify::problem::{Gaussian, Problem, Step};
use crate::verify::worked::LINE;

pub const CLAIMS: &[Claim] = &[Claim {
    id: "line.least-squares",
    statement: "With Q = 0 and a diffuse start, the filter of height and slope gives the \
                least-squares line and its covariance at every step from the second.",
    check: least_squares,
}];

const STEPS: usize = 12;

fn problem(prior: Gaussian, r: &Rational, data: &[Rational]) -> Problem {
    let f = Matrix::from_row_slice(2, 2, &[1, 1, 0, 1].map(whole));
    let h = Matrix::from_row_slice(1, 2, &[1, 0].map(whole));
    let step = |y: &Rational| {
        let [r, y] = [r, y].map(|value| scalar(value.clone()));
        Step::plain([f.clone(), Matrix::zeros(2, 2), h.clone(), r, y])
    };
    Problem::new(prior, data.iter().map(step).collect())
}

/// The height at the last of `data`, and the slope.
fn closed_form(r: &Rational, data: &[Rational]) -> Gaussian {
    let k = data.len();
    let moment = data.iter().zip(1..).map(|(y, j)| y * (whole(2 * j) - whole(k + 1)));
    let slope = moment.total() * whole(6) / whole(k * (k * k - 1));
    let height = data.iter().total() / whole(k) + &slope * whole(k - 1) / whole(2);
    let entries = [whole(4 * k - 2), whole(6), whole(6), whole(12) / whole(k - 1)];
    Gaussian {
        mean: Matrix::from_row_slice(2, 1, &[height, slope]),
        covariance: Matrix::from_row_slice(2, 2, &entries) * (r / whole(k * (k + 1))),
    }
}

fn normal_equations(r: &Rational, data: &[Rational]) -> Gaussian {
    let k = data.len();
    let entry = |j: usize, column| if column == 0 { whole(1) } else { whole(j + 1) - whole(k) };
    let design = Matrix::from_fn(k, 2, entry);
    let inverse = inverse(&(design.transpose() * &design));
    let mean = &inverse * design.transpose() * Matrix::from_row_slice(k, 1, data);
    Gaussian { mean, covariance: inverse * r.clone() }
}

fn least_squares(evidence: &mut Evidence<'_>) -> Result<()> {
    let (r, noise) = (ratio(3, 4), Generator::new(21).dense(STEPS, 1));
    let data: Vec<_> = noise.iter().zip(1..).map(|(v, k)| v + ratio(k, 4)).collect();
    let fit = |k: usize| closed_form(&r, &data[..k]);
    evidence.tends_to("a growing prior variance", &fit(2).moments(), |variance| {
        let mean = Matrix::from_element(2, 1, whole(5));
        let vague = Gaussian { mean, covariance: identity(2) * variance };
        problem(vague, &r, &data[..2]).filter()[1].filtered.moments()
    });
    // The limit of step 2 is a finite prior, from which the rest follows exactly.
    let stages = problem(fit(2), &r, &data[2..]).filter();
    for (stage, k) in stages.iter().zip(3..) {
        evidence.same_belief("the recursion", &stage.filtered, &fit(k));
    }
    let (start, mut expected) = (condition(&fit(2).covariance), Vec::new());
    for k in 2..=STEPS {
        evidence.same_belief("the normal equations", &normal_equations(&r, &data[..k]), &fit(k));
        let growth = k as f64 * start.max(conditioning(&stages[..k - 2]));
        expected.push(Expected::filtered(k, &fit(k), growth));
    }
    let rows = data.iter().map(|y| Row { observations: vec![to_f64(y)], ..Row::default() });
    let stated = (LINE.model(&[("r", to_f64(&r))])?, rows.collect());
    evidence.hold(&evidence.recursive_forms(), &stated, &expected);
    Ok(())
}
