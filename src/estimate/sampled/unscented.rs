//! The unscented Kalman filter, on P or on its Cholesky factor.
//!
//! The points are x and x ± √N Lⱼ, where N counts the states and any noise that the function
//! takes. This is the scaled transform with α = 1, β = 2 and κ = 0: the outer points weigh 1/(2N),
//! and the centre weighs 0 in the mean and 2 in the covariance. No weight is negative, so the
//! square-root version needs no downdate. The points are drawn afresh for the update.

use nalgebra::{DMatrix, DVector, Dyn};

use super::functions::{Functions, Part};
use super::round_off::{Innovation, RoundOff};
use super::sampler::{Halt, Sampler, Spread};
use super::winding::{Ray, unaliased_share, unwind};
use crate::error::{Cause, Error};
use crate::estimate::checkpoint::Checkpoint;
use crate::estimate::{Ensemble, Likelihood};
use crate::form::Score;
use crate::linalg::{Matrix, Reflections, absorb};
use crate::scalar::simd::PORTABLE;
use crate::scalar::{DoubleDouble as Wide, InStage, Number, Real, Stage, input_epsilon};
use crate::tape::wrapped;

#[derive(Clone)]
pub struct Unscented<T: Real> {
    is_factored: bool,
    mean: DVector<T>,
    /// The Cholesky factor of P, or P.
    kept: DMatrix<T>,
    /// The variances that the round-off in P is relative to.
    scales: Vec<f64>,
    /// The predicted observations, and the deviations of (y, x) at each point, weighted.
    expected: DVector<T>,
    joint: DMatrix<T>,
    /// For each observation, the largest deviation that its innovation has had.
    largest: Vec<f64>,
    /// From the first row on that may have an exact observation.
    round_off: Option<RoundOff>,
}

/// The lower triangular L with L Lᵀ = C Cᵀ.
fn triangularised<T: Real>(columns: &DMatrix<T>) -> DMatrix<T> {
    let n = Dyn(columns.nrows());
    let (mut l, mut block) =
        (Matrix::zeros(n, n), Matrix::from_fn(n, Dyn(columns.ncols()), |i, j| columns[(i, j)]));
    absorb(PORTABLE, &mut l, &mut block, n.0, &mut Reflections::new(n));
    DMatrix::from_fn(n.0, n.0, |i, j| l[(i, j)])
}

/// Turns column j of a symmetric matrix into that of its Cholesky factor, and the columns after it
/// into the Schur complement. A pivot of at most `floor` leaves a column of zeros.
fn eliminate<T: Real>(a: &mut DMatrix<T>, j: usize, floor: f64) {
    let (n, pivot) = (a.nrows(), a[(j, j)]);
    for i in 0..n {
        a[(i, j)] =
            if i >= j && pivot.to_f64() > floor { a[(i, j)] / pivot.sqrt() } else { T::ZERO };
    }
    for (i, k) in (j + 1..n).flat_map(|i| (j + 1..=i).map(move |k| (i, k))) {
        a[(i, k)] = a[(i, k)] - a[(i, j)] * a[(k, j)];
        a[(k, i)] = a[(i, k)];
    }
}

fn row_norm<T: Real>(matrix: &DMatrix<T>, i: usize) -> f64 {
    matrix.row(i).iter().map(|entry| entry.to_f64().powi(2)).sum::<f64>().sqrt()
}

/// Whether the last of the observations `used` may have no noise that the others do not share.
fn is_exact<T: Real>(functions: &Functions<T>, used: &[usize]) -> bool {
    functions.sensor.added.as_ref().is_none_or(|noise| {
        let (j, noise) = (used.len() - 1, noise.select_rows(used));
        let own = triangularised(&noise)[(j, j)].to_f64().abs();
        own <= 4.0 * T::epsilon() * row_norm(&noise, j)
    })
}

impl<T: Real> Unscented<T> {
    pub fn new(
        mean: DVector<T>,
        factor: &DMatrix<T>,
        observations: usize,
        is_factored: bool,
    ) -> Self {
        let (expected, joint) =
            (DVector::zeros(observations), DMatrix::zeros(observations + mean.len(), 0));
        let mut filter = Self {
            is_factored,
            mean,
            kept: DMatrix::zeros(0, 0),
            scales: Vec::new(),
            expected,
            joint,
            largest: vec![0.0; observations],
            round_off: None,
        };
        filter.keep(factor);
        filter
    }

    /// P ← C Cᵀ.
    fn keep(&mut self, columns: &DMatrix<T>) {
        self.kept =
            if self.is_factored { triangularised(columns) } else { columns * columns.transpose() };
        self.scales = self.kept.diagonal().iter().map(|variance| variance.to_f64()).collect();
    }

    fn cholesky(&self) -> Result<DMatrix<T>, Cause> {
        let mut l = self.kept.clone();
        for j in (0..l.nrows()).filter(|_| !self.is_factored) {
            let round_off = 2.0 * l.nrows() as f64 * T::epsilon() * self.scales[j];
            if l[(j, j)].to_f64() < -8.0 * round_off {
                return Err(Cause::IndefiniteCovariance);
            }
            eliminate(&mut l, j, round_off);
        }
        Ok(l)
    }

