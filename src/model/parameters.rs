//! The named numbers of a model.

use super::Model;
use crate::error::{Error, Result};
use crate::spelling::suggestion;

/// The values that a parameter may take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub min: f64,
    pub max: f64,
    /// Whether a fit leaves it alone.
    pub is_fixed: bool,
}

impl Default for Bounds {
    fn default() -> Self {
        Self { min: f64::NEG_INFINITY, max: f64::INFINITY, is_fixed: false }
    }
}

impl Bounds {
    pub fn check(self, name: &str, value: f64) -> Result<(), String> {
        let problem = match value {
            _ if value.is_nan() => "must be a number, not NaN".to_owned(),
            _ if value < self.min => format!("is {value:?}, below its min of {:?}", self.min),
            _ if value > self.max => format!("is {value:?}, above its max of {:?}", self.max),
            _ => return Ok(()),
        };
        Err(format!("the parameter `{name}` {problem}"))
    }
}

impl Model {
    /// The names and values of the parameters, in the order of the file.
    pub fn parameters(&self) -> &[(String, f64)] {
        &self.parameters
    }

    /// Changes a parameter, within its `min` and `max`. The matrices that it enters are checked
    /// when the model is next used.
    pub fn set_parameter(&mut self, name: &str, value: f64) -> Result<()> {
        let index = self.parameter_index(name)?;
        self.bounds(index).check(name, value).map_err(Error::Input)?;
        self.parameters[index].1 = value;
        Ok(())
    }

    pub(crate) fn parameter_index(&self, name: &str) -> Result<usize> {
        self.parameters.iter().position(|(known, _)| known == name).ok_or_else(|| {
            let names: Vec<&str> = self.parameters.iter().map(|(known, _)| &**known).collect();
            let advice = match suggestion(name, names.iter().copied()) {
                _ if names.is_empty() => "; it has none".to_owned(),
                nearest if nearest.is_empty() => format!("; it has {}", names.join(", ")),
                nearest => nearest,
            };
            Error::Input(format!("{} has no parameter `{name}`{advice}", self.source()))
        })
    }

    pub(crate) fn bounds(&self, index: usize) -> Bounds {
        self.definition.bounds[index]
    }

    /// Whether a parameter enters an observation that is computed, and so changes the data.
    pub(crate) fn shapes_the_data(&self, index: usize) -> bool {
        self.definition.needs.computed.as_ref().is_some_and(|one| one.program.uses_parameter(index))
    }
}
