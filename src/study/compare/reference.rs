//! The reference run, and the error of an estimate measured against it.

use nalgebra::{DMatrix, Dyn};

use super::explanation::Quantity;
use super::noise_scale::{self, SHARE};
use super::stepper::{Setup, Stepper};
use crate::error::{Cause, Error, Result};
use crate::estimate::{Arithmetic, DynForm, Estimator, Moments};
use crate::linalg::{Matrix, Root};
use crate::model::{FirstStep, Manifold, Method, Model, Row};
use crate::scalar::{DoubleDouble as Wide, Number, Precision, Real};

/// A share of a variance, or of a deviation, that the reference cannot tell from zero.
const REFERENCE_NOISE: f64 = 1e-28;

/// With exact observations, a pivot under this share is what round-off has left of a zero.
const KNOWN_EXACTLY: f64 = 1e-20;

/// The form that `form` is measured against. `steady` and perturbed observations are other
/// estimators than `sqrt`, so each is its own reference.
pub fn reference_form(model: &Model, form: DynForm) -> DynForm {
    let stands_apart = match model.method() {
        Method::Ensemble(_) => form.name() == "standard",
        _ => !form.is_recursive(),
    };
    if stands_apart { form } else { DynForm::SQRT }
}

/// The reference at one step.
#[derive(Clone)]
pub struct Snapshot {
    /// Whether any state is diffuse, so that the step does not count.
    pub is_diffuse: bool,
    /// A point of `manifold`.
    pub mean: Vec<Wide>,
    manifold: Manifold,
    pub covariance: Matrix<Wide, Dyn, Dyn>,
    /// The σᵢ that errors are measured in.
    pub deviations: Vec<f64>,
    /// A largest set of states on which the covariance is positive definite.
    definite: Vec<usize>,
    /// A lower bound on the eigenvalues of their correlation matrix.
    margin: f64,
    /// With exact observations, the covariance of [`noise_scale`].
    noise_scale: Option<DMatrix<f64>>,
    /// The way that each jump in the model's formulas went.
    pub decisions: Vec<f64>,
}

/// The correct digits of a relative error, from 0 to 32.
pub fn digits(error: f64) -> f64 {
    if error < 1.0 { (-error.log10()).min(32.0) } else { 0.0 }
}

/// The worst errors of an estimate, as the interface defines them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    /// max |x̂ᵢ − xᵢ| / max(|xᵢ|, σᵢ).
    pub state: f64,
    /// max |x̂ᵢ − xᵢ| / σᵢ.
    pub sigmas: f64,
    /// max |P̂ᵢⱼ − Pᵢⱼ| / (σᵢ σⱼ).
    pub covariance: f64,
}

impl Errors {
    /// The larger of the two that digits are counted in.
    pub fn largest(self) -> f64 {
        self.state.max(self.covariance)
    }

    pub fn worst(self, other: Self) -> Self {
        Self {
            state: self.state.max(other.state),
            sigmas: self.sigmas.max(other.sigmas),
            covariance: self.covariance.max(other.covariance),
        }
    }
}

/// |a − b| / scale, where no error is 0 on any scale and a NaN is infinitely wrong.
#[inline]
fn relative(a: Wide, b: Wide, scale: f64) -> f64 {
    let ((a_high, a_low), (b_high, b_low)) = (a.parts(), b.parts());
    // The first difference is exact whenever the error is small enough for the second to matter.
    let error = ((a_high - b_high) + (a_low - b_low)).abs();
    match error / scale {
        ratio if !ratio.is_nan() => ratio,
        _ if error == 0.0 => 0.0,
        _ => f64::INFINITY,
    }
}

/// The greater of `worst` and that error.
#[inline]
fn raised(worst: f64, (a, b): (Wide, Wide), scale: f64) -> f64 {
    let error = relative(a, b, scale);
    if error > worst { error } else { worst }
}

