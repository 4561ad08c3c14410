//! One step of the filter's covariance recursion, in double-double.

use nalgebra::{DMatrix, DVector};

use super::dense::{Wide, congruence, convert, product, relative_size, symmetric_part};
use super::failure::Failure;
use crate::scalar::{DoubleDouble, Real};

/// The matrices of a Riccati equation. Q and R are exactly symmetric.
pub struct Equation {
    pub f: Wide,
    pub q: Wide,
    pub h: Wide,
    pub r: Wide,
}

/// The optimal update of a predicted covariance P.
pub struct Update {
    /// S = H P Hᵀ + R.
    pub innovation: Wide,
    /// K = P Hᵀ S⁻¹.
    pub gain: Wide,
    /// (I − K H) P.
    pub filtered: Wide,
    /// Hᵀ S⁻¹ H.
    pub information: Wide,
}

impl Equation {
    pub fn update(&self, p: &Wide) -> Result<Update, Failure> {
        let cross = product(p, &self.h.transpose());
        let innovation = symmetric_part(&product(&self.h, &cross)) + &self.r;
        if !innovation.iter().all(|entry| entry.is_finite()) {
            return Err(Failure::Overflow);
        }
        // S⁻¹ = Vᵀ D⁻¹ V
        let (v, d) = diagonalise(&innovation);
        let vh = product(&v, &self.h);
        let round_off = self.pivot_round_off(p, &v, &vh);
        if !d.iter().zip(&round_off).all(|(pivot, &error)| pivot.to_f64() > error) {
            return Err(Failure::SingularInnovation);
        }
        let over_d = |a: Wide| a.map_with_location(|_, j, entry| entry / d[j]);
        let gain = product(&over_d(product(p, &vh.transpose())), &v);
        let information = product(&over_d(vh.transpose()), &vh);
        Ok(Update { filtered: self.filtered(p, &gain), innovation, gain, information })
    }

    /// The size below which each pivot vᵀ S v cannot be told from zero: Q and R were rounded to
    /// `f64`, and P is formed in double-double.
    fn pivot_round_off(&self, p: &Wide, v: &Wide, vh: &Wide) -> DVector<f64> {
        let squared = |a: DVector<f64>| a.map(|entry| entry * entry);
        let stated = squared(magnitudes(v) * deviations(&self.r))
            + squared(magnitudes(vh) * deviations(&self.q));
        let formed = squared(magnitudes(v) * (magnitudes(&self.h) * self.term_sizes(p)));
        stated * f64::EPSILON + formed * (16.0 * DoubleDouble::epsilon())
    }

    /// (I − K H) P (I − K H)ᵀ + K R Kᵀ. An error in K changes it only to second order.
    pub fn filtered(&self, p: &Wide, gain: &Wide) -> Wide {
        let transposed = self.h.transpose();
        let left = p - product(gain, &product(p, &transposed).transpose());
        // Summed in this order, a tiny R is not lost where the first term cancels.
        let both = &left - product(&product(&left, &transposed), &gain.transpose());
        symmetric_part(&both) + congruence(gain, &self.r)
    }

    /// F P⁺ Fᵀ + Q − P.
    pub fn defect(&self, p: &Wide, filtered: &Wide) -> Wide {
        congruence(&self.f, filtered) + &self.q - p
    }

    /// F (I − K H).
    pub fn closed_loop(&self, gain: &Wide) -> Wide {
        &self.f - product(&product(&self.f, gain), &self.h)
    }

    /// F K R Kᵀ Fᵀ + Q, the noise that drives the error of a filter with the gain K.
    pub fn driving_noise(&self, gain: &Wide) -> Wide {
        congruence(&product(&self.f, gain), &self.r) + &self.q
    }

    /// A vector s such that sᵢ sⱼ bounds every term of entry (i, j) of the equation.
    pub fn term_sizes(&self, p: &Wide) -> DVector<f64> {
        let own = deviations(p);
        (magnitudes(&self.f) * &own).sup(&own)
    }

    pub fn relative_residual(&self, p: &Wide, defect: &Wide) -> f64 {
        relative_size(defect, &floored(&self.term_sizes(p)))
    }
}

/// The square roots of the diagonal.
pub fn deviations(covariance: &Wide) -> DVector<f64> {
    covariance.map_diagonal(|variance| variance.to_f64().abs().sqrt())
}

/// Deviations to measure errors against. A variance that tends to zero has no relative error, so
/// it is measured against the round-off of its state's natural unit.
pub fn floored(deviations: &DVector<f64>) -> Vec<f64> {
    deviations.iter().map(|deviation| deviation.max(f64::EPSILON.sqrt())).collect()
}

fn magnitudes(a: &Wide) -> DMatrix<f64> {
    convert::<_, f64>(a).abs()
}

/// The unit lower triangular V and the diagonal D for which V S Vᵀ = D.
fn diagonalise(s: &Wide) -> (Wide, Vec<DoubleDouble>) {
    let m = s.nrows();
    let (mut s, mut v) = (s.clone(), Wide::identity(m, m));
    for k in 0..m {
        for i in k + 1..m {
            let multiplier = s[(i, k)] / s[(k, k)];
            for j in 0..=k {
                v[(i, j)] = v[(i, j)] - multiplier * v[(k, j)];
            }
            for j in k + 1..=i {
                s[(i, j)] = s[(i, j)] - multiplier * s[(j, k)];
            }
        }
    }
    (v, (0..m).map(|k| s[(k, k)]).collect())
}
