//! `--check` warns of a spoilt run, with a cure that works, and leaves a sound one alone.

use kalmanac::model::{Row, Rows, Simulation};
use kalmanac::study::{CheckMode, CheckOptions, Checker, Verdict};
use kalmanac::{DynForm, Estimator, Model, Precision};
use nalgebra::{Matrix2, Vector2};

use crate::command::{Csv, Folder, Run};

/// Numbers near 10⁸ are 8 apart in f32, and σ is about 1.
const FAR: &str = "F = 1; Q = 'q'; H = 1; R = 1; x0 = [1e8]; P0 = 1; [parameters]; q = 1";

/// Likewise from about row 10⁵ on, where they are an eighth apart.
const DRIFTING: &str = "F = 1; Q = 1; c = [10]; H = 1; R = 1; P0 = 1";

fn simulated(model: &str, steps: usize) -> Folder {
    let folder = Folder::with(model, "");
    folder.run(&format!("simulate model.toml --steps {steps} -o data.csv")).text();
    folder
}

/// `job` is a command and its flags.
fn run(folder: &Folder, job: &str, flags: &str) -> Run {
    let (command, own) = job.split_once(' ').unwrap_or((job, ""));
    folder.run(&format!("{command} model.toml data.csv {own} {flags}"))
}

/// The row that the one warning names, and the flags of its cure.
#[track_caller]
fn warning(run: &Run) -> (usize, &str) {
    let lines: Vec<_> = run.stderr.lines().filter(|line| line.contains("has spoilt")).collect();
    assert!(lines.len() == 1 && lines[0].starts_with("warning: "), "{}", run.stderr);
    let row = lines[0].split_once(" at row ").unwrap().1.split([' ', ':']).next().unwrap();
    let cure = lines[0].find("--form").zip(lines[0].find(" is right on rows"));
    (row.parse().unwrap(), cure.map_or("", |(from, to)| &lines[0][from..to]))
}

#[test]
fn the_warning_names_the_first_row_that_strays_from_the_closed_form() {
    // Two tanks mix, so the information on their difference grows without bound.
    let model = "states = ['a', 'b']; F = [[0.875, 0.125], [0.125, 0.875]]; \
                 Q = 0; H = [1, 0]; R = 1; P0 = 1";
    let folder = Folder::with(model, &format!("y{}", "; 10".repeat(200)));
    let job = run(&folder, "filter", "--form srif");
    // (a, b) = s ± (¾)ᵏ d: a regression on s and d, each with the prior variance ½.
    let table = Csv::parse(&job.stdout);
    let strays = |k: &usize| {
        let (rows, decay) = (*k as f64, 0.75f64.powi(*k as i32));
        let (sum, squares) = (3.0 * (1.0 - decay), 9.0 / 7.0 * (1.0 - decay * decay));
        let p = Matrix2::new(2.0 + rows, sum, sum, 2.0 + squares).try_inverse().unwrap();
        let fit = p * Vector2::new(10.0 * rows, 10.0 * sum);
        [("a", decay), ("b", -decay)].iter().any(|&(state, weight)| {
            let weights = Vector2::new(1.0, weight);
            let variance = weights.dot(&(p * weights));
            let [x, sd] = [state, &format!("{state}_sd")].map(|name| table.numbers(name)[k - 1]);
            (x - weights.dot(&fit)).abs() > 0.1 * variance.sqrt()
                || (sd * sd - variance).abs() > 0.1 * variance
        })
    };
    let row = (1..=200).find(strays).unwrap();
    assert_eq!(warning(&job), (row, "--form sqrt --precision f64"));
    job.ends_with(0, &[&format!("(line {})", row + 1), "on rows 1 to 200"]);
}

#[test]
fn every_job_warns_once_and_prints_what_it_would_unchecked() {
    let folder = simulated(FAR, 30);
    for job in [
        "filter",
        "filter --predicted",
        "filter --gate",
        "filter --adapt qr",
        "filter --method ukf",
        "filter --method enkf --members 10",
        "smooth",
        "smooth --lag 2",
        "smooth --lag 1000",
        "forecast --steps 2",
        "fit",
    ] {
        let unchecked = run(&folder, job, "--precision f32 --check off");
        assert!(!unchecked.stderr.contains("spoilt"), "{job}");
        for mode in ["auto", "full"] {
            let checked = run(&folder, job, &format!("--precision f32 --check {mode}"));
            assert_eq!((checked.status, &checked.stdout), (unchecked.status, &unchecked.stdout));
            assert_eq!(warning(&checked).1, "--form sqrt --precision f64", "{job}");
        }
        let cured = run(&folder, job, "--check full");
        assert!(cured.status == Some(0) && !cured.stderr.contains("warning"), "{job}: {cured:?}");
    }
    run(&folder, "filter", "--check some").ends_with(2, &["auto, full, off"]);
}

