//! What `export` says it has done.

use super::text::{counted, listed, shell_words, significant, wrap};
use crate::export::{Exported, Language, Test};

pub fn render(exported: &Exported, paths: &[String]) -> String {
    let Exported { options, sparse_flops_per_step: operations, filter_bytes, test, .. } = exported;
    let Test { rows, source, same_bits, tolerance_sigmas } = test;
    let (form, precision, fused) =
        (options.form, options.precision, if exported.fused { "fused" } else { "unfused" });
    let demand = match same_bits {
        true => "the bits of `filter`".to_owned(),
        false => format!(
            "the results of `filter` to {} σ, as maths libraries differ in their last bits",
            significant(*tolerance_sigmas, 1)
        ),
    };
    let summary = format!(
        "Wrote {}: the {form} form in {precision}, {fused}. A step takes {operations} operations, and \
         the filter {filter_bytes} bytes. The test replays {} of {source}, and asks for {demand}.",
        listed(paths),
        counted(*rows, "row"),
    );
    let run = match options.language {
        Language::C => format!(
            "To run it here:\n    cc -O2 -ffp-contract=off {} -lm && ./a.out\n",
            shell_words(&paths[1..])
        ),
        Language::Rust => {
            format!("To run it, add `mod {};` to a crate, and run `cargo test`.\n", options.name)
        }
    };
    wrap("", &summary) + "\n" + &run
}