impl Snapshot {
    pub fn new(manifold: &Manifold) -> Self {
        let n = manifold.dimension;
        Self {
            is_diffuse: true,
            mean: vec![Wide::ZERO; manifold.length()],
            manifold: manifold.clone(),
            covariance: Matrix::zeros(Dyn(n), Dyn(n)),
            deviations: vec![0.0; n],
            definite: Vec::new(),
            margin: 0.0,
            noise_scale: None,
            decisions: Vec::new(),
        }
    }

    pub fn moments(&self) -> Moments<'_> {
        Moments { mean: &self.mean, covariance: &self.covariance, is_factored: true }
    }

    pub fn errors_of(&self, estimate: Moments<'_>) -> Errors {
        let (mut errors, sigma) = (Errors::default(), &self.deviations);
        for (j, (&x, &exact)) in estimate.mean.iter().zip(&self.mean).enumerate().take(sigma.len())
        {
            let size = self.manifold.magnitude(j, exact.to_f64());
            errors.state = raised(errors.state, (x, exact), size.max(sigma[j]));
            // A state that was never uncertain has no σ to be measured in.
            if sigma[j] > 0.0 {
                errors.sigmas = raised(errors.sigmas, (x, exact), sigma[j]);
            }
            let column = estimate.covariance.column(j).iter().zip(self.covariance.column(j));
            for ((&p, &exact), sigma_i) in column.zip(sigma) {
                errors.covariance = raised(errors.covariance, (p, exact), sigma_i * sigma[j]);
            }
        }
        errors
    }

    /// The state that is furthest beyond `limits`, and in what.
    pub fn worst_state(&self, estimate: Moments<'_>, limits: Errors) -> (usize, Quantity) {
        let sigma = &self.deviations;
        let excesses = (0..sigma.len()).flat_map(|i| {
            let (x, exact) = (estimate.mean[i], self.mean[i]);
            let allowed = limits.state * self.manifold.magnitude(i, exact.to_f64()).max(sigma[i]);
            let allowed =
                if sigma[i] > 0.0 { allowed.min(limits.sigmas * sigma[i]) } else { allowed };
            let entry = |j: usize| {
                let allowed = limits.covariance * sigma[i] * sigma[j];
                relative(estimate.covariance[(i, j)], self.covariance[(i, j)], allowed)
            };
            // A covariance is laid to the one of its two states whose own variance is worse.
            let variance = (0..sigma.len()).map(entry).fold(0.0, f64::max) + entry(i) / 16.0;
            [
                (relative(x, exact, allowed), (i, Quantity::Mean)),
                (variance, (i, Quantity::Variance)),
            ]
        });
        excesses.max_by(|a, b| a.0.total_cmp(&b.0)).map_or((0, Quantity::Mean), |worst| worst.1)
    }

    /// Whether `estimate` is positive definite wherever the reference is. `work` is n × n.
    pub fn is_as_definite(
        &self,
        estimate: Moments<'_>,
        errors: Errors,
        work: &mut Matrix<Wide, Dyn, Dyn>,
    ) -> bool {
        let (states, p) = (&self.definite, estimate.covariance);
        // Weyl: an error of norm at most n e moves no eigenvalue further.
        if estimate.is_factored || errors.covariance * (states.len() as f64) < self.margin {
            return true;
        }
        // What exact observations drive towards zero may be round-off of either sign.
        let slack = |a, b| {
            self.noise_scale.as_ref().map_or(0.0, |scale| 2.0 * SHARE * SHARE * scale[(a, b)])
        };
        // Twice the symmetric part, as L D Lᵀ: L below the diagonal, and L D on and above it.
        for (j, &b) in states.iter().enumerate() {
            for (i, &a) in states.iter().enumerate().skip(j) {
                let entry = (0..j).fold(p[(a, b)] + p[(b, a)] + slack(a, b).into(), |sum, k| {
                    sum - work[(i, k)] * work[(k, j)]
                });
                if i == j && entry.partial_cmp(&Wide::ZERO) != Some(std::cmp::Ordering::Greater) {
                    return false;
                }
                work[(j, i)] = entry;
                if i > j {
                    work[(i, j)] = entry / work[(j, j)];
                }
            }
        }
        true
    }
}

