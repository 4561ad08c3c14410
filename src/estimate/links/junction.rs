//! Where the two-filter smoother takes over from links: a smoothed belief, put as equations.
//!
//! If ξ has the mean μ and the factor S, later rows have added the information S⁻ᵀ (I − SᵀS) S⁻¹.
//! With I − SᵀS = U D Uᵀ and K = L S, that is the equations Uᵀ K⁻¹ δ = D⁻¹ U⁻¹ S⁻¹ μ on δ = x − x̂,
//! with the variances D⁻¹. They are found in double-double.

use nalgebra::{DMatrix, Dyn};

use super::algebra::{Belief, Square};
use crate::estimate::ability::Kalman;
use crate::estimate::backward::{Backward, Equation};
use crate::linalg::{Matrix, eliminate};
use crate::scalar::simd::PORTABLE;
use crate::scalar::{DoubleDouble as Wide, Number, Real};

/// `None` if the smoothed `factor` K is too near to singular.
pub fn information<T: Real>(
    filter: &dyn Kalman,
    belief: &Belief<T>,
    factor: &Square<T>,
) -> Option<Backward> {
    let (n, filter) = (factor.nrows(), filter.snapshot());
    let (deviations, least) = (filter.origin().deviations, T::epsilon().powf(0.25));
    if !(0..n).all(|i| factor[(i, i)].to_f64() > least * deviations[i]) {
        return None;
    }
    let (s, k) = (belief.factor.to_wide(), factor.to_wide());
    // A direction that later rows say nothing of gets round-off for its information, to keep D positive.
    let (u, d) = [1.0, 8.0, 64.0, 512.0].into_iter().find_map(|floor| {
        let one = Wide::ONE + Wide::from(floor * T::epsilon());
        decompose(Matrix::from_fn(Dyn(n), Dyn(n), |i, j| {
            (i.max(j)..n)
                .fold(if i == j { one } else { Wide::ZERO }, |sum, r| sum - s[(r, i)] * s[(r, j)])
        }))
    })?;
    let mut values: Vec<_> = belief.mean.as_slice().iter().map(|x| x.to_wide()).collect();
    for lower in [&s, &u] {
        for i in 0..n {
            values[i] =
                (0..i).fold(values[i], |sum, j| sum - lower[(i, j)] * values[j]) / lower[(i, i)];
        }
    }
    let mut backward = filter.no_information();
    for i in 0..n {
        let mut row = vec![Wide::ZERO; n];
        for j in (0..n).rev() {
            row[j] = (j + 1..n).fold(u[(j, i)], |sum, r| sum - row[r] * k[(r, j)]) / k[(j, j)];
        }
        // Scaled to a variance of 1.
        let root = d[i].sqrt();
        let entries = row.iter().map(|&a| a * root).chain([values[i] / root]);
        let entries: Vec<T> = entries.map(T::from_wide).collect();
        if !entries.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        backward.information::<T>().equations.push(Equation {
            entries,
            variance: T::ONE,
            sources: Vec::new(),
        });
    }
    Some(backward)
}

/// The unit lower triangular U and the positive D with U D Uᵀ = `a`.
fn decompose(mut a: Square<Wide>) -> Option<(DMatrix<Wide>, Vec<Wide>)> {
    let (n, mut u) = (a.nrows(), a.clone());
    eliminate(PORTABLE, &mut a, &mut u, n);
    let pivots: Vec<_> = a.diagonal().collect();
    let unit = |i: usize, j: usize| if i > j { u[(i, j)] } else { Wide::from(f64::from(i == j)) };
    pivots.iter().all(|&pivot| pivot > Wide::ZERO).then(|| (DMatrix::from_fn(n, n, unit), pivots))
}
