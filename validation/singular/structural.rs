//! Structural models with a diffuse start, solved as regressions on the first state and the noises.

use std::f64::consts::{PI, TAU};

use kalmanac::estimate::Forecast;
use kalmanac::nalgebra::DMatrix;
use kalmanac::scalar::{DoubleDouble as Wide, Number, Real};
use kalmanac::{DynForm, Estimator, Precision, Smoother};
use rand::RngExt;

use super::check::BEYOND_PRECISION;
use super::files::Files;
use super::least_squares::LeastSquares;
use super::tally::{Checked, Outcome, attempt, close, require};
use crate::fixtures::{FACTORED, Runner, Source};

const R: f64 = 0.25;

/// How a cosine or sine is written: as an expression, or as the 17 digits of its value in f64.
#[derive(Clone, Copy, Debug)]
pub enum Spelling {
    Expression,
    Digits,
}

/// The cosine and sine of 2π `count` / `period`, by their series.
fn turn(count: usize, period: f64) -> [Wide; 2] {
    let tau = Wide::from_sum(TAU, 2.449_293_598_294_706_4e-16);
    let angle = tau * Wide::from(count as f64 % period) / Wide::from(period);
    let (mut sums, mut term) = ([Wide::ZERO; 2], Wide::ONE);
    for power in 0..70 {
        sums[power % 2] += if power % 4 < 2 { term } else { -term };
        term = term * angle / Wide::from(power as f64 + 1.0);
    }
    sums.map(|sum| if sum.to_f64().abs() < 1e-28 { Wide::ZERO } else { sum })
}

/// A sum of components, observed with the variance `R`.
#[derive(Default)]
pub struct Structural {
    rows: usize,
    /// The entries of F that are not zero: row, column, text and value.
    f: Vec<(usize, usize, String, Wide)>,
    /// Each state's entry of H, with its value in each row and in the one after.
    h: Vec<(String, Vec<Wide>)>,
    /// The diagonal of Q.
    q: Vec<f64>,
    columns: Vec<(String, Vec<f64>)>,
    missing: Vec<usize>,
    /// Empty rows before all these, and ln |det F|.
    lead: (usize, f64),
}

impl Structural {
    /// A level that walks with the variance q.
    pub fn level(rows: usize, q: f64) -> Self {
        let mut model = Self { rows, ..Self::default() };
        model.state(1.0, 1.0, q);
        model
    }

    fn state(&mut self, f: f64, h: f64, q: f64) {
        self.f.push((self.q.len(), self.q.len(), format!("{f:?}"), f.into()));
        self.h.push((format!("{h:?}"), vec![h.into(); self.rows + 1]));
        self.q.push(q);
    }

    pub fn slope(mut self, damping: f64, q: f64) -> Self {
        self.f.push((0, self.q.len(), "1".into(), Wide::ONE));
        self.state(damping, 0.0, q);
        self.lead.1 += damping.ln();
        self
    }

    /// Harmonics as rotations in F, each of two states.
    pub fn rotations(mut self, period: f64, harmonics: usize, spelling: Spelling) -> Self {
        for j in 1..=harmonics {
            let (n, [cos, sin]) = (self.q.len(), turn(j, period));
            self.state(0.0, 1.0, 0.0);
            self.state(0.0, 0.0, 0.0);
            let angle = 2.0 * PI * j as f64 / period;
            let text = |name: &str, value: f64| match spelling {
                Spelling::Expression => format!("'{name}(2*pi*{j}/{period})'"),
                Spelling::Digits => format!("{value:.16e}"),
            };
            self.f.extend([
                (n, n, text("cos", angle.cos()), cos),
                (n, n + 1, text("sin", angle.sin()), sin),
                (n + 1, n, text("-sin", -angle.sin()), -sin),
                (n + 1, n + 1, text("cos", angle.cos()), cos),
            ]);
        }
        self
    }