    /// The mean of the function, and the weighted deviations of (its result, x), with its noise.
    fn transform(
        &self,
        functions: &mut Functions<T>,
        part: Part,
    ) -> Result<(DVector<T>, DMatrix<T>), Halt> {
        let (l, noise, n) = (self.cholesky()?, functions.noise(part).clone(), self.mean.len());
        let count = n + if noise.added.is_some() { 0 } else { noise.factor.ncols() };
        let reach = T::from_f64(count as f64).sqrt();
        let centre = functions.at(part, self.mean.as_slice(), &[])?;
        let (m, added) = (centre.len(), noise.added.as_ref().map_or(0, DMatrix::ncols));
        let mut joint = DMatrix::zeros(m + n, 2 * count + 1 + added);
        for j in 0..count {
            let (step, noise) = match j.checked_sub(n) {
                None => (l.column(j) * reach, DVector::zeros(0)),
                Some(j) => (DVector::zeros(n), noise.factor.column(j) * reach),
            };
            let share = unaliased_share(&step, functions.angles(Part::Motion).places());
            // Angles are averaged as their differences from the centre's.
            let mut change = |sign: T| -> Result<_, Halt> {
                let _stage = InStage::<T>::enter(Stage::Mean);
                let (step, noise) = (&step * (sign * share.unwrap_or(T::ONE)), &noise * sign);
                let x = &self.mean + &step;
                let mut change = functions.at(part, x.as_slice(), noise.as_slice())? - &centre;
                let ray = Ray { x: &self.mean, step: &step, noise: &noise };
                unwind((functions, part), &ray, &centre, &mut change);
                Ok(change)
            };
            let (ahead, behind) = (change(T::ONE)?, change(-T::ONE)?);
            for i in 0..m {
                // The chord between points that were drawn in is extended to where they belong.
                let rest = share.map_or(T::ZERO, |share| {
                    (ahead[i] - behind[i]) * (T::ONE / share - T::ONE) * T::from_f64(0.5)
                });
                (joint[(i, 2 * j)], joint[(i, 2 * j + 1)]) = (ahead[i] + rest, behind[i] - rest);
            }
            for i in 0..n {
                (joint[(m + i, 2 * j)], joint[(m + i, 2 * j + 1)]) = (step[i], -step[i]);
            }
        }
        let points = T::from_f64(2.0 * count as f64);
        let shift = DVector::from_fn(m, |i, _| {
            (0..2 * count).fold(T::ZERO, |sum, point| sum + joint[(i, point)]) / points
        });
        for point in 0..=2 * count {
            let weight = if point < 2 * count { T::ONE / points } else { T::from_f64(2.0) }.sqrt();
            (0..m).for_each(|i| joint[(i, point)] -= shift[i]);
            joint.column_mut(point).iter_mut().for_each(|entry| *entry *= weight);
        }
        noise
            .added
            .inspect(|columns| joint.view_mut((0, 2 * count + 1), (m, added)).copy_from(columns));
        let _stage = InStage::<T>::enter(Stage::Mean);
        let mut mean = centre + shift;
        functions.angles(part).wrap(mean.as_mut_slice());
        Ok((mean, joint))
    }

    /// The Cholesky factor of the covariance of (the `used` observations, x). The covariance
    /// version stops after the observations, which leaves P − K S Kᵀ below them.
    fn factor_joint(&self, used: &[usize]) -> DMatrix<T> {
        let rows: Vec<_> =
            used.iter().copied().chain(self.expected.len()..self.joint.nrows()).collect();
        let columns = self.joint.select_rows(&rows);
        if self.is_factored {
            return triangularised(&columns);
        }
        let mut joint = &columns * columns.transpose();
        (0..used.len()).for_each(|j| eliminate(&mut joint, j, 0.0));
        joint
    }
}

impl<T: Real> Sampler<T> for Unscented<T> {
    fn predict(&mut self, functions: &mut Functions<T>, moves: bool) -> Result<(), Halt> {
        if self.round_off.is_none() && functions.may_be_exact() {
            let (x, steps) = (self.mean.map(Real::to_f64), functions.row.k);
            self.round_off = Some(RoundOff::new(input_epsilon::<T>(), &x, steps));
        }
        if moves {
            let (mean, joint) = self.transform(functions, Part::Motion)?;
            self.keep(&joint.rows(0, mean.len()).into_owned());
            if let Some(round_off) = &mut self.round_off {
                let (n, f) = (mean.len(), functions.slopes(Part::Motion, self.mean.as_slice()));
                let f = f.unwrap_or_else(|_| DMatrix::identity(n, n));
                round_off.predict(&f, &self.mean.map(Real::to_f64), &mean.map(Real::to_f64));
            }
            self.mean = mean;
        }
        (self.expected, self.joint) = self.transform(functions, Part::Sensor)?;
        Ok(())
    }

