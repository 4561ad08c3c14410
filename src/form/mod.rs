//! The forms of the Kalman filter: one recursion, carried in eight ways.
//!
//! A form holds the estimate and takes steps. Drive one through a
//! [`Filter`](crate::Filter), which checks inputs and handles missing values and diffuse starts.

mod batched;
mod correction;
mod covariance;
mod decorrelated;
mod forwarding;
mod information;
mod inverse;
mod joseph;
mod keeping_p;
mod kernel;
mod prior;
#[cfg(feature = "std")]
mod riccati;
mod sequential;
mod sqrt;
mod srif;
mod standard;
mod steady;
mod sums;
mod symmetric;
mod system;
mod ud;
mod uncertainty;

pub use batched::Batched;
pub(crate) use batched::{Branchless, Parts};
pub(crate) use correction::Correction;
pub(crate) use decorrelated::Decorrelated;
pub use information::Information;
pub use joseph::Joseph;
#[cfg(feature = "std")]
pub(crate) use kernel::{Kernel, Mean, check_pivots};
pub use prior::Prior;
#[cfg(feature = "std")]
pub use riccati::{SteadyState, solve_riccati};
pub use sqrt::Sqrt;
pub use srif::Srif;
pub use standard::Standard;
pub(crate) use steady::Offline;
pub use steady::Steady;
pub(crate) use sums::{Spread, Sums, Turns};
pub use symmetric::Symmetric;
pub use system::{Changed, System};
pub use ud::Ud;
pub(crate) use uncertainty::Expansion;
#[cfg(feature = "bindings")]
pub(crate) use uncertainty::SMALL_FACTOR;
pub use uncertainty::Uncertainty;

pub use crate::linalg::{MatrixRef, Size};

use crate::error::Fault;
use crate::scalar::Real;

/// One way to carry the Kalman recursion.
///
/// The system has been checked before a form sees it. A missing observation arrives as a zero
/// row of H, with unit variance and the value 0, which changes nothing. After a [`Fault`] the
/// form's state is unspecified.
pub trait Form: Clone + Send + Sync + 'static {
    /// The working precision.
    type Real: Real;
    /// The number of states.
    type States: Size;
    /// The number of observations.
    type Observations: Size;

    /// This form in another precision, which lets a study run it in every format.
    type In<U: Real>: Form<Real = U, States = Self::States, Observations = Self::Observations>;

    /// The name in messages and tables.
    const NAME: &'static str;

    /// What the filter may ask of this form. Forms outside this crate keep the default.
    #[doc(hidden)]
    const FAMILY: Family = Family::Covariance;

    /// Starts from `prior`, and allocates all the memory that later steps need.
    fn start(
        prior: &Prior<Self::Real, Self::States>,
        system: &SystemOf<Self>,
    ) -> Result<Self, Fault>;

    /// Called before the first step that uses a part of the system, and again after that part
    /// has changed: the place for work that constant matrices need only once.
    fn prepare(&mut self, system: &SystemOf<Self>, changed: Changed) -> Result<(), Fault> {
        let _ = (system, changed);
        Ok(())
    }

    /// x ← F x + drift and P ← F P Fᵀ + Q.
    fn predict(&mut self, system: &SystemOf<Self>) -> Result<(), Fault>;

    /// Conditions on the measurement y = H x + v.
    fn update(&mut self, system: &SystemOf<Self>, y: &[Self::Real]) -> Result<(), Fault>;

    /// A prediction and then an update, for forms that can do the two faster together.
    #[doc(hidden)]
    #[inline(always)]
    fn step(&mut self, system: &SystemOf<Self>, y: &[Self::Real]) -> Result<(), Fault> {
        self.predict(system)?;
        self.update(system, y)
    }

    /// How likely `y` was. Called, if at all, straight after the update with that `y`.
    fn score(&mut self, system: &SystemOf<Self>, y: &[Self::Real]) -> Score<Self::Real>;

    /// The estimate of the state.
    fn mean(&self) -> &[Self::Real];

    /// Moves the estimate, and leaves its uncertainty as it is.
    fn set_mean(&mut self, mean: &[Self::Real]);

    /// The uncertainty of the estimate, as this form keeps it.
    fn uncertainty(&self) -> Uncertainty<'_, Self::Real>;

    /// How the last update moved the mean, in the forms that can say.
    #[doc(hidden)]
    fn correction(&self) -> Option<Correction<'_, Self::Real, Self::States, Self::Observations>> {
        None
    }

    /// What compensated sums need, in the forms that keep x, and P or a factor of it.
    #[doc(hidden)]
    fn sums(&mut self) -> Option<Sums<'_, Self::Real, Self::States, Self::Observations>> {
        None
    }
}

/// The system that the form `F` runs on.
pub type SystemOf<F> = System<<F as Form>::Real, <F as Form>::States, <F as Form>::Observations>;

pub(crate) use family::Family;

mod family {
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub enum Family {
        /// Keeps P or a factor of it, which may be singular.
        Covariance,
        /// Keeps P⁻¹ or a factor of it, so nothing can be known exactly.
        Inverse,
        /// Keeps a constant gain: it ignores P0 and needs every observation.
        ConstantGain,
    }
}

/// The two terms of the likelihood of an innovation e with covariance S.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Score<T> {
    /// The normalised innovation squared, eᵀ S⁻¹ e.
    pub nis: T,
    /// The natural logarithm of det S.
    pub log_determinant: f64,
}

impl<T: Real> Score<T> {
    /// The score of independent innovations, each given with its variance.
    pub fn of_independent(innovations: impl IntoIterator<Item = (T, T)>) -> Self {
        let mut score = Self { nis: T::ZERO, log_determinant: 0.0 };
        for (innovation, variance) in innovations {
            score.nis += innovation / variance * innovation;
            score.log_determinant += libm::log(variance.to_f64());
        }
        score
    }
}
