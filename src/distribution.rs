//! Tails and quantiles of the normal, χ², F, beta and Student distributions.
//!
//! Only this file calls the distributions of statrs, because they have limits:
//!
//! - The incomplete gamma function panics at 0, to which χ² halves the least `f64`. Its series
//!   takes √ν terms.
//! - The incomplete beta function stops after 140 terms, converged or not.
//! - Both lose digits in proportion to the degrees of freedom.
//! - The inverses panic outside [0, 1], and all but the normal one are wrong in far tails.
//!
//! Here an argument out of range gives NaN.

use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor, Normal, StudentsT};

/// From this many degrees of freedom, quantiles come from expansions about the normal one. They are
/// then right to ten digits in a tail of 10⁻¹⁵.
const MANY: f64 = 1e5;

/// The probability that χ² exceeds `x`, for as many degrees of freedom as one row has.
pub(crate) fn chi_squared_tail(freedom: usize, x: f64) -> f64 {
    let tail = |law: ChiSquared| if x / 2.0 == 0.0 { 1.0 } else { law.sf(x) };
    ChiSquared::new(freedom as f64).map_or(f64::NAN, tail)
}

/// The probability that a standard normal variable exceeds `x`.
#[cfg(feature = "cli")]
pub(crate) fn normal_tail(x: f64) -> f64 {
    libm::erfc(x / std::f64::consts::SQRT_2) / 2.0
}

/// The value that a standard normal variable exceeds with probability `tail`.
pub(crate) fn normal_limit(tail: f64) -> f64 {
    if is_tail(tail) { -Normal::standard().inverse_cdf(tail) } else { f64::NAN }
}

/// The value that Student's t exceeds with probability `tail`.
pub(crate) fn student_limit(freedom: f64, tail: f64) -> f64 {
    match StudentsT::new(0.0, 1.0, freedom) {
        // Abramowitz and Stegun, 26.7.5.
        Ok(_) if freedom >= MANY => {
            let x = normal_limit(tail);
            let s = x * x;
            x * (1.0 + ((s + 1.0) / 4.0 + ((5.0 * s + 16.0) * s + 3.0) / 96.0 / freedom) / freedom)
        }
        Ok(law) if is_tail(tail) => crossing(1.0, |x| tail - law.sf(x)),
        _ => f64::NAN,
    }
}

/// The value that χ² exceeds with probability `tail`.
pub(crate) fn chi_squared_limit(freedom: f64, tail: f64) -> f64 {
    match ChiSquared::new(freedom) {
        Ok(_) if freedom >= MANY => freedom * fisher(freedom, f64::INFINITY, normal_limit(tail)),
        Ok(law) if is_tail(tail) => crossing(freedom, |x| tail - law.sf(x)),
        _ => f64::NAN,
    }
}

/// The value that χ² stays below with probability `tail`.
pub(crate) fn chi_squared_floor(freedom: f64, tail: f64) -> f64 {
    match ChiSquared::new(freedom) {
        Ok(_) if freedom >= MANY => freedom * fisher(freedom, f64::INFINITY, -normal_limit(tail)),
        Ok(law) if is_tail(tail) => crossing(freedom, |x| law.cdf(x) - tail),
        _ => f64::NAN,
    }
}

/// The value that F exceeds with probability `tail`. Its lower limit is one over that of the
/// inverse ratio. Below [`MANY`], the degrees of freedom may differ by a factor of thousands.
pub(crate) fn ratio_limit(top: f64, bottom: f64, tail: f64) -> f64 {
    match FisherSnedecor::new(top, bottom) {
        Ok(_) if top.min(bottom) >= MANY => fisher(top, bottom, normal_limit(tail)),
        Ok(law) if is_tail(tail) => crossing(1.0, |x| tail - law.sf(x)),
        _ => f64::NAN,
    }
}

/// Clopper and Pearson's lower limit: the chance at which `count` or more of `trials` succeed with
/// probability `tail`.
#[cfg(feature = "cli")]
pub(crate) fn least_chance(count: usize, trials: usize, tail: f64) -> f64 {
    let (a, b) = (count as f64, trials as f64 - count as f64 + 1.0);
    if count == 0 { 0.0 } else { a / (a + b * ratio_limit(2.0 * b, 2.0 * a, tail)) }
}

/// The probability of at most `heads` in `tosses` of a fair coin, for up to thousands of tosses.
#[cfg(feature = "cli")]
pub(crate) fn coin_tail(heads: usize, tosses: usize) -> f64 {
    use statrs::distribution::{Binomial, DiscreteCDF};
    Binomial::new(0.5, tosses as u64).map_or(f64::NAN, |coin| coin.cdf(heads as u64))
}

fn is_tail(probability: f64) -> bool {
    probability > 0.0 && probability <= 0.5
}

