//! The pages of `--report`, and the figures of `compare`.

use crate::command::{Folder, Run};

const LEVEL: &str = "F = 1; Q = 'q'; H = 1; R = 1; P0 = 1; [parameters]; q = 2";
const STRESS: &str = "compare stress.toml --steps 1";

/// What stands between each `open` and the next `close`.
fn between<'a>(page: &'a str, open: &str, close: &str) -> Vec<&'a str> {
    page.split(open).skip(1).map(|rest| rest.split(close).next().unwrap()).collect()
}

fn unescaped(text: &str) -> String {
    let entities = [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&amp;", "&")];
    entities.iter().fold(text.to_owned(), |text, (entity, letter)| text.replace(entity, letter))
}

/// The command line, and then each model. The command that exports comes before them.
fn listings(page: &str) -> Vec<String> {
    let all = between(page, "<pre>\n", "</pre>").into_iter().map(unescaped);
    all.skip_while(|listing| listing.starts_with("kalmanac export ")).collect()
}

fn setting<'a>(page: &'a str, label: &str) -> &'a str {
    between(page, &format!("<dt>{label}</dt>\n<dd>"), "</dd>")[0]
}

/// Every tag is one of the page's own, and none refers to anything.
#[track_caller]
fn assert_inert(page: &str) {
    let known = "!DOCTYPE html head meta title style body h1 h2 h3 p ul li div table tr th td small \
                 figure pre code dl dt dd svg rect text polyline polygon circle";
    for tag in between(page, "<", ">") {
        let name = tag.trim_start_matches('/').split(' ').next().unwrap();
        assert!(known.split(' ').any(|known| known == name), "{tag}");
        assert!(!tag.contains("href") && !tag.contains("src="), "{tag}");
    }
    assert!(!page.contains("]]>") && !page.contains("url(") && !page.contains("@import"));
}

#[test]
fn the_heat_map_says_what_the_json_says() {
    let folder = Folder::with_examples(&["stress.toml"]);
    let json = folder.run(&format!("{STRESS} --json --report page.html")).json();
    let page = folder.read("page.html");
    assert_inert(&page);
    let parts = ["class=\"verdict", "class=\"map\"", "Reasons", "Digits over time", "against cost"];
    assert!(parts.map(|part| page.find(part).expect(part)).is_sorted());

    let results = json["results"].as_array().unwrap();
    assert!(results.iter().any(|result| result["status"] == "failed"));
    for result in results {
        let name = format!("<th scope=\"row\">{}</th>", result["form"].as_str().unwrap());
        let cells = between(between(&page, &name, "</tr>")[0], "<td", "</td>");
        let cell = cells[usize::from(result["precision"] == "f64")].split_once('>').unwrap().1;
        match result["status"].as_str().unwrap() {
            "ok" => {
                let shown: f64 = cell.split('<').next().unwrap().parse().unwrap();
                let digits = |key: &str| result[key].as_f64().unwrap();
                let kept = digits("state_digits").min(digits("covariance_digits"));
                assert!((0.0..0.1).contains(&(kept - shown)), "{cell} for {result}");
            }
            status => assert!(cell.contains(status), "{cell} for {result}"),
        }
    }
}

#[test]
fn a_failure_is_a_cross_over_time_and_in_a_sweep() {
    let folder = Folder::with_examples(&["stress.toml"]);
    // A cross is one stroke through five points, here in the colour of the standard form.
    let crosses = |arguments: &str| {
        let only = "--forms standard --precisions f64 --plot plot.svg";
        folder.run(&format!("{STRESS} {only} {arguments}")).text();
        let svg = folder.read("plot.svg");
        let strokes = svg.lines().filter(|line| line.contains("stroke=\"#D55E00\""));
        strokes.filter(|line| line.matches(',').count() == 5).count()
    };
    // Below ε, δ is lost from H as well as from S, which is then singular on every instruction set.
    assert_eq!(crosses("--set delta=1e-2"), 0);
    // A form that has no line has its cross in the key too.
    assert_eq!(crosses("--set delta=1e-17"), 2);
    assert_eq!(crosses("--sweep delta=1e-2..1e-17 --points 2"), 1);
    assert!(folder.read("plot.svg").contains("Digits as delta varies"));
}

