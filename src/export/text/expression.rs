//! The value of a statement, as each language spells it.

use super::syntax::Syntax;
use crate::export::code::{Kind, Signs};
use crate::tape::Op;

impl Syntax<'_> {
    /// The value of the first of the `cases` whose condition holds, and otherwise `or`.
    fn choose(&self, cases: &[(String, &str)], or: &str) -> String {
        let case = |(test, then): &(String, &str)| {
            self.either(format!("{test} ? {then} : "), format!("if {test} {{ {then} }} else "))
        };
        cases.iter().map(case).chain([self.either(or.into(), format!("{{ {or} }}"))]).collect()
    }

    fn call(&self, function: &str, arguments: &[&str]) -> String {
        format!(
            "{}{function}{}({})",
            self.either("", "libm::"),
            self.suffix(),
            arguments.join(", ")
        )
    }

    fn helper(&self, name: &str, arguments: &[&str]) -> String {
        format!("{}({})", self.helper_name(name), arguments.join(", "))
    }

    /// A sum, a difference, a product or a quotient.
    pub fn arithmetic(&self, op: Op, a: &str, b: &str) -> String {
        let (symbol, name) = match op {
            Op::Add => ('+', "add"),
            Op::Subtract => ('-', "subtract"),
            Op::Multiply => ('*', "multiply"),
            _ => ('/', "divide"),
        };
        if self.is_fixed() { self.helper(name, &[a, b]) } else { format!("{a} {symbol} {b}") }
    }

    fn negated(&self, a: &str) -> String {
        match a.strip_prefix('-') {
            Some(positive) => positive.into(),
            None if self.is_fixed() => self.helper("negate", &[a]),
            None => format!("-{a}"),
        }
    }

    /// Each operand is a name or a number.
    pub fn expression(&self, kind: Kind, operands: &[String]) -> String {
        let [a, b, c] = [0, 1, 2].map(|i| operands.get(i).map_or("", String::as_str));
        match kind {
            Kind::Apply(op) => self.operation(op, [a, b, c]),
            Kind::Accumulate { signs, is_fused } => {
                let product = self.arithmetic(Op::Multiply, a, b);
                match (signs, is_fused) {
                    (Signs::Plus, false) => self.arithmetic(Op::Add, c, &product),
                    (Signs::LessProduct, false) => self.arithmetic(Op::Subtract, c, &product),
                    (Signs::LessSum, false) => self.arithmetic(Op::Subtract, &product, c),
                    (Signs::Plus, true) => self.call("fma", &[a, b, c]),
                    (Signs::LessProduct, true) => self.call("fma", &[&self.negated(a), b, c]),
                    (Signs::LessSum, true) => self.call("fma", &[a, b, &self.negated(c)]),
                }
            }
            Kind::Interpolate(i) | Kind::Gradient(i) => {
                let table =
                    self.either(self.own(&format!("table_{}", i + 1)), format!("&TABLE_{}", i + 1));
                let count = (self.tables.0[i].len() / 3).to_string();
                match kind {
                    Kind::Gradient(_) => self.helper("gradient", &[&table, &count, a, b]),
                    _ => self.helper("interpolate", &[&table, &count, a]),
                }
            }
            _ => a.into(),
        }
    }

    fn operation(&self, op: Op, [a, b, c]: [&str; 3]) -> String {
        let [zero, one, minus_one, nan] =
            &[0.0, 1.0, -1.0, f64::NAN].map(|value| self.number(value));
        let either_is_nan = format!("{} || {}", self.is("nan", a), self.is("nan", b));
        let truth = |test: &str| {
            self.choose(&[(either_is_nan.clone(), nan), (format!("{a} {test} {b}"), one)], zero)
        };
        let sinc = |x: &str| {
            self.choose(
                &[(format!("{a} == {zero}"), one)],
                &format!("{} / {x}", self.call("sin", &[x])),
            )
        };
        let root = self.call("sqrt", &[a]);
        match op {
            Op::Add | Op::Subtract | Op::Multiply | Op::Divide => self.arithmetic(op, a, b),
            Op::Negate => self.negated(a),
            Op::Convert => self.cast(a),
            // In integers, NaN is less than every number.
            Op::Sign if self.is_fixed() => {
                let is_kept = format!("{} || {a} == {zero}", self.is("nan", a));
                self.choose(&[(is_kept, a), (format!("{a} > {zero}"), one)], minus_one)
            }
            Op::Max if self.is_fixed() => {
                self.choose(&[(either_is_nan, nan), (format!("{a} >= {b}"), a)], b)
            }
            Op::Limit if self.is_fixed() => self
                .choose(&[(format!("{b} == {zero}"), zero)], &self.arithmetic(Op::Multiply, a, b)),
            Op::Sqrt if self.is_fixed() => self.helper("square_root", &[a]),
            Op::Floor if self.is_fixed() => self.helper("round_down", &[a]),
            Op::Ceil if self.is_fixed() => self.helper("round_up", &[a]),
            Op::Round if self.is_fixed() => self.helper("round_off", &[a]),
            Op::Abs => self.choose(&[(format!("{a} < {zero}"), &self.negated(a))], a),
            Op::Sign => self
                .choose(&[(format!("{a} > {zero}"), one), (format!("{a} < {zero}"), minus_one)], a),
            Op::Min => self.choose(&[(format!("{a} <= {b} || {}", self.is("nan", a)), a)], b),
            Op::Max => self.choose(&[(format!("{a} >= {b} || {}", self.is("nan", a)), a)], b),
            Op::Less => truth("<"),
            Op::AtMost => truth("<="),
            Op::Equal => truth("=="),
            Op::Unequal => truth("!="),
            Op::IsNumber => self.choose(&[(self.is("nan", a), zero)], one),
            Op::IfPositive => self.choose(&[(format!("{a} > {zero}"), b)], c),
            Op::Select => self.choose(&[(self.is("nan", a), a), (format!("{a} == {zero}"), c)], b),
            Op::Limit => {
                let are_steep = format!("{} && {}", self.is("inf", a), self.is("inf", c));
                self.choose(
                    &[(format!("{b} != {zero}"), &format!("{a} * {b}")), (are_steep, a)],
                    zero,
                )
            }
            Op::Sinc => sinc(a),
            Op::SincRoot => sinc(&root),
            Op::CosRoot => self.call("cos", &[&root]),
            Op::SincRootSlope => self.helper("sinc_root_slope", &[a]),
            Op::SincSlope => self.helper("sinc_slope", &[a]),
            Op::Modulo => self.helper("modulo", &[a, b]),
            Op::Wrap => self.helper("wrap", &[a]),
            Op::MulAdd => self.call("fma", &[a, b, c]),
            Op::Ln => self.call("log", &[a]),
            _ => {
                let named = Op::NAMED
                    .iter()
                    .find(|named| named.1 == op)
                    .expect("C has the name that models have");
                self.call(named.0, &[a, b][..op.arity()])
            }
        }
    }
}
