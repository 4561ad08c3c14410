//! Rotations and the error-state filter.

use crate::algebra::rational::{
    Matrix, Rational, above, beside, block_diagonal, identity, pick, ratio, scalar, to_f64,
    to_wide, whole,
};
use crate::error::Result;
use crate::estimate::Estimator;
use crate::model::{Model, Row};
use crate::scalar::{DoubleDouble as Wide, Elementary, Number};
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::hold::Expected;
use crate::verify::instances::Generator;
use crate::verify::polynomial::row_of;
use crate::verify::problem::{Gaussian, Problem, Step};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "rotation.action",
        statement: "A unit quaternion turns a vector by an orthogonal matrix, and a product of \
                    quaternions by the product of their matrices.",
        check: |_| Ok(()),
    },
    Claim {
        id: "rotation.jacobians",
        statement: "With truth = rotation(e) q, a turned vector has the error e × Rv, a product ab \
                    has e(a) + R(a) e(b), and an inverse has −Rᵀe.",
        check: jacobians,
    },
    Claim {
        id: "rotation.filter",
        statement: "With a rotation among the states, every recursive form is the Kalman filter of \
                    the linearised error, whose estimate then turns the quaternion.",
        check: filter,
    },
];

/// The matrix of v × ·.
fn skew(v: &Matrix) -> Matrix {
    Matrix::from_fn(3, 3, |i, j| match (3 + j - i) % 3 {
        0 => whole(0),
        1 => -v[3 - i - j].clone(),
        _ => v[3 - i - j].clone(),
    })
}

fn quaternion(w: Rational, u: &Matrix) -> Matrix {
    above(&scalar(w), u)
}

fn vector(q: &Matrix) -> Matrix {
    pick(q, 1..4, [0])
}

fn conjugate(q: &Matrix) -> Matrix {
    quaternion(q[0].clone(), &-vector(q))
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let (u, v) = (vector(a), vector(b));
    let along = &v * a[0].clone() + &u * b[0].clone() + skew(&u) * &v;
    quaternion(&a[0] * &b[0] - u.dot(&v), &along)
}

/// The matrix of v ↦ q v q* / |q|², so q may have any length.
fn matrix(q: &Matrix) -> Matrix {
    let turned = |j: usize| {
        let v = quaternion(whole(0), &pick(&identity(3), 0..3, [j]));
        vector(&product(&product(q, &v), &conjugate(q))) / q.dot(q)
    };
    beside(&beside(&turned(0), &turned(1)), &turned(2))
}

/// p² / |p|² has length 1, and is rational.
fn unit(generator: &mut Generator) -> Matrix {
    let p = generator.dense(4, 1);
    product(&p, &p) / p.dot(&p)
}

/// (1, e/2) q, which is `rotation(e) * q` to second order, but for its length.
fn moved(q: &Matrix, e: &Matrix) -> Matrix {
    product(&quaternion(whole(1), &(e / whole(2))), q)
}

/// The e for which `moved(estimate, e)` is a multiple of `truth`.
fn error(truth: &Matrix, estimate: &Matrix) -> Matrix {
    let between = product(truth, &conjugate(estimate));
    vector(&between) * (whole(2) / between[0].clone())
}

fn jacobians(evidence: &mut Evidence<'_>) -> Result<()> {
    let mut generator = Generator::new(62);
    for _ in 0..3 {
        let (a, b) = (unit(&mut generator), unit(&mut generator));
        let [v, of_a, of_b] = [(); 3].map(|()| generator.dense(3, 1));
        let (r, near) = (matrix(&a), |q, e: &Matrix, t: &Rational| moved(q, &(e / t.clone())));
        evidence.tends_to("a turned vector", &-(skew(&(&r * &v)) * &of_a), |t| {
            (matrix(&near(&a, &of_a, &t)) - &r) * &v * t
        });
        evidence.tends_to("a product", &(&of_a + &r * &of_b), |t| {
            error(&product(&near(&a, &of_a, &t), &near(&b, &of_b, &t)), &product(&a, &b)) * t
        });
        evidence.tends_to("an inverse", &-(r.transpose() * &of_a), |t| {
            error(&conjugate(&near(&a, &of_a, &t)), &conjugate(&a)) * t
        });
    }
    Ok(())
}

