//! The unscented smoother. The link of each half of a step comes from its own sigma points, with
//! ξ set below them as further rows.

use super::Sampled;
use super::half_step::HalfStep;
use super::joint::{eliminate, square};
use super::transform::Transform;
use super::unscented::Unscented;
use crate::error::Result;
use crate::estimate::ability::Kalman;
use crate::estimate::links::{Algebra, Link, Linking, Replay, Shown, Square};
use crate::scalar::Real;

impl<T: Real> Unscented<T> {
    /// Factors (m observations, the new x, the old ξ), which are the first rows of `transform`
    /// and its whitened ones. The last rows of the factor are then [gain of z, A, C].
    fn link_of(&self, (transform, m): (&Transform<T>, usize), half: &mut HalfStep<T>) {
        let n = self.mean.len();
        let entry = |i: usize, j| match i.checked_sub(m + n) {
            Some(state) => transform.whitened(state, j),
            None if i < m && self.innovations[i].is_none() => T::ZERO,
            None => transform.joint[(i, j)],
        };
        half.joint.set((transform.joint.ncols(), entry), self.is_factored);
        if !self.is_factored {
            for j in 0..m + n {
                let floor = j.checked_sub(m).map_or(0.0, |state| self.floor(state));
                eliminate(&mut half.joint.result, j, floor);
            }
            half.project(m + n);
        }
        let HalfStep { link, joint, .. } = half;
        let below = |i: usize, j: usize| joint.result[(m + n + i, j)];
        link.rest
            .mean
            .fill_with(|i, _| self.whitened(m).fold(T::ZERO, |sum, (k, z)| sum + below(i, k) * z));
        link.gain.fill_with(|i, j| below(i, m + j));
        link.rest.factor.set_columns(n);
        link.rest.factor.fill_with(|i, j| below(i, m + n + j));
    }
}

impl<T: Real> Linking<T> for Sampled<T, Unscented<T>> {
    fn another(&self) -> Box<dyn Linking<T>> {
        Box::new(self.clone())
    }

    fn is_plain(&self) -> bool {
        true
    }

    fn link(&mut self, (_, algebra): (&mut Replay<T>, &mut Algebra<T>), link: &mut Link<T>) {
        let (filter, m, n) =
            (&self.sampler, self.sampler.innovations.len(), self.sampler.mean.len());
        let new = || Box::new([0, m].map(|m| HalfStep::new(m, n)));
        let [motion, sensor] = &mut **self.halves.get_or_insert_with(new);
        match filter.has_moved {
            true => filter.link_of((&filter.motion, 0), motion),
            false => motion.link.reset(),
        }
        match filter.innovations.iter().any(Option::is_some) {
            true => filter.link_of((&filter.sensor, m), sensor),
            false => sensor.link.reset(),
        }
        algebra.join(&motion.link, &sensor.link, link);
    }

    fn factor(&mut self) -> Result<&Square<T>> {
        self.attempt(|filter, _| Ok(filter.factorise()?))?;
        Ok(if self.sampler.is_factored { &self.sampler.kept.result } else { &self.sampler.root })
    }

    fn show(&mut self, Shown { change, point }: &mut Shown<T>) -> Result<()> {
        self.attempt(|filter, functions| {
            point.clone_from(&filter.mean);
            // A constraint, such as a clamp, is an `[after_update]` that leaves its own result alone.
            let is_constrained =
                functions.model.has_after_update() && functions.adjusted(point)? == &**point;
            filter
                .mean
                .iter_mut()
                .zip(change.mean.as_slice())
                .for_each(|(x, &change)| *x += change);
            if is_constrained {
                let adjusted = functions.adjusted(&filter.mean)?;
                filter.mean.copy_from_slice(adjusted);
            }
            if !filter.is_factored {
                square(&change.factor, &mut filter.root);
                std::mem::swap(&mut change.factor, &mut filter.root);
            }
            std::mem::swap(&mut filter.kept.result, &mut change.factor);
            Ok(())
        })
    }

    fn hide(&mut self, Shown { change, point }: &mut Shown<T>) {
        self.sampler.mean.copy_from_slice(point);
        std::mem::swap(&mut self.sampler.kept.result, &mut change.factor);
    }

    fn kalman(&self) -> Option<&dyn Kalman> {
        None
    }
}
