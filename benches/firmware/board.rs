//! Exported C on an emulated Cortex-M4F.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::worker::{SCRATCH, output_of, python_for};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const TRACK: &str = "benches/firmware/track.toml";
const INERTIAL: &str = "examples/inertial.toml --set dt=0.5";

/// The model, the form and its flags, the most instructions and kilobytes, and the best peer.
const TARGETS: [(&str, &str, [u64; 2], &str); 4] = [
    (TRACK, "ud", [300, 2], "9,546"),
    (INERTIAL, "symmetric", [2800, 12], "50,992"),
    (INERTIAL, "ud", [9000, 38], "83,283 in UD"),
    (INERTIAL, "ud --optimise size", [40_000, 8], "83,283 in 6 KB"),
];

/// Each with whether it reads the columns of `inputs.toml`.
const NONLINEAR: [(&str, bool); 4] =
    [("inertial-ekf", true), ("attitude", true), ("turn", false), ("battery", true)];

/// Runs kalmanac in the repository, writing to `output`.
fn kalmanac(arguments: &str, files: &[&Path], output: &Path) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_kalmanac"));
    output_of(
        command.current_dir(ROOT).args(arguments.split(' ')).args(files).arg("-o").arg(output),
    )
}

/// The instructions and the flash, and then all the cells of a line.
fn measure(python: &Path, (model, data): (&str, &[&Path]), form: &str) -> ([u64; 2], String) {
    let folder = Path::new(SCRATCH).join("firmware");
    let arguments =
        format!("export {model} --form {form} --precision f32 --name nav --steps 40 --json");
    let exported: Value = serde_json::from_str(&kalmanac(&arguments, data, &folder)).expect("JSON");
    let script = Path::new(ROOT).join("benches/firmware/board.py");
    let board: Value = serde_json::from_str(&output_of(
        Command::new(python).arg(script).arg(folder.join("nav.c")),
    ))
    .expect("JSON");
    let [predict, update, idle, flash, stack] =
        ["predict", "update", "update_unobserved", "flash_bytes", "stack_bytes"]
            .map(|key| board[key].as_u64().expect("a count"));
    let name = model.rsplit('/').next().unwrap_or(model).replace(".toml", "");
    let (operations, filter, step) =
        (&exported["sparse_flops_per_step"], &exported["filter_bytes"], predict + update);
    (
        [step, flash],
        format!(
            "| `{name}` | `{form}` | {operations} | {step} | {idle} | {flash} | {filter} | {stack} |"
        ),
    )
}

pub fn section() -> String {
    let (python, scratch) = (python_for("firmware"), Path::new(SCRATCH));
    let (inputs, data) = (scratch.join("inputs.csv"), scratch.join("data.csv"));
    let header =
        "| Model | Form | Operations | Instructions | Idle update | Flash | Filter | Stack |";
    let rule = "|---|---|--:|--:|--:|--:|--:|--:|";
    let mut linear = format!("{header} Target | Best peer |\n{rule}--:|--:|\n");
    for (model, form, [most, kilobytes], peer) in TARGETS {
        let ([step, flash], line) = measure(&python, (model, &[]), form);
        let verdict = if step <= most && flash <= 1024 * kilobytes { "" } else { ", missed" };
        linear += &format!("{line} {most} in {kilobytes} KB{verdict} | {peer} |\n");
    }
    let mut nonlinear = format!("{header}\n{rule}\n");
    kalmanac("simulate examples/inputs.toml --steps 40", &[], &inputs);
    for (name, is_driven) in NONLINEAR {
        let model = format!("examples/{name}.toml");
        match is_driven {
            true => kalmanac(&format!("simulate {model} --inputs"), &[&inputs], &data),
            false => kalmanac(&format!("simulate {model} --steps 40"), &[], &data),
        };
        for form in ["symmetric", "ud", "ud --optimise size"] {
            nonlinear += &(measure(&python, (&model, &[&data]), form).1 + "\n");
        }
    }
    let compiler = output_of(Command::new("arm-none-eabi-gcc").arg("-dumpfullversion"));
    format!(
        "## On a Cortex-M4F\n\n\
         The C is in f32 and unfused, built by GCC {compiler} at `-O2`, and run in the Unicorn emulator, \
         where its test must pass. `track` is constant velocity in three axes.\n\n{linear}\n\
         The extended filters have their formulas and Jacobians, and newlib's functions, in every figure.\n\n{nonlinear}\n\
         - **Instructions** are those of the longest prediction and the longest update in up to 40 rows. \
         They are not cycles: on this core a load takes up to 2, and a division or a square root 14.\n\
         - **Idle update** is the instructions of an update whose observations are all missing.\n\
         - **Flash** is the bytes of the five calls, their tables, and the library code that they link. \
         **Filter** is the bytes of the struct, and **Stack** the most that a call used.\n\
         - **Best peer** is a stated baseline, and is not run here: the fewest instructions that TinyEKF or \
         KFCore took on the same model and emulator, with GCC 12 at `-O2`. They take 4 to 9 KB at any size.\n"
    )
}
