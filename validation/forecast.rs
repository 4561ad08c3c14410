//! `forecast`, against closed forms, and where it finds the future.

use kalmanac::DynForm;

use crate::command::{Csv, Folder, assert_near};

/// The state is known exactly at the start, and its variance grows with the time that passes.
const TIMED: &str = "time = 't'; observations = ['y']; F = 1; Q = 'dt'; H = 1; R = 1; P0 = 0";

fn squares(table: &Csv, name: &str) -> Vec<f64> {
    table.numbers(name).iter().map(|deviation| deviation * deviation).collect()
}

#[test]
fn every_recursive_form_forecasts_an_autoregression_in_closed_form() {
    // One reading of 2x + 1 gives x = 3 with a variance of 1. The stationary law is 2 with 4.
    let model = "F = 0.5; c = 1; Q = 3; H = 2; d = 1; R = 4; P0 = 'diffuse'";
    let folder = Folder::with(model, "y1; 7");
    let decay = [0.5, 0.25, 0.125];
    let (x, p) = (decay.map(|f| 2.0 + f), decay.map(|f| 4.0 - 3.0 * f * f));
    for form in DynForm::ALL.iter().filter(|form| form.is_recursive()) {
        let command = format!("forecast model.toml data.csv --steps 3 --covariance --form {form}");
        let table = folder.run(&command).csv();
        assert_eq!(table.header, "k,x1,x1_sd,P_1_1,y1,y1_sd");
        assert_eq!(table.cells("k"), ["2", "3", "4"]);
        assert_near(&table.numbers("x1"), &x);
        assert_near(&table.numbers("P_1_1"), &p);
        assert_near(&table.numbers("y1"), &x.map(|x| 2.0 * x + 1.0));
        assert_near(&squares(&table, "y1_sd"), &p.map(|p| 4.0 * p + 4.0));
    }
}

#[test]
fn a_forecast_is_the_filter_on_rows_with_nothing_observed() {
    let model =
        "F = [[1, 'sin(k)'], [0.1, 0.8]]; Q = [[2, 1], [1, 1]]; H = [[1, 'k']]; R = 2; P0 = 3";
    let folder = Folder::with(model, "y1; 1; -2");
    folder.write("longer.csv", "y1\n1\n-2\nNA\nNA\nNA\n");
    let forecast = folder.run("forecast model.toml data.csv --steps 3 --covariance").csv();
    let filtered = folder.run("filter model.toml longer.csv --covariance").csv();
    for name in ["k", "x1", "x2", "P_1_1", "P_1_2", "P_2_2"] {
        assert_eq!(forecast.cells(name), filtered.cells(name)[2..]);
    }
}

#[test]
fn the_covariance_of_the_steady_form_grows_after_the_data() {
    // The Riccati equation gives P = 2 before a reading and 1 after it, so the gain is ½.
    let folder = Folder::with("F = 1; Q = 1; H = 1; R = 2; P0 = 1", "y1; 4; 8");
    let table = folder.run("forecast model.toml data.csv --steps 2 --form steady").csv();
    assert_near(&table.numbers("x1"), &[5.0, 5.0]);
    assert_near(&squares(&table, "x1_sd"), &[2.0, 3.0]);
    assert_near(&squares(&table, "y1_sd"), &[4.0, 5.0]);
}

#[test]
fn future_inputs_come_from_a_file() {
    let model = "inputs = ['u']; F = 1; B = 2; Q = 0; H = 1; R = 'v'; P0 = 0";
    let folder = Folder::with(model, "y1,u,v; 0,1,1");
    let run = |flags: &str| folder.run(&format!("forecast model.toml data.csv {flags}"));
    folder.write("future.csv", "v,u\n4,3\n9,-1\n");
    let table = run("--future future.csv").csv();
    assert_near(&table.numbers("x1"), &[8.0, 6.0]);
    assert_near(&table.numbers("y1_sd"), &[2.0, 3.0]);
    assert_eq!(run("--future future.csv --steps 1").csv().cells("k"), ["2"]);

    run("--future future.csv --steps 3").ends_with(2, &["has 2 rows", "asks for 3"]);
    run("--steps 1").ends_with(2, &["future values of `u`, `v`", "--future"]);
    folder.write("future.csv", "u\n3\n");
    run("--future future.csv").ends_with(2, &["future.csv", "no column \"v\""]);
}

#[test]
fn future_dates_go_on_from_the_last_row() {
    const DAY: f64 = 86400.0;
    let folder = Folder::with(TIMED, "t,y; 2020-02-24,NA; 2020-02-25,NA; 2020-02-28,NA");
    let run = |flags: &str| folder.run(&format!("forecast model.toml data.csv {flags}"));
    folder.write("future.csv", "t\n2020-03-01\n2020-03-03\n");
    for flags in ["--future future.csv", "--steps 2 --dt 172800"] {
        let table = run(flags).csv();
        assert_eq!(table.cells("t"), ["2020-03-01", "2020-03-03"]);
        assert_near(&squares(&table, "x1_sd"), &[6.0 * DAY, 8.0 * DAY]);
    }
    run("--steps 2").ends_with(2, &["future times", "--dt", "--future"]);
    folder.write("future.csv", "t\n2020-02-27\n");
    run("--future future.csv").ends_with(2, &["future.csv, line 2", "backwards"]);
}

