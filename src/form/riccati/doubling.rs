//! Doubling: iteration k covers 2ᵏ steps of the Riccati or the Stein recursion.

use nalgebra::DMatrix;

use super::dense::{Dense, Wide, congruence, convert, norm_bound, product, symmetric_part};
use super::equation::Equation;
use super::units::{Units, rescale};

/// A filter that has not forgotten its start after 2⁵² steps has a mode within about 2e-14 of
/// the unit circle, where the round-off in F decides on which side it lies.
pub const MOST_DOUBLINGS: usize = 52;

/// A transition matrix this small, in natural units, has forgotten its start.
const FORGOTTEN: f64 = f64::EPSILON * f64::EPSILON;

/// The limit of the gain from P = 0, by the structure-preserving doubling algorithm.
///
/// `None` if it is not reached or not stable, as when R is singular or no noise excites an
/// unstable mode.
pub fn optimal_gain<T: Dense>(equation: &Equation) -> Option<Wide> {
    let (h, r) = (convert::<_, T>(&equation.h), convert::<_, T>(&equation.r));
    let n = h.ncols();
    // 2ᵏ steps of the recursion take X to P + Aᵀ X (I + G X)⁻¹ A.
    let mut a = convert::<_, T>(&equation.f).transpose();
    let mut g = product(&h.transpose(), &T::solve(r.clone(), h.clone()));
    let mut p = convert::<_, T>(&equation.q);
    for _ in 0..=MOST_DOUBLINGS {
        let size = norm_bound(&a);
        if size.is_infinite() {
            return None;
        }
        if size <= FORGOTTEN {
            let transposed = T::solve(congruence(&h, &p) + r, product(&h, &p));
            return Some(convert(&transposed.transpose()));
        }
        let sides =
            DMatrix::from_fn(n, 2 * n, |i, j| if j < n { a[(i, j)] } else { g[(i, j - n)] });
        let solved = T::solve(DMatrix::identity(n, n) + product(&g, &p), sides);
        let (solved_a, solved_g) = (solved.columns(0, n).into(), solved.columns(n, n).into());
        p += symmetric_part(&product(&a.transpose(), &product(&p, &solved_a)));
        g += congruence(&a, &symmetric_part(&solved_g));
        a = product(&a, &solved_a);
    }
    None
}

/// A gain that makes the filter stable, if any does: the optimal one for the same F and H with
/// unit noise on every output, and noise on every state that is just large enough to be seen.
pub fn stabilising_gain<T: Dense>(equation: &Equation) -> Option<Wide> {
    let units = Units::of_visibility(equation);
    let mut noisy = units.express(equation);
    noisy.q.fill_with_identity();
    noisy.r.fill_with_identity();
    Some(rescale(&optimal_gain::<T>(&noisy)?, |i, _| units.states[i]))
}

/// A, A², A⁴, … of a stable matrix, up to the first that is negligible.
pub struct Powers<T> {
    powers: Vec<DMatrix<T>>,
    /// The norm of that negligible power, at most.
    remainder: f64,
}

impl<T: Dense> Powers<T> {
    /// `None` if the powers of `a` do not decay.
    pub fn of(a: &Wide) -> Option<Self> {
        let (mut powers, mut power) = (Vec::new(), convert::<_, T>(a));
        loop {
            let remainder = norm_bound(&power);
            if remainder <= FORGOTTEN {
                return Some(Self { powers, remainder });
            }
            if remainder.is_infinite() || powers.len() == MOST_DOUBLINGS {
                return None;
            }
            let square = product(&power, &power);
            powers.push(std::mem::replace(&mut power, square));
        }
    }

    pub fn doublings(&self) -> usize {
        self.powers.len()
    }

    /// ‖Aᴺ‖^(1/N), which the spectral radius cannot exceed.
    pub fn radius_bound(&self) -> f64 {
        let exponent = 0.5_f64.powi(self.powers.len() as i32);
        // A power that is zero may have underflowed, unless it is low enough to be nilpotent.
        let nilpotent = self.powers.first().is_none_or(|a| exponent * a.nrows() as f64 > 0.5);
        self.remainder.max(if nilpotent { 0.0 } else { f64::MIN_POSITIVE }).powf(exponent)
    }

    /// The solution of X = A X Aᵀ + C.
    pub fn stein(&self, c: DMatrix<T>) -> DMatrix<T> {
        self.powers.iter().fold(c, |x, power| congruence(power, &x) + x)
    }

    /// The solution of X = Aᵀ X A + C.
    pub fn adjoint_stein(&self, c: DMatrix<T>) -> DMatrix<T> {
        self.powers.iter().fold(c, |x, power| congruence(&power.transpose(), &x) + x)
    }
}
