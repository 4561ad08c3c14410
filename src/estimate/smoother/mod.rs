//! Smoothing: by links wherever they apply and keep every digit, and elsewhere by two filters.

mod two_filter;

use std::collections::VecDeque;

use super::Estimator;
use super::ability::Chain;
use super::series::{Series, check_memory};
use crate::error::{Error, Result};
use crate::model::{Row, Rows};
use two_filter::{Ahead, Ready, Stretch};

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
    /// For a filter that has links. It is lent to `view` while it shows an estimate.
    chain: Option<Box<dyn Chain>>,
    /// Rows that two filters have smoothed, and that have not been asked for yet.
    ready: Ready,
    row: Row,
    /// What the caller reads each estimate through.
    view: Estimator,
}

enum Source<'a> {
    Whole {
        series: Series,
        next: usize,
        stretch: Stretch,
    },
    Lagged(Lagged<'a>),
    /// The filter has no smoother, which the first estimate reports.
    Unsupported,
}

struct Lagged<'a> {
    rows: Box<dyn Rows + Send + 'a>,
    lag: usize,
    /// The rows that have been read and not yet given.
    waiting: VecDeque<Row>,
    spare: Row,
    /// While two filters are in use.
    ahead: Option<Ahead>,
}

impl<'a> Smoother<'a> {
    /// The fixed-interval smoother, in the form and precision of `filter`. It reads all the rows
    /// now, and keeps them: time and memory are linear in their number. It may use a second thread.
    pub fn new(filter: Estimator, rows: impl Rows) -> Result<Self> {
        let (series, mut smoother) = (Series::new(rows)?, Self::of(filter));
        let (_format, mut stretch) = (smoother.view.engine.enter_format(), Stretch::default());
        if let Some(chain) = &mut smoother.chain {
            chain.sweep(&series)?;
        } else {
            let view = &mut smoother.view;
            let Some(mut filter) = view.engine.with_kalman(|filter| filter.duplicate()) else {
                return Ok(smoother);
            };
            if let Some(last) = series.len().checked_sub(1) {
                series.read(0, &mut smoother.row);
                filter.advance(&smoother.row)?;
                stretch = Stretch::new((filter, view.bytes_of_copy()), (&series, 0..=last), None)?;
            }
        }
        smoother.source = Source::Whole { series, next: 0, stretch };
        Ok(smoother)
    }

    /// The same for a linear model in `sqrt`, in `f32` or `f64`, which writes each mean and each P by
    /// rows. It returns the number of rows at the start whose estimates must still be asked for.
    #[cfg(feature = "bindings")]
    pub(crate) fn filling(
        filter: Estimator,
        rows: impl Rows,
        targets: [&mut [f64]; 2],
    ) -> Result<(Self, usize)> {
        let (series, mut smoother) = (Series::new(rows)?, Self::of(filter));
        let left =
            smoother.chain.as_mut().expect("`sqrt` has links").sweep_into(&series, targets)?;
        smoother.source = Source::Whole { series, next: 0, stretch: Stretch::default() };
        Ok((smoother, left))
    }

    fn of(mut view: Estimator) -> Self {
        view.restart();
        let chain = view.engine.step(|filter| Ok(filter.chain())).ok().flatten();
        Self { source: Source::Unsupported, chain, ready: Ready::new(), row: Row::default(), view }
    }

    /// The fixed-lag smoother. It reads `lag` rows ahead, and its memory is proportional to that.
    /// So is its time for each row, except in the `sqrt` form and the unscented filter.
    pub fn with_lag(filter: Estimator, rows: impl Rows + Send + 'a, lag: usize) -> Self {
        let mut smoother = Self::of(filter);
        let ahead = match smoother.chain {
            Some(_) => None,
            None => {
                smoother.view.engine.with_kalman(|filter| Ahead::new(filter.duplicate(), false))
            }
        };
        if ahead.is_some() || smoother.chain.is_some() {
            let (rows, waiting, spare) = (Box::new(rows), VecDeque::new(), Row::default());
            smoother.source = Source::Lagged(Lagged { rows, lag, waiting, spare, ahead });
        }
        smoother
    }