/// A state's value and deviation at some step.
#[derive(Clone, Copy, Debug, Default)]
pub struct StateValue {
    pub state: usize,
    pub value: f64,
    pub deviation: f64,
}

/// What the problem asks of any format, as seen in the reference.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demands {
    /// Where |x| / σ is largest.
    pub largest_offset: StateValue,
    pub largest_state: f64,
    pub largest_variance: f64,
    /// One over the smallest variance that is not zero.
    pub largest_information: f64,
    /// The most by which one update shrinks a variance, short of making it zero.
    pub largest_shrink: f64,
    /// The most by which knowing the other states shrinks a variance.
    pub largest_dependence: f64,
    /// Whether exact observations drive a variance towards zero.
    pub has_faded: bool,
}

pub struct Reference {
    estimator: Estimator,
    /// Where smoothed estimates are measured. The filter then only gives the predicted σᵢ.
    smoother: Option<Stepper>,
    form: DynForm,
    /// The last σᵢ that was not zero.
    deviations: Vec<f64>,
    predicted: Vec<f64>,
    root: Root<Wide, Dyn>,
    /// From the first exact observation on.
    noise_scale: Option<DMatrix<f64>>,
    first_step: FirstStep,
    /// The number of steps that count, and of those that the diffuse start took from the form.
    pub counted: usize,
    pub in_diffuse_start: usize,
    pub demands: Demands,
}

impl Reference {
    pub fn new(setup: &Setup<'_>, form: DynForm) -> Result<Self> {
        let (model, wide) = (setup.model, Arithmetic::In(Precision::DoubleDouble));
        let n = model.dimension();
        let mut estimator = Estimator::new(model, form, Precision::DoubleDouble)?;
        let prior =
            estimator.variances().iter().map(|&p| if p.is_finite() { p.abs().sqrt() } else { 0.0 });
        Ok(Self {
            deviations: prior.collect(),
            estimator,
            smoother: setup.is_smoothed().then(|| setup.stepper(form, wide)).transpose()?,
            form,
            predicted: vec![0.0; n],
            root: Root::new(Dyn(n)),
            noise_scale: None,
            first_step: model.first_step(),
            counted: 0,
            in_diffuse_start: 0,
            demands: Demands::default(),
        })
    }

    /// A state that has been diffuse at every step, if no step has counted.
    pub fn never_determined(&self) -> Option<usize> {
        (0..self.predicted.len())
            .find(|&state| self.counted == 0 && self.estimator.is_diffuse(state))
    }

    /// Takes `rows`, and leaves the reference at each in `snapshots`.
    pub fn run(&mut self, rows: &[Row], snapshots: &mut [Snapshot]) -> Result<()> {
        for (row, snapshot) in rows.iter().zip(snapshots) {
            self.estimator.predict(row)?;
            self.predicted.copy_from_slice(self.estimator.variances().as_slice());
            self.estimator.update()?;
            self.follow_noise(row);
            snapshot.noise_scale.clone_from(&self.noise_scale);
            snapshot.decisions.clear();
            self.estimator.show(|filter| filter.decisions(&mut snapshot.decisions));
            let estimate = match &mut self.smoother {
                Some(smoother) => smoother.advance(row)?,
                None => &mut self.estimator,
            };
            snapshot.is_diffuse = estimate.any_diffuse();
            if snapshot.is_diffuse {
                continue;
            }
            let moments = estimate.moments();
            if !moments.covariance.diagonal().all(Real::is_finite) {
                return Err(Error::Breakdown {
                    form: self.form.name(),
                    step: row.k,
                    cause: Cause::Overflow,
                });
            }
            snapshot.mean.copy_from_slice(moments.mean);
            snapshot.covariance.entries_mut().copy_from_slice(moments.covariance.entries());
            self.inherit_scales();
            self.describe(snapshot);
            self.counted += 1;
            self.in_diffuse_start += usize::from(self.estimator.is_from_diffuse_start());
        }
        Ok(())
    }

