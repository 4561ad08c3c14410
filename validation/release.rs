//! Holds the binary to the command lines in `released/`, and that folder to its checksum.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::command::{Folder, Run};

/// Of `released/`, which is never edited. Neither is this.
const CHECKSUM: u64 = 0x34fe_03e2_5734_512a;

const ROUND_OFF: f64 = 1e-9;

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("validation/released").join(name)
}

fn read(name: &str) -> String {
    std::fs::read_to_string(released(name)).expect(name)
}

/// Each file at any depth of `folder`, in order: its relative path and its bytes.
fn files(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let (name, path) = (entry.file_name().into_string().unwrap(), entry.path());
        if name.starts_with('.') {
            // An editor's or a file manager's.
        } else if path.is_dir() {
            let inside = files(&path).into_iter();
            found.extend(inside.map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)));
        } else {
            found.push((name, std::fs::read(path).unwrap()));
        }
    }
    found.sort();
    found
}

/// JSON as it is, or CSV as a list of objects. No pinned table has a quoted cell.
fn parse(text: &str, is_json: bool) -> Result<Value, String> {
    if is_json {
        return serde_json::from_str(text).map_err(|error| format!("not JSON: {error}"));
    }
    let mut lines = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let header = lines.next().ok_or("no header")?;
    let value = |cell: &str| match cell.parse::<f64>() {
        Ok(number) if number.is_finite() => Value::from(number),
        _ => Value::from(cell),
    };
    let row = |cells: Vec<&str>| match cells.len() == header.len() {
        true => Ok(header.iter().copied().zip(cells.into_iter().map(value)).collect::<Value>()),
        false => Err(format!("{cells:?} does not fit the header")),
    };
    lines.map(row).collect()
}

/// A pinned value, and what stands in its place now.
struct Pair<'a> {
    /// The keys that lead to it, without positions: what a column's cells have in common.
    column: String,
    pinned: &'a Value,
    found: &'a Value,
}

/// Pairs up the leaves by key and position. Keys that are not pinned are ignored.
fn pair_up<'a>(whole: Pair<'a>, leaves: &mut Vec<Pair<'a>>) -> Result<(), String> {
    match (whole.pinned, whole.found) {
        (Value::Object(pinned), Value::Object(found)) => {
            for (key, pinned) in pinned {
                let column = format!("{}/{key}", whole.column);
                let found = found.get(key).ok_or(format!("{column} is missing"))?;
                pair_up(Pair { column, pinned, found }, leaves)?;
            }
        }
        (Value::Array(pinned), Value::Array(found)) if pinned.len() == found.len() => {
            for (pinned, found) in pinned.iter().zip(found) {
                pair_up(Pair { column: whole.column.clone(), pinned, found }, leaves)?;
            }
        }
        (Value::Object(_) | Value::Array(_), found) => {
            return Err(format!("{}/ has another shape: {found}", whole.column));
        }
        _ => leaves.push(whole),
    }
    Ok(())
}

/// Holds `text` to a file of `results/`: its names, and with a tolerance its values too.
fn compare(text: &str, result: &str, tolerance: Option<f64>) -> Result<(), String> {
    let is_json = result.ends_with(".json");
    let pinned = &parse(&read(&format!("results/{result}")), is_json)?;
    let (found, mut leaves) = (&parse(text, is_json)?, Vec::new());
    pair_up(Pair { column: String::new(), pinned, found }, &mut leaves)?;
    let Some(tolerance) = tolerance else { return Ok(()) };

    let mut sizes = HashMap::new();
    for Pair { column, pinned, .. } in &leaves {
        let size = sizes.entry(column).or_insert(0.0);
        *size = pinned.as_f64().map_or(*size, |value| value.abs().max(*size));
    }
    for Pair { column, pinned, found } in &leaves {
        let agree = match (pinned.as_f64(), found.as_f64()) {
            (Some(pinned), Some(found)) => (found - pinned).abs() <= tolerance * sizes[column],
            _ => *pinned == "*" || pinned == found,
        };
        if !agree {
            return Err(format!("{column} is {found}, and {result} has {pinned}"));
        }
    }
    Ok(())
}

