//! The comparisons that make up the check of one claim, and the verdict that follows from them.

use std::collections::BTreeSet;

use super::problem::Gaussian;
use crate::algebra::rational::{Matrix, Rational, distance, power_of_two};
use crate::algebra::{Finding, Verdict};
use crate::estimate::DynForm;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    Exact,
    Bitwise,
    Numeric,
    Statistical,
}

impl Method {
    fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Bitwise => "bit for bit",
            Self::Numeric => "numeric",
            Self::Statistical => "statistical",
        }
    }
}

struct Part {
    label: String,
    error: f64,
    tolerance: f64,
}

impl Part {
    /// The share of the tolerance that the error takes. Above 1 is a failure.
    fn share(&self) -> f64 {
        match self.error / self.tolerance {
            _ if !self.tolerance.is_finite() => f64::INFINITY,
            _ if self.error == 0.0 => 0.0,
            share if share >= 0.0 => share,
            _ => f64::INFINITY,
        }
    }
}

pub struct Evidence<'a> {
    forms: &'a [DynForm],
    methods: BTreeSet<Method>,
    parts: Vec<Part>,
    is_erratum: bool,
    algebra: Option<Finding>,
}

impl<'a> Evidence<'a> {
    pub fn new(forms: &'a [DynForm]) -> Self {
        Self {
            forms,
            methods: BTreeSet::new(),
            parts: Vec::new(),
            is_erratum: false,
            algebra: None,
        }
    }

    /// Those of the forms under test that `wanted` picks.
    pub fn forms(&self, wanted: impl Fn(DynForm) -> bool) -> Vec<DynForm> {
        self.forms.iter().copied().filter(|&form| wanted(form)).collect()
    }

    /// The forms under test that are the optimal filter from the first step.
    pub fn recursive_forms(&self) -> Vec<DynForm> {
        self.forms(DynForm::is_recursive)
    }

    pub fn record(&mut self, method: Method, label: &str, error: f64, tolerance: f64) {
        self.methods.insert(method);
        self.parts.push(Part { label: label.to_owned(), error, tolerance });
    }

    /// The check could not go on.
    pub fn stopped(&mut self, reason: &str) {
        self.parts.push(Part { label: reason.to_owned(), error: f64::INFINITY, tolerance: 0.0 });
    }

    pub fn equal(&mut self, label: &str, left: &Matrix, right: &Matrix) {
        self.record(Method::Exact, label, distance(left, right), 0.0);
    }

    pub fn same_belief(&mut self, label: &str, left: &Gaussian, right: &Gaussian) {
        self.equal(&format!("{label}: mean"), &left.mean, &right.mean);
        self.equal(&format!("{label}: covariance"), &left.covariance, &right.covariance);
    }

    /// A statement that exact arithmetic decided.
    pub fn require(&mut self, label: &str, is_true: bool) {
        self.record(Method::Exact, label, f64::from(u8::from(!is_true)), 0.0);
    }

    /// A counter-example to the printed statement. The claim fails if it is none.
    pub fn refute(&mut self, label: &str, is_refuted: bool) {
        self.is_erratum = true;
        self.require(label, is_refuted);
    }

    /// `value(t)` tends to `limit` as 1/t. From t = 2³² to 2¹⁶⁰ the gap then shrinks by 2¹²⁸; it
    /// must by 2¹¹², which a limit that is wrong in any digit of double-double cannot.
    pub fn tends_to(&mut self, label: &str, limit: &Matrix, value: impl Fn(Rational) -> Matrix) {
        let [near, far] = [32, 160].map(|exponent| distance(&value(power_of_two(exponent)), limit));
        self.record(Method::Numeric, label, far, near * 2f64.powi(-112));
    }

    /// Takes in what was found of the `claims` block on the page.
    pub fn algebra(&mut self, found: Finding) {
        self.record(Method::Exact, &found.closest, found.error, 0.0);
        self.algebra = Some(found);
    }

    pub fn conclude(mut self, page: &str, id: &str, statement: &str) -> Finding {
        let parts = self.parts.len();
        let closest = self.parts.drain(..).max_by(|a, b| a.share().total_cmp(&b.share()));
        let closest = closest.unwrap_or_else(|| Part {
            label: "none of the forms can be held to it".into(),
            error: f64::INFINITY,
            tolerance: 0.0,
        });
        let verdict = match (closest.share() <= 1.0, self.is_erratum) {
            (false, _) => Verdict::Fails,
            (true, true) => Verdict::Corrected,
            (true, false) => Verdict::Holds,
        };
        let methods: Vec<_> = self.methods.iter().map(|method| method.name()).collect();
        let Part { label, error, tolerance } = closest;
        let method = methods.join(", ");
        let (link, refutation) =
            self.algebra.map_or((None, None), |one| (one.link, one.refutation));
        let named = Finding::new(id, page, statement);
        Finding {
            method,
            parts,
            closest: label,
            error,
            tolerance,
            verdict,
            link,
            refutation,
            ..named
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::rational::{ratio, reciprocal, scalar};

    fn verdict(check: impl FnOnce(&mut Evidence<'_>)) -> Verdict {
        let mut evidence = Evidence::new(&[]);
        check(&mut evidence);
        evidence.conclude("", "", "").verdict
    }

    #[test]
    fn no_evidence_a_nan_and_a_difference_below_the_range_of_f64_all_fail() {
        let (zero, tiny) = (scalar(ratio(0, 1)), scalar(power_of_two(-2000)));
        assert_eq!(verdict(|_| ()), Verdict::Fails);
        assert_eq!(verdict(|e| e.record(Method::Numeric, "", f64::NAN, 1.0)), Verdict::Fails);
        assert_eq!(verdict(|e| e.record(Method::Numeric, "", 1.0, f64::INFINITY)), Verdict::Fails);
        assert_eq!(verdict(|e| e.equal("", &zero, &tiny)), Verdict::Fails);
        assert_eq!(verdict(|e| e.equal("", &tiny, &tiny)), Verdict::Holds);
    }

    #[test]
    fn an_erratum_needs_both_its_counter_example_and_its_correction() {
        for (is_refuted, is_right, expected) in [
            (true, true, Verdict::Corrected),
            (false, true, Verdict::Fails),
            (true, false, Verdict::Fails),
        ] {
            let found = verdict(|evidence| {
                evidence.refute("", is_refuted);
                evidence.require("", is_right);
            });
            assert_eq!(found, expected);
        }
    }

    #[test]
    fn a_limit_that_is_slightly_wrong_fails() {
        let of = |limit| verdict(|e| e.tends_to("", &scalar(limit), |t| scalar(reciprocal(&t))));
        assert_eq!((of(ratio(0, 1)), of(power_of_two(-106))), (Verdict::Holds, Verdict::Fails));
    }
}
