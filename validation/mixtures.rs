//! Filters with a format for each stage, compensated sums, stochastic rounding and fixed point.

use kalmanac::model::Row;
use kalmanac::{DynForm, Estimator, Model};

use crate::command::Folder;
use crate::fixtures::{Shape, Source, recursive_forms};

const KEEPING_X: [&str; 5] = ["standard", "symmetric", "joseph", "sqrt", "ud"];

fn start(model: &Model, form: &str, precision: &str) -> Estimator {
    Estimator::new(model, form.parse().unwrap(), precision.parse().unwrap()).unwrap()
}

/// The first state and its variance after `count` rows that all read `y`.
fn after(estimator: &mut Estimator, count: usize, y: f64) -> (f64, f64) {
    let mut row = Row::default();
    for k in 1..=count {
        (row.k, row.observations) = (k, vec![y]);
        estimator.step(&row).unwrap();
    }
    (estimator.mean()[0], estimator.variances()[0])
}

#[test]
fn emulating_a_hardware_format_gives_its_bits() {
    let runner =
        Source::new(0).problem(Shape { states: 5, outputs: 3, noises: 2, steps: 20 }).runner();
    let pairs = [
        ("f32", "e8m23"),
        ("f32", "f32+ftz"),
        ("f64", "e11m52"),
        ("f32", "f32+mean=e8m23+update=p24"),
    ];
    for (form, (hardware, emulated)) in
        recursive_forms().flat_map(|form| pairs.map(|pair| (form, pair)))
    {
        let [mut one, mut other] =
            [hardware, emulated].map(|name| start(&runner.model, form.name(), name));
        for row in &runner.rows {
            assert_eq!(one.step(row), other.step(row), "{form} in {emulated}");
            assert_eq!(
                (one.mean().clone(), one.covariance()),
                (other.mean().clone(), other.covariance())
            );
        }
    }
}

#[test]
fn each_stage_is_the_part_of_a_scalar_filter_that_it_names() {
    let (f, q, h, r, y) = (0.93, 0.11, 1.3, 0.7, 0.37);
    let model = format!("F = {f}; Q = {q}; H = {h}; R = {r}; x0 = 0.1; P0 = 2.1");
    let folder = Folder::with(&model, &["0.37"; 9].join("; "));
    for wide in 0..8 {
        // An operation in f64, rounded again, is that in f32.
        let [mean, predict, update] = [1, 2, 4].map(|bit| {
            move |value: f64| if wide & bit > 0 { value } else { f64::from(value as f32) }
        });
        let (mut x, mut p) = (mean(0.1), predict(2.1));
        for _ in 0..9 {
            x = mean(mean(f) * x);
            p = update(predict(
                predict(q) + predict(predict(predict(f) * predict(p)) * predict(f)),
            ));
            let cross = update(p * update(h));
            let gain = update(cross / update(update(r) + update(update(h) * cross)));
            x = mean(x + mean(mean(gain) * mean(mean(y) - mean(mean(h) * x))));
            p = update(p - update(gain * cross));
        }
        let stages = [(1, "+mean=f64"), (2, "+predict=f64"), (4, "+update=f64")];
        let name: String =
            stages.iter().filter(|stage| wide & stage.0 > 0).map(|stage| stage.1).collect();
        let flags = format!("--form symmetric --precision f32{name} --fused no --covariance");
        let printed = folder.run(&format!("filter model.toml data.csv {flags}")).csv();
        assert_eq!((printed.numbers("x1")[8], printed.numbers("P_1_1")[8]), (x, p), "f32{name}");
    }
}

#[test]
fn compensation_keeps_increments_that_a_plain_sum_loses() {
    // Each is a quarter of the last place of 1, and 4096 of them make 2⁻¹³.
    let (tiny, total, unit) = (2f64.powi(-25), 1.0 + 2f64.powi(-13), 2f64.powi(-23));
    let linear = format!("F = 1\nc = {tiny:e}\nQ = {tiny:e}\nH = 1\nR = 1\nx0 = 1\nP0 = 1");
    let extended = linear.replace("F = 1\nc =", "f = 'x1 + by'\ndefine.by =");
    let with_h = linear.replace("H = 1", "h = 'x1'");
    for (model, form) in
        [linear, extended, with_h].iter().flat_map(|text| KEEPING_X.map(|form| (text, form)))
    {
        let model = Model::from_toml(model).unwrap();
        assert_eq!(after(&mut start(&model, form, "f32"), 4096, f64::NAN), (1.0, 1.0), "{form}");
        let (x, p) = after(&mut start(&model, form, "f32+compensated"), 4096, f64::NAN);
        assert!(x == total && (p - total).abs() <= 2.0 * unit, "{form}: {x}, {p}");
    }
}

#[test]
fn compensation_keeps_what_a_weak_observation_takes_away() {
    // After k readings of 2, 1/P is 1 + k/R, and x is 2 − P.
    let (r, count) = (2f64.powi(27), 1 << 14);
    let (variance, unit) = (1.0 / (1.0 + count as f64 / r), 2f64.powi(-23));
    for (sensor, form) in
        ["H = 1", "h = 'x1'"].into_iter().flat_map(|sensor| KEEPING_X.map(|form| (sensor, form)))
    {
        let model =
            Model::from_toml(&format!("F = 1\nQ = 0\n{sensor}\nR = {r}\nx0 = 1\nP0 = 1")).unwrap();
        assert_eq!(after(&mut start(&model, form, "f32"), count, 2.0), (1.0, 1.0), "{form}");
        let (x, p) = after(&mut start(&model, form, "f32+compensated"), count, 2.0);
        assert!(
            (x - (2.0 - variance)).abs() <= unit && (p - variance).abs() <= 2.0 * unit,
            "{form}: {x}, {p}"
        );
    }
}

