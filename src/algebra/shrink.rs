//! Making a counterexample small enough to check by hand.

use num_traits::Signed;

use super::draw::{Draws, Style, is_of_kind};
use super::rational::{Matrix, Rational, Terms, pick, ratio, whole, work_to_factor};
use super::relation::Gap;
use super::unrolled::Unrolled;
use crate::input::algebra::Kind;
use crate::tape::rational::bits;

/// The work that shrinking may take. Beyond it, the counterexample stays as it is.
const BUDGET: u64 = 10_000_000;

/// The fresh draws at each smaller size.
const ATTEMPTS: usize = 24;

pub struct Counterexample {
    pub sizes: Vec<usize>,
    pub matrices: Vec<Matrix>,
    pub sides: [Matrix; 2],
    pub gap: Gap,
}

struct Shrinker {
    best: Counterexample,
    link: usize,
    budget: u64,
}

/// `link` fails between the `sides` of `instance`.
pub fn shrunk(
    unrolled: &Unrolled<'_>,
    instance: Vec<Matrix>,
    sides: Vec<Matrix>,
    link: usize,
    draws: &mut Draws,
) -> Counterexample {
    let best = found(unrolled, instance, &sides, link).expect("it is a counterexample");
    let (mut shrinker, mut smaller) = (Shrinker { best, link, budget: BUDGET }, None);
    while let Some(next) = shrinker.lower_sizes(smaller.as_ref().unwrap_or(unrolled), draws) {
        smaller = Some(next);
    }
    let unrolled = smaller.as_ref().unwrap_or(unrolled);
    for _ in 0..4 * ATTEMPTS {
        shrinker.budget =
            shrinker.budget.saturating_sub(shrinker.best.matrices.iter().map(work_to_factor).sum());
        shrinker.try_simpler(unrolled, draws.instance(&unrolled.declared, Style::Small));
        if shrinker.budget < BUDGET / 2 {
            break;
        }
    }
    while shrinker.simplify(unrolled) {}
    shrinker.best
}

fn found(
    unrolled: &Unrolled<'_>,
    matrices: Vec<Matrix>,
    sides: &[Matrix],
    link: usize,
) -> Option<Counterexample> {
    let (gap, sides) = (unrolled.gap(sides, link)?, [link, link + 1].map(|i| sides[i].clone()));
    Some(Counterexample { sizes: unrolled.sizes.clone(), matrices, sides, gap })
}

/// Fewer fractions come first, then shorter numbers, then smaller and positive ones.
fn complexity(instance: &[Matrix]) -> (usize, usize, Rational, usize) {
    let entries = || instance.iter().flatten();
    (
        entries().filter(|entry| !entry.is_int()).count(),
        entries().map(bits).sum(),
        entries()
            .map(|entry| entry.numerator().abs() + entry.denominator())
            .map(Rational::from)
            .total(),
        entries().filter(|entry| entry.is_negative()).count(),
    )
}

/// What may stand in for `entry`.
fn simpler(entry: &Rational) -> Vec<Rational> {
    let near = |share: i64| {
        let margin = entry * ratio(1, share);
        Rational::simplest_in(entry - &margin, entry + &margin)
    };
    let mut all = vec![whole(0), whole(1), ratio(-1, 1), -entry];
    all.extend([entry.floor(), entry.ceil(), (entry / whole(2)).trunc()].map(Rational::from));
    all.extend([near(1), near(2), near(10), near(1000), entry - entry.signum()]);
    all
}

impl Shrinker {
    /// Takes `instance` if it is a counterexample.
    fn take(&mut self, unrolled: &Unrolled<'_>, instance: Vec<Matrix>) -> bool {
        let checks: u64 = instance.iter().map(work_to_factor).sum();
        self.budget = self.budget.saturating_sub(checks + 20);
        let mut kinds = instance.iter().zip(&unrolled.declared);
        if self.budget == 0 || !kinds.all(|(matrix, (kind, _))| is_of_kind(matrix, *kind)) {
            return false;
        }
        let Ok(Ok(sides)) = unrolled.evaluate(&instance, &mut self.budget) else { return false };
        found(unrolled, instance, &sides, self.link).map(|found| self.best = found).is_some()
    }

    fn try_simpler(&mut self, unrolled: &Unrolled<'_>, instance: Vec<Matrix>) -> bool {
        complexity(&instance) < complexity(&self.best.matrices) && self.take(unrolled, instance)
    }

    /// Caps all the sizes, or else one of them, and tries the leading blocks and fresh draws there.
    fn lower_sizes<'a>(&mut self, now: &Unrolled<'a>, draws: &mut Draws) -> Option<Unrolled<'a>> {
        let (count, largest) = (now.sizes.len(), now.sizes.iter().copied().max()?);
        let all = (1..largest).map(|cap| (0..count, cap));
        let each = (0..count).flat_map(|i| (1..now.sizes[i]).map(move |cap| (i..i + 1, cap)));
        for (which, cap) in all.chain(each) {
            let mut sizes = now.sizes.clone();
            sizes[which].iter_mut().for_each(|size| *size = cap.min(*size));
            let Ok(next) = Unrolled::new(now.chain, &sizes, &mut self.budget) else { continue };
            let block = |(a, &(_, (rows, columns))): (&Matrix, &(Kind, _))| {
                (rows <= a.nrows() && columns <= a.ncols()).then(|| pick(a, 0..rows, 0..columns))
            };
            let blocks: Option<_> =
                self.best.matrices.iter().zip(&next.declared).map(block).collect();
            // No size may use up what the others need.
            let (floor, mut blocks) = (self.budget - self.budget / 16, blocks.into_iter());
            for count in 0..ATTEMPTS * ATTEMPTS / (cap * cap).min(ATTEMPTS) {
                let fresh = || draws.instance(&next.declared, Style::of_draw(count + 3));
                if self.take(&next, blocks.next().unwrap_or_else(fresh)) {
                    return Some(next);
                } else if self.budget <= floor {
                    break;
                }
            }
        }
        None
    }

    /// One pass over the matrices and their entries. Returns whether any became simpler.
    fn simplify(&mut self, unrolled: &Unrolled<'_>) -> bool {
        let mut has_changed = false;
        for (k, &(kind, (rows, columns))) in unrolled.declared.iter().enumerate() {
            let mut replace = |own: &mut Self, matrix: Matrix| {
                let mut instance = own.best.matrices.clone();
                instance[k] = matrix;
                let is_taken = own.try_simpler(unrolled, instance);
                has_changed |= is_taken;
                is_taken
            };
            replace(self, Matrix::identity(rows, columns));
            let entries = self.best.matrices[k].iter().map(Signed::abs);
            let largest = entries.max().filter(|largest| !largest.is_zero()).unwrap_or(whole(1));
            for scale in
                [1, 3, 10, 1000].map(|most| whole(most) / &largest).into_iter().chain([whole(1)])
            {
                replace(self, self.best.matrices[k].map(|entry| (entry * &scale).round().into()));
            }
            let is_symmetric =
                matches!(kind, Kind::Symmetric | Kind::Definite | Kind::Semidefinite);
            for (i, j) in (0..columns).flat_map(|j| (0..rows).map(move |i| (i, j))) {
                for value in simpler(&self.best.matrices[k][(i, j)]) {
                    let mut matrix = self.best.matrices[k].clone();
                    matrix[if is_symmetric { (j, i) } else { (i, j) }] = value.clone();
                    matrix[(i, j)] = value;
                    if self.budget == 0 {
                        return false;
                    } else if replace(self, matrix) {
                        break;
                    }
                }
            }
        }
        has_changed
    }
}
