//! On random sparse models that use + − × ÷ and √ alone, exported code has the bits of `filter`.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::build::{pass, pass_in_rust};
use crate::command::Folder;

const ROWS: usize = 24;

const PLAIN: &[&str] = &["f32", "f64"];
const MIXED: &[&str] = &[
    "f32+model=f64",
    "f32+mean=f64",
    "f32+predict=f64",
    "f32+update=f64",
    "f64+model=f32",
    "f32+model=f64+mean=f64",
    "f32+predict=f64+update=f64",
    "f32+compensated",
    "f64+compensated",
    "f32+mean=f64+compensated",
    "f32+update=f64+compensated",
];
const FIXED: &[&str] = &["q16.16", "q12.20", "q10.14", "q16.16+compensated"];

struct Draw(ChaCha8Rng);

impl Draw {
    fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    fn pick<'a>(&mut self, words: &[&'a str]) -> &'a str {
        words.choose(&mut self.0).unwrap()
    }

    /// 0 unless it is among the `share` that are not. Those may use the row, if the matrix `varies`.
    fn entry(&mut self, share: f64, varies: bool) -> String {
        let number = format!("{:.3}", self.0.random_range(-0.6..0.6));
        match (self.chance(share), self.0.random_range(0..6)) {
            (false, _) => "0".into(),
            (_, 0) => self.pick(&["1", "-1"]).into(),
            (_, 1 | 2) if varies => {
                format!("{number}*{}", self.pick(&["dt", "a", "dt^3/3", "sqrt(b)", "a/b"]))
            }
            _ => number,
        }
    }

    fn matrix(&mut self, (rows, columns): (usize, usize), share: f64, varies: bool) -> String {
        let mut row = || {
            format!(
                "[{}]",
                Vec::from_iter((0..columns).map(|_| self.entry(share, varies))).join(", ")
            )
        };
        format!("[{}]", Vec::from_iter((0..rows).map(|_| row())).join(", "))
    }

    /// Diagonal, or with blocks. Unless it `is_regular`, it may be singular.
    fn covariance(&mut self, size: usize, is_regular: bool, varies: bool) -> String {
        let choices: &[&str] = match (is_regular, varies) {
            (true, false) => &["0.3", "1", "2.7"],
            (true, true) => &["0.3", "1", "b", "b^2"],
            (false, false) => &["0", "0.02", "1"],
            (false, true) => &["0", "0.02", "dt", "dt*b"],
        };
        let diagonal =
            format!("diag([{}])", Vec::from_iter((0..size).map(|_| self.pick(choices))).join(", "));
        let root = self.matrix((size, size), 0.35, varies);
        if self.chance(0.5) { diagonal } else { format!("{diagonal} + {root} * {root}'") }
    }

    /// A model, its data, and the flags of an export.
    fn case(&mut self, precisions: &[&str]) -> (Folder, String) {
        let (n, m, w) =
            (self.0.random_range(1..=7), self.0.random_range(1..=4), self.0.random_range(1..=4));
        let form =
            self.pick(&["standard", "symmetric", "joseph", "sqrt", "sqrt", "ud", "ud", "ud"]);
        let [moves, shakes, senses, blurs, starts, is_curved] =
            [0.5, 0.5, 0.3, 0.3, 0.3, 0.3].map(|p| self.chance(p));
        let observations: Vec<_> = (1..=m).map(|i| format!("y{i}")).collect();
        let (f, h) = (
            format!("0.6*eye({n}) + 0.4*{}", self.matrix((n, n), 0.25, moves)),
            self.matrix((m, n), 0.35, senses),
        );
        let mut keys =
            vec![("R", self.covariance(m, true, blurs)), ("P0", self.covariance(n, false, starts))];
        keys.push(("x0", self.matrix((n, 1), 0.6, starts)));
        if is_curved {
            keys.push(("f", format!("({f}) * x / sqrt(1 + x[1]^2/50)")));
            keys.push(("h", format!("{h} * x * (1 + x[{n}]/(9 + x[1]^2)/20)")));
        } else {
            keys.extend([("F", f), ("H", h), ("d", self.matrix((m, 1), 0.3, senses))]);
        }
        keys.extend([
            ("B", self.matrix((n, 1), 0.3, moves)),
            ("c", self.matrix((n, 1), 0.2, moves)),
        ]);
        if self.chance(0.4) {
            // With more noises than states, one that vanishes would change how the product is factored.
            keys.extend([
                ("G", self.matrix((n, w), 0.4, shakes)),
                ("Q", self.covariance(w, w > n, shakes)),
            ]);
        } else {
            keys.push(("Q", self.covariance(n, false, shakes)));
        }
        let mut model = format!(
            "states = [{{ name = 'x', size = {n} }}]\nobservations = {observations:?}\ninputs = ['u']\ntime = 'time'\nfirst_step = '{}'\n",
            self.pick(&["predict", "update"])
        );
        keys.iter().for_each(|(key, value)| model += &format!("{key} = \"{value}\"\n"));
        let (mut data, mut time) = (format!("time,a,b,u,{}", observations.join(",")), 0.0);
        for _ in 0..ROWS {
            time += self.pick(&["0", "0.1", "0.25", "0.7"]).parse::<f64>().unwrap();
            let [a, b, u] = [-1.0, 0.2, -2.0].map(|low| self.0.random_range(low..1.5));
            data += &format!("\n{time:.2},{a},{b},{u}");
            for _ in 0..m {
                data += &if self.chance(0.3) {
                    ",".into()
                } else {
                    format!(",{}", self.0.random_range(-3.0..3.0))
                };
            }
        }
        let [precision, fused, optimise] =
            [precisions, &["yes", "no"], &["speed", "size"]].map(|words| self.pick(words));
        let flags = format!(
            "model.toml data.csv --form {form} --precision {precision} --fused {fused} --optimise {optimise}"
        );
        (Folder::with(&model, &data), flags)
    }
}

fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    Config {
        cases,
        rng_seed: RngSeed::Fixed(14),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_c_has_the_bits_of_filter(seed: u64) {
        hold_to_the_bits(seed, PLAIN);
    }

    #[test]
    fn so_has_a_mixture_of_formats_or_a_compensated_sum(seed: u64) {
        hold_to_the_bits(seed, MIXED);
    }

    #[test]
    fn so_has_integer_c(seed: u64) {
        let (folder, flags) = Draw(ChaCha8Rng::seed_from_u64(seed)).case(FIXED);
        println!("{flags}\n{}", folder.read("model.toml"));
        // So few bits can leave a singular covariance indefinite, which `filter` refuses too.
        let filter = flags.split(" --optimise").next().unwrap();
        prop_assume!(folder.run(&format!("filter {filter}")).status == Some(0));
        prop_assert_eq!(&pass(&folder, &flags)["test"]["rows"], ROWS);
        let code = folder.read("nav.c");
        prop_assert!(!["double ", "float ", "math.h"].iter().any(|word| code.contains(word)));
    }
}

fn hold_to_the_bits(seed: u64, precisions: &[&str]) {
    let (folder, flags) = Draw(ChaCha8Rng::seed_from_u64(seed)).case(precisions);
    println!("{flags}\n{}", folder.read("model.toml"));
    let test = &pass(&folder, &flags)["test"];
    assert_eq!((&test["same_bits"], &test["rows"]), (&true.into(), &ROWS.into()));
}

#[test]
fn the_rust_has_the_bits_of_filter() {
    let (all, mut modules) = (Folder::new(), Vec::new());
    for seed in 0..24 {
        let precisions = if seed < 16 { PLAIN } else { MIXED };
        let ((folder, flags), name) =
            (Draw(ChaCha8Rng::seed_from_u64(seed)).case(precisions), format!("case_{seed}"));
        let run = folder.run(&format!(
            "export {flags} --lang rust --name {name} -o {}",
            all.path("").display()
        ));
        assert!(run.status == Some(0) && run.stdout.contains("bits"), "{run:#?}");
        modules.push(name);
    }
    pass_in_rust(&all, &modules);
}
