//! The claims that a form from formulas is the Kalman filter.

use std::sync::Arc;

use super::declarations::Declarations;
use super::statement::{Chain, Relation, Statement};
use crate::error::Result;
use crate::estimate::written::{Formulas, GAIN};
use crate::tape::Formula;

/// n and m. One that is not given is free to vary.
type Sizes = [Option<usize>; 2];

const IDS: [&str; 3] = ["gain", "update", "predict"];

/// The largest size that is looked for where only some fit, and how many of those are checked.
const LARGEST: usize = 24;
const MOST_FIXED: usize = 3;

/// The sizes at which to check `formulas`: any, or else the first few that they fit.
pub(super) fn sizes_that_fit(formulas: &Formulas) -> Vec<Sizes> {
    let fits = |[n, m]: &Sizes| {
        let at = |free: [usize; 2]| (n.unwrap_or(free[0]), m.unwrap_or(free[1]));
        [[4, 5], [5, 4]].into_iter().all(|free| formulas.programs(at(free)).is_ok())
    };
    let sizes = |largest: usize| (1..=largest).map(Some);
    let kinds: [Vec<Sizes>; 4] = [
        vec![[None; 2]],
        sizes(LARGEST).map(|n| [n, None]).collect(),
        sizes(LARGEST).map(|m| [None, m]).collect(),
        sizes(LARGEST).flat_map(|n| sizes(LARGEST / 2).map(move |m| [n, m])).collect(),
    ];
    let fitting = |all: Vec<Sizes>| Vec::from_iter(all.into_iter().filter(fits).take(MOST_FIXED));
    kinds.into_iter().map(fitting).find(|found| !found.is_empty()).unwrap_or(vec![[None; 2]])
}

/// That its gain is Kalman's, that its update is the covariance which that gain leaves, and that it
/// predicts as Kalman does. Each has a chain for each of `sizes`.
pub(crate) fn claims_of(formulas: &Formulas, sizes: &[Sizes]) -> Result<Vec<Statement>> {
    let mut statements = IDS.map(|id| Statement { id: id.to_owned(), line: 1, chains: Vec::new() });
    for &sizes in sizes {
        for (statement, chain) in statements.iter_mut().zip(chains(formulas, sizes)?) {
            statement.line = chain.sides[0].line;
            statement.chains.push(chain);
        }
    }
    Ok(statements.into())
}

fn chains(Formulas { path, predict, update, .. }: &Formulas, sizes: Sizes) -> Result<Vec<Chain>> {
    let source = path.display().to_string();
    let mut all = Declarations::new(&source);
    let kinds = ["spd(n)", "matrix(m, n)", "spd(m)", "matrix(n, n)", "psd(n)"];
    for (name, kind) in ["P", "H", "R", "F", "Q"].into_iter().zip(kinds) {
        all.declare(name, 1, kind)?;
    }
    let named = ["n", "m"].into_iter().zip(sizes);
    let fixed = Vec::from_iter(named.filter_map(|(name, size)| Some((name.to_owned(), size?))));
    for (name, size) in &fixed {
        all.define(all.notation.parse(name, 1, &size.to_string())?)?;
    }
    for formulas in [predict, update] {
        formulas[..formulas.len() - 1].iter().cloned().try_for_each(|one| all.define(one))?;
    }
    let claims = [
        (all.notation.get(GAIN), "P*H' * inv(H*P*H' + R)"),
        (update.last(), "(eye(n) - K*H)*P*(eye(n) - K*H)' + K*R*K'"),
        (predict.last(), "F*P*F' + Q"),
    ];
    let chain = |(id, (own, kalman)): (&str, (Option<&Arc<Formula>>, &str))| {
        let own = Arc::clone(own.expect("a form has all three"));
        let kalman = all.notation.parse(id, own.line, kalman)?;
        let chain = all.chain(vec![own, kalman], vec![Relation::Equal])?;
        Ok(Chain { fixed: fixed.clone(), ..chain })
    };
    IDS.into_iter().zip(claims).map(chain).collect()
}
