//! Where the estimates go.

use crate::error::Result;
use crate::estimate::{DynForm, Estimator, Likelihood};
use crate::job::cautions::require_finite;

/// Each array is by series, then by step. One that is not wanted is empty.
#[derive(Default)]
pub struct Record<'a> {
    pub means: &'a mut [f64],
    /// P by rows, or else its diagonal. Series that share it have one between them.
    pub covariances: &'a mut [f64],
    pub variances: &'a mut [f64],
    pub nis: &'a mut [f64],
    pub log_likelihoods: &'a mut [f64],
    /// A filter adds Q and R if it adapts. It and a smoother then add whether the gate rejected the
    /// row. A forecast adds the observations and their covariance.
    pub extra: &'a mut [f64],
}

impl Record<'_> {
    /// A record for each of `count` series. If they share the covariances, the first gets them.
    pub(super) fn split(&mut self, count: usize, shares: bool) -> Vec<Record<'_>> {
        fn parts<'a>(all: &'a mut [f64], count: usize) -> impl FnMut() -> &'a mut [f64] {
            let length = (all.len() / count).max(1);
            let mut parts = all.chunks_mut(length);
            move || parts.next().unwrap_or_default()
        }
        let spreads = if shares { 1 } else { count };
        let (mut means, mut extra) = (parts(self.means, count), parts(self.extra, count));
        let (mut covariances, mut variances) =
            (parts(self.covariances, spreads), parts(self.variances, spreads));
        let (mut nis, mut log_likelihoods) =
            (parts(self.nis, count), parts(self.log_likelihoods, count));
        let record = |_| Record {
            means: means(),
            covariances: covariances(),
            variances: variances(),
            nis: nis(),
            log_likelihoods: log_likelihoods(),
            extra: extra(),
        };
        (0..count).map(record).collect()
    }

    /// Writes the estimate of `step` at `place`, and leaves its variances in `variances`.
    #[inline]
    pub(super) fn write(
        &mut self,
        (place, estimator): (usize, &mut Estimator),
        (form, step): (DynForm, usize),
        variances: &mut [f64],
    ) -> Result<()> {
        let (mean, n) = (estimator.mean().as_slice(), variances.len());
        let target = &mut self.means[place * mean.len()..][..mean.len()];
        target.copy_from_slice(mean);
        if self.covariances.is_empty() {
            variances.copy_from_slice(estimator.variances().as_slice());
        } else {
            let p = &mut self.covariances[place * n * n..][..n * n];
            estimator.write_covariance(p);
            variances.iter_mut().enumerate().for_each(|(i, variance)| *variance = p[i * (n + 1)]);
        }
        if !self.variances.is_empty() {
            self.variances[place * n..][..n].copy_from_slice(variances);
        }
        require_finite(estimator, (target, variances), (form, step))
    }

    /// Keeps the diagonals of the n × n `covariances` of the steps from `place` on, if it wants them.
    #[inline]
    pub(super) fn take_variances(&mut self, (place, n): (usize, usize), covariances: &[f64]) {
        let diagonals = covariances.chunks(n * n).flat_map(|p| p.iter().step_by(n + 1));
        let targets = self.variances.iter_mut().skip(place * n);
        targets.zip(diagonals).for_each(|(to, &variance)| *to = variance);
    }

    /// A row with nothing to judge has no NIS.
    #[inline]
    pub(super) fn write_likelihood(&mut self, place: usize, likelihood: Likelihood) {
        self.nis[place] = if likelihood.degrees_of_freedom > 0 { likelihood.nis } else { f64::NAN };
        self.log_likelihoods[place] = likelihood.log_likelihood + 0.0;
    }
}
