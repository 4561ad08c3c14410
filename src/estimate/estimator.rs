//! A model run over rows of data, in a form and precision chosen at run time.

use nalgebra::{DMatrix, DVector, Dyn};

use super::engine::Engine;
use super::{Arithmetic, DynForm, SharedGainRuns};
use crate::error::{Error, Result};
use crate::filter::{Likelihood, infinite_entry};
use crate::form::Expansion;
use crate::linalg::Matrix;
use crate::model::{Angles, Manifold, Model, Row};
use crate::scalar::{DoubleDouble as Wide, Number, Precision, Real};

/// Filters rows of data with a [`Model`]. This is what the commands run. On a nonlinear model it
/// is the extended Kalman filter, unless the model has another [`Method`](crate::model::Method).
///
/// A step allocates nothing, once a diffuse start is over.
///
/// ```
/// use kalmanac::model::{Row, Rows, Simulation};
/// use kalmanac::{Estimator, Model, Precision};
///
/// let model = Model::from_toml("F = 1\nQ = 0\nH = 1\nR = 1\nP0 = 'diffuse'")?;
/// let mut estimator = Estimator::new(&model, "ud".parse()?, Precision::F32)?;
/// let (mut rows, mut row) = (Simulation::new(&model, 4, 0)?, Row::default());
/// while rows.read(&mut row)? {
///     estimator.step(&row)?;
/// }
/// assert!((estimator.variances()[0] - 0.25).abs() < 1e-6);
/// # Ok::<(), kalmanac::Error>(())
/// ```
pub struct Estimator {
    pub(super) engine: Engine,
    awaits_update: bool,
    manifold: Manifold,
    /// The place in a point of each entry of the mean.
    shown: Vec<usize>,
    observation_angles: Angles,
    wide_mean: Vec<Wide>,
    mean: DVector<f64>,
    variances: DVector<f64>,
    covariance: DMatrix<f64>,
    observations: DVector<f64>,
    narrow: Expansion<f64, Dyn>,
    wide: Expansion<Wide, Dyn>,
}

impl Estimator {
    /// Starts `form` from the model's prior.
    pub fn new(model: &Model, form: DynForm, precision: Precision) -> Result<Self> {
        Self::computing(model, form, Arithmetic::In(precision))
    }

    pub(crate) fn computing(model: &Model, form: DynForm, arithmetic: Arithmetic) -> Result<Self> {
        let observations = (model.observation_count(), model.observation_angles());
        Ok(Self::of(Engine::start(model, form, arithmetic)?, model.manifold(), observations))
    }

    fn of(engine: Engine, manifold: &Manifold, (m, angles): (usize, &Angles)) -> Self {
        let (n, shown) = (manifold.dimension, manifold.shown());
        Self {
            engine,
            awaits_update: false,
            manifold: manifold.clone(),
            observation_angles: angles.clone(),
            wide_mean: vec![Wide::ZERO; manifold.length()],
            mean: DVector::zeros(shown.len()),
            shown,
            variances: DVector::zeros(n),
            covariance: DMatrix::zeros(n, n),
            observations: DVector::zeros(m),
            narrow: Expansion::new(Dyn(n)),
            wide: Expansion::new(Dyn(n)),
        }
    }

    /// Another estimator of the same model.
    pub(super) fn running(&self, engine: Engine) -> Self {
        Self::of(engine, &self.manifold, (self.observations.len(), &self.observation_angles))
    }

    /// [`predict`](Self::predict), then [`update`](Self::update).
    pub fn step(&mut self, row: &Row) -> Result<Likelihood> {
        self.predict(row)?;
        self.update()
    }

    /// Moves to the step of `row`: the estimate becomes x(k|k−1).
    pub fn predict(&mut self, row: &Row) -> Result<()> {
        if self.awaits_update {
            return Err(Error::Input("predict was called twice without an update".into()));
        }
        self.engine.step(|filter| filter.predict(row))?;
        self.awaits_update = true;
        Ok(())
    }

    /// Takes the observations of the row last given to `predict`: the estimate becomes x(k|k).
    pub fn update(&mut self) -> Result<Likelihood> {
        if !std::mem::take(&mut self.awaits_update) {
            return Err(Error::Input("update was called without a row from predict".into()));
        }
        self.engine.step(|filter| filter.update(true))
    }