/// Runs a line of `commands.txt`.
fn replay(folder: &Folder, line: &str) -> Result<(), String> {
    let fields: Vec<_> = line.split(" | ").collect();
    let input = fields.iter().find_map(|field| field.strip_prefix("input "));
    let input = input.map(|name| folder.read(name)).unwrap_or_default();
    let run = Run::of(&mut folder.command(fields[1]), &input);
    if run.status != Some(fields[0].parse().unwrap()) {
        return Err(format!("the status is {:?}: {}", run.status, run.stderr));
    }
    let output = |name| match name {
        "-" => Ok(run.stdout.clone()),
        _ => std::fs::read_to_string(folder.path(name)).map_err(|error| format!("{name}: {error}")),
    };
    for check in &fields[2..] {
        match check.split(' ').collect::<Vec<_>>()[..] {
            ["values", name, result] => compare(&output(name)?, result, Some(ROUND_OFF))?,
            ["values", name, result, tolerance] => {
                compare(&output(name)?, result, Some(tolerance.parse().unwrap()))?;
            }
            ["names", name, result] => compare(&output(name)?, result, None)?,
            ["contains", name, word] if output(name)?.contains(word) => {}
            ["prints"] if !run.stdout.trim().is_empty() => {}
            ["input", _] => {}
            _ => return Err(format!("`{check}` does not hold")),
        }
    }
    Ok(())
}

fn folder_of_inputs() -> Folder {
    let folder = Folder::new();
    for (name, bytes) in files(&released("inputs")) {
        std::fs::write(folder.path(&name), bytes).unwrap();
    }
    folder
}

#[test]
fn every_command_line_gives_its_released_result() {
    let (folder, commands) = (folder_of_inputs(), read("commands.txt"));
    let lines = commands.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let failure = |line| replay(&folder, line).err().map(|why| format!("{line}\n    {why}"));
    let failures: Vec<_> = lines.clone().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(lines.count() > 100);
}

/// FNV-1a over each file's name and bytes.
#[test]
fn the_released_folder_is_unchanged() {
    let files = files(&released(""));
    let parts = files.iter().flat_map(|(name, bytes)| [name.as_bytes(), &[0], bytes, &[0]]);
    let mix = |hash: u64, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    let found = parts.flatten().fold(0xcbf2_9ce4_8422_2325, mix);
    assert!(found == CHECKSUM, "restore validation/released/: its checksum is now {found:#x}");
}

#[test]
fn damage_to_a_table_is_caught() {
    let (result, text) = ("trend-filter.csv", read("results/trend-filter.csv"));
    let check = |text: &str| compare(text, result, Some(ROUND_OFF));
    assert_eq!(check(&text.replace(",12.25,", ",12.250000000001,")), Ok(()));
    assert_eq!(
        check(&text.lines().map(|line| format!("new,{line}\n")).collect::<String>()),
        Ok(())
    );

    assert!(check(&text.replace(",12.25,", ",12.2500001,")).unwrap_err().contains("/level is"));
    for (from, to) in [(",12.25,", ",NaN,"), (",12.25,", ",,"), (",,", ",0,"), ("inf", "1e300")] {
        assert!(check(&text.replace(from, to)).is_err(), "{from} became {to}");
    }
    assert!(check(text.trim_end().rsplit_once('\n').unwrap().0).is_err(), "a row is gone");

    let narrower: Vec<_> = text.lines().map(|line| line.rsplit_once(',').unwrap().0).collect();
    for tolerance in [Some(ROUND_OFF), None] {
        let outcome = compare(&narrower.join("\n"), result, tolerance);
        assert_eq!(outcome, Err("/loglik is missing".into()));
    }
}

#[test]
fn damage_to_json_is_caught() {
    let check = |edit: fn(&mut Value)| {
        let mut value = parse(&read("results/plain-steady.json"), true).unwrap();
        edit(&mut value);
        compare(&value.to_string(), "plain-steady.json", Some(ROUND_OFF))
    };
    assert_eq!(check(|value| value["new"] = 1.into()), Ok(()));
    assert_eq!(check(|value| value["residual"] = 1.into()), Ok(()));

    assert!(check(|value| value["gain"][1][0] = (-0.108_215_2).into()).is_err());
    assert!(check(|value| value["gain"] = Value::Null).is_err());
    let outcome = check(|value| drop(value.as_object_mut().unwrap().remove("residual")));
    assert_eq!(outcome, Err("/residual is missing".into()));
}

#[test]
fn a_command_that_differs_is_caught() {
    let folder = folder_of_inputs();
    for line in [
        "2 | steady plain.toml",
        "0 | steady plain.toml --json --set q=1.000001 | values - plain-steady.json",
        "0 | steady plain.toml --json | values absent.json plain-steady.json",
        "0 | steady plain.toml --json | contains - absent",
        "0 | steady plain.toml -o steady.txt | prints",
    ] {
        assert!(replay(&folder, line).is_err(), "{line}");
    }
}
