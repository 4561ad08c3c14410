//! How much arithmetic a model's formulas ask for in each row.

use super::{Body, Map, Model, Template};

/// A count of operations.
#[derive(Clone, Copy, Default)]
pub(crate) struct Terms {
    pub all: f64,
    /// Those that are transcendental functions.
    pub functions: f64,
}

pub(crate) struct Workload {
    /// For the entries of matrices that vary.
    pub entries: Terms,
    /// For one value of f and one of h.
    pub values: Terms,
    /// For their Jacobians.
    pub slopes: Terms,
    /// Whether G or Q varies, and so is factored in each row.
    pub noise_varies: bool,
}

/// Stands in for each result of a function in Rust, which cannot be looked into.
const OPAQUE: (usize, usize) = (20, 1);

/// The products of matrices that it takes to discretise a model, less their zeros.
const PRODUCTS_IN_A_STEP: usize = 30;

impl Terms {
    fn add(&mut self, (all, functions): (usize, usize), times: usize) {
        self.all += all as f64 * times as f64;
        self.functions += functions as f64 * times as f64;
    }
}

impl Workload {
    pub fn of(model: &Model) -> Self {
        let (definition, n) = (&*model.definition, model.dimension());
        let parts = &definition.nonlinear;
        let [mut entries, mut values, mut slopes] = [Terms::default(); 3];
        definition.templates().for_each(|template| entries.add(template.program.operations(0), 1));
        let maps = [(&parts.motion, n), (&parts.sensor, model.observation_count())];
        for (map, results) in maps.into_iter().chain([(&parts.adjustment, n)]) {
            match map {
                Some(Map { body: Body::Rust(_), noises, .. }) => {
                    values.add(OPAQUE, results.div_ceil(2));
                    slopes.add(OPAQUE, results * (n + noises));
                }
                Some(Map { body: Body::Tape(recorded), .. }) => {
                    values.add(recorded.program.operations(0), 1);
                    slopes.add(recorded.program.operations(1), 1);
                }
                None => {}
            }
        }
        let is_discretised =
            definition.interval.is_some() && !definition.transition().all(Template::is_constant);
        entries.add((n.pow(3), 0), if is_discretised { PRODUCTS_IN_A_STEP } else { 0 });
        let noise_varies = model.takes_noise()[0]
            || is_discretised
            || definition.g.iter().chain([&definition.q]).any(|matrix| !matrix.is_constant());
        Self { entries, values, slopes, noise_varies }
    }
}
