//! What a check found.

use std::fmt;
use std::ops::RangeInclusive;

use crate::estimate::DynForm;
use crate::scalar::Precision;

/// The result of a [`Checker`](super::Checker).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The number of rows that were held against the reference and passed.
    pub rows_passed: usize,
    /// The first error beyond 0.1 σ or a tenth of a variance. The check ends there.
    pub discrepancy: Option<Discrepancy>,
}

/// A state that round-off has spoilt. It displays as the warning that the commands print.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Discrepancy {
    /// The row, from 1.
    pub step: usize,
    /// Its line in the data file; 0 if it comes from no file.
    pub line: u64,
    /// The name of the state.
    pub state: String,
    /// The job's estimate and variance.
    pub found: (f64, f64),
    /// The reference's. They are NaN and infinite if the data do not determine the state.
    pub reference: (f64, f64),
    /// The row at which the reference began: 1, or the first of a window.
    pub since: usize,
    /// The last row that both estimates are smoothed from, if the job went on to later ones.
    pub horizon: Option<usize>,
    /// What passed the same check, if anything that was tried did.
    pub cure: Option<Cure>,
}

/// A form and precision that were run on the rows of a [`Discrepancy`], and pass.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cure {
    /// The form.
    pub form: DynForm,
    /// The precision.
    pub precision: Precision,
    /// The rows on which they pass.
    pub steps: RangeInclusive<usize>,
}

/// An estimate to about a thousandth of `unit`, with its deviation.
fn spelt((mean, variance): (f64, f64), unit: f64) -> String {
    let number = |value: f64, digits: f64| {
        let rounded = format!("{value:.*e}", digits.clamp(2.0, 16.0) as usize);
        let rounded = rounded.parse().unwrap_or(value);
        let (plain, scientific) = (format!("{rounded:?}"), format!("{rounded:e}"));
        if plain.len() > scientific.len() + 3 { scientific } else { plain }
    };
    let mean = number(mean, (mean.abs() / unit).log10() + 3.0);
    match variance {
        f64::INFINITY => "no finite variance".into(),
        0.0.. => format!("{mean} ± {}", number(variance.sqrt(), 2.0)),
        _ => format!("{mean} with a variance of {}", number(variance, 2.0)),
    }
}

impl fmt::Display for Discrepancy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "round-off has spoilt `{}` at row {}", self.state.escape_debug(), self.step)?;
        if self.line > 0 {
            write!(f, " (line {})", self.line)?;
        }
        let unit = self.reference.1.abs().sqrt();
        f.write_str(": ")?;
        if let Some(horizon) = self.horizon {
            write!(f, "given the rows up to {horizon} ")?;
        }
        write!(f, "it has {}, where the reference", spelt(self.found, unit))?;
        if self.since > 1 {
            write!(f, ", started at row {},", self.since)?;
        }
        write!(f, " has {}; ", spelt(self.reference, unit))?;
        match &self.cure {
            Some(Cure { form, precision, steps }) => write!(
                f,
                "--form {} --precision {precision} is right on rows {} to {}",
                form.spelling(),
                steps.start(),
                steps.end()
            ),
            None => write!(f, "no form and precision that were tried are right there"),
        }
    }
}
