//! Smoothing: the filter at each step, conditioned on what later rows say about that step.
//!
//! A backward pass reduces the later rows to at most n equations on the state, and the form takes
//! them by its own measurement update. So no predicted covariance is inverted, and a factored form
//! subtracts no covariances.

mod condition;
mod evidence;
mod hindsight;

use std::collections::VecDeque;
use std::sync::Arc;

pub(crate) use hindsight::{Anchor, AnyHindsight, Hindsight};

use super::Estimator;
use super::run::Erased;
use crate::error::{Error, Result};
use crate::model::{Row, Rows};

/// The filters of a segment hold about this many bytes: few enough to stay in the cache.
const SEGMENT_BYTES: usize = 4 << 20;

/// A smoother that would need more memory than this is refused.
const MOST_BYTES: usize = 8 << 30;

/// Estimates the state at each row from later rows too: x(k|n), or x(k|k + L) with a lag.
///
/// ```
/// use kalmanac::model::Simulation;
/// use kalmanac::{DynForm, Estimator, Model, Precision, Smoother};
///
/// let model = Model::from_toml("F = 1\nQ = 0\nH = 1\nR = 1\nP0 = 'diffuse'")?;
/// let filter = Estimator::new(&model, DynForm::UD, Precision::F64)?;
/// let mut smoother = Smoother::new(filter, Simulation::new(&model, 4, 0)?)?;
/// while let Some((_row, estimate)) = smoother.next_estimate()? {
///     assert!((estimate.variances()[0] - 0.25).abs() < 1e-15);
/// }
/// # Ok::<(), kalmanac::Error>(())
/// ```
pub struct Smoother<'a> {
    filter: Box<dyn Erased>,
    source: Source<'a>,
    /// Smoothed steps that have not been asked for yet, the next one last.
    ready: Vec<(Row, Box<dyn Erased>)>,
    row: Row,
    /// What the caller reads each estimate through.
    view: Estimator,
}

enum Source<'a> {
    Whole { rows: Arc<[Row]>, segments: Vec<Segment> },
    Lagged { rows: Box<dyn Rows + Send + 'a>, lag: usize, window: VecDeque<Filtered> },
}

/// The filter just after a row's update.
struct Filtered {
    row: Row,
    filter: Box<dyn Erased>,
    anchor: Anchor,
}

/// Rows whose filters are computed again when they are needed, rather than kept.
struct Segment {
    rows: std::ops::Range<usize>,
    /// The filter before the first of them.
    start: Box<dyn Erased>,
    /// What all later segments say about the last of them.
    hindsight: Option<Box<dyn AnyHindsight>>,
}

impl<'a> Smoother<'a> {
    /// The fixed-interval smoother, in the form and precision of `filter`. It reads all the rows
    /// now, and keeps them: time and memory are linear in their number.
    pub fn new(filter: Estimator, rows: impl Rows) -> Result<Self> {
        Self::over(filter, read_all(rows)?)
    }

    pub(crate) fn over(mut view: Estimator, rows: Arc<[Row]>) -> Result<Self> {
        view.restart();
        // Segments of at least √N rows keep the checkpoints from outgrowing the filters of one.
        let length = (SEGMENT_BYTES / view.bytes_of_copy()).max(rows.len().isqrt()).max(1);
        check_memory(2 * length, view.bytes_of_copy(), "use a lag")?;
        let (mut filter, mut segments) = (view.run.duplicate(true), Vec::new());
        for first in (0..rows.len()).step_by(length) {
            let range = first..rows.len().min(first + length);
            segments.push(Segment {
                rows: range.clone(),
                start: filter.duplicate(true),
                hindsight: None,
            });
            if range.end < rows.len() {
                rows[range].iter().try_for_each(|row| advance(&mut *filter, row))?;
            }
        }
        segments.reverse();
        for later in 1..segments.len() {
            let segment = &segments[later - 1];
            let filtered = segment.filter(&rows)?;
            let mut hindsight = segment.hindsight_at_end(&filtered);
            carry_back(&filtered, &mut *hindsight);
            filtered[0].filter.retreat(&mut *hindsight, &segment.start.anchor());
            segments[later].hindsight = Some(hindsight);
        }
        Ok(Self {
            filter,
            source: Source::Whole { rows, segments },
            ready: Vec::new(),
            row: Row::default(),
            view,
        })
    }

    /// The fixed-lag smoother. It reads `lag` rows ahead; its memory, and its time for each row,
    /// are proportional to that.
    pub fn with_lag(mut filter: Estimator, rows: impl Rows + Send + 'a, lag: usize) -> Self {
        filter.restart();
        let source = Source::Lagged { rows: Box::new(rows), lag, window: VecDeque::new() };
        Self {
            filter: filter.run.duplicate(true),
            source,
            ready: Vec::new(),
            row: Row::default(),
            view: filter,
        }
    }