/// The quantile of F that matches the normal quantile `x`: Cornish and Fisher's series for ½ log F.
fn fisher(top: f64, bottom: f64, x: f64) -> f64 {
    let (sum, gap, s) = (1.0 / top + 1.0 / bottom, 1.0 / top - 1.0 / bottom, x * x);
    let skew = gap * gap / sum;
    let odd = 1.0 + sum * (s + 3.0) / 24.0 + skew * (s + 11.0) / 72.0;
    let even = (s + 2.0) / 6.0 + sum * ((s + 9.0) * s + 8.0) / 120.0
        - skew * ((3.0 * s + 7.0) * s - 16.0) / 3240.0;
    (2.0 * (x * (sum / 2.0).sqrt() * odd - gap * even)).exp()
}

/// The x > 0 at which the increasing `excess` crosses zero, by bisection of log x.
fn crossing(typical: f64, excess: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (typical.ln() - 150.0, typical.ln() + 150.0);
    for _ in 0..52 {
        let middle = (low + high) / 2.0;
        *(if excess(middle.exp()) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    high.exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The logarithms of gamma functions of up to 10⁸ leave statrs nine digits of a quantile.
    #[track_caller]
    fn assert_close(found: f64, expected: f64) {
        assert!((found / expected - 1.0).abs() < 1e-9, "found {found}, expected {expected}");
    }

    #[test]
    fn chi_squared_quantiles_match_scipy() {
        // scipy.stats.chi2.ppf(p, freedom) and .isf(p, freedom), with p = 1e-6.
        let cases = [
            (1.0, 1.5707963267957187e-12, 23.928126976934827),
            (7.0, 0.07852360099036994, 40.521831234179864),
            (4000.0, 3589.14331776168, 4439.645939654518),
            // scipy is off in the ninth digit of this lower one, which is from mpmath.
            (2000000.0, 1990507.543955, 2009521.2494269472),
        ];
        for (freedom, lower, upper) in cases {
            assert_close(chi_squared_floor(freedom, 1e-6), lower);
            assert_close(chi_squared_limit(freedom, 1e-6), upper);
        }
    }

    #[test]
    fn quantiles_of_many_degrees_of_freedom_match_quadrature() {
        // mpmath's integrals of the densities, in 40 digits.
        assert_close(chi_squared_limit(1e5, 1e-15), 1.0359296425041018e5);
        assert_close(chi_squared_limit(1e18, 1e-6), 1.000000006722357e18);
        for (top, bottom, tail, limit) in [
            (9e4, 9e4, 1e-3, 1.0208154698203462),
            (9e4, 1.8e8, 1e-3, 1.014634563826391),
            (1.8e8, 9e4, 1e-3, 1.014721328991135),
            (1e5, 1e5, 1e-15, 1.0515110690389344),
            (1e5, 4e8, 1e-15, 1.035934297389787),
            (4e8, 1e5, 1e-3, 1.0139567660384063),
            (4e7, 4e7, 1e-3, 1.000977694916583),
            (4e12, 1e12, 1e-9, 1.0000094834200275),
        ] {
            assert_close(ratio_limit(top, bottom, tail), limit);
        }
    }

    #[test]
    fn far_tails_match_scipy() {
        // scipy.stats.t.isf, norm.isf and f.isf.
        for (freedom, tail, limit) in [
            (1.0, 5e-17, 6366197723675814.0),
            (2.0, 1e-12, 707106.7811854869),
            (49.0, 0.025, 2.0095752371292397),
            (49.0, 1e-12, 9.316556804496521),
            (99999.0, 1e-15, 7.942617416821487),
            (1e5, 1e-15, 7.9426174040988515),
            (4e9, 1e-6, 4.753424315832728),
        ] {
            assert_close(student_limit(freedom, tail), limit);
        }
        assert_close(normal_limit(1e-15), 7.941345326170998);
        assert_close(ratio_limit(3.0, 7.0, 1e-3), 18.77226981509899);
    }

    #[cfg(feature = "cli")]
    #[test]
    fn binomial_limits_match_scipy_and_closed_forms() {
        // scipy.stats.beta.ppf(0.025, 190, 11).
        assert_close(least_chance(190, 200, 0.025), 0.9099724622986486);
        assert_close(least_chance(5, 5, 0.025), 0.025f64.powf(0.2));
        assert_close(coin_tail(1, 10), 11.0 / 1024.0);
    }

    #[test]
    fn no_argument_panics() {
        assert_eq!([0.0, 5e-324, -1.0].map(|x| chi_squared_tail(1, x)), [1.0; 3]);
        assert_eq!([f64::MAX, f64::INFINITY].map(|x| chi_squared_tail(2000, x)), [0.0; 2]);
        assert!(chi_squared_tail(0, 1.0).is_nan() && chi_squared_tail(1, f64::NAN).is_nan());
        let bad_freedoms = [0.0, -1.0, f64::NAN].map(|freedom| (freedom, 0.1));
        let bad_tails = [0.0, -1.0, 2.0, f64::NAN].map(|tail| [(3.0, tail), (1e9, tail)]);
        for &(freedom, tail) in bad_freedoms.iter().chain(bad_tails.as_flattened()) {
            let limits = [student_limit, chi_squared_limit, chi_squared_floor];
            assert!(limits.iter().all(|limit| limit(freedom, tail).is_nan()), "{freedom}, {tail}");
            assert!(ratio_limit(freedom, freedom, tail).is_nan());
        }
    }
}
