//! The fewest bits that suffice.

use std::ops::Range;

use super::CompareOptions;
use super::candidate::Candidate;
use super::pass::Pass;
use super::reference::Errors;
use super::stepper::Setup;
use crate::error::Result;
use crate::estimate::DynForm;
use crate::model::{Model, Rows};
use crate::scalar::Precision;

/// Error does not fall steadily with the width, so this many wider formats must suffice too.
const CONFIRMATIONS: usize = 3;

/// One form's search up a ladder of formats.
#[derive(Clone, Default)]
struct Search {
    /// Every rung from `least` to just below `untried` suffices.
    least: usize,
    untried: usize,
}

impl Search {
    /// The rungs to try next, of this many.
    fn wanted(&self, rungs: usize, confirmations: usize) -> Range<usize> {
        let count = if self.untried > self.least + confirmations { 0 } else { CONFIRMATIONS + 1 };
        self.untried..rungs.min(self.least + count)
    }
}

/// For each form, the first format of its ladder that suffices, as do this many after it.
pub(crate) fn first_sufficient<R: Rows>(
    model: &Model,
    mut open: impl FnMut() -> Result<R>,
    (ladders, confirmations): (&[(DynForm, Vec<Precision>)], usize),
    options: &CompareOptions,
) -> Result<Vec<Option<Precision>>> {
    let (mut searches, wanted) = (vec![Search::default(); ladders.len()], options.digits);
    loop {
        let next = |(owner, search): (usize, &Search)| {
            search.wanted(ladders[owner].1.len(), confirmations).map(move |rung| (owner, rung))
        };
        let rungs: Vec<_> = searches.iter().enumerate().flat_map(next).collect();
        if rungs.is_empty() {
            let found =
                searches.iter().zip(ladders).map(|(search, (_, ladder))| ladder.get(search.least));
            return Ok(found.map(Option::<&_>::copied).collect());
        }
        let mut rows = open()?;
        let setup = &Setup::new(model, options.estimates, &mut rows)?;
        let start = |&(owner, rung): &(usize, usize)| {
            Candidate::new(setup, ladders[owner].0, ladders[owner].1[rung])
                .giving_up(Errors::default())
        };
        let mut candidates: Vec<_> = rungs.iter().map(start).collect();
        Pass::run(setup, &mut rows, (&mut candidates, wanted), &mut |candidates, steps| {
            options.progress.reach(steps);
            Ok(candidates.iter().any(|candidate| candidate.keeps(wanted)))
        })?;
        for (candidate, (owner, rung)) in candidates.iter().zip(rungs) {
            let search = &mut searches[owner];
            if search.untried <= search.least + confirmations {
                search.untried = rung + 1;
                search.least = if candidate.keeps(wanted) { search.least } else { search.untried };
            }
        }
    }
}

/// For each of `options.forms`, the narrowest `pN` that [suffices](super::Outcome::suffices), as do
/// the next three widths. It is `None` if none up to `p52` does.
///
/// Every narrower width is tried, and dropped at its first bad step. That takes several passes, so
/// `open` must give the same rows each time.
pub fn min_bits<R: Rows>(
    model: &Model,
    open: impl FnMut() -> Result<R>,
    options: &CompareOptions,
) -> Result<Vec<(DynForm, Option<u32>)>> {
    let widths: Vec<_> = Precision::EMULATED_BITS.filter_map(Precision::with_bits).collect();
    let ladders: Vec<_> = options.forms.iter().map(|&form| (form, widths.clone())).collect();
    let found = first_sufficient(model, open, (&ladders, CONFIRMATIONS), options)?;
    Ok(options
        .forms
        .iter()
        .zip(found)
        .map(|(&form, found)| (form, found.map(Precision::bits)))
        .collect())
}
