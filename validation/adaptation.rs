//! `filter --adapt` and `--gate`, on data whose noise is known.

use kalmanac::DynForm;

use crate::command::{Csv, Folder};
use crate::support::reference_folder;

/// Two outputs, and a Q of rank 1.
const PAIR: &str = "F = [[0.9, 0.2], [0, 0.8]]; Q = [['4*q', '4*q'], ['4*q', '4*q']]; H = 1; \
                    R = { diag = ['r', '4*r'] }; P0 = 1; [parameters]; q = 1; r = 1";

fn simulated(model: &str, steps: usize) -> Folder {
    let folder = Folder::with(model, "");
    folder.run(&format!("simulate model.toml --steps {steps} -o data.csv")).text();
    folder
}

/// Standard error is not looked at, as the gate prints its count there.
fn filter(folder: &Folder, flags: &str) -> Csv {
    let run = folder.run(&format!("filter model.toml data.csv {flags}"));
    run.ends_with(0, &[]);
    Csv::parse(&run.stdout)
}

/// Rewrites the last cell of the chosen rows of the data.
fn spoil(folder: &Folder, is_chosen: impl Fn(usize) -> bool, cell: &str) {
    let line = |(k, line): (usize, &str)| match k > 0 && is_chosen(k) {
        true => format!("{},{cell}\n", line.rsplit_once(',').unwrap().0),
        false => format!("{line}\n"),
    };
    folder.write(
        "data.csv",
        &folder.read("data.csv").lines().enumerate().map(line).collect::<String>(),
    );
}

/// The logarithm of a variance from N readings has a deviation of √(2/N). Weights that grow as k³
/// leave 7/16 of the rows, and noise that is seen only beside other noise doubles the deviation.
/// This allows four deviations.
#[track_caller]
fn assert_learnt(table: &Csv, name: &str, truth: f64, readings: f64) {
    let found = *table.numbers(name).last().unwrap();
    let tolerance = 4.0 * 2.0 * (2.0 / (readings * 7.0 / 16.0)).sqrt();
    assert!((found / truth).ln().abs() < tolerance, "{name} is {found}, not {truth}");
}

const TRUTH: [(&str, f64); 4] = [("Q_1_1", 4.0), ("Q_2_2", 4.0), ("R_1_1", 1.0), ("R_2_2", 4.0)];

#[test]
fn every_recursive_form_learns_q_and_r_from_starts_100_times_off() {
    let folder = simulated(PAIR, 1500);
    spoil(&folder, |k| k % 5 == 0, "NA");
    let starts = [(100.0, 0.01), (0.01, 100.0), (100.0, 100.0), (0.01, 0.01)].into_iter().cycle();
    for (form, (q, r)) in DynForm::ALL.iter().filter(|form| form.is_recursive()).zip(starts) {
        let table = filter(&folder, &format!("--adapt qr --form {form} --set q={q} --set r={r}"));
        TRUTH.iter().for_each(|&(name, truth)| assert_learnt(&table, name, truth, 1200.0));
        let [a, b, c, d] = ["Q_1_1", "Q_1_2", "Q_2_1", "Q_2_2"].map(|name| table.numbers(name));
        for k in 0..1500 {
            let is_of_rank_one = (b[k] * b[k] / (a[k] * d[k]) - 1.0).abs() <= 8.0 * f64::EPSILON;
            assert!(a[k] > 0.0 && b[k] == c[k] && is_of_rank_one, "{form} at row {k}");
        }
        // The filter itself uses the estimates: χ² with 1.8 degrees on average has the variance 3.6.
        let nis = table.numbers("nis")[500..].iter().sum::<f64>() / 1000.0;
        assert!((nis - 1.8).abs() < 4.0 * (3.6_f64 / 1000.0).sqrt(), "{form}: {nis}");
    }
}

#[test]
fn only_the_noise_that_is_named_moves() {
    let folder = simulated(PAIR, 600);
    for (noise, (learnt, truth), (held, value)) in
        [("q", TRUTH[0], TRUTH[3]), ("r", TRUTH[3], TRUTH[0])]
    {
        let table = filter(&folder, &format!("--adapt {noise} --set {noise}=100"));
        assert_learnt(&table, learnt, truth, 600.0);
        assert_eq!(table.numbers(held), [value; 600]);
    }
}

#[test]
fn a_first_row_without_a_prediction_has_no_q() {
    let model = "first_step = 'update'; F = 1; Q = '3 * k'; H = 1; R = 1; P0 = 1";
    assert_eq!(filter(&Folder::with(model, "y1; 1; 2"), "--adapt r").cells("Q_1_1"), ["", "6"]);
}

