//! A check for each claim in `derivations/`. Not part of the library's interface.
#![allow(missing_docs)]

mod claim;
mod evidence;
mod finding;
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

pub use claim::Claim;
pub use finding::{Finding, Verdict, Verification};

use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::spelling::suggestion;
use evidence::Evidence;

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
        evidence.conclude(page, claim.id, claim.statement)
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
