//! A run that checks itself: its rows are run again, in its own arithmetic and in the reference's.

mod budget;
mod cure;
mod limits;
mod options;
mod pair;
mod verdict;
mod window;

pub use options::{CheckMode, CheckOptions};
pub use verdict::{Cure, Discrepancy, Verdict};

use crate::error::Result;
use crate::estimate::{Adaptive, DynForm, Estimator, Smoother};
use crate::model::{Model, Row};
use crate::scalar::Precision;
use crate::study::compare::Estimates;
use budget::Budget;
use pair::{Pair, Step, Treatment};
use window::{Finding, Window};

/// Follows a job, and holds its estimates to those of the reference in double-double.
///
/// Call one of the `after_` methods after each row, from the first on. The job is only read, and
/// nothing here fails. Memory is bounded, unless all the rows are smoothed and all are checked.
///
/// ```
/// use kalmanac::model::{Row, Rows, Simulation};
/// use kalmanac::study::{CheckMode, CheckOptions, Checker};
/// use kalmanac::{DynForm, Estimator, Model, Precision};
///
/// // In f32, numbers near 10⁸ are 8 apart.
/// let model = Model::from_toml("F = 1\nQ = 1\nH = 1\nR = 1\nx0 = [1e8]\nP0 = 1")?;
/// let options = CheckOptions::new(CheckMode::Auto, DynForm::SQRT, Precision::F32);
/// let mut filter = Estimator::new(&model, options.form, options.precision)?;
/// let mut checker = Checker::new(&model, options);
/// let (mut rows, mut row) = (Simulation::new(&model, 20, 0)?, Row::default());
/// while rows.read(&mut row)? {
///     filter.step(&row)?;
///     checker.after_step(&row, &filter);
/// }
/// let cure = checker.finish().discrepancy.and_then(|found| found.cure);
/// assert_eq!(cure.map(|cure| cure.precision), Some(Precision::F64));
/// # Ok::<(), kalmanac::Error>(())
/// ```
pub struct Checker {
    model: Model,
    options: CheckOptions,
    budget: Budget,
    /// The number of rows that the job has taken, and of those that may have been diffuse.
    taken: usize,
    diffuse: usize,
    /// The number of rows before the next one that is wanted.
    next: usize,
    /// Rows that have not gone into the window yet.
    fresh: Vec<Step>,
    window: Option<Window>,
    phase: Phase,
    verdict: Verdict,
}

#[derive(Clone, Copy)]
enum Phase {
    /// Keeps rows until it has this many estimates to check.
    Collecting(usize),
    /// Waits until the job has earned the price of checking them.
    Saving(usize, f64),
    /// Waits for an estimate that the reference can start from, and looks from this row on.
    Seeking(usize),
    /// Keeps this many rows in all, to try cures on.
    Curing(Finding, usize),
    Over,
}

impl Checker {
    /// For a job on `model` that has taken no row yet.
    pub fn new(model: &Model, options: CheckOptions) -> Self {
        let budget = Budget::new(model, options);
        // A diffuse start lasts a few rows more than it has states.
        let diffuse = Some(model.diffuse_count()).filter(|&count| count > 0).map_or(0, |n| n + 2);
        let is_reference =
            (options.form, options.precision) == (DynForm::SQRT, Precision::DoubleDouble);
        let phase = match options.mode == CheckMode::Off || is_reference {
            true => Phase::Over,
            false => Phase::Collecting(budget.length(diffuse)),
        };
        Self {
            model: model.clone(),
            options,
            budget,
            taken: 0,
            diffuse,
            next: 0,
            fresh: Vec::new(),
            window: None,
            phase,
            verdict: Verdict::default(),
        }
    }

    /// `filter` has just taken `row`.
    #[inline]
    pub fn after_step(&mut self, row: &Row, filter: &Estimator) {
        if self.wakes() {
            self.notice((row, filter), (Treatment::Observed, &[]), &|| filter.duplicate().ok());
        }
    }

    /// `filter` has just taken `row`. The reference rejects what it rejects, and uses its noise.
    #[inline]
    pub fn after_adaptive_step(&mut self, row: &Row, filter: &Adaptive) {
        if self.wakes() {
            let (filter, rejected, scales) = filter.last_step();
            let treatment = if rejected { Treatment::Rejected } else { Treatment::Observed };
            self.notice((row, filter), (treatment, scales), &|| filter.duplicate().ok());
        }
    }

    /// A [`Forecast`](crate::estimate::Forecast) has just given `estimate` for `row`.
    pub fn after_forecast(&mut self, row: &Row, estimate: &Estimator) {
        if self.wakes() {
            let mut row = row.clone();
            row.observations = vec![0.0; self.model.observation_count()];
            self.notice((&row, estimate), (Treatment::Forecast, &[]), &|| {
                estimate.duplicate().ok()
            });
        }
    }

    /// `smoother` has just given an estimate.
    pub fn after_smoothing(&mut self, smoother: &Smoother<'_>) {
        if self.wakes() {
            self.notice(smoother.last(), (Treatment::Observed, &[]), &|| smoother.filter_ahead());
        }
    }

    /// What has been found so far. It is known some way after its row.
    #[inline]
    pub fn discrepancy(&self) -> Option<&Discrepancy> {
        self.verdict.discrepancy.as_ref()
    }

