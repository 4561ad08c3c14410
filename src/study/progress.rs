//! Reports from a long study to whoever is waiting for it.

use std::fmt;
use std::sync::Arc;

/// A function that a study calls with the amount of work done so far. The default does nothing.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<dyn Fn(usize) + Send + Sync>>);

impl Progress {
    /// Calls `report`, from any thread.
    pub fn new(report: impl Fn(usize) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(report)))
    }

    pub(crate) fn reach(&self, done: usize) {
        self.0.iter().for_each(|report| report(done));
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progress").finish_non_exhaustive()
    }
}
