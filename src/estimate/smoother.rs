//! Smoothing: the filter at each step, conditioned on what later rows say about that step.
//!
//! A backward pass reduces the later rows to at most n equations on the state, and the form takes
//! them by its own measurement update. So no predicted covariance is inverted, and a factored form
//! subtracts no covariances.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Estimator;
use super::ability::{Kalman, Smoothing};
use super::backward::{Backward, Origin};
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
    source: Source<'a>,
    /// Smoothed steps that have not been asked for yet, the next one last.
    ready: Vec<(Row, Box<dyn Smoothing>)>,
    row: Row,
    /// What the caller reads each estimate through.
    view: Estimator,
}

enum Source<'a> {
    Whole {
        rows: Arc<[Row]>,
        segments: Vec<Segment>,
    },
    Lagged {
        filter: Box<dyn Kalman>,
        rows: Box<dyn Rows + Send + 'a>,
        lag: usize,
        window: VecDeque<Filtered>,
    },
    /// The filter has no smoother, which the first estimate reports.
    Unsupported,
}

/// The filter just after a row's update.
struct Filtered {
    row: Row,
    filter: Box<dyn Smoothing>,
    origin: Origin,
}

/// Rows whose filters are computed again when they are needed, rather than kept.
struct Segment {
    rows: std::ops::Range<usize>,
    /// The filter before the first of them.
    start: Box<dyn Kalman>,
    /// What all later segments say about the last of them.
    information: Option<Backward>,
}

impl<'a> Smoother<'a> {
    /// The fixed-interval smoother, in the form and precision of `filter`. It reads all the rows
    /// now, and keeps them: time and memory are linear in their number.
    pub fn new(filter: Estimator, rows: impl Rows) -> Result<Self> {
        Self::over(filter, read_all(rows)?)
    }

    pub(crate) fn over(mut view: Estimator, rows: Arc<[Row]>) -> Result<Self> {
        view.restart();
        let _format = view.engine.enter_format();
        let Some(mut filter) = view.engine.with_kalman(|filter| filter.duplicate()) else {
            return Ok(Self::of(Source::Unsupported, view));
        };
        // Segments of at least √N rows keep the checkpoints from outgrowing the filters of one.
        let length = (SEGMENT_BYTES / view.bytes_of_copy()).max(rows.len().isqrt()).max(1);
        check_memory(2 * length, view.bytes_of_copy(), "use a lag")?;
        let mut segments = Vec::new();
        for first in (0..rows.len()).step_by(length) {
            let range = first..rows.len().min(first + length);
            segments.push(Segment {
                rows: range.clone(),
                start: filter.duplicate(),
                information: None,
            });
            if range.end < rows.len() {
                rows[range].iter().try_for_each(|row| advance(&mut *filter, row))?;
            }
        }
        segments.reverse();
        for later in 1..segments.len() {
            let segment = &segments[later - 1];
            let filtered = segment.filter(&rows)?;
            let mut information = segment.information_at_end(&filtered);
            carry_back(&filtered, &mut information);
            filtered[0].filter.carry_back(&mut information, &segment.start.snapshot().origin());
            segments[later].information = Some(information);
        }
        Ok(Self::of(Source::Whole { rows, segments }, view))
    }

    fn of(source: Source<'a>, view: Estimator) -> Self {
        Self { source, ready: Vec::new(), row: Row::default(), view }
    }

    /// The fixed-lag smoother. It reads `lag` rows ahead; its memory, and its time for each row,
    /// are proportional to that.
    pub fn with_lag(mut filter: Estimator, rows: impl Rows + Send + 'a, lag: usize) -> Self {
        filter.restart();
        let source = filter.engine.with_kalman(|kalman| Source::Lagged {
            filter: kalman.duplicate(),
            rows: Box::new(rows),
            lag,
            window: VecDeque::new(),
        });
        Self::of(source.unwrap_or(Source::Unsupported), filter)
    }