    /// A constant coefficient of a data column, whose values the functions give from the row.
    pub fn regressor(
        mut self,
        written: impl Fn(usize) -> f64,
        exact: impl Fn(usize) -> Wide,
    ) -> Self {
        let (n, steps) = (self.q.len(), 1..=self.rows + 1);
        self.state(1.0, 0.0, 0.0);
        self.h[n] = (format!("'z{n}'"), steps.clone().map(exact).collect());
        self.columns.push((format!("z{n}"), steps.map(written).collect()));
        self
    }

    /// Harmonics as regressors in H.
    pub fn sinusoids(mut self, period: f64, harmonics: usize, spelling: Spelling) -> Self {
        for (j, part) in (1..=harmonics).flat_map(|j| [(j, 0), (j, 1)]) {
            let (name, function) = [("cos", f64::cos as fn(f64) -> f64), ("sin", f64::sin)][part];
            let written = |k| function(2.0 * PI * (j * k) as f64 / period);
            self = self.regressor(written, |k| turn(j * k, period)[part]);
            if let Spelling::Expression = spelling {
                self.h.last_mut().unwrap().0 = format!("'{name}(2*pi*{j}*k/{period})'");
            }
        }
        self
    }

    /// Leaves out the rows, from 1, that pass the test.
    pub fn without(self, is_missing: impl Fn(usize) -> bool) -> Self {
        Self { missing: (0..self.rows).filter(|k| is_missing(k + 1)).collect(), ..self }
    }

    /// F is regular, so after empty rows nothing is known, as at the start. They only multiply the
    /// volume of P∞ by det F² each. The model must not have regressors.
    pub fn after_gap(self, rows: usize) -> Self {
        Self { lead: (rows, self.lead.1), ..self }
    }

    fn files(&self, y: &[f64]) -> Files {
        let n = self.q.len();
        let mut f = vec![vec!["0"; n]; n];
        self.f.iter().for_each(|(i, j, text, _)| f[*i][*j] = text);
        let f = Vec::from_iter(f.iter().map(|row| format!("[{}]", row.join(", ")))).join(", ");
        let h = Vec::from_iter(self.h.iter().map(|(text, _)| &text[..])).join(", ");
        let head = "observations = ['y']\nfirst_step = 'update'\nP0 = 'diffuse'";
        let model =
            format!("{head}\nF = [{f}]\nQ = {{ diag = {:?} }}\nH = [[{h}]]\nR = {R}\n", self.q);
        let y = [&vec![f64::NAN; self.lead.0], y, &[f64::NAN]].concat();
        Files::new(model, &[&[("y".into(), y)], &self.columns[..]].concat())
    }