    fn follow_noise(&mut self, row: &Row) {
        if (self.noise_scale.is_some() || self.estimator.noise().has_exact())
            && let Some(matrices) = self.estimator.show(|filter| filter.matrices())
        {
            let start = || noise_scale::start(&matrices, !self.form.is_recursive());
            let scale = self.noise_scale.get_or_insert_with(start);
            let predicts = row.k > 1 || self.first_step == FirstStep::Predict;
            noise_scale::advance(scale, &matrices, &row.observations, predicts);
        }
    }

    /// A state that exact observations have always pinned down has no σ of its own, only round-off.
    /// It takes the scale of those that it is predicted from, down any chain.
    fn inherit_scales(&mut self) {
        let (noise, n) = (self.estimator.noise(), self.deviations.len());
        // The first step that counts may have had no finite prediction.
        if self.counted > 1 || !noise.has_exact() {
            return;
        }
        let own = |(held, predicted): (&f64, &f64)| match predicted.is_finite() {
            true => held.max(predicted.abs().sqrt()),
            false => *held,
        };
        let mut scales: Vec<_> = self.deviations.iter().zip(&self.predicted).map(own).collect();
        for _ in 0..n {
            let is_noise = |&i: &usize| scales[i] < REFERENCE_NOISE * noise.carried(i, &scales);
            let Some(i) = (0..n).find(is_noise) else { break };
            scales[i] = noise.carried(i, &scales);
            self.deviations[i] = scales[i];
        }
    }

    /// Fills in a snapshot's scales and definiteness from its mean and covariance.
    fn describe(&mut self, snapshot: &mut Snapshot) {
        let demands = &mut self.demands;
        let p = &snapshot.covariance;
        for (i, held) in self.deviations.iter_mut().enumerate() {
            let deviation = p[(i, i)].to_f64().abs().sqrt();
            let predicted = Some(self.predicted[i].abs().sqrt())
                .filter(|sigma| sigma.is_finite())
                .unwrap_or(0.0);
            // Where σ is zero the predicted σ stands in, and where that is zero too, the last σ.
            let is_uncertain = deviation > REFERENCE_NOISE * held.max(predicted);
            let of_noise =
                self.noise_scale.as_ref().map_or(0.0, |scale| scale[(i, i)].max(0.0).sqrt());
            let (value, is_fading) = (snapshot.mean[i].to_f64(), deviation < SHARE * of_noise);
            if is_uncertain {
                *held = deviation;
            } else if predicted > REFERENCE_NOISE * *held {
                *held = predicted;
            }
            if is_uncertain && !is_fading {
                demands.largest_information = demands.largest_information.max(deviation.powi(-2));
                let so_far = demands.largest_offset;
                if so_far.deviation == 0.0
                    || value.abs() / deviation > so_far.value.abs() / so_far.deviation
                {
                    demands.largest_offset = StateValue { state: i, value, deviation };
                }
                demands.largest_shrink =
                    demands.largest_shrink.max((predicted / deviation).powi(2));
            }
            demands.has_faded |= is_uncertain && is_fading;
            demands.largest_state = demands.largest_state.max(value.abs());
            demands.largest_variance =
                demands.largest_variance.max(predicted.max(deviation).powi(2));
            snapshot.deviations[i] = if is_fading { held.max(of_noise) } else { *held };
        }
        let sigma = &snapshot.deviations;
        let is_zero = |i: usize| p[(i, i)].to_f64() <= REFERENCE_NOISE * sigma[i] * sigma[i];
        self.root.factor(&|i, j| if is_zero(i) || is_zero(j) { Wide::ZERO } else { p[(i, j)] });
        snapshot.definite.clear();
        // The other eigenvalues of a correlation matrix multiply to less than e.
        snapshot.margin = 1.0 / std::f64::consts::E;
        for (&state, pivot) in self.root.order.iter().zip(self.root.weights.iter()) {
            let share = pivot.to_f64() / sigma[state] / sigma[state];
            if share > if self.noise_scale.is_some() { KNOWN_EXACTLY } else { REFERENCE_NOISE } {
                snapshot.definite.push(state);
                snapshot.margin *= share;
                if !demands.has_faded {
                    demands.largest_dependence = demands.largest_dependence.max(1.0 / share);
                }
            }
        }
    }
}
