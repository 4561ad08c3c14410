//! The estimate of a Kalman filter, and what it implies.

use nalgebra::{DMatrix, Dyn};

use super::extended::Linearisation;
use super::rounded_model::RoundedModel;
use crate::error::Result;
use crate::estimate::ability::Estimate;
use crate::estimate::any_form::{AnyForm, Start};
use crate::estimate::rounding::blame_rounding;
use crate::filter::{Checked, Recursion};
use crate::form::{Changed, Expansion, Family, Prior, Uncertainty};
use crate::model::Row;
use crate::scalar::{DoubleDouble as Wide, Number, Real};

/// A filter at one step.
#[derive(Clone)]
pub struct State<T: Real> {
    pub filter: Checked<AnyForm<T>>,
    /// For a nonlinear model.
    pub linearisation: Option<Linearisation<T>>,
    /// Starts `sqrt`, for [`make_recursive`](Self::make_recursive).
    pub square_root: Start<T>,
    /// In a smoother's copy: the model and the row for `[after_update]`.
    pub constraint: Option<Box<(RoundedModel<T>, Row)>>,
}

impl<T: Real> State<T> {
    /// Has `sqrt` take over from a constant gain. Returns whether there was one.
    pub fn make_recursive(&mut self) -> Result<bool> {
        let Checked { form, settings, updates, .. } = &self.filter;
        if form.family() != Family::ConstantGain {
            return Ok(false);
        }
        let (n, mean) = (settings.system.sizes().0, form.mean());
        let mut expansion = Expansion::<T, _>::new(n);
        let p = expansion.expand(form.uncertainty());
        let prior = Prior::new(n, &|i| mean[i], &|i, j| p[(i, j)])
            .map_err(|error| blame_rounding(error, form.name(), *updates))?;
        let square_root = self
            .square_root
            .at(&prior, &settings.system)
            .map_err(|fault| fault.at(form.name(), *updates))?;
        let mut filter = Checked::new(square_root, settings.clone(), &prior)?;
        (filter.settings.changed, filter.updates) = (Changed::ALL, *updates);
        self.filter = filter;
        Ok(true)
    }

    /// Whether an observation has an infinite variance. Its states may, while it does not.
    fn is_unpredictable(&self, observation: usize) -> bool {
        self.filter.singular.is_diffuse_along(|a| self.filter.settings.h[(observation, a)])
    }

    /// hᵀv for one row of H.
    fn times_row(&self, observation: usize, v: &dyn Fn(usize) -> Wide) -> Wide {
        let row = self.filter.settings.row(observation);
        row.fold(Wide::ZERO, |sum, (a, h)| sum + h.to_wide() * v(a))
    }

    /// An entry of H P Hᵀ while the augmented filter leads, when P rounded would not give it.
    fn covariance_in_lead(&self, i: usize, j: usize) -> Option<Wide> {
        let c = &self.filter.singular.lead()?.factor;
        let term = |k| self.times_row(i, &|a| c[(a, k)]) * self.times_row(j, &|a| c[(a, k)]);
        Some((0..c.ncols()).fold(Wide::ZERO, |sum, k| sum + term(k)))
    }
}

/// A sum of squares is. Inverting is not.
fn is_accurate_in_f64<T: Real>(uncertainty: &Uncertainty<'_, T>) -> bool {
    !uncertainty.is_inverse() && T::epsilon() >= f64::EPSILON
}

impl<T: Real> Estimate for State<T> {
    fn is_diffuse(&self, state: usize) -> bool {
        self.filter.is_diffuse(state)
    }

    fn may_be_diffuse(&self) -> bool {
        self.filter.singular.subspace().is_some()
    }

    fn follows_exact(&self) -> bool {
        self.filter.singular.follows_exact(self.filter.updates)
    }

    #[cfg(feature = "cli")]
    fn may_be_redundant(&self) -> bool {
        self.filter.singular.may_be_redundant
    }

    fn is_from_diffuse_start(&self) -> bool {
        self.filter.singular.has_led
    }

    fn mean(&self, target: &mut [Wide]) {
        let point = self.linearisation.as_ref().map_or(self.filter.mean(), |at| &at.point);
        target.iter_mut().zip(point).for_each(|(target, x)| *target = x.to_wide());
    }

