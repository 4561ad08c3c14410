//! The steady state, on models that are built backwards from a solution in fractions.

use crate::algebra::rational::{
    Matrix, Rational, Weighted, identity, power_of_two, ratio, rounded, sandwich, whole,
};
use crate::error::Result;
use crate::estimate::steady_state;
use crate::scalar::Precision;
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::hold::{Expected, conditioning, tolerance};
use crate::verify::instances::{Generator, SIZES, Solved};
use crate::verify::problem::{Gaussian, Problem, Sensor, Step};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "steady.limit",
        statement: "The recursion converges to the solution of the Riccati equation. For a random \
                    walk the predicted variance is (Q + sqrt(Q^2 + 4 Q R))/2.",
        check: limit,
    },
    Claim {
        id: "form.steady",
        statement: "The steady gain and covariance are a fixed point of the recursion, so from \
                    there the constant-gain filter is the optimal one.",
        check: form,
    },
];

/// On every model here the gap to the limit at least halves at each step.
const SETTLED: usize = 256;

/// A problem that starts in its steady state. P⁻ and S are chosen first, S with an inverse in
/// binary fractions, and R and Q are whatever makes them so.
fn settled(generator: &mut Generator, [n, m, _]: [usize; 3]) -> Solved {
    let is_definite = |a: &Matrix| Weighted::try_factor(a).is_some();
    let (p, mut step) =
        (generator.covariance(n), Step { g: identity(n), ..generator.step([n, m, n]) });
    let mut l = generator.dense(m, m).lower_triangle();
    l.fill_diagonal(whole(1));
    let (mut s, explained) = (&l * l.transpose(), sandwich(&step.h, &p));
    while !is_definite(&(&s - &explained - identity(m))) {
        s *= whole(2);
    }
    step.r = &s - explained;
    let filtered = &p - sandwich(&step.sensor().gain(&p), &s);
    // Q > P⁻/2 makes the closed loop shrink P⁻ by half.
    while !is_definite(&(&p * ratio(1, 2) - sandwich(&step.f, &filtered))) {
        step.f *= ratio(1, 2);
    }
    step.q = p - sandwich(&step.f, &filtered);
    let prior = Gaussian { mean: generator.dense(n, 1), covariance: filtered };
    Problem::new(prior, generator.repeated(&step, 6)).into()
}

/// From a prior of `variance` times I, with zeros for data, every form and the solver reach `limit`.
fn converges(evidence: &mut Evidence<'_>, limit: &Solved, variance: Rational) -> Result<()> {
    let (step, stage) = (&limit.problem.steps[0], &limit.stages[0]);
    let ((m, n), Sensor { h, r, .. }) = (step.h.shape(), step.sensor());
    let quiet = Step::plain([step.f.clone(), step.q.clone(), h, r, Matrix::zeros(m, 1)]);
    let centred = |covariance| Gaussian { mean: Matrix::zeros(n, 1), covariance };
    let stated = Problem::new(centred(identity(n) * variance), vec![quiet]).stated()?;
    // Old round-off halves at each step too, so all of it adds up to that of two steps.
    let growth = 2.0 * conditioning(&limit.stages[..1]);
    let expected = [
        Expected::predicted(SETTLED, &centred(stage.predicted.covariance.clone()), growth),
        Expected::filtered(SETTLED, &centred(stage.filtered.covariance.clone()), growth),
    ];
    evidence.hold(&evidence.recursive_forms(), &stated, &expected);

    let exact = rounded(&stage.predicted.covariance);
    let error = (steady_state(&stated.0)?.predicted_covariance - &exact).norm() / exact.norm();
    let tolerance = tolerance(&stated.0, Precision::F64, growth);
    evidence.record(Method::Numeric, "the Riccati solver", error, tolerance);
    Ok(())
}

fn limit(evidence: &mut Evidence<'_>) -> Result<()> {
    let mut generator = Generator::new(11);
    let mut limits =
        SIZES.map(|sizes| settled(&mut generator, sizes)).into_iter().collect::<Vec<_>>();
    for (q, r) in [(whole(1), whole(1)), (whole(1), whole(6)), (ratio(3, 4), ratio(1, 8))] {
        // The root, to 200 binary places.
        let scaled = (&q * &q + whole(4) * &q * &r) * power_of_two(400);
        let root = Rational::from(scaled.trunc().nth_root(2)) * power_of_two(-200);
        let prior = Gaussian::scalar(whole(0), (&q + root) / whole(2) - &q);
        limits.push(Problem::random_walk(prior, &q, &r, &[whole(0)]).into());
    }
    for limit in &limits {
        converges(evidence, limit, ratio(1, 16))?;
        converges(evidence, limit, whole(16))?;
    }
    Ok(())
}

fn form(evidence: &mut Evidence<'_>) -> Result<()> {
    let mut generator = Generator::new(12);
    for sizes in SIZES {
        let mut solved = settled(&mut generator, sizes);
        // The form must find the steady covariance for itself.
        solved.problem.prior.covariance = identity(sizes[0]);
        evidence.hold_to_filter(&evidence.forms(|form| !form.is_recursive()), &solved)?;
    }
    Ok(())
}
