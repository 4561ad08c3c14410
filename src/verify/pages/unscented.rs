//! The unscented transform, and the filter that is built on it.

use crate::algebra::rational::{
    Matrix, Rational, Terms, above, beside, condition, identity, inverse, norm, pick, ratio,
    reciprocal, sandwich, scalar, whole,
};
use crate::error::Result;
use crate::estimate::DynForm;
use crate::model::Method;
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::hold::Expected;
use crate::verify::instances::{self, Generator};
use crate::verify::polynomial::{Polynomial, PolynomialModel, disguised, row_of};
use crate::verify::problem::Gaussian;
use crate::verify::worked::with_method;

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "ukf.transform",
        statement: "Sigma points give the exact mean of any cubic of a Gaussian, and the exact \
                    variance of a quadratic of one variable.",
        check: transform,
    },
    Claim {
        id: "ukf.linear",
        statement: "On a linear model the UKF is the Kalman filter, additive noise or not.",
        check: linear,
    },
    Claim {
        id: "ukf.square-root",
        statement: "Triangularising the weighted deviations gives the update of the covariance \
                    version, whose result is a sum of squares.",
        check: square_root,
    },
];

/// Of four states, so that the points lie 2 deviations out and are fractions.
const CUBIC: &[&[usize]] =
    &[&[], &[0], &[1], &[2], &[3], &[0, 1], &[2, 2], &[0, 2, 3], &[1, 1, 3], &[3, 3, 3]];

fn forms(evidence: &Evidence<'_>) -> Vec<DynForm> {
    evidence.forms(|form| [DynForm::SQRT, DynForm::SYMMETRIC, DynForm::STANDARD].contains(&form))
}

/// A Gaussian whose Cholesky factor is in fractions.
struct Factored {
    law: Gaussian,
    factor: Matrix,
}

impl Factored {
    fn new(generator: &mut Generator, n: usize) -> Self {
        let factor = generator.dense(n, n).map_with_location(|i, j, entry| match i.cmp(&j) {
            std::cmp::Ordering::Less => whole(0),
            std::cmp::Ordering::Equal => ratio(5, 4),
            std::cmp::Ordering::Greater => entry,
        });
        let law =
            Gaussian { mean: generator.dense(n, 1), covariance: &factor * factor.transpose() };
        Self { law, factor }
    }

    /// The mean of `function` over the points, and the covariance of (its result, x).
    fn transformed(&self, function: &Polynomial) -> Gaussian {
        let (centre, n) = (&self.law.mean, self.factor.nrows());
        let (steps, weight) = (&self.factor * whole(n.isqrt()), reciprocal(&whole(2 * n)));
        let image = |x: Matrix| above(&function.at(&x), &x);
        let steps = beside(&steps, &-&steps);
        let outer: Vec<_> = (0..2 * n).map(|j| image(centre + steps.columns(j, 1))).collect();
        let mean = outer.iter().skip(1).fold(outer[0].clone(), |sum, y| sum + y) * weight.clone();
        let square = |y: &Matrix| (y - &mean) * (y - &mean).transpose();
        let central = square(&image(centre.clone())) * whole(2);
        let covariance = outer.iter().fold(central, |sum, y| sum + square(y) * weight.clone());
        Gaussian { mean, covariance }
    }

    /// The true mean of a product of states, by Stein's identity.
    fn moment(&self, places: &[usize]) -> Rational {
        let [first, rest @ ..] = places else { return whole(1) };
        let paired = |j: usize| {
            &self.law.covariance[(*first, rest[j])]
                * self.moment(&[&rest[..j], &rest[j + 1..]].concat())
        };
        &self.law.mean[*first] * self.moment(rest) + (0..rest.len()).map(paired).total()
    }
}

fn part(joint: &Gaussian, rows: std::ops::Range<usize>) -> Gaussian {
    Gaussian {
        mean: pick(&joint.mean, rows.clone(), [0]),
        covariance: pick(&joint.covariance, rows.clone(), rows),
    }
}