#[test]
fn a_memory_follows_noise_that_changes() {
    let model = |r: &str| format!("F = 0; Q = 0; H = 1; R = '{r}'; P0 = 0");
    let folder = simulated(&model("1 + 99 * max(0, min(1, 2500 - k))"), 3000);
    folder.write("model.toml", &model("100").replace("; ", "\n"));
    let error = |flags| filter(&folder, flags).numbers("R_1_1")[2999].ln().abs();
    // Forgetting over N rows weighs about 2N, so the deviation is √(1/N).
    let tolerance = 4.0 / 40_f64.sqrt();
    assert!(error("--adapt r --memory 40") < tolerance && error("--adapt r") > tolerance);
}

#[test]
fn the_gate_rejects_its_share_of_good_rows() {
    let (rows, share) = (4000.0, 0.02_f64);
    // With F = 0, a rejection does not bear on later rows.
    let folder = simulated("F = 0; Q = [[2, 1], [1, 2]]; H = 1; R = 1; P0 = 1", rows as usize);
    spoil(&folder, |k| k % 2 == 0, "NA");
    let run = folder.run("filter model.toml data.csv --gate 0.98");
    let count: f64 = Csv::parse(&run.stdout).numbers("rejected").iter().sum();
    assert!((count - rows * share).abs() < 4.0 * (rows * share * (1.0 - share)).sqrt(), "{count}");
    run.ends_with(0, &[&format!("note: the gate rejected {count} of 4000 rows")]);
}

#[test]
fn a_rejected_row_is_a_missing_one() {
    let model = "F = [[1, 1], [0, 1]]; Q = 1; H = [[1, 0]]; R = 1; P0 = 'diffuse'";
    let [wild, missing] =
        ["1e6", "NA"].map(|cell| Folder::with(model, &format!("y1; 1; 2; 4; {cell}; 5; 7")));
    for form in DynForm::ALL.iter().filter(|form| form.is_recursive()) {
        for (adapt, noise) in [("", "P_1_2"), ("--adapt qr", "R_1_1")] {
            let flags = format!("--form {form} --covariance {adapt}");
            let (gated, plain) =
                (filter(&wild, &format!("{flags} --gate")), filter(&missing, &flags));
            assert_eq!(gated.cells("rejected"), ["0", "0", "0", "1", "0", "0"]);
            for name in ["x1", "x2", "x1_sd", "x2_sd", "loglik", noise] {
                assert_eq!(gated.cells(name), plain.cells(name), "{flags}");
            }
        }
    }
}

#[test]
fn the_gate_does_not_keep_noise_that_is_far_too_small_from_growing() {
    let (folder, start) = (simulated(PAIR, 1200), "--gate --set q=1e-6 --set r=1e-6");
    folder
        .run(&format!("filter model.toml data.csv {start}"))
        .ends_with(0, &["warning", "too small"]);
    let table = filter(&folder, &format!("{start} --adapt qr"));
    TRUTH.iter().for_each(|&(name, truth)| assert_learnt(&table, name, truth, 1200.0));
}

#[test]
fn impossible_options_are_refused() {
    let folder = simulated(PAIR, 1);
    for (flags, words) in [
        ("--gate 99", "just below 1"),
        ("--adapt q --memory 1", "at least 2"),
        ("--memory 10", "--adapt"),
        ("--adapt r --form steady", "constant gain"),
    ] {
        folder.run(&format!("filter model.toml data.csv {flags}")).ends_with(2, &[words]);
    }
}

#[test]
#[ignore = "reads the reference logs"]
fn the_gate_rejects_the_wild_end_of_a_rocket_log_and_keeps_the_flight() {
    let folder = Folder::with_examples(&["rocket.toml"]);
    std::fs::copy(reference_folder().join("logs/rocket-altimeter.csv"), folder.path("log.csv"))
        .unwrap();
    let run = folder.run("filter rocket.toml log.csv --gate");
    run.ends_with(0, &["rejected 2 of 611 rows"]);
    let table = Csv::parse(&run.stdout);
    assert_eq!(table.cells("rejected")[609..], ["1", "1"]);
    // The last sound reading.
    assert!((table.numbers("height")[610] - 3116.151).abs() < table.numbers("height_sd")[610]);
}

#[test]
fn the_gate_passes_readings_that_settle_at_zero() {
    // The estimate shrinks by less than half in each step, so the NIS meets the least `f64`.
    let model = "F = 1; Q = 0.01; H = 1; R = 1; x0 = 1; P0 = 1";
    let folder = Folder::with(model, &format!("y1{}", "; 0".repeat(4000)));
    let run = folder.run("filter model.toml data.csv --gate");
    run.ends_with(0, &["rejected 0 of 4000"]);
    assert!(Csv::parse(&run.stdout).numbers("nis").contains(&5e-324));
}