    fn update(&mut self, functions: &mut Functions<T>) -> Result<Likelihood, Halt> {
        let (n, x) = (self.mean.len(), self.mean.map(Real::to_f64));
        // Without a derivative, only the size of an observation tells of its round-off.
        let h = self.round_off.is_some().then(|| {
            let h = functions.slopes(Part::Sensor, self.mean.as_slice());
            h.unwrap_or_else(|_| DMatrix::zeros(self.expected.len(), n))
        });
        let (y, angles) = (&functions.y, functions.angles(Part::Sensor).places());
        let resolution = if self.is_factored { T::epsilon() } else { Number::sqrt(T::epsilon()) };
        let mut used: Vec<_> = (0..y.len()).filter(|&i| !y[i].is_nan()).collect();
        if used.is_empty() {
            return Ok(Likelihood::default());
        }
        let mut joint = self.factor_joint(&used);
        // z = L⁻¹ e, where S = L Lᵀ.
        let (mut z, mut innovations) = (Vec::new(), Vec::new());
        let (mut informative, mut redundant) = (Vec::<Innovation>::new(), Vec::new());
        while let Some(&i) = used.get(z.len()) {
            let stage = InStage::<T>::enter(Stage::Mean);
            let (j, e) = (z.len(), y[i] - self.expected[i]);
            let e = if angles.contains(&i) { wrapped(e) } else { e };
            let (e, deviation) = ((0..j).fold(e, |e, k| e - joint[(j, k)] * z[k]), joint[(j, j)]);
            drop(stage);
            self.largest[i] = self.largest[i].max(row_norm(&self.joint, i));
            if let Some(h) = &h {
                let mut slopes = h.row(i).transpose();
                let mut terms = slopes.abs().dot(&x.abs()) + self.expected[i].to_f64().abs();
                // Sigma points differ by no less than the round-off in these terms.
                let (mut points, mut size) = (terms, y[i].to_f64().abs());
                for (k, earlier) in informative.iter().enumerate() {
                    let share = joint[(j, k)].to_f64() / joint[(k, k)].to_f64();
                    slopes -= &earlier.slopes * share;
                    points += share.abs() * earlier.points;
                    size += share.abs() * earlier.terms;
                }
                terms += size;
                let innovation = Innovation { value: e.to_f64(), slopes, terms, points };
                let floor = 4.0 * resolution * self.largest[i];
                let blur = 2.0 * input_epsilon::<T>() * points;
                // An exact observation of what is known exactly says nothing, if it agrees.
                if deviation.to_f64() <= floor + blur && is_exact(functions, &used[..=j]) {
                    redundant.push((innovation, 100.0 * floor + 8.0 * deviation.to_f64()));
                    used.remove(j);
                    joint = self.factor_joint(&used);
                    continue;
                }
                informative.push(innovation);
            }
            if deviation == T::ZERO {
                return Err(Cause::SingularInnovation.into());
            }
            z.push(e / deviation);
            innovations.push((e, deviation * deviation));
        }
        let (m, _stage) = (used.len(), InStage::<T>::enter(Stage::Mean));
        if m > 0 {
            self.mean += joint.view((m, 0), (n, m)) * DVector::from_vec(z);
            self.kept = joint.view((m, m), (n, n)).into_owned();
        }
        if let Some(round_off) = &mut self.round_off {
            let gain =
                |k| DVector::from_fn(n, |i, _| joint[(m + i, k)].to_f64() / joint[(k, k)].to_f64());
            let informative: Vec<_> = informative.into_iter().zip((0..m).map(gain)).collect();
            self.mean += round_off.update(&x, &informative, &redundant)?.map(T::from_f64);
        }
        functions.model.state_angles().wrap(self.mean.as_mut_slice());
        let likelihood = || Likelihood::new(Score::of_independent(innovations), m);
        Ok(if m > 0 { likelihood() } else { Likelihood::default() })
    }

    fn move_to(&mut self, mean: &[T]) {
        self.mean.copy_from_slice(mean);
    }

    fn state(&self) -> Spread<T> {
        Spread { mean: self.mean.clone(), matrix: self.kept.clone(), is_factor: self.is_factored }
    }

    fn observations(&self, functions: &Functions<T>) -> Spread<T> {
        let added = functions.sensor.added.as_ref().map_or(0, DMatrix::ncols);
        let shape = (self.expected.len(), self.joint.ncols().saturating_sub(added));
        Spread {
            mean: self.expected.clone(),
            matrix: self.joint.view((0, 0), shape).into_owned(),
            is_factor: true,
        }
    }

    fn ensemble(&self) -> Option<Ensemble<Wide>> {
        None
    }

    fn resume(&mut self, checkpoint: &Checkpoint) -> Result<(), Error> {
        self.keep(&checkpoint.factor()?);
        self.mean.iter_mut().zip(&checkpoint.mean).for_each(|(x, &wide)| *x = T::from_wide(wide));
        self.round_off = None;
        Ok(())
    }
}
