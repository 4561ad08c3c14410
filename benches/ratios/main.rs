//! `cargo bench --bench ratios` times kalmanac against its peers and rewrites `reports/speed.md`.

mod command;
mod jobs;
#[path = "../common/machine.rs"]
mod machine;
#[path = "../common/ours.rs"]
mod ours;
mod page;
#[path = "../common/problem.rs"]
mod problem;
#[path = "../common/subject.rs"]
mod subject;
#[path = "../common/timing.rs"]
mod timing;
#[path = "../common/worker.rs"]
mod worker;

use kalmanac::form::{Sqrt, Standard, Symmetric, Ud};
use kalmanac::nalgebra::{Const, Dyn, U2, U4};
use kalmanac::study::{ConsistencyOptions, consistency};
use kalmanac::{DynForm, Precision};

use ours::BATCH;
use subject::{Problem, Subject};
use timing::{Benchmark, Times, seconds, time_in_turns};
use worker::Worker;

/// Python's overhead makes its peers not worth timing below this many states.
const LARGE: usize = 50;

/// The filters in the native worker's `kfilter-loop`.
const LOOPED: f64 = 32.0;

type Size = (usize, usize);
type Forms = [(&'static str, fn(&Problem) -> Box<dyn Subject>); 4];

macro_rules! size {
    ($n:literal, $m:literal) => {
        size!($n, $m, Const<$n>, Const<$m>)
    };
    ($n:literal, $m:literal, $N:ty, $M:ty) => {
        (
            ($n, $m),
            [
                ("standard", ours::subject::<Standard<f64, $N, $M>, _, _, _>),
                ("symmetric", ours::subject::<Symmetric<f64, $N, $M>, _, _, _>),
                ("sqrt", ours::subject::<Sqrt<f64, $N, $M>, _, _, _>),
                ("ud", ours::subject::<Ud<f64, $N, $M>, _, _, _>),
            ],
        )
    };
}

const SIZES: [(Size, Forms); 7] = [
    size!(2, 1),
    size!(4, 2),
    size!(6, 3),
    size!(9, 3),
    size!(15, 6),
    size!(50, 20, Dyn, Dyn),
    size!(200, 50, Dyn, Dyn),
];

/// Everything that one run measures.
struct Results {
    machine: String,
    peak: f64,
    steps: Vec<(Size, Times)>,
    /// At the large sizes: a form, and the operations that it does in a nanosecond.
    rates: Vec<(Size, &'static str, f64)>,
    /// Each is for one step of one filter or run.
    many: Times,
    jobs: Vec<jobs::Job>,
}

fn steps((n, m): Size, forms: Forms, [native, python]: [&Worker; 2]) -> Times {
    eprintln!("Timing a step at ({n}, {m})");
    let problem = Problem::new(n, m);
    let answer = problem.answer(DynForm::SYMMETRIC);
    let own = |name, subject| Benchmark::ours(name, subject, &answer, f64::EPSILON);
    let mut benchmarks: Vec<_> =
        forms.iter().map(|(name, form)| own(name, form(&problem))).collect();
    for precision in [Precision::F64, Precision::DoubleDouble] {
        let name = if precision == Precision::F64 { "f64" } else { "dd" };
        benchmarks.push(own(name, ours::estimator(&problem, DynForm::SQRT, precision)));
    }
    benchmarks.extend(
        ["adskalman", "kfilter"].map(|name| Benchmark::peer(name, native, &problem, &answer)),
    );
    if n >= LARGE {
        benchmarks.extend(
            ["statsmodels", "jax"].map(|name| Benchmark::peer(name, python, &problem, &answer)),
        );
    }
    time_in_turns(benchmarks)
}

fn many(native: &Worker) -> Times {
    eprintln!("Timing batches");
    let problem = Problem::new(4, 2);
    let (answer, model) = (problem.answer(DynForm::SYMMETRIC), problem.model());
    let symmetric = ours::batch::<Symmetric<f64, U4, U2>, _, _, _>;
    let narrow = ours::batch::<Symmetric<f32, U4, U2>, _, _, _>;
    let monte_carlo = |name: &str, threads| {
        let (model, mut options) = (model.clone(), ConsistencyOptions::default());
        (options.runs, options.threads) = (BATCH, Some(threads));
        let time = move |steps| {
            options.steps = steps;
            seconds(|| drop(consistency(&model, &options).expect("a study")))
        };
        Benchmark { name: name.into(), time: Box::new(time), steps: 128 }
    };
    let mut times = time_in_turns(vec![
        Benchmark::peer("kfilter", native, &problem, &answer),
        Benchmark::peer("kfilter-loop", native, &problem, &answer),
        Benchmark::ours("f64", symmetric(&problem, 1), &answer, f64::EPSILON),
        Benchmark::ours("two threads", symmetric(&problem, 2), &answer, f64::EPSILON),
        Benchmark::ours("f32", narrow(&problem, 1), &answer, f32::EPSILON.into()),
        Benchmark::ours(
            "ud",
            ours::batch::<Ud<f64, U4, U2>, _, _, _>(&problem, 1),
            &answer,
            f64::EPSILON,
        ),
        monte_carlo("consistency", 1),
        monte_carlo("consistency, two threads", 2),
    ]);
    for (name, time) in &mut times.0 {
        *time /= match name.as_str() {
            "kfilter" => 1.0,
            "kfilter-loop" => LOOPED,
            _ => BATCH as f64,
        };
    }
    times
}

fn main() -> std::io::Result<()> {
    let (native, python) = (Worker::native(), Worker::python());
    let steps =
        Vec::from(SIZES.map(|(size, forms)| (size, steps(size, forms, [&native, &python]))));
    let rates = steps.iter().filter(|((n, _), _)| *n >= LARGE).flat_map(|&((n, m), ref times)| {
        ["standard", "symmetric", "sqrt", "ud"].map(|form| {
            ((n, m), form, command::operations(&Problem::new(n, m), form) / times.of(form))
        })
    });
    let results = Results {
        machine: machine::description(),
        peak: machine::peak(),
        rates: rates.collect(),
        many: many(&native),
        jobs: jobs::all(&python),
        steps,
    };
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/reports");
    std::fs::create_dir_all(folder)?;
    for file in page::write(&results) {
        std::fs::write(format!("{folder}/{}", file.name), &file.text)?;
        if file.name.ends_with(".md") {
            print!("{}", file.text);
        }
    }
    Ok(())
}
