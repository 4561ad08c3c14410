//! Drawing true states and observations from a model.

use std::fmt::Write;

use nalgebra::{DMatrix, DVector, Dyn};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

use super::{Changes, Dynamics, Model, Role, Row, Rows};
use crate::error::{Error, Result};
use crate::linalg::Root;
use crate::scalar::Precision;
use crate::tape::{Format, Machine};

/// Rows of simulated data, each with the true state behind it.
///
/// The first state is drawn from N(x0, P0); a diffuse state starts at x0. Where x0 or P0 uses an
/// observation of row 1, which is not drawn yet, it is that of a state of zeros. An observation whose
/// variance is infinite is missing. Time runs 0, 1, 2, … unless other rows, of type `D`, drive
/// the simulation. A seed and a stream always give the same rows.
///
/// ```
/// use kalmanac::model::{Model, Row, Rows, Simulation};
///
/// let model = Model::from_toml("F = 0.5\nQ = 0\nH = 2\nR = 0\nx0 = 8\nP0 = 0")?;
/// let mut simulation = Simulation::new(&model, 100, 1)?;
/// let mut row = Row::default();
/// assert!(simulation.read(&mut row)?);
/// assert_eq!((simulation.state()[0], row.observations[0]), (4.0, 8.0));
/// # Ok::<(), kalmanac::Error>(())
/// ```
pub struct Simulation<D = std::slice::Iter<'static, Row>> {
    process: Process,
    steps: usize,
    steps_taken: usize,
    driver: Option<D>,
    keeps_gaps: bool,
}

impl Simulation {
    /// A simulation of `steps` rows, on stream 0 of `seed`.
    pub fn new(model: &Model, steps: usize, seed: u64) -> Result<Self> {
        let process = Process::new(model, seed)?;
        Ok(Self { process, steps, steps_taken: 0, driver: None, keeps_gaps: false })
    }

    /// Takes the times, inputs and variables from `rows`, and ends early if they do.
    pub fn driven_by<D: Rows>(self, rows: D) -> Simulation<D> {
        let Self { process, steps, steps_taken, keeps_gaps, .. } = self;
        Simulation { process, steps, steps_taken, driver: Some(rows), keeps_gaps }
    }
}

impl<D> Simulation<D> {
    /// Leaves an observation missing wherever the driving rows do.
    #[must_use]
    pub fn keep_gaps(self) -> Self {
        Self { keeps_gaps: true, ..self }
    }

    /// Starts on stream `run` of the seed. Streams are independent: give each Monte Carlo run one.
    #[must_use]
    pub fn stream(mut self, run: u64) -> Self {
        self.restart(run);
        self
    }

    /// Goes back to the start, on stream `run`, without allocating. Driving rows are not rewound:
    /// [`Simulation::restart_driven_by`] replaces them.
    pub fn restart(&mut self, run: u64) {
        self.steps_taken = 0;
        self.process.start(run);
    }

    /// As [`Simulation::restart`], with new driving rows.
    pub fn restart_driven_by(&mut self, run: u64, rows: D) {
        self.driver = Some(rows);
        self.restart(run);
    }

    /// The true state at the last row read; before the first, the draw from the prior.
    pub fn state(&self) -> &[f64] {
        &self.process.shown
    }

    /// The same as a point of the model's manifold.
    pub(crate) fn point(&self) -> &[f64] {
        self.process.state.as_slice()
    }

    /// Fills in what data would supply, for a model that needs no more than the time.
    fn tick(&self, row: &mut Row) -> Result<()> {
        let model = &self.process.model;
        let needs = &model.definition.needs;
        if !needs.inputs.is_empty() || needs.variables_for(Role::Start).next().is_some() {
            let columns = model.columns_for(Role::Start).join("`, `");
            let source = model.source();
            let problem = format!("{source} cannot be simulated without data for `{columns}`");
            return Err(Error::Input(problem));
        }
        row.inputs.clear();
        row.variables.clear();
        row.variables.resize(needs.variables.len(), f64::NAN);
        row.t = self.steps_taken as f64;
        row.dt = row.t.min(1.0).into();
        row.line = 0;
        row.time_text.clear();
        if needs.time.is_some() {
            // Room for any count, so that no later step allocates.
            row.time_text.reserve(20);
            write!(row.time_text, "{}", self.steps_taken).expect("a String takes any text");
        }
        Ok(())
    }
}

