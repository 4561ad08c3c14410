//! A procedure written out in full: `--optimise speed`.

use super::syntax::Syntax;
use super::template::indented;
use crate::export::code::{Kind, Operand, Piece, Procedure};
use crate::tape::Input;
use crate::tape::trace::{ANY, Check, Condition, Status};

/// A piece of a long procedure is not worth a call unless it has this many statements.
const FEWEST_IN_A_PART: usize = 24;

/// How the code reads an input.
pub type Reader<'a> = &'a dyn Fn(Input) -> String;

/// A function of `v`, the input and `y`, which returns a status.
pub fn function(syntax: &Syntax<'_>, name: &str, is_part: bool, body: &str) -> String {
    let unused = [("v", "v["), ("in", "in->"), ("y", "y[")].into_iter();
    let unused = unused.filter(|(_, usage)| syntax.is_c() && !body.contains(usage));
    let unused: String = unused.map(|(parameter, _)| format!("(void){parameter};\n")).collect();
    let values = [("function", name), ("body", &indented(&(unused + body)))];
    syntax.fill(if is_part { "part" } else { "function" }, &values)
}

fn statements(syntax: &Syntax<'_>, piece: &Piece, slots: usize, read: Reader<'_>) -> String {
    let (mut text, zero) = (String::new(), syntax.number(0.0));
    let has_one_float = !syntax.is_mixed() && !syntax.is_fixed();
    // 0·a·b is NaN unless both are finite, so in C one comparison serves them all. rustc would
    // vectorise that product together with the step, which slows it by a third.
    let (mut is_declared, mut pending) = (false, None::<Status>);
    let conclude = |pending: &mut Option<Status>| {
        pending
            .take()
            .map_or(String::new(), |status| syntax.fail_if(&syntax.is("nan", "finite"), status))
    };
    for statement in &piece.statements {
        let (source, syntax) =
            (syntax.in_width(statement.reads_wide()), syntax.in_width(statement.is_wide));
        let operand = |operand: &Operand| match *operand {
            Operand::Number(bits) => source.number(f64::from_bits(bits)),
            Operand::Given(input) => read(input),
            Operand::Variable(own) if own < slots => source.read(&format!("v[{own}]")),
            Operand::Variable(own) => format!("t{}", own - slots),
        };
        let operands: Vec<_> = statement.operands.iter().map(operand).collect();
        let value = syntax.expression(statement.kind, &operands);
        text += &match (statement.kind, statement.target) {
            (Kind::Check(Check { condition: Condition::Finite, otherwise }), _)
                if syntax.is_c() && has_one_float =>
            {
                pending = Some(otherwise);
                match std::mem::replace(&mut is_declared, true) {
                    true => format!("finite *= {value};\n"),
                    false => format!("{} finite = {zero} * {value};\n", syntax.real()),
                }
            }
            (Kind::Check(check), _) if pending == Some(check.otherwise) => {
                syntax.check(check, &value)
            }
            (Kind::Check(check), _) => conclude(&mut pending) + &syntax.check(check, &value),
            (Kind::Observe(i), _) => {
                let is_infinite = format!("!seen{i} && !{}", syntax.is("nan", &value));
                let refusal =
                    (!syntax.is_fixed()).then(|| syntax.fail_if(&is_infinite, Status::BadInput));
                let seen = syntax.is("finite", &value);
                format!(
                    "{} seen{i} = {seen};\n{}",
                    syntax.either("const int", "let"),
                    refusal.unwrap_or_default()
                )
            }
            (_, Some(target)) if target >= slots => {
                let (name, real) = (format!("t{}", target - slots), syntax.real());
                syntax.either(
                    format!("const {real} {name} = {value};\n"),
                    format!("let {name}: {real} = {value};\n"),
                )
            }
            (_, target) => syntax.write(&format!("v[{}]", target.expect("it is no test")), &value),
        };
    }
    text + &conclude(&mut pending)
}

/// The function `name`, after the parts that it calls.
pub fn written_out(
    syntax: &Syntax<'_>,
    name: &str,
    procedure: &Procedure,
    read: Reader<'_>,
) -> String {
    let observed = |kind| if let Kind::Observe(i) = kind { Some(format!("seen{i}")) } else { None };
    let any: Vec<_> = procedure.statements().filter_map(|one| observed(one.kind)).collect();
    let (mut parts, mut body, is_long) = (Vec::new(), String::new(), procedure.is_long());
    let mut knows_any = false;
    for piece in &procedure.pieces {
        let mut text = statements(syntax, piece, procedure.slots, read);
        let is_observation = observed(piece.statements[0].kind).is_some();
        if is_long && piece.statements.len() >= FEWEST_IN_A_PART && !is_observation {
            let part = format!("{name}_{}", parts.len() + 1);
            parts.push(function(syntax, &part, true, &text));
            text = syntax.fill("call", &[("function", &part)]);
        }
        if piece.guard == 1 << ANY && !std::mem::replace(&mut knows_any, true) {
            let any =
                if any.is_empty() { syntax.either("0", "false").into() } else { any.join(" || ") };
            body += &format!("{} any = {any};\n", syntax.either("const int", "let"));
        }
        let seen = |i| if i == ANY { "any".into() } else { format!("seen{i}") };
        body += &match piece.guard {
            0 if is_observation || !text.contains("finite =") => text,
            0 => format!("{{\n{}}}\n", indented(&text)),
            _ => syntax
                .block(&piece.observations().map(seen).collect::<Vec<_>>().join(" && "), &text),
        };
    }
    parts.concat() + &function(syntax, name, false, &body)
}
