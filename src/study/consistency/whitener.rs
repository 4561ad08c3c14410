//! Turns correlated errors into independent ones of unit variance.

use crate::scalar::{DoubleDouble as Wide, Number, Real};

/// Round-off in the errors themselves may be at most this share of a whitened deviation.
const ROUND_OFF_SHARE: f64 = 1e-3;

/// The inverse W of the Cholesky factor of a covariance, on some of its components.
///
/// Any subset of a Gaussian is Gaussian, so leaving components out only lowers the degrees of
/// freedom.
#[derive(Clone, Default)]
pub struct Whitener {
    members: Vec<usize>,
    /// The rows of W, each one longer than the last.
    rows: Vec<f64>,
}

impl Whitener {
    /// Takes each component whose variance, given those before it, stands clear of the round-off
    /// in `f64` numbers of the given `sizes`. A size of NaN leaves that component out.
    pub fn resolving(sizes: &[f64], covariance: impl Fn(usize, usize) -> Wide) -> Self {
        let candidates = (0..sizes.len()).filter(|&i| sizes[i].is_finite());
        Self::grow(candidates, covariance, |members, row| {
            let terms = members.iter().zip(row).map(|(&i, w)| w.to_f64().abs() * sizes[i]);
            terms.sum::<f64>() * f64::EPSILON < ROUND_OFF_SHARE
        })
    }

    /// Takes all of `members`, unless the covariance is not positive definite on them.
    pub fn on(members: &[usize], covariance: impl Fn(usize, usize) -> Wide) -> Option<Self> {
        let whitener = Self::grow(members.iter().copied(), covariance, |_, _| true);
        (whitener.members.len() == members.len()).then_some(whitener)
    }

    fn grow(
        candidates: impl Iterator<Item = usize>,
        covariance: impl Fn(usize, usize) -> Wide,
        accepts: impl Fn(&[usize], &[Wide]) -> bool,
    ) -> Self {
        let (mut members, mut rows) = (Vec::new(), Vec::<Wide>::new());
        let symmetric = |i, j| (covariance(i, j) + covariance(j, i)) * Wide::from(0.5);
        let (mut column, mut row) = (Vec::new(), Vec::new());
        for candidate in candidates {
            // With l = W c, the variance left is P − lᵀl, and the new row is (−lᵀW, 1) over its root.
            column.clear();
            column.extend(members.iter().map(|&member| symmetric(member, candidate)));
            row.clear();
            row.resize(members.len(), Wide::ZERO);
            let mut variance = covariance(candidate, candidate);
            for earlier in triangle(&rows) {
                let l = earlier.iter().zip(&column).fold(Wide::ZERO, |sum, (&w, &c)| sum + w * c);
                variance -= l * l;
                row.iter_mut().zip(earlier).for_each(|(entry, &w)| *entry -= l * w);
            }
            row.push(Wide::ONE);
            let scale = Wide::ONE / variance.sqrt();
            row.iter_mut().for_each(|entry| *entry *= scale);
            members.push(candidate);
            if variance > Wide::ZERO && scale.is_finite() && accepts(&members, &row) {
                rows.extend_from_slice(&row);
            } else {
                members.pop();
            }
        }
        Self { members, rows: rows.into_iter().map(Real::to_f64).collect() }
    }

    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// Each member, with its whitened error.
    #[inline]
    pub fn apply<'a>(&'a self, errors: &'a [f64]) -> impl Iterator<Item = (usize, f64)> + 'a {
        self.members.iter().zip(triangle(&self.rows)).map(|(&member, row)| {
            (member, row.iter().zip(&self.members).map(|(w, &i)| w * errors[i]).sum())
        })
    }
}

/// The rows of a packed lower triangle.
#[inline]
fn triangle<X>(mut entries: &[X]) -> impl Iterator<Item = &[X]> {
    (1..).map_while(move |length| entries.split_off(..length))
}
