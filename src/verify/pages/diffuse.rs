//! Starting with no knowledge of some or all states.

use crate::error::Result;
use crate::verify::Claim;
use crate::verify::evidence::Evidence;
use crate::verify::hold::{Expected, conditioning};
use crate::verify::instances::Dice;
use crate::verify::joint::Joint;
use crate::verify::problem::Problem;
use crate::verify::rational::{condition, whole};

pub const CLAIMS: &[Claim] = &[Claim {
    id: "diffuse.limit",
    statement: "The exact diffuse start is the limit of a prior variance that grows without bound.",
    check: limit,
}];

const STEPS: usize = 3;

fn limit(evidence: &mut Evidence<'_>) -> Result<()> {
    let mut dice = Dice::new(14);
    for (sizes, diffuse) in [
        ([2, 1, 2], vec![0, 1]),
        ([2, 3, 1], vec![0, 1]),
        ([3, 2, 2], vec![0, 1, 2]),
        ([3, 2, 2], vec![1]),
    ] {
        // The step whose observations determine the last diffuse state.
        let determined = diffuse.len().div_ceil(sizes[1]);
        let problem = Problem { diffuse, ..dice.problem(sizes, STEPS) };
        let joint = Joint::new(&problem);
        let limits: Vec<_> = (determined..=STEPS).map(|k| (k, joint.most_probable(k))).collect();
        // The finite part of the covariance, and the fit that first determines the rest.
        let finite = conditioning(&problem.with_finite_prior(&whole(1)).filter());
        let conditioning = finite * condition(&limits[0].1.covariance);
        let mut expected = Vec::new();
        for (k, limit) in limits {
            let so_far = Problem { steps: problem.steps[..k].to_vec(), ..problem.clone() };
            evidence.tends_to("a growing prior variance", &limit.moments(), |variance| {
                so_far.with_finite_prior(&variance).filter()[k - 1].filtered.moments()
            });
            expected.push(Expected::filtered(k, &limit, k as f64 * conditioning));
        }
        evidence.hold(&evidence.recursive_forms(), &problem.stated()?, &expected);
    }
    Ok(())
}