    /// Draws data to two decimals, and solves the regression.
    pub fn solve(&self) -> Regression {
        let (n, mut source) = (self.q.len(), Source::new(0));
        let noisy: Vec<_> = (0..n).filter(|&i| self.q[i] > 0.0).collect();
        // The unknowns are the noises, and then the first state.
        let first = noisy.len() * self.rows;
        let (p, mut squares) = (first + n, LeastSquares::new(first + n));
        let mut draw = |variance: f64| source.0.random_range(-1.7..1.7) * variance.sqrt();
        let variances: Vec<_> = (0..first).map(|j| self.q[noisy[j % noisy.len()]]).collect();
        let mut truth: Vec<_> = variances.iter().chain(&vec![1.0; n]).map(|&v| draw(v)).collect();
        truth[first] += 10.0;
        for (x, (_, h)) in truth[first..].iter_mut().zip(&self.h) {
            *x /= h.iter().fold(1.0, |most, h| h.to_f64().abs().max(most));
        }
        let unit = |j| Vec::from_iter((0..p).map(|i| Wide::from(f64::from(i == j))));
        variances.iter().enumerate().for_each(|(j, &q)| squares.add(&unit(j), 0.0, q));
        let mut sum = variances.iter().map(|q| q.ln()).sum::<f64>();

        let mut f = DMatrix::from_element(n, n, Wide::ZERO);
        self.f.iter().for_each(|&(i, j, _, value)| f[(i, j)] = value);
        let combine = |factors: Vec<Wide>, states: &[Vec<Wide>]| {
            let mut sum = vec![Wide::ZERO; p];
            for (&factor, state) in factors.iter().zip(states).filter(|(f, _)| **f != Wide::ZERO) {
                sum.iter_mut().zip(state).for_each(|(sum, &a)| *sum += factor * a);
            }
            sum
        };
        let output =
            |k: usize, states: &[_]| combine(self.h.iter().map(|h| h.1[k]).collect(), states);
        let estimates = |squares: &LeastSquares, k: usize, of: &[Vec<Wide>]| Estimates {
            k: k + self.lead.0,
            values: of.iter().map(|g| squares.estimate(g)).collect(),
            condition: squares.condition(first),
        };
        let mut states: Vec<_> = (first..p).map(unit).collect();
        let (mut y, mut filtered, mut kept) = (vec![f64::NAN; self.rows], Vec::new(), Vec::new());
        for k in 0..self.rows {
            if !self.missing.contains(&k) {
                let row = output(k, &states);
                let signal: f64 = row.iter().zip(&truth).map(|(a, x)| a.to_f64() * x).sum();
                y[k] = ((signal + draw(R)) * 100.0).round() / 100.0;
                squares.add(&row, y[k], R);
                sum += (TAU * R).ln();
            }
            // In a long series, the start, the end, and the two rows around each multiple of 50.
            if self.rows <= 100 || k < 16 || (k + 1) % 50 < 2 || k + 1 == self.rows {
                filtered.push(estimates(&squares, k, &states));
                kept.push((k, states.clone()));
            }
            states =
                f.row_iter().map(|row| combine(row.iter().copied().collect(), &states)).collect();
            noisy.iter().enumerate().for_each(|(j, &i)| states[i][k * noisy.len() + j] = Wide::ONE);
        }
        let files = self.files(&y);
        sum += squares.log_determinant(first) + squares.residual;
        Regression {
            runner: files.runner(),
            files,
            filtered,
            smoothed: kept.iter().map(|(k, states)| estimates(&squares, *k, states)).collect(),
            forecast: estimates(&squares, self.rows, &[output(self.rows, &states)]),
            log_likelihood: -0.5 * sum - self.lead.0 as f64 * self.lead.1,
            level: y.iter().fold(0.0, |most, y| y.abs().max(most)) / R.sqrt(),
        }
    }
}

/// Means and deviations in row k, from 0, and the condition of the regression that gave them.
struct Estimates {
    k: usize,
    values: Vec<[f64; 2]>,
    condition: f64,
}

impl Estimates {
    /// `tolerance` is in deviations.
    fn hold(&self, means: &[f64], variances: &[f64], tolerance: f64) -> Checked {
        for (i, &[mean, deviation]) in self.values.iter().enumerate() {
            let kind = if means[i].is_nan() == mean.is_nan() { "mean" } else { "determined set" };
            close(kind, self.k, means[i], mean, tolerance * deviation)?;
            close("deviation", self.k, variances[i].sqrt(), deviation, tolerance * deviation)?;
        }
        Ok(())
    }
}

pub struct Regression {
    pub files: Files,
    runner: Runner,
    filtered: Vec<Estimates>,
    smoothed: Vec<Estimates>,
    /// Of H x in the row after the data.
    forecast: Estimates,
    log_likelihood: f64,
    /// The largest observation, in deviations of its noise.
    level: f64,
}

impl Regression {
    /// Whether the filter leaves a state undetermined in row k, from 1.
    pub fn is_undetermined(&self, k: usize, state: usize) -> bool {
        self.filtered.iter().find(|row| row.k + 1 == k).unwrap().values[state][0].is_nan()
    }

    /// The error of stable least squares, in deviations. After k rows the regressors are out by
    /// 16kε, which acts on the data and, through the condition, on √k residuals.
    fn round_off(&self, condition: f64) -> f64 {
        16.0 * f64::EPSILON * (self.forecast.k as f64).powf(1.5) * (self.level + condition)
    }

