//! Procedures as tables, and the loop that runs them: `--optimise size`.

use super::body::{Reader, function};
use super::syntax::Syntax;
use super::template::{indented, list};
use crate::export::code::{Bytecode, Kind, Opcode};
use crate::tape::Op;
use crate::tape::trace::Status;

/// The entry of the code that is this far ahead.
fn entry(syntax: &Syntax<'_>, ahead: usize) -> String {
    format!("c[{ahead}]{}", syntax.either("", " as usize"))
}

/// The type in C that has a bit for each observation, and one for `any`.
fn bits(any: usize) -> &'static str {
    if any < 32 { "unsigned long" } else { "unsigned long long" }
}

/// What one item does, and its length.
fn item(syntax: &Syntax<'_>, opcode: Opcode, any: usize) -> (String, usize) {
    // A conversion reads the other format.
    let converts = opcode == Opcode::Plain(Kind::Apply(Op::Convert), 1);
    let source = if converts { syntax.in_width(syntax.is_narrow()) } else { *syntax };
    let slot = |ahead: usize| source.read(&format!("v[{}]", entry(syntax, ahead)));
    let set = |kind, operands: &[String]| {
        syntax.write(&format!("v[{}]", entry(syntax, 0)), &syntax.expression(kind, operands))
    };
    match opcode {
        Opcode::Number => (set(Kind::Copy, &["shared".into()]), 1),
        Opcode::Given => (set(Kind::Copy, &[format!("given[{}]", entry(syntax, 1))]), 2),
        Opcode::Observe => {
            let note = syntax.fill("note", &[("any", &any.to_string()), ("bits", bits(any))]);
            let is_there = syntax.block(&format!("!{}", syntax.is("nan", &slot(1))), &note);
            let refusal = (!syntax.is_fixed())
                .then(|| syntax.fail_if(&syntax.is("inf", &slot(1)), Status::BadInput));
            (refusal.unwrap_or_default() + &is_there, 2)
        }
        Opcode::Plain(Kind::Check(check), _) => (syntax.check(check, &slot(0)), 1),
        Opcode::Plain(kind, count) => {
            (set(kind, &Vec::from_iter((1..=count).map(slot))), count + 1)
        }
        Opcode::Shared { kind: kind @ Kind::Accumulate { .. }, is_in_place: false } => {
            (set(kind, &[slot(1), "shared".into(), slot(2)]), 3)
        }
        Opcode::Shared { kind, .. } => (set(kind, &[slot(1), "shared".into(), slot(0)]), 2),
        Opcode::End | Opcode::Skip => unreachable!("{opcode:?} has no items"),
    }
}

/// The loop, and a function for each of the `procedures`, which have a name and a way to read inputs.
pub fn interpreted(
    syntax: &Syntax<'_>,
    bytecode: &Bytecode,
    procedures: &[(&str, Reader<'_>)],
) -> String {
    let case = |(number, &(opcode, is_wide)): (usize, &(Opcode, bool))| {
        let (number, syntax) = (number.to_string(), &syntax.in_width(is_wide));
        let (part, (body, length)) = match opcode {
            Opcode::End => ("end", Default::default()),
            Opcode::Skip => ("skip", Default::default()),
            Opcode::Shared { .. } | Opcode::Number => {
                ("shared", item(syntax, opcode, bytecode.any))
            }
            _ => ("items", item(syntax, opcode, bytecode.any)),
        };
        let (body, length) = (indented(&indented(&body)), length.to_string());
        let place = syntax.either("*c++".into(), entry(syntax, 0));
        let constant =
            format!("{}[{place}]", syntax.either(syntax.own("numbers"), "NUMBERS".into()));
        let shared = match opcode {
            Opcode::Number if syntax.is_narrow() => syntax.cast(&constant),
            Opcode::Number => constant,
            _ => syntax.read(&format!("v[{place}]")),
        };
        syntax.fill(
            part,
            &[("number", &number), ("shared", &shared), ("body", &body), ("length", &length)],
        )
    };
    let cases: String = bytecode.opcodes.iter().enumerate().map(case).collect();
    let (unit, numbers) = (syntax.whole(bytecode.is_narrow()), &bytecode.numbers);
    let mut text = match numbers.len() {
        0 => String::new(),
        count => syntax.array("numbers", syntax.real(), (count, &syntax.numbers(numbers))),
    };
    let cases = indented(&indented(&syntax.either(cases.clone(), indented(&cases))));
    text += &syntax
        .fill("interpreter", &[("unit", unit), ("cases", &cases), ("bits", bits(bytecode.any))]);
    for ((name, read), (inputs, code)) in procedures.iter().zip(&bytecode.programs) {
        let table = format!("{name}_code");
        text += &syntax.array(&table, unit, (code.len(), &list(code.iter().map(usize::to_string))));
        let padding = inputs.is_empty().then(|| syntax.number(0.0));
        let given = list(inputs.iter().map(|&input| read(input)).chain(padding));
        let table = syntax.either(table.clone(), table.to_ascii_uppercase());
        text += &function(
            syntax,
            name,
            false,
            &syntax.fill("run", &[("given", &given), ("code", &table)]),
        );
    }
    text
}
