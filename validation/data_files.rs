//! Data files through the public interface. The spellings are tested beside the reader.

use kalmanac::input::{DataFile, DataOptions};
use kalmanac::model::{Model, Row, Rows};

const MODEL: &str = r#"
observations = ["altitude (m)"]
time = "timestamp"
F = 1
Q = "dt"
H = 1
R = "accuracy^2"
x0 = [0]
P0 = 1
"#;

#[test]
fn a_european_export_gives_the_columns_that_the_model_reads() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.csv");
    let text = "Flight 12\r\n\r\nTimestamp;Accuracy;Altitude (m)\r\n\
                31.01.2024 23:59:59;2;708,5\r\n01.02.2024 00:00:01;3;709\r\n";
    std::fs::write(&path, text).unwrap();
    let model = Model::from_toml(MODEL).unwrap();
    let mut file = DataFile::open(&path, &model, &DataOptions::default()).unwrap();
    assert_eq!(file.time_header(), Some("Timestamp"));

    // The file moves to another thread, as it does when reading overlaps with filtering.
    let reading = std::thread::spawn(move || {
        let (mut row, mut rows) = (Row::default(), Vec::new());
        while file.read(&mut row).unwrap() {
            rows.push((row.line, row.t, row.observations[0], row.variables[0]));
        }
        rows
    });
    assert_eq!(reading.join().unwrap(), [(4, 0.0, 708.5, 2.0), (5, 2.0, 709.0, 3.0)]);
}

#[test]
fn an_unreadable_path_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let model = Model::from_toml(MODEL).unwrap();
    for path in [folder.path().join("absent.csv"), folder.path().to_owned()] {
        let error = DataFile::open(&path, &model, &DataOptions::default()).unwrap_err();
        assert!(error.to_string().starts_with(path.to_str().unwrap()), "{error}");
    }
}
