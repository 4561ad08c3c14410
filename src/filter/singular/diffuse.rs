//! The diffuse start: when the augmented filter holds the estimate, and when the form does.
//!
//! The first rows may leave variances of 10³⁰, which no form could shrink again. So the augmented
//! filter leads until the covariance is well conditioned, or has stopped getting better. Directions
//! that are still diffuse then are carried beside the form, which gives the estimate back if an
//! observation meets one.

use super::augmented::Augmented;
use super::finite::{FinitePart, weighted};
use super::inputs::{Observation, Transition, WideMatrix, WideSystem};
use super::subspace::Subspace;
use super::tracked::Tracked;
use crate::error::{Cause, Fault, Limit};
use crate::filter::likelihood::Likelihood;
use crate::scalar::{DoubleDouble as Wide, Number, Real};

/// A covariance is well conditioned if no variance is inflated by more than this.
const WELL_CONDITIONED: f64 = 256.0;

/// A variance that is inflated by more than this is, within the rounding of `f64`, that of a state
/// that the others determine.
const SINGULAR: f64 = 1e28;

/// x∗ is chosen anew once the variance of a diffuse direction has changed by e to this power.
const MOST_DRIFT: f64 = 4.0;

#[derive(Clone)]
pub struct Diffuse {
    pub subspace: Subspace,
    /// The estimate, unless the form has it.
    lead: Option<Lead>,
    /// The weights of the directions when the form was given the estimate.
    weights_then: Vec<f64>,
}

#[derive(Clone)]
struct Lead {
    finite: FinitePart,
    residuals: Vec<Wide>,
    /// The triangle √Q, until Q changes.
    noise: Option<WideMatrix>,
    /// The number of rows taken, and the one at which the conditioning is next compared.
    rows: usize,
    checkpoint: usize,
    /// The inflation of each variance at the last checkpoint, if no direction has been removed since.
    inflation: Vec<f64>,
    is_in_gap: bool,
    /// How far predictions have lowered the least log-weight of a direction.
    decay: f64,
}

impl Diffuse {
    pub fn beside_form(subspace: Subspace) -> Self {
        Self { subspace, lead: None, weights_then: Vec::new() }
    }

    pub fn take_lead(&mut self, finite: FinitePart) {
        let (residuals, noise, inflation) = Default::default();
        self.lead = Some(Lead {
            finite,
            residuals,
            noise,
            rows: 0,
            checkpoint: 2,
            inflation,
            is_in_gap: false,
            decay: 0.0,
        });
    }

    pub fn finite(&self) -> Option<&FinitePart> {
        self.lead.as_ref().map(|lead| &lead.finite)
    }

    pub fn finite_mut(&mut self) -> Option<&mut FinitePart> {
        self.lead.as_mut().map(|lead| &mut lead.finite)
    }

    pub fn set_mean(&mut self, mean: &dyn Fn(usize) -> Wide) {
        if let Some(Lead { finite, residuals, .. }) = &mut self.lead {
            finite.mean.iter_mut().enumerate().for_each(|(i, x)| *x = mean(i));
            residuals.fill(Wide::ZERO);
        }
    }

    /// Predicts all but what the form holds. `f` is that of `system`.
    pub fn predict(&mut self, system: &WideSystem, f: &Transition, noise_changed: bool) {
        self.subspace.triangularise();
        // x∗ is chosen anew before the noise is added, as an exact observation may rely on that.
        if let Some(lead) = &mut self.lead
            && std::mem::replace(&mut lead.is_in_gap, true)
            && lead.residuals.is_empty()
        {
            lead.finite.fix(&self.subspace);
        }
        let Some(lead) = &mut self.lead else {
            self.subspace.advance(f, None);
            return self.subspace.triangularise();
        };
        // Slow harmonics leave the subspace by little more than round-off, and must not be put back.
        // A direction that decays must be, or its round-off would swamp it. x∗ may be huge along it,
        // so it moves by the very same F.
        let (mut matrix, before) = (system.f.clone(), self.subspace.least_log_weight());
        if lead.decay > MOST_DRIFT {
            self.subspace.advance(f, Some(&mut matrix));
            lead.decay = 0.0;
        } else {
            self.subspace.map(f);
        }
        self.subspace.triangularise();
        lead.decay = (lead.decay + before - self.subspace.least_log_weight()).max(0.0);
        let noise = lead.noise.take().filter(|_| !noise_changed).unwrap_or_else(|| {
            let columns = weighted(&system.noise_columns, &system.noise_weights);
            let mut noise = FinitePart::new(system.drift().to_vec(), columns);
            noise.triangularise();
            noise.factor
        });
        lead.finite.predict((&matrix, system.drift()), lead.noise.insert(noise));
    }