    /// Ends the step without its observations.
    pub(crate) fn skip(&mut self) -> Result<()> {
        self.awaits_update = false;
        self.engine.step(|filter| filter.skip())
    }

    pub(super) fn observation_count(&self) -> usize {
        self.observations.len()
    }

    /// A step without the likelihood.
    pub(crate) fn advance(&mut self, row: &Row) -> Result<()> {
        self.engine.step(|filter| filter.advance(row))
    }

    /// Runs with these means that can share this estimator's covariance, if it is in a form and a
    /// state that allows that.
    #[doc(hidden)]
    pub fn share_gain(&mut self, means: &[Vec<Wide>]) -> Option<SharedGainRuns> {
        self.engine.with_kalman(|filter| filter.share_gain(means))?
    }

    /// Has `runs`, which came from [`share_gain`](Self::share_gain), repeat the step just taken.
    /// That step must have had a prediction.
    #[doc(hidden)]
    pub fn repeat_step(&mut self, runs: &mut SharedGainRuns) -> Result<()> {
        self.engine.with_kalman(|filter| filter.repeat_step(runs)).expect("it has shared its gain")
    }

    /// The estimate as a point of the model's manifold, to every digit of the working precision.
    #[doc(hidden)]
    pub fn wide_mean(&mut self) -> &[Wide] {
        self.engine.read(|estimate| estimate.mean(&mut self.wide_mean));
        &self.wide_mean
    }

    /// About the most memory that a copy of the filter takes, in any form and precision.
    pub(super) fn bytes_of_copy(&self) -> usize {
        let padded = self.mean.len() + self.observations.len() + 8;
        128 * padded * padded
    }

    /// Goes back to the prior.
    pub fn restart(&mut self) {
        // A smoothed estimate has no prior to go back to, and stays as it is.
        let _ = self.engine.step(|filter| {
            filter.restart();
            Ok(())
        });
        self.awaits_update = false;
    }

    /// Whether the data so far say nothing about this state on its own.
    pub fn is_diffuse(&self, state: usize) -> bool {
        // A model with a rotation has no diffuse state, and more states than rows of P.
        self.manifold.rotations.is_empty()
            && self.engine.read(|estimate| estimate.is_diffuse(state))
    }

    /// Whether the augmented filter of a diffuse start, and not the form, had a part in this step.
    pub(crate) fn is_from_diffuse_start(&self) -> bool {
        self.engine.read(|estimate| estimate.is_from_diffuse_start())
    }

    pub(crate) fn follows_exact(&self) -> bool {
        self.engine.read(|estimate| estimate.follows_exact())
    }

    #[cfg(feature = "cli")]
    pub(crate) fn may_be_redundant(&self) -> bool {
        self.engine.read(|estimate| estimate.may_be_redundant())
    }

    #[cfg(feature = "cli")]
    pub(crate) fn has_exact(&self) -> bool {
        self.engine.filter().has_exact()
    }

    pub(crate) fn any_diffuse(&self) -> bool {
        self.engine.read(|estimate| estimate.may_be_diffuse())
            && (0..self.mean.len()).any(|state| self.is_diffuse(state))
    }

    /// The estimate, in the order of [`Model::states`]. A diffuse state is NaN.
    pub fn mean(&mut self) -> &DVector<f64> {
        self.engine.read(|estimate| estimate.mean(&mut self.wide_mean));
        self.mean.iter_mut().zip(&self.shown).for_each(|(x, &at)| *x = self.wide_mean[at].to_f64());
        &self.mean
    }

    /// The diagonal of P, in the order of [`Model::error_states`], which costs less than all of P.
    /// A diffuse state's is infinite.
    pub fn variances(&mut self) -> &DVector<f64> {
        self.engine.read(|estimate| {
            estimate.variances(&mut self.narrow, &mut self.wide, self.variances.as_mut_slice());
            if !estimate.may_be_diffuse() {
                return;
            }
            for (state, variance) in self.variances.iter_mut().enumerate() {
                if estimate.is_diffuse(state) {
                    *variance = f64::INFINITY;
                }
            }
        });
        &self.variances
    }

    /// The estimate as a point, and the diagonal of P.
    pub(crate) fn point_and_variances(&mut self) -> (&[Wide], &DVector<f64>) {
        self.wide_mean();
        self.variances();
        (&self.wide_mean, &self.variances)
    }

