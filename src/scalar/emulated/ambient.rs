//! One type for every emulated format, so that each form is compiled only once more.

use std::cell::Cell;
use std::marker::PhantomData;

use super::Layout;
use super::format::Format;

thread_local! {
    static AMBIENT: Cell<Layout> = const { Cell::new(Layout::UNSET) };
}

/// The format of the innermost [`FormatGuard`] on this thread. Without one, every result overflows.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Ambient;

impl Format for Ambient {
    #[inline(always)]
    fn layout() -> Layout {
        AMBIENT.get()
    }
}

/// Sets the ambient format until it is dropped. A thread that waits inside rayon takes up other
/// filters meanwhile, so each must leave the format as it found it.
#[must_use]
pub struct FormatGuard {
    outer: Option<Layout>,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl FormatGuard {
    /// Without a `layout` it does nothing.
    #[inline]
    pub fn enter(layout: Option<Layout>) -> Self {
        let outer = layout.map(|layout| AMBIENT.replace(layout));
        Self { outer, stays_on_its_thread: PhantomData }
    }
}

impl Drop for FormatGuard {
    #[inline]
    fn drop(&mut self) {
        if let Some(outer) = self.outer {
            AMBIENT.set(outer);
        }
    }
}