    /// Whether the part of x∗ that means nothing may have grown or decayed far in the form.
    pub fn has_drifted(&self) -> bool {
        let mut pairs = self.subspace.directions.iter().zip(&self.weights_then);
        self.lead.is_none()
            && (self.subspace.dimension() != self.weights_then.len()
                || pairs.any(|(a, then)| (a.log_weight - then).abs() > MOST_DRIFT))
    }

    /// Takes a row, if it leads. Returns its likelihood, and whether the form may now take over.
    pub fn update<'a>(
        &mut self,
        observations: impl Iterator<Item = &'a Observation>,
        may_be_certain: bool,
    ) -> Option<Result<(Likelihood, bool), Cause>> {
        let (before, diffuse, lead) =
            (self.subspace.dimension(), &mut self.subspace, self.lead.as_mut()?);
        let Lead { finite, residuals, .. } = lead;
        let outcome = Augmented { finite, diffuse, residuals }.update(observations, may_be_certain);
        Some(outcome.map(|likelihood| {
            (lead.rows, lead.is_in_gap) = (lead.rows + 1, false);
            if diffuse.dimension() < before {
                lead.inflation.clear();
                lead.checkpoint = if diffuse.dimension() > 0 { 2 * lead.rows + 2 } else { 0 };
            }
            (likelihood, lead.is_ready(diffuse))
        }))
    }

    /// Gives up the lead, and returns the finite part for the form. An inverse form needs it regular.
    pub fn hand_over(&mut self, is_inverse: bool) -> Option<Result<FinitePart, Fault>> {
        let mut finite = self.lead.take()?.finite;
        self.subspace.tidy();
        self.weights_then = self.subspace.directions.iter().map(|a| a.log_weight).collect();
        finite.fix(&self.subspace);
        let deviations = Vec::from_iter((0..finite.mean.len()).map(|i| finite.deviation(i)));
        // Any variance may be added along a diffuse direction. This one inflates no other.
        for a in self.subspace.directions.iter().filter(|_| is_inverse) {
            let least = |values: &mut dyn Iterator<Item = f64>| {
                values.filter(|value| value.is_normal()).reduce(f64::min)
            };
            let scale = least(&mut deviations.iter().zip(&a.vector).map(|(sd, a)| sd / a.size()))
                .or_else(|| least(&mut deviations.iter().copied()));
            finite.add_column(|i| a.vector[i].value * Wide::from(scale.unwrap_or(1.0)));
        }
        let is_regular = finite.inflation().iter().all(|&factor| factor < SINGULAR);
        Some(if is_regular || !is_inverse {
            Ok(finite)
        } else {
            Err(Limit::SingularPrediction.into())
        })
    }

    /// Conditions the estimate, which it must lead, on equations hᵀ(x − origin) = value with these
    /// variances. They determine all directions but the `hidden` ones.
    pub fn smooth(
        &mut self,
        mut equations: Vec<(Vec<Tracked>, Wide, Wide)>,
        (origin, scales): (&[Wide], &[f64]),
        hidden: &Subspace,
    ) -> Result<(), Cause> {
        let Some(Lead { finite, residuals, .. }) = &mut self.lead else { return Ok(()) };
        for (h, value, _) in &mut equations {
            *value = h.iter().zip(origin).fold(*value, |sum, (h, &x)| sum + h.value * x);
        }
        finite.fix(hidden);
        self.subspace.exclude(hidden);
        let size = |i: usize| finite.deviation(i).max(scales[i]) + finite.mean[i].to_f64().abs();
        let sizes = Vec::from_iter((0..scales.len()).map(size));
        Augmented { finite, diffuse: &mut self.subspace, residuals }
            .determine(&equations, &sizes)?;
        for a in &hidden.directions {
            self.subspace.add(|i| a.vector[i]);
        }
        Ok(())
    }
}

impl Lead {
    /// Whether each variance is little inflated, or no less than half as much as when half as many
    /// rows had been taken. While directions are left, the next rows may meet them, so it waits.
    fn is_ready(&mut self, diffuse: &mut Subspace) -> bool {
        let is_checkpoint = self.rows >= self.checkpoint;
        if diffuse.dimension() > 0 && !is_checkpoint {
            return false;
        }
        diffuse.triangularise();
        let mut finite = self.finite.clone();
        finite.fix(diffuse);
        let now = finite.inflation();
        let before = if is_checkpoint { &self.inflation[..] } else { &[] };
        let is_improving = |(i, &factor): (usize, &f64)| {
            (WELL_CONDITIONED..SINGULAR).contains(&factor)
                && before.get(i).is_none_or(|&before| factor < before / 2.0)
        };
        let is_ready = !now.iter().enumerate().any(is_improving);
        if is_checkpoint {
            (self.inflation, self.checkpoint) = (now, 2 * self.rows + 2);
        }
        is_ready
    }
}
