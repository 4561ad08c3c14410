use std::io::repeat;

use super::*;

const VALUES: [f64; 6] = [1.5, -2.0, 3.25, 4.0, 5.0, 6.5];
const ROWS: &str = "0,1.5,-2\n1,3.25,4\n2,5,6.5\n";

#[test]
fn every_layout_gives_the_same_rows_by_name_and_by_position() {
    let clean = format!("t,a,b\n{ROWS}");
    let files = [
        clean.clone(),
        format!("\u{FEFF}{clean}\n\n,,\n\u{1A}"),
        clean.trim_end().into(),
        clean.replace('\n', "\r"),
        clean.replace('\n', "\r\r\n"),
        clean.replace('\n', ",\n"),
        clean.replace('\n', "\n  \n"),
        clean.replace(',', " , "),
        clean.replace(',', ",\t"),
        clean.replace(',', "\t"),
        clean.replace(',', "|"),
        clean.replace(',', "   "),
        clean.replace(',', ";").replace('.', ","),
        clean.replace(',', " ").replace('.', ","),
        format!("sep=:\n{}", clean.replace(',', ":")),
        clean.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\", \""))).collect(),
        format!("t,a,b\n{}", ROWS.replace('\n', ",\n")),
        format!("Flight 12; a \"test\n\n{clean}"),
        format!("Flight,,\n,,\n{clean}"),
        format!("Exported,2024-01-31\nRate,100\n\n{clean}"),
        format!(",position,\n{clean}"),
        format!("t,a,b\ns,m,1/s\n{ROWS}"),
        format!("t,a,b\ns,1,-\n{ROWS}"),
        format!("# logger, \"v2\n# t,a,b\n{ROWS}# the end, \"\n"),
        format!("```csv\n{clean}```\n"),
        format!("{clean}Total,9.75,8.5\n"),
        format!(" T ,A,B \n{ROWS}"),
    ];
    for file in files {
        for needs in [timed("t", &["a", "b"]), timed("1", &["2", "3"]), observing(&["a", "b"])] {
            let table = read(&file, &needs);
            assert_eq!(table.values(), VALUES, "{file:?}");
            assert!(needs.time.is_none() || table.times() == [0.0, 1.0, 2.0], "{file:?}");
        }
    }
    read(clean, &timed("t", &["a", "b"])).warns(&[]);
    read("t,a\n,-\n0,1\n", &timed("t", &["a"])).holds(&[1.0]).warns(&["line 2: \",-\" is skipped"]);
}

#[test]
fn files_without_a_header_keep_their_first_row() {
    let european = ROWS.replace(',', ";").replace('.', ",");
    for file in [ROWS, &ROWS.replace(',', "\t"), &ROWS.replace(',', " "), &european] {
        read(file, &timed("1", &["2", "3"])).holds(&VALUES).warns(&[]);
    }
    read(format!("Flight\n\n{ROWS}"), &observing(&["2", "3"])).holds(&VALUES).warns(&["Flight"]);
    read("ok,1\nok,2\n", &observing(&["2"])).holds(&[1.0, 2.0]).warns(&[]);
    read("NA\n\n3\n", &unnamed(1)).holds(&[GAP, GAP, 3.0]);
}

#[test]
fn a_doubtful_first_row_is_reported() {
    let (file, needs) = ("time,400,500\n1,7,8\n2,9,10\n", observing(&["2"]));
    refused(file, &needs, &["line 1", "--header yes"]);
    read_with(file, &needs, &options(|o| o.header = Some(true))).holds(&[7.0, 9.0]);
    read_with(file, &needs, &options(|o| o.header = Some(false))).holds(&[400.0, 7.0, 9.0]);
    read_with(file, &needs, &options(|o| o.skip_lines = 2)).holds(&[9.0]);
    read("0,1\n5,6\n", &unnamed(2)).warns(&["--header yes"]);
    read("about 12\n3\n4\n", &unnamed(1)).warns(&["--header no"]);
    refused("y\nabout 12\n3\n4\n", &observing(&["y"]), &["line 2", "about 12"]);
}

#[test]
fn encodings_are_detected_or_declared() {
    let (text, needs) = ("t\thöhe\r\n0\t1.5\r\n", observing(&["höhe"]));
    for text in [text.to_owned(), format!("\u{FEFF}{text}")] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            read(text.encode_utf16().flat_map(bytes).collect::<Vec<_>>(), &needs).holds(&[1.5]);
        }
    }
    read(b"t,h\xF6he\n0,1.5\n", &needs).holds(&[1.5]).warns(&["windows-1252"]);
    let (cyrillic, needs) = (b"t,\xE2\xE5\xF1\n0,2\n", observing(&["вес"]));
    refused(cyrillic, &needs, &["--encoding"]);
    read_with(cyrillic, &needs, &options(|o| o.encoding = Some("cp1251".into()))).holds(&[2.0]);
    refused(b"PK\x03\x04....", &needs, &["save the table as CSV"]);
}

