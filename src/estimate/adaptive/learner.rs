//! Recursive maximum likelihood for the variances of Q and R.
//!
//! Each noise is scaled as D Q D, with D² = diag(exp θ), which keeps it semidefinite. A filter
//! beside the real one for each θᵢ, run at θ + h eᵢ, gives the derivatives of the innovation and its
//! covariance. Fisher scoring then moves θ: J ← λ J + I, θ ← θ + (J + 1)⁻¹ ∇ℓ.

use nalgebra::{DMatrix, DVector};

use super::AdaptiveOptions;
use crate::error::Result;
use crate::estimate::{DynForm, Estimator};
use crate::model::{Model, Row};
use crate::scalar::Precision;

/// h: the differences are then good to about six digits.
const OFFSET: f64 = 1e-6;

/// λ = 1 − `AGEING` / k, so that the first rows, taken with a wrong θ, are forgotten.
const AGEING: f64 = 3.0;

/// The most that one row moves any θᵢ.
const LARGEST_STEP: f64 = 0.5;

/// No variance moves by more than e to this power, which is 10¹⁷.
const FURTHEST: f64 = 40.0;

pub struct Learner {
    /// θ for the components of w, then for the observations.
    log_scales: Vec<f64>,
    /// D.
    scales: Vec<f64>,
    /// The places in θ that move.
    adapted: Vec<usize>,
    /// The filter at θ, then one for each of `adapted`. All are `sqrt` in `f64`.
    filters: Vec<Estimator>,
    information: DMatrix<f64>,
    rows_learnt: f64,
    memory: f64,
}

impl Learner {
    pub fn new(model: &Model, options: &AdaptiveOptions) -> Result<Self> {
        let (w, m) = (model.noise_count(), model.observation_count());
        let is_adapted =
            |&i: &usize| if i < w { options.process_noise } else { options.observation_noise };
        let adapted: Vec<_> = (0..w + m).filter(is_adapted).collect();
        let filters =
            (0..=adapted.len()).map(|_| Estimator::new(model, DynForm::SQRT, Precision::F64));
        Ok(Self {
            log_scales: vec![0.0; w + m],
            scales: vec![1.0; w + m],
            filters: filters.collect::<Result<_>>()?,
            information: DMatrix::zeros(adapted.len(), adapted.len()),
            adapted,
            rows_learnt: 0.0,
            memory: options.memory.unwrap_or(f64::INFINITY),
        })
    }

    pub fn scales(&self) -> &[f64] {
        &self.scales
    }

    /// Takes `row` with the scales as they are, and then improves them unless it is `rejected`.
    pub fn learn(&mut self, row: &Row, rejected: bool) -> Result<()> {
        let mut innovations = Vec::new();
        for (place, filter) in self.filters.iter_mut().enumerate() {
            let mut scales = self.scales.clone();
            if let Some(i) = place.checked_sub(1) {
                scales[self.adapted[i]] *= (OFFSET / 2.0).exp();
            }
            filter.scale_noise(&scales);
            filter.predict(row)?;
            if rejected {
                filter.skip()?;
                continue;
            }
            innovations.push((filter.innovation(row).clone(), filter.innovation_covariance()));
            filter.update()?;
        }
        let Some((gradient, information)) = score(&innovations) else { return Ok(()) };
        self.rows_learnt += 1.0;
        let forgotten = (AGEING / (self.rows_learnt + AGEING)).max(1.0 / self.memory);
        self.information = &self.information * (1.0 - forgotten) + information;
        // The 1 is a prior that each variance is right to a factor of about e. It keeps a
        // direction that the data do not determine from wandering.
        let damped = &self.information + DMatrix::identity(gradient.len(), gradient.len());
        let Some(step) = damped.cholesky().map(|factor| factor.solve(&gradient)) else {
            return Ok(());
        };
        let shortening = (LARGEST_STEP / step.amax()).min(1.0);
        for (&i, step) in self.adapted.iter().zip(&step) {
            self.log_scales[i] =
                (self.log_scales[i] + shortening * step).clamp(-FURTHEST, FURTHEST);
            self.scales[i] = (self.log_scales[i] / 2.0).exp();
        }
        Ok(())
    }
}

/// The gradient of a row's log-likelihood and its Fisher information, from each filter's e and S.
/// `None` if nothing was observed, or S is singular.
fn score(innovations: &[(DVector<f64>, DMatrix<f64>)]) -> Option<(DVector<f64>, DMatrix<f64>)> {
    let ((e, s), others) = innovations.split_first()?;
    let used: Vec<_> =
        (0..e.len()).filter(|&i| e[i].is_finite() && s[(i, i)].is_finite()).collect();
    let block = |s: &DMatrix<f64>| s.select_rows(&used).select_columns(&used);
    let whitener = block(s).cholesky().filter(|_| !used.is_empty())?.l().try_inverse()?;
    let z = &whitener * e.select_rows(&used);
    // With W S Wᵀ = I, z = W e, u = W ∂e and A = W ∂S Wᵀ:
    // ∂ℓ = ½ (zᵀ A z − tr A) − zᵀu, and Iᵢⱼ = uᵢᵀuⱼ + ½ tr(Aᵢ Aⱼ).
    let derivative = |(other_e, other_s): &(DVector<f64>, DMatrix<f64>)| {
        let u = &whitener * (other_e - e).select_rows(&used) / OFFSET;
        (u, &whitener * block(&(other_s - s)) * whitener.transpose() / OFFSET)
    };
    let (all, count): (Vec<_>, _) = (others.iter().map(derivative).collect(), others.len());
    let gradient = DVector::from_fn(count, |i, _| {
        0.5 * (z.dot(&(&all[i].1 * &z)) - all[i].1.trace()) - z.dot(&all[i].0)
    });
    let information = DMatrix::from_fn(count, count, |i, j| {
        all[i].0.dot(&all[j].0) + 0.5 * all[i].1.dot(&all[j].1)
    });
    gradient
        .iter()
        .chain(&information)
        .all(|entry| entry.is_finite())
        .then_some((gradient, information))
}
