//! Times adskalman and kfilter on request. `benches/common/worker.rs` has the protocol.

#[path = "../common/peers.rs"]
mod peers;
#[path = "../common/subject.rs"]
mod subject;

use std::time::Instant;

use nalgebra::DMatrix;

use subject::{PERIOD, Problem, Subject};

fn construct(name: &str, problem: &Problem) -> Box<dyn Subject> {
    macro_rules! sizes {
        ($(($m:literal, $n:literal)),*) => {
            match (name, problem.h.shape()) {
                ("kfilter-loop", (2, 4)) => peers::kfilter::<f64, 4, 2, 32>(problem),
                $(
                    ("adskalman", ($m, $n)) => peers::adskalman::<f64, $n, $m>(problem, false),
                    ("kfilter", ($m, $n)) => peers::kfilter::<f64, $n, $m, 1>(problem),
                )*
                (_, shape) => panic!("there is no {name} with an H of {shape:?}"),
            }
        };
    }
    sizes!((1, 2), (2, 4), (3, 6), (3, 9), (6, 15), (20, 50), (50, 200))
}

fn problem(words: &[&str]) -> Problem {
    let mut numbers = words.iter().map(|word| word.parse::<f64>().expect("a number"));
    let [n, m] = [(); 2].map(|()| numbers.next().expect("a size") as usize);
    let shapes = [(n, n), (n, n), (m, n), (m, m), (m, PERIOD)];
    let [f, q, h, r, observations] = shapes.map(|(rows, columns)| {
        DMatrix::from_iterator(rows, columns, numbers.by_ref().take(rows * columns))
    });
    Problem { f, q, h, r, observations }
}

fn serve() {
    let mut subjects = Vec::new();
    for line in std::io::stdin().lines() {
        let line = line.expect("a request");
        match line.split(' ').collect::<Vec<_>>().as_slice() {
            ["load", name, numbers @ ..] => {
                let mut subject = construct(name, &problem(numbers));
                subject.steps(PERIOD);
                let mean: Vec<_> = subject.mean().iter().map(f64::to_string).collect();
                println!("{}", mean.join(" "));
                subjects.push(subject);
            }
            ["time", number, steps] => {
                let [number, steps] = [number, steps].map(|word| word.parse().expect("a count"));
                let subject: &mut Box<dyn Subject> = &mut subjects[number];
                let start = Instant::now();
                subject.steps(steps);
                println!("{}", start.elapsed().as_secs_f64());
            }
            _ => panic!("an unknown request"),
        }
    }
}

fn main() {
    // The peers keep 200 × 200 matrices on the stack.
    let thread = std::thread::Builder::new().stack_size(256 << 20).spawn(serve);
    thread.expect("a thread").join().expect("the requests");
}
