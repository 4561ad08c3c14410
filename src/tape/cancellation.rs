//! The sum in a program that cancels most.

use super::machine::Machine;
use super::record::{Node, Quote};
use crate::scalar::{DoubleDouble as Wide, Real};

/// A sum that loses more digits than this is zero by an identity, and no formula's fault.
const IDENTITY: f64 = 24.0;

/// A derivative must lose this many digits more than any value to be blamed in its place.
const DERIVATIVE_MARGIN: f64 = 1.5;

/// The digits that each sum of one program has lost, over the runs that were noted.
#[derive(Clone, Default)]
pub(crate) struct Cancellations {
    /// Their total, and the number of runs in which the sum had two terms.
    totals: Vec<(Quote, f64, usize)>,
}

impl Cancellations {
    /// Notes the last run of `machine`.
    pub fn note(&mut self, machine: &Machine<Wide>) {
        let (program, registers) = (&machine.program, &machine.registers);
        if self.totals.is_empty() {
            self.totals.extend(program.sums.iter().map(|(_, quote)| (quote.clone(), 0.0, 0)));
        }
        for ((id, _), (_, total, count)) in program.sums.iter().zip(&mut self.totals) {
            let Node::Apply(_, [a, b, _]) = program.nodes[id.index()] else { continue };
            let [a, b, sum] = [a, b, *id].map(|id| registers[id.index()].to_f64().abs());
            let lost = (a.max(b) / sum).log10();
            if a.min(b) > 0.0 && lost < IDENTITY {
                (*total, *count) = (*total + lost.max(0.0), *count + 1);
            }
        }
    }

    /// The sum that loses most digits on average, so not one that merely passes through zero.
    pub fn worst<'a>(all: impl IntoIterator<Item = &'a Self>) -> Option<(&'a Quote, f64)> {
        let sums = all.into_iter().flat_map(|one| &one.totals).filter(|(.., count)| *count > 0);
        let rank = |(quote, lost): &(&Quote, f64)| match quote.is_derivative {
            true => lost - DERIVATIVE_MARGIN,
            false => *lost,
        };
        let means = sums.map(|(quote, total, count)| (quote, total / *count as f64));
        means.reduce(|worst, other| if rank(&other) > rank(&worst) { other } else { worst })
    }
}
