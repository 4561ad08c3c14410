//! The measurement update and its gain.

use nalgebra::DVector;

use crate::algebra::rational::{
    Matrix, condition, identity, inverse, power_of_two, rounded, solve,
};
use crate::error::Result;
use crate::estimate::{DynForm, Estimator};
use crate::verify::Claim;
use crate::verify::evidence::{Evidence, Method};
use crate::verify::hold::{Expected, PRECISIONS, allows_singular};
use crate::verify::instances::{Generator, SIZES, Solved, dense};
use crate::verify::problem::{Gaussian, Problem, Sensor, Stage, Step};
use crate::verify::sampling::{RUNS, simulate};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "update.woodbury",
        statement: "The information update and the covariance update are equal.",
        check: |evidence| evidence.hold_on_dense(DynForm::is_recursive),
    },
    Claim {
        id: "update.joseph",
        statement: "Joseph's formula is the true covariance at any gain, and equals (I - K H) P at \
                    the optimal one.",
        check: joseph,
    },
    Claim {
        id: "gain.minimises-trace",
        statement: "No other gain gives a smaller trace of P.",
        check: |evidence| evidence.hold_on_dense(DynForm::is_recursive),
    },
    Claim {
        id: "gain.limits",
        statement: "K tends to 0 as R grows. As P grows it tends to H^-1 only if H is invertible; \
                    for full column rank it tends to (H' R^-1 H)^-1 H' R^-1.",
        check: limits,
    },
    Claim {
        id: "gain.offline",
        statement: "The gain and the covariance do not depend on the observed values.",
        check: offline,
    },
    Claim {
        id: "map.exercise",
        statement: "The minimiser of J has the gain Q H' (H Q H' + R)^-1, which is the Kalman gain \
                    when the previous state is known.",
        check: map_exercise,
    },
];

fn joseph(evidence: &mut Evidence<'_>) -> Result<()> {
    let mut generator = Generator::new(2);
    for Solved { problem, stages } in dense() {
        let (step, Stage { sensor, predicted, .. }) = (&problem.steps[0], &stages[0]);
        let other = generator.dense(step.h.ncols(), step.h.nrows());
        let law = Gaussian {
            mean: Matrix::zeros(other.nrows(), 1),
            covariance: sensor.joseph(&predicted.covariance, &other),
        };
        let column = |a: &Matrix| DVector::from_row_slice(rounded(a).as_slice());
        let (x, y) = (column(&predicted.mean), column(&(&step.h * &predicted.mean + &step.d)));
        let (gain, first) =
            (rounded(&other), Problem::new(problem.prior.clone(), vec![step.clone()]));
        let errors: Vec<_> = (simulate(&first, 10 * RUNS)?.into_iter().flatten())
            .map(|draw| &x + &gain * (DVector::from_vec(draw.row.observations) - &y) - draw.state)
            .collect();
        evidence.gaussian("the errors at another gain", &errors, &law);
    }
    evidence.hold_on_dense(DynForm::is_recursive)
}

fn limits(evidence: &mut Evidence<'_>) -> Result<()> {
    let (mut generator, forms) = (Generator::new(4), evidence.recursive_forms());
    for (n, m) in [(2, 2), (3, 3), (1, 2), (2, 3), (2, 4)] {
        let step = Step { f: identity(n), ..generator.step([n, m, n]) };
        let (sensor, prior) = (step.sensor(), generator.gaussian(n));
        let (h, p) = (&sensor.h, &prior.covariance);
        evidence.tends_to("K as R grows", &Matrix::zeros(n, m), |t| {
            Sensor { r: &sensor.r * t, ..sensor.clone() }.gain(p)
        });
        let information = sensor.weighting() * h;
        let limit = solve(&information, &sensor.weighting());
        evidence.tends_to("K as P grows", &limit, |t| sensor.gain(&(p * t)));
        if n == m {
            evidence.equal("the limit for a square H", &limit, &inverse(h));
        } else {
            evidence.refute("for a tall H the limit is no inverse", h * &limit != identity(m));
            let pseudo_inverse = solve(&(h.transpose() * h), &h.transpose());
            evidence.refute("nor is it the pseudo-inverse", limit != pseudo_inverse);
        }

        let problem = Problem::new(prior, vec![step]);
        let deaf = problem.with(|step| step.r *= power_of_two(40));
        evidence.hold_to_filter(&forms, &deaf.into())?;
        let fit = Gaussian { mean: limit * &sensor.z, covariance: inverse(&information) };
        let expected = Expected::filtered(1, &fit, condition(&information) * condition(&sensor.r));
        let diffuse = Problem { diffuse: (0..n).collect(), ..problem };
        evidence.hold(&forms, &diffuse.stated()?, &[expected]);
    }
    Ok(())
}

fn offline(evidence: &mut Evidence<'_>) -> Result<()> {
    let mut generator = Generator::new(5);
    for Solved { problem, stages } in dense() {
        let other =
            problem.with(|step| step.y = generator.dense(step.y.nrows(), 1) * power_of_two(10));
        for (one, other) in stages.iter().zip(other.filter()) {
            evidence.require("the data differ", one.filtered.mean != other.filtered.mean);
            evidence.equal("the gain", &one.gain, &other.gain);
            evidence.equal("the covariance", &one.filtered.covariance, &other.filtered.covariance);
        }
        let ((model, rows), (_, other_rows)) = (problem.stated()?, other.stated()?);
        let forms = evidence.recursive_forms();
        for (form, precision) in forms.into_iter().flat_map(|form| PRECISIONS.map(|p| (form, p))) {
            let [mut one, mut other] = [
                Estimator::new(&model, form, precision)?,
                Estimator::new(&model, form, precision)?,
            ];
            let mut differing = 0.0;
            for (row, other_row) in rows.iter().zip(&other_rows) {
                one.step(row)?;
                other.step(other_row)?;
                if !one.moments().covariance.same_as(other.moments().covariance) {
                    differing += 1.0;
                }
            }
            let label = format!("{form} in {precision}: steps at which P differs");
            evidence.record(Method::Bitwise, &label, differing, 0.0);
        }
    }
    Ok(())
}

fn map_exercise(evidence: &mut Evidence<'_>) -> Result<()> {
    let mut generator = Generator::new(6);
    for [n, m, _] in SIZES {
        let step = Step { g: identity(n), ..generator.step([n, m, n]) };
        let known = Gaussian { mean: generator.dense(n, 1), covariance: Matrix::zeros(n, n) };
        let solved = Solved::from(Problem::new(known, vec![step]));
        evidence.hold_to_filter(&evidence.forms(allows_singular), &solved)?;
    }
    Ok(())
}
