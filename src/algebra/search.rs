//! Looking for an instance on which a chain fails.

use super::draw::{Draws, Style};
use super::shrink::{Counterexample, shrunk};
use super::sizes::{ROOMY, schedule};
use super::unrolled::{Misfit, Unrolled};
use crate::input::algebra::{Chain, Relation};
use crate::spelling::listed;
use crate::tape::rational::Refusal;

/// The work for one chain, in operations on small numbers. It is counted, so no verdict depends on
/// the clock.
pub const BUDGET: u64 = 40_000_000;

/// What is shared out among the trials, each of which has its own sizes. Beyond one instance, a trial
/// stops at its share of either.
const DRAWS: usize = 2000;
const WORK_FOR_EQUALITIES: u64 = 200_000;
const WORK_FOR_ORDERS: u64 = 3_000_000;

/// Whatever their cost, the trials have this many draws between them, so that each style has some.
const FEWEST_DRAWS: usize = 16;

/// A trial with no valid instance gives up after this many draws.
const MOST_SINGULAR: usize = 8;

/// The work of drawing one entry.
const DRAWING: u64 = 20;

pub struct Failure {
    /// From 0.
    pub link: usize,
    pub reason: String,
    pub counterexample: Option<Counterexample>,
}

#[derive(Default)]
pub struct Search {
    pub instances: usize,
    /// The largest value of each size in one of them.
    pub reached: Vec<usize>,
    /// Whether some sizes were left out for their cost.
    pub is_cut_short: bool,
    /// Whether some had no valid instance.
    pub has_singular_sizes: bool,
    /// That of the first link which fails.
    pub failure: Option<Failure>,
    undefined_link: usize,
    differs: Vec<bool>,
}

/// "n = 4 and m = 6".
pub fn sizes_of(chain: &Chain, relation: &str, sizes: &[usize]) -> String {
    let each =
        chain.sizes.iter().zip(sizes).map(|(name, size)| format!("{name} {relation} {size}"));
    listed(&Vec::from_iter(each))
}

impl Search {
    /// The error is a line and what is too large there, or cannot be evaluated.
    pub fn run(chain: &Chain, seed: u64) -> Result<Self, (usize, String)> {
        let (mut draws, mut budget) = (Draws::new(seed), BUDGET);
        let (reached, differs) = (vec![0; chain.sizes.len()], vec![false; chain.relations.len()]);
        let mut search = Self { reached, differs, ..Self::default() };
        let (trials, line) = (schedule(chain.sizes.len(), &mut draws), chain.sides[0].line);
        for sizes in &trials {
            let outcome = match Unrolled::new(chain, sizes, &mut budget) {
                Ok(unrolled) => search.trial(&unrolled, trials.len(), &mut draws, &mut budget),
                Err(Misfit { line, problem, is_too_large: true, .. }) if *sizes == trials[0] => {
                    return Err((line, problem));
                }
                Err(Misfit { is_too_large: true, .. }) => Err(Refusal::TooLarge),
                Err(_) if sizes.iter().any(|&size| size < ROOMY) => Ok(()),
                Err(Misfit { line, link, problem, .. }) => {
                    let with = if sizes.is_empty() { "" } else { " with " };
                    let sizes = sizes_of(chain, "=", sizes);
                    search.fail(link, format!("on line {line}{with}{sizes}, {problem}"));
                    return Ok(search);
                }
            };
            match outcome {
                Err(Refusal::Root) => {
                    let problem =
                        "a power that is not whole cannot be evaluated in exact fractions";
                    return Err((line, problem.to_owned()));
                }
                Err(Refusal::TooLarge) => search.is_cut_short = true,
                Ok(()) => {}
            }
            search.is_cut_short |= budget == 0;
            let is_hopeless = budget == 0 || search.is_cut_short && search.instances == 0;
            if is_hopeless || search.failure.as_ref().is_some_and(|failure| failure.link == 0) {
                break;
            }
        }
        search.conclude(chain).map_err(|problem| (line, problem.to_owned()))
    }

