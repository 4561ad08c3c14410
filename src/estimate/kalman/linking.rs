//! The part of a `sqrt` filter in smoothing by links.

use super::run::Run;
use crate::error::{Cause, Fault, Result};
use crate::estimate::ability::Kalman;
use crate::estimate::links::{Algebra, Link, Linking, Replay, Shown, Square, is_tiny};
use crate::filter::{Checked, Recursion};
use crate::form::{Spread, Sums, Uncertainty};
use crate::linalg::MatrixRef;
use crate::scalar::{Number, Real};

impl<T: Real> Run<T> {
    fn mean_and_factor(&mut self) -> (&mut [T], &mut Square<T>) {
        match self.state.filter.form.sums() {
            Some(Sums { mean, spread: Spread::Factor { l, .. }, .. }) => (mean, l),
            _ => unreachable!("only `sqrt` is given links"),
        }
    }
}

/// Whether a pivot whose square underflows has a real share in a later state. Its reflection is then
/// not orthogonal, and no link agrees with it.
fn spreads_underflow<T: Real>(l: MatrixRef<'_, T>) -> bool {
    let (n, square) = (l.nrows(), |i: usize, j: usize| l[(i, j)].to_f64().powi(2));
    let is_underflowing =
        |j: &usize| is_tiny::<T>(square(*j, *j)) && square(*j, *j).above_underflow() > 0.0;
    let has_share = |i: usize, j: usize| {
        let variance = || (0..=i).map(|k| square(i, k)).sum::<f64>();
        !is_tiny::<T>(square(i, j)) && square(i, j) > T::epsilon().powi(2) * variance()
    };
    (0..n).filter(is_underflowing).any(|j| (j + 1..n).any(|i| has_share(i, j)))
}

impl<T: Real> Linking<T> for Run<T> {
    fn another(&self) -> Box<dyn Linking<T>> {
        Box::new(self.clone())
    }

    fn is_plain(&self) -> bool {
        let Checked { form, singular, .. } = &self.state.filter;
        let is_regular =
            !singular.has_led && singular.mean().is_none() && singular.correction().is_none();
        is_regular && !matches!(form.uncertainty(), Uncertainty::Factor(l) if spreads_underflow(l))
    }

    fn link(&mut self, (replay, _): (&mut Replay<T>, &mut Algebra<T>), link: &mut Link<T>) {
        let is_observed = self.is_observed();
        if let Some(Sums { spread: Spread::Factor { moved, observed, turns, .. }, .. }) =
            self.state.filter.form.sums()
        {
            match self.has_predicted {
                true => replay.reflect(moved, turns.reflections, link),
                false => link.reset(),
            }
            if is_observed {
                replay.rotate(&turns, observed.1, link);
            }
        }
    }

    fn factor(&mut self) -> Result<&Square<T>> {
        Ok(self.mean_and_factor().1)
    }

    fn show(&mut self, Shown { change, point }: &mut Shown<T>) -> Result<()> {
        let own = self.state.linearisation.as_ref().map(|at| &*at.point);
        own.unwrap_or(self.state.filter.form.mean()).clone_into(point);
        let (mean, l) = self.mean_and_factor();
        mean.iter_mut().zip(change.mean.as_slice()).for_each(|(x, &change)| *x += change);
        std::mem::swap(l, &mut change.factor);
        let Checked { form, updates, .. } = &mut self.state.filter;
        if !form.mean().iter().all(|x| x.is_finite()) {
            return Err(Fault::from(Cause::Overflow).at(form.name(), *updates));
        }
        self.state.linearisation.iter_mut().for_each(|at| at.smoothed(form));
        Ok(())
    }

    fn hide(&mut self, Shown { change, point }: &mut Shown<T>) {
        let (mean, l) = self.mean_and_factor();
        mean.copy_from_slice(&point[..mean.len()]);
        std::mem::swap(l, &mut change.factor);
        self.state.linearisation.iter_mut().for_each(|at| at.point.copy_from_slice(point));
    }

    fn kalman(&self) -> Option<&dyn Kalman> {
        Some(self)
    }
}