impl<D: Rows> Rows for Simulation<D> {
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        if self.steps_taken == self.steps {
            return Ok(false);
        }
        match &mut self.driver {
            Some(driver) => {
                if !driver.read(row)? {
                    return Ok(false);
                }
            }
            None => self.tick(row)?,
        }
        if !(self.keeps_gaps && self.driver.is_some()) {
            row.observations.clear();
            row.observations.resize(self.process.model.observation_count(), 0.0);
        }
        row.k = self.steps_taken + 1;
        self.process.step(row)?;
        self.steps_taken += 1;
        Ok(true)
    }
}

/// The random process itself.
struct Process {
    model: Model,
    dynamics: Dynamics<f64>,
    generator: ChaCha8Rng,
    prior: Gaussian,
    process_noise: Gaussian,
    observation_noise: Gaussian,
    state: DVector<f64>,
    next_state: DVector<f64>,
    /// The state as users see it, and where its entries are in the point.
    shown: Vec<f64>,
    places: Vec<usize>,
    observations: Vec<f64>,
    /// The quantities of `[truth]`.
    truth: Option<Machine<f64>>,
}

impl Process {
    fn new(model: &Model, seed: u64) -> Result<Self> {
        let dynamics = Dynamics::new(model, Precision::F64)?;
        let truth = model.truth().map(|truth| model.machine(&truth.estimated, Format::default()));
        let mut process = Self {
            model: model.clone(),
            generator: ChaCha8Rng::seed_from_u64(seed),
            prior: Gaussian::new(dynamics.prior().1),
            process_noise: Gaussian::new(dynamics.linear.q()),
            observation_noise: Gaussian::new(dynamics.sensor_noise()),
            state: DVector::zeros(model.manifold().length()),
            next_state: DVector::zeros(model.manifold().length()),
            shown: vec![0.0; model.state_count()],
            places: model.manifold().shown(),
            truth: truth.transpose()?,
            observations: vec![0.0; model.observation_count()],
            dynamics,
        };
        process.start(0);
        Ok(process)
    }

    fn start(&mut self, run: u64) {
        self.generator.set_stream(run);
        self.generator.set_word_pos(0);
        if !self.model.starts_from_row() {
            self.draw_start();
        }
    }

    fn draw_start(&mut self) {
        self.state.copy_from(self.dynamics.prior().0);
        let errors = self.prior.draw(&mut self.generator);
        self.state.iter_mut().zip(&*errors).for_each(|(x, error)| *x += error);
        self.settle();
    }

    /// Row 1 with the observations that a state of zeros would give, or else with zeros.
    fn undrawn(&self, row: &Row) -> Result<Row> {
        let (mut undrawn, mut y) = (row.clone(), self.observations.clone());
        undrawn.observations.fill(0.0);
        if self.model.start_reads_observations() {
            let mut dynamics = Dynamics::<f64>::new(&self.model, Precision::F64)?;
            let zeros = dynamics.prior().0.clone();
            dynamics.advance(&undrawn)?;
            if dynamics.sensor((zeros.as_slice(), &[]), &undrawn, &mut y).is_ok() {
                undrawn.observations = y;
            }
        }
        Ok(undrawn)
    }

    fn settle(&mut self) {
        self.model.manifold().settle(self.state.as_mut_slice());
        self.shown.iter_mut().zip(&self.places).for_each(|(to, &place)| *to = self.state[place]);
    }

