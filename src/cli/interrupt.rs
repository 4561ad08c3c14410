//! Files that are removed if a signal ends the program.

use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

static DOOMED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn lock() -> MutexGuard<'static, Vec<PathBuf>> {
    DOOMED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `change` on the list of those files. A signal ends the program before it or after it.
pub fn with_doomed<T>(change: impl FnOnce(&mut Vec<PathBuf>) -> io::Result<T>) -> io::Result<T> {
    let mut doomed = lock();
    #[cfg(unix)]
    signals::watch(&doomed)?;
    change(&mut doomed)
}

#[cfg(unix)]
mod signals {
    use std::path::PathBuf;
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::sync::{Arc, OnceLock};
    use std::{fs, io, thread};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;
    use signal_hook::{flag, low_level};

    /// The signal that has arrived, or 0.
    static ARRIVED: OnceLock<Arc<AtomicUsize>> = OnceLock::new();

    /// Starts to watch for signals, or ends the program if one has come. Ctrl-C also ends the
    /// writer of a pipe, and its reader must not take that for the end of the data.
    pub fn watch(doomed: &[PathBuf]) -> io::Result<()> {
        if let Some(arrived) = ARRIVED.get() {
            match arrived.load(Ordering::SeqCst) {
                0 => return Ok(()),
                signal => return end(doomed, signal as i32),
            }
        }
        let (arrived, ignored) = (ARRIVED.get_or_init(Arc::default), ignored());
        let fatal = [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|&s| ignored & bit(s) == 0);
        let mut signals = Signals::new(fatal.clone())?;
        for signal in fatal {
            flag::register_usize(signal, Arc::clone(arrived), signal as usize)?;
        }
        let wait = move || signals.forever().try_for_each(|signal| end(&super::lock(), signal));
        thread::Builder::new().spawn(wait).map(drop)
    }

    fn end(doomed: &[PathBuf], signal: i32) -> io::Result<()> {
        doomed.iter().for_each(|path| drop(fs::remove_file(path)));
        low_level::emulate_default_handler(signal)
    }

    fn bit(signal: i32) -> u128 {
        1 << (signal - 1)
    }

    /// The signals that the program was told to ignore, as by `nohup`. Only Linux says which.
    fn ignored() -> u128 {
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
        mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()).unwrap_or(bit(SIGHUP))
    }
}