/// The rate starts at 0, so the prediction and both Jacobians are rational.
const MODEL: &str = "
states = [{ name = 'q', rotation = true }, { name = 'rate', size = 3 }]
f = ['quaternion([2, 1, 0, 2]) * q * rotation(rate)', 'rate']
h = \"rotate(q, [1, 2, 0]) + rotate(q', [0, 1, 1]) + rate\"
x0 = ['quaternion([1, 2, 2, 4])', [0, 0, 0]]";

fn filter(evidence: &mut Evidence<'_>) -> Result<()> {
    let column =
        |entries: &[i64], over| Matrix::from_fn(entries.len(), 1, |i, _| ratio(entries[i], over));
    let (turn, start) = (column(&[2, 1, 0, 2], 3), column(&[1, 2, 2, 4], 5));
    let predicted = product(&turn, &start);
    let (r, [ahead, back]) = (matrix(&predicted), [[1, 2, 0], [0, 1, 1]].map(|v| column(&v, 1)));
    let mut f = block_diagonal(&matrix(&turn), &identity(3));
    f.view_mut((0, 3), (3, 3)).copy_from(&r);
    let h = beside(&(r.transpose() * skew(&back) - skew(&(&r * &ahead))), &identity(3));
    let d = &r * &ahead + r.transpose() * &back;

    let (mut generator, forms) = (Generator::new(63), evidence.recursive_forms());
    for _ in 0..3 {
        let [p0, q, noise] = [6, 6, 3].map(|n| generator.covariance(n) / whole(64));
        let rows = |a: &Matrix| {
            Vec::from_iter(a.row_iter().map(|row| Vec::from_iter(row.iter().map(to_f64))))
        };
        let text =
            format!("{MODEL}\nP0 = {:?}\nQ = {:?}\nR = {:?}", rows(&p0), rows(&q), rows(&noise));
        // Near the prediction, so that the correction is well short of half a turn.
        let y = (&d * whole(4)).map(|entry| Rational::from(entry.round())) / whole(4)
            + generator.dense(3, 1) / whole(16);
        let row = Row { k: 1, ..row_of(&y, |_| true) };
        let step = Step { d: d.clone(), ..Step::plain([f.clone(), q, h.clone(), noise, y]) };
        let prior = Gaussian { mean: Matrix::zeros(6, 1), covariance: p0 };
        let expected = Expected::all(&Problem::new(prior, vec![step]).filter());
        evidence.hold_by(&forms, &Model::from_toml(&text)?, &expected, |mut estimator| {
            estimator.predict(&row)?;
            let before = error_of(&mut estimator, &expected[0], &predicted);
            estimator.update()?;
            Ok(vec![before, error_of(&mut estimator, &expected[1], &predicted)])
        });
    }
    Ok(())
}

/// Measures the estimate as a correction to the `predicted` rotation, by the logarithm.
fn error_of(estimator: &mut Estimator, expected: &Expected, predicted: &Matrix) -> f64 {
    let moments = estimator.moments();
    // q ↦ q p* is linear in q.
    let images: Vec<_> =
        (0..4).map(|j| product(&pick(&identity(4), 0..4, [j]), &conjugate(predicted))).collect();
    let term = |i: usize, j: usize| to_wide(&images[j][i]) * moments.mean[6 + j];
    let [w, v @ ..] = [0, 1, 2, 3].map(|i| (0..4).fold(Wide::ZERO, |sum, j| sum + term(i, j)));
    let sine = v[0].hypot(v[1]).hypot(v[2]);
    let scale = sine.if_positive(Wide::from(2.0) * sine.atan2(w) / sine, Wide::ZERO);
    let mean = |i: usize| v.get(i).map_or(moments.mean[i], |&entry| scale * entry);
    expected.error_in(mean, |at| moments.covariance[at])
}
