//! A check for each claim in `derivations/`. Not part of the library's interface.
#![allow(missing_docs)]

mod evidence;
mod hold;
mod instances;
mod joint;
pub(crate) mod links;
mod pages;
mod polynomial;
mod problem;
mod rational;
mod sampling;
pub(crate) mod worked;

use rayon::prelude::*;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::model::suggestion;
use evidence::Evidence;

/// A result that a page of `derivations/` marks, and the way to check it.
pub struct Claim {
    pub id: &'static str,
    pub statement: &'static str,
    check: fn(&mut Evidence<'_>) -> Result<()>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Holds,
    /// A counter-example refutes the statement as it is often printed, and the right one holds.
    Corrected,
    Fails,
}

/// What the check of one claim found.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub id: &'static str,
    pub page: String,
    pub statement: &'static str,
    pub method: String,
    /// The number of comparisons that were made.
    pub parts: usize,
    /// The one that came closest to its tolerance, or went furthest beyond it.
    pub closest: String,
    pub error: f64,
    pub tolerance: f64,
    pub verdict: Verdict,
}

/// It serialises to the JSON of `kalmanac verify`.
#[derive(Clone, Debug, Serialize)]
pub struct Verification {
    pub claims: Vec<Finding>,
}

impl Verification {
    pub fn count(&self, verdict: Verdict) -> usize {
        self.claims.iter().filter(|finding| finding.verdict == verdict).count()
    }
}

/// Every claim, with the name of its page.
pub fn claims() -> impl Iterator<Item = (String, &'static Claim)> {
    pages::ALL
        .iter()
        .flat_map(|&(page, claims)| claims.iter().map(move |claim| (page.to_owned(), claim)))
}

/// Checks the claims of `topic`, or all of them, and holds `forms` to the results.
///
/// A topic is a page, an id, or the part of an id before the dot.
pub fn verify(topic: Option<&str>, forms: &[DynForm]) -> Result<Verification> {
    let chosen: Vec<_> = claims()
        .filter(|(page, claim)| topic.is_none_or(|topic| topics(page, claim).contains(&topic)))
        .collect();
    if chosen.is_empty() {
        return Err(unknown(topic.unwrap_or_default()));
    }
    let check = |(page, claim): (String, &'static Claim)| {
        let mut evidence = Evidence::new(forms);
        if let Err(error) = (claim.check)(&mut evidence) {
            evidence.stopped(&error.to_string());
        }
        evidence.conclude(page, claim)
    };
    Ok(Verification { claims: chosen.into_par_iter().with_max_len(1).map(check).collect() })
}

fn topics<'a>(page: &'a str, claim: &Claim) -> [&'a str; 3] {
    [page, claim.id, claim.id.split_once('.').map_or(claim.id, |(family, _)| family)]
}

fn unknown(topic: &str) -> Error {
    let all: Vec<_> = claims().collect();
    let nearest = suggestion(topic, all.iter().flat_map(|(page, claim)| topics(page, claim)));
    let mut pages: Vec<_> = all.iter().map(|(page, _)| page.as_str()).collect();
    pages.dedup();
    let pages = pages.join(", ");
    Error::Input(format!("`{topic}` is neither the id of a claim nor a page ({pages}){nearest}"))
}
