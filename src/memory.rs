//! Asking for room before it is needed, since an allocation that fails ends the process.

use crate::error::{Error, Result};

/// Less than this is not worth the question.
const SMALL: usize = 64 << 20;

/// Fails if the system would refuse these `bytes` to the `job`. No page is touched.
pub(crate) fn require(bytes: usize, job: &str, cure: &str) -> Result<()> {
    let mut room = Vec::<u8>::new();
    if bytes < SMALL || std::hint::black_box(&mut room).try_reserve_exact(bytes).is_ok() {
        return Ok(());
    }
    let megabytes = bytes >> 20;
    Err(Error::Input(format!("{job} needs {megabytes} MB, which the system refuses: {cure}")))
}
