//! The model, and what can be asked of it.

use std::sync::Arc;

use super::{
    Angles, Column, Definition, FirstStep, Manifold, Method, Needs, Nonlinearity, Role, Template,
    Truth,
};
use crate::error::Result;
use crate::scalar::Real;
use crate::tape::{Format, Input, Machine, Program, Uses};

/// The most states, observations, inputs or noise components that a model may have.
pub(crate) const MAX_DIMENSION: usize = 2000;

/// A state-space model, whose entries may depend on parameters, time and data.
///
/// ```text
/// x[k] = F x[k-1] + B u[k] + c + G w[k]      w ~ N(0, Q)
/// y[k] = H x[k] + d + v[k]                   v ~ N(0, R)
/// ```
///
/// A function f may stand in place of F, and h in place of H.
///
/// Read one with [`Model::from_file`] or [`Model::from_toml`], or make one from matrices with
/// [`Model::builder`]. Clones share their matrices and have their own parameters.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) definition: Arc<Definition>,
    pub(super) parameters: Vec<(String, f64)>,
    method: Method,
    rounding_seed: u64,
    /// The text of its model file, if it came from one.
    pub(crate) text: Option<Arc<str>>,
    /// Once it is set, every row of every filter and simulation of this model fails.
    #[cfg(feature = "bindings")]
    pub(crate) interrupted: Arc<std::sync::atomic::AtomicBool>,
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.definition == other.definition
            && self.parameters == other.parameters
            && (self.method, self.rounding_seed) == (other.method, other.rounding_seed)
    }
}

impl Model {
    /// Checks nothing: [`checked_model`](super::checked_model) does.
    pub(super) fn unchecked(definition: Definition, parameters: Vec<(String, f64)>) -> Self {
        Self {
            definition: Arc::new(definition),
            parameters,
            method: Method::default(),
            rounding_seed: 0,
            text: None,
            #[cfg(feature = "bindings")]
            interrupted: Arc::default(),
        }
    }

    /// What messages call the model: the path of its file, if it has one.
    pub fn source(&self) -> &str {
        &self.definition.source
    }

    /// The names of the entries of x. A vector `p` has `p_1`, `p_2`, …, and a rotation `q` has
    /// `q_w`, `q_x`, `q_y` and `q_z`.
    pub fn states(&self) -> &[String] {
        &self.definition.states
    }

    /// The names of the rows of P. They are those of the states, but that a rotation `q` has `q_1`,
    /// `q_2` and `q_3`: its error e, where the truth is `rotation(e) * q`.
    pub fn error_states(&self) -> &[String] {
        &self.definition.errors
    }

    /// The data columns that hold y. A column given by position is labelled with that number.
    pub fn observations(&self) -> Vec<String> {
        self.definition.needs.observations.iter().map(label).collect()
    }

    /// The data columns that hold u.
    pub fn inputs(&self) -> Vec<String> {
        self.definition.needs.inputs.iter().map(label).collect()
    }

    /// The data columns that expressions use, in the order of [`Row::variables`](super::Row).
    pub fn variables(&self) -> Vec<String> {
        self.definition.needs.variables.iter().map(label).collect()
    }

    /// The data columns that it needs to predict a row: the inputs, and some of the variables.
    #[doc(hidden)]
    pub fn driving_columns(&self) -> Vec<String> {
        self.columns_for(Role::EveryRow)
    }

    pub(crate) fn columns_for(&self, role: Role) -> Vec<String> {
        let needs = &self.definition.needs;
        needs.inputs.iter().chain(needs.variables_for(role)).map(label).collect()
    }

    /// The data column that holds the time, labelled `t` if it is given by position.
    pub fn time(&self) -> Option<&str> {
        self.definition.needs.time.as_ref().map(|column| match column {
            Column::Named(name) => name,
            Column::Position(_) => "t",
        })
    }

    /// The length of x.
    pub fn state_count(&self) -> usize {
        self.definition.states.len()
    }

