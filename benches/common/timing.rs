//! Timing benchmarks in turns, so that a slow spell of the machine falls on all of them.

use std::time::Instant;

use crate::problem::{assert_near, check};
use crate::subject::{PERIOD, Problem, Subject};
use crate::worker::Worker;

pub const ROUNDS: usize = 25;

/// A turn is at least one period, and takes at least this many seconds.
pub const TURN: f64 = 0.02;

pub struct Benchmark<'a> {
    pub name: String,
    /// The seconds that it takes for a number of steps.
    pub time: Box<dyn FnMut(usize) -> f64 + 'a>,
    /// The steps in a turn, to begin with.
    pub steps: usize,
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

impl<'a> Benchmark<'a> {
    /// One in this process, whose answer must be within the round-off of `epsilon`.
    pub fn ours(name: &str, mut subject: Box<dyn Subject>, answer: &[f64], epsilon: f64) -> Self {
        check(name, &mut *subject, answer, epsilon);
        let time = Box::new(move |steps| seconds(|| subject.steps(steps)));
        Self { name: name.into(), time, steps: PERIOD }
    }

    pub fn peer(name: &str, worker: &'a Worker, problem: &Problem, answer: &[f64]) -> Self {
        let (number, mean) = worker.load(name, problem);
        assert_near(name, &mean, answer, f64::EPSILON);
        Self {
            name: name.into(),
            time: Box::new(move |steps| worker.time(number, steps)),
            steps: PERIOD,
        }
    }
}

/// Nanoseconds for a step, by name.
pub struct Times(pub Vec<(String, f64)>);

impl Times {
    pub fn get(&self, name: &str) -> Option<f64> {
        self.0.iter().find(|(own, _)| own == name).map(|&(_, time)| time)
    }

    pub fn of(&self, name: &str) -> f64 {
        self.fastest(&[name]).1
    }

    pub fn fastest(&self, names: &[&str]) -> (&str, f64) {
        let timed = self.0.iter().filter(|(name, _)| names.contains(&name.as_str()));
        let (name, time) =
            timed.min_by(|a, b| a.1.total_cmp(&b.1)).expect("a benchmark of that name");
        (name, *time)
    }
}

/// Each benchmark's best turn: other work on the machine can only add to a time.
pub fn time_in_turns(mut benchmarks: Vec<Benchmark>) -> Times {
    for benchmark in &mut benchmarks {
        while (benchmark.time)(benchmark.steps) < TURN {
            benchmark.steps *= 2;
        }
    }
    let mut times: Vec<_> =
        benchmarks.iter().map(|benchmark| (benchmark.name.clone(), f64::INFINITY)).collect();
    for _ in 0..ROUNDS {
        for (benchmark, (_, best)) in benchmarks.iter_mut().zip(&mut times) {
            *best = best.min(1e9 * (benchmark.time)(benchmark.steps) / benchmark.steps as f64);
        }
    }
    Times(times)
}
