//! What can go wrong, and whose fault it is.

/// The result of a fallible call.
pub type Result<T, E = Error> = core::result::Result<T, E>;

/// Why a call failed. [`Error::Breakdown`] blames the arithmetic; the rest blame the input.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A matrix or vector has the wrong dimensions.
    #[error("{matrix} must be {} × {}, but is {} × {}", expected.0, expected.1, found.0, found.1)]
    Shape {
        /// Its name in the model.
        matrix: &'static str,
        /// The rows and columns that the model calls for.
        expected: (usize, usize),
        /// The rows and columns that it has.
        found: (usize, usize),
    },
    /// An entry is infinite or NaN where that has no meaning.
    #[error("{matrix} has a value that is not finite in row {row}, column {column}")]
    NotFinite {
        /// Its name in the model.
        matrix: &'static str,
        /// The row, from 1.
        row: usize,
        /// The column, from 1.
        column: usize,
    },
    /// A covariance differs from its transpose by more than round-off.
    #[error("{matrix} is not symmetric: entries ({row}, {column}) and ({column}, {row}) differ")]
    Asymmetric {
        /// Its name in the model.
        matrix: &'static str,
        /// The row, from 1.
        row: usize,
        /// The column, from 1.
        column: usize,
    },
    /// A covariance has a negative eigenvalue beyond round-off.
    #[error("{matrix} is not positive semidefinite: row {row} implies a negative variance")]
    Indefinite {
        /// Its name in the model.
        matrix: &'static str,
        /// A row that takes part in the negative variance, from 1.
        row: usize,
    },
    /// The form cannot represent this model, in any precision.
    #[error("the {form} form cannot represent this model: {limit}; the sqrt form can")]
    Unsupported {
        /// The form's name.
        form: &'static str,
        /// The step that it could not take, from 1, or 0 for the start.
        step: usize,
        /// What it cannot do.
        limit: Limit,
    },
    /// Round-off or overflow left the form unable to go on.
    #[error("the {form} form broke down at step {step}: {cause}")]
    Breakdown {
        /// The form's name.
        form: &'static str,
        /// The step that it could not take, from 1, or 0 for the start.
        step: usize,
        /// What the arithmetic did.
        cause: Cause,
    },
    /// The Riccati equation has no stabilising solution, for the reason given.
    #[error("the model has no steady state: {0}")]
    NoSteadyState(&'static str),
    /// A file, name or option is wrong. The message says where.
    #[cfg(feature = "std")]
    #[error("{0}")]
    Input(String),
}

/// Something that a form cannot represent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Limit {
    /// An inverse form was given a singular P0.
    #[error("P0 is singular, and what is known exactly has infinite information")]
    SingularPrior,
    /// An inverse form was given a singular R.
    #[error("R is singular, and an exact measurement has infinite information")]
    SingularObservationNoise,
    /// An inverse form met a singular predicted covariance.
    #[error("F and Q together make the predicted covariance singular, so it has no inverse")]
    SingularPrediction,
    /// A constant gain met a matrix that changes.
    #[error("F, G, Q, H or R changes with time, and a constant gain needs them constant")]
    TimeVarying,
    /// A constant gain met a nonlinear model.
    #[error(
        "it has f, h, angles, a rotation or [after_update], and a constant gain needs a linear model"
    )]
    Nonlinear,
    /// A constant gain met a missing observation.
    #[error("an observation is missing, and a constant gain needs every one")]
    MissingObservation,
    /// A constant gain was asked of a model that has none.
    #[error("it has no steady state, as {0}")]
    NoSteadyState(&'static str),
    /// A limit of a form written outside this crate.
    #[error("{0}")]
    Other(&'static str),
}

/// What the arithmetic did to stop a form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// HPHᵀ + R has a pivot that is zero or negative.
    #[error("the innovation covariance is numerically singular or indefinite")]
    SingularInnovation,
    /// P⁻¹ has a pivot that is zero or negative.
    #[error("the information matrix is numerically singular or indefinite")]
    SingularInformation,
    /// P has no Cholesky factor to draw sigma points from.
    #[error("the covariance is indefinite, so it has no sigma points")]
    IndefiniteCovariance,
    /// A value left the range of the format.
    #[error("a value overflowed")]
    Overflow,
    /// An exact observation disagrees with what was already known exactly.
    #[error("an exact observation contradicts what is already known exactly")]
    Contradiction,
    /// A matrix of the model is no longer valid once it is rounded to the working precision.
    #[error("{0} does not fit the range or precision of the format")]
    Unrepresentable(&'static str),
    /// A form that is given by formulas has an entry of K or of P that is not finite.
    #[error("its formula `{0}` inverted a singular matrix, divided by zero or overflowed")]
    UndefinedFormula(&'static str),
}

/// Why a form could not take a step. The filter adds the form's name and the step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// It cannot represent the model.
    Unsupported(Limit),
    /// The arithmetic failed.
    Breakdown(Cause),
}

impl Fault {
    #[cold]
    pub(crate) fn at(self, form: &'static str, step: usize) -> Error {
        match self {
            Self::Unsupported(limit) => Error::Unsupported { form, step, limit },
            Self::Breakdown(cause) => Error::Breakdown { form, step, cause },
        }
    }
}

impl From<Limit> for Fault {
    fn from(limit: Limit) -> Self {
        Self::Unsupported(limit)
    }
}

impl From<Cause> for Fault {
    fn from(cause: Cause) -> Self {
        Self::Breakdown(cause)
    }
}
