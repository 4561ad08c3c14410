//! The stabilising solution of P = F (P − P Hᵀ S⁻¹ H P) Fᵀ + Q, where S = H P Hᵀ + R.
//!
//! Doubling finds a gain that makes the filter stable. Newton's method, with its residual in
//! double-double, goes from any such gain to the stabilising root, and inverts neither F nor R.

mod dense;
mod doubling;
mod equation;
mod failure;
mod newton;
mod units;

use nalgebra::DMatrix;

use crate::linalg::CovarianceCheck;
use crate::scalar::{DoubleDouble, Real};
use crate::{Error, Result};
use dense::{Wide, convert, symmetric_part};
use equation::Equation;
use failure::Failure;
use newton::{Root, newton};
use units::{Units, rescale};

/// What the filter of a constant model converges to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SteadyState {
    /// P, the covariance before an update: the stabilising solution of the Riccati equation.
    pub predicted_covariance: DMatrix<f64>,
    /// (I − K H) P, the covariance after an update.
    pub filtered_covariance: DMatrix<f64>,
    /// K = P Hᵀ S⁻¹, the gain of the update. The gain of the one-step predictor is F K.
    pub gain: DMatrix<f64>,
    /// S = H P Hᵀ + R.
    pub innovation_covariance: DMatrix<f64>,
    /// The largest change that one step of the filter makes to an entry of P, relative to the
    /// terms that form that entry. It does not depend on units.
    pub residual: f64,
    /// The spectral radius of F (I − K H), below 1: the factor by which an old error fades in
    /// each step.
    pub spectral_radius: f64,
}

/// A [`SteadyState`] in the reference precision.
#[derive(Clone, Debug)]
pub(crate) struct Solution {
    pub predicted_covariance: Wide,
    pub filtered_covariance: Wide,
    pub gain: Wide,
    pub innovation_covariance: Wide,
    pub residual: f64,
    pub spectral_radius: f64,
}

/// The steady state of the filter for x′ = F x + w, y = H x + v, with cov w = Q and cov v = R.
///
/// `q` is n × n: where the noise enters through a matrix G, pass G Q Gᵀ. F, Q and R may be
/// singular, and F may be unstable.
///
/// ```
/// use kalmanac::{form::solve_riccati, nalgebra::dmatrix};
///
/// // A random walk: P = (Q + √(Q² + 4 Q R)) / 2.
/// let steady = solve_riccati(&dmatrix![1.0], &dmatrix![1.0], &dmatrix![1.0], &dmatrix![2.0])?;
/// assert_eq!(steady.predicted_covariance, dmatrix![2.0]);
/// assert_eq!(steady.gain, dmatrix![0.5]);
/// # Ok::<(), kalmanac::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::NoSteadyState`] if there is no stabilising solution. [`Error::Shape`],
/// [`Error::NotFinite`], [`Error::Asymmetric`] or [`Error::Indefinite`] for a bad matrix.
pub fn solve_riccati(
    f: &DMatrix<f64>,
    q: &DMatrix<f64>,
    h: &DMatrix<f64>,
    r: &DMatrix<f64>,
) -> Result<SteadyState> {
    let equation = checked_equation(&convert(f), &convert(q), &convert(h), &convert(r))?;
    CovarianceCheck::new(q.nrows(), f64::EPSILON, false).check("Q", |i, j| q[(i, j)])?;
    CovarianceCheck::new(r.nrows(), f64::EPSILON, false).check("R", |i, j| r[(i, j)])?;
    let solution = solve::<f64>(&equation, f64::EPSILON)?;
    Ok(SteadyState {
        predicted_covariance: convert(&solution.predicted_covariance),
        filtered_covariance: convert(&solution.filtered_covariance),
        gain: convert(&solution.gain),
        innovation_covariance: convert(&solution.innovation_covariance),
        residual: solution.residual,
        spectral_radius: solution.spectral_radius,
    })
}

