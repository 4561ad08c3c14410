//! The nonlinear parts of a model: f in place of F, h in place of H, and angles.

mod angles;
mod dual;
mod function;
mod mapping;

use std::fmt;
use std::sync::Arc;

pub(crate) use angles::{Angles, wrapped};
pub(crate) use dual::Dual;
pub use dual::Scalar;
pub(crate) use function::AnyFunction;
pub use function::{Function, JacobianCheck, Noise, check_jacobian};
pub(super) use mapping::Mapping;

use super::{Expression, Template, suggestion};

/// Where a function stands in for a matrix, that matrix is zero, and so is the G or R of a noise
/// that the function takes as an argument.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Nonlinearity {
    pub motion: Option<Map>,
    pub sensor: Option<Map>,
    /// The covariance of v, if h takes it.
    pub sensor_noise: Option<Template>,
    pub state_angles: Angles,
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
    /// Each with its line.
    Expressions(Arc<[(Expression, usize)]>),
    Rust(Arc<dyn AnyFunction>),
}

impl PartialEq for Body {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Expressions(a), Self::Expressions(b)) => a == b,
            (Self::Rust(a), Self::Rust(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.expressions().iter().map(|(one, _)| &one.text)).finish()
    }
}

impl Body {
    pub fn expressions(&self) -> &[(Expression, usize)] {
        match self {
            Self::Expressions(all) => all,
            Self::Rust(_) => &[],
        }
    }
}

impl Nonlinearity {
    pub fn maps(&self) -> impl Iterator<Item = &Map> {
        self.motion.iter().chain(&self.sensor)
    }

    pub fn is_absent(&self) -> bool {
        let angles = self.state_angles.places().len() + self.observation_angles.places().len();
        self.maps().next().is_none() && angles == 0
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
        self.state_angles = Angles::among(states, angles);
        self.observation_angles = Angles::among(observations, angles);
        Ok(())
    }
}