#[test]
fn headers_match_exactly_before_loosely() {
    read("T,t\n1,2\n", &observing(&["t", "T"])).holds(&[2.0, 1.0]);
    read("k,'-x,'=Y\n1,2,3\n", &observing(&["-x", "=y"])).holds(&[2.0, 3.0]);
    read("\"a,\"\"b\"\"\",c\n1,2\n", &observing(&["a,\"b\""])).holds(&[1.0]);
    read("a,a,b\n1,2,3\n", &observing(&["b", "2"])).holds(&[3.0, 2.0]);
    refused("T,u\n1,2\n", &observing(&["t", "T"]), &["no column \"t\""]);
    refused("a,a,b\n1,2,3\n", &observing(&["a"]), &["repeated", "columns 1 and 2", "position"]);
    let phrases = ["\"altitde\"", "did you mean \"altitude\"", "\"time\", \"altitude\""];
    refused("time,altitude\n0,1\n", &observing(&["altitde"]), &phrases);
    refused("1,2\n", &observing(&["a"]), &["no header", "position"]);
    refused("1,2\n", &observing(&["3"]), &["no column 3"]);
}

#[test]
fn default_observations_are_named_or_all() {
    read("k,y2,y1\n1,2,3\n", &unnamed(2)).holds(&[3.0, 2.0]).warns(&[]);
    read("y0,y1\n2,3\n", &unnamed(2)).holds(&[2.0, 3.0]).warns(&[]);
    read("flow rate,\n2,\n", &unnamed(1)).holds(&[2.0]).warns(&[]);
    refused("year,flow\n1871,1120\n", &unnamed(1), &["observations = ", "\"year\", \"flow\""]);
    let with_time = Needs { time: Some(column("t")), ..unnamed(2) };
    refused("t,flow\n0,1120\n", &with_time, &["y1 to y2"]);
}

#[test]
fn an_empty_row_is_a_step_only_among_observations_alone() {
    let table = read("y\n\n1\n\n\n2\n\n\n", &observing(&["y"]));
    table.holds(&[GAP, 1.0, GAP, GAP, 2.0]).warns(&["line 2: an empty row"]);
    let places: Vec<_> = table.rows.iter().map(|row| (row.k, row.line)).collect();
    assert_eq!(places, [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6)]);
    read("k,y\n1,1\n\n2,\n", &observing(&["y"])).holds(&[1.0, GAP]).warns(&[]);
}

#[test]
fn errors_count_every_line() {
    for end in ["\n", "\r\n", "\r", "\r\r\n"] {
        let file = "title\n\nn,y\n\"two\nlines\",1\n\n# note\nb,2\nc,oops\n".replace('\n', end);
        refused(file, &observing(&["y"]), &["data.csv, line 9, column \"y\": \"oops\""]);
    }
}

#[test]
fn unused_columns_hold_anything() {
    read("mode,y\npeak,1\naverage,2\n", &observing(&["y"])).holds(&[1.0, 2.0]).warns(&["as data"]);
    let file = b"id,y,note\n#1,1,5\" disk\n#2,2,\"a, \"\"b\"\"\"\n#3,3,\xFF;1;2\t3 4\n";
    read(file, &observing(&["y"])).holds(&[1.0, 2.0, 3.0]).warns(&[]);
    read("y,list\n1,2;3;4;5;6;7\n8,9;1;2;3;4;5\n", &observing(&["y"])).holds(&[1.0, 8.0]);
}

#[test]
fn ragged_rows_and_stray_quotes_are_never_silent() {
    let needs = observing(&["b"]);
    read("a,b\n1,2\n3\n5,6\n", &needs).holds(&[2.0, GAP, 6.0]).warns(&["line 3"]);
    refused("a,b\n1,2\n3,4,5\n6,7\n", &needs, &["line 3", "3 cell"]);
    refused("a b c\n1 2 3\n4 6\n7 8 9\n", &needs, &["line 3", "NA"]);
    refused("b,n\n1,\"x\n2,y\n", &needs, &["line 2", "never closed"]);
    refused("b,n\n1,\"x\n2,\"y\n3,z\n", &needs, &["line 2", "never closed"]);
    read("b,n\n1,\"x\n2,y\"\n", &needs).holds(&[1.0]).warns(&["joins 2 lines"]);
    refused("", &needs, &["no data"]);
    refused("a,b\n", &needs, &["no rows"]);
}

#[test]
fn an_endless_line_is_refused() {
    for (start, byte, phrase) in [("", b'1', "16 MB"), ("y\n1\n\"", b'\n', "line 3")] {
        let source = Cursor::new(start).chain(repeat(byte));
        let error = stream(source, &unnamed(1), &DataOptions::default()).unwrap_err();
        assert!(error.to_string().contains(phrase), "{error}");
    }
    refused(format!("a,b\n1,2\n{}", ",".repeat(100_000)), &observing(&["a"]), &["100000 cells"]);
}

#[test]
fn a_reader_stays_failed() {
    let source = Box::new(Cursor::new("y\n1\nx\n2\n"));
    let mut file = DataFile::with_needs("-".into(), source, &unnamed(1), &options(|_| ())).unwrap();
    let results = [(); 3].map(|()| file.read(&mut Row::default()).is_ok());
    assert_eq!(results, [true, false, false]);
}
