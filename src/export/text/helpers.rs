//! The tables of exported code, and the small functions that it calls.

use super::syntax::Syntax;
use crate::scalar::{DoubleDouble as Wide, Elementary, Precision, Real, Stage};

/// Each comes after those that it calls.
#[rustfmt::skip]
const NAMES: [&str; 17] = [
    "with_sign", "negate", "add", "subtract", "multiply", "divide", "square_root", "find_segment", "gradient",
    "interpolate", "modulo", "round_down", "round_up", "round_off", "sinc_root_slope", "sinc_slope", "wrap",
];

impl Syntax<'_> {
    /// What code in this format calls it.
    pub fn helper_name(&self, name: &str) -> String {
        let set = if self.is_narrow() { self.either("single_", "single::") } else { "" };
        self.own(&format!("{set}{name}"))
    }

    /// Those in this format that `code` calls.
    fn called(&self, code: &str) -> String {
        let turn = Wide::pi() + Wide::pi();
        let high = self.format.round(turn.to_f64());
        let below_pi = match self.format {
            Precision::F32 => std::f32::consts::PI.next_down().into(),
            _ => std::f64::consts::PI,
        };
        let [pi, high, low] =
            [below_pi, high, (turn - high.into()).to_f64()].map(|value| self.number(value));
        let prefix = self.helper_name("");
        let values =
            [("pi", &*pi), ("high", &high), ("low", &low), ("name", prefix.trim_end_matches('_'))];
        NAMES.iter().rfold(String::new(), |later, name| {
            let is_called =
                code.contains(&format!("{prefix}{name}(")) || later.contains(&format!("{name}("));
            if is_called { self.fill(name, &values) + &later } else { later }
        })
    }

    /// All that `code` needs before it.
    pub fn helpers(&self, code: &str) -> String {
        let model = self.of_stage(Stage::Model);
        let table = |(i, table): (usize, &Vec<f64>)| {
            model.array(
                &format!("table_{}", i + 1),
                model.real(),
                (table.len(), &model.numbers(table)),
            )
        };
        let narrow = match self.is_mixed() {
            true => self.in_width(false).called(code),
            false => String::new(),
        };
        let narrow =
            if narrow.is_empty() { narrow } else { self.fill("single", &[("helpers", &narrow)]) };
        self.tables.0.iter().enumerate().map(table).chain([narrow, self.called(code)]).collect()
    }
}