    /// The next row with its estimate, or `None` after the last. The estimate can be read like any
    /// [`Estimator`], but takes no steps.
    pub fn next_estimate(&mut self) -> Result<Option<(&Row, &mut Estimator)>> {
        if self.ready.is_empty() {
            self.refill()?;
        }
        let Some((row, smoothed)) = self.ready.pop() else { return Ok(None) };
        (self.row, self.view.run) = (row, smoothed);
        Ok(Some((&self.row, &mut self.view)))
    }

    fn refill(&mut self) -> Result<()> {
        let (rows, lag, window) = match &mut self.source {
            Source::Lagged { rows, lag, window } => (rows, *lag, window),
            Source::Whole { rows, segments } => {
                let Some(segment) = segments.pop() else { return Ok(()) };
                let filtered = segment.filter(rows)?;
                let mut hindsight = segment.hindsight_at_end(&filtered);
                return self.smooth_all(filtered, &mut *hindsight);
            }
        };
        // Rows are small beside filters, so they are counted before any filter is kept.
        let (mut row, mut ahead) = (Row::default(), Vec::new());
        while window.len() + ahead.len() <= lag && rows.read(&mut row)? {
            let count = window.len() + ahead.len();
            check_memory(count, self.view.bytes_of_copy(), "use a shorter lag")?;
            ahead.push(std::mem::take(&mut row));
        }
        for row in ahead {
            window.push_back(Filtered::next(&mut *self.filter, row)?);
        }
        let Some(last) = window.back() else { return Ok(()) };
        let mut hindsight = last.filter.hindsight();
        if window.len() <= lag {
            let filtered = std::mem::take(window).into();
            return self.smooth_all(filtered, &mut *hindsight);
        }
        carry_back(window.iter(), &mut *hindsight);
        if let Some(Filtered { row, filter, .. }) = window.pop_front() {
            self.ready.push((row, conditioned(filter, &mut *hindsight)?));
        }
        Ok(())
    }

    fn smooth_all(
        &mut self,
        mut filtered: Vec<Filtered>,
        hindsight: &mut dyn AnyHindsight,
    ) -> Result<()> {
        let mut smoothed = Vec::with_capacity(filtered.len());
        while let Some(Filtered { row, filter, .. }) = filtered.pop() {
            // Conditioning spoils the filter for the retreat, and hindsight is the cheaper to copy.
            let mut here = hindsight.duplicate();
            if let Some(earlier) = filtered.last() {
                filter.retreat(hindsight, &earlier.anchor);
            }
            smoothed.push((row, conditioned(filter, &mut *here)?));
        }
        self.ready = smoothed;
        Ok(())
    }
}

fn advance(filter: &mut dyn Erased, row: &Row) -> Result<()> {
    filter.predict(row)?;
    filter.update(false).map(drop)
}

fn conditioned(
    filter: Box<dyn Erased>,
    hindsight: &mut dyn AnyHindsight,
) -> Result<Box<dyn Erased>> {
    let mut filter = filter.recursive()?;
    filter.condition(hindsight).map(|()| filter)
}

/// Takes `hindsight` from the last of `filtered` to the first.
fn carry_back<'a>(
    filtered: impl IntoIterator<Item = &'a Filtered, IntoIter: DoubleEndedIterator>,
    hindsight: &mut dyn AnyHindsight,
) {
    filtered.into_iter().rev().reduce(|later, earlier| {
        later.filter.retreat(hindsight, &earlier.anchor);
        earlier
    });
}

impl Filtered {
    fn next(filter: &mut dyn Erased, row: Row) -> Result<Self> {
        advance(filter, &row)?;
        Ok(Self { row, filter: filter.duplicate(false), anchor: filter.anchor() })
    }
}

impl Segment {
    fn filter(&self, rows: &[Row]) -> Result<Vec<Filtered>> {
        let mut filter = self.start.duplicate(true);
        rows[self.rows.clone()]
            .iter()
            .cloned()
            .map(|row| Filtered::next(&mut *filter, row))
            .collect()
    }

    fn hindsight_at_end(&self, filtered: &[Filtered]) -> Box<dyn AnyHindsight> {
        match &self.hindsight {
            Some(hindsight) => hindsight.duplicate(),
            None => filtered[filtered.len() - 1].filter.hindsight(),
        }
    }
}

fn check_memory(count: usize, bytes_of_each: usize, cure: &str) -> Result<()> {
    if count.saturating_mul(bytes_of_each) <= MOST_BYTES {
        return Ok(());
    }
    let limit = MOST_BYTES >> 30;
    Err(Error::Input(format!("smoothing would need more than the limit of {limit} GB: {cure}")))
}

/// Every row, for a study that needs them more than once.
pub(crate) fn read_all(mut rows: impl Rows) -> Result<Arc<[Row]>> {
    let (mut all, mut row) = (Vec::new(), Row::default());
    while rows.read(&mut row)? {
        let numbers = row.observations.len() + row.inputs.len() + row.variables.len();
        check_memory(all.len(), 2 * size_of::<Row>() + 8 * numbers, "use a lag, or fewer rows")?;
        all.push(row.clone());
    }
    Ok(all.into())
}
