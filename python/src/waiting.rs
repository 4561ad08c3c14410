//! Work on other threads, while the caller's waits without the GIL and watches for Ctrl-C.
//!
//! Each call has a pool of its own. A shared one would have no threads in a forked process.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::thread;
use std::time::Duration;

use kalmanac::arrays::Stopped;
use kalmanac::job::Warn;
use kalmanac::scalar::InstructionSet;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{exception, warn};

const POLL: Duration = Duration::from_millis(20);

/// As much as the command's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Fusing is a setting of the process, so work that changes it runs alone.
static FUSING: RwLock<()> = RwLock::new(());

/// For short work on the caller's thread. It must not call Python.
#[inline]
pub fn fusing_by_default<R>(work: impl FnOnce() -> R) -> R {
    let _shared = FUSING.read().unwrap_or_else(PoisonError::into_inner);
    work()
}

#[derive(Default)]
pub struct Call {
    pub fused: Option<bool>,
    pub is_parallel: bool,
    /// It is set at Ctrl-C.
    pub interrupted: Arc<AtomicBool>,
}

type Finished<R> = (thread::Result<Result<R, Stopped>>, Vec<String>);

impl Call {
    /// At Ctrl-C it returns at once, and leaves `work` to end by itself.
    pub fn run<R: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Warn) -> kalmanac::Result<R> + Send + 'static,
    ) -> PyResult<R> {
        let (pool, fused, (sender, receiver)) = (self.pool()?, self.fused, channel());
        pool.spawn(move || drop(sender.send(perform(fused, |warn| Ok(work(warn)?)))));
        conclude(py, py.detach(|| self.watch(receiver))?)
    }

    /// For work that borrows. At Ctrl-C it waits until that has seen the interruption.
    pub fn run_scoped<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Warn) -> Result<R, Stopped> + Send,
    ) -> PyResult<R> {
        let (pool, (sender, receiver)) = (self.pool()?, channel());
        let finished = py.detach(|| {
            pool.in_place_scope(|scope| {
                scope.spawn(move |_| drop(sender.send(perform(self.fused, work))));
                self.watch(receiver)
            })
        });
        conclude(py, finished?)
    }

    /// For work that is too short to need Ctrl-C, and that uses no pool.
    pub fn run_here<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Warn) -> Result<R, Stopped> + Send,
    ) -> PyResult<R> {
        conclude(py, py.detach(|| perform(self.fused, work)))
    }

    fn pool(&self) -> PyResult<ThreadPool> {
        let builder = ThreadPoolBuilder::new().stack_size(STACK_BYTES);
        let pool = builder.num_threads(if self.is_parallel { 0 } else { 1 }).build();
        pool.map_err(|error| PyRuntimeError::new_err(format!("cannot start a thread: {error}")))
    }

    fn watch<T>(&self, receiver: Receiver<T>) -> PyResult<T> {
        loop {
            if let Ok(finished) = receiver.recv_timeout(POLL) {
                return Ok(finished);
            }
            Python::attach(|py| py.check_signals())
                .inspect_err(|_| self.interrupted.store(true, Relaxed))?;
        }
    }
}

fn perform<R>(fused: Option<bool>, work: impl FnOnce(Warn) -> Result<R, Stopped>) -> Finished<R> {
    let warnings = Mutex::new(Vec::new());
    let keep = |message| warnings.lock().unwrap_or_else(PoisonError::into_inner).push(message);
    let attempt = || catch_unwind(AssertUnwindSafe(|| work(&keep)));
    let shared = FUSING.read().unwrap_or_else(PoisonError::into_inner);
    let outcome = match fused.filter(|&fuses| fuses != InstructionSet::current().fuses()) {
        None => attempt(),
        Some(fuses) => {
            drop(shared);
            let _alone = FUSING.write().unwrap_or_else(PoisonError::into_inner);
            InstructionSet::set_fusing(fuses);
            let outcome = attempt();
            InstructionSet::reset_fusing();
            outcome
        }
    };
    (outcome, warnings.into_inner().unwrap_or_else(PoisonError::into_inner))
}

fn conclude<R>(py: Python<'_>, (outcome, warnings): Finished<R>) -> PyResult<R> {
    let outcome = outcome.unwrap_or_else(|panic| resume_unwind(panic));
    warn(py, warnings)?;
    outcome.map_err(|stopped| exception(py, stopped))
}
