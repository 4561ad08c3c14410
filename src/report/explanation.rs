//! What `compare --explain` found, as tables and sentences.

use super::text::{Table, digits, listed, significant, wrap};
use crate::Precision;
use crate::export::can_write;
use crate::study::compare::explanation::{Explanation, Quantity, Remedy, Vanished};
use crate::study::{Comparison, Outcome};

/// The increments of a number are mentioned once this many, and this share of them, vanish.
const NOTABLE: (usize, f64) = (10, 0.01);

/// The most such numbers that are mentioned.
const MOST_NUMBERS: usize = 2;

/// The results of one precision that fall short.
pub struct Group<'a> {
    pub precision: Precision,
    members: Vec<(&'a Outcome, &'a Explanation)>,
}

/// A changed model, with a name for its file.
pub struct CuredModel<'a> {
    pub name: String,
    pub text: &'a str,
}

pub fn groups(comparison: &Comparison) -> Vec<Group<'_>> {
    let all = comparison.by_precision().map(|outcomes| Group {
        precision: outcomes[0].precision,
        members: outcomes.iter().filter_map(|one| Some((one, one.explanation.as_ref()?))).collect(),
    });
    all.filter(|group| !group.members.is_empty()).collect()
}

fn number_of(state: &str, quantity: Quantity) -> String {
    match quantity {
        Quantity::Mean => format!("`{state}`"),
        Quantity::Variance => format!("the variance of `{state}`"),
    }
}

/// The form and the precision, and any change to the model.
fn subject(cure: &Remedy) -> String {
    let change = cure.change.as_ref().map(|(_, words)| format!(", with {words}"));
    format!("{} in {}{}", cure.form, cure.precision, change.unwrap_or_default())
}

pub fn kept(cure: &Remedy) -> String {
    digits(Some(cure.state_digits.min(cure.covariance_digits)))
}

impl<'a> Group<'a> {
    pub fn blame(&self) -> Table {
        let mut table = Table::new(4);
        table.row(["form", "to blame", "from row", "first in"]);
        for (outcome, Explanation { blame, onset, branch, .. }) in &self.members {
            let stages =
                match Vec::from_iter(blame.iter().map(|stage| stage.to_string())).join(", ") {
                    _ if branch.is_some() => "a branch".into(),
                    none if none.is_empty() => "none alone".into(),
                    some => some,
                };
            let row = onset.as_ref().map_or(String::new(), |onset| onset.row.to_string());
            let number = onset
                .as_ref()
                .and_then(|onset| Some(number_of(onset.state.as_ref()?, onset.quantity?)));
            table.row([
                outcome.form.to_string(),
                stages,
                row,
                number.unwrap_or("a breakdown".into()),
            ]);
        }
        table
    }

    /// The sum that cancels, and each number whose increments vanish, once.
    pub fn findings(&self) -> Vec<String> {
        let share = |one: &Vanished| one.count as f64 / one.of as f64;
        let is_notable = |one: &&Vanished| one.count >= NOTABLE.0 && share(one) >= NOTABLE.1;
        let mut all = Vec::new();
        for (outcome, Explanation { vanished_increments, onset, .. }) in &self.members {
            let is_first = |one: &Vanished| {
                onset.as_ref().is_some_and(|at| {
                    at.state.as_ref() == Some(&one.state) && at.quantity == Some(one.quantity)
                })
            };
            all.extend(
                vanished_increments
                    .iter()
                    .filter(is_notable)
                    .map(|one| (is_first(one), one, outcome.form)),
            );
        }
        // The number that falls short first is the one to know about.
        let mut ranked = all.clone();
        ranked.sort_by(|a, b| b.0.cmp(&a.0).then(share(b.1).total_cmp(&share(a.1))));
        let mut numbers = Vec::new();
        for (_, one, _) in ranked {
            let number = (&one.state, one.quantity);
            numbers.extend(
                (numbers.len() < MOST_NUMBERS && !numbers.contains(&number)).then_some(number),
            );
        }
        let sentence = |(state, quantity): (&String, Quantity)| {
            let own =
                all.iter().filter(|(_, one, _)| (&one.state, one.quantity) == (state, quantity));
            let most = 100.0 * own.clone().map(|one| share(one.1)).fold(0.0, f64::max);
            let forms = listed(&Vec::from_iter(own.map(|one| one.2.to_string())));
            format!(
                "Up to {most:.0}% of the increments of {} vanish when added, in {forms}.",
                number_of(state, quantity)
            )
        };
        let cancelling = self.members.iter().find_map(|(_, one)| one.subexpression.as_ref());
        let causes = || self.members.iter().flat_map(|(outcome, _)| &outcome.causes.sentences);
        let is_new = |sum: &String| causes().all(|cause| !cause.contains(sum));
        let cancelling = cancelling
            .map(|sum| sum.to_string())
            .filter(is_new)
            .map(|sum| format!("In the model, {sum}."));
        cancelling.into_iter().chain(numbers.into_iter().map(sentence)).collect()
    }

