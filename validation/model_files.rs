//! Model files and the builder, as a user meets them.

mod properties;

use kalmanac::Error;
use kalmanac::model::{FirstStep, Model};
use kalmanac::nalgebra::{DMatrix, matrix, vector};

/// Reads a scalar model after `changes`: lines with "; " between them, which replace any of the
/// same key. They follow the keys that remain.
fn changed(changes: &str) -> kalmanac::Result<Model> {
    let changes: Vec<&str> = changes.split("; ").collect();
    let kept = ["F = 1", "Q = 1", "H = 1", "R = 1", "P0 = 1"]
        .into_iter()
        .filter(|line| !changes.iter().any(|change| change.starts_with(&line[..line.len() - 1])));
    Model::from_toml(&kept.chain(changes.iter().copied()).collect::<Vec<_>>().join("\n"))
}

fn manual_example() -> &'static str {
    let page = include_str!("../docs/model-files.md");
    page.split("```toml").nth(1).unwrap().split("```").next().unwrap()
}

#[test]
fn the_example_in_the_manual_is_read() {
    let model = Model::from_toml(manual_example()).unwrap();
    assert_eq!(model.states(), ["height", "climb"]);
    assert_eq!(model.observations(), ["altitude (m)"]);
    assert_eq!(model.variables(), ["accuracy (m)"]);
    assert_eq!((model.time(), model.first_step()), (Some("timestamp"), FirstStep::Update));
    assert_eq!(model.parameters(), [("q".to_owned(), 0.5)]);
    assert!(!model.is_time_invariant());
}

#[test]
fn sizes_come_from_whichever_key_has_one() {
    for (changes, expected) in [
        ("x0 = 5", (1, 1, 1)),
        ("states = ['a', 'b']", (2, 2, 2)),
        ("x0 = [1, 2, 3]", (3, 3, 3)),
        ("H = [1, 0, 0]", (3, 1, 3)),
        ("H = [[1], [1]]", (1, 2, 1)),
        ("G = [1, 2]", (2, 2, 1)),
        ("G = [[1, 2]]; Q = { diag = [1, 2] }", (1, 1, 2)),
        ("Q = { diag = [1, 2] }", (2, 2, 2)),
        ("observations = [3, 1]", (2, 2, 2)),
        ("R = { diag = [1, inf] }", (2, 2, 2)),
        ("inputs = ['a', 'b']; B = 1", (2, 2, 2)),
        ("P0 = 'diffuse'; c = [1, 2]", (2, 2, 2)),
    ] {
        let model = changed(changes).unwrap();
        let found = (model.state_count(), model.observation_count(), model.noise_count());
        assert_eq!(found, expected, "{changes}");
    }
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (changes, expected) in [
        ("state = ['a']", "line 6: unknown key `state`; did you mean `states`?"),
        ("p0 = 1", "line 6: unknown key `p0`; did you mean `P0`?"),
        ("F = [[1, dt]]", "line 5: this is not valid TOML"),
        ("F = “k”", "its curly quotes must be plain ones"),
        ("F =\u{a0}'k'", "its invisible U+00A0 must be a plain space"),
        ("states = ['a', 'b']; H = [1, 0, 0]", "line 6: H must be 1 × 2, but is 1 × 3"),
        ("F = [[1, 2]]", "line 5: F must be 1 × 1, but is 1 × 2"),
        ("states = ['a', 'b']; x0 = [1]", "line 7: x0 must be a list of 2, but is a list of 1"),
        ("x0 = [1, 2]; observations = ['y']", "line 3: H must be 1 × 2, but is one entry"),
        ("F = [; [1, 0],; [1]]", "line 7: row 2 of F has length 1, but row 1 has length 2"),
        ("F = [; [1, 0],; [1, 'sine(k)']]", "line 7: F[2, 2]: unknown function `sine`"),
        ("Q = [1, 2]", "write { diag = [...] }"),
        ("Q = { diagonal = [1] }", "has the key `diagonal`"),
        ("F = []", "F is empty"),
        ("states = []", "`states` is empty"),
        ("observations = []", "`observations` is empty"),
        ("observations = [0]", "position from 1"),
        ("F = true", "F[1, 1] must be a number"),
        ("F = nan", "F[1, 1] must be a number"),
        ("R = 1e999", "R[1, 1] is too large"),
        ("Q = inf", "Q[1, 1] is inf"),
        ("R = -inf", "R[1, 1] is -inf"),
        ("R = 'sqrt(-1)'", "line 5: R[1, 1] = \"sqrt(-1)\" is NaN"),
        ("Q = [[1, 2], [2, 1]]", "line 5: Q is not positive semidefinite"),
        ("R = [[1, 0.5], [0, 1]]", "line 5: R is not symmetric"),
        ("P0 = -1", "line 5: P0 is not positive semidefinite"),
        ("P0 = [[inf, 1], [1, 1]]", "line 5: P0[1, 2] must be 0"),
        ("F = 'dt'", "`dt` needs a time column"),
        ("B = 1", "B needs `inputs`"),
        ("inputs = ['u']", "`inputs` needs a matrix B"),
        ("first_step = 'filter'", "\"predict\" or \"update\""),
        ("states = ['a', 'a']", "two states are named `a`"),
        ("states = ['a', 'a_sd']", "`a_sd` clashes"),
        ("states = ['P_1_1']", "`P_1_1` clashes"),
        ("states = ['when']; time = 'when'", "`when` clashes"),
        ("[parameters]; k = 1", "line 7: `k` already has a meaning"),
        ("time = 't'; [parameters]; dt = 1", "`dt` already has a meaning"),
        ("[parameters]; a = 1; [columns]; a = 2", "line 9: `a` is both a parameter and a column"),
        ("[parameters]; 'a b' = 1", "`a b` cannot be used in expressions"),
        ("[parameters]; a = '1'", "the parameter `a` must be a number"),
        ("[parameters]; R = 1", "line 6: `R` must come before [parameters]"),
        ("[parameters]; x0 = [1]", "line 7: `x0` must come before [parameters]"),
        ("[parameters]; x0 = 700", "line 7: `x0` must come before [parameters]"),
        ("[columns]; time = 'when'", "line 7: `time` must come before [columns]"),
    ] {
        let error = changed(changes).expect_err(changes).to_string();
        assert!(error.contains(expected), "{changes}: {error}");
    }
    let error = Model::from_toml("F = 1\nQ = 1\nH = 1\nR = 1").unwrap_err().to_string();
    assert!(error.contains("`P0` is missing"), "{error}");
}

