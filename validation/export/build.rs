//! Compiling and running exported code.

use crate::command::{Folder, Run};

pub const STRICT: &str =
    "-std=c99 -Wall -Wextra -Werror -pedantic -Wdouble-promotion -Wshadow -ffp-contract=off";

/// Compiles with `cc` and these arguments, and runs the program.
#[track_caller]
pub fn run_c(folder: &Folder, arguments: &str) -> Run {
    let compiler = std::env::var("CC").unwrap_or("cc".into());
    let arguments = format!("{arguments} -lm -o program");
    Run::of(folder.program(&compiler).args(arguments.split_whitespace()), "").text();
    Run::of(&mut folder.program(folder.path("program").to_str().unwrap()), "")
}

/// Exports `nav` as C with these arguments, and requires its test to pass. Returns the JSON.
#[track_caller]
pub fn pass(folder: &Folder, arguments: &str) -> serde_json::Value {
    let exported = folder.run(&format!("export {arguments} --name nav --json"));
    assert_eq!(exported.status, Some(0), "{arguments}: {}", exported.stderr);
    let test = run_c(folder, &format!("{STRICT} -O1 nav.c nav_test.c"));
    assert!(
        test.status == Some(0) && test.stdout.ends_with("rows agree\n"),
        "{arguments}: {test:#?}"
    );
    serde_json::from_str(&exported.stdout).unwrap()
}

/// Builds each module of Rust in a `no_std` crate that forbids `unsafe`, and runs its test.
///
/// `libm` is the standard library's functions under that crate's names.
#[track_caller]
pub fn pass_in_rust(folder: &Folder, modules: &[String]) {
    let unary = "sqrt:sqrt sin:sin cos:cos tan:tan asin:asin acos:acos atan:atan sinh:sinh cosh:cosh tanh:tanh \
        exp:exp expm1:exp_m1 log:ln log1p:ln_1p log2:log2 log10:log10 floor:floor ceil:ceil round:round";
    let mut libm = String::new();
    for (suffix, real) in [("f", "f32"), ("", "f64")] {
        let mut add = |name: &str, arguments: &[&str], body: &str| {
            let arguments: Vec<_> =
                arguments.iter().map(|argument| format!("{argument}: {real}")).collect();
            libm += &format!(
                "pub fn {name}{suffix}({}) -> {real} {{ {body} }}\n",
                arguments.join(", ")
            );
        };
        for (name, method) in unary.split_whitespace().filter_map(|pair| pair.split_once(':')) {
            add(name, &["a"], &format!("a.{method}()"));
        }
        for (name, body) in [
            ("pow", "a.powf(b)"),
            ("atan2", "a.atan2(b)"),
            ("hypot", "a.hypot(b)"),
            ("fmod", "a % b"),
        ] {
            add(name, &["a", "b"], body);
        }
        add("remainder", &["a", "b"], "(-(a / b).round_ties_even()).mul_add(b, a)");
        add("fma", &["a", "b", "c"], "a.mul_add(b, c)");
    }
    folder.write("libm.rs", &libm);
    let declarations: String = modules.iter().map(|name| format!("pub mod {name};\n")).collect();
    folder.write("lib.rs", &format!("#![no_std]\n#![forbid(unsafe_code)]\n{declarations}"));
    let rustc = |arguments: &str| {
        let arguments = format!("--edition 2021 -D warnings {arguments}");
        Run::of(folder.program("rustc").args(arguments.split_whitespace()), "").text()
    };
    rustc("--crate-type lib libm.rs");
    rustc("--extern libm=liblibm.rlib --crate-type lib --emit metadata lib.rs");
    rustc("--extern libm=liblibm.rlib --test lib.rs -o tests");
    let report = Run::of(&mut folder.program(folder.path("tests").to_str().unwrap()), "");
    assert!(report.stdout.contains(&format!("ok. {} passed", modules.len())), "{report:#?}");
}
