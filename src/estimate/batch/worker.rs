//! One thread's share of a batch: groups of filters pass in turn through a form made of lanes.

use std::ops::Range;

use super::sensors::Sensors;
use crate::error::{Cause, Error, Fault, Result};
use crate::estimate::{Filter, Likelihood};
use crate::form::{Batched, Branchless, Kernel, Parts, Score, System, check_pivots};
use crate::linalg::{Extent, List, Matrix};
use crate::scalar::simd::{Scalar, Target};
use crate::scalar::{Lane, LaneTask, Number, Real};

/// Observations are put in lanes this many steps ahead, so that no step waits for its stores.
const STAGED_STEPS: usize = 32;

pub struct Job<'a, F: Batched> {
    pub pattern: &'a Filter<F>,
    /// Counted from 0, at the start of the batch.
    pub steps: Range<usize>,
    pub estimates: &'a mut [F::Real],
    pub breakdowns: &'a mut [Option<Error>],
    pub observations: &'a [F::Real],
    pub means: Option<&'a mut [F::Real]>,
    pub covariances: Option<&'a mut [F::Real]>,
    pub likelihoods: Option<&'a mut [Likelihood]>,
}

impl<F: Batched> LaneTask<F::Real> for Job<'_, F> {
    type Output = Result<()>;

    fn run<V: Lane<F::Real>, X: Target>(mut self, target: X) -> Result<()> {
        let mut worker = Worker::<F, V>::new(self.pattern);
        if self.covariances.is_some() {
            worker.covariance.resize(self.pattern.0.settings.sizes().0.pow(2), V::ZERO);
        }
        for first in (0..self.breakdowns.len()).step_by(V::COUNT) {
            let filters = first..self.breakdowns.len().min(first + V::COUNT);
            target.enter(
                #[inline(always)]
                || worker.run_group(target, &mut self, filters),
            )?;
        }
        Ok(())
    }
}

struct Worker<F: Batched, V: Number> {
    form: F::On<V>,
    system: System<V, F::States, F::Observations>,
    offset: List<V, F::Observations>,
    y: List<V, F::Observations>,
    staged: Vec<V>,
    /// P by rows, if it is recorded.
    covariance: Vec<V>,
    sensors: Sensors<F>,
}

fn spread<T: Number, V: Lane<T>, R: Extent, C: Extent>(
    to: &mut Matrix<V, R, C>,
    from: &Matrix<T, R, C>,
) {
    to.fill_with(|i, j| V::filled(from[(i, j)]));
}

fn spread_list<T: Number, V: Lane<T>>(to: &mut [V], from: &[T]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to = V::filled(from));
}

/// Out of line, where it cannot become AVX-512 scatters: they are slower than single stores.
#[inline(never)]
fn fill_lane<T: Number, V: Lane<T>>(to: &mut [V], lane: usize, from: &[T]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| to.values_mut()[lane] = from);
}

impl<F: Batched, V: Lane<F::Real>> Worker<F, V> {
    fn new(pattern: &Filter<F>) -> Box<Self> {
        let (model, mut prepared) = (&pattern.0.settings.system, pattern.0.form.clone());
        let (n, m) = model.sizes();
        let mut worker = Box::new(Self {
            form: Branchless::blank((n, m)),
            system: System::zeros(n, m),
            offset: List::filled(m, V::ZERO),
            y: List::filled(m, V::ZERO),
            staged: vec![V::ZERO; STAGED_STEPS * m.count()],
            covariance: Vec::new(),
            sensors: Sensors::new(pattern, V::COUNT),
        });
        let Self { form, system, offset, sensors, .. } = &mut *worker;
        spread(&mut system.f, &model.f);
        spread(&mut system.drift, &model.drift);
        spread(&mut system.q, &model.q);
        spread_list(offset, &pattern.0.settings.offset);
        if let (Some(to), Some(from)) = (form.parts().q, prepared.parts().q) {
            spread(to.0, from.0);
            spread_list(to.1, from.1);
        }
        sensors.start(system, form.parts().sensor);
        worker
    }

