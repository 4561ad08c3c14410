//! The verdicts on a file of claims, and on a form.

use std::path::Path;

use rayon::prelude::*;

use super::finding::{Finding, Refutation, Rows, Verdict, Verification};
use super::ranking::rank;
use super::search::{Failure, Search, sizes_of};
use super::shrink::Counterexample;
use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::input::algebra::{Chain, Page, Relation, Statement, claims_of, read};
use crate::input::error_on;
use crate::model::Model;
use crate::scalar::Precision;
use crate::spelling::listed;

/// Decides each claim of a file, and ranks the equal expressions of each in `precisions`. With a
/// `text`, the path only names it.
pub fn verify_file(
    path: &Path,
    text: Option<String>,
    precisions: &[Precision],
    seed: u64,
) -> Result<Verification> {
    if let Some(mixed) = precisions.iter().find(|precision| **precision != precision.base()) {
        let base = mixed.base();
        return Err(Error::Input(format!("a claim has no stages, so use {base} and not {mixed}")));
    }
    let (source, Page { statements, warnings }) = (path.display().to_string(), read(path, text)?);
    let check = |statement: &Statement| {
        let mut finding = finding(&source, statement, seed)?;
        if finding.verdict == Verdict::Holds {
            let chains = statement.chains.iter();
            finding.rankings = chains.flat_map(|chain| rank(chain, precisions, seed)).collect();
        }
        Ok(finding)
    };
    // The first error is the same however the work is shared.
    let findings: Vec<_> = statements.par_iter().with_max_len(1).map(check).collect();
    Ok(Verification { claims: findings.into_iter().collect::<Result<_>>()?, warnings })
}

pub fn finding(source: &str, statement: &Statement, seed: u64) -> Result<Finding> {
    let Statement { id, line, chains } = statement;
    let mut finding = Finding::new(id, source, &statement.text());
    (finding.method, finding.line) = ("exact".to_owned(), Some(*line));
    let (mut links, mut evidence) = (0, Vec::new());
    for chain in chains {
        let search = Search::run(chain, seed)
            .map_err(|(line, problem)| error_on(source, line, format!("`{id}`: {problem}")))?;
        finding.parts += search.instances * chain.relations.len();
        if let Some(Failure { link, reason, counterexample }) = search.failure {
            finding.error = counterexample.as_ref().map_or(f64::INFINITY, |found| found.gap.size);
            (finding.verdict, finding.link) = (Verdict::Fails, Some(links + link + 1));
            finding.closest = format!("{}: {reason}", chain.link(link));
            finding.refutation = counterexample.map(|found| refutation(chain, found));
            return Ok(finding);
        }
        links += chain.relations.len();
        let fixed =
            Vec::from_iter(chain.fixed.iter().map(|(name, size)| format!("{name} = {size}")));
        let sizes = match (listed(&fixed), sizes_of(chain, "=", &search.reached)) {
            (fixed, free) if fixed.is_empty() && free.is_empty() => "at the sizes given".to_owned(),
            (fixed, free) if fixed.is_empty() => format!("up to {free}"),
            (fixed, free) if free.is_empty() => format!("at {fixed}"),
            (fixed, free) => format!("at {fixed}, up to {free}"),
        };
        let remarks = [
            (search.is_cut_short, "cut short by the cost"),
            (search.has_singular_sizes, "singular at some sizes"),
            (chain.relations.contains(&Relation::Differs), "`!=` means not always equal"),
        ];
        let remarks = remarks.into_iter().filter(|one| one.0).map(|one| one.1.to_owned());
        for remark in [sizes].into_iter().chain(remarks) {
            if !evidence.contains(&remark) {
                evidence.push(remark);
            }
        }
    }
    finding.closest = evidence.join("; ");
    Ok(finding)
}

fn refutation(chain: &Chain, found: Counterexample) -> Refutation {
    let names = chain.declared().map(|(formula, _)| formula.name.clone());
    let [left, right] = found.sides.map(Rows);
    let free = chain.sizes.iter().cloned().zip(found.sizes);
    Refutation {
        sizes: chain.fixed.iter().cloned().chain(free).collect(),
        counterexample: names.zip(found.matrices.into_iter().map(Rows)).collect(),
        left,
        right,
    }
}

/// A warning for each formula of `form` that is not the Kalman filter's in exact arithmetic.
///
/// Formulas that fit only some sizes are checked at those of `model`, which they must fit.
pub fn differences(form: DynForm, model: &Model) -> Result<Vec<String>> {
    let Some(formulas) = form.formulas() else { return Ok(Vec::new()) };
    let source = formulas.path.display().to_string();
    let (n, m) = (model.dimension(), model.observation_count());
    form.fits((n, m))?;
    let (general, own) =
        (claims_of(formulas, &[[None; 2]])?, claims_of(formulas, &[[Some(n), Some(m)]])?);
    let warning = |(general, own): (&Statement, &Statement)| {
        let is_decided = |found: &Finding| found.link.is_none() || found.refutation.is_some();
        let found = finding(&source, general, 0).ok().filter(is_decided);
        let (id, line) = (&own.id, own.line);
        let found = found.map_or_else(|| finding(&source, own, 0), Ok);
        if found.as_ref().is_ok_and(|found| found.refutation.is_some()) && !form.is_refuted(model) {
            formulas.refuted().push((n, m));
        }
        let problem = match found {
            Ok(Finding { link: None, .. }) => return None,
            Ok(Finding { refutation: None, closest, .. }) => {
                format!("cannot be checked: {closest}")
            }
            Err(_) => "is too large to be checked in exact arithmetic".to_owned(),
            Ok(_) if id == "gain" => "is not the Kalman gain, so the filter is not optimal".into(),
            Ok(_) if id == "predict" => "is not the Kalman prediction, F*P*F' + Q".into(),
            Ok(_) => {
                "is not the covariance that this gain leaves, so it is not the Kalman update".into()
            }
        };
        Some(format!("{source}, line {line}: `{id}` {problem}"))
    };
    Ok(general.par_iter().zip(&own).filter_map(warning).collect())
}
