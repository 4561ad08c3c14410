//! The files of an exported filter.

use super::body::{Reader, written_out};
use super::interpreter::interpreted;
use super::names::{comment, distinct};
use super::preamble::preamble;
use super::syntax::Syntax;
use super::template::{indented, list};
use super::test::test;
use crate::estimate::recorded::{Entry, Storage};
use crate::export::code::Bytecode;
use crate::export::filter::Filter;
use crate::export::options::{Language, Optimise};
use crate::export::replay::Replay;
use crate::scalar::{Precision, Stage};
use crate::tape::{Input, Op};

/// The places of the entries of a vector, by name. Each has its label beside it, if that differs.
fn places(syntax: &Syntax<'_>, group: &str, about: &str, labels: &[String]) -> String {
    let place = |(i, (name, label)): (usize, (String, &String))| {
        let note = if name == *label {
            String::new()
        } else {
            syntax.fill("label", &[("label", &comment(label))])
        };
        let (name, i, comma) =
            (name.to_ascii_uppercase(), i.to_string(), if i + 1 < labels.len() { "," } else { "" });
        let values = [
            ("GROUP", &*group.to_ascii_uppercase()),
            ("entry", &name),
            ("place", &i),
            ("comma", comma),
        ];
        syntax.fill("place", &values).trim_end().to_owned() + note.trim_end() + "\n"
    };
    let places: String =
        distinct(labels, false).into_iter().zip(labels).enumerate().map(place).collect();
    syntax.fill("places", &[("group", group), ("about", about), ("places", &places)])
}

/// The name of each field of the input, and their declarations.
fn fields(syntax: &Syntax<'_>, filter: &Filter<'_>) -> (Vec<(Input, String)>, String) {
    let names =
        distinct(&Vec::from_iter(filter.fields.all.iter().map(|field| field.name.clone())), true);
    let (mut named, mut declarations) = (Vec::new(), String::new());
    for (field, name) in filter.fields.all.iter().zip(names) {
        declarations +=
            &syntax.fill("field", &[("field", &name), ("about", &comment(&field.about))]);
        named.push((field.input, name));
    }
    (named, if declarations.is_empty() { syntax.fill("no_field", &[]) } else { declarations })
}

/// What the function for the covariance reads, and its body.
fn covariance(syntax: &Syntax<'_>, filter: &Filter<'_>) -> (String, String) {
    let (n, kept) = (
        filter.model.dimension(),
        syntax.options.precision.wider_stage(Stage::Predict, Stage::Update),
    );
    let kept = syntax.of_stage(kept);
    let triangle = (0..n).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let (part, order): (_, Vec<_>) = match &filter.storage {
        Storage::Steady(both) => {
            let table = syntax.array(
                "steady",
                syntax.real(),
                (2 * both[0].len(), &syntax.numbers(&both.concat())),
            );
            let turn = kept.read(&format!("v[{}STATES]", syntax.own("").to_ascii_uppercase()));
            return (table, kept.fill("steady_covariance", &[("turn", &turn)]));
        }
        Storage::Covariance => ("kept_covariance", (0..n * n).collect()),
        Storage::Factor => ("root_covariance", triangle.map(|(i, j)| j * n + i).collect()),
        Storage::WeightedFactor => {
            ("ud_covariance", triangle.map(|(i, j)| i * n + j).chain(n * n..n * n + n).collect())
        }
    };
    let code = |&(entry, slot): &(Entry, Option<usize>)| {
        slot.map_or(usize::from(entry == Entry::One), |slot| slot + 2)
    };
    let codes: Vec<_> = order.iter().map(|&at| code(&filter.uncertainty[at])).collect();
    let unit = syntax.whole(codes.iter().all(|&code| code <= u8::MAX.into()));
    let table =
        syntax.array("places", unit, (codes.len(), &list(codes.iter().map(usize::to_string))));
    let product = |a: &str, b: &str| syntax.arithmetic(Op::Multiply, a, b);
    let term =
        if part == "ud_covariance" { product(&product("a", "d"), "b") } else { product("a", "b") };
    let values = [("stored", &*kept.read_out("v[place - 2]")), ("one", &syntax.number(1.0))];
    (
        table + &syntax.fill("entry", &values),
        syntax.fill(part, &[("sum", &syntax.arithmetic(Op::Add, "sum", &term))]),
    )
}

