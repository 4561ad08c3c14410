//! The ensemble Kalman filter. It keeps n × N numbers, and never forms an n × n matrix.

use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::Likelihood;
use crate::error::{Cause, Error, Result};
use crate::filter::{check_finite, check_shape};
use crate::form::Score;
use crate::memory;
use crate::scalar::Real;

/// How an [`Ensemble`] takes an observation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Analysis {
    /// Each member sees the observation with noise of its own (Burgers, van Leeuwen and Evensen).
    Perturbed,
    /// The deviations shrink by just what makes their covariance right (Whitaker and Hamill).
    SquareRoot,
}

/// Where the states and observations lie on a ring, so that an observation moves only what is near.
#[derive(Clone, Debug)]
pub struct Localisation {
    /// The places of the states, then of the observations.
    places: Vec<f64>,
    circumference: f64,
    radius: f64,
}

impl Localisation {
    /// Covariances are tapered by Gaspari and Cohn's function, which reaches zero at `radius`. An
    /// infinite `circumference` makes the ring a line.
    pub fn new(
        states: &[f64],
        observations: &[f64],
        circumference: f64,
        radius: f64,
    ) -> Result<Self> {
        let places = [states, observations].concat();
        check_finite("the places", (places.len(), 1), |i, _| places[i])?;
        if !(radius > 0.0 && circumference > 0.0) {
            return Err(Error::Input(format!(
                "localisation needs a positive radius and circumference, not {radius} and {circumference}"
            )));
        }
        let places = places.iter().map(|&place| {
            if circumference.is_finite() { place.rem_euclid(circumference) } else { place }
        });
        Ok(Self { places: places.collect(), circumference, radius })
    }

    #[inline]
    fn weight(&self, a: usize, b: usize) -> f64 {
        let apart = (self.places[a] - self.places[b]).abs();
        match 2.0 * apart.min(self.circumference - apart) / self.radius {
            2.0.. => 0.0,
            r @ 1.0.. => {
                ((((r / 12.0 - 0.5) * r + 0.625) * r + 5.0 / 3.0) * r - 5.0) * r + 4.0
                    - 2.0 / (3.0 * r)
            }
            r => (((0.5 - r / 4.0) * r + 0.625) * r - 5.0 / 3.0) * r * r + 1.0,
        }
    }
}

/// Members that stand for the distribution of a state. It takes observations one at a time.
///
/// ```
/// use kalmanac::estimate::{Analysis, Ensemble};
///
/// // Three members of one state, whose variance is 1.
/// let mut ensemble = Ensemble::new((1, 3), Analysis::SquareRoot, 0, |_, member| member as f64)?;
/// ensemble.update(|x, y| y[0] = x[0], &[3.0], &[1.0], None)?;
/// assert!((ensemble.mean()[0] - 2.0).abs() < 1e-15 && (ensemble.variances()[0] - 0.5).abs() < 1e-15);
/// # Ok::<(), kalmanac::Error>(())
/// ```
#[derive(Clone)]
pub struct Ensemble<T: Real> {
    /// A row for each member, so that each state's values are side by side.
    pub(super) members: DMatrix<T>,
    analysis: Analysis,
    generator: ChaCha8Rng,
    updates: usize,
    /// Sums run from the last member: the same filter with other round-off.
    pub(super) is_reversed: bool,
}

impl<T: Real> Ensemble<T> {
    /// `start(state, member)` gives the first values. `seed` is for [`Analysis::Perturbed`].
    pub fn new(
        (states, members): (usize, usize),
        analysis: Analysis,
        seed: u64,
        mut start: impl FnMut(usize, usize) -> T,
    ) -> Result<Self> {
        if members < 2 || states == 0 || states.saturating_mul(members) > 1 << 28 {
            return Err(Error::Input(format!(
                "an ensemble has at least 2 members and 1 state, and at most 2²⁸ values; this one has {members} and {states}"
            )));
        }
        // An analysis also holds a copy, and what each member expects to observe.
        memory::require(
            3 * states * members * size_of::<T>(),
            "the ensemble",
            "use fewer members",
        )?;
        let members = DMatrix::from_fn(members, states, |member, state| start(state, member));
        check_finite("the ensemble", (states, members.nrows()), |i, j| members[(j, i)])?;
        // Simulations count their streams up from 0, and must not share numbers with the filter.
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(u64::MAX);
        Ok(Self { members, analysis, generator, updates: 0, is_reversed: false })
    }

    /// Takes the members and the random numbers of `other`.
    pub(super) fn copy<U: Real>(other: &Ensemble<U>, is_reversed: bool) -> Self {
        let (analysis, generator) = (other.analysis, other.generator.clone());
        let members = other.members.map(|value| T::from_wide(value.to_wide()));
        Self { members, analysis, generator, updates: other.updates, is_reversed }
    }

    pub(super) fn normal(&mut self) -> T {
        T::from_f64(self.generator.sample(StandardNormal))
    }

    /// The average of `term` over the members, over N − `spent`.
    fn average(&self, spent: usize, term: impl Fn(usize) -> T) -> T {
        let (count, add) = (self.members.nrows(), |sum: T, member| sum + term(member));
        let sum = if self.is_reversed {
            (0..count).rev().fold(T::ZERO, add)
        } else {
            (0..count).fold(T::ZERO, add)
        };
        sum / T::from_f64((count - spent) as f64)
    }