    /// Moves the state on, and overwrites the observations that `row` does not mark as missing.
    fn step(&mut self, row: &mut Row) -> Result<()> {
        if row.k == 1 && self.model.starts_from_row() {
            let undrawn = self.undrawn(row)?;
            self.dynamics.start_from(&undrawn)?;
            self.prior.set_covariance(self.dynamics.prior().1);
            self.draw_start();
        }
        let Changes { predicts, process_noise, observation_noise, .. } =
            self.dynamics.advance(row)?;
        let dynamics = &mut self.dynamics;
        if process_noise {
            self.process_noise.set_covariance(dynamics.linear.q());
        }
        if observation_noise {
            self.observation_noise.set_covariance(dynamics.sensor_noise());
        }

        if predicts {
            let w = self.process_noise.draw(&mut self.generator).as_slice();
            dynamics.motion((self.state.as_slice(), w), row, self.next_state.as_mut_slice())?;
            std::mem::swap(&mut self.state, &mut self.next_state);
        }
        self.settle();
        if let Some(i) = self.shown.iter().position(|x| !x.is_finite()) {
            return Err(self.overflow("state", &self.model.states()[i], row.k));
        }

        // All of v is drawn, so that a gap does not change the other values.
        let v = self.observation_noise.draw(&mut self.generator).as_slice();
        self.dynamics.sensor((self.state.as_slice(), v), row, &mut self.observations)?;
        self.model.observation_angles().wrap(&mut self.observations);
        let (y, matrices) = (&self.observations, &self.dynamics.linear);
        for (i, observation) in row.observations.iter_mut().enumerate() {
            if observation.is_nan() || matrices.r()[(i, i)].is_infinite() {
                *observation = f64::NAN;
            } else if y[i].is_finite() {
                *observation = y[i];
            } else {
                return Err(self.overflow("observation", &self.model.observations()[i], row.k));
            }
        }
        if let Some((machine, truth)) = self.truth.as_mut().zip(self.model.truth()) {
            row.run(machine, self.state.as_slice(), &[]);
            let own =
                truth.columns.iter().filter(|one| self.model.needs().role(one.0) == Role::Truth);
            own.for_each(|&(variable, place)| row.variables[variable] = machine.result(place));
        }
        Ok(())
    }

    #[cold]
    fn overflow(&self, what: &str, name: &str, step: usize) -> Error {
        Error::Input(format!(
            "simulating {}: the {what} `{name}` overflowed at step {step}; an unstable model can \
             be simulated only for fewer steps",
            self.model.source()
        ))
    }
}

/// A normal distribution with mean 0. A component of infinite variance is always 0.
struct Gaussian {
    root: Root<f64, Dyn>,
    deviations: Vec<f64>,
    sample: DVector<f64>,
}

impl Gaussian {
    fn new(covariance: &DMatrix<f64>) -> Self {
        let n = covariance.nrows();
        let mut gaussian =
            Self { root: Root::new(Dyn(n)), deviations: vec![0.0; n], sample: DVector::zeros(n) };
        gaussian.set_covariance(covariance);
        gaussian
    }

    fn set_covariance(&mut self, covariance: &DMatrix<f64>) {
        self.root.factor(&|i, j| Some(covariance[(i, j)]).filter(|v| v.is_finite()).unwrap_or(0.0));
        for (j, deviation) in self.deviations.iter_mut().enumerate() {
            *deviation = if j < self.root.rank { self.root.weights[j].sqrt() } else { 0.0 };
        }
    }

    /// C √w z, where the covariance is C diag(w) Cᵀ and z is standard normal.
    fn draw(&mut self, generator: &mut ChaCha8Rng) -> &mut DVector<f64> {
        self.sample.fill(0.0);
        for (j, deviation) in self.deviations.iter().enumerate() {
            let z: f64 = StandardNormal.sample(generator);
            let end = if self.root.is_diagonal { j + 1 } else { self.deviations.len() };
            for &i in &self.root.order[j..end] {
                self.sample[i] += self.root.columns[(i, j)] * (deviation * z);
            }
        }
        &mut self.sample
    }
}
