//! `kalmanac verify`, and that it and `derivations/` cover each other.

use std::path::{Path, PathBuf};

use kalmanac::verify::claims;
use serde_json::Value;

use crate::command::Folder;

fn derivations() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("derivations")
}

/// The name and text of each page.
fn pages() -> Vec<(String, String)> {
    let paths = std::fs::read_dir(derivations()).unwrap().map(|entry| entry.unwrap().path());
    let page = |path: PathBuf| {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        (name, std::fs::read_to_string(path).unwrap())
    };
    paths.filter(|path| path.extension().is_some_and(|end| end == "md")).map(page).collect()
}

fn findings(arguments: &str) -> Vec<Value> {
    Folder::new().run(&format!("verify {arguments} --json")).json()["claims"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn every_claim_holds_or_is_a_known_erratum() {
    let findings = findings("");
    assert_eq!(findings.len(), claims().count());
    for (finding, (_, claim)) in findings.iter().zip(claims()) {
        let is_erratum = [
            "wireless.table",
            "gain.limits",
            "wiener.offset",
            "equaliser.delay",
            "equaliser.rational",
        ]
        .contains(&claim.id);
        assert_eq!(finding["id"], claim.id);
        assert_eq!(finding["verdict"], if is_erratum { "corrected" } else { "holds" }, "{finding}");
        let [error, tolerance] = ["error", "tolerance"].map(|key| finding[key].as_f64().unwrap());
        assert!(error <= tolerance, "{finding}");
        assert!(["statement", "method"].iter().all(|key| finding[key].as_str().unwrap().len() > 4));
    }
}

#[test]
fn a_topic_is_a_page_an_id_or_the_start_of_one() {
    for (topic, expected) in [
        ("factored-forms", &["form.sqrt", "form.ud"][..]),
        ("map.exercise", &["map.exercise"]),
        ("model", &["model.arx", "model.arma"]),
    ] {
        let ids: Vec<_> = findings(topic).iter().map(|finding| finding["id"].clone()).collect();
        assert_eq!(ids, expected);
    }
    Folder::new().run("verify wirless").ends_with(2, &["`wirless`", "`wireless`", "inverse-forms"]);
}

#[test]
fn the_text_states_the_correction_and_fits_a_terminal() {
    let text = Folder::new().run("verify update").text();
    assert!(text.lines().all(|line| line.chars().count() <= 100), "{text}");
    for words in ["derivations/update.md", "invertible", "holds 5, corrected 1, fails 0"] {
        assert!(text.contains(words), "{text}");
    }
}

#[test]
fn each_marked_claim_has_one_check_and_each_check_is_marked_on_its_page() {
    let mut marked = Vec::new();
    for (page, text) in pages() {
        let ids =
            text.lines().filter_map(|line| line.strip_prefix("**Claim `")?.split_once("`.**"));
        marked.extend(ids.map(|(id, _)| (id.to_owned(), page.clone())));
    }
    let mut checked: Vec<_> = claims().map(|(page, claim)| (claim.id.to_owned(), page)).collect();
    marked.sort();
    checked.sort();
    assert_eq!(marked, checked);
    assert!(checked.windows(2).all(|pair| pair[0].0 != pair[1].0), "an id is used twice");
}

/// The anchors that GitHub gives the headings of a page.
fn anchors(text: &str) -> Vec<String> {
    let anchor = |heading: &str| {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    text.lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn no_relative_link_in_the_derivations_is_dead() {
    let (mut links, mut dead) = (0, Vec::new());
    for (page, text) in pages() {
        // What lies between dollar signs is mathematics, where `](` is no link.
        let prose: String = text.replace("$$", "$").split('$').step_by(2).collect();
        let targets = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let own = format!("{page}.md");
            let path = derivations().join(if file.is_empty() { &own } else { file });
            let has_anchor =
                || anchors(&std::fs::read_to_string(&path).unwrap()).contains(&anchor.to_owned());
            if !(path.exists() && (anchor.is_empty() || has_anchor())) {
                dead.push(format!("{own}: {target}"));
            }
            links += 1;
        }
    }
    assert!(links > 0 && dead.is_empty(), "{dead:#?}");
}

#[test]
#[ignore = "needs the list of claims, claims.md, beside the folder KALMANAC_REFERENCE"]
fn every_claim_of_the_notes_is_checked() {
    let reference = PathBuf::from(std::env::var_os("KALMANAC_REFERENCE").unwrap());
    let text = std::fs::read_to_string(reference.join("../claims.md")).unwrap();
    let cells = text.lines().filter(|line| line.starts_with("| `"));
    let cells = cells.filter_map(|line| line.split('|').nth(1));
    let ids: Vec<_> = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    let missing: Vec<_> = ids.iter().filter(|&&id| claims().all(|one| one.1.id != id)).collect();
    assert!(!ids.is_empty() && missing.is_empty(), "{missing:?}");
}

#[test]
fn each_claims_block_holds_and_belongs_to_a_claim_of_its_page() {
    let mut count = 0;
    for (page, text) in pages().into_iter().filter(|page| page.1.contains("\n```claims\n")) {
        let path = derivations().join(format!("{page}.md"));
        for finding in kalmanac::algebra::verify_file(&path, None, &[], 1).unwrap().claims {
            assert_eq!(finding.verdict, kalmanac::algebra::Verdict::Holds, "{finding:?}");
            let before: Vec<_> = text.lines().take(finding.line.unwrap()).collect();
            let marked = before.iter().rfind(|line| line.starts_with("**Claim `")).unwrap();
            assert!(marked.starts_with(&format!("**Claim `{}`", finding.id)), "{finding:?}");
            count += 1;
        }
    }
    assert_eq!(count, 17);
}
