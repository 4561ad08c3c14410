use proptest::collection::vec;
use proptest::num::f64::{NORMAL, SUBNORMAL, ZERO};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::*;

/// Hands out a few bytes at a time, as a pipe may.
struct Trickle(Cursor<Vec<u8>>, usize);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let length = buffer.len().min(self.1);
        self.0.read(&mut buffer[..length])
    }
}

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "\n", "\n", "\n", "\r", "\r\n", ",", ",", ";", "\t", " ", "\"", "#", "t", "y1", "1", "0", "31",
    "2024", "20240131", "9999999999", ".", "-", "+", "/", ":", "e", "T", "Z", "Q", "Jan", "PM",
    "NA", "inf", "sep=", "Total", "−", "\u{FEFF}", "\0", "(", ")", "'",
];

const DIALECTS: &[(&str, &str)] =
    &[(",", "."), (", ", "."), (";", ","), ("\t", ","), ("\t", "."), ("  ", ".")];

fn noise(length: usize) -> impl Strategy<Value = Vec<u8>> {
    let pieces = vec(select(PIECES), 0..length).prop_map(|pieces| pieces.concat().into_bytes());
    prop_oneof![4 => pieces, 1 => vec(any::<u8>(), 0..length)]
}

proptest! {
    #![proptest_config(Config {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn any_bytes_give_one_outcome_however_they_arrive(
        start in select(&["", "t,y1\n", "t y1\n2024-01-31 1\n", "y1\n1\n"][..]),
        padding in select(&[0, 300][..]),
        noise in noise(40),
        needs in select(vec![unnamed(1), observing(&["1"]), timed("t", &["y1"]), timed("1", &["2"])]),
        header in any::<Option<bool>>(),
        chunk in 1..5_usize,
    ) {
        let bytes = [" ".repeat(padding).as_bytes(), start.as_bytes(), &noise].concat();
        let options = options(|o| o.header = header);
        let whole = attempt(&bytes, &needs, &options);
        let trickled = stream(Trickle(Cursor::new(bytes), chunk), &needs, &options);
        prop_assert_eq!(format!("{whole:?}"), format!("{trickled:?}"));
        if let Ok(table) = whole {
            prop_assert!(table.times().is_sorted());
            prop_assert!(!table.values().iter().any(|value| value.is_infinite()));
        }
    }

    #[test]
    fn a_damaged_time_is_refused_or_keeps_its_order(
        start in select(&["", "2024-01-31", "2024-01-31 10:00", "31 Jan "][..]),
        noise in noise(8),
    ) {
        let file = [b"t|y\n2024-01-31|1\n", start.as_bytes(), &noise, b"|2\n"].concat();
        match attempt(file, &timed("t", &["y"]), &options(|o| o.delimiter = Some('|'))) {
            Ok(table) => prop_assert!(table.times().is_sorted()),
            Err(error) => prop_assert!(error.to_string().starts_with("data.csv, line ")),
        }
    }

    #[test]
    fn written_numbers_read_back_exactly(
        rows in vec([NORMAL | SUBNORMAL, NORMAL | ZERO], 1..6),
        (delimiter, mark) in select(DIALECTS),
        end in select(&["\n", "\r\n", "\r"][..]),
        header in any::<bool>(),
    ) {
        let mut file = if header { format!("a{delimiter}b{end}") } else { String::new() };
        for [a, b] in &rows {
            file += &format!("{a:e}{delimiter}{b:e}{end}").replace('.', mark);
        }
        prop_assert_eq!(read(file, &unnamed(2)).values(), rows.concat());
    }
}

#[test]
fn wide_rows_are_cut_at_every_delimiter() {
    for width in 1..150_u32 {
        let cells: Vec<_> = (1..=width).map(|cell| (cell * cell).to_string()).collect();
        let squares: Vec<_> = (1..=width).map(|cell| f64::from(cell * cell)).collect();
        let file = format!("{}\n", cells.join(",")).repeat(3);
        read(file, &unnamed(width as usize)).holds(&squares.repeat(3));
    }
}

#[test]
fn rows_survive_the_edges_of_the_buffer() {
    let line = |k: u32| format!("{k},\"a\"\"\r\nb\",{k}.5\r\n");
    let file: String = (0..20_000).map(line).collect();
    for chunk in [7, 1 << 20] {
        let source = Trickle(Cursor::new(file.clone().into_bytes()), chunk);
        let rows = stream(source, &timed("1", &["3"]), &DataOptions::default()).unwrap().rows;
        let found = rows.iter().map(|row| (row.line, row.observations[0]));
        assert!(found.eq((0..20_000).map(|k| (2 * k + 1, k as f64 + 0.5))));
    }
}
