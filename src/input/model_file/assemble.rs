//! From the keys of a file to a model.

use super::function::{after_update, differentiated, undifferentiated};
use super::matrices::Matrices;
use super::matrix::Written;
use super::observed::{Observations, WrittenTruth};
use super::scope::Scope;
use super::states::States;
use crate::error::Result;
use crate::input::document::Document;
use crate::model::{
    Definition, FirstStep, Manifold, Model, Needs, Nonlinearity, Template, check_state_names,
    checked_model, label,
};

pub(super) fn model(source: &str, document: &Document) -> Result<Model> {
    let time = document.get("time").map(|value| document.column("time", value)).transpose()?;
    let columns = |key| document.list(key, |value| document.column(key, value));
    let (states, inputs) = (States::read(document)?, columns("inputs")?.unwrap_or_default());
    let (first_step, scope) = (first_step(document)?, &mut Scope::new(document, time.is_some())?);
    states.iter().try_for_each(|states| scope.add_states(states))?;
    let observations = Observations::read(scope)?;
    let mut all = Matrices::read(scope, (states, observations.as_ref()), inputs.len())?;
    let (states, m, default_observations) = (all.states, all.observations, observations.is_none());
    let observations = observations.unwrap_or_else(|| Observations::numbered(m));
    let (names, errors) = (states.entries(), states.errors());
    [&names, &errors]
        .into_iter()
        .try_for_each(|names| check_state_names(names, time.as_ref()))
        .map_err(|problem| {
            document.key_error(
                if document.get("states").is_some() { "states" } else { "time" },
                problem,
            )
        })?;
    let (adjustment, truth) = (after_update(scope, &states)?, WrittenTruth::read(scope, &states)?);
    observations.serve(scope, &mut all.x0);
    observations.serve(scope, &mut all.p0);
    scope.order_columns();

    let takes_v = all.sensor.as_ref().is_some_and(|(_, noise)| noise.is_some());
    let mut map = |function: Option<_>, results: &Manifold| {
        let map = |(function, noise)| differentiated(scope, function, (&states, noise), results);
        function.map(map).transpose()
    };
    let mut nonlinear = Nonlinearity {
        motion: map(all.motion, &states.manifold)?,
        sensor: map(all.sensor, &Manifold::flat(m))?,
        adjustment: adjustment.map(|function| undifferentiated(scope, function)),
        manifold: states.manifold,
        ..Nonlinearity::default()
    };
    let angles: Vec<_> = columns("angles")?.iter().flatten().map(label).collect();
    let labels: Vec<_> = observations.columns().iter().map(label).collect();
    nonlinear
        .set_angles(&angles, &errors, &labels)
        .map_err(|problem| document.key_error("angles", problem))?;

    let computed = scope.tape.spend(0).and_then(|()| observations.computed(&mut scope.tape));
    let computed = computed.map_err(|problem| document.key_error("observations", problem))?;
    let template = |written: Written| written.template(&scope.tape);
    let mut r = template(all.r);
    nonlinear.sensor_noise = takes_v.then(|| std::mem::replace(&mut r, Template::zeros("R", m, m)));
    let mut definition = Definition {
        source: source.to_owned(),
        truth: truth.map(|truth| truth.truth(&scope.tape, &errors, &angles)),
        states: names,
        errors,
        first_step,
        f: template(all.f),
        b: template(all.b),
        c: template(all.c),
        g: all.g.map(template),
        q: template(all.q),
        h: template(all.h),
        d: template(all.d),
        r,
        x0: template(all.x0),
        p0: template(all.p0),
        stationary: all.stationary,
        interval: all.interval.map(template),
        nonlinear,
        bounds: scope.bounds.clone(),
        needs: Needs {
            default_observations,
            observations: observations.columns(),
            inputs,
            variables: scope.names.variables.clone(),
            roles: Vec::new(),
            first_uses: scope
                .names
                .first_uses
                .iter()
                .map(|(column, line)| (column.clone(), format!("{source}, line {line}")))
                .collect(),
            names: scope.names.all(),
            aliases: scope.names.aliases(),
            time,
            computed,
        },
    };
    definition.needs.roles = definition.roles();
    scope.check_unused()?;
    checked_model(definition, scope.parameters.clone())
}

fn first_step(document: &Document) -> Result<FirstStep> {
    let Some(value) = document.get("first_step") else { return Ok(FirstStep::default()) };
    match value.get_ref().as_str() {
        Some("predict") => Ok(FirstStep::Predict),
        Some("update") => Ok(FirstStep::Update),
        _ => Err(document.error(value, "`first_step` must be \"predict\" or \"update\"")),
    }
}