#[test]
fn compensation_is_the_same_filter() {
    let runner =
        Source::new(1).problem(Shape { states: 5, outputs: 3, noises: 2, steps: 30 }).runner();
    let slow = Model::from_file("examples/inertial.toml").unwrap();
    let mut row = Row::default();
    row.observations = vec![1.0, -2.0, 0.5];
    let rows = Vec::from_iter((1..=60).map(|k| {
        row.k = k;
        row.clone()
    }));
    for ((model, rows), form) in [(&runner.model, &runner.rows), (&slow, &rows)]
        .into_iter()
        .flat_map(|one| KEEPING_X.map(|form| (one, form)))
    {
        let [mut plain, mut compensated] =
            ["dd", "dd+compensated"].map(|name| start(model, form, name));
        for row in rows {
            let [a, b] =
                [&mut plain, &mut compensated].map(|one| one.step(row).unwrap().log_likelihood);
            assert!((a - b).abs() <= 1e-14 * a.abs().max(1.0), "{form}, row {}: {a}, {b}", row.k);
        }
    }
    let refused = Estimator::new(&slow, DynForm::SRIF, "f32+compensated".parse().unwrap());
    assert!(refused.err().unwrap().to_string().contains("compensate"));
}

#[test]
fn stochastic_rounding_sums_without_bias_and_follows_the_seed() {
    // x moves by a last place with the chance ¼ at each step, so its count of them is binomial.
    let (count, unit) = (4096, 2f64.powi(-23));
    let mut model = Model::from_toml(&format!(
        "F = 1\nc = {:e}\nQ = 0\nH = 1\nR = 1\nx0 = 1\nP0 = 1",
        unit / 4.0
    ))
    .unwrap();
    let mut moves = |seed| {
        model.set_rounding_seed(seed);
        (after(&mut start(&model, "ud", "f32+stochastic"), count, f64::NAN).0 - 1.0) / unit
    };
    let all = Vec::from_iter((0..25).map(&mut moves));
    let (mean, deviation) = (count as f64 / 4.0, (count as f64 * 3.0 / 16.0).sqrt());
    let spread = (all.iter().map(|one| (one - mean).powi(2)).sum::<f64>() / 25.0).sqrt();
    assert!((all.iter().sum::<f64>() / 25.0 - mean).abs() < 4.0 * deviation / 5.0, "{all:?}");
    assert!((0.5..1.6).contains(&(spread / deviation)) && moves(3) == all[3], "{all:?}");
}

#[test]
fn every_command_takes_every_kind_of_precision() {
    let model = "F = 0.9; Q = 'q'; H = 1; R = 0.5; P0 = 2; [parameters]; q = 0.3";
    let folder = Folder::with(model, "0.3; -0.4; 1.1; 2.3; 0.9; 1.2; -0.8; 0.1; -1.9; -0.7");
    let last = |command: &str, flags: &str| {
        let printed = folder.run(&format!("{command} {flags}")).csv();
        *printed.numbers("x1").last().unwrap()
    };
    for precision in [
        "e6m17",
        "q16.16",
        "f32+stochastic",
        "f32+ftz",
        "f32+compensated",
        "f32+mean=f64",
        "f64+update=dd",
    ] {
        let flags = format!("model.toml data.csv --precision {precision}");
        for command in ["filter", "smooth", "smooth --lag 2", "forecast --steps 2"] {
            let error = last(command, &flags) - last(command, "model.toml data.csv");
            assert!(error.abs() < 64.0 * 2f64.powi(-16), "{command} in {precision}: {error}");
        }
        assert_eq!(last("smooth", &flags), last("filter", &flags), "{precision}");
        for command in [
            format!("fit {flags}"),
            format!("consistency model.toml --precision {precision} --runs 20 --steps 20"),
        ] {
            let run = folder.run(&command);
            assert!(matches!(run.status, Some(0 | 1)) && !run.stdout.is_empty(), "{run:#?}");
        }
    }
    let seeded = |seed| last("filter model.toml data.csv --precision f16+stochastic --seed", seed);
    assert!(
        seeded("1") == seeded("1")
            && ["2", "3", "4", "5"].iter().any(|seed| seeded(seed) != seeded("1"))
    );
}

#[test]
fn an_overflow_in_fixed_point_is_a_breakdown_wherever_it_is() {
    let cases = [
        ("F = 1; Q = 1; H = 1; R = 1; P0 = 1", "y1,a; 1,1; 200,1", "an observation"),
        ("F = 1; Q = 1; H = 1; R = 'a*a'; P0 = 1", "y1,a; 1,1; 1,12", "a matrix that varies"),
        ("F = 1; Q = 1; h = 'x1 - a'; R = 1; P0 = 1", "y1,a; 1,1; 100,100", "an observation"),
        (
            "observations = ['z']; F = 1; Q = 1; H = 1; R = 1; P0 = 1; [define]; z = 'a*a/9'",
            "a; 1; 12",
            "an observation",
        ),
        ("F = 1; Q = 1; H = 1; R = 'a'; P0 = 1", "y1,a; 1,1; 1,127", "overflowed"),
    ];
    for (model, data, cause) in cases {
        Folder::with(model, data)
            .run("filter model.toml data.csv --precision q8.8")
            .ends_with(3, &["step 2", cause]);
    }
}
