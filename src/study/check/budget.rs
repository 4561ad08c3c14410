//! What a check may spend, and what its parts cost.
//!
//! The unit is about one dependent operation on an `f64`, or a nanosecond. The counts are fitted to
//! the commands: from below for the job, which earns, and from above for the check, which spends.

use super::options::{CheckMode, CheckOptions};
use crate::estimate::DynForm;
use crate::model::{Method, Model, Terms, Workload};
use crate::scalar::{Precision, Stage};
use crate::study::compare::Estimates;

/// What any job may spend.
const ALLOWANCE: f64 = 6e6;

/// The share of its own operations that a job adds to that.
const SHARE: f64 = 0.035;

/// What a window after the first should cost, unless that would make it shorter than `SHORTEST`.
const WINDOW: f64 = 5e5;
const SHORTEST: usize = 16;

/// What each cure that is tried may spend on the rows after a discrepancy.
const CURE: f64 = 1e7;

/// Rows are run in blocks of at most this many, and of about this many numbers.
const BLOCK_ROWS: usize = 4096;
const BLOCK_NUMBERS: usize = 1 << 17;

/// A row of a diffuse start costs as much as this many of the reference, to filter and to smooth.
const DIFFUSE: [f64; 2] = [8.0, 2.0];

/// The operations of one run.
#[derive(Clone, Copy)]
struct Cost {
    /// To filter a row.
    step: f64,
    /// To smooth it, and for each row of lag.
    smoothing: f64,
    lag: f64,
    /// To smooth it by two filters, as the rows of a diffuse start are.
    two_filter: f64,
}

impl Cost {
    fn of(model: &Model, workload: &Workload, precision: Precision, form: DynForm) -> Self {
        let is_steady = !form.is_recursive();
        let (n, m) = (model.dimension() as f64, model.observation_count() as f64);
        let (square, cube) = ((n + m).powi(2), n * (n + m).powi(2) + m.powi(3) / 3.0);
        // Only hardware formats have vector kernels, and only double-double has its own functions.
        let pick_for = |format, [hardware, wide, emulated]: [f64; 3]| match format {
            Some(Precision::F32 | Precision::F64) => hardware,
            Some(Precision::DoubleDouble) => wide,
            _ => emulated,
        };
        let pick = |costs| pick_for(precision.of_whole_filter(), costs);
        let [vector, scalar] = [[0.027, 1.15, 5.5], [0.7, 6.0, 6.0]].map(|all| pick(all) * cube);
        let terms = |terms: Terms| {
            let pick = |costs| pick_for(Some(precision.rounding_of(Stage::Model)), costs);
            terms.all * pick([1.0, 24.0, 16.0]) + terms.functions * pick([20.0, 1400.0, 20.0])
        };
        let (values, plain) = (terms(workload.values), 200.0 + pick([5.0, 20.0, 20.0]) * square);
        let filter = match model.method() {
            Method::Extended if is_steady => 150.0 + pick([0.3, 4.0, 10.0]) * square,
            Method::Extended if model.is_linear() => plain + vector,
            // Each row sets F and H, and has the form prepare for them.
            Method::Extended => {
                pick([1.0, 2.0, 2.0]) * plain + vector + values + terms(workload.slopes)
            }
            Method::Unscented => 10.0 * plain + 1.3 * scalar + (2.0 * n + 1.0) * values,
            Method::Ensemble(options) => {
                let member = pick([300.0, 700.0, 700.0]) + pick([0.4, 10.0, 10.0]) * square;
                options.members as f64 * (member + values)
            }
        };
        let noise = if workload.noise_varies { 0.3 * scalar } else { 0.0 };
        let step = filter + noise + terms(workload.entries);
        let two_filter =
            pick([1.0, 1.5, 1.5]) * (9000.0 + 50.0 * square + pick([2.0, 45.0, 45.0]) * cube);
        let has_links = model.method() == Method::Unscented
            || (form == DynForm::SQRT && precision.is_one_float() && !model.has_after_update());
        let (smoothing, lag) = match has_links {
            true => (pick([3.5, 6.0, 6.0]) * step, 0.0),
            false => (two_filter, 800.0 + 10.0 * square + pick([1.0, 22.0, 22.0]) * cube),
        };
        Self { step, smoothing, lag, two_filter }
    }

    /// For each estimate of a run over `rows` rows.
    fn row(&self, estimates: Estimates, rows: usize) -> f64 {
        match estimates {
            Estimates::Filtered => self.step,
            Estimates::Lagged(lag) if lag < rows => {
                self.step + self.smoothing + lag as f64 * self.lag
            }
            _ => self.step + self.smoothing,
        }
    }
}

