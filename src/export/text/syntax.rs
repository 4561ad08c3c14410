//! Numbers, types and statements, as each language spells them.

use super::template::{fill, indented, list, part};
use crate::export::code::Tables;
use crate::export::options::{Language, Options};
use crate::scalar::{Precision, Stage};
use crate::tape::trace::{Check, Condition, Status};

#[derive(Clone, Copy)]
pub struct Syntax<'a> {
    pub options: &'a Options,
    pub tables: &'a Tables,
    /// That of the numbers that it spells.
    pub format: Precision,
}

impl<'a> Syntax<'a> {
    /// In the format of the arguments.
    pub fn new(options: &'a Options, tables: &'a Tables) -> Self {
        Self { options, tables, format: options.real() }
    }

    pub fn in_width(&self, is_wide: bool) -> Self {
        Self { format: self.options.formats()[usize::from(is_wide)], ..*self }
    }

    pub fn of_stage(&self, stage: Stage) -> Self {
        Self { format: self.options.precision.stage(stage), ..*self }
    }

    /// Whether the code has two formats. Each slot then holds either.
    pub fn is_mixed(&self) -> bool {
        self.options.formats()[0] != self.options.real()
    }

    /// Whether this is the narrower of two.
    pub fn is_narrow(&self) -> bool {
        self.format != self.options.real()
    }

    pub fn is_fixed(&self) -> bool {
        self.format.is_fixed()
    }

    pub fn is_c(&self) -> bool {
        self.options.language == Language::C
    }

    pub fn either<T>(&self, c: T, rust: T) -> T {
        if self.is_c() { c } else { rust }
    }

    /// That of a number or a function in C.
    pub fn suffix(&self) -> &'static str {
        if self.format == Precision::F32 { "f" } else { "" }
    }

    /// A name of this file's own. In C it has the filter's name before it.
    pub fn own(&self, name: &str) -> String {
        self.either(format!("{}_{name}", self.options.name), name.to_owned())
    }

    pub fn real(&self) -> &'static str {
        match self.format {
            Precision::F32 => self.either("float", if self.is_narrow() { "f32" } else { "Real" }),
            Precision::F64 => self.either("double", "Real"),
            _ => "int32_t",
        }
    }

    /// `value`, which is in the other format, in this one.
    pub fn cast(&self, value: &str) -> String {
        self.either(format!("({}){value}", self.real()), format!("{value} as {}", self.real()))
    }

    /// The number of this format in a slot.
    pub fn read(&self, slot: &str) -> String {
        let member = if self.is_narrow() { "narrow" } else { "wide" };
        if self.is_mixed() {
            format!("{slot}.{member}{}", self.either("", "()"))
        } else {
            slot.into()
        }
    }

    /// The same, in the format of the arguments.
    pub fn read_out(&self, slot: &str) -> String {
        if self.is_narrow() { self.in_width(true).cast(&self.read(slot)) } else { self.read(slot) }
    }

    pub fn write(&self, slot: &str, value: &str) -> String {
        match self.is_mixed() && !self.is_c() {
            true => format!(
                "{slot} = Slot::from_{}({value});\n",
                if self.is_narrow() { "narrow" } else { "wide" }
            ),
            false => format!("{} = {value};\n", self.read(slot)),
        }
    }

    /// A part of the template, with these places, and those that every part may have.
    pub fn fill(&self, name: &str, values: &[(&str, &str)]) -> String {
        let template =
            part(self.options.language, self.is_fixed(), name).replace('@', self.suffix());
        fill(&template, |key| match (values.iter().find(|value| value.0 == key), key) {
            (Some((_, value)), _) => (*value).into(),
            (_, "name") => self.options.name.clone(),
            (_, "NAME") => self.options.name.to_ascii_uppercase(),
            (_, "real") => self.real().into(),
            (_, "zero") => self.number(0.0),
            (_, "slot") if self.is_mixed() => self.either(self.own("slot"), "Slot".into()),
            (_, "slot") => self.real().into(),
            _ => unreachable!("the place `{key}` has no value"),
        })
    }

    /// The shortest decimal that reads back as `value`, once that is rounded. In fixed point it is a
    /// number of units.
    pub fn number(&self, value: f64) -> String {
        let value = self.format.round(value);
        match (value.is_finite(), self.format) {
            (true, Precision::F32) => format!("{:?}{}", value as f32, self.either("f", "")),
            (true, Precision::F64) => format!("{value:?}"),
            (true, fixed) => ((value / fixed.smallest_normal()) as i32).to_string(),
            _ if self.is_fixed() => format!("{}_NAN", self.options.name.to_ascii_uppercase()),
            _ => {
                let (sign, name) = (
                    if value < 0.0 { "-" } else { "" },
                    if value.is_nan() { "NAN" } else { "INFINITY" },
                );
                let cast = if self.format == Precision::F32 { "" } else { "(double)" };
                format!("{sign}{}{name}", self.either(cast.into(), format!("{}::", self.real())))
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
        let (method, nan) = (if test == "inf" { "infinite" } else { test }, self.number(f64::NAN));
        match test {
            "nan" if self.is_fixed() => format!("({value} == {nan})"),
            "finite" if self.is_fixed() => format!("({value} != {nan})"),
            _ => self.either(
                format!("is{test}({value})"),
                format!("{}::is_{method}({value})", self.real()),
            ),
        }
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
}
