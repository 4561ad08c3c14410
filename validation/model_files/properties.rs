//! No damage to a model file makes the library panic: it runs, or says what is wrong.

use kalmanac::model::{Row, Rows, Simulation};
use kalmanac::{DynForm, Error, Estimator, Model, Precision};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

const MODELS: &[&str] = &[
    include_str!("../../examples/constant-velocity.toml"),
    include_str!("../../examples/range-bearing.toml"),
    include_str!("../../examples/stress.toml"),
    include_str!("../../examples/trend.toml"),
];

#[rustfmt::skip]
const WORDS: &[&str] = &[
    "0", "-1", "1e308", "1e-320", "inf", "nan", "[]", "[[]]", "[1]", "{}", "true", "\"\"", "\"k\"",
    "\"1/0\"", "\"diffuse\"", "\"w1\"", "\"é\"", "1979-05-27", "F", "f", "G", "x0", "angles", "", "\"",
];

/// Puts other words in the place of some names and numbers, outside the comments.
fn damaged(model: &str, changes: &[(Index, &str)]) -> String {
    let lines = model.lines().map(|line| line.split('#').next().unwrap().to_owned() + "\n");
    let is_mark = |letter: char| " \n[]{},=".contains(letter);
    let text: String = lines.collect();
    let mut words: Vec<String> = text.split_inclusive(is_mark).map(str::to_owned).collect();
    let places: Vec<_> = (0..words.len()).filter(|&i| words[i].len() > 1).collect();
    for (place, word) in changes {
        let old = &mut words[*place.get(&places)];
        old.replace_range(..old.len() - 1, word);
    }
    words.concat()
}

fn run(model: &Model, form: DynForm, precision: Precision) -> kalmanac::Result<()> {
    let mut filter = Estimator::new(model, form, precision)?;
    let (mut rows, mut row) = (Simulation::new(model, 4, 0)?, Row::default());
    while rows.read(&mut row)? {
        filter.step(&row)?;
        assert_eq!(filter.covariance().nrows(), model.state_count());
    }
    Ok(())
}

proptest! {
    #![proptest_config(Config {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_damaged_model_runs_or_is_refused_by_name(
        model in select(MODELS),
        changes in vec((any::<Index>(), select(WORDS)), 1..3),
        form in select(DynForm::ALL),
        precision in select(&[Precision::F16, Precision::F64, Precision::DoubleDouble][..]),
    ) {
        match Model::from_toml(&damaged(model, &changes)) {
            Ok(model) => drop(run(&model, form, precision)),
            Err(error) => prop_assert!(matches!(&error, Error::Input(text) if text.contains("the model")), "{error}"),
        }
    }
}
