//! The fewest bits that suffice.

use super::CompareOptions;
use super::candidate::Candidate;
use super::pass::Pass;
use super::stepper::Setup;
use crate::error::Result;
use crate::estimate::DynForm;
use crate::model::{Model, Rows};
use crate::scalar::Precision;

/// Error does not fall steadily with the width, so this many wider formats must suffice too.
const CONFIRMATIONS: u32 = 3;

/// One form's search, from the narrowest format up.
struct Search {
    form: DynForm,
    /// Every width from `least` to just below `untried` suffices.
    least: u32,
    untried: u32,
}

impl Search {
    /// The widths that would confirm `least`.
    fn wanted(&self) -> impl Iterator<Item = Precision> + use<> {
        (self.untried..=self.least + CONFIRMATIONS).filter_map(Precision::with_bits)
    }
}

/// For each of `options.forms`, the narrowest `pN` that [suffices](super::Outcome::suffices), as do
/// the next three widths. It is `None` if none up to `p52` does.
///
/// Every narrower width is tried, and dropped at its first bad step. That takes several passes, so
/// `open` must give the same rows each time.
pub fn min_bits<R: Rows>(
    model: &Model,
    mut open: impl FnMut() -> Result<R>,
    options: &CompareOptions,
) -> Result<Vec<(DynForm, Option<u32>)>> {
    let (narrowest, wanted) = (*Precision::EMULATED_BITS.start(), options.digits);
    let start = |&form| Search { form, least: narrowest, untried: narrowest };
    let mut searches: Vec<_> = options.forms.iter().map(start).collect();
    loop {
        if searches.iter().all(|search| search.wanted().next().is_none()) {
            let found = |search: Search| {
                (search.form, Precision::with_bits(search.least).map(Precision::bits))
            };
            return Ok(searches.into_iter().map(found).collect());
        }
        let (mut candidates, mut owners, mut rows) = (Vec::new(), Vec::new(), open()?);
        let setup = &Setup::new(model, options.estimates, &mut rows)?;
        for (owner, search) in searches.iter().enumerate() {
            for precision in search.wanted() {
                let mut candidate = Candidate::new(setup, search.form, precision);
                candidate.gives_up_below = Some(wanted);
                candidates.push(candidate);
                owners.push(owner);
            }
        }
        Pass::run(setup, &mut rows, (&mut candidates, wanted), &mut |candidates, steps| {
            options.progress.reach(steps);
            Ok(candidates.iter().any(|candidate| candidate.keeps(wanted)))
        })?;
        for (candidate, owner) in candidates.iter().zip(owners) {
            let search = &mut searches[owner];
            search.untried = candidate.precision.bits() + 1;
            if !candidate.keeps(wanted) {
                search.least = search.untried;
            }
        }
    }
}
