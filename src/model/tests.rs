use nalgebra::{dmatrix, dvector};

use super::prior::prior;
use super::{Changes, Evaluator, Model, Row};
use crate::scalar::{DoubleDouble, Real};
use crate::tape::Format;

const NAN: f64 = f64::NAN;
const INF: f64 = f64::INFINITY;

/// `keys` holds the lines of a model file, with "; " between them.
fn read(keys: &str) -> Model {
    Model::from_toml(&keys.replace("; ", "\n")).unwrap()
}

fn evaluator<E: Real>(keys: &str) -> Evaluator<E> {
    Evaluator::new(&read(keys), Format::default()).unwrap()
}

fn row(k: usize, dt: f64, observations: &[f64], variables: &[f64]) -> Row {
    let (observations, variables) = (observations.to_vec(), variables.to_vec());
    Row { k, dt: dt.into(), observations, variables, line: k as u64 + 1, ..Row::default() }
}

/// The letters of what a row changed, after a `p` if it predicts.
fn letters(changes: Changes) -> String {
    let Changes { predicts, transition, process_noise, observation, observation_noise } = changes;
    let flags = [predicts, transition, process_noise, observation, observation_noise];
    "pFQHR".chars().zip(flags).filter_map(|(letter, is_set)| is_set.then_some(letter)).collect()
}

#[test]
fn every_layout_gives_its_matrix() {
    let keys = "inputs = ['u']; F = [[1, 2], [3, 'a']]; B = [5, 6]; c = 7; G = [8, 9]; Q = 1_0; \
         H = [1.5, -2]; d = ['a / 2']; R = 0x10; x0 = [[1], [2]]; P0 = { diag = ['inf', 'a'] }; \
         [parameters]; a = 4";
    let mut model = evaluator::<f64>(keys);
    assert_eq!(model.f(), &dmatrix![1.0, 2.0; 3.0, 4.0]);
    assert_eq!((model.g(), model.q()), (Some(&dmatrix![8.0; 9.0]), &dmatrix![10.0]));
    assert_eq!((model.h(), model.d()), (&dmatrix![1.5, -2.0], &dvector![2.0]));
    assert_eq!(model.r(), &dmatrix![16.0]);
    let start = prior(&read(keys), Format::default(), None).unwrap();
    assert_eq!(start, (dvector![1.0, 2.0], dmatrix![INF, 0.0; 0.0, 4.0]));
    let row = Row { k: 1, observations: vec![0.0], inputs: vec![10.0], ..Row::default() };
    model.advance(&row).unwrap();
    assert_eq!(model.drift(), &dvector![57.0, 67.0]);
}

#[test]
fn only_real_changes_are_reported() {
    let mut model = evaluator::<f64>(
        "time = 't'; F = 'dt'; G = 'max(k, 3)'; Q = 1; H = 'h'; R = 'max(k, 4)'; P0 = 1",
    );
    let steps = [(1.0, 1.0, "pFQHR"), (1.0, 1.0, "p"), (2.0, 1.0, "pF"), (2.0, 5.0, "pQH")];
    for (index, (dt, h, expected)) in steps.into_iter().enumerate() {
        assert_eq!(letters(model.advance(&row(index + 1, dt, &[0.0], &[h])).unwrap()), expected);
        assert_eq!((model.f()[0], model.h()[0]), (dt, h));
    }
    let last = row(5, 2.0, &[0.0], &[5.0]);
    assert_eq!(letters(model.advance(&last).unwrap()), "pQR");
    model.restart();
    assert_eq!(letters(model.advance(&last).unwrap()), "pFQHR");
}

#[test]
fn a_first_update_evaluates_no_transition() {
    let keys = "time = 't'; F = 2; Q = [['1 / dt', 2], [2, '8 * dt']]; H = [1, 0]; R = 1; P0 = 1";
    let error = evaluator::<f64>(keys).advance(&row(1, 0.0, &[0.0], &[])).unwrap_err().to_string();
    assert!(error.contains("line 3: at step 1 (line 2 of the data), Q[1, 1] = \"1 / dt\" is inf"));

    let mut model = evaluator::<f64>(&format!("{keys}; first_step = 'update'"));
    assert_eq!(letters(model.advance(&row(1, 0.0, &[0.0], &[])).unwrap()), "HR");
    assert_eq!(model.q(), &dmatrix![1.0, 0.0; 0.0, 1.0]);
    assert_eq!(letters(model.advance(&row(2, 0.5, &[0.0], &[])).unwrap()), "pFQ");
    assert_eq!(model.q(), &dmatrix![2.0, 2.0; 2.0, 4.0]);
}

