//! `kalmanac report`, on a small scale.

use crate::command::{Folder, Run};

const SMALL: &str = "--scale 0.001";

/// The cells of the first row that starts with `label`, in `text`.
fn cells<'a>(text: &'a str, label: &str) -> Vec<&'a str> {
    let line = text.lines().find(|line| line.starts_with(&format!("| {label}"))).unwrap();
    line.trim_matches('|').split('|').skip(1).map(|cell| cell.trim_matches([' ', '*'])).collect()
}

fn section<'a>(page: &'a str, title: &str) -> &'a str {
    page.split("\n## ").find(|section| section.starts_with(title)).unwrap()
}

/// The page `name`, its figures, and those of the pages that it links to in the same folder.
fn linked_files(folder: &Folder, name: &str) -> Vec<String> {
    let page = folder.read(name);
    let headings = page.lines().filter_map(|line| line.strip_prefix("## "));
    let targets: Vec<_> = headings.map(|it| it.to_lowercase().replace(' ', "-")).collect();
    let mut files = vec![name.to_string()];
    for link in page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
        if let Some(anchor) = link.strip_prefix('#') {
            assert!(targets.iter().any(|it| it == anchor), "{name}: {link}");
        } else if link.ends_with(".svg") {
            assert!(folder.read(link).contains("</svg>"), "{name}: {link}");
            files.push(link.into());
        } else if name == "README.md" && !link.starts_with("../") {
            files.extend(linked_files(folder, link));
        }
    }
    assert!(files.len() > 1, "{name} has no figure");
    files
}

#[test]
fn the_atlas_is_repeatable_and_true() {
    // Neither folder holds the examples.
    let (first, second) = (Folder::new(), Folder::new());
    first.write("README.md", "stale");
    first.write("mine.svg", "kept");
    first.run(&format!("report . {SMALL}")).text();
    second.run(&format!("report {SMALL}")).text();

    let page = first.read("README.md");
    let mut files = linked_files(&first, "README.md");
    for name in &files {
        assert!(first.read(name) == second.read(&format!("reports/{name}")), "{name} differs");
    }
    files.push("mine.svg".into());
    files.sort();
    assert_eq!(first.files(), files);
    assert_eq!(first.read("mine.svg"), "kept");

    slopes_follow_the_condition_number(section(&page, "Digits against δ"));
    commands_give_the_table(section(&page, "The fewest bits"));
}

/// S has a condition number of order 1/δ², and its factor one of order 1/δ.
fn slopes_follow_the_condition_number(section: &str) {
    let slopes = cells(section, "Digits lost for each decade of δ, in f64");
    let forms = cells(section, " |");
    assert_eq!((forms.len(), slopes.len()), (7, 7));
    for (form, slope) in forms.into_iter().zip(slopes) {
        let power = if ["sqrt", "ud", "srif"].contains(&form) { 1.0 } else { 2.0 };
        assert_eq!(slope.parse::<f64>().unwrap().round(), power, "{form}");
    }
}

fn commands_give_the_table(section: &str) {
    let script = section.split("```").nth(1).unwrap().replace("|\n", "|");
    for problem in ["stress", "vague-prior", "battery"] {
        let file = format!("{problem}.toml");
        let folder = Folder::with_examples(&[&file, "inputs.toml"]);
        let line = script.lines().find(|line| line.contains(&file)).unwrap();
        let line = line.replace("kalmanac ", "").replace("examples/", "") + " --json";
        let pipe = |input: String, stage| Run::of(&mut folder.command(stage), &input).text();
        let printed: serde_json::Value =
            serde_json::from_str(&line.split('|').fold(String::new(), pipe)).unwrap();
        let row = cells(section, &format!("`{problem}`"));
        for (form, bits) in cells(section, "Problem").into_iter().zip(row) {
            assert_eq!(printed["min_bits"][form].as_u64(), bits.parse().ok(), "{problem}, {form}");
        }
    }
}

#[test]
fn a_bad_folder_or_scale_is_refused_and_nothing_is_written() {
    let folder = Folder::new();
    folder.write("taken", "kept");
    let cases = [("taken", "taken"), ("--scale 0", "above 0"), ("--scale nan", "above 0")];
    for (arguments, complaint) in cases {
        let run = folder.run(&format!("report {arguments}"));
        assert!(run.status == Some(2) && run.stderr.contains(complaint), "{run:#?}");
    }
    assert_eq!((folder.files(), folder.read("taken")), (vec!["taken".into()], "kept".into()));
}
