//! The unscented transform of a Gaussian by f or h.
//!
//! The points are x and x ± √N Lⱼ, where N counts the states and any noise that the function
//! takes. This is the scaled transform with α = 1, β = 2 and κ = 0: the outer points weigh 1/(2N),
//! and the centre weighs 0 in the mean and 2 in the covariance. No weight is negative, so the
//! square-root version needs no downdate.

use nalgebra::{DMatrix, Dyn};

use super::functions::{Functions, Part};
use super::winding::{Ray, Winding, unaliased_share};
use crate::error::Result;
use crate::estimate::links::Square;
use crate::linalg::Matrix;
use crate::scalar::{InStage, Real, Stage};

#[derive(Clone)]
pub struct Transform<T: Real> {
    pub mean: Vec<T>,
    /// The deviations of (the result, x) at each point, weighted, and then the noise that is added.
    pub joint: Matrix<T, Dyn, Dyn>,
    /// N.
    pub count: usize,
    centre: Vec<T>,
    /// The changes at both ends of a ray.
    ends: [Vec<T>; 2],
    step: Vec<T>,
    noise: Vec<T>,
    x: Vec<T>,
    winding: Winding<T>,
}

impl<T: Real> Transform<T> {
    /// From n states to m results.
    pub fn new(m: usize, n: usize) -> Self {
        let results = vec![T::ZERO; m];
        Self {
            joint: Matrix::zeros(Dyn(m + n), Dyn(0)),
            count: 0,
            centre: results.clone(),
            ends: [results.clone(), results.clone()],
            mean: results,
            step: vec![T::ZERO; n],
            noise: Vec::new(),
            x: vec![T::ZERO; n],
            winding: Winding::default(),
        }
    }

    /// The columns of `joint` that come from points.
    pub fn points(&self) -> usize {
        (2 * self.count + 1).min(self.joint.ncols())
    }

    /// What `joint` would have for entry i of ξ, where x = x̂ + L ξ.
    pub fn whitened(&self, i: usize, column: usize) -> T {
        let size = || T::from_f64(0.5).sqrt();
        match column.checked_sub(2 * i) {
            Some(0) => size(),
            Some(1) => -size(),
            _ => T::ZERO,
        }
    }

    pub fn run(
        &mut self,
        (functions, part): (&mut Functions<T>, Part),
        mean: &[T],
        l: &Square<T>,
    ) -> Result<()> {
        let (m, n, source) = (self.mean.len(), mean.len(), functions.noise(part));
        let added = source.added.as_ref().map_or(0, DMatrix::ncols);
        let (noises, count) = (
            source.factor.nrows(),
            n + if source.added.is_some() { 0 } else { source.factor.ncols() },
        );
        if self.joint.ncols() != 2 * count + 1 + added {
            self.joint = Matrix::zeros(Dyn(m + n), Dyn(2 * count + 1 + added));
        }
        self.count = count;
        self.joint.clear();
        let reach = T::from_f64(count as f64).sqrt();
        functions.evaluate(part, (mean, &[]), &mut self.centre)?;
        for j in 0..count {
            for i in 0..n {
                let step = if j < n { l[(i, j)] * reach } else { T::ZERO };
                (self.joint[(m + i, 2 * j)], self.joint[(m + i, 2 * j + 1)]) = (step, -step);
            }
            let share = unaliased_share(
                &self.joint.column(2 * j)[m..],
                functions.angles(Part::Motion).places(),
            );
            for (side, sign) in [T::ONE, -T::ONE].into_iter().enumerate() {
                let factor = &functions.noise(part).factor;
                self.noise.clear();
                self.noise.extend(
                    (0..noises).filter(|_| j >= n).map(|i| factor[(i, j - n)] * reach * sign),
                );
                self.follow_ray((functions, part), mean, (2 * j + side, share))?;
            }
            let [ahead, behind] = &self.ends;
            for i in 0..m {
                // The chord between points that were drawn in is extended to where they belong.
                let rest = share.map_or(T::ZERO, |share| {
                    (ahead[i] - behind[i]) * (T::ONE / share - T::ONE) * T::from_f64(0.5)
                });
                (self.joint[(i, 2 * j)], self.joint[(i, 2 * j + 1)]) =
                    (ahead[i] + rest, behind[i] - rest);
            }
        }
        self.weigh();
        if let Some(columns) = &functions.noise(part).added {
            for (j, column) in columns.column_iter().enumerate() {
                self.joint.column_mut(2 * count + 1 + j)[..m].copy_from_slice(column.as_slice());
            }
        }
        let _stage = InStage::<T>::enter(Stage::Mean);
        self.mean
            .iter_mut()
            .zip(&self.centre)
            .for_each(|(shift, &centre)| *shift = centre + *shift);
        functions.angles(part).wrap(&mut self.mean);
        Ok(())
    }

    /// Finds how the function changes from the centre to a point, or to a `share` of the way there.
    /// Angles are averaged as these differences.
    fn follow_ray(
        &mut self,
        (functions, part): (&mut Functions<T>, Part),
        mean: &[T],
        (point, share): (usize, Option<T>),
    ) -> Result<()> {
        let _stage = InStage::<T>::enter(Stage::Mean);
        let (whole, change) =
            (&self.joint.column(point)[self.mean.len()..], &mut self.ends[point % 2]);
        for i in 0..mean.len() {
            self.step[i] = share.map_or(whole[i], |share| whole[i] * share);
            self.x[i] = mean[i] + self.step[i];
        }
        functions.evaluate(part, (&self.x, &self.noise), change)?;
        change.iter_mut().zip(&self.centre).for_each(|(end, &centre)| *end -= centre);
        let ray = Ray { x: mean, step: &self.step, noise: &self.noise };
        self.winding.unwind((functions, part), &ray, &self.centre, change);
        Ok(())
    }

    /// Sets `mean` to the mean of the changes, and makes them weighted deviations from that.
    fn weigh(&mut self) {
        let (outer, joint) = (2 * self.count, &mut self.joint);
        let (points, rows) = (T::from_f64(outer as f64), joint.nrows());
        for (i, shift) in self.mean.iter_mut().enumerate() {
            *shift = (0..outer).fold(T::ZERO, |sum, point| sum + joint[(i, point)]) / points;
        }
        let weights = [T::ONE / points, T::from_f64(2.0)].map(T::sqrt);
        for point in 0..=outer {
            let (column, weight) =
                (&mut joint.column_mut(point)[..rows], weights[usize::from(point == outer)]);
            column.iter_mut().zip(&self.mean).for_each(|(entry, &shift)| *entry -= shift);
            column.iter_mut().for_each(|entry| *entry *= weight);
        }
    }
}
