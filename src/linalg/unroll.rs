//! Loops over a small fixed size, written out in full.
//!
//! The compiler unrolls nested loops too late to see that a value just stored is the one being
//! loaded. Small filters are bound by latency, and each such trip through memory adds to it.

use super::storage::Extent;

/// Loops over at most this many indices are written out.
pub const MOST_UNROLLED: usize = 10;

/// Calls `body`, which should be `#[inline(always)]`, with each of 0..count. `N` bounds the count.
#[inline(always)]
pub fn each_index<N: Extent>(count: usize, mut body: impl FnMut(usize)) {
    macro_rules! written_out {
        ($($i:literal)*) => {{$(
            if const { matches!(N::FIXED, Some(n) if n > $i) } && count > $i {
                body($i);
            }
        )*}};
    }
    if const { matches!(N::FIXED, Some(n) if n <= MOST_UNROLLED) } {
        written_out!(0 1 2 3 4 5 6 7 8 9)
    } else {
        for i in 0..count {
            body(i);
        }
    }
}
