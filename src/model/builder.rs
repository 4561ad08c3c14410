//! Making a model from matrices.

use std::sync::Arc;

use nalgebra::{DMatrix, Dim, Matrix, RawStorage, U1};

use super::{
    Body, Column, Definition, FirstStep, Function, MAX_DIMENSION, Manifold, Map, Model, Needs,
    Noise, Nonlinearity, Template, check_state_names, checked_model, numbered,
};
use crate::error::{Error, Result};

/// The parts of a [`Model`] whose matrices are constant, which [`ModelBuilder::build`] checks and joins.
///
/// ```
/// use kalmanac::model::Model;
/// use kalmanac::nalgebra::{self, matrix, vector};
///
/// let (f, h) = (matrix![1.0, 1.0; 0.0, 1.0], matrix![1.0, 0.0]);
/// let model = Model::builder(f, matrix![0.1], h, matrix![4.0])
///     .noise_gain(matrix![0.5; 1.0])
///     .prior(vector![700.0, 0.0], matrix![1e4, 0.0; 0.0, 1e2])
///     .states(["height", "climb"])
///     .build()?;
/// assert_eq!((model.state_count(), model.observation_count()), (2, 1));
/// # Ok::<(), kalmanac::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ModelBuilder {
    f: Template,
    q: Template,
    h: Template,
    r: Template,
    g: Option<Template>,
    b: Option<Template>,
    c: Option<Template>,
    d: Option<Template>,
    prior: Option<(Template, Template)>,
    first_step: FirstStep,
    states: Option<Vec<String>>,
    observations: Option<Vec<String>>,
    inputs: Option<Vec<String>>,
    motion: Option<(Body, Noise)>,
    sensor: Option<(Body, Noise)>,
    angles: Vec<String>,
}

fn template<R: Dim, C: Dim>(
    name: &'static str,
    matrix: Matrix<f64, R, C, impl RawStorage<f64, R, C>>,
) -> Template {
    Template::constant(
        name,
        DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)]),
    )
}

impl Model {
    /// Starts a model from F, Q, H and R, of fixed or dynamic size.
    pub fn builder<N: Dim, W: Dim, M: Dim, V: Dim>(
        f: Matrix<f64, N, N, impl RawStorage<f64, N, N>>,
        q: Matrix<f64, W, W, impl RawStorage<f64, W, W>>,
        h: Matrix<f64, M, N, impl RawStorage<f64, M, N>>,
        r: Matrix<f64, V, V, impl RawStorage<f64, V, V>>,
    ) -> ModelBuilder {
        ModelBuilder {
            f: template("F", f),
            q: template("Q", q),
            h: template("H", h),
            r: template("R", r),
            g: None,
            b: None,
            c: None,
            d: None,
            prior: None,
            first_step: FirstStep::default(),
            states: None,
            observations: None,
            inputs: None,
            motion: None,
            sensor: None,
            angles: Vec::new(),
        }
    }
}

impl ModelBuilder {
    /// Sets x0 and P0, with infinity on the diagonal for a diffuse state. Without this call
    /// every state is diffuse.
    pub fn prior<N: Dim>(
        self,
        x0: Matrix<f64, N, U1, impl RawStorage<f64, N, U1>>,
        p0: Matrix<f64, N, N, impl RawStorage<f64, N, N>>,
    ) -> Self {
        Self { prior: Some((template("x0", x0), template("P0", p0))), ..self }
    }

    /// Sets G, through which the process noise enters.
    pub fn noise_gain<N: Dim, W: Dim>(
        self,
        g: Matrix<f64, N, W, impl RawStorage<f64, N, W>>,
    ) -> Self {
        Self { g: Some(template("G", g)), ..self }
    }

    /// Sets B, through which the inputs enter.
    pub fn input_gain<N: Dim, U: Dim>(
        self,
        b: Matrix<f64, N, U, impl RawStorage<f64, N, U>>,
    ) -> Self {
        Self { b: Some(template("B", b)), ..self }
    }

    /// Sets c, which is added to the state at each step.
    pub fn state_offset<N: Dim>(self, c: Matrix<f64, N, U1, impl RawStorage<f64, N, U1>>) -> Self {
        Self { c: Some(template("c", c)), ..self }
    }

    /// Sets d, which is added to each observation.
    pub fn observation_offset<M: Dim>(
        self,
        d: Matrix<f64, M, U1, impl RawStorage<f64, M, U1>>,
    ) -> Self {
        Self { d: Some(template("d", d)), ..self }
    }

    /// Sets the moment at which x0 and P0 hold.
    pub fn first_step(self, first_step: FirstStep) -> Self {
        Self { first_step, ..self }
    }

