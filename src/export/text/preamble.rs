//! The comment at the top of an exported filter.

use super::names::comment;
use crate::export::filter::Filter;
use crate::export::options::Language;
use crate::model::FirstStep;

fn wrapped(text: &str) -> String {
    let options = textwrap::Options::new(96)
        .break_words(false)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    textwrap::fill(&comment(text), options)
}

/// `paragraphs` as one comment.
pub fn commented(language: Language, paragraphs: &[String]) -> String {
    let text = paragraphs.join("\n\n");
    let lines = |lead: &str| {
        text.lines().map(|line| format!("{lead} {line}").trim_end().to_owned() + "\n").collect()
    };
    match language {
        Language::C => format!("/*\n{} */\n", lines(" *")),
        Language::Rust => lines("//"),
    }
}

pub fn preamble(filter: &Filter<'_>, uses_libm: bool) -> String {
    let (Filter { model, options, .. }, name) = (filter, &filter.options.name);
    let kind = if model.is_linear() { "Kalman filter" } else { "extended Kalman filter" };
    let (form, precision, source) = (options.form, options.precision, model.source());
    let mut paragraphs = vec![
        wrapped(&format!("{name}: the {kind} of {source}, in the {form} form and in {precision}.")),
        format!(
            "Written by kalmanac {}. To change it, edit the model and run this again:\n\n    {}",
            env!("CARGO_PKG_VERSION"),
            comment(&options.command)
        ),
    ];
    let parameters: Vec<_> =
        model.parameters().iter().map(|(name, value)| format!("{name}={value:?}")).collect();
    if !parameters.is_empty() {
        paragraphs.push(wrapped(&format!("Parameters: {}.", parameters.join(", "))));
    }
    let [predict, update] = filter.operations;
    paragraphs.push(wrapped(&format!(
        "A step takes {} operations, the model's own among them: {predict} to predict, and {update} \
         to update with every observation. A product and a sum are {}.",
        predict + update,
        if filter.fuses { "fused where the code says fma, and nowhere else" } else { "never fused" }
    )));
    paragraphs.push(wrapped(&match options.language {
        Language::C if precision.is_fixed() => format!(
            "It has no floating point. Each product is rounded to {precision} before it is added. \
             {name}_test.c checks the build."
        ),
        Language::C => format!(
            "Compile it with -ffp-contract=off, and without -ffast-math or flushing to zero. \
             -fno-math-errno lets a square root be one instruction. {name}_test.c checks the build."
        ),
        Language::Rust => format!(
            "This module is no_std, and needs {}. Its test checks the build.",
            if uses_libm { "the libm crate" } else { "no other crate" }
        ),
    }));
    paragraphs.push(wrapped(match model.first_step() {
        FirstStep::Predict => {
            "Start it once. Then for each row, the first too, predict and update."
        }
        FirstStep::Update => {
            "Start it at the first row, and update. Then for each later row, predict and update."
        }
    }));
    commented(options.language, &paragraphs)
}
