use super::super::{DateOrder, TimeFormat};
use super::*;
use crate::scalar::DoubleDouble;

const DAY: f64 = 86_400.0;

fn file(times: &[&str]) -> String {
    times.iter().fold("t;y\n".into(), |file, time| format!("{file}{time};1\n"))
}

fn needs() -> Needs {
    timed("t", &["y"])
}

#[test]
fn spellings_of_dates_and_times() {
    let pairs = [
        ("2024-02-28", "2024-03-01", 2.0 * DAY),
        ("2023/02/28", "2023/3/1", DAY),
        ("2024-01-31T23:59:59.75", "2024-02-01 00:00:00,25", 0.5),
        ("2024-03-31T01:59:00+01:00", "2024-03-31T03:00:00+0200", 60.0),
        ("2024-01-01T00:00Z", "2023-12-31 19:30:00 -05", 1800.0),
        ("2024-10-27 02:30 CEST", "2024-10-27T02:30+01:00[Europe/Paris]", 3600.0),
        ("Wed, 31 Jan 2024 10:00:00 GMT", "Wed, 31 Jan 2024 12:00:01 GMT+2", 1.0),
        ("Wed Jan 31 10:00:00 2024", "Thu Feb  1 10:00:00 2024", DAY),
        ("Sun Oct 27 02:30:00 CEST 2024", "2024-10-27T01:30Z", 3600.0),
        ("31.01.2024", "01.02.2024", DAY),
        ("1/31/2024 12:00 AM", "1/31/2024 12:30:00 PM", 45_000.0),
        ("12/31/99", "01/01/00", DAY),
        ("31-Jan-24", "1 February 2024", DAY),
        ("Jan 31, 2024", "Sept. 1, 2024", 214.0 * DAY),
        ("2024-02", "Mar 2024", 29.0 * DAY),
        ("2024Q1", "2024-Q2", 91.0 * DAY),
        ("20240131T235959", "20240201_000001", 2.0),
        ("23:59:59", "24:00:01.5", 2.5),
        ("59:59.5", "60:00.0", 0.5),
    ];
    for (first, second, elapsed) in pairs {
        let table = read(file(&[first, second]), &needs());
        assert_eq!(table.warns(&[]).times(), [0.0, elapsed], "{first}");
        assert_eq!(table.rows[1].dt.parts(), (elapsed, 0.0));
        assert_eq!(table.rows[1].time_text, second);
    }
}

#[test]
fn dt_is_exact() {
    let rows = read(file(&["1e-20", "1", "1"]), &needs()).rows;
    let steps: Vec<_> = rows.iter().map(|row| (row.t, row.dt.parts())).collect();
    assert_eq!(steps, [(1e-20, (0.0, 0.0)), (1.0, (1.0, -1e-20)), (1.0, (0.0, 0.0))]);

    let times = ["1900-01-01 00:00", "2024-01-01 00:00:00.1", "2024-01-01 00:00:00.2"];
    let dt = read(file(&times), &needs()).rows[2].dt;
    // The f64 nearest to 1/10 exceeds it by 2⁻⁵⁵/5.
    let tenth = DoubleDouble::from_sum(0.1, -(2f64.powi(-55)) / 5.0);
    assert!((dt - tenth).parts().0.abs() < 0.1 * 2f64.powi(-102));
}

#[test]
fn dt_is_the_difference_of_the_digits() {
    let cases = [
        ("1484649904.356093645", "1484649904.357093645", 0.001),
        ("1484649904,9", "1484649905", 0.1),
        ("1.484.649.904,356", "1 484 649 904,357", 0.001),
        ("1701010101000000001", "1701010101000000004", 3.0),
        ("1.700000000100000000e+09", "1.7000000003D9", 0.2),
        ("-1700000000.3", "(1700000000.1)", 0.2),
        ("１７００００００００.１", "+1700000000.3", 0.2),
        ("1700000000", "1700000000.00000000000000000001", 1e-20),
        ("-0.1", "0.2", 0.3),
        ("1.1e-300", "1.3e-300", 2e-301),
        ("1.1e305", "1.3e305", 2e304),
        ("1e-400", "0.1", 0.1),
    ];
    for (first, second, dt) in cases {
        let rows = read(file(&[first, second]), &needs()).rows;
        assert_eq!(rows[1].dt.parts().0, dt, "{first}");
    }
}

