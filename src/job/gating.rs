//! The gate in front of a smoother or a forecast.

use std::sync::mpsc::{Receiver, Sender, channel};

use super::{Warn, cautions};
use crate::error::Result;
use crate::estimate::{DynForm, Gate, Reception};
use crate::model::{Model, Row, Rows};
use crate::scalar::Precision;

/// Rows that have been through the gate, if there is one.
pub struct Gated<R> {
    rows: R,
    gate: Option<(Gate, Sender<(bool, Reception)>)>,
}

/// What became of those rows, for a reader that may be far behind the gate.
pub struct Receptions {
    /// With whether the row had observations.
    queue: Receiver<(bool, Reception)>,
    share: Option<f64>,
    rejected: usize,
    rows: usize,
}

pub fn gated<R: Rows>(
    rows: R,
    model: &Model,
    (form, precision): (DynForm, Precision),
    share: Option<f64>,
) -> Result<(Gated<R>, Receptions)> {
    let (sender, queue) = channel();
    let gate = share.map(|share| Gate::new(model, form, precision, share)).transpose()?;
    let gate = gate.map(|gate| (gate, sender));
    Ok((Gated { rows, gate }, Receptions { queue, share, rejected: 0, rows: 0 }))
}

impl<R: Rows> Rows for Gated<R> {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        let is_read = self.rows.read(row)?;
        if is_read && let Some((gate, sender)) = &mut self.gate {
            // Nobody need be listening.
            let _ = sender.send((row.has_observations(), gate.screen(row)?));
        }
        Ok(is_read)
    }
}

impl Receptions {
    /// That of the next row; `None` without a gate.
    #[inline]
    pub fn take(&mut self) -> Option<Reception> {
        let (is_observed, reception) = self.share.and_then(|_| self.queue.try_recv().ok())?;
        self.rejected += usize::from(reception.rejected);
        self.rows += usize::from(is_observed);
        Some(reception)
    }

    /// As [`cautions::of_the_gate`], over the rows taken that have observations.
    pub fn count(&self, warn: Warn) -> Option<String> {
        cautions::of_the_gate(self.share?, (self.rejected, self.rows), warn)
    }
}
