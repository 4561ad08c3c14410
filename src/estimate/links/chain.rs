//! A filter that follows the rows, and shows each of its estimates as the links have smoothed it.

use super::algebra::{Belief, unwhiten};
use super::interval::Interval;
use super::junction;
use super::linking::{Linking, Shown};
use super::window::Window;
use crate::error::Result;
use crate::estimate::ability::{Chain, Estimate, Kalman};
use crate::estimate::backward::Backward;
use crate::estimate::series::Series;
use crate::model::Row;
use crate::scalar::Real;

struct Following<T: Real> {
    filter: Box<dyn Linking<T>>,
    interval: Option<Interval<T>>,
    window: Option<Window<T>>,
    #[cfg(feature = "bindings")]
    whole: Option<super::whole::Whole<T>>,
    /// Of ξ at this row.
    belief: Belief<T>,
    shown: Shown<T>,
    is_shown: bool,
    /// The room that each variance has before it has shrunk too far.
    margins: Vec<f64>,
}

/// For a `filter` at its prior, whose P is n × n.
pub fn chain<T: Real>(filter: Box<dyn Linking<T>>, n: usize) -> Box<dyn Chain> {
    Box::new(Following {
        filter,
        interval: None,
        window: None,
        #[cfg(feature = "bindings")]
        whole: None,
        belief: Belief::standard(n),
        shown: Shown { change: Belief::standard(n), point: Vec::new() },
        is_shown: false,
        margins: vec![0.0; n],
    })
}

impl<T: Real> Following<T> {
    /// Finds the smoothed estimate, and says whether it has all its digits.
    fn unwhiten(&mut self) -> Result<bool> {
        Ok(unwhiten(self.filter.factor()?, &self.belief, &mut self.shown.change, &mut self.margins))
    }
}

impl<T: Real> Chain for Following<T> {
    fn estimate(&self) -> &dyn Estimate {
        self.filter.estimate()
    }

    fn sweep(&mut self, series: &Series) -> Result<()> {
        self.interval = Some(Interval::new(self.filter.another(), self.margins.len(), series)?);
        Ok(())
    }

    #[cfg(feature = "bindings")]
    fn sweep_into(&mut self, series: &Series, targets: [&mut [f64]; 2]) -> Result<usize> {
        let whole =
            super::whole::Whole::new(self.filter.another(), self.margins.len(), series, targets)?;
        Ok(self.whole.insert(whole).left)
    }

    fn look_ahead(&mut self, row: &Row) -> Result<()> {
        let new = || Window::new(self.filter.another(), self.margins.len());
        self.window.get_or_insert_with(new).push(row)
    }

    fn follow(&mut self, row: &Row, series: Option<&Series>) -> Result<bool> {
        if std::mem::take(&mut self.is_shown) {
            self.filter.hide(&mut self.shown);
        }
        self.filter.advance(row)?;
        #[cfg(feature = "bindings")]
        if let Some(whole) = &mut self.whole {
            return Ok(whole.next(&mut self.belief));
        }
        match (self.interval.as_mut().zip(series), &mut self.window) {
            (Some((interval, series)), _) => interval.next(series, &mut self.belief),
            (None, Some(window)) => Ok(window.next(&mut self.belief)),
            (None, None) => Ok(false),
        }
    }

    fn show(&mut self) -> Result<bool> {
        if self.unwhiten()? || self.filter.kalman().is_none() {
            self.filter.show(&mut self.shown)?;
            self.is_shown = true;
        }
        Ok(self.is_shown)
    }

    fn filter(&self) -> Option<Box<dyn Kalman>> {
        if !self.is_shown {
            return self.filter.kalman().map(Kalman::duplicate);
        }
        let mut copy = self.filter.kalman().map(|_| self.filter.another())?;
        copy.hide(&mut self.shown.clone());
        copy.kalman().map(Kalman::duplicate)
    }

    fn information(&mut self) -> Result<Option<Backward>> {
        let is_accurate = self.unwhiten()?;
        let filter = self.filter.kalman().filter(|filter| is_accurate && !filter.has_exact());
        Ok(filter.and_then(|filter| {
            junction::information(filter, &self.belief, &self.shown.change.factor)
        }))
    }
}
