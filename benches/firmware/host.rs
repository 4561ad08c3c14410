//! Exported Rust against adskalman and kfilter, on this machine.

use std::hint::black_box;

use kalmanac::DynForm;
use kalmanac::nalgebra::{DMatrix, dmatrix};

use crate::subject::{PERIOD, Problem, Subject};
use crate::timing::{Benchmark, ROUNDS, time_in_turns};
use crate::track::{Filter, Input, OBSERVATIONS};
use crate::worker::Worker;

const TARGET: f64 = 4.0;

struct Exported {
    filter: Filter,
    observations: Vec<[f64; OBSERVATIONS]>,
}

impl Subject for Exported {
    fn steps(&mut self, count: usize) {
        for step in 0..count {
            let filter = black_box(&mut self.filter);
            filter.predict(&Input {}).expect("a prediction");
            filter.update(&Input {}, &self.observations[step % PERIOD]).expect("an update");
        }
    }

    fn mean(&self) -> Vec<f64> {
        self.filter.mean().to_vec()
    }
}

/// `track.toml` as matrices.
fn problem() -> Problem {
    let (axes, dt) = (DMatrix::identity(3, 3), 0.1_f64);
    let q = 0.3 * dmatrix![dt.powi(3) / 3.0, dt * dt / 2.0; dt * dt / 2.0, dt];
    Problem {
        f: axes.kronecker(&dmatrix![1.0, dt; 0.0, 1.0]),
        q: axes.kronecker(&q),
        h: axes.kronecker(&dmatrix![1.0, 0.0]),
        r: 0.7 * axes,
        ..Problem::new(6, 3)
    }
}

pub fn section() -> String {
    let (problem, native) = (problem(), Worker::native());
    let observations = problem.observations.as_slice().as_chunks().0.to_vec();
    let exported = Exported { filter: Filter::new(&Input {}).expect("a start"), observations };
    let answer = problem.answer(DynForm::SYMMETRIC);
    let times = time_in_turns(vec![
        Benchmark::ours("exported", Box::new(exported), &answer, f64::EPSILON),
        Benchmark::peer("adskalman", &native, &problem, &answer),
        Benchmark::peer("kfilter", &native, &problem, &answer),
    ]);
    let [ours, adskalman, kfilter] =
        ["exported", "adskalman", "kfilter"].map(|name| times.of(name));
    let ratio = adskalman.min(kfilter) / ours;
    format!(
        "## On the host\n\n\
         One prediction and update of `track` in f64, with the answers checked. Each time is the best of \
         {ROUNDS} turns in one run. The peers keep P itself, and are built for this very processor. The \
         exported Rust is built for any of its family.\n\n\
         | Exported `ud` | adskalman | kfilter | Faster peer over ours | Target |\n|--:|--:|--:|--:|--:|\n\
         | {ours:.0} ns | {adskalman:.0} ns | {kfilter:.0} ns | {ratio:.1} | {TARGET}{} |\n\n\
         Machine: {}.\n",
        if ratio < TARGET { ", missed" } else { "" },
        crate::machine::description()
    )
}