    /// Names the states, in place of x1, x2, ….
    pub fn states(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { states: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Names the data columns of the observations, in place of y1, y2, ….
    pub fn observations(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { observations: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Names the data columns of the inputs, in place of u1, u2, ….
    pub fn inputs(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { inputs: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Puts the function f in place of F, which then only gives the number of states. With
    /// [`Noise::Argument`], Q may have any size, and there is no G.
    pub fn motion(self, f: impl Function, noise: Noise) -> Self {
        Self { motion: Some((Body::Rust(Arc::new(f)), noise)), ..self }
    }

    /// Puts the function h in place of H, which then only gives the number of observations. With
    /// [`Noise::Argument`], R may have any size.
    pub fn sensor(self, h: impl Function, noise: Noise) -> Self {
        Self { sensor: Some((Body::Rust(Arc::new(h)), noise)), ..self }
    }

    /// Names the states and observations that wrap at ±π.
    pub fn angles(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { angles: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// The model, if its shapes agree, its entries are finite and its covariances are valid.
    pub fn build(self) -> Result<Model> {
        let Self { f, q, h, mut r, mut g, .. } = self;
        let (n, m) = (f.numbers.nrows(), h.numbers.nrows());
        let map = |name, (body, noise), covariance: &Template| Map {
            name,
            body,
            noises: if noise == Noise::Argument { covariance.numbers.nrows() } else { 0 },
        };
        let mut nonlinear = Nonlinearity {
            motion: self.motion.map(|given| map("f", given, &q)),
            sensor: self.sensor.map(|given| map("h", given, &r)),
            manifold: Manifold::flat(n),
            ..Nonlinearity::default()
        };
        if let Some(f) = nonlinear.motion.as_ref().filter(|f| f.noises > 0)
            && g.replace(Template::zeros("G", n, f.noises)).is_some()
        {
            return Err(Error::Input("f takes the noise itself, so G has no meaning".into()));
        }
        if nonlinear.sensor.as_ref().is_some_and(|h| h.noises > 0) {
            nonlinear.sensor_noise = Some(std::mem::replace(&mut r, Template::zeros("R", m, m)));
        }
        let noises = g.as_ref().map_or(n, |g| g.numbers.ncols());
        let inputs = self.b.as_ref().map_or(0, |b| b.numbers.ncols());
        if n.min(m).min(noises) == 0 || n.max(m).max(noises).max(inputs) > MAX_DIMENSION {
            return Err(Error::Input(format!(
                "a model has 1 to {MAX_DIMENSION} states, observations and noise components, and \
                 at most as many inputs; this one has {n}, {m}, {noises} and {inputs}"
            )));
        }

        let b = self.b.unwrap_or_else(|| Template::zeros("B", n, 0));
        let c = self.c.unwrap_or_else(|| Template::zeros("c", n, 1));
        let d = self.d.unwrap_or_else(|| Template::zeros("d", m, 1));
        let (x0, p0) = self.prior.unwrap_or_else(|| {
            let diffuse = DMatrix::from_diagonal_element(n, n, f64::INFINITY);
            (Template::zeros("x0", n, 1), Template::constant("P0", diffuse))
        });
        let transition = [(&f, (n, n)), (&b, (n, inputs)), (&c, (n, 1)), (&q, (noises, noises))];
        let rest = [(&h, (m, n)), (&d, (m, 1)), (&r, (m, m)), (&x0, (n, 1)), (&p0, (n, n))];
        let gain = g.iter().map(|g| (g, (n, noises)));
        let inside =
            nonlinear.sensor_noise.iter().map(|r| (r, (r.numbers.nrows(), r.numbers.nrows())));
        for (template, expected) in transition.into_iter().chain(gain).chain(rest).chain(inside) {
            let found = template.numbers.shape();
            if found != expected {
                return Err(Error::Shape { matrix: template.name, expected, found });
            }
        }

        let states = names(self.states, "states", 'x', n)?;
        check_state_names(&states, None).map_err(Error::Input)?;
        let (default_observations, observations) =
            (self.observations.is_none(), names(self.observations, "observations", 'y', m)?);
        nonlinear.set_angles(&self.angles, &states, &observations).map_err(Error::Input)?;
        let columns = |names: Vec<String>| names.into_iter().map(Column::Named).collect();
        let needs = Needs {
            default_observations,
            observations: columns(observations),
            inputs: columns(names(self.inputs, "inputs", 'u', inputs)?),
            ..Needs::default()
        };
        let (source, first_step) = ("the model".to_owned(), self.first_step);
        let definition = Definition {
            source,
            errors: states.clone(),
            states,
            needs,
            first_step,
            f,
            b,
            c,
            g,
            q,
            h,
            d,
            r,
            x0,
            p0,
            stationary: Vec::new(),
            interval: None,
            nonlinear,
            bounds: Vec::new(),
            truth: None,
        };
        checked_model(definition, Vec::new())
    }
}

fn names(
    given: Option<Vec<String>>,
    what: &str,
    letter: char,
    count: usize,
) -> Result<Vec<String>> {
    match given {
        None => Ok(numbered(letter, count).collect()),
        Some(names) if names.len() == count => Ok(names),
        Some(names) => Err(Error::Input(format!(
            "{} {what} are named, but the matrices have {count}",
            names.len()
        ))),
    }
}
