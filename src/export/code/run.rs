//! Running a procedure as its exported code would run.

use super::procedure::{Procedure, Tables};
use super::statement::{Kind, Operand, Signs};
use super::uses::with;
use crate::tape::trace::{Check, Condition, Status};
use crate::tape::{Format, Input, Op};

/// Given the place of a statement, returns the units in the last place by which to miss.
pub type Error<'a> = &'a mut dyn FnMut(usize) -> i32;

pub struct Processor<'a> {
    /// That of a narrow statement, and of a wide one.
    pub formats: [Format; 2],
    pub tables: &'a Tables,
    pub variables: Vec<f64>,
}

impl Kind {
    /// Whether its result depends on the maths library.
    pub fn is_inexact(self) -> bool {
        matches!(self, Self::Apply(op) if op.is_transcendental() || matches!(op, Op::Hypot | Op::Wrap))
    }
}

fn moved(format: Format, value: f64, units: i32) -> f64 {
    match format {
        _ if value == 0.0 || !value.is_finite() => value,
        Format::Single => {
            f32::from_bits((value as f32).to_bits().saturating_add_signed(units)).into()
        }
        _ => f64::from_bits(value.to_bits().saturating_add_signed(units.into())),
    }
}

/// Integer code has one word for all that is no number.
fn as_held(format: Format, value: f64) -> f64 {
    if matches!(format, Format::Emulated(_)) && value.is_infinite() { f64::NAN } else { value }
}

impl Processor<'_> {
    fn value(
        &self,
        (kind, format): (Kind, Format),
        [a, b, c]: [f64; 3],
        error: &mut dyn FnMut() -> i32,
    ) -> f64 {
        let apply = |op, operands| format.evaluate(op, operands);
        let binary = |op, a, b| apply(op, [a, b, a]);
        match kind {
            // These are several functions in exported code, and the first one's error moves the argument.
            Kind::Apply(
                op @ (Op::Sinc | Op::SincSlope | Op::CosRoot | Op::SincRoot | Op::SincRootSlope),
            ) => moved(format, apply(op, [moved(format, a, error()); 3]), error()),
            Kind::Apply(Op::Wrap) if a.abs() <= std::f64::consts::PI => a,
            Kind::Apply(op) if kind.is_inexact() => moved(format, apply(op, [a, b, c]), error()),
            Kind::Apply(op) => apply(op, [a, b, c]),
            Kind::Accumulate { signs, is_fused } => {
                let (a, c) = match signs {
                    Signs::Plus => (a, c),
                    Signs::LessProduct => (-a, c),
                    Signs::LessSum => (a, -c),
                };
                if is_fused {
                    apply(Op::MulAdd, [a, b, c])
                } else {
                    binary(Op::Add, c, binary(Op::Multiply, a, b))
                }
            }
            Kind::Interpolate(table) | Kind::Gradient(table) => {
                let (table, is_slope) = (&self.tables.0[table], matches!(kind, Kind::Gradient(_)));
                let count = table.len() / 3;
                let is_passed =
                    |&knot: &f64| if is_slope && b < 0.0 { knot < a } else { knot <= a };
                let i = table[..count].partition_point(is_passed).saturating_sub(1);
                let (slope, beyond) = (table[2 * count + i], binary(Op::Subtract, a, table[i]));
                if is_slope {
                    slope
                } else {
                    binary(Op::Add, table[count + i], binary(Op::Multiply, slope, beyond))
                }
            }
            Kind::Copy | Kind::Check(_) | Kind::Observe(_) => a,
        }
    }

    pub fn run(
        &mut self,
        procedure: &Procedure,
        given: &dyn Fn(Input) -> f64,
        error: Error<'_>,
    ) -> Result<(), Status> {
        let mut seen = 0;
        for (place, statement) in procedure.statements().enumerate() {
            if statement.guard & !seen != 0 {
                continue;
            }
            let (mut operands, format) = ([0.0; 3], self.formats[usize::from(statement.is_wide)]);
            for (value, operand) in operands.iter_mut().zip(&statement.operands) {
                let read = match *operand {
                    Operand::Number(bits) => f64::from_bits(bits),
                    Operand::Given(input) => given(input),
                    Operand::Variable(variable) => self.variables[variable],
                };
                *value = as_held(format, read);
            }
            let value = self.value((statement.kind, format), operands, &mut || error(place));
            match (statement.kind, statement.target) {
                (_, Some(target)) => {
                    if target >= self.variables.len() {
                        self.variables.resize(target + 1, f64::NAN);
                    }
                    self.variables[target] = as_held(format, value);
                }
                (Kind::Observe(_), _) if value.is_infinite() => return Err(Status::BadInput),
                (Kind::Observe(i), _) if !value.is_nan() => seen = with(seen, i),
                (Kind::Check(Check { condition, otherwise }), _) => match condition {
                    Condition::Finite if value.is_finite() => {}
                    Condition::Positive if value > 0.0 => {}
                    Condition::NotNegative if value >= 0.0 => {}
                    _ => return Err(otherwise),
                },
                _ => {}
            }
        }
        Ok(())
    }
}