    #[inline(always)]
    fn run_group<X: Target>(
        &mut self,
        target: X,
        job: &mut Job<'_, F>,
        filters: Range<usize>,
    ) -> Result<()> {
        let (m, steps) = (self.y.len(), job.steps.len());
        let length = job.estimates.len() / job.breakdowns.len().next_multiple_of(V::COUNT);
        let stored = filters.start * length..(filters.start + V::COUNT) * length;
        let mut lines = job.estimates[stored.clone()].chunks_exact(V::COUNT);
        self.form.parts().each_of_estimate(
            #[inline(always)]
            |x| lines.next().into_iter().for_each(|line| x.values_mut().copy_from_slice(line)),
        );
        // 1 in the lanes that are sound, and 0 in those that are broken or spare.
        let mut sound = V::ZERO;
        for (lane, breakdown) in sound.values_mut().iter_mut().zip(&job.breakdowns[filters.clone()])
        {
            *lane = if breakdown.is_none() { F::Real::ONE } else { F::Real::ZERO };
        }

        for step in 0..steps {
            if step % STAGED_STEPS == 0 {
                let count = m * STAGED_STEPS.min(steps - step);
                for lane in 0..V::COUNT {
                    let filter = (filters.start + lane).min(filters.end - 1);
                    let source = &job.observations[(filter * steps + step) * m..][..count];
                    fill_lane(&mut self.staged, lane, source);
                }
            }
            let staged = &self.staged[step % STAGED_STEPS * m..][..m];
            let mut gaps = V::ZERO;
            for i in 0..m {
                self.y[i] = staged[i] - self.offset[i];
                gaps = staged[i].fused_mul_add(V::ZERO, gaps);
            }
            if self.sensors.any_masked() || gaps != V::ZERO {
                self.sensors.mask(&mut self.y, &mut self.system, self.form.parts().sensor)?;
            }
            self.form.propagate(Scalar(target), &self.system);
            self.form.correct(Scalar(target), &self.system, &self.y);

            let still_sound = self.soundness(sound);
            if still_sound != sound {
                self.note_breakdowns(&mut job.breakdowns[filters.clone()], job.steps.start + step);
                sound = still_sound;
            }
            if job.covariances.is_some() {
                self.expand();
            }
            if job.means.is_some() | job.covariances.is_some() | job.likelihoods.is_some() {
                self.record(job, filters.clone(), step);
            }
        }

        let mut lines = job.estimates[stored].chunks_exact_mut(V::COUNT);
        self.form.parts().each_of_estimate(
            #[inline(always)]
            |x| lines.next().into_iter().for_each(|line| line.copy_from_slice(x.values())),
        );
        Ok(())
    }

    /// P, or C diag(w) Cᵀ from its factor.
    #[inline(always)]
    fn expand(&mut self) {
        let Parts { p: (c, weights), q: is_factored, .. } = self.form.parts();
        let n = c.nrows();
        for i in 0..n {
            if is_factored.is_none() {
                (0..n).for_each(|j| self.covariance[i * n + j] = c[(i, j)]);
                continue;
            }
            for j in 0..=i {
                let mut sum = V::ZERO;
                for k in 0..n {
                    let right = if weights.is_empty() { c[(j, k)] } else { c[(j, k)] * weights[k] };
                    sum = sum + c[(i, k)] * right;
                }
                (self.covariance[i * n + j], self.covariance[j * n + i]) = (sum, sum);
            }
        }
    }

    /// `sound`, less the lanes with a pivot that is not positive or a value that is not finite.
    #[inline(always)]
    fn soundness(&mut self, mut sound: V) -> V {
        // 0 · x is NaN unless x is finite.
        for &x in self.form.parts().mean.as_slice() {
            sound = x.fused_mul_add(V::ZERO, sound);
        }
        for (_, pivot) in self.form.innovations() {
            sound = pivot.if_positive(pivot.fused_mul_add(V::ZERO, sound), V::ZERO);
        }
        sound.if_positive(V::ONE, V::ZERO)
    }

    #[cold]
    fn note_breakdowns(&mut self, breakdowns: &mut [Option<Error>], steps_done: usize) {
        for (lane, breakdown) in breakdowns.iter_mut().enumerate().filter(|(_, b)| b.is_none()) {
            let pivots = self.form.innovations().map(|(_, pivot)| pivot.values()[lane]);
            let fault = check_pivots(pivots, Cause::SingularInnovation).err().or_else(|| {
                let mean = self.form.parts().mean.as_slice().iter();
                let overflowed = mean.map(|x| x.values()[lane]).any(|x| !x.is_finite());
                overflowed.then_some(Fault::Breakdown(Cause::Overflow))
            });
            *breakdown = fault.map(|fault| fault.at(F::NAME, steps_done + 1));
        }
    }

    #[inline(never)]
    fn record(&mut self, job: &mut Job<'_, F>, filters: Range<usize>, step: usize) {
        for (lane, filter) in filters.enumerate() {
            let (place, is_sound) =
                (filter * job.steps.len() + step, job.breakdowns[filter].is_none());
            let mean = self.form.parts().mean.as_slice();
            for (all, from) in [(&mut job.means, mean), (&mut job.covariances, &self.covariance)] {
                let Some(all) = all else { continue };
                for (to, x) in all[place * from.len()..].iter_mut().zip(from) {
                    *to = if is_sound { x.values()[lane] } else { Real::from_f64(f64::NAN) };
                }
            }
            if let Some(likelihoods) = &mut job.likelihoods {
                let terms =
                    self.form.innovations().map(|(e, s)| (e.values()[lane], s.values()[lane]));
                let score = match is_sound {
                    true => Score::of_independent(terms),
                    false => Score { nis: Real::from_f64(f64::NAN), log_determinant: f64::NAN },
                };
                likelihoods[place] = Likelihood::new(score, self.sensors.used(lane));
            }
        }
    }
}