#[test]
fn parameters_keep_their_order_and_can_be_set() {
    let original = changed("F = 'dt * e * c'; [parameters]; e = 2; dt = 0.5; c = 1").unwrap();
    assert!(original.is_time_invariant());
    let mut model = original.clone();
    model.set_parameter("dt", 3.0).unwrap();
    let values = |model: &Model| model.parameters().iter().map(|p| p.1).collect::<Vec<_>>();
    assert_eq!((values(&original), values(&model)), (vec![2.0, 0.5, 1.0], vec![2.0, 3.0, 1.0]));
    assert!(model.set_parameter("dT", 1.0).unwrap_err().to_string().contains("did you mean `dt`"));
    assert!(model.set_parameter("dt", f64::NAN).is_err());
}

#[test]
fn files_survive_other_editors() {
    let text = manual_example().replace("climb", "montée");
    let windows = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    let file = tempfile::NamedTempFile::new().unwrap();
    let read = |bytes: Vec<u8>| {
        std::fs::write(file.path(), bytes).unwrap();
        Model::from_file(file.path())
    };
    let expected = read(text.clone().into()).unwrap();
    assert_eq!(expected.states()[1], "montée");
    for bytes in [
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.chars().map(|latin| u8::try_from(latin).unwrap()).collect(),
        text.replace('\n', "\r").into(),
    ] {
        assert_eq!(read(bytes).unwrap(), expected);
    }
    let error = read(b"F = 1\r\nZ = 1".to_vec()).unwrap_err().to_string();
    assert!(error.starts_with(&format!("{}, line 2", file.path().display())), "{error}");
}

#[test]
fn sizes_past_the_limits_are_refused() {
    let error = changed(&format!("x0 = [{}]", "0,".repeat(2001))).unwrap_err().to_string();
    assert!(error.contains("the limit is 2000"), "{error}");
    let error = changed(&format!("F = {}", "[".repeat(100_000))).unwrap_err().to_string();
    assert!(error.contains("not valid TOML"), "{error}");

    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(65 << 20).unwrap();
    assert!(Model::from_file(file.path()).unwrap_err().to_string().contains("64 MB"));
}

#[test]
fn the_builder_checks_what_it_is_given() {
    let one = || matrix![1.0];
    let scalar = || Model::builder(one(), one(), one(), one());
    let model = scalar().input_gain(matrix![1.0, 2.0]).build().unwrap();
    assert_eq!(model.inputs(), ["u1", "u2"]);
    assert_eq!(
        scalar().noise_gain(matrix![1.0, 2.0]).build(),
        Err(Error::Shape { matrix: "Q", expected: (2, 2), found: (1, 1) })
    );
    assert_eq!(
        scalar().prior(vector![f64::NAN], one()).build(),
        Err(Error::NotFinite { matrix: "x0", row: 1, column: 1 })
    );
    assert_eq!(
        scalar().prior(vector![0.0], -one()).build(),
        Err(Error::Indefinite { matrix: "P0", row: 1 })
    );
    assert!(scalar().states(["a", "b"]).build().is_err());
    let empty = || DMatrix::zeros(0, 0);
    assert!(Model::builder(empty(), empty(), empty(), empty()).build().is_err());
}