fn transform(evidence: &mut Evidence<'_>) -> Result<()> {
    let mut generator = Generator::new(23);
    let quadratic: &[&[usize]] = &[&[], &[0], &[0, 0]];
    for (n, products) in [(4, CUBIC), (4, CUBIC), (1, quadratic), (1, quadratic)] {
        let (x, f) =
            (Factored::new(&mut generator, n), Polynomial::random(&mut generator, n, products));
        let found = part(&x.transformed(&f), 0..n);
        evidence.equal("the mean", &found.mean, &f.sum(|places| x.moment(places)));
        if n == 1 {
            let square = f.sum(|a| f.sum(|b| x.moment(&[a, b].concat()))[0].clone());
            evidence.equal(
                "the variance",
                &found.covariance,
                &(square - &found.mean * &found.mean),
            );
        }
        let quartic = Polynomial(vec![vec![(whole(1), vec![0; 4])]]);
        evidence
            .require("a quartic is missed", x.transformed(&quartic).mean[0] != x.moment(&[0; 4]));

        let (q, growth) = (generator.covariance(n), 3.0 * condition(&x.law.covariance));
        let predicted = Gaussian { covariance: found.covariance + &q, mean: found.mean };
        let h = Polynomial::affine(&scalar(whole(0)), &generator.dense(1, n));
        let model = PolynomialModel { f, q, h, r: identity(1), prior: x.law }.stated("")?;
        let stated = (with_method(model, Method::Unscented), vec![row_of(&identity(1), |_| true)]);
        evidence.hold(&forms(evidence), &stated, &[Expected::predicted(1, &predicted, growth)]);
    }
    Ok(())
}

fn linear(evidence: &mut Evidence<'_>) -> Result<()> {
    let mut generator = Generator::new(24);
    let (x, offset, a) =
        (Factored::new(&mut generator, 4), generator.dense(3, 1), generator.dense(3, 4));
    let found = x.transformed(&Polynomial::affine(&offset, &a));
    let mean = above(&(offset + &a * &x.law.mean), &x.law.mean);
    let covariance = sandwich(&above(&a, &identity(4)), &x.law.covariance);
    evidence.same_belief("an affine function", &found, &Gaussian { mean, covariance });

    let mut hold = |stages, model, rows| {
        let stated = (with_method(model, Method::Unscented), rows);
        evidence.hold(&forms(evidence), &stated, &Expected::all(stages));
    };
    let disguised = disguised()?;
    for (solved, model, rows) in &disguised {
        hold(&solved.stages, model.clone(), rows.clone());
    }
    for solved in instances::dense() {
        let (model, rows) = solved.problem.stated()?;
        hold(&solved.stages, model, rows);
    }
    Ok(())
}

fn square_root(evidence: &mut Evidence<'_>) -> Result<()> {
    let mut generator = Generator::new(25);
    for m in 1..=3 {
        let (x, h) =
            (Factored::new(&mut generator, 4), Polynomial::random(&mut generator, m, CUBIC));
        let (joint, r, y) = (x.transformed(&h), generator.covariance(m), generator.dense(m, 1));
        let (seen, cross) = (part(&joint, 0..m), pick(&joint.covariance, m..m + 4, 0..m));
        let s = seen.covariance + &r;
        let gain = cross * inverse(&s);
        let filtered = Gaussian {
            mean: &x.law.mean + &gain * (&y - seen.mean),
            covariance: &x.law.covariance - sandwich(&gain, &s),
        };
        let update = norm(&x.law.covariance) * norm(&inverse(&filtered.covariance));
        let expected = Expected::filtered(1, &filtered, 3.0 * update.max(condition(&s)));
        let f = Polynomial::affine(&Matrix::zeros(4, 1), &identity(4));
        let model = PolynomialModel { f, q: identity(4), h, r, prior: x.law };
        let model = with_method(model.stated("first_step = 'update'")?, Method::Unscented);
        evidence.hold(&forms(evidence), &(model, vec![row_of(&y, |_| true)]), &[expected]);
    }
    Ok(())
}
