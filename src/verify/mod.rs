//! A check for each claim in `derivations/`. Not part of the library's interface.
#![allow(missing_docs)]

mod claim;
mod evidence;
mod hold;
mod instances;
mod joint;
pub(crate) mod links;
mod pages;
mod polynomial;
mod problem;
mod sampling;
pub(crate) mod worked;

use std::path::Path;

use rayon::prelude::*;

pub use claim::Claim;

use crate::algebra::{self, Verification};
use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::input::algebra::in_markdown;
use crate::spelling::suggestion;
use evidence::Evidence;

/// Every claim, with the name of its page.
pub fn claims() -> impl Iterator<Item = (String, &'static Claim)> {
    pages::ALL.iter().flat_map(|page| page.claims.iter().map(|claim| (page.name.to_owned(), claim)))
}

/// A topic keeps its meaning even where a file has the same name.
pub fn names_a_file(subject: &Path) -> bool {
    let text = subject.to_string_lossy();
    let is_topic = claims().any(|(page, claim)| claim.topics(&page).contains(&&*text));
    let is_known = |end| ["toml", "md"].iter().any(|known| *known == end);
    !is_topic
        && (subject.exists() || text.contains('/') || subject.extension().is_some_and(is_known))
}

/// Checks the claims of `topic`, or all of them, and holds `forms` to the results.
///
/// A topic is a page, an id, or the part of an id before the dot.
pub fn verify(topic: Option<&str>, forms: &[DynForm]) -> Result<Verification> {
    let chosen: Vec<_> = claims()
        .filter(|(page, claim)| topic.is_none_or(|topic| claim.topics(page).contains(&topic)))
        .collect();
    if chosen.is_empty() {
        return Err(unknown(topic.unwrap_or_default()));
    }
    let finding = |(page, claim): (String, &'static Claim)| {
        let mut evidence = Evidence::new(forms);
        if let Err(error) = check(&page, claim, &mut evidence) {
            evidence.stopped(&error.to_string());
        }
        evidence.conclude(&page, claim.id, claim.statement)
    };
    let claims = chosen.into_par_iter().with_max_len(1).map(finding).collect();
    Ok(Verification { claims, warnings: Vec::new() })
}

/// The algebra that its page states under the same id, and then what only a run can show.
fn check(page: &str, claim: &Claim, evidence: &mut Evidence<'_>) -> Result<()> {
    let source = format!("derivations/{page}.md");
    let text = pages::ALL.iter().find(|one| one.name == page).map_or("", |one| one.text);
    if let Some(statement) =
        in_markdown(&source, text)?.statements.iter().find(|one| one.id == claim.id)
    {
        evidence.algebra(algebra::finding(&source, statement, 0)?);
    }
    (claim.check)(evidence)
}

fn unknown(topic: &str) -> Error {
    let all: Vec<_> = claims().collect();
    let nearest = suggestion(topic, all.iter().flat_map(|(page, claim)| claim.topics(page)));
    let mut pages: Vec<_> = all.iter().map(|(page, _)| page.as_str()).collect();
    pages.dedup();
    let pages = pages.join(", ");
    Error::Input(format!("`{topic}` is neither the id of a claim nor a page ({pages}){nearest}"))
}
