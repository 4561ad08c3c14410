//! One pass over the data: the references, and any number of candidates measured against them.

use rayon::prelude::*;

use super::candidate::Candidate;
use super::formulas::Probe;
use super::reference::{Reference, Snapshot, reference_form};
use super::stepper::Setup;
use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::model::{Model, Row, Rows};

/// Rows are taken in batches whose covariances hold about this many numbers in all.
const BATCH_ENTRIES: usize = 1 << 16;

/// Every candidate takes this many rows of a batch before any goes on, so that the snapshots stay in
/// the cache.
const CACHED_ROWS: usize = 96;

/// Some rows, with the references at each.
struct Batch {
    rows: Vec<Row>,
    count: usize,
    optimal: Vec<Snapshot>,
    apart: Vec<Snapshot>,
}

pub struct Pass {
    pub optimal: Reference,
    /// The form that is measured against itself, in the reference precision.
    apart: Option<Result<Reference>>,
    /// The last step at which that differs from the optimal filter by more than `tolerance`.
    pub last_unsettled: usize,
    tolerance: f64,
    /// The first batch, on which costs are measured.
    pub sample: Vec<Row>,
    pub steps: usize,
    /// For a model that has formulas to blame.
    pub probe: Option<Probe>,
}

impl Pass {
    /// Runs `candidates` over `rows`. After each batch, `proceed` says whether to go on.
    pub fn run(
        setup: &Setup<'_>,
        rows: &mut dyn Rows,
        (candidates, digits): (&mut [Candidate], f64),
        proceed: &mut dyn FnMut(&mut [Candidate], usize) -> Result<bool>,
    ) -> Result<Self> {
        if !(0.0..=32.0).contains(&digits) {
            return Err(Error::Input(format!("digits must be from 0 to 32, not {digits}")));
        }
        let (model, mut stored) = (setup.model, setup.stored_rows());
        let rows: &mut dyn Rows = stored.as_mut().map_or(rows, |stored| stored);
        let stands_apart = |form: DynForm| reference_form(model, form) != DynForm::SQRT;
        let steady = candidates.iter().map(|one| one.form).find(|&form| stands_apart(form));
        let mut pass = Self {
            optimal: Reference::new(setup, DynForm::SQRT)?,
            apart: steady.map(|form| Reference::new(setup, form)),
            last_unsettled: 0,
            tolerance: 10f64.powf(-digits),
            sample: Vec::new(),
            steps: 0,
            probe: model.computes_in_rows().then(|| Probe::new(model)).transpose()?,
        };
        let (mut now, mut next) = (Batch::new(model), Batch::new(model));
        now.fill(rows)?;
        pass.sample = now.rows[..now.count].to_vec();
        pass.lead(&mut now)?;
        while now.count > 0 {
            if let Some(Err(error)) = &pass.apart {
                candidates
                    .iter_mut()
                    .filter(|one| stands_apart(one.form))
                    .for_each(|one| one.stop(error));
            }
            // The references work a batch ahead, so that no core waits for them.
            next.fill(rows)?;
            let all_follow = || {
                for (place, rows) in now.rows[..now.count].chunks(CACHED_ROWS).enumerate() {
                    candidates.par_iter_mut().with_max_len(1).for_each(|one| {
                        let exact = if stands_apart(one.form) { &now.apart } else { &now.optimal };
                        one.run(rows, &exact[place * CACHED_ROWS..], digits);
                    });
                }
            };
            rayon::join(|| pass.lead(&mut next), all_follow).0?;
            pass.steps += now.count;
            if !proceed(candidates, pass.steps)? {
                return Ok(pass);
            }
            std::mem::swap(&mut now, &mut next);
        }
        candidates.iter_mut().for_each(Candidate::conclude);
        pass.require_a_step(model)
    }

    /// Runs the references over `batch`.
    fn lead(&mut self, batch: &mut Batch) -> Result<()> {
        let rows = &batch.rows[..batch.count];
        self.optimal.run(rows, &mut batch.optimal)?;
        self.probe.iter_mut().for_each(|probe| probe.sample(rows, &batch.optimal));
        let Some(Ok(steady)) = &mut self.apart else { return Ok(()) };
        if let Err(error) = steady.run(rows, &mut batch.apart) {
            self.apart = Some(Err(error));
            return Ok(());
        }
        for ((row, steady), optimal) in rows.iter().zip(&batch.apart).zip(&batch.optimal) {
            let errors = optimal.errors_of(steady.moments());
            if optimal.is_diffuse || errors.largest() > self.tolerance {
                self.last_unsettled = row.k;
            }
        }
        Ok(())
    }

    fn require_a_step(self, model: &Model) -> Result<Self> {
        if self.steps == 0 {
            return Err(Error::Input("there are no rows to compare on".into()));
        }
        let Some(state) = self.optimal.never_determined() else { return Ok(self) };
        Err(Error::Input(format!(
            "`{}` is still diffuse after the last row, so there is no step to compare on: give it \
             a finite variance in P0",
            model.error_states()[state]
        )))
    }
}

impl Batch {
    fn new(model: &Model) -> Self {
        let n = model.dimension();
        let capacity = (BATCH_ENTRIES / (n + 4).pow(2)).clamp(2, 512);
        let snapshots = vec![Snapshot::new(model.manifold()); capacity];
        Self {
            rows: vec![Row::default(); capacity],
            count: 0,
            optimal: snapshots.clone(),
            apart: snapshots,
        }
    }

    /// Reads as many rows as fit.
    fn fill(&mut self, rows: &mut dyn Rows) -> Result<()> {
        self.count = 0;
        while self.count < self.rows.len() && rows.read(&mut self.rows[self.count])? {
            self.count += 1;
        }
        Ok(())
    }
}