#[test]
fn a_missing_observation_excuses_its_own_entries() {
    let mut model = evaluator::<f64>(
        "F = 1; Q = 1; H = [['s'], [1]]; d = ['s', 2]; R = [['s', 0.5], [0.5, 0.125]]; P0 = 1",
    );
    model.advance(&row(1, 0.0, &[NAN, 0.0], &[NAN])).unwrap();
    assert_eq!((model.h(), model.d()), (&dmatrix![0.0; 1.0], &dvector![0.0, 2.0]));
    assert_eq!(model.r(), &dmatrix![1.0, 0.0; 0.0, 0.125]);

    let error = model.advance(&row(2, 0.0, &[0.0, NAN], &[NAN])).unwrap_err().to_string();
    assert!(error.contains("R[1, 1] = \"s\" needs the column `s`"), "{error}");

    // A logger's -999 is harmless only while its observation is missing.
    model.advance(&row(3, 0.0, &[NAN, 0.0], &[-999.0])).unwrap();
    let error = model.advance(&row(4, 0.0, &[0.0, 0.0], &[-999.0])).unwrap_err().to_string();
    assert!(error.contains("step 4") && error.contains("R is not positive"), "{error}");

    assert_eq!(letters(model.advance(&row(5, 0.0, &[0.0, 0.0], &[4.0])).unwrap()), "pHR");
    assert_eq!(model.r(), &dmatrix![4.0, 0.5; 0.5, 0.125]);
}

#[test]
fn an_infinite_variance_removes_its_covariances() {
    let mut model =
        evaluator::<DoubleDouble>("F = 1; Q = 1; H = 1; R = [['1 / w', 9], [9, 2]]; P0 = 1");
    model.advance(&row(1, 0.0, &[0.0, 0.0], &[0.0])).unwrap();
    assert_eq!(model.r().map(Real::to_f64), dmatrix![INF, 0.0; 0.0, 2.0]);
}

#[test]
fn a_covariance_is_checked_whenever_it_changes() {
    let mut model = evaluator::<f64>("F = 1; Q = [[4, 'k'], ['k', 1]]; H = [1, 0]; R = 1; P0 = 1");
    let verdicts = [1, 2, 3, 3].map(|k| model.advance(&row(k, 0.0, &[0.0], &[])).is_ok());
    assert_eq!(verdicts, [true, true, false, false]);
}

#[test]
fn the_drift_needs_the_inputs_that_b_uses() {
    let mut model = evaluator::<f64>(
        "inputs = ['a', 'b', 'z']; F = 1; B = [[1, 2, 0], [3, 'k', 0]]; c = [10, 'k']; Q = 1; \
         H = [1, 0]; R = 1; P0 = 1",
    );
    let with = |inputs: &[f64]| Row { inputs: inputs.to_vec(), ..row(4, 0.0, &[0.0], &[]) };
    model.advance(&with(&[1.0, 2.0, NAN])).unwrap();
    assert_eq!(model.drift(), &dvector![15.0, 15.0]);
    for (inputs, problem) in [
        (&[1.0, NAN, 0.0][..], "step 4 (line 5 of the data), the input `b` has no value"),
        (&[1e308, 0.0, 0.0], "overflows"),
        (&[1.0], "has 1 inputs, but the model needs 3"),
    ] {
        let error = model.advance(&with(inputs)).unwrap_err().to_string();
        assert!(error.contains(problem), "{error}");
    }
}

#[test]
fn wide_entries_start_from_f64_literals() {
    let model = evaluator::<DoubleDouble>("F = '1 + 1e-20'; Q = '0.1'; H = 1; R = 1; P0 = 1");
    assert_eq!((model.f()[0].parts(), model.q()[0].parts()), ((1.0, 1e-20), (0.1, 0.0)));
}
