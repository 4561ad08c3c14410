//! How much arithmetic a model's expressions ask for in each row.

use super::{Binary, Body, Expression, Map, Model, Term, Unary};

/// A count of evaluated terms.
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
const OPAQUE: Terms = Terms { all: 10.0, functions: 0.5 };

impl Terms {
    fn of(expression: &Expression) -> Self {
        use Unary::{Abs, Ceil, Floor, Negate, Round, Sign, Sqrt};
        let is_function = |pair: &&[Term]| match pair {
            [Term::Number(exponent), Term::Binary(Binary::Power)] => exponent.fract() != 0.0,
            [_, Term::Binary(function)] => matches!(function, Binary::Power | Binary::Atan2),
            [_, Term::Unary(Abs | Ceil | Floor | Negate | Round | Sign | Sqrt)] => false,
            _ => matches!(pair[1], Term::Unary(_)),
        };
        let functions = expression.terms.windows(2).filter(is_function).count();
        Self { all: expression.terms.len() as f64, functions: functions as f64 }
    }

    fn add(&mut self, other: Self, times: usize) {
        self.all += other.all * times as f64;
        self.functions += other.functions * times as f64;
    }
}

impl Workload {
    pub fn of(model: &Model) -> Self {
        let (definition, n) = (&*model.definition, model.state_count());
        let parts = &definition.nonlinear;
        let [mut entries, mut values, mut slopes] = [Terms::default(); 3];
        let formulas = model.templates().flat_map(|template| &template.formulas);
        for formula in formulas.filter(|one| one.expression.variables().next().is_some()) {
            entries.add(Terms::of(&formula.expression), 1);
        }
        for (map, results) in [(&parts.motion, n), (&parts.sensor, model.observation_count())] {
            let Some(Map { body, noises, .. }) = map else { continue };
            if let Body::Rust(_) = body {
                values.add(OPAQUE, results);
                slopes.add(OPAQUE, results * (n + noises));
            }
            for (expression, _) in body.expressions() {
                let mut used = vec![false; n + noises];
                for term in &expression.terms {
                    if let Term::Argument(j) = term {
                        used[*j] = true;
                    }
                }
                values.add(Terms::of(expression), 1);
                slopes.add(Terms::of(expression), used.iter().filter(|&&used| used).count());
            }
        }
        let noise_varies = model.takes_noise()[0]
            || definition.g.iter().chain([&definition.q]).any(|matrix| !matrix.is_constant());
        Self { entries, values, slopes, noise_varies }
    }
}