    /// Each once, the cheapest first.
    fn all_cures(&self) -> Vec<&'a Remedy> {
        let mut all = Vec::from_iter(self.members.iter().flat_map(|(_, one)| &one.cures));
        all.sort_by_key(|cure| (!cure.form.is_recursive(), cure.cost(), subject(cure)));
        all.dedup_by_key(|cure| subject(cure));
        all
    }

    /// The cheapest that is the optimal filter.
    pub fn cheapest(&self) -> Option<&'a Remedy> {
        self.all_cures().into_iter().find(|cure| cure.form.is_recursive())
    }

    /// Each kind of cure in its cheapest form, with the other forms that it cures.
    pub fn cures(&self) -> Vec<String> {
        let all = self.all_cures();
        let kind = |cure: &Remedy| (cure.precision, cure.change.clone(), cure.form.is_recursive());
        let firsts = all
            .iter()
            .enumerate()
            .filter(|(i, cure)| all[..*i].iter().all(|other| kind(other) != kind(cure)));
        let sentence = |(i, cure): (usize, &&Remedy)| {
            let flops = match (cure.sparse_flops_per_step, cure.wide_flops_per_step) {
                (Some(flops), Some(wide)) if (1..flops).contains(&wide) => {
                    format!("{flops} flops, {wide} of them wide")
                }
                (Some(flops), _) => format!("{flops} flops"),
                _ => cure
                    .flops_per_step
                    .map_or("no count".into(), |flops| format!("{flops} dense flops")),
            };
            let others = all[i + 1..].iter().filter(|other| kind(other) == kind(cure));
            let others = match listed(&Vec::from_iter(others.map(|other| other.form.to_string()))) {
                none if none.is_empty() => none,
                forms => format!(" Also {forms}."),
            };
            let sigmas = significant(cure.state_error_sigmas, 1);
            let lead = if cure.form.is_recursive() { "" } else { "For a constant gain, " };
            format!("{lead}{}: {} digits, {sigmas} σ, {flops}.{others}", subject(cure), kept(cure))
        };
        firsts.map(sentence).collect()
    }

    /// The forms that nothing cures as they are.
    pub fn incurable(&self) -> Option<String> {
        let is_lost = |(outcome, one): &&(&Outcome, &Explanation)| {
            one.cures.iter().all(|cure| cure.form != outcome.form)
        };
        let forms = Vec::from_iter(
            self.members.iter().filter(is_lost).map(|(one, _)| one.form.to_string()),
        );
        match self.all_cures().is_empty() {
            true => Some("Nothing that was tried helps.".into()),
            false => {
                (!forms.is_empty()).then(|| format!("Only another form helps {}.", listed(&forms)))
            }
        }
    }

    /// For the verdict, where no form suffices in this precision as it stands.
    pub fn headline(&self, comparison: &Comparison) -> Option<String> {
        let own = comparison
            .results
            .iter()
            .filter(|one| one.precision == self.precision && one.form.is_recursive());
        if own.clone().next().is_none() || own.clone().any(|one| one.suffices(comparison.digits)) {
            return None;
        }
        Some(match self.cheapest() {
            Some(cure) if cure.precision.base() == self.precision.base() => {
                let is_written = can_write(cure.precision) || !can_write(self.precision);
                let caveat = if is_written { "" } else { " `export` cannot write that mixture." };
                format!(
                    "The cheapest cure for {} is {}, which keeps {} digits.{caveat}",
                    self.precision,
                    subject(cure),
                    kept(cure)
                )
            }
            Some(cure) => format!(
                "Of all that was tried, only a wider format cures {}, such as {}.",
                self.precision, cure.precision
            ),
            None => format!("Nothing that was tried cures {}.", self.precision),
        })
    }

    pub fn models(&self) -> Vec<CuredModel<'a>> {
        let mut all: Vec<CuredModel<'_>> = Vec::new();
        for cure in self.all_cures() {
            let Some(((change, _), text)) = cure.change.as_ref().zip(cure.model.as_deref()) else {
                continue;
            };
            let name = format!("{}-{change}.toml", self.precision);
            if all.iter().all(|known| known.name != name) {
                all.push(CuredModel { name, text });
            }
        }
        all
    }

    pub fn render(&self) -> String {
        let findings = String::from_iter(self.findings().iter().map(|finding| wrap("- ", finding)));
        let cures = self
            .cures()
            .into_iter()
            .zip(1..)
            .map(|(cure, place)| wrap(&format!("{place}. "), &cure));
        let mut cures = String::from_iter(cures);
        if !cures.is_empty() {
            cures.insert_str(0, "Cures that were run and suffice, the cheapest first:\n");
        }
        let incurable = self.incurable().map_or(String::new(), |sentence| wrap("", &sentence));
        format!(
            "Where the digits go in {}:\n{}{findings}\n{cures}{incurable}",
            self.precision,
            self.blame().render()
        )
    }
}