    /// The size of P: one less than the length of x for each rotation.
    pub fn dimension(&self) -> usize {
        self.definition.errors.len()
    }

    /// The length of y.
    pub fn observation_count(&self) -> usize {
        self.definition.needs.observations.len()
    }

    /// The length of u.
    pub fn input_count(&self) -> usize {
        self.definition.needs.inputs.len()
    }

    /// The length of w: the size of Q, which in continuous time is that of P.
    pub fn noise_count(&self) -> usize {
        let Definition { q, interval, .. } = &*self.definition;
        if interval.is_some() { self.dimension() } else { q.numbers.nrows() }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn is_continuous(&self) -> bool {
        self.definition.interval.is_some()
    }

    /// The sizes of Q and of R, as the model states them.
    #[cfg(feature = "cli")]
    pub(crate) fn noise_counts(&self) -> [usize; 2] {
        let Definition { q, r, nonlinear, .. } = &*self.definition;
        [q, nonlinear.sensor_noise.as_ref().unwrap_or(r)].map(|matrix| matrix.numbers.nrows())
    }

    /// The number of states that P0 gives as a plain infinity.
    pub(crate) fn diffuse_count(&self) -> usize {
        self.definition.p0.numbers.diagonal().iter().filter(|p| p.is_infinite()).count()
    }

    /// The moment at which x0 and P0 hold.
    pub fn first_step(&self) -> FirstStep {
        self.definition.first_step
    }

    /// Whether x0 or P0 is known only once row 1 is.
    pub(crate) fn starts_from_row(&self) -> bool {
        let Definition { f, b, c, g, q, x0, p0, stationary, .. } = &*self.definition;
        let settles_alike = || {
            self.input_count() == 0 && [f, b, c, q].into_iter().chain(g).all(Template::is_constant)
        };
        !(x0.is_constant() && p0.is_constant() && (stationary.is_empty() || settles_alike()))
    }

    /// Whether x0 or P0 uses an observation of row 1.
    pub(crate) fn start_reads_observations(&self) -> bool {
        let mut inputs = [&self.definition.x0, &self.definition.p0]
            .into_iter()
            .flat_map(|one| one.program.inputs());
        inputs.any(|input| matches!(input, Input::Observation(_)))
    }

    pub(crate) fn truth(&self) -> Option<&Truth> {
        self.definition.truth.as_ref()
    }

    pub(crate) fn has_after_update(&self) -> bool {
        self.definition.nonlinear.adjustment.is_some()
    }

    /// `program` with the parameters as they are now.
    pub(crate) fn machine<E: Real>(
        &self,
        program: &Arc<Program>,
        format: Format,
    ) -> Result<Machine<E>> {
        Machine::new(program, &self.parameters, format)
            .map_err(|(line, problem)| self.definition.error_at(line, None, problem))
    }

    /// Whether it has no f, h, angle, rotation or `[after_update]`.
    pub fn is_linear(&self) -> bool {
        self.definition.nonlinear.is_absent()
    }

    pub(crate) fn manifold(&self) -> &Manifold {
        &self.definition.nonlinear.manifold
    }

    pub(crate) fn state_angles(&self) -> &Angles {
        &self.manifold().angles
    }

    pub(crate) fn observation_angles(&self) -> &Angles {
        &self.definition.nonlinear.observation_angles
    }

    /// Whether f takes w as an argument, and whether h takes v.
    pub(crate) fn takes_noise(&self) -> [bool; 2] {
        let Nonlinearity { motion, sensor, .. } = &self.definition.nonlinear;
        [motion, sensor].map(|map| map.as_ref().is_some_and(|map| map.noises > 0))
    }

    /// How filters approximate this model.
    pub fn method(&self) -> Method {
        self.method
    }

    /// Makes every filter and study of this model use `method`. It is not part of a model file.
    pub fn set_method(&mut self, method: Method) {
        self.method = method;
    }

    /// Seeds its filters in precisions that round stochastically. It is 0 at first, and is not part
    /// of a model file.
    pub fn set_rounding_seed(&mut self, seed: u64) {
        self.rounding_seed = seed;
    }

    pub(crate) fn rounding_seed(&self) -> u64 {
        self.rounding_seed
    }

    /// Whether its filter is the Kalman filter itself, whose covariance does not depend on the data.
    pub(crate) fn is_filtered_exactly(&self) -> bool {
        self.is_linear() && self.method == Method::Extended
    }

    /// Whether it is linear, with the same F, G, Q, H and R in every row.
    pub fn is_time_invariant(&self) -> bool {
        let (definition, sensor) = (&self.definition, [&self.definition.h, &self.definition.r]);
        self.is_linear() && definition.transition().chain(sensor).all(Template::is_constant)
    }

    /// Whether B u + c and d are the same in every row.
    pub(crate) fn has_constant_means(&self) -> bool {
        let Definition { c, d, interval, .. } = &*self.definition;
        self.input_count() == 0 && [c, d].into_iter().chain(interval).all(Template::is_constant)
    }

    /// Whether any expression uses `t` or `dt`.
    pub fn uses_time(&self) -> bool {
        self.definition.programs().any(|program| program.uses.any_of(Uses::TIME | Uses::INTERVAL))
    }

    /// The inputs, and what its formulas read from a row besides y.
    #[cfg(feature = "cli")]
    pub(crate) fn inputs_of_rows(&self) -> impl Iterator<Item = Input> {
        let read = self.definition.programs().flat_map(Program::inputs);
        let read = read.filter(|one| {
            matches!(one, Input::Step | Input::Time | Input::Interval | Input::Column(_))
        });
        read.chain((0..self.input_count()).map(Input::Control))
    }

    /// Whether anything of it is computed in each row, and so in the working precision.
    pub(crate) fn computes_in_rows(&self) -> bool {
        !self.is_filtered_exactly()
            || self.input_count() > 0
            || self.definition.needs.computed.is_some()
            || self.definition.programs().any(|program| !program.uses.is_constant())
    }

    /// Whether evaluating it in `f64` rounds nothing: no inputs, and no entry that is computed.
    pub(crate) fn is_exact_in_f64(&self) -> bool {
        !self.computes_in_rows()
            && self.definition.stationary.is_empty()
            && self.definition.interval.is_none()
            && self.definition.programs().all(Program::is_given)
    }

    pub(crate) fn needs(&self) -> &Needs {
        &self.definition.needs
    }
}

pub(crate) fn label(column: &Column) -> String {
    match column {
        Column::Named(name) => name.clone(),
        Column::Position(position) => position.to_string(),
    }
}

/// The default names: `x1`, `x2`, ….
pub(crate) fn numbered(letter: char, count: usize) -> impl Iterator<Item = String> {
    (1..=count).map(move |index| format!("{letter}{index}"))
}

/// Refuses state names that would give a table of estimates a blank or repeated header.
pub(crate) fn check_state_names(states: &[String], time: Option<&Column>) -> Result<(), String> {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    for (index, name) in states.iter().enumerate() {
        let indices = name.strip_prefix("P_").and_then(|rest| rest.split_once('_'));
        let is_taken = matches!(&**name, "k" | "nis" | "loglik")
            || indices.is_some_and(|(i, j)| is_number(i) && is_number(j))
            || name.strip_suffix("_sd").is_some_and(|stem| states.iter().any(|s| s == stem))
            || match time {
                Some(Column::Named(time)) => time == name || *time == format!("{name}_sd"),
                Some(Column::Position(_)) => name == "t",
                None => false,
            };
        if name.trim().is_empty() {
            return Err(format!("state {} has an empty name", index + 1));
        } else if states[..index].contains(name) {
            return Err(format!("two states are named `{name}`"));
        } else if is_taken {
            return Err(format!("the state `{name}` clashes with another column of the output"));
        }
    }
    Ok(())
}
