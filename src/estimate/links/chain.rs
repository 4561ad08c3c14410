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

/// The factor of ξ has errors of the size of ε. So a deviation that smoothing shrinks by more than
/// this would lose a digit, and the row is left to the two-filter smoother.
const MOST_SHRINKAGE: f64 = 8.0;

struct Following<T: Real> {
    filter: Box<dyn Linking<T>>,
    interval: Option<Interval<T>>,
    window: Option<Window<T>>,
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
        belief: Belief::standard(n),
        shown: Shown { change: Belief::standard(n), point: Vec::new() },
        is_shown: false,
        margins: vec![0.0; n],
    })
}

impl<T: Real> Following<T> {
    /// Finds the smoothed estimate, and says whether it has all its digits.
    fn unwhiten(&mut self) -> Result<bool> {
        let (l, n) = (self.filter.factor()?, self.margins.len());
        unwhiten(l, &self.belief, &mut self.shown.change);
        self.margins.fill(0.0);
        for j in 0..n {
            let pairs = l.column(j)[j..n].iter().zip(&self.shown.change.factor.column(j)[j..n]);
            for (margin, (before, after)) in self.margins[j..].iter_mut().zip(pairs) {
                *margin += (MOST_SHRINKAGE * after.to_f64()).powi(2) - before.to_f64().powi(2);
            }
        }
        Ok(self.margins.iter().all(|&margin| margin >= 0.0))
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

    fn look_ahead(&mut self, row: &Row) -> Result<()> {
        let new = || Window::new(self.filter.another(), self.margins.len());
        self.window.get_or_insert_with(new).push(row)
    }

    fn follow(&mut self, row: &Row, series: Option<&Series>) -> Result<bool> {
        if std::mem::take(&mut self.is_shown) {
            self.filter.hide(&mut self.shown);
        }
        self.filter.advance(row)?;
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