    /// Checks the rows that are still waiting, as far as the budget goes.
    pub fn finish(mut self) -> Verdict {
        if let Phase::Collecting(_) | Phase::Saving(..) = self.phase {
            let counts = 1..=self.ready();
            let count = counts.take_while(|&count| self.budget.affords(self.price(count))).count();
            self.phase =
                if count > 0 { self.run(count).unwrap_or(Phase::Over) } else { Phase::Over };
        }
        if let Phase::Curing(finding, _) = self.phase {
            self.conclude(finding);
        }
        self.verdict
    }

    /// Counts a row, and returns whether there is anything to do at it.
    #[inline]
    fn wakes(&mut self) -> bool {
        self.taken += 1;
        self.budget.earn(self.taken);
        match self.phase {
            Phase::Saving(_, price) => self.budget.affords(price),
            Phase::Seeking(from) => self.taken >= from,
            Phase::Over => false,
            _ => true,
        }
    }

    /// `filter` gives a copy of the job's filter, at this row or a later one.
    fn notice(
        &mut self,
        (row, estimate): (&Row, &Estimator),
        (treatment, scales): (Treatment, &[f64]),
        filter: &dyn Fn() -> Option<Estimator>,
    ) {
        let keeps = matches!(self.phase, Phase::Collecting(_) | Phase::Curing(..));
        if keeps && self.next + 1 == self.taken {
            self.fresh.push(Step { row: row.clone(), treatment, scales: scales.to_vec() });
            self.next += 1;
            if estimate.any_diffuse() {
                self.diffuse = self.diffuse.max(self.taken + 2);
            }
        }
        if let Phase::Collecting(count) = &mut self.phase
            && estimate.follows_exact()
            && self.budget.charge_for_exact()
        {
            *count = self.budget.length(0).min(*count);
        }
        if let Phase::Collecting(count) = self.phase
            && self.waiting() >= count.saturating_add(self.options.lag())
        {
            self.phase = Phase::Saving(count, self.price(count));
        }
        if let Phase::Saving(count, price) = self.phase
            && self.budget.affords(price)
        {
            self.phase = self.run(count).unwrap_or(Phase::Over);
        }
        match self.phase {
            Phase::Seeking(_) => {
                self.phase = match filter().filter(|filter| !filter.any_diffuse()) {
                    Some(filter) => self.open(filter, treatment).unwrap_or(Phase::Over),
                    None => Phase::Seeking(self.taken + self.taken.div_ceil(8)),
                };
            }
            Phase::Curing(finding, most) if self.next < self.taken || self.waiting() >= most => {
                self.conclude(finding);
            }
            _ => {}
        }
    }

    /// The number of rows that are kept and not yet run.
    fn waiting(&self) -> usize {
        self.fresh.len() + self.window.as_ref().map_or(0, |window| window.steps.len() - window.done)
    }

    /// How many of those have all the later rows that their estimates need, if the job ends now.
    fn ready(&self) -> usize {
        self.waiting().saturating_sub(if self.next < self.taken { self.options.lag() } else { 0 })
    }

    fn price(&self, count: usize) -> f64 {
        let before = self.next - self.waiting();
        self.budget.price(count, self.waiting(), self.diffuse.saturating_sub(before))
    }

    /// Checks `count` estimates, and returns what to do next.
    fn run(&mut self, count: usize) -> Result<Phase> {
        self.budget.spend(self.price(count));
        let window = match &mut self.window {
            Some(window) => window,
            none => none.insert(Window::new(Pair::new(&self.model, self.options)?, Vec::new())?),
        };
        window.steps.append(&mut self.fresh);
        let job = (&self.model, &self.options);
        Ok(match window.run(job, count, &mut self.verdict.rows_passed)? {
            Some(finding) => Phase::Curing(finding, self.waiting() + self.budget.sequel()),
            None if self.next < self.taken => Phase::Seeking(0),
            None => Phase::Collecting(self.budget.length(0)),
        })
    }

    /// Begins a window in which the reference starts from `filter`.
    fn open(&mut self, filter: Estimator, treatment: Treatment) -> Result<Phase> {
        let Some(mut pair) = self.window.take().map(Window::into_pair) else {
            return Ok(Phase::Over);
        };
        if treatment == Treatment::Forecast {
            pair.reference.make_recursive()?;
        }
        (self.next, pair.subject) = (filter.steps(), filter);
        pair.restart()?;
        self.window = Some(Window::new(pair, Vec::new())?);
        Ok(Phase::Collecting(self.budget.length(0)))
    }

    fn conclude(&mut self, Finding { place, gap, since, horizon }: Finding) {
        let ready = self.ready();
        self.phase = Phase::Over;
        let Some(Window { mut steps, done, mut origin, .. }) = self.window.take() else { return };
        steps.append(&mut self.fresh);
        let count = (done + ready).max(place + 1);
        let cure = cure::search((&self.model, &self.options), &mut origin, (&steps, count), place);
        let needed = match self.options.estimates {
            Estimates::Smoothed => usize::MAX,
            _ => (origin.subject.steps() + place + 1).saturating_add(self.options.lag()),
        };
        self.verdict.discrepancy = Some(Discrepancy {
            step: steps[place].row.k,
            line: steps[place].row.line,
            state: self.model.error_states()[gap.state].clone(),
            found: gap.found,
            reference: gap.reference,
            since: since + 1,
            horizon: (horizon < self.taken.min(needed)).then_some(horizon),
            cure,
        });
    }
}
