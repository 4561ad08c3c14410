//! The nonlinear parts of a model: f in place of F, h in place of H, angles and rotations.

mod angles;
mod call;
mod dual;
mod function;
mod manifold;
mod mapping;

use std::fmt;
use std::sync::Arc;

pub(crate) use angles::Angles;
pub(crate) use dual::Dual;
pub use dual::Scalar;
pub(crate) use function::AnyFunction;
pub use function::{Function, JacobianCheck, Noise, check_jacobian};
pub(crate) use manifold::Manifold;
pub(super) use mapping::Mapping;

use super::{Formula, Template};
use crate::spelling::suggestion;
use crate::tape::Program;

/// Where a function stands in for a matrix, that matrix is zero, and so is the G or R of a noise
/// that the function takes as an argument.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Nonlinearity {
    pub motion: Option<Map>,
    pub sensor: Option<Map>,
    /// `[after_update]`.
    pub adjustment: Option<Map>,
    /// The covariance of v, if h takes it.
    pub sensor_noise: Option<Template>,
    pub manifold: Manifold,
    pub observation_angles: Angles,
}

/// f or h.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Map {
    pub name: &'static str,
    pub body: Body,
    /// The number of components of the noise that it takes; 0 if the noise is additive.
    pub noises: usize,
}

#[derive(Clone)]
pub(crate) enum Body {
    Tape(Arc<Recorded>),
    Rust(Arc<dyn AnyFunction>),
}

#[derive(Debug, PartialEq)]
pub(crate) struct Recorded {
    /// Its parts give the values, the entries of the Jacobians, and the increments.
    pub program: Arc<Program>,
    /// One for each value.
    pub formulas: Vec<Formula>,
    /// The row and column of each such entry. The columns of the noise follow those of the states.
    pub entries: Vec<(usize, usize)>,
    /// The coordinates, in order, that f gives as a sum of themselves and an increment.
    pub incremented: Vec<usize>,
}

impl PartialEq for Body {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Tape(a), Self::Tape(b)) => a == b,
            (Self::Rust(a), Self::Rust(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let formulas = if let Self::Tape(recorded) = self { &recorded.formulas[..] } else { &[] };
        f.debug_list().entries(formulas.iter().map(|one| &one.text)).finish()
    }
}

impl Body {
    pub fn program(&self) -> Option<&Program> {
        if let Self::Tape(recorded) = self { Some(&recorded.program) } else { None }
    }
}

impl Nonlinearity {
    pub fn maps(&self) -> impl Iterator<Item = &Map> {
        self.motion.iter().chain(&self.sensor).chain(&self.adjustment)
    }

    pub fn is_absent(&self) -> bool {
        let angles = self.manifold.angles.places().len() + self.observation_angles.places().len();
        self.maps().next().is_none() && angles == 0 && self.manifold.rotations.is_empty()
    }

    /// Marks the states and observations that `angles` names.
    pub fn set_angles(
        &mut self,
        angles: &[String],
        states: &[String],
        observations: &[String],
    ) -> Result<(), String> {
        let known = || states.iter().chain(observations);
        if let Some(name) = angles.iter().find(|&name| known().all(|known| known != name)) {
            let nearest = suggestion(name, known().map(String::as_str));
            return Err(format!(
                "the angle `{name}` is neither a state nor an observation{nearest}"
            ));
        }
        self.manifold.angles = Angles::among(states, angles);
        let places = self.manifold.angles.places();
        if let Some(&i) = places.iter().find(|&&i| self.manifold.rotation_at(i).is_some()) {
            return Err(format!("`{}` is of a rotation, which needs no wrapping", states[i]));
        }
        self.observation_angles = Angles::among(observations, angles);
        Ok(())
    }
}
