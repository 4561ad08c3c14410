//! The parts of a model.

use super::{Bounds, Needs, Nonlinearity, Role, Template, Truth};
use crate::tape::{Input, Program};

/// The moment at which x0 and P0 hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FirstStep {
    /// Before row 1, which begins with a prediction like any other row.
    #[default]
    Predict,
    /// At row 1, which has no prediction.
    Update,
}

/// All of a model but its parameters. Whoever makes one has checked that the shapes agree.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Definition {
    pub source: String,
    pub states: Vec<String>,
    /// The names of the rows of P.
    pub errors: Vec<String>,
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
    /// The states that start as the model settles. P0 is 0 there.
    pub stationary: Vec<usize>,
    /// In continuous time, dt. Then `f` is A and `q` is Qc.
    pub interval: Option<Template>,
    pub nonlinear: Nonlinearity,
    /// One for each parameter.
    pub bounds: Vec<Bounds>,
    pub truth: Option<Truth>,
}

impl Definition {
    /// What F and the covariance of the process noise come from.
    pub(super) fn transition(&self) -> impl Iterator<Item = &Template> {
        [&self.f, &self.q].into_iter().chain(&self.g).chain(&self.interval)
    }

    /// Whether F has a 1 at this place of its diagonal, whatever the row.
    pub(super) fn keeps(&self, i: usize) -> bool {
        self.interval.is_none() && self.f.is_always((i, i), 1.0)
    }

    pub(super) fn templates(&self) -> impl Iterator<Item = &Template> {
        let Self { b, c, h, d, r, x0, p0, nonlinear, .. } = self;
        self.transition().chain([b, c, h, d, r, x0, p0]).chain(&nonlinear.sensor_noise)
    }

    /// Those of its matrices and functions.
    pub(super) fn programs(&self) -> impl Iterator<Item = &Program> {
        let functions = self.nonlinear.maps().filter_map(|map| map.body.program());
        self.templates().map(|template| &*template.program).chain(functions)
    }

    /// The role of each of the variables.
    pub fn roles(&self) -> Vec<Role> {
        let is_start =
            |program| [&self.x0, &self.p0].iter().any(|one| std::ptr::eq(&*one.program, program));
        let own = self
            .programs()
            .map(|one| (one, if is_start(one) { Role::Start } else { Role::EveryRow }));
        let truth = self.truth.iter().flat_map(|truth| [&*truth.estimated, &*truth.actual]);
        let mut roles = vec![Role::Source; self.needs.variables.len()];
        for (program, role) in own.chain(truth.map(|program| (program, Role::Truth))) {
            program.inputs().filter_map(Input::column).for_each(|i| roles[i] = role.min(roles[i]));
        }
        roles
    }
}
