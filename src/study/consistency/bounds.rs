//! Intervals in which a statistic of a correct filter falls with probability 1 − level.

use std::collections::HashMap;

use super::Bounded;
use crate::distribution::{
    chi_squared_floor, chi_squared_limit, normal_limit, ratio_limit, student_limit,
};

/// Fewer runs than this say too little about their own spread, so the worst case is assumed.
const ENOUGH_RUNS: f64 = 30.0;

fn both_tails(freedom: f64, level: f64) -> (f64, f64) {
    (chi_squared_floor(freedom, level / 2.0), chi_squared_limit(freedom, level / 2.0))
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
            let bounds = || both_tails(freedom, self.level);
            let (lower, upper) = *self.known.entry(freedom.to_bits()).or_insert_with(bounds);
            Bounded { value: sum / count, lower: lower / count, upper: upper / count }
        })
    }
}

/// The ratio of two independent χ² sums, each over its degrees of freedom.
pub fn variance_ratio(top: (f64, f64), bottom: (f64, f64), level: f64) -> Option<Bounded> {
    (top.1 > 0.0 && bottom.1 > 0.0).then(|| Bounded {
        value: (top.0 / top.1) / (bottom.0 / bottom.1),
        lower: 1.0 / ratio_limit(bottom.1, top.1, level / 2.0),
        upper: ratio_limit(top.1, bottom.1, level / 2.0),
    })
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
            let (lower, upper) = both_tails(freedom, level);
            let scale = expected / freedom;
            Bounded { value: self.mean(), lower: lower * scale, upper: upper * scale }
        })
    }

    /// Each number is Gaussian, with mean 0 and a variance of at most 1.
    pub fn centred(&self, level: f64) -> Option<Bounded> {
        let deviations = match self.count >= ENOUGH_RUNS && self.variance() > 0.0 {
            true => student_limit(self.count - 1.0, level / 2.0) * self.variance().sqrt(),
            false => normal_limit(level / 2.0),
        };
        let upper = deviations / self.count.sqrt();
        (self.count > 0.0).then(|| Bounded { value: self.mean(), lower: -upper, upper })
    }
}
