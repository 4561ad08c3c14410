//! The model, and what can be asked of it.

use std::sync::Arc;

use super::{Angles, Column, Method, Needs, Nonlinearity, Template, Term, Variable, suggestion};
use crate::error::{Error, Result};

/// The most states, observations, inputs or noise components that a model may have.
pub(crate) const MAX_DIMENSION: usize = 2000;

/// The moment at which x0 and P0 hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FirstStep {
    /// Before row 1, which begins with a prediction like any other row.
    #[default]
    Predict,
    /// At row 1, which has no prediction.
    Update,
}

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
    parameters: Vec<(String, f64)>,
    method: Method,
    /// The text of its model file, if it came from one.
    pub(crate) text: Option<Arc<str>>,
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.definition == other.definition
            && self.parameters == other.parameters
            && self.method == other.method
    }
}

/// All of a model but its parameters. Whoever makes one has checked that the shapes agree.
#[derive(Debug, PartialEq)]
pub(crate) struct Definition {
    pub source: String,
    pub states: Vec<String>,
    pub needs: Needs,
    pub first_step: FirstStep,
    pub f: Template,
    pub b: Template,
    pub c: Template,
    pub g: Option<Template>,
    pub q: Template,
    pub h: Template,
    pub d: Template,
    pub r: Template,
    pub x0: Template,
    pub p0: Template,
    pub nonlinear: Nonlinearity,
}

impl Model {
    /// Checks nothing: [`checked_model`](super::checked_model) does.
    pub(super) fn unchecked(definition: Definition, parameters: Vec<(String, f64)>) -> Self {
        Self { definition: Arc::new(definition), parameters, method: Method::default(), text: None }
    }

    /// What messages call the model: the path of its file, if it has one.
    pub fn source(&self) -> &str {
        &self.definition.source
    }

    /// The names of the states.
    pub fn states(&self) -> &[String] {
        &self.definition.states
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

    /// The length of y.
    pub fn observation_count(&self) -> usize {
        self.definition.needs.observations.len()
    }

    /// The length of u.
    pub fn input_count(&self) -> usize {
        self.definition.needs.inputs.len()
    }

    /// The length of w: the size of Q.
    pub fn noise_count(&self) -> usize {
        self.definition.q.numbers.nrows()
    }

    /// The number of states that P0 gives as a plain infinity.
    pub(crate) fn diffuse_count(&self) -> usize {
        self.definition.p0.numbers.diagonal().iter().filter(|p| p.is_infinite()).count()
    }

    /// The moment at which x0 and P0 hold.
    pub fn first_step(&self) -> FirstStep {
        self.definition.first_step
    }

    /// The names and values of the parameters, in the order of the file.
    pub fn parameters(&self) -> &[(String, f64)] {
        &self.parameters
    }

    /// Changes a parameter. The matrices that it enters are checked when the model is next used.
    pub fn set_parameter(&mut self, name: &str, value: f64) -> Result<()> {
        let Some(index) = self.parameters.iter().position(|(known, _)| known == name) else {
            let names: Vec<&str> = self.parameters.iter().map(|(known, _)| &**known).collect();
            let advice = match suggestion(name, names.iter().copied()) {
                _ if names.is_empty() => "; it has none".to_owned(),
                nearest if nearest.is_empty() => format!("; it has {}", names.join(", ")),
                nearest => nearest,
            };
            let source = self.source();
            return Err(Error::Input(format!("{source} has no parameter `{name}`{advice}")));
        };
        if value.is_nan() {
            return Err(Error::Input(format!("the parameter `{name}` must be a number, not NaN")));
        }
        self.parameters[index].1 = value;
        Ok(())
    }

    /// Whether it has no f, no h and no angles.
    pub fn is_linear(&self) -> bool {
        self.definition.nonlinear.is_absent()
    }

    pub(crate) fn state_angles(&self) -> &Angles {
        &self.definition.nonlinear.state_angles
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

    /// Whether its filter is the Kalman filter itself, whose covariance does not depend on the data.
    pub(crate) fn is_filtered_exactly(&self) -> bool {
        self.is_linear() && self.method == Method::Extended
    }

    /// Whether it is linear, with the same F, G, Q, H and R in every row.
    pub fn is_time_invariant(&self) -> bool {
        let Definition { f, g, q, h, r, .. } = &*self.definition;
        self.is_linear() && [f, q, h, r].into_iter().chain(g).all(Template::is_constant)
    }

    /// Whether any expression uses `t` or `dt`.
    pub fn uses_time(&self) -> bool {
        let functions = self.definition.nonlinear.maps().flat_map(|map| map.body.expressions());
        let in_functions = functions.flat_map(|(expression, _)| expression.variables());
        let mut variables = self.templates().flat_map(Template::variables).chain(in_functions);
        variables.any(|variable| matches!(variable, Variable::Time | Variable::Interval))
    }

    pub(super) fn templates(&self) -> impl Iterator<Item = &Template> {
        let Definition { f, b, c, g, q, h, d, r, x0, p0, .. } = &*self.definition;
        [f, b, c, q, h, d, r, x0, p0]
            .into_iter()
            .chain(g)
            .chain(&self.definition.nonlinear.sensor_noise)
    }

    /// Whether evaluating it in `f64` rounds nothing: no inputs, and no entry that is computed.
    pub(crate) fn is_exact_in_f64(&self) -> bool {
        let mut formulas = self.templates().flat_map(|template| &template.formulas);
        let is_given = |term: &Term| matches!(term, Term::Number(_) | Term::Parameter(_));
        self.is_filtered_exactly()
            && self.input_count() == 0
            && formulas.all(|formula| formula.expression.terms.iter().all(is_given))
    }

    pub(crate) fn needs(&self) -> Needs {
        self.definition.needs.clone()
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
