//! The invertible polynomial that gives a moving average the same autocorrelations.

use faer::{Mat, c64};

/// For zⁿ + c₁ zⁿ⁻¹ + … + cₙ, the coefficients that it has when each root λ outside the unit circle
/// is moved to 1 / λ̄. `None` if it has no such root.
pub fn with_roots_inside(coefficients: &[f64]) -> Option<Vec<f64>> {
    let order = coefficients.len();
    let entry = |i: usize, j: usize| if j == 0 { -coefficients[i] } else { f64::from(j == i + 1) };
    let roots = Mat::from_fn(order, order, entry).eigenvalues().ok()?;
    roots.iter().find(|root| root.norm_sqr() > 1.0)?;
    let mut product = vec![c64::ZERO; order + 1];
    product[0] = c64::ONE;
    for root in roots {
        let root = root / root.norm_sqr().max(1.0);
        (1..=order).rev().for_each(|k| product[k] = product[k] - root * product[k - 1]);
    }
    Some(product[1..].iter().map(|coefficient| coefficient.re).collect())
}