    /// The next row with its estimate, or `None` after the last. The estimate can be read like any
    /// [`Estimator`], but takes no steps.
    pub fn next_estimate(&mut self) -> Result<Option<(&Row, &mut Estimator)>> {
        let Self { source, chain, ready, row, view } = self;
        let (_format, bytes) = (view.engine.enter_format(), view.bytes_of_copy());
        let linked = chain.as_deref_mut().or(view.engine.chain_mut());
        let has_row = match source {
            Source::Unsupported => {
                Err(Error::Input("the enkf method has no smoother; ekf and ukf have".into()))
            }
            Source::Whole { series, next, .. } if *next == series.len() => Ok(false),
            Source::Whole { series, next, stretch } => {
                series.read(*next, row);
                *next += 1;
                smooth_in_interval((series, *next - 1, row), (linked, bytes), stretch, ready)
                    .map(|()| true)
            }
            Source::Lagged(lagged) => lagged.advance(row, (linked, bytes), ready),
        };
        match has_row {
            Ok(true) => {}
            Ok(false) => return Ok(None),
            Err(error) => return Err(self.stop(error)),
        }
        if let Some(smoothed) = ready.pop() {
            let returned = view.engine.show(smoothed);
            *chain = chain.take().or(returned);
        } else if let Some(chain) = chain.take() {
            view.engine.show_chain(chain);
        }
        Ok(Some((&self.row, &mut self.view)))
    }

    /// After an error there are no more estimates.
    fn stop(&mut self, error: Error) -> Error {
        if !matches!(self.source, Source::Unsupported) {
            self.source =
                Source::Whole { series: Series::default(), next: 0, stretch: Stretch::default() };
        }
        error
    }

    /// What [`next_estimate`](Self::next_estimate) last gave.
    pub(crate) fn last(&self) -> (&Row, &Estimator) {
        (&self.row, &self.view)
    }

    /// A copy of the filter at that row or a later one, if it has one.
    pub(crate) fn filter_ahead(&self) -> Option<Estimator> {
        let filter = match (self.chain.as_deref().or(self.view.engine.chain()), &self.source) {
            (_, Source::Lagged(Lagged { ahead: Some(ahead), .. })) => ahead.filter.duplicate(),
            (Some(chain), _) => chain.filter()?,
            (None, Source::Whole { stretch, .. }) => stretch.filter_ahead()?.duplicate(),
            (None, _) => return None,
        };
        Some(self.view.running(self.view.engine.running(filter)))
    }
}

/// Smooths the `row` at `index`. Its estimate is then the last of `ready`, or if that is empty, the
/// one that `chain` shows.
fn smooth_in_interval(
    (series, index, row): (&Series, usize, &Row),
    (chain, bytes): (Option<&mut (dyn Chain + 'static)>, usize),
    stretch: &mut Stretch,
    ready: &mut Ready,
) -> Result<()> {
    if ready.is_empty() {
        *ready = stretch.next(series)?;
    }
    let Some(chain) = chain.filter(|_| ready.is_empty()) else { return Ok(()) };
    if chain.follow(row, Some(series))? && chain.show()? {
        return Ok(());
    }
    // Two filters take the rows up to one at which the links can hand over.
    let (filter, mut later) = (chain.filter(), Row::default());
    let (mut last, mut information) = (index, None);
    while information.is_none() && last + 1 < series.len() {
        last += 1;
        series.read(last, &mut later);
        if chain.follow(&later, Some(series))? && last + 1 < series.len() {
            information = chain.information()?;
        }
    }
    let filter = filter.expect("a filter without two filters shows every row");
    *stretch = Stretch::new((filter, bytes), (series, index..=last), information)?;
    stretch.next(series).map(|first| *ready = first)
}

impl Lagged<'_> {
    /// Moves `row` to the next one, if there is one. Its estimate is then the last of `ready`, or
    /// if that is empty, the one that `chain` shows.
    fn advance(
        &mut self,
        row: &mut Row,
        (chain, bytes): (Option<&mut (dyn Chain + 'static)>, usize),
        ready: &mut Ready,
    ) -> Result<bool> {
        if ready.is_empty() {
            // Rows are small beside filters, so they are counted before any filter is kept.
            let known = self.waiting.len();
            while self.waiting.len() <= self.lag && self.rows.read(&mut self.spare)? {
                if self.waiting.len() > known {
                    check_memory(self.waiting.len(), bytes, "use a shorter lag")?;
                }
                self.waiting.push_back(std::mem::take(&mut self.spare));
            }
            if let (Some(chain), Some(first)) = (chain, self.waiting.front()) {
                self.waiting.iter().skip(known).try_for_each(|row| chain.look_ahead(row))?;
                if chain.follow(first, None)? && chain.show()? {
                    self.ahead = None;
                } else if self.ahead.is_none() {
                    self.ahead = chain.filter().map(|filter| Ahead::new(filter, true));
                }
            }
            if let Some(ahead) = &mut self.ahead {
                *ready = ahead.next(&self.waiting, self.waiting.len() <= self.lag)?;
            }
        }
        let Some(next) = self.waiting.pop_front() else { return Ok(false) };
        self.spare = std::mem::replace(row, next);
        Ok(true)
    }
}
