//! `cargo bench --bench firmware` measures exported filters and rewrites `reports/firmware.md`.
#![allow(dead_code, reason = "the benchmarks share files, and this one uses part of each")]

mod board;
mod host;
#[path = "../common/machine.rs"]
mod machine;
#[path = "../common/problem.rs"]
mod problem;
#[path = "../common/subject.rs"]
mod subject;
#[path = "../common/timing.rs"]
mod timing;
mod track;
#[path = "../common/worker.rs"]
mod worker;

fn main() -> std::io::Result<()> {
    let page = format!(
        "# Exported filters\n\n`cargo bench --bench firmware` wrote this page.\n\n{}\n{}",
        board::section(),
        host::section()
    );
    print!("{page}");
    std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/reports/firmware.md"), page)
}
