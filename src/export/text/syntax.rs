//! Numbers, expressions and statements, as each language spells them.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::template::{fill, indented, list, part};
use crate::export::code::{Kind, Signs, Tables};
use crate::export::options::{Language, Options};
use crate::scalar::{DoubleDouble as Wide, Elementary, Precision, Real};
use crate::tape::Op;
use crate::tape::trace::{Check, Condition, Status};

pub struct Syntax<'a> {
    pub options: &'a Options,
    pub tables: &'a Tables,
    /// The parts of the template that expressions have called.
    helpers: RefCell<BTreeSet<&'static str>>,
}

impl<'a> Syntax<'a> {
    pub fn new(options: &'a Options, tables: &'a Tables) -> Self {
        Self { options, tables, helpers: RefCell::default() }
    }

    pub fn is_c(&self) -> bool {
        self.options.language == Language::C
    }

    pub fn either<T>(&self, c: T, rust: T) -> T {
        if self.is_c() { c } else { rust }
    }

    fn is_single(&self) -> bool {
        self.options.precision == Precision::F32
    }

    /// A name of this file's own. In C it has the filter's name before it.
    pub fn own(&self, name: &str) -> String {
        self.either(format!("{}_{name}", self.options.name), name.to_owned())
    }

    pub fn real(&self) -> &'static str {
        self.either(if self.is_single() { "float" } else { "double" }, "Real")
    }

    /// A part of the template, with the places that every part may have, and these.
    pub fn fill(&self, name: &str, values: &[(&str, &str)]) -> String {
        let template =
            part(self.options.language, name).replace('@', if self.is_single() { "f" } else { "" });
        fill(&template, |key| match key {
            "name" => self.options.name.clone(),
            "NAME" => self.options.name.to_ascii_uppercase(),
            "real" => self.real().into(),
            _ => {
                values.iter().find(|value| value.0 == key).expect("the place has a value").1.into()
            }
        })
    }

    /// The shortest decimal that reads back as `value`, once that is rounded.
    pub fn number(&self, value: f64) -> String {
        let value = self.options.precision.round(value);
        let (sign, cast) =
            (if value < 0.0 { "-" } else { "" }, if self.is_single() { "" } else { "(double)" });
        match (value.is_finite(), self.is_single()) {
            (true, true) => format!("{:?}{}", value as f32, self.either("f", "")),
            (true, false) => format!("{value:?}"),
            _ => {
                let name = if value.is_nan() { "NAN" } else { "INFINITY" };
                format!("{sign}{}{name}", self.either(cast, "Real::"))
            }
        }
    }

    pub fn numbers(&self, values: &[f64]) -> String {
        list(values.iter().map(|&value| self.number(value)))
    }

    /// A constant array of this many `entries`, which are given as a list.
    pub fn array(&self, name: &str, element: &str, (count, entries): (usize, &str)) -> String {
        let (name, count) =
            (self.either(name.to_owned(), name.to_ascii_uppercase()), count.to_string());
        self.fill(
            "array",
            &[("array", &name), ("element", element), ("count", &count), ("entries", entries)],
        )
    }

    /// The narrowest type for whole numbers that are bytes, or else are not.
    pub fn whole(&self, is_narrow: bool) -> &'static str {
        if is_narrow {
            self.either("unsigned char", "u8")
        } else {
            self.either("unsigned short", "u16")
        }
    }

    pub fn status(&self, status: Status) -> String {
        let name = match status {
            Status::BadInput => "BAD_INPUT",
            Status::SingularInnovation => "SINGULAR_INNOVATION",
            Status::Overflow => "OVERFLOW",
            Status::OutOfTurn => "OUT_OF_TURN",
        };
        self.either(
            format!("{}_{name}", self.options.name.to_ascii_uppercase()),
            format!("Err(Fault::{status:?})"),
        )
    }

    /// `isnan`, `isinf` or `isfinite`.
    pub fn is(&self, test: &str, value: &str) -> String {
        let method = if test == "inf" { "infinite" } else { test };
        self.either(format!("is{test}({value})"), format!("Real::is_{method}({value})"))
    }

    pub fn block(&self, condition: &str, body: &str) -> String {
        format!(
            "if {} {{\n{}}}\n",
            self.either(format!("({condition})"), condition.into()),
            indented(body)
        )
    }

    pub fn fail_if(&self, condition: &str, status: Status) -> String {
        let status = self.status(status);
        self.either(
            format!("if ({condition}) return {status};\n"),
            format!("if {condition} {{ return {status}; }}\n"),
        )
    }

    pub fn check(&self, Check { condition, otherwise }: Check, value: &str) -> String {
        let fails = match condition {
            Condition::Finite => format!("!{}", self.is("finite", value)),
            Condition::Positive => format!("!({value} > {})", self.number(0.0)),
            Condition::NotNegative => format!("!({value} >= {})", self.number(0.0)),
        };
        self.fail_if(&fails, otherwise)
    }

    /// The value of the first of the `cases` whose condition holds, and otherwise `or`.
    fn choose(&self, cases: &[(String, &str)], or: &str) -> String {
        let case = |(test, then): &(String, &str)| {
            self.either(format!("{test} ? {then} : "), format!("if {test} {{ {then} }} else "))
        };
        cases.iter().map(case).chain([self.either(or.into(), format!("{{ {or} }}"))]).collect()
    }

    fn call(&self, function: &str, arguments: &[&str]) -> String {
        let (library, suffix) =
            (self.either("", "libm::"), if self.is_single() { "f" } else { "" });
        format!("{library}{function}{suffix}({})", arguments.join(", "))
    }

    fn helper(&self, name: &'static str, arguments: &[&str]) -> String {
        self.helpers.borrow_mut().insert(name);
        format!("{}({})", self.own(name), arguments.join(", "))
    }

    /// The tables, and the functions that the expressions so far have called.
    pub fn helpers(&self) -> String {
        let turn = Wide::pi() + Wide::pi();
        let high = self.options.precision.round(turn.to_f64());
        let below_pi = if self.is_single() {
            std::f32::consts::PI.next_down().into()
        } else {
            std::f64::consts::PI
        };
        let [pi, high, low] =
            [below_pi, high, (turn - high.into()).to_f64()].map(|value| self.number(value));
        let table = |(i, table): (usize, &Vec<f64>)| {
            self.array(
                &format!("table_{}", i + 1),
                self.real(),
                (table.len(), &self.numbers(table)),
            )
        };
        let helpers = self.helpers.borrow();
        let helper = |name: &&str| self.fill(name, &[("pi", &pi), ("high", &high), ("low", &low)]);
        self.tables.0.iter().enumerate().map(table).chain(helpers.iter().map(helper)).collect()
    }

    /// The value of a statement. Each operand is a name or a number.
    pub fn expression(&self, kind: Kind, operands: &[String]) -> String {
        let [a, b, c] = [0, 1, 2].map(|i| operands.get(i).map_or("", String::as_str));
        let op = match kind {
            Kind::Apply(op) => op,
            Kind::Accumulate { signs, is_fused } => {
                let minus = |x: &str| x.strip_prefix('-').map_or(format!("-{x}"), str::to_owned);
                return match (signs, is_fused) {
                    (Signs::Plus, false) => format!("{c} + {a} * {b}"),
                    (Signs::LessProduct, false) => format!("{c} - {a} * {b}"),
                    (Signs::LessSum, false) => format!("{a} * {b} - {c}"),
                    (Signs::Plus, true) => self.call("fma", &[a, b, c]),
                    (Signs::LessProduct, true) => self.call("fma", &[&minus(a), b, c]),
                    (Signs::LessSum, true) => self.call("fma", &[a, b, &minus(c)]),
                };
            }
            Kind::Interpolate(i) | Kind::Gradient(i) => {
                self.helpers.borrow_mut().insert("find_segment");
                let table =
                    self.either(self.own(&format!("table_{}", i + 1)), format!("&TABLE_{}", i + 1));
                let count = (self.tables.0[i].len() / 3).to_string();
                return match kind {
                    Kind::Gradient(_) => self.helper("gradient", &[&table, &count, a, b]),
                    _ => self.helper("interpolate", &[&table, &count, a]),
                };
            }
            _ => return a.into(),
        };
        let [zero, one, minus_one, nan] =
            &[0.0, 1.0, -1.0, f64::NAN].map(|value| self.number(value));
        let truth = |test: &str| {
            let either_is_nan = format!("{} || {}", self.is("nan", a), self.is("nan", b));
            self.choose(&[(either_is_nan, nan), (format!("{a} {test} {b}"), one)], zero)
        };
        let sinc = |x: &str| {
            self.choose(
                &[(format!("{a} == {zero}"), one)],
                &format!("{} / {x}", self.call("sin", &[x])),
            )
        };
        let root = self.call("sqrt", &[a]);
        match op {
            Op::Add => format!("{a} + {b}"),
            Op::Subtract => format!("{a} - {b}"),
            Op::Multiply => format!("{a} * {b}"),
            Op::Divide => format!("{a} / {b}"),
            Op::Negate => format!("-{a}"),
            Op::Abs => self.choose(&[(format!("{a} < {zero}"), &format!("-{a}"))], a),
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
            Op::SincSlope => {
                self.helpers.borrow_mut().insert("sinc_root_slope");
                self.helper("sinc_slope", &[a])
            }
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
