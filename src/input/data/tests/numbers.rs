use super::super::Decimal;
use super::*;

fn cells(cells: &[&str]) -> String {
    cells.iter().fold("k\ty\n0\t0\n".into(), |file, cell| format!("{file}1\t{cell}\n"))
}

fn y() -> Needs {
    observing(&["y"])
}

#[test]
fn spellings_of_a_number() {
    let spellings = [
        "-1234.5",
        "−1234.5",
        "–1234,5",
        "-1.2345E+03",
        "-1,2345e3",
        "-1.2345D3",
        "-12345e−1",
        "-1,234.5",
        "-1.234,5",
        "-1 234,5",
        "-1\u{A0}234,5",
        "-1'234.5",
        "(1234.5)",
        "1234.5-",
        "-１２３４．５",
        "'-1234.5",
    ];
    for spelling in spellings {
        read(cells(&[spelling]), &y()).holds(&[0.0, -1234.5]).warns(&[]);
    }
    read(b"k;y\n1;1\xA0234,5\n", &y()).holds(&[1234.5]);
}

#[test]
fn near_misses_are_refused() {
    for cell in ["1,23,4", "1 2", "12%", "--1", "-1-", "1.2.3", "0x10", "1e", "#DIV/0!", "3 kg"] {
        refused(cells(&[cell]), &y(), &["line 3", "column \"y\"", cell, "not a number"]);
    }
    for cell in ["inf", "-Infinity", "1e999", "∞"] {
        refused(cells(&[cell]), &y(), &["line 3", "infinite"]);
    }
}

#[test]
fn missing_values() {
    for cell in ["", "NA", "nan", "N/A", "#N/A", "null", "-", "\"\""] {
        read(cells(&[cell]), &y()).holds(&[0.0, GAP]).warns(&[]);
    }
    read("y\n1\n#N/A\n2\n", &y()).holds(&[1.0, GAP, 2.0]).warns(&[]);
    let declared = options(|o| o.missing = vec!["-999".into(), "ERR".into(), "inf".into()]);
    read_with(cells(&["-999.0", "ERR", "inf", "9"]), &y(), &declared)
        .holds(&[0.0, GAP, GAP, GAP, 9.0]);
}

#[test]
fn inputs_and_variables_may_be_missing() {
    let needs = Needs { inputs: vec![column("u")], variables: vec![column("r")], ..y() };
    let rows = read("r,u,y\ninf,2,3\n,NA,4\n", &needs).rows;
    assert_eq!((rows[0].variables[0], rows[0].inputs[0]), (f64::INFINITY, 2.0));
    assert!(rows[1].variables[0].is_nan() && rows[1].inputs[0].is_nan());
}

#[test]
fn a_comma_before_three_digits_needs_evidence() {
    let file = cells(&["1,234"]);
    refused(&file, &y(), &["line 3", "--decimal comma", "--decimal point"]);
    read_with(&file, &y(), &options(|o| o.decimal = Some(Decimal::Comma))).holds(&[0.0, 1.234]);
    read_with(&file, &y(), &options(|o| o.decimal = Some(Decimal::Point))).holds(&[0.0, 1234.0]);
    read(cells(&["1,234", "0,125"]), &y()).holds(&[0.0, 1.234, 0.125]).warns(&[]);
    read(cells(&["1,234", "0.5"]), &y()).holds(&[0.0, 1234.0, 0.5]).warns(&["read as 1234"]);
    read(cells(&["1.234", "0,5"]), &y()).holds(&[0.0, 1234.0, 0.5]).warns(&["read as 1234"]);
    read("k;y\n1;1.234\n", &y()).holds(&[1.234]).warns(&["--decimal comma"]);
}

#[test]
fn the_decimal_mark_cannot_change() {
    refused(cells(&["1.5", "2,5"]), &y(), &["line 4", "decimal point"]);
    refused(cells(&["1,5", "2.5"]), &y(), &["line 4", "decimal comma"]);
    let mut late = vec!["1.234"; 2000];
    late.push("2,5");
    refused(cells(&late), &y(), &["line 2003", "--decimal comma"]);
}

#[test]
fn one_column_with_decimal_commas() {
    read("y\n1,5\n2,25\n", &y()).holds(&[1.5, 2.25]).warns(&["one column"]);
    refused("1,5\n2,25\n", &unnamed(1), &["--decimal comma"]);
    let comma = options(|o| o.decimal = Some(Decimal::Comma));
    read_with("1,5\n2,25\n", &unnamed(1), &comma).holds(&[1.5, 2.25]).warns(&[]);
}
