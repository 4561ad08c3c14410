//! Reading and replacing the matrices of a model by their keys.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use nalgebra::DMatrix;

use super::evaluated::Evaluated;
use super::prior::prior;
use super::{Definition, Model, Template};
use crate::error::{Error, Result};
use crate::tape::Format;

impl Definition {
    /// The matrix that the model states under `key`, and that a filter reads at each step.
    fn stated(&self, key: &str) -> Result<&Template> {
        let (motion, sensor) = (&self.nonlinear.motion, &self.nonlinear.sensor);
        let takes_w = motion.as_ref().is_some_and(|f| f.noises > 0);
        let found = match key {
            "F" | "A" if motion.is_none() => Some(&self.f),
            "H" if sensor.is_none() => Some(&self.h),
            "G" if !takes_w => self.g.as_ref(),
            "B" if !self.needs.inputs.is_empty() => Some(&self.b),
            "R" => self.nonlinear.sensor_noise.as_ref().or(Some(&self.r)),
            _ => [&self.c, &self.q, &self.d].into_iter().find(|one| one.name == key),
        };
        let found = found.filter(|one| one.name == key);
        found.ok_or_else(|| Error::Input(format!("{} has no matrix {key}", self.source)))
    }
}

#[doc(hidden)]
impl Model {
    /// The shape of a matrix other than x0 and P0.
    pub fn shape_of(&self, key: &str) -> Result<(usize, usize)> {
        Ok(self.definition.stated(key)?.numbers.shape())
    }

    pub(crate) fn has_noise_gain(&self) -> bool {
        self.definition.g.is_some()
    }

    /// The value of a matrix, or `None` if it depends on the row. x0 is in the order of the states.
    pub fn matrix(&self, key: &str) -> Result<Option<DMatrix<f64>>> {
        if !matches!(key, "x0" | "P0") {
            let template = self.definition.stated(key)?;
            let evaluated = Evaluated::new(template, self, Format::default())?;
            return Ok(template.is_constant().then_some(evaluated.values));
        }
        let ((x0, p0), shown) = (prior(self, Format::default(), None)?, self.manifold().shown());
        let mean = DMatrix::from_fn(shown.len(), 1, |i, _| x0[shown[i]]);
        Ok((!self.starts_from_row()).then_some(if key == "x0" { mean } else { p0 }))
    }

    /// A copy in which the matrix `key` has these `numbers`. Their values are checked at its first use.
    pub(crate) fn with_matrix(&self, key: &str, numbers: DMatrix<f64>) -> Result<Self> {
        let stated = self.definition.stated(key)?;
        let (matrix, expected, found) = (stated.name, stated.numbers.shape(), numbers.shape());
        if found != expected {
            return Err(Error::Shape { matrix, expected, found });
        }
        Ok(self.changed(|Definition { f, b, c, g, q, h, d, r, nonlinear, .. }| {
            let mut all = nonlinear.sensor_noise.iter_mut().chain(g).chain([f, b, c, q, h, d, r]);
            if let Some(template) = all.find(|one| one.name == key) {
                *template = Template::constant(matrix, numbers);
            }
        }))
    }

    /// The same for the start, where `point` is one of the manifold.
    pub(crate) fn with_start(&self, point: &[f64], covariance: DMatrix<f64>) -> Self {
        self.changed(|definition| {
            let point = DMatrix::from_column_slice(point.len(), 1, point);
            definition.x0 = Template::constant("the mean", point);
            definition.p0 = Template::constant("P0", covariance);
            definition.stationary.clear();
        })
    }

    fn changed(&self, change: impl FnOnce(&mut Definition)) -> Self {
        let mut model = self.clone();
        change(Arc::make_mut(&mut model.definition));
        model.text = None;
        model
    }

    /// Once `flag` is set, whatever runs this model or a copy of it fails at its next row.
    pub fn set_interruption(&mut self, flag: Arc<AtomicBool>) {
        self.interrupted = flag;
    }
}
