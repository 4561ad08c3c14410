//! The forms that keep a factor of P, each run for itself with weights in place of square roots.

use crate::algebra::rational::{Matrix, Rational, Weighted, above, identity, inverse, pick, solve};
use crate::error::Result;
use crate::estimate::DynForm;
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::instances::{Solved, dense};
use crate::verify::problem::{Sensor, Step};

pub const CLAIMS: &[Claim] = &[
    Claim {
        id: "form.sqrt",
        statement: "Triangularising an array of factors gives the factor of the predicted P, and \
                    then those of S and the updated P, with the gain.",
        check: sqrt,
    },
    Claim {
        id: "form.ud",
        statement: "Thornton's prediction and Bierman's update carry P = U D U'.",
        check: ud,
    },
];

/// [F C, G C_Q].
fn prediction_array(factor: &Weighted, step: &Step) -> Weighted {
    factor.mapped(&step.f).beside(&Weighted::factor(&step.q).mapped(&step.g))
}

fn sqrt(evidence: &mut Evidence<'_>) -> Result<()> {
    for Solved { problem, stages } in dense() {
        let mut factor = Weighted::factor(&problem.prior.covariance);
        for (step, stage) in problem.steps.iter().zip(stages) {
            factor = prediction_array(&factor, step).triangular();
            evidence.equal("the prediction", &factor.product(), &stage.predicted.covariance);

            // [C_R, H C; 0, C] becomes [C_S, 0; K C_S, C⁺].
            let (Sensor { h, r, .. }, (m, n)) = (&stage.sensor, stage.sensor.h.shape());
            let noise = Weighted::factor(r).mapped(&Matrix::identity(m + n, m));
            let array = noise.beside(&factor.mapped(&above(h, &identity(n)))).triangular();
            let (s, scaled_gain) = (array.block(0, m), pick(&array.columns, m..m + n, 0..m));
            factor = array.block(m, m + n);
            evidence.equal("S", &s.product(), &stage.s);
            evidence.equal("the gain", &(scaled_gain * inverse(&s.columns)), &stage.gain);
            evidence.equal("the update", &factor.product(), &stage.filtered.covariance);
        }
    }
    evidence.hold_on_dense(|form| form == DynForm::SQRT)
}

/// Thornton's Gram-Schmidt, which starts from the last row and so leaves an upper triangle.
fn thornton(array: &Weighted) -> Weighted {
    let n = array.columns.nrows();
    let reversed = array.mapped(&pick(&identity(n), (0..n).rev(), 0..n)).triangular();
    let columns = pick(&reversed.columns, (0..n).rev(), (0..n).rev());
    Weighted { columns, weights: reversed.weights.into_iter().rev().collect() }
}

/// Bierman's update by the row `h` with variance `r`. Returns the gain.
fn bierman(Weighted { columns: u, weights: d }: &mut Weighted, h: &Matrix, r: &Rational) -> Matrix {
    let (f, mut gain, mut alpha) = (h * &*u, Matrix::zeros(d.len(), 1), r.clone());
    for j in 0..d.len() {
        let (v, before) = (&d[j] * &f[j], alpha.clone());
        alpha += &v * &f[j];
        d[j] *= &before / &alpha;
        for i in 0..j {
            let old = u[(i, j)].clone();
            u[(i, j)] -= &gain[i] * &f[j] / &before;
            gain[i] += old * &v;
        }
        gain[j] = v;
    }
    gain / alpha
}

fn ud(evidence: &mut Evidence<'_>) -> Result<()> {
    for Solved { problem, stages } in dense() {
        let mut factor = thornton(&Weighted::factor(&problem.prior.covariance));
        for (step, stage) in problem.steps.iter().zip(stages) {
            factor = thornton(&prediction_array(&factor, step));
            evidence.equal("the prediction", &factor.product(), &stage.predicted.covariance);

            // With R = L D Lᵀ, the rows of L⁻¹ z are independent and can be taken one by one.
            let (sensor, mut x) = (&stage.sensor, stage.predicted.mean.clone());
            let noise = Weighted::factor(&sensor.r);
            let [h, z] = [&sensor.h, &sensor.z].map(|a| solve(&noise.columns, a));
            for (i, variance) in noise.weights.iter().enumerate() {
                let row = pick(&h, [i], 0..h.ncols());
                let innovation = pick(&z, [i], [0]) - &row * &x;
                x += bierman(&mut factor, &row, variance) * innovation;
            }
            evidence.equal("the estimate", &x, &stage.filtered.mean);
            evidence.equal("the update", &factor.product(), &stage.filtered.covariance);
            evidence.equal("U is triangular", &factor.columns.lower_triangle(), &identity(x.len()));
        }
    }
    evidence.hold_on_dense(|form| form == DynForm::UD)
}
