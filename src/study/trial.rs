//! Rows simulated from one model, laid out for a filter that may have another.

use std::slice::Iter;

use crate::error::{Error, Result};
use crate::model::{Model, Role, Row, Rows, Simulation};

pub struct Trial<'a> {
    simulation: Simulation<Iter<'a, Row>>,
    driving_rows: Option<&'a [Row]>,
    simulated: Row,
    /// For a filter that reads other columns than the truth does.
    relabelling: Option<Relabelling>,
}

/// Where the filter's inputs and variables are among the truth's, counted one list after the other.
struct Relabelling {
    inputs: Vec<Option<usize>>,
    variables: Vec<Option<usize>>,
    row: Row,
}

impl<'a> Trial<'a> {
    pub fn new(
        model: &Model,
        truth: &Model,
        driving_rows: Option<&'a [Row]>,
        steps: usize,
        seed: u64,
    ) -> Result<Self> {
        let sizes = |model: &Model| (model.dimension(), model.observation_count());
        let ((n, m), (true_n, true_m)) = (sizes(model), sizes(truth));
        if (n, m) != (true_n, true_m) {
            return Err(Error::Input(format!(
                "the truth, {}, has {true_n} states and {true_m} observations, but {} has {n} and \
                 {m}; they must agree for errors to be measured",
                truth.source(),
                model.source()
            )));
        }
        if model.manifold().rotations != truth.manifold().rotations {
            let (model, truth) = (model.source(), truth.source());
            return Err(Error::Input(format!(
                "the truth, {truth}, must have its rotations where {model} has"
            )));
        }
        let simulation = Simulation::new(truth, steps, seed)?;
        Ok(Self {
            simulation: match driving_rows {
                Some(rows) => simulation.driven_by(rows.iter()).keep_gaps(),
                None => simulation,
            },
            driving_rows,
            simulated: Row::default(),
            relabelling: Relabelling::between(model, truth)?,
        })
    }

    /// Goes to the start of stream `run`.
    pub fn restart(&mut self, run: u64) {
        match self.driving_rows {
            Some(rows) => self.simulation.restart_driven_by(run, rows.iter()),
            None => self.simulation.restart(run),
        }
    }

    /// The next row, and the true state behind it as a point.
    #[inline]
    pub fn next(&mut self) -> Result<Option<(&Row, &[f64])>> {
        if !self.simulation.read(&mut self.simulated)? {
            return Ok(None);
        }
        let row = match &mut self.relabelling {
            Some(relabelling) => relabelling.apply(&self.simulated),
            None => &self.simulated,
        };
        Ok(Some((row, self.simulation.point())))
    }
}

impl Relabelling {
    fn between(model: &Model, truth: &Model) -> Result<Option<Self>> {
        if (model.inputs(), model.variables()) == (truth.inputs(), truth.variables()) {
            return Ok(None);
        }
        let known = [truth.inputs(), truth.variables()].concat();
        if let Some(name) = model.columns_for(Role::Start).iter().find(|name| !known.contains(name))
        {
            let (model, truth) = (model.source(), truth.source());
            return Err(Error::Input(format!(
                "{model} reads the column `{name}`, so the truth, {truth}, must too"
            )));
        }
        let place = |name: &String| known.iter().position(|known| known == name);
        let [inputs, variables] =
            [model.inputs(), model.variables()].map(|names| names.iter().map(place).collect());
        Ok(Some(Self { inputs, variables, row: Row::default() }))
    }

    fn apply(&mut self, simulated: &Row) -> &Row {
        let count = simulated.inputs.len();
        let value = |place: &Option<usize>| match *place {
            None => f64::NAN,
            Some(place) if place < count => simulated.inputs[place],
            Some(place) => simulated.variables[place - count],
        };
        let row = &mut self.row;
        (row.k, row.t, row.dt, row.line) = (simulated.k, simulated.t, simulated.dt, simulated.line);
        row.observations.clone_from(&simulated.observations);
        for (target, places) in
            [(&mut row.inputs, &self.inputs), (&mut row.variables, &self.variables)]
        {
            target.clear();
            target.extend(places.iter().map(value));
        }
        row
    }
}