    /// An unfactored form squares the condition, and may lose half the digits in leaving the start.
    fn tolerance(&self, form: DynForm, right: &Estimates) -> f64 {
        let stable = self.round_off(right.condition);
        let unfactored = (stable * right.condition).max(16.0 * f64::EPSILON.sqrt());
        if FACTORED.contains(&form) { stable } else { unfactored }
    }

    fn hold(&self, form: DynForm, k: usize, found: &mut Estimator, rows: &[Estimates]) -> Checked {
        let Some(right) = rows.iter().find(|row| row.k == k) else { return Ok(()) };
        let (tolerance, means) = (self.tolerance(form, right), found.mean().clone());
        match tolerance <= BEYOND_PRECISION {
            true => right.hold(means.as_slice(), found.variances().as_slice(), tolerance),
            false => Ok(()),
        }
    }

    pub fn check(&self, form: DynForm) -> Outcome {
        let tolerance = self.tolerance(form, &self.forecast);
        assert!(tolerance < 1e-3, "the regression is too ill-conditioned to test {form}");
        let start = || Estimator::new(&self.runner.model, form, Precision::F64);
        let (next, data) = self.runner.rows.split_last().unwrap();
        let filter = attempt("filter", || {
            let mut filter = start()?;
            data.iter().try_for_each(|row| {
                filter.step(row)?;
                self.hold(form, row.k - 1, &mut filter, &self.filtered)
            })
        });
        let smooth = attempt("smooth", || {
            let mut smoother = Smoother::new(start()?, data.iter())?;
            (0..data.len()).try_for_each(|k| {
                self.hold(form, k, smoother.next_estimate()?.unwrap().1, &self.smoothed)
            })
        });
        let likelihood = attempt("filter", || {
            let (mut filter, k) = (start()?, data.len());
            let terms = data.iter().map(|row| filter.step(row).map(|term| term.log_likelihood));
            let total = terms.sum::<Result<f64, _>>()?;
            close("likelihood", k - 1, total, self.log_likelihood, tolerance * (k as f64).sqrt())
        });
        let forecast = attempt("forecast", || {
            let mut filter = start()?;
            data.iter().try_for_each(|row| filter.step(row).map(drop))?;
            let mut forecast = Forecast::new(filter)?;
            let found = forecast.advance(next)?;
            let mean = found.expected_observations()[0];
            self.forecast.hold(&[mean], &[found.expected_observation_variance(0)], tolerance)
        });
        Some([filter, smooth, likelihood, forecast].into_iter().flatten().collect())
    }

    /// The largest error of the last row's means and deviations, in deviations, from this P0.
    fn final_error(&self, form: DynForm, p0: &str) -> f64 {
        let model = self.files.model.replace("'diffuse'", p0);
        let Runner { model, rows } = Files { model, data: self.files.data.clone() }.runner();
        let mut filter = Estimator::new(&model, form, Precision::F64).unwrap();
        if rows[..rows.len() - 1].iter().any(|row| filter.step(row).is_err()) {
            return f64::INFINITY;
        }
        let (x, p) = (filter.mean().clone(), filter.variances().clone());
        let right = self.filtered.last().unwrap().values.iter().enumerate();
        let errors = right.flat_map(|(i, [mean, sd])| [(x[i] - mean) / sd, p[i].sqrt() / sd - 1.0]);
        errors
            .map(|error| if error.is_nan() { f64::INFINITY } else { error.abs() })
            .fold(0.0, f64::max)
    }

    /// Requires the diffuse start to end as near the limit as any large P0 does, or within round-off.
    pub fn check_against_finite_priors(&self, form: DynForm) -> Outcome {
        let check = || {
            let finite = ["1e4", "1e6", "1e8", "1e10", "1e12"].map(|p0| self.final_error(form, p0));
            let best = finite.into_iter().fold(f64::INFINITY, f64::min);
            let found = self.final_error(form, "'diffuse'");
            let holds =
                found.is_finite() && found <= best.max(self.round_off(self.forecast.condition));
            require(holds, "worse than a finite P0", || format!("{found:.1e} σ against {best:.1e}"))
        };
        Some(Vec::from_iter(attempt("filter", check)))
    }
}
