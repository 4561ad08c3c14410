//! Why there is no steady state.

use crate::Error;

/// Why an attempt found no stabilising solution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    /// No gain that makes the filter stable was found.
    Undetectable,
    /// The iterates led to the unit circle. More precision would not help.
    Marginal,
    /// The iterates were lost in round-off, as they are near a multiple root.
    Unresolved,
    SingularInnovation,
    Overflow,
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        Self::NoSteadyState(match failure {
            Failure::Undetectable => {
                "a mode of F that is not stable is unobservable through H, so no gain can \
                 make its error decay"
            }
            Failure::Marginal | Failure::Unresolved => {
                "a mode on the unit circle is excited by no noise, or by too little to tell \
                 from none, so the gain never settles"
            }
            Failure::SingularInnovation => {
                "the steady innovation covariance is singular, because some combination of \
                 the observations can be predicted exactly"
            }
            Failure::Overflow => "its steady covariance or gain is beyond the range of f64",
        })
    }
}