    /// P, expanded in double-double and then rounded. A diffuse state has an infinite variance
    /// and NaN covariances.
    pub fn covariance(&mut self) -> &DMatrix<f64> {
        self.engine.read(|estimate| estimate.expand(&mut self.wide));
        let n = self.variances.len();
        for j in 0..n {
            (0..n).for_each(|i| self.covariance[(i, j)] = self.wide.covariance[(i, j)].to_f64());
        }
        for i in (0..n).filter(|&i| self.engine.read(|estimate| estimate.is_diffuse(i))) {
            for j in 0..n {
                self.covariance[(i, j)] = infinite_entry(i, j);
                self.covariance[(j, i)] = infinite_entry(i, j);
            }
        }
        &self.covariance
    }

    /// The same by rows, and expanded in `f64` wherever that is as accurate as the estimate.
    #[cfg(feature = "bindings")]
    pub(crate) fn write_covariance(&mut self, target: &mut [f64]) {
        if !self.engine.read(|estimate| estimate.write_narrowly(&mut self.narrow, target)) {
            let p = self.covariance();
            for (i, row) in target.chunks_exact_mut(p.nrows()).enumerate() {
                row.iter_mut().enumerate().for_each(|(j, to)| *to = p[(i, j)]);
            }
        }
    }

    /// The observations that the estimate implies, H x + d: after [`predict`](Self::predict), the
    /// prediction of that row's. One that the data do not determine is NaN.
    pub fn expected_observations(&mut self) -> &DVector<f64> {
        self.engine.read(|estimate| estimate.expected(self.observations.as_mut_slice()));
        &self.observations
    }

    /// The variance of one of the [`expected_observations`](Self::expected_observations): hᵀ P h,
    /// without the noise R. It is infinite for one that the data do not determine. It is NaN for one
    /// that the row lacks, or that is ignored, if the extended filter would have to differentiate h for it.
    ///
    /// # Panics
    /// If the model has no such observation.
    pub fn expected_observation_variance(&mut self, observation: usize) -> f64 {
        assert!(observation < self.observations.len(), "there is no observation {observation}");
        self.engine.read(|estimate| estimate.expected_variance(observation, &mut self.wide))
    }

    /// y − H x − d for the `row` that was given to [`predict`](Self::predict); NaN where y is missing.
    pub fn innovation(&mut self, row: &Row) -> &DVector<f64> {
        self.expected_observations();
        self.observations.iter_mut().zip(&row.observations).for_each(|(e, y)| *e = y - *e);
        self.observation_angles.wrap(self.observations.as_mut_slice());
        &self.observations
    }

    /// H P Hᵀ + R. It is not finite for an observation that is ignored, or that the data do not
    /// determine.
    pub fn innovation_covariance(&mut self) -> DMatrix<f64> {
        self.wide_innovation_covariance().map(Real::to_f64)
    }

    pub(crate) fn wide_innovation_covariance(&mut self) -> DMatrix<Wide> {
        let mut s = DMatrix::zeros(self.observations.len(), self.observations.len());
        self.engine.read(|estimate| estimate.innovation_covariance(&mut self.wide, &mut s));
        s
    }

    /// The estimate and its covariance in the reference precision.
    pub(crate) fn moments(&mut self) -> Moments<'_> {
        self.moments_near(&[])
    }

    /// The same, with each angle and rotation given as the least turn from its value in the point
    /// `other`, unless that is empty.
    pub(crate) fn moments_near(&mut self, other: &[Wide]) -> Moments<'_> {
        self.engine.read(|estimate| estimate.mean(&mut self.wide_mean));
        let turns = self.manifold.rotations.iter().flat_map(|&first| first..first + 3);
        for i in
            turns.chain(self.manifold.angles.places().iter().copied()).filter(|_| !other.is_empty())
        {
            self.wide_mean[i] = other[i] + self.manifold.offset(i, &self.wide_mean, other);
        }
        let is_factored = self.engine.read(|estimate| estimate.expand(&mut self.wide));
        Moments { mean: &self.wide_mean, covariance: &self.wide.covariance, is_factored }
    }
}

/// An estimate, expanded in the reference precision.
#[derive(Clone, Copy)]
pub(crate) struct Moments<'a> {
    /// A point of the model's manifold, which begins with a coordinate for each row of P.
    pub mean: &'a [Wide],
    pub covariance: &'a Matrix<Wide, Dyn, Dyn>,
    /// Whether it was kept in a way that cannot be indefinite.
    pub is_factored: bool,
}