    fn expected(&self, target: &mut [f64]) {
        let Checked { form, settings, singular, .. } = &self.filter;
        if let Some(linearisation) = &self.linearisation {
            return linearisation.expect(settings, target);
        }
        for (i, target) in target.iter_mut().enumerate() {
            let projected = match singular.lead() {
                _ if self.is_unpredictable(i) => f64::NAN,
                Some(finite) => self.times_row(i, &|a| finite.mean[a]).to_f64(),
                None => settings.projected(i, form.mean(), Real::to_f64),
            };
            *target = projected + settings.offset[i].to_f64();
        }
    }

    fn expected_variance(&self, observation: usize, expansion: &mut Expansion<Wide, Dyn>) -> f64 {
        let settings = &self.filter.settings;
        let is_unused =
            |at: &Linearisation<T>| at.is_missing[observation] || settings.ignored[observation];
        if self.linearisation.as_ref().is_some_and(is_unused)
            && settings.row(observation).next().is_none()
        {
            return f64::NAN;
        } else if self.is_unpredictable(observation) {
            return f64::INFINITY;
        } else if let Some(covariance) = self.covariance_in_lead(observation, observation) {
            return covariance.to_f64();
        }
        let times_h = |entry: &dyn Fn(usize) -> Wide| self.times_row(observation, entry);
        let (factor, weights) = match self.filter.uncertainty() {
            Uncertainty::Factor(factor) => (factor, None),
            Uncertainty::WeightedFactor(factor, weights) => (factor, Some(weights)),
            other => {
                let p = expansion.expand(other);
                return times_h(&|a| times_h(&|b| p[(a, b)])).to_f64();
            }
        };
        // Σ wⱼ (hᵀ cⱼ)² needs no P, and cannot cancel.
        let term = |j: usize| {
            let projection = times_h(&|a| factor[(a, j)].to_wide()).to_f64();
            weights.map_or(1.0, |weights| weights[j].to_f64()) * projection * projection
        };
        (0..factor.ncols()).map(term).sum()
    }

    fn innovation_covariance(&self, expansion: &mut Expansion<Wide, Dyn>, s: &mut DMatrix<Wide>) {
        let (settings, p) = (&self.filter.settings, expansion.expand(self.filter.uncertainty()));
        let is_diffuse = |i| self.is_unpredictable(i);
        settings.innovation_covariance(&is_diffuse, &|i, j| p[(i, j)], &mut |(i, j), entry| {
            let in_lead = self.covariance_in_lead(i, j).filter(|_| {
                !settings.ignored[i] && !settings.ignored[j] && !is_diffuse(i) && !is_diffuse(j)
            });
            s[(i, j)] =
                in_lead.map_or(entry, |covariance| covariance + settings.r[(i, j)].to_wide());
        });
    }

    fn expand(&self, expansion: &mut Expansion<Wide, Dyn>) -> bool {
        let uncertainty = self.filter.uncertainty();
        expansion.expand(uncertainty);
        match uncertainty {
            Uncertainty::Factor(_) | Uncertainty::InformationFactor(_) => true,
            Uncertainty::WeightedFactor(_, weights) => weights.iter().all(|&w| w >= T::ZERO),
            Uncertainty::Covariance(_) | Uncertainty::Information(_) => false,
        }
    }

    #[cfg(feature = "bindings")]
    fn write_narrowly(&self, narrow: &mut Expansion<f64, Dyn>, target: &mut [f64]) -> bool {
        let uncertainty = self.filter.uncertainty();
        let suits = is_accurate_in_f64(&uncertainty) && !self.may_be_diffuse();
        suits.then(|| uncertainty.write(narrow, target)).is_some()
    }

    fn variances(
        &self,
        narrow: &mut Expansion<f64, Dyn>,
        wide: &mut Expansion<Wide, Dyn>,
        target: &mut [f64],
    ) {
        let uncertainty = self.filter.uncertainty();
        if !is_accurate_in_f64(&uncertainty) {
            let variances = wide.expand_diagonal(uncertainty).diagonal();
            target.iter_mut().zip(variances).for_each(|(target, p)| *target = p.to_f64());
        } else {
            let variances = narrow.expand_diagonal(uncertainty).diagonal();
            target.iter_mut().zip(variances).for_each(|(target, p)| *target = p);
        }
    }
}