    /// Measured from the first member, since a plain sum overflows a narrow format, or swamps the spread.
    fn mean_of(&self, values: &DMatrix<T>, i: usize) -> T {
        values[(0, i)] + self.average(0, |member| values[(member, i)] - values[(0, i)])
    }

    pub(super) fn means_of(&self, values: &DMatrix<T>) -> DVector<T> {
        DVector::from_fn(values.ncols(), |i, _| self.mean_of(values, i))
    }

    /// The estimate.
    pub fn mean(&self) -> DVector<T> {
        self.means_of(&self.members)
    }

    /// The sample variance of each state.
    pub fn variances(&self) -> DVector<T> {
        self.mean().map_with_location(|i, _, mean| {
            self.average(1, |member| {
                (self.members[(member, i)] - mean) * (self.members[(member, i)] - mean)
            })
        })
    }

    /// Lets `step` move each member on, adding any process noise.
    pub fn predict(&mut self, mut step: impl FnMut(&mut [T])) {
        for mut member in self.members.row_iter_mut() {
            let mut x = member.transpose();
            step(x.as_mut_slice());
            member.tr_copy_from(&x);
        }
    }

    /// Multiplies each member's distance from the mean by `factor`.
    pub fn inflate(&mut self, factor: T) {
        let mean = self.mean();
        for (mut values, &mean) in self.members.column_iter_mut().zip(&mean) {
            values.apply(|value| *value = mean + factor * (*value - mean));
        }
    }

    /// Takes independent observations `y` with these `variances`; NaN marks one that is missing.
    /// `observe(x, y)` gives those that a member would cause without noise.
    pub fn update(
        &mut self,
        mut observe: impl FnMut(&[T], &mut [T]),
        y: &[T],
        variances: &[T],
        localisation: Option<&Localisation>,
    ) -> Result<Likelihood> {
        let ((count, n), m) = (self.members.shape(), y.len());
        check_shape("the variances", (variances.len(), 1), (m, 1))?;
        check_shape(
            "the places",
            (localisation.map_or(n + m, |all| all.places.len()), 1),
            (n + m, 1),
        )?;
        check_finite("y", (m, 1), |i, _| if y[i].is_nan() { T::ZERO } else { y[i] })?;
        check_finite("the variances", (m, 1), |i, _| variances[i])?;
        if let Some(i) = variances.iter().position(|&variance| variance < T::ZERO) {
            return Err(Error::Indefinite { matrix: "R", row: i + 1 });
        }
        let (mut expected, mut one) = (DMatrix::zeros(count, m), DVector::zeros(m));
        for member in 0..count {
            observe(self.members.row(member).transpose().as_slice(), one.as_mut_slice());
            expected.row_mut(member).tr_copy_from(&one);
        }
        self.updates += 1;
        let step = self.updates;
        self.assimilate(expected, y, variances, localisation).map_err(|cause| Error::Breakdown {
            form: "ensemble",
            step,
            cause,
        })
    }

    /// `expected` has each member's observations in its row. The later ones move with the state.
    pub(super) fn assimilate(
        &mut self,
        mut expected: DMatrix<T>,
        y: &[T],
        variances: &[T],
        localisation: Option<&Localisation>,
    ) -> Result<Likelihood, Cause> {
        let ((count, n), mut innovations) = (self.members.shape(), Vec::new());
        for i in (0..y.len()).filter(|&i| !y[i].is_nan()) {
            let (r, mean) = (variances[i], self.mean_of(&expected, i));
            let deviations = expected.column(i).map(|value| value - mean);
            let (e, s) = (
                y[i] - mean,
                self.average(1, |member| deviations[member] * deviations[member]) + r,
            );
            if !(s > T::ZERO && s.is_finite()) {
                return Err(if s.is_finite() {
                    Cause::SingularInnovation
                } else {
                    Cause::Overflow
                });
            }
            innovations.push((e, s));
            // Each member moves by K times this. The mean moves by K e in both analyses.
            let pulls = match self.analysis {
                Analysis::SquareRoot => deviations.map(|d| e - d / (T::ONE + (r / s).sqrt())),
                Analysis::Perturbed => {
                    let noise = DVector::from_fn(count, |_, _| self.normal() * r.sqrt());
                    let centre = self.average(0, |member| noise[member]);
                    deviations.zip_map(&noise, |d, v| e - d + (v - centre))
                }
            };
            for target in (0..n).chain(n + i + 1..n + y.len()) {
                let weight = localisation.map_or(1.0, |all| all.weight(n + i, target));
                if weight <= 0.0 {
                    continue;
                }
                let values = if target < n {
                    self.members.column(target)
                } else {
                    expected.column(target - n)
                };
                // The deviations sum to zero, so any member serves as the origin.
                let covariance =
                    self.average(1, |member| (values[member] - values[0]) * deviations[member]);
                let gain = T::from_f64(weight) * covariance / s;
                let mut values = if target < n {
                    self.members.column_mut(target)
                } else {
                    expected.column_mut(target - n)
                };
                values.zip_apply(&pulls, |value, pull| *value += gain * pull);
            }
        }
        let freedom = innovations.len();
        Ok(Likelihood::new(Score::of_independent(innovations), freedom))
    }
}