#[test]
fn the_page_holds_what_reproduces_it() {
    let folder = Folder::with(LEVEL, "");
    let arguments = "--steps 7 --seed 41 --set q=0.5 --forms ud --min-bits --sweep q=1..9";
    let mut command = folder.command(&format!("compare model.toml {arguments} --report"));
    Run::of(command.arg("it's a $page.HTM").env("KALMANAC_SIMD", "portable"), "").text();
    let page = folder.read("it's a $page.HTM");
    let settings = ["Simulated steps", "Seed", "Set"].map(|label| setting(&page, label));
    assert_eq!(settings, ["7", "41", "q = 0.5"]);
    assert!(setting(&page, "Version").ends_with(env!("CARGO_PKG_VERSION")));
    assert!(setting(&page, "Instruction set").starts_with("portable"));
    assert!(page.contains("The fewest bits") && page.contains("Digits as q varies"));
    assert!(page.contains("kalmanac export model.toml --set 'q=0.5' --form ud"));
    let listings = listings(&page);
    assert_eq!(listings[1], folder.read("model.toml"));
    let words = shlex::split(&listings[0]).unwrap();
    assert!(words[0] == "kalmanac" && command.get_args().eq(words[1..].iter().map(String::as_str)));
}

#[cfg(unix)]
#[test]
fn a_model_from_a_pipe_is_on_the_page() {
    let (folder, model) = (Folder::with(LEVEL, ""), LEVEL.replace("; ", "\n"));
    for command in [
        "compare /dev/stdin --steps 3 --forms ud",
        "consistency /dev/stdin --steps 3 --runs 50",
        "consistency model.toml --truth /dev/stdin --steps 3 --runs 50",
    ] {
        let model = format!("{model}\n# {command}");
        Run::of(&mut folder.command(&format!("{command} --report page.html")), &model).text();
        assert_eq!(listings(&folder.read("page.html")).last(), Some(&model));
    }
}

#[cfg(unix)]
#[test]
fn names_stay_text() {
    let name = "<script>\"a\"&amp;'b']]>";
    let model = format!(
        "# </pre></svg><!--\nF = 0\nQ = 1\nH = 1\nR = 1\nP0 = 1\nobservations = [{name:?}]"
    );
    let (folder, file) = (Folder::new(), format!("{name}.toml"));
    folder.write(&file, &model);
    let rows: String = (0..200).map(|k| format!("{}\n", k / 20)).collect();
    folder.write(name, &format!("\"{}\"\n{rows}", name.replace('"', "\"\"")));
    for (command, status) in [("compare --forms ud", 0), ("consistency", 1)] {
        folder.run(&format!("{command} {file} {name} --report page.html")).ends_with(status, &[]);
        let page = folder.read("page.html");
        assert_inert(&page);
        assert_eq!(listings(&page)[1], model);
        assert_eq!(unescaped(setting(&page, "Data")), name);
    }
    let page = folder.read("page.html");
    assert!(between(&page, "<svg", "</svg>")[0].contains("Innovations of &lt;script&gt;"));
    assert!(between(&page, "<li>", "</li>").iter().any(|item| unescaped(item).contains(name)));
}

#[test]
fn a_page_replaces_nothing_but_on_success() {
    for command in ["compare", "consistency"] {
        let folder = Folder::with(LEVEL, "y1; 1; 2; 3; oops");
        folder.write("old.html", "old");
        folder.write("model.html", &folder.read("model.toml"));
        let before = folder.files();
        let refused = |arguments: &str, words: &[&str]| {
            folder.run(&format!("{command} {arguments}")).ends_with(2, words);
        };
        refused("model.toml data.csv --report old.html", &["oops"]);
        refused("model.toml --report data.csv", &[".html or .htm"]);
        refused("model.html --report model.html", &["already reads or writes"]);
        refused("model.toml -o old.html --report old.html", &["already reads or writes"]);
        assert_eq!((folder.read("old.html"), folder.files()), ("old".into(), before));
        assert_eq!(folder.read("model.html"), folder.read("model.toml"));
    }
}

/// With F = 0 and Q + R = 1, the NIS of a row is its square.
#[test]
fn a_long_series_stays_small_and_keeps_every_spike() {
    let value = |k: usize| match k {
        1234 => 9,
        17_777 => -8,
        _ => 1,
    };
    let rows: String = (1..=20_000).map(|k| format!("; {}", value(k))).collect();
    let folder = Folder::with("F = 0; Q = 0.5; H = 1; R = 0.5; P0 = 0.5", &format!("y1{rows}"));
    let run = folder.run("consistency model.toml data.csv --json --report page.html");
    let json: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    let blocks = json["by_step"].as_array().unwrap();
    let peaks = blocks.iter().map(|block| block["largest_nis"]["value"].as_f64().unwrap().round());
    assert_eq!(peaks.filter(|&peak| peak > 1.0).collect::<Vec<_>>(), [81.0, 64.0]);
    let page = folder.read("page.html");
    assert!(page.contains("Largest NIS") && page.len() < 1 << 19, "{} bytes", page.len());
}
