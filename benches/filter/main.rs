//! One predict and update of every form, beside adskalman and kfilter, and then the larger tasks.
//!
//! Names are `PART/NxM/PRECISION/FORM`, so `cargo bench -- 'step/6x3/f64'` picks one column.

mod field;
#[path = "../common/ours.rs"]
mod ours;
#[path = "../common/peers.rs"]
mod peers;
#[path = "../common/problem.rs"]
mod problem;
#[path = "../common/subject.rs"]
mod subject;
mod tasks;

use std::cell::{LazyCell, OnceCell};
use std::time::{Duration, Instant};

use criterion::Criterion;
use kalmanac::DynForm;
use kalmanac::form::{Information, Joseph, Sqrt, Srif, Standard, Steady, Symmetric, Ud};
use kalmanac::nalgebra::{Const, Dyn};

use problem::check;
use subject::{PERIOD, Problem, Subject};

type Constructor = fn(&Problem) -> Box<dyn Subject>;

/// Every implementation in one precision at one size. Ours take the dimensions `$N` and `$M`.
macro_rules! subjects {
    ($T:ty, $n:literal, $m:literal, $N:ty, $M:ty) => {
        [
            ("standard", ours::subject::<Standard<$T, $N, $M>, _, _, _> as Constructor),
            ("symmetric", ours::subject::<Symmetric<$T, $N, $M>, _, _, _>),
            ("joseph", ours::subject::<Joseph<$T, $N, $M>, _, _, _>),
            ("information", ours::subject::<Information<$T, $N, $M>, _, _, _>),
            ("sqrt", ours::subject::<Sqrt<$T, $N, $M>, _, _, _>),
            ("ud", ours::subject::<Ud<$T, $N, $M>, _, _, _>),
            ("srif", ours::subject::<Srif<$T, $N, $M>, _, _, _>),
            ("steady", ours::subject::<Steady<$T, $N, $M>, _, _, _>),
            ("adskalman-standard", |problem| peers::adskalman::<$T, $n, $m>(problem, false)),
            ("adskalman-joseph", |problem| peers::adskalman::<$T, $n, $m>(problem, true)),
            ("kfilter", peers::kfilter::<$T, $n, $m, 1>),
        ]
    };
}

macro_rules! size {
    ($criterion:expr, $n:literal, $m:literal) => {
        size!($criterion, $n, $m, Const<$n>, Const<$m>)
    };
    ($criterion:expr, $n:literal, $m:literal, $N:ty, $M:ty) => {
        measure(
            $criterion,
            ($n, $m),
            [&subjects!(f64, $n, $m, $N, $M), &subjects!(f32, $n, $m, $N, $M)],
        )
    };
}

fn measure(
    criterion: &mut Criterion,
    (n, m): (usize, usize),
    subjects: [&[(&str, Constructor)]; 2],
) {
    // Nothing is built for benchmarks that are filtered out.
    let problem = LazyCell::new(|| Problem::new(n, m));
    let answers = [OnceCell::new(), OnceCell::new()];
    for (subjects, (precision, epsilon)) in
        subjects.iter().zip([("f64", f64::EPSILON), ("f32", f32::EPSILON.into())])
    {
        for &(form, construct) in *subjects {
            let name = format!("{n}x{m}/{precision}/{form}");
            let mut subject = LazyCell::new(|| {
                let (place, reference) =
                    if form == "steady" { (1, DynForm::STEADY) } else { (0, DynForm::SYMMETRIC) };
                let mut subject = construct(&problem);
                check(
                    &name,
                    &mut *subject,
                    answers[place].get_or_init(|| problem.answer(reference)),
                    epsilon,
                );
                subject
            });
            criterion.bench_function(&format!("step/{name}"), |bencher| {
                let subject = &mut **LazyCell::force_mut(&mut subject);
                bencher.iter_custom(|count| timed(|| subject.steps(count as usize)));
            });
            if form.parse().is_ok_and(DynForm::is_recursive) {
                for (part, predict) in [("predict", true), ("update", false)] {
                    criterion.bench_function(&format!("{part}/{name}"), |bencher| {
                        let subject = &mut **LazyCell::force_mut(&mut subject);
                        bencher.iter_custom(|count| half_steps(subject, predict, count as usize));
                    });
                }
            }
        }
    }
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

/// Times one half of a step. The other half runs between bursts, to keep the numbers ordinary.
fn half_steps(subject: &mut dyn Subject, predict: bool, count: usize) -> Duration {
    let burst = |done: usize| {
        let time = timed(|| subject.half_steps(predict, (4 * PERIOD).min(count - done)));
        subject.half_steps(!predict, 1);
        time
    };
    (0..count).step_by(4 * PERIOD).map(burst).sum()
}

fn run() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .sample_size(10)
        .nresamples(2000)
        .configure_from_args();
    size!(&mut criterion, 2, 1);
    size!(&mut criterion, 4, 2);
    size!(&mut criterion, 6, 3);
    size!(&mut criterion, 9, 3);
    size!(&mut criterion, 15, 6);
    size!(&mut criterion, 50, 20, Dyn, Dyn);
    size!(&mut criterion, 200, 50, Dyn, Dyn);
    tasks::measure(&mut criterion);
    field::measure(&mut criterion);
    criterion.final_summary();
}

fn main() {
    // The peers keep 200 × 200 matrices on the stack.
    std::thread::Builder::new()
        .stack_size(256 << 20)
        .spawn(run)
        .expect("a thread")
        .join()
        .expect("the benchmarks");
}