pub struct Budget {
    options: CheckOptions,
    job: Cost,
    reference: Cost,
    /// To keep a row, and to measure both estimates of it.
    measure: f64,
    /// To start a window, and the extra for the first.
    restart: f64,
    setup: f64,
    /// What each row of the job earns as a filter, and as a smoother for which the lag has passed.
    income: [f64; 2],
    /// To follow what is known exactly through a row, until that is charged for.
    exact: Option<f64>,
    credit: f64,
    block: usize,
}

impl Budget {
    pub fn new(model: &Model, options: CheckOptions) -> Self {
        let (workload, is_steady) = (Workload::of(model), !options.form.is_recursive());
        let reference_form = if is_steady { options.form } else { DynForm::SQRT };
        let job = Cost::of(model, &workload, options.precision, options.form);
        let reference = Cost::of(model, &workload, Precision::DoubleDouble, reference_form);
        let (n, m) = (model.dimension() as f64, model.observation_count());
        let (square, cube) = ((n + m as f64).powi(2), n.powi(3) + (m as f64).powi(3));
        let reading = match model.method() {
            Method::Ensemble(ensemble) => 60.0 * n * ensemble.members as f64,
            Method::Unscented => 30.0 * n * n,
            Method::Extended => 10.0 * n * n,
        };
        // The other forms, and `f32`, can be this much faster than the counts say.
        let is_plain = options.form.name() == "sqrt"
            && options.precision.of_whole_filter() != Some(Precision::F32);
        let share = SHARE * if is_plain { 0.9 } else { 0.4 };
        let numbers = m + model.input_count() + model.variables().len();
        Self {
            options,
            job,
            reference,
            measure: 400.0 + 60.0 * n + reading,
            restart: 4e4 + 150.0 * square + 5.0 * cube,
            setup: 1e5 + 400.0 * square + if is_steady { 200.0 } else { 15.0 } * cube,
            income: [0, usize::MAX].map(|rows| share * job.row(options.estimates, rows)),
            exact: Some(3000.0 + 150.0 * square + 10.0 * cube),
            credit: ALLOWANCE,
            block: (BLOCK_NUMBERS / numbers.max(1)).clamp(SHORTEST, BLOCK_ROWS),
        }
    }

    /// Credits the job's row number `step`.
    #[inline]
    pub fn earn(&mut self, step: usize) {
        self.credit += self.income[usize::from(step > self.options.lag().saturating_mul(2))];
    }

    /// From now on each row also follows what is known exactly. Returns whether that is news.
    pub fn charge_for_exact(&mut self) -> bool {
        let Some(extra) = self.exact.take() else { return false };
        for (cost, times) in [(&mut self.job, 1.0), (&mut self.reference, 1.7)] {
            cost.step += times * extra;
            cost.smoothing += times * extra;
        }
        true
    }

    /// To check one estimate among `rows` rows.
    fn row(&self, rows: usize) -> f64 {
        let (estimates, filters) = (self.options.estimates, self.job.step + self.reference.step);
        let own = self.job.row(estimates, rows) + self.reference.row(estimates, rows);
        own + self.measure + if estimates == Estimates::Filtered { 0.0 } else { filters }
    }

    /// To check `count` estimates among `rows` rows, of which the first `diffuse` are diffuse.
    pub fn price(&self, count: usize, rows: usize, diffuse: usize) -> f64 {
        if self.options.mode == CheckMode::Full {
            return 0.0;
        }
        let ahead = if self.options.lag() < rows { self.options.lag() } else { 0 };
        let Cost { step, two_filter: smoothing, .. } = self.reference;
        let smoothing = if self.options.estimates == Estimates::Filtered { 0.0 } else { smoothing };
        let start =
            diffuse.min(count + ahead) as f64 * (DIFFUSE[0] * step + DIFFUSE[1] * smoothing);
        self.setup
            + self.restart
            + count as f64 * self.row(rows)
            + ahead as f64 * 3.0 * step
            + start
    }

    #[inline]
    pub fn affords(&self, price: f64) -> bool {
        price <= self.credit
    }

    pub fn spend(&mut self, price: f64) {
        (self.credit, self.setup) = (self.credit - price, 0.0);
    }

    /// The number of estimates to check next, of which the first `diffuse` are diffuse.
    pub fn length(&self, diffuse: usize) -> usize {
        if self.options.mode == CheckMode::Full {
            let needs_all = self.options.estimates == Estimates::Smoothed;
            return if needs_all { usize::MAX } else { self.block };
        }
        let fixed = self.price(diffuse, usize::MAX, diffuse);
        let length = (self.credit - fixed).max(WINDOW) / self.row(usize::MAX);
        ((length as usize).max(SHORTEST) + diffuse).min(self.block)
    }

    /// The number of rows after a discrepancy that a cure is tried on.
    pub fn sequel(&self) -> usize {
        ((CURE / self.row(usize::MAX)) as usize).clamp(SHORTEST, self.block)
    }
}
