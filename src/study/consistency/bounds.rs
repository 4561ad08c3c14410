//! Intervals in which a statistic of a correct filter falls with probability 1 − level.

use std::collections::HashMap;

use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor, Normal, StudentsT};

use super::Bounded;

/// Fewer runs than this say too little about their own spread, so the worst case is assumed.
const ENOUGH_RUNS: f64 = 30.0;

/// The x > 0 at which the increasing `excess` crosses zero, by bisection of log x.
///
/// statrs' own inverses take a fixed number of steps, which is too few for the far tails of
/// distributions with millions of degrees of freedom.
fn crossing(typical: f64, excess: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (typical.ln() - 150.0, typical.ln() + 150.0);
    for _ in 0..52 {
        let middle = (low + high) / 2.0;
        *(if excess(middle.exp()) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    high.exp()
}

fn both_tails(law: impl ContinuousCDF<f64, f64>, typical: f64, level: f64) -> (f64, f64) {
    (crossing(typical, |x| law.cdf(x) - level / 2.0), upper_tail(law, typical, level / 2.0))
}

fn upper_tail(law: impl ContinuousCDF<f64, f64>, typical: f64, level: f64) -> f64 {
    crossing(typical, |x| level - law.sf(x))
}

fn chi_squared(freedom: f64) -> ChiSquared {
    ChiSquared::new(freedom).expect("callers have a degree of freedom")
}

/// The value that χ² exceeds with probability `level`.
pub fn chi_squared_limit(freedom: f64, level: f64) -> f64 {
    upper_tail(chi_squared(freedom), freedom, level)
}

/// Two-sided χ² bounds at one level. Each number of degrees of freedom is worked out once.
pub struct ChiSquaredBounds {
    level: f64,
    known: HashMap<u64, (f64, f64)>,
}

impl ChiSquaredBounds {
    pub fn new(level: f64) -> Self {
        Self { level, known: HashMap::new() }
    }

    /// `sum` is χ² with `freedom` degrees; it is reported as a mean over `count`.
    pub fn mean(&mut self, sum: f64, freedom: f64, count: f64) -> Option<Bounded> {
        (freedom > 0.0).then(|| {
            let bounds = || both_tails(chi_squared(freedom), freedom, self.level);
            let (lower, upper) = *self.known.entry(freedom.to_bits()).or_insert_with(bounds);
            Bounded { value: sum / count, lower: lower / count, upper: upper / count }
        })
    }
}

/// The ratio of two independent χ² sums, each over its degrees of freedom.
pub fn variance_ratio(top: (f64, f64), bottom: (f64, f64), level: f64) -> Option<Bounded> {
    let (lower, upper) = both_tails(FisherSnedecor::new(top.1, bottom.1).ok()?, 1.0, level);
    Some(Bounded { value: (top.0 / top.1) / (bottom.0 / bottom.1), lower, upper })
}

/// The first two moments of one number from each run. Runs are independent; their steps are not.
#[derive(Clone, Copy, Default)]
pub struct OverRuns {
    count: f64,
    sum: f64,
    squares: f64,
}

impl OverRuns {
    pub fn push(&mut self, value: f64) {
        self.merge(&Self { count: 1.0, sum: value, squares: value * value });
    }

    pub fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.sum += other.sum;
        self.squares += other.squares;
    }

    fn mean(&self) -> f64 {
        self.sum / self.count
    }

    fn variance(&self) -> f64 {
        (self.squares - self.sum * self.mean()) / (self.count - 1.0)
    }

    /// Each number is a positive quadratic form in Gaussians, with mean `expected`.
    ///
    /// Their mean is taken as a scaled χ² (Satterthwaite), whose degrees of freedom come from the
    /// spread between the runs, and are at least `least_freedom` for each. Such a form has a
    /// kurtosis of at most 15, so its sample variance is raised by two of its own deviations.
    pub fn quadratic(&self, expected: f64, least_freedom: f64, level: f64) -> Option<Bounded> {
        (self.count > 0.0).then(|| {
            let variance = self.variance() * (1.0 + 2.0 * (14.0 / self.count).sqrt());
            let measured = Some(2.0 * self.mean().powi(2) / variance)
                .filter(|freedom| self.count >= ENOUGH_RUNS && *freedom < 1e12);
            let freedom = self.count * least_freedom.max(measured.unwrap_or(0.0));
            let (lower, upper) = both_tails(chi_squared(freedom), freedom, level);
            let scale = expected / freedom;
            Bounded { value: self.mean(), lower: lower * scale, upper: upper * scale }
        })
    }

    /// Each number is Gaussian, with mean 0 and a variance of at most 1.
    pub fn centred(&self, level: f64) -> Option<Bounded> {
        let deviations = match StudentsT::new(0.0, 1.0, self.count - 1.0) {
            Ok(law) if self.count >= ENOUGH_RUNS && self.variance() > 0.0 => {
                upper_tail(law, 1.0, level / 2.0) * self.variance().sqrt()
            }
            _ => upper_tail(Normal::standard(), 1.0, level / 2.0),
        };
        let upper = deviations / self.count.sqrt();
        (self.count > 0.0).then(|| Bounded { value: self.mean(), lower: -upper, upper })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_scipy() {
        // scipy.stats.chi2.ppf(p, freedom) and .isf(p, freedom), with p = 1e-6.
        let cases = [
            (1.0, 1.5707963267957187e-12, 23.928126976934827),
            (7.0, 0.07852360099036994, 40.521831234179864),
            (4000.0, 3589.14331776168, 4439.645939654518),
            (2000000.0, 1990507.5468255973, 2009521.2494269472),
        ];
        for (freedom, lower, upper) in cases {
            let found = ChiSquaredBounds::new(2e-6).mean(0.0, freedom, 1.0).unwrap();
            assert!((found.lower / lower - 1.0).abs() < 1e-7, "{freedom}: {found:?}");
            assert!((found.upper / upper - 1.0).abs() < 1e-7, "{freedom}: {found:?}");
        }
    }
}
