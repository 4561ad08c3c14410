//! The peers, each kind in a process of its own that is installed on first use.
//!
//! A worker answers each line with one. `load NAME n m F Q H R Y`, with the matrices column by
//! column, starts a subject and gives its mean after one period. `time NUMBER STEPS` gives the
//! seconds that the subject with that number, from 0, takes for so many steps, and then in Python
//! its answer.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::subject::Problem;

const BENCHES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches");
pub const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

pub struct Worker(RefCell<Process>);

struct Process {
    child: Child,
    replies: BufReader<ChildStdout>,
    subjects: usize,
}

/// Runs `command` to its end, and returns what it printed.
pub fn output_of(command: &mut Command) -> String {
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?} failed");
    String::from_utf8_lossy(&output.stdout).trim().to_owned()
}

/// The interpreter of a virtual environment with the requirements of this benchmark.
pub fn python_for(benchmark: &str) -> PathBuf {
    let environment = Path::new(SCRATCH).join("python");
    let (system, inside) = if cfg!(windows) { ("python", "Scripts") } else { ("python3", "bin") };
    output_of(Command::new(system).args(["-m", "venv"]).arg(&environment));
    let (python, folder) =
        (environment.join(inside).join("python"), Path::new(BENCHES).join(benchmark));
    output_of(
        Command::new(&python)
            .args(["-m", "pip", "install", "-q", "-r"])
            .arg(folder.join("requirements.txt")),
    );
    python
}

impl Worker {
    /// adskalman and kfilter, built for this very processor.
    pub fn native() -> Self {
        let target = Path::new(SCRATCH).join("native");
        output_of(
            Command::new(env!("CARGO"))
                .args(["build", "--release", "--locked"])
                .current_dir(Path::new(BENCHES).join("native"))
                .env("CARGO_TARGET_DIR", &target)
                .env("RUSTFLAGS", "-C target-cpu=native"),
        );
        Self::start(&mut Command::new(target.join("release/native-peers")))
    }

    /// statsmodels and JAX, in a virtual environment.
    pub fn python() -> Self {
        let one_thread = ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NPROC"];
        Self::start(
            Command::new(python_for("ratios"))
                .arg(Path::new(BENCHES).join("ratios/peers.py"))
                .envs(one_thread.map(|name| (name, "1")))
                .env("JAX_PLATFORMS", "cpu")
                .env("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false"),
        )
    }

    fn start(command: &mut Command) -> Self {
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("a worker");
        let replies = BufReader::new(child.stdout.take().expect("a pipe"));
        Self(RefCell::new(Process { child, replies, subjects: 0 }))
    }

    fn ask(&self, request: &str) -> Vec<f64> {
        let Process { child, replies, .. } = &mut *self.0.borrow_mut();
        writeln!(child.stdin.as_mut().expect("a pipe"), "{request}")
            .expect("a worker that listens");
        let mut reply = String::new();
        assert!(replies.read_line(&mut reply).expect("a reply") > 0, "a worker has stopped");
        reply.split_whitespace().map(|word| word.parse().expect("a number")).collect()
    }

    /// Starts a subject, and returns its number and its mean after one period.
    pub fn load(&self, name: &str, problem: &Problem) -> (usize, Vec<f64>) {
        let Problem { f, q, h, r, observations } = problem;
        let entries = [f, q, h, r, observations].into_iter().flatten().map(|x| format!(" {x:e}"));
        let mean = self.ask(&format!(
            "load {name} {} {}{}",
            h.ncols(),
            h.nrows(),
            entries.collect::<String>()
        ));
        let subjects = &mut self.0.borrow_mut().subjects;
        *subjects += 1;
        (*subjects - 1, mean)
    }

    #[allow(dead_code, reason = "only some of the benchmarks ask")]
    pub fn answer(&self, subject: usize, steps: usize) -> Vec<f64> {
        self.ask(&format!("time {subject} {steps}")).split_off(1)
    }

    pub fn time(&self, subject: usize, steps: usize) -> f64 {
        self.ask(&format!("time {subject} {steps}"))[0]
    }
}

impl Drop for Process {
    /// Waiting closes the worker's input, which ends it.
    fn drop(&mut self) {
        let _ = self.child.wait();
    }
}