#[test]
fn a_filter_that_is_not_the_optimal_one_is_held_to_itself() {
    let folder = simulated(FAR, 30);
    for (job, form) in [("filter", "steady"), ("filter --method enkf --members 5", "standard")] {
        run(&folder, job, &format!("--form {form} --check full")).text();
        let narrow = run(&folder, job, &format!("--form {form} --precision f32"));
        assert_eq!(warning(&narrow).1, format!("--form {form} --precision f64"));
    }
}

#[test]
fn an_error_in_the_forecast_alone_is_found() {
    // f32 counts in ones up to 2²⁴, which is 16 steps on.
    let model = "F = 1; Q = 0; c = [1]; H = 1; R = 1; x0 = [16777200]; P0 = 1";
    let folder = Folder::with(model, "y; 16777201");
    run(&folder, "forecast", "--precision f32 --steps 15").text();
    assert_eq!(warning(&run(&folder, "forecast", "--precision f32 --steps 20")).0, 17);
}

#[test]
fn it_says_so_if_nothing_that_it_tries_is_right() {
    // Two sensors measure the same sum, with less noise than the round-off of double-double.
    let model = "F = 1; Q = 0; H = [[0.1, 0.7], [0.2, 1.4]]; R = 1e-70; P0 = 1";
    let job = run(&Folder::with(model, "y1,y2; 1,2"), "filter", "");
    assert_eq!(warning(&job), (1, ""));
    job.ends_with(0, &["no form and precision that were tried"]);
}

#[test]
fn a_long_stream_is_sampled_to_its_end() {
    let folder = simulated(DRIFTING, 250_000);
    let row = |flags: &str| {
        let mut command = folder.command(&format!("{flags} model.toml - --precision f32 -o out"));
        warning(&Run::of(&mut command, &folder.read("data.csv"))).0
    };
    // Below 2¹⁷, f32 is good to σ / 100.
    let first = row("filter --check full");
    assert!(first > 13_000 && row("filter") >= first);
    assert!(row("smooth --lag 1") > 13_000 && row("smooth") > 13_000);
}

#[test]
fn variances_that_vanish_are_no_fault() {
    for model in [
        // A moving average reveals its shocks, ever more exactly.
        "F = [[0, 0], [1, 0]]; G = [1, 0]; Q = 1; H = [1, 0.3]; d = [1e8]; R = 0; P0 = 1",
        "F = 0.5; Q = 0; c = [3.3]; H = 1; R = 1; P0 = 1",
        "F = [[1, 0.1], [0, 1]]; Q = 0; H = [1, 0]; R = 0; P0 = 1",
        // The third state is 0.3 w − 0.1 (3 w).
        "F = [[1, 0, 0], [0, 1, 0], [0.3, -0.1, 0]]; G = [1, 3, 0]; Q = 1; H = [1, 0, 0]; R = 1; P0 = 0",
    ] {
        let folder = simulated(model, 150);
        for job in ["filter", "filter --form ud", "filter --method ukf", "smooth"] {
            let job = run(&folder, job, "--check full");
            assert!(job.status == Some(0) && job.stderr.is_empty(), "{model}: {}", job.stderr);
        }
    }
}

#[test]
fn chaos_is_no_fault() {
    let model = "f = ['3.9 * x1 * (1 - x1)']; Q = 0; H = 1; R = 1; x0 = [0.3]; P0 = 1e-6";
    let folder = Folder::with(model, "y; 0.8");
    for job in ["forecast --steps 200", "forecast --steps 200 --method enkf --members 4"] {
        let [narrow, wide] = ["--check full", "--precision dd"]
            .map(|flags| run(&folder, job, flags).csv().numbers("x1"));
        assert!(narrow.iter().zip(wide).any(|(narrow, wide)| (narrow - wide).abs() > 0.1));
    }
}

#[test]
fn each_mode_covers_what_it_says() {
    let model = Model::from_toml(&DRIFTING.replace("; ", "\n")).unwrap();
    let passed = |mode, steps| {
        let options = CheckOptions::new(mode, DynForm::SQRT, Precision::F64);
        let mut filter = Estimator::new(&model, options.form, options.precision).unwrap();
        let mut checker = Checker::new(&model, options);
        let (mut rows, mut row) = (Simulation::new(&model, steps, 0).unwrap(), Row::default());
        while rows.read(&mut row).unwrap() {
            filter.step(&row).unwrap();
            checker.after_step(&row, &filter);
        }
        let Verdict { rows_passed, discrepancy, .. } = checker.finish();
        assert_eq!(discrepancy, None);
        rows_passed
    };
    assert_eq!(passed(CheckMode::Off, 1000), 0);
    assert_eq!(passed(CheckMode::Auto, 1000), 1000);
    assert_eq!(passed(CheckMode::Full, 10_000), 10_000);
    let [some, more] = [200_000, 400_000].map(|steps| passed(CheckMode::Auto, steps));
    assert!(some < more && more - some < 200_000 / 20, "{some}, {more}");
}
