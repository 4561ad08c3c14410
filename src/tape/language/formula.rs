//! Named expressions outside a model: those of a claim, or of a form.

use std::collections::HashMap;

use super::functions;
use super::parse::{Expression, fault};
use super::value::Value;
use crate::tape::record::Tape;

/// The functions that take fractions to fractions.
const RATIONAL: &str = "abs sign floor ceil round pow min max mod if clamp dot cross skew stack \
                        beside diag blockdiag kron eye zeros ones linspace inv trace det conv companion";

/// What each name stands for.
pub(crate) type Values<'a> = HashMap<&'a str, Value>;

pub(crate) struct Formula {
    pub name: String,
    pub line: usize,
    pub expression: Expression,
}

impl Formula {
    /// `values` has every name that it uses.
    pub fn record(&self, tape: &mut Tape, values: &Values<'_>) -> Result<Value, String> {
        let resolve = &mut |_: &mut Tape, name: &str| Ok(values[name].clone());
        self.expression.unroll(tape, self.line, resolve)
    }

    /// Fails at the first function that is unknown, or that exact arithmetic cannot evaluate.
    pub fn check_rational(&self) -> Result<(), String> {
        let is_rational = |name: &str| RATIONAL.split(' ').any(|known| known == name);
        let Some((name, at)) = self.expression.calls().find(|call| !is_rational(call.0)) else {
            return Ok(());
        };
        let advice = match name {
            _ if !functions::names().any(|known| known == name) => {
                return Err(fault(&self.expression.text, at, &functions::unknown(name)));
            }
            "norm" => "; its square is dot(v, v)",
            "sqrt" => "; give the root a name, and define its square",
            _ => "",
        };
        let problem = format!("`{name}` cannot be evaluated in exact fractions{advice}");
        Err(fault(&self.expression.text, at, &problem))
    }
}
