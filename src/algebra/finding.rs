//! What the checks found.

use std::fmt;

use serde::{Serialize, Serializer};
use serde_json::Value;

use super::ranking::Ranking;
use super::rational::{Matrix, Rational};
use crate::study::pairs::as_map;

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
    pub id: String,
    pub page: String,
    /// For a claim from a file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
    pub statement: String,
    pub method: String,
    /// The number of comparisons that were made.
    pub parts: usize,
    /// The one that came closest to its tolerance, or went furthest beyond it.
    pub closest: String,
    pub error: f64,
    pub tolerance: f64,
    pub verdict: Verdict,
    /// The first false link of its algebra, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link: Option<usize>,
    #[serde(flatten)]
    pub refutation: Option<Refutation>,
    #[serde(rename = "precisions", skip_serializing_if = "Vec::is_empty")]
    pub rankings: Vec<Ranking>,
}

impl Finding {
    /// One that holds, on no evidence yet.
    pub(crate) fn new(id: &str, page: &str, statement: &str) -> Self {
        Self {
            id: id.to_owned(),
            page: page.to_owned(),
            line: None,
            statement: statement.to_owned(),
            method: String::new(),
            parts: 0,
            closest: String::new(),
            error: 0.0,
            tolerance: 0.0,
            verdict: Verdict::Holds,
            link: None,
            refutation: None,
            rankings: Vec::new(),
        }
    }
}

/// An instance on which a link is false, and the values of its two sides there.
#[derive(Clone, Debug, Serialize)]
pub struct Refutation {
    #[serde(serialize_with = "as_map")]
    pub sizes: Vec<(String, usize)>,
    #[serde(serialize_with = "as_map")]
    pub counterexample: Vec<(String, Rows)>,
    pub left: Rows,
    pub right: Rows,
}

/// A matrix by rows, in JSON and in TOML. What an `f64` cannot hold as a whole number is in quotes.
#[derive(Clone, Debug)]
pub struct Rows(pub(super) Matrix);

impl Rows {
    fn rows(&self) -> Vec<Vec<Value>> {
        let entry = |entry: &Rational| {
            let whole = i64::try_from(entry.numerator()).ok().filter(|_| entry.is_int());
            let held = whole.filter(|whole| whole.unsigned_abs() < 1 << f64::MANTISSA_DIGITS);
            held.map_or_else(|| entry.to_string().into(), Value::from)
        };
        self.0.row_iter().map(|row| row.iter().map(entry).collect()).collect()
    }
}

impl Serialize for Rows {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.rows().serialize(serializer)
    }
}

impl fmt::Display for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Value::from(self.rows()).to_string().replace(',', ", "))
    }
}

/// It serialises to the JSON of `kalmanac verify`.
#[derive(Clone, Debug, Serialize)]
pub struct Verification {
    pub claims: Vec<Finding>,
    /// About what looks like a claim, and was not checked.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl Verification {
    pub fn count(&self, verdict: Verdict) -> usize {
        self.claims.iter().filter(|finding| finding.verdict == verdict).count()
    }
}
