//! The named numbers of a model.

use super::{Bounds, Definition, Model, Template};
use crate::error::{Error, Result};
use crate::spelling::suggestion;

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

    /// A copy with these values of all the parameters.
    pub(crate) fn with_values(&self, values: &[f64]) -> Result<Self> {
        let mut model = self.clone();
        for (index, ((name, own), &value)) in model.parameters.iter_mut().zip(values).enumerate() {
            self.bounds(index).check(name, value).map_err(Error::Input)?;
            *own = value;
        }
        Ok(model)
    }

    /// Whether a parameter enters a covariance, and nothing that multiplies the state.
    pub(crate) fn sets_only_noise(&self, index: usize) -> bool {
        let Definition { f, g, q, h, r, p0, interval, nonlinear, .. } = &*self.definition;
        let enters = |template: &Template| template.program.uses_parameter(index);
        let mut functions = nonlinear.maps().filter_map(|map| map.body.program());
        [q, r, p0].into_iter().chain(g).chain(&nonlinear.sensor_noise).any(enters)
            && ![f, h].into_iter().chain(interval).any(enters)
            && !functions.any(|program| program.uses_parameter(index))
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