    fn trial(
        &mut self,
        unrolled: &Unrolled<'_>,
        trials: usize,
        draws: &mut Draws,
        budget: &mut u64,
    ) -> Result<(), Refusal> {
        let relations = &unrolled.chain.relations;
        let has_order = relations.iter().any(|relation| relation.is_order());
        let share = if has_order { WORK_FOR_ORDERS } else { WORK_FOR_EQUALITIES } / trials as u64;
        let entries: usize =
            unrolled.declared.iter().map(|(_, (rows, columns))| rows * columns).sum();
        let (at_start, mut is_valid) = (*budget, false);
        for count in 0..if entries == 0 { 1 } else { (DRAWS / trials).max(MOST_SINGULAR) } {
            if count >= FEWEST_DRAWS / trials
                && at_start - *budget > share
                && (is_valid || count >= MOST_SINGULAR)
            {
                break;
            }
            // What is singular in general stays so, but for the rank of a semidefinite matrix.
            let style =
                if is_valid || count % 4 == 3 { Style::of_draw(count) } else { Style::Generic };
            let instance = draws.instance(&unrolled.declared, style);
            *budget = budget.saturating_sub(DRAWING * entries as u64);
            let sides = match unrolled.evaluate(&instance, budget) {
                Ok(Ok(sides)) => sides,
                Ok(Err(link)) => {
                    self.undefined_link = self.undefined_link.max(link);
                    continue;
                }
                // Only the extreme styles were too large.
                Err(Refusal::TooLarge) if is_valid && *budget > 0 => continue,
                Err(refusal) => return Err(refusal),
            };
            (is_valid, self.instances) = (true, self.instances + 1);
            self.reached
                .iter_mut()
                .zip(&unrolled.sizes)
                .for_each(|(most, &size)| *most = size.max(*most));
            for link in 0..self.failure.as_ref().map_or(relations.len(), |failure| failure.link) {
                if unrolled.gap(&sides, link).is_none() {
                    continue;
                } else if relations[link] == Relation::Differs {
                    self.differs[link] = true;
                    continue;
                }
                let found = shrunk(unrolled, instance, sides, link, draws);
                let reason = found.gap.reason.to_owned();
                self.failure = Some(Failure { link, reason, counterexample: Some(found) });
                break;
            }
        }
        self.has_singular_sizes |= !is_valid;
        Ok(())
    }

    /// Unless an earlier link does.
    fn fail(&mut self, link: usize, reason: String) {
        if self.failure.as_ref().is_none_or(|failure| link <= failure.link) {
            self.failure = Some(Failure { link, reason, counterexample: None });
        }
    }

    fn conclude(mut self, chain: &Chain) -> Result<Self, &'static str> {
        const SINGULAR: &str = "it inverts a singular matrix or divides by zero";
        let is_few = self.is_cut_short && self.instances < FEWEST_DRAWS / 2;
        let is_thin =
            is_few || self.instances == 0 || self.reached.iter().any(|&size| size < ROOMY);
        if self.failure.is_none() && is_thin {
            let reason = match self.instances {
                _ if self.is_cut_short => {
                    return Err("its numbers grow too large for exact arithmetic; use a lower \
                                power or smaller matrices");
                }
                0 => format!("no instance is valid, as {SINGULAR} in every one"),
                _ => format!(
                    "only instances with {} are valid, as beyond that {SINGULAR}; if that is \
                     meant, give the sizes as numbers",
                    sizes_of(chain, "≤", &self.reached)
                ),
            };
            self.fail(self.undefined_link, reason);
        }
        let is_identity = |&i: &usize| chain.relations[i] == Relation::Differs && !self.differs[i];
        let decided = self.failure.as_ref().map_or(self.differs.len(), |failure| failure.link);
        if let Some(link) = (0..decided).find(is_identity) {
            self.fail(link, "the two sides are equal on every instance".to_owned());
        }
        Ok(self)
    }
}