/// [`solve_riccati`] to the relative error `accuracy`, or as near as double-double allows.
///
/// The caller has checked that `q` and `r` are covariances.
pub(crate) fn solve_wide(
    f: &Wide,
    q: &Wide,
    h: &Wide,
    r: &Wide,
    accuracy: f64,
) -> Result<Solution> {
    solve::<DoubleDouble>(&checked_equation(f, q, h, r)?, accuracy)
}

fn checked_equation(f: &Wide, q: &Wide, h: &Wide, r: &Wide) -> Result<Equation> {
    let (n, m) = (f.nrows(), h.nrows());
    for (matrix, a, expected) in
        [("F", f, (n, n)), ("Q", q, (n, n)), ("H", h, (m, n)), ("R", r, (m, m))]
    {
        if a.shape() != expected {
            return Err(Error::Shape { matrix, expected, found: a.shape() });
        }
        if let Some(index) = a.iter().position(|entry| !entry.is_finite()) {
            let (i, j) = a.vector_to_matrix_index(index);
            return Err(Error::NotFinite { matrix, row: i + 1, column: j + 1 });
        }
    }
    Ok(Equation { f: f.clone(), q: symmetric_part(q), h: h.clone(), r: symmetric_part(r) })
}

/// Solves in the model's natural units. The residual is that of P once it is rounded to `T`.
fn solve<T: Real>(equation: &Equation, accuracy: f64) -> Result<Solution> {
    let units = Units::of_noise(equation).ok_or(Failure::SingularInnovation)?;
    let equation = units.express(equation);
    let Root { predicted, update, spectral_radius } = stabilising_root(&equation, accuracy)?;

    let predicted = convert(&convert::<_, T>(&without_negative_variances(predicted)));
    let defect = equation.defect(&predicted, &equation.filtered(&predicted, &update.gain));
    let (states, outputs) = (&units.states, &units.outputs);
    let filtered = without_negative_variances(update.filtered);
    let solution = Solution {
        predicted_covariance: rescale(&predicted, |i, j| states[i] + states[j]),
        filtered_covariance: rescale(&filtered, |i, j| states[i] + states[j]),
        gain: rescale(&update.gain, |i, j| states[i] - outputs[j]),
        innovation_covariance: rescale(&update.innovation, |i, j| outputs[i] + outputs[j]),
        residual: equation.relative_residual(&predicted, &defect),
        spectral_radius,
    };
    let results = [&solution.predicted_covariance, &solution.gain, &solution.innovation_covariance];
    if results.into_iter().flatten().all(|entry| entry.is_finite()) {
        Ok(solution)
    } else {
        Err(Failure::Overflow.into())
    }
}

/// Tries the cheapest start first. Newton's method checks whichever start it is given.
fn stabilising_root(equation: &Equation, accuracy: f64) -> Result<Root, Failure> {
    let from = |gain: Option<Wide>, newton: fn(&Equation, &Wide, f64) -> Result<Root, Failure>| {
        newton(equation, &gain.ok_or(Failure::Undetectable)?, accuracy)
    };
    if let Ok(root) = from(doubling::optimal_gain::<f64>(equation), newton::<f64>) {
        return Ok(root);
    }
    let first = match from(doubling::stabilising_gain::<f64>(equation), newton::<f64>) {
        settled @ (Ok(_) | Err(Failure::Marginal)) => return settled,
        Err(failure) => failure,
    };
    // A mode that only round-off makes observable can fail in any way in double-double.
    from(doubling::stabilising_gain::<DoubleDouble>(equation), newton::<DoubleDouble>)
        .map_err(|second| if first == Failure::Undetectable { first } else { second })
}

/// The exact matrix is semidefinite, so a variance that is not positive is zero to within its
/// error, and so are its covariances.
fn without_negative_variances(mut covariance: Wide) -> Wide {
    for i in 0..covariance.nrows() {
        if covariance[(i, i)].to_f64() <= 0.0 {
            covariance.fill_row(i, 0.0.into());
            covariance.fill_column(i, 0.0.into());
        }
    }
    covariance
}
