//! The errors of a filter on data that hold the truth.

use super::metric::{Resolution, StateMetric};
use super::{Bounded, Check};
use crate::distribution::{chi_squared_floor, chi_squared_limit};
use crate::error::{Error, Result};
use crate::estimate::Estimator;
use crate::model::{Model, Row, Truth};
use crate::scalar::Real;
use crate::tape::{Format, Machine};

pub struct TruthErrors<'a> {
    truth: &'a Truth,
    machines: [Machine<f64>; 2],
    resolution: Resolution,
    /// For each quantity, the sum of its squared errors and their number.
    squares: Vec<(f64, usize)>,
    /// For each that is a state: its row of P, and the sum of its variances in those rows of data.
    variances: Vec<Option<(usize, f64)>>,
    /// The sums of NEES and of its degrees of freedom, and the number of rows that have it.
    nees: (f64, usize, usize),
}

impl<'a> TruthErrors<'a> {
    pub fn new(model: &Model, truth: &'a Truth) -> Result<Self> {
        let machine = |program| model.machine(program, Format::default());
        let place = |name| model.error_states().iter().position(|state| state == name);
        Ok(Self {
            truth,
            machines: [machine(&truth.estimated)?, machine(&truth.actual)?],
            resolution: Resolution::new(model),
            squares: vec![(0.0, 0); truth.names.len()],
            variances: truth.names.iter().map(|name| Some((place(name)?, 0.0))).collect(),
            nees: (0.0, 0, 0),
        })
    }

    /// Takes the estimate after `row`. A truth that is missing, or a diffuse state, does not count.
    pub fn add(&mut self, row: &Row, estimator: &mut Estimator) {
        let point: Vec<_> = estimator.wide_mean().iter().map(|x| x.to_f64()).collect();
        let [estimated, actual] = self.machines.each_mut().map(|machine| {
            row.run(machine, &point, &[]);
            Vec::from_iter(machine.results(0))
        });
        let error = |i| self.truth.manifold.offset(i, &estimated, &actual);
        let errors: Vec<_> = (0..self.squares.len()).map(error).collect();
        let variances = estimator.variances();
        for (i, error) in errors.iter().enumerate().filter(|one| !one.1.is_nan()) {
            self.squares[i] = (self.squares[i].0 + error * error, self.squares[i].1 + 1);
            self.variances[i].iter_mut().for_each(|(state, sum)| *sum += variances[*state]);
        }
        let Some(places) = &self.truth.states else { return };
        let errors: Vec<_> = places.iter().map(|&place| errors[place]).collect();
        let counted = self.resolution.counted(estimator);
        if !counted.is_empty() && counted.iter().all(|&i| !errors[i].is_nan()) {
            let whitener = StateMetric::new(estimator, &counted).whitener;
            let nees =
                whitener.map_or(f64::INFINITY, |one| one.apply(&errors).map(|(_, z)| z * z).sum());
            self.nees = (self.nees.0 + nees, self.nees.1 + counted.len(), self.nees.2 + 1);
        }
    }

    pub fn root_mean_squares(&self) -> Result<Vec<(String, f64)>> {
        let root = |(name, &(sum, count)): (&String, &(f64, usize))| match count {
            0 => Err(Error::Input(format!(
                "`{name}` is under [truth], but no row has both a true value and an estimate of it"
            ))),
            _ => Ok((name.clone(), (sum / count as f64).sqrt())),
        };
        self.truth.names.iter().zip(&self.squares).map(root).collect()
    }

    /// What P says those should be, for the quantities that are states.
    pub fn deviations(&self) -> Vec<(String, f64)> {
        let all = self.truth.names.iter().zip(&self.variances).zip(&self.squares);
        let root = |((name, variances), squares): ((&String, &Option<(_, f64)>), &(_, usize))| {
            Some((name.clone(), ((*variances)?.1 / squares.1 as f64).sqrt()))
        };
        all.filter_map(root).collect()
    }

    /// The errors of one run may be correlated to any degree, so the mean has the bounds of a
    /// single row. Its tail is then at most about e times that of χ².
    pub fn nees(&self, level: f64) -> Option<Check> {
        let (sum, freedom, rows) = self.nees;
        let (freedom, tail) = (freedom as f64 / rows as f64, level / 2.0 / std::f64::consts::E);
        (rows > 0).then(|| {
            let (lower, upper) =
                (chi_squared_floor(freedom, tail), chi_squared_limit(freedom, tail));
            Bounded { value: sum / rows as f64, lower, upper }.check(|is_high| {
                let size = if is_high { "larger" } else { "smaller" };
                format!("The errors from the truth are {size} than P says")
            })
        })
    }
}