fn functions(syntax: &Syntax<'_>, filter: &Filter<'_>, fields: &[(Input, String)]) -> String {
    let field = |input: Input| {
        let (_, name) = fields
            .iter()
            .find(|field| field.0 == filter.fields.of(input))
            .expect("each input has a field");
        format!("{}{name}", syntax.either("in->", "input."))
    };
    let reading =
        |input| if let Input::Observation(i) = input { format!("y[{i}]") } else { field(input) };
    let mut all: Vec<(&str, Reader<'_>, _)> = vec![
        ("do_init", &field, &filter.start),
        ("do_predict", &field, &filter.predict),
        ("do_update", &reading, &filter.update),
    ];
    all.extend(
        filter.observe.iter().map(|(procedure, _)| ("do_observe", &field as Reader<'_>, procedure)),
    );
    let text = match filter.options.optimise {
        Optimise::Speed => all
            .iter()
            .map(|(name, read, procedure)| written_out(syntax, name, procedure, read))
            .collect(),
        Optimise::Size => {
            let bytecode = Bytecode::new(
                &Vec::from_iter(all.iter().map(|one| one.2)),
                filter.model.observation_count(),
            );
            interpreted(syntax, &bytecode, &Vec::from_iter(all.iter().map(|one| (one.0, one.1))))
        }
    };
    let has_parts =
        filter.options.optimise == Optimise::Speed && all.iter().any(|one| one.2.is_long());
    let attribute = if has_parts { syntax.fill("parts", &[]) } else { String::new() };
    attribute + &text
}

/// What the declarations need before them.
fn types(syntax: &Syntax<'_>) -> String {
    let Precision::Fixed { fraction, .. } = syntax.format else {
        return if syntax.is_mixed() { syntax.fill("types", &[]) } else { String::new() };
    };
    let values =
        [syntax.format.to_string(), fraction.to_string(), syntax.number(syntax.format.largest())];
    syntax.fill(
        "types",
        &[("precision", &values[0]), ("fraction", &values[1]), ("largest", &values[2])],
    )
}

/// (1 + 2⁻ᵏ)² loses its last term when it is rounded, unless the sum is fused with it.
fn rounding(syntax: &Syntax<'_>) -> String {
    // A processor may fuse in `f32` alone.
    let narrow = syntax.in_width(false);
    let small = 0.5f64.powi(narrow.format.bits().div_ceil(2) as i32);
    let [factor, square] = [1.0 + small, 1.0 + 2.0 * small].map(|value| narrow.number(value));
    narrow.fill("rounding", &[("factor", &factor), ("square", &square)])
}

/// The name and the text of each.
pub fn files(filter: &Filter<'_>, replay: &Replay) -> Vec<(String, String)> {
    let (Filter { model, options, .. }, name) = (filter, &filter.options.name);
    let syntax = &Syntax::new(options, &filter.tables);
    let ((fields, declarations), (entries, covariance)) =
        (fields(syntax, filter), covariance(syntax, filter));
    let mut places = vec![
        places(syntax, "state", "The entries of the mean.", model.states()),
        places(
            syntax,
            "error",
            "The rows of the covariance. The truth is rotation(error) * q.",
            model.error_states(),
        ),
        places(syntax, "reading", "The entries of y.", &model.observations()),
    ];
    if model.states() == model.error_states() {
        places.remove(1);
    }
    let blank = if syntax.is_mixed() { "Slot(0)" } else { "0.0" };
    let observe = |part: &str| {
        let Some((procedure, places)) = &filter.observe else { return String::new() };
        let copies: String = places
            .iter()
            .enumerate()
            .map(|(slot, i)| format!("y[{i}] = {};\n", syntax.read(&format!("v[{slot}]"))))
            .collect();
        let copies = indented(&syntax.either(copies.clone(), indented(&copies)));
        syntax.fill(
            part,
            &[("copies", &copies), ("slots", &procedure.slots.to_string()), ("blank", blank)],
        )
    };
    let functions = functions(syntax, filter, &fields);
    let functions = syntax.helpers(&format!("{functions}{covariance}")) + &functions;
    let mean = syntax.of_stage(Stage::Mean).read_out(syntax.either("filter->v[i]", "self.v[i]"));
    let values = [
        ("preamble", preamble(filter, functions.contains("libm::"))),
        ("precision", options.real().to_string()),
        ("library", if syntax.is_fixed() { "#include <stdint.h>\n\n" } else { "" }.into()),
        ("types", types(syntax)),
        ("blank", blank.into()),
        ("mean", mean),
        ("states", model.state_count().to_string()),
        ("dimension", model.dimension().to_string()),
        ("observations", model.observation_count().to_string()),
        ("slots", filter.slots().to_string()),
        ("places", places.concat()),
        ("fields", declarations),
        (
            "declaration",
            if options.language == Language::C {
                observe("observe_declaration")
            } else {
                String::new()
            },
        ),
        ("observe", observe("observe")),
        ("functions", functions),
        ("entries", entries),
        ("covariance", covariance),
        ("environment", syntax.fill("environment", &[])),
        ("rounding", rounding(syntax)),
    ];
    let values = values.each_ref().map(|(key, value)| (*key, value.as_str()));
    let (source, test) = (syntax.fill("source", &values), test(syntax, filter, replay, &fields));
    match options.language {
        Language::C => vec![
            (format!("{name}.h"), syntax.fill("header", &values)),
            (format!("{name}.c"), source),
            (format!("{name}_test.c"), test),
        ],
        Language::Rust => vec![(format!("{name}.rs"), source + &test)],
    }
}
