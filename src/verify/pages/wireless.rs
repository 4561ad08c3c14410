//! Five steps of tracking a channel gain.

use num_traits::Signed;

use crate::algebra::rational::{Rational, exact, ratio, to_f64, whole};
use crate::error::Result;
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::instances::Solved;
use crate::verify::problem::{Gaussian, Problem};

pub const CLAIMS: &[Claim] = &[Claim {
    id: "wireless.table",
    statement: "The table carries rounded values forward: K(2) is 0.496, not 0.494; the third \
                estimate is 0.97, not 0.96; and K(5) is 0.40, not 0.39.",
    check: table,
}];

/// The gain, the estimate and its variance at each step, in units of 10⁻¹⁰.
const CORRECTED: [[i64; 3]; 5] = [
    [7333333333, 9100000000, 293333333],
    [4957983193, 10537815126, 198319328],
    [4271961492, 9667268351, 170878460],
    [4037668161, 10205381166, 161506726],
    [3953198297, 10045125952, 158127932],
];

/// The same as printed: digits and their unit.
const PRINTED: [[(i64, i64); 3]; 5] = [
    [(733, 1000), (91, 100), (29, 1000)],
    [(494, 1000), (105, 100), (20, 1000)],
    [(43, 100), (96, 100), (17, 1000)],
    [(40, 100), (102, 100), (16, 1000)],
    [(39, 100), (100, 100), (16, 1000)],
];

/// The steps and columns of the printed entries that are wrong.
const WRONG: [(usize, usize); 3] = [(2, 0), (3, 1), (5, 0)];

fn rounds_to(value: &Rational, (digits, unit): (i64, i64)) -> bool {
    (value - ratio(digits, unit)).abs() * whole(2) <= ratio(1, unit)
}

fn table(evidence: &mut Evidence<'_>) -> Result<()> {
    let data = [95, 120, 85, 110, 98].map(|y| ratio(y, 100));
    let prior = Gaussian::scalar(ratio(8, 10), ratio(1, 10));
    let solved = Solved::from(Problem::random_walk(prior, &ratio(1, 100), &ratio(4, 100), &data));
    for (stage, k) in solved.stages.iter().zip(1..) {
        let values = [&stage.gain[0], &stage.filtered.mean[0], &stage.filtered.covariance[0]];
        for (column, name) in ["gain", "estimate", "variance"].into_iter().enumerate() {
            let (value, label) = (values[column], format!("the {name} of step {k}"));
            evidence.require(&label, rounds_to(value, (CORRECTED[k - 1][column], 10i64.pow(10))));
            let is_as_printed = rounds_to(value, PRINTED[k - 1][column]);
            match WRONG.contains(&(k, column)) {
                true => evidence.refute(&format!("{label} is not as printed"), !is_as_printed),
                false => evidence.require(&format!("{label} is as printed"), is_as_printed),
            }
        }
    }
    // A filter is given the nearest f64 to each decimal, and is held to that problem.
    let nearest = |value: Rational| exact(to_f64(&value));
    let prior = Gaussian::scalar(nearest(ratio(8, 10)), nearest(ratio(1, 10)));
    let [q, r] = [ratio(1, 100), ratio(4, 100)].map(nearest);
    let binary = Problem::random_walk(prior, &q, &r, &data.map(nearest));
    evidence.hold_to_filter(&evidence.recursive_forms(), &binary.into())
}
