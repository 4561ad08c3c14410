//! Real logs. The expected values are copied from the files' text.

use std::path::Path;

use super::*;

fn log(name: &str) -> Vec<u8> {
    let folder = std::env::var_os("KALMANAC_REFERENCE").expect("KALMANAC_REFERENCE is not set");
    std::fs::read(Path::new(&folder).join("logs").join(name)).unwrap()
}

/// Checks the number of rows, and the time and observation of the first and the last.
#[track_caller]
fn spans(table: &Table, count: usize, ends: [(f64, f64); 2]) {
    assert_eq!(table.rows.len(), count);
    assert_eq!([0, count - 1].map(|i| (table.rows[i].t, table.rows[i].observations[0])), ends);
}

#[test]
#[ignore = "reads third-party logs from KALMANAC_REFERENCE"]
fn uav_timestamps_agree_with_its_seconds() {
    let table = read(log("uav-gps.csv"), &timed("time", &["altitude (m)", "timestamp"]));
    spans(table.warns(&[]), 965, [(0.0, 708.0), (964.0, 708.2)]);
    assert!(table.rows.iter().all(|row| row.t == row.observations[1] - 38975.0));
}

#[test]
#[ignore = "reads third-party logs from KALMANAC_REFERENCE"]
fn rockets() {
    let table = read(log("rocket-barometer.csv"), &timed("ts", &["P"]));
    spans(table.warns(&[]), 24564, [(-0.756, 99619.0), (244.874, 99539.0)]);

    let file = log("rocket-two-clocks.csv");
    let table = read(&file, &timed("Time (s)", &["Altitude (Ft-AGL)"]));
    spans(table.warns(&[]), 1819, [(0.04375, 1.10175), (90.945, -6.77832)]);
    refused(&file, &observing(&["bILBA"]), &["repeated", "columns 3 and 6"]);

    let file = log("rocket-altimeter.csv");
    let table = read(&file, &timed("time", &["altitude", "voltages"]));
    spans(table.warns(&[]), 611, [(0.0, -5.391191e-5), (30.5, -2490.543)]);
    assert!(table.rows[610].observations[1].is_nan());
    refused(&file, &observing(&["temperature"]), &["line 611", "Drogue"]);
}

#[test]
#[ignore = "reads third-party logs from KALMANAC_REFERENCE"]
fn beetle_has_no_header() {
    let table = read(log("beetle.csv"), &timed("3", &["1", "2"]));
    spans(table.warns(&[]), 683, [(9.641, -40.321), (282.467, 24.852)]);
}

#[test]
#[ignore = "reads third-party logs from KALMANAC_REFERENCE"]
fn co2_is_weekly_with_gaps() {
    const WEEK: f64 = 7.0 * 86_400.0;
    let table = read(log("co2.csv"), &timed("date", &["co2"]));
    spans(table.warns(&["YYYYMMDD"]), 2284, [(0.0, 316.1), (2283.0 * WEEK, 371.5)]);
    assert!(table.rows[1..].iter().all(|row| row.dt.parts() == (WEEK, 0.0)));
    assert_eq!(table.values().iter().filter(|value| value.is_nan()).count(), 59);
}