#[test]
fn t_is_the_nearest_f64_and_equal_intervals_have_equal_bits() {
    for (start, exponent) in [(0_u64, -2), (170_000_000_000, -2), (1 << 53, -7), (1 << 63, -9)] {
        let texts: Vec<_> = (start..start + 300).map(|n| format!("{n}e{exponent}")).collect();
        let rows = read(file(&Vec::from_iter(texts.iter().map(String::as_str))), &needs()).rows;
        assert!(rows.iter().zip(&texts).all(|(row, text)| Ok(row.t) == text.parse()));
        assert!(rows[1..].iter().all(|row| row.dt == rows[1].dt));
    }
    let rows = read(file(&["0", "0.10", "0.2", "0.300", "4e-1"]), &needs()).rows;
    assert!(rows[1..].iter().all(|row| row.dt == rows[1].dt));
}

#[test]
fn day_and_month_are_never_guessed() {
    let ambiguous = file(&["01/02/2024", "01/03/2024"]);
    refused(&ambiguous, &needs(), &["line 3", "--date-order dmy or --date-order mdy"]);
    for (order, days) in [(DateOrder::Dmy, 29.0), (DateOrder::Mdy, 1.0)] {
        let table = read_with(&ambiguous, &needs(), &options(|o| o.date_order = Some(order)));
        assert_eq!(table.times(), [0.0, days * DAY]);
    }
    let settled = read(file(&["01/02/2024", "01/03/2024", "01/13/2024"]), &needs());
    assert_eq!(settled.times(), [0.0, DAY, 11.0 * DAY]);
    let immaterial = read(file(&["01/02/2024 10:00", "01/02/2024 10:01"]), &needs());
    assert_eq!(immaterial.times(), [0.0, 60.0]);
    refused(file(&["13/01/2024", "01/14/2024"]), &needs(), &["line 3", "order"]);
}

#[test]
fn digits_are_dates_only_with_a_warning() {
    let dates = file(&["19991231", "20000101"]);
    assert_eq!(read(&dates, &needs()).warns(&["--time-format number"]).times(), [0.0, DAY]);
    let as_numbers = read_with(&dates, &needs(), &options(|o| o.time_format = TimeFormat::Number));
    assert_eq!(as_numbers.warns(&[]).times(), [19991231.0, 20000101.0]);
    let counter = read(file(&["20000131", "20000132"]), &needs());
    assert_eq!(counter.warns(&["plain numbers"]).times(), [20000131.0, 20000132.0]);
    assert_eq!(read(file(&["1701010101"]), &needs()).warns(&[]).times(), [1701010101.0]);
    read(file(&["1701010101000000001"]), &needs()).warns(&["multiples of 256"]);
}

#[test]
fn serial_dates_are_numbers_with_a_warning() {
    let serial = file(&["45322.5", "45322.75"]);
    assert_eq!(read(&serial, &needs()).warns(&["days"]).times(), [45322.5, 45322.75]);
    read_with(&serial, &needs(), &options(|o| o.time_format = TimeFormat::Number)).warns(&[]);
    read(file(&["38975.0", "38976.0"]), &needs()).warns(&[]);
}

#[test]
fn bad_times_name_their_line() {
    let cases = [
        ("2", "1", "backwards"),
        ("2024-01-02", "2024-01-01", "backwards"),
        ("1700000000.000000002", "1700000000.000000001", "backwards"),
        ("1", "", "missing time"),
        ("1", "NaN", "missing time"),
        ("2024-01-01", "NA", "missing time"),
        ("1", "inf", "finite"),
        ("-1e308", "1e308", "overflows"),
        ("2023-02-28", "2023-02-29", "not a date"),
        ("2024-01-01 10:00Z", "2024-01-01 11:00", "zone"),
        ("2024-01-01 10:00", "11:00", "has a date"),
    ];
    for (first, second, phrase) in cases {
        refused(file(&[first, second]), &needs(), &["line 3, column \"t\"", phrase]);
    }
}

#[test]
fn the_time_header_is_the_files_own() {
    for (text, time, header) in [("Time,y\n0,1\n", "time", "Time"), ("5,1\n", "1", "t")] {
        let (source, needs) = (Box::new(Cursor::new(text)), timed(time, &["2"]));
        let file = DataFile::with_needs("-".into(), source, &needs, &options(|_| ())).unwrap();
        assert_eq!(file.time_header(), Some(header));
    }
}