    /// The next row with its estimate, or `None` after the last. The estimate can be read like any
    /// [`Estimator`], but takes no steps.
    pub fn next_estimate(&mut self) -> Result<Option<(&Row, &mut Estimator)>> {
        if self.ready.is_empty() {
            self.refill()?;
        }
        let Some((row, smoothed)) = self.ready.pop() else { return Ok(None) };
        self.row = row;
        self.view.engine.show(smoothed);
        Ok(Some((&self.row, &mut self.view)))
    }

    /// What [`next_estimate`](Self::next_estimate) last gave.
    pub(crate) fn last(&self) -> (&Row, &Estimator) {
        (&self.row, &self.view)
    }

    /// A copy of the filter at that row or a later one, if it has one.
    pub(crate) fn filter_ahead(&self) -> Option<Estimator> {
        let filter = match &self.source {
            Source::Whole { segments, .. } => &segments.last()?.start,
            Source::Lagged { filter, .. } => filter,
            Source::Unsupported => return None,
        };
        Some(self.view.running(self.view.engine.running(filter.duplicate())))
    }

    fn refill(&mut self) -> Result<()> {
        let _format = self.view.engine.enter_format();
        let (filter, rows, lag, window) = match &mut self.source {
            Source::Unsupported => {
                return Err(Error::Input(
                    "the ukf and enkf methods have no smoother; ekf has".into(),
                ));
            }
            Source::Lagged { filter, rows, lag, window } => (filter, rows, *lag, window),
            Source::Whole { rows, segments } => {
                let Some(segment) = segments.pop() else { return Ok(()) };
                let filtered = segment.filter(rows)?;
                let mut information = segment.information_at_end(&filtered);
                return self.smooth_all(filtered, &mut information);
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
            window.push_back(Filtered::next(&mut **filter, row)?);
        }
        let Some(last) = window.back() else { return Ok(()) };
        let mut information = last.filter.no_information();
        if window.len() <= lag {
            let filtered = std::mem::take(window).into();
            return self.smooth_all(filtered, &mut information);
        }
        carry_back(window.iter(), &mut information);
        if let Some(Filtered { row, filter, .. }) = window.pop_front() {
            self.ready.push((row, conditioned(filter, &mut information)?));
        }
        Ok(())
    }

    fn smooth_all(
        &mut self,
        mut filtered: Vec<Filtered>,
        information: &mut Backward,
    ) -> Result<()> {
        let mut smoothed = Vec::with_capacity(filtered.len());
        while let Some(Filtered { row, filter, .. }) = filtered.pop() {
            // Conditioning spoils the filter for the retreat, and information is the cheaper to copy.
            let mut here = information.clone();
            if let Some(earlier) = filtered.last() {
                filter.carry_back(information, &earlier.origin);
            }
            smoothed.push((row, conditioned(filter, &mut here)?));
        }
        self.ready = smoothed;
        Ok(())
    }
}

fn advance(filter: &mut dyn Kalman, row: &Row) -> Result<()> {
    filter.predict(row)?;
    filter.update(false).map(drop)
}

fn conditioned(
    mut filter: Box<dyn Smoothing>,
    information: &mut Backward,
) -> Result<Box<dyn Smoothing>> {
    filter.condition(information).map(|()| filter)
}

/// Takes `information` from the last of `filtered` to the first.
fn carry_back<'a>(
    filtered: impl IntoIterator<Item = &'a Filtered, IntoIter: DoubleEndedIterator>,
    information: &mut Backward,
) {
    filtered.into_iter().rev().reduce(|later, earlier| {
        later.filter.carry_back(information, &earlier.origin);
        earlier
    });
}

impl Filtered {
    fn next(filter: &mut dyn Kalman, row: Row) -> Result<Self> {
        advance(filter, &row)?;
        let filter = filter.snapshot();
        Ok(Self { row, origin: filter.origin(), filter })
    }
}

impl Segment {
    fn filter(&self, rows: &[Row]) -> Result<Vec<Filtered>> {
        let mut filter = self.start.duplicate();
        rows[self.rows.clone()]
            .iter()
            .cloned()
            .map(|row| Filtered::next(&mut *filter, row))
            .collect()
    }

    fn information_at_end(&self, filtered: &[Filtered]) -> Backward {
        match &self.information {
            Some(information) => information.clone(),
            None => filtered[filtered.len() - 1].filter.no_information(),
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
