//! Files of claims, Markdown pages of them, and forms from formulas, through to their verdicts.
#![no_main]

use kalmanac::Precision;
use kalmanac::algebra::verify_file;
use kalmanac::report::verification::render_file;

fn verify(text: &str) {
    let ending = if text.contains("```") { "md" } else { "toml" };
    let path = std::env::temp_dir().join(format!("kalmanac-fuzz-{}.{ending}", std::process::id()));
    std::fs::write(&path, text).expect("a temporary file");
    let precisions = &[Precision::F16][..usize::from(text.len().is_multiple_of(8))];
    drop(verify_file(&path, None, precisions, 0).map(|found| render_file(&found)));
    std::fs::remove_file(path).expect("the same file");
}

libfuzzer_sys::fuzz_target!(|text: &str| verify(text));