#[test]
fn even_times_are_continued_if_there_is_a_spacing() {
    let run = |data| Folder::with(TIMED, data).run("forecast model.toml data.csv --steps 2");
    let even = run("t,y; 0.1,NA; 0.2,NA; 0.3,NA");
    even.ends_with(0, &["dt = 0.1"]);
    let table = Csv::parse(&even.stdout);
    assert_eq!(table.cells("t"), ["0.4", "0.5"]);
    assert_near(&squares(&table, "x1_sd"), &[0.3, 0.4]);
    for data in ["t,y; 1,NA", "t,y; 1,NA; 1,NA"] {
        run(data).ends_with(2, &["no even spacing"]);
    }
}

#[test]
fn months_go_on_by_the_calendar() {
    for (times, expected, days) in [
        ("2023-11 2023-12 2024-01", "2024-02-01 2024-03-01", [92.0, 121.0]),
        ("2023-10-31 2023-11-30 2023-12-31", "2024-01-31 2024-02-29", [92.0, 121.0]),
        ("2023Q1 2023Q2 2023Q3", "2023-10-01 2024-01-01", [273.0, 365.0]),
        ("2023-07-04 2024-07-04 2025-07-04", "2026-07-04 2027-07-04", [1096.0, 1461.0]),
    ] {
        let rows: String = times.split(' ').map(|time| format!("; {time},NA")).collect();
        let folder = Folder::with(TIMED, &format!("t,y{rows}"));
        let table = folder.run("forecast model.toml data.csv --steps 2").csv();
        assert_eq!(table.cells("t").join(" "), expected);
        assert_near(&squares(&table, "x1_sd"), &days.map(|days| days * 86400.0));
        folder.run("forecast model.toml data.csv --steps 100000").ends_with(2, &["year 9999"]);
    }
    for data in
        ["t,y; 2024-01,1; 2024-02,1; 2024-04,1", "t,y; 2024-01-01,1; 2024-02-01,1; 2024-03-02,1"]
    {
        let run = Folder::with(TIMED, data).run("forecast model.toml data.csv --steps 1");
        run.ends_with(2, &["no even spacing"]);
    }
}

#[test]
fn times_go_on_as_they_would_be_read() {
    for (times, flags, expected) in [
        ("24:10:00 25:10:00", "", "26:10:00 27:10:00"),
        ("22:00 23:00", "", "24:00:00 25:00:00"),
        ("22:00+02:00 23:00+02:00", "", "24:00:00+02:00 25:00:00+02:00"),
        ("00:00:00.000000001 00:00:00.000000003", "", "00:00:00.000000005 00:00:00.000000007"),
        ("2024-01-01T22:00 2024-01-01T23:00", "", "2024-01-02T00:00:00 2024-01-02T01:00:00"),
        (
            "1990-01-01T00:00 2024-01-01T00:00:00.123456789",
            "--dt 1e-9",
            "2024-01-01T00:00:00.12345679 2024-01-01T00:00:00.123456791",
        ),
        ("Jan-31-10:00CET2024", "--dt 60", "2024-01-31T09:01:00Z 2024-01-31T09:02:00Z"),
        (
            "1969-12-30T12:00 1969-12-31T12:00",
            "--dt 0.5",
            "1969-12-31T12:00:00.5 1969-12-31T12:00:01",
        ),
        (
            "1484649904.356093645 1484649904.357093645",
            "",
            "1484649904.358093645 1484649904.359093645",
        ),
        ("1701010101000000001 1701010101000000004", "", "1701010101000000007 1701010101000000010"),
        ("-0.3 -0.2", "", "-0.1 0"),
        ("0.1 0.2 0.30000000000000004", "", "0.4 0.5"),
        ("58:00 59:00", "--time-format %M:%S", "01:00:00 01:01:00"),
        ("Feb28 Feb29", "--time-format %b%d", "Mar01 Mar02"),
        ("Mon Tue", "--time-format %a", "Wed Thu"),
        ("2020-W52 2020-W53", "--time-format %G-W%V", "2021-01-04 2021-01-11"),
        ("0.25 0.5", "--time-format %s%.f", "1970-01-01T00:00:00.75Z 1970-01-01T00:00:01Z"),
    ] {
        let rows: String = times.split(' ').map(|time| format!("; {time},1")).collect();
        let run = Folder::with(TIMED, &format!("t,y{rows}"))
            .run(&format!("forecast model.toml data.csv --steps 2 {flags}"));
        run.ends_with(0, &[]);
        assert_eq!(Csv::parse(&run.stdout).cells("t").join(" "), expected);
    }
}

#[test]
fn a_time_that_would_be_a_guess_is_left_empty() {
    for (data, flags) in [
        ("t,y; 01/02/2024 10:00,1; 01/02/2024 11:00,1", ""),
        ("t,y; Jan01,1; Jan02,1", "--time-format %b%d --dt 3600"),
        ("t,y; 9999-12-30,1; 9999-12-31,1", ""),
        ("t,y; 2024-01-01,1", "--dt 1e100"),
    ] {
        let run = Folder::with(TIMED, data)
            .run(&format!("forecast model.toml data.csv --steps 1 {flags}"));
        run.ends_with(0, &["warning", "left empty"]);
        assert_eq!(Csv::parse(&run.stdout).cells("t"), [""]);
    }
}
