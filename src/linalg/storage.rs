//! Dimensions, and the memory that goes with them: inline if all are fixed, else on the heap.

use core::fmt::Debug;
use core::ops::{Deref, DerefMut};

use nalgebra::{Const, Dim, U1};

/// The number of states or of observations: nalgebra's `Const<N>` (`U1`, `U2`, …) or `Dyn`.
///
/// Fixed sizes need no allocation and are unrolled. Both kinds give the same bits, up to the
/// size at which products pass to faer.
pub trait Size: Extent + Dim {
    /// 2n + 1: a state, its noise and a right-hand side.
    #[doc(hidden)]
    type Joint: Extent;

    #[doc(hidden)]
    fn joint(self) -> Self::Joint;
}

/// What a matrix can hold.
pub trait Entry: Copy + Send + Sync + 'static {}
impl<X: Copy + Send + Sync + 'static> Entry for X {}

/// A number of rows or columns.
pub trait Extent: Copy + Debug + Send + Sync + 'static {
    const FIXED: Option<usize>;
    /// The memory of a matrix with this many rows and `C` columns.
    type Grid<X: Entry, C: Extent>: Storage<X>;
    /// The memory of a matrix with a fixed `R` rows and this many columns.
    type GridWithRows<X: Entry, R: Fixed>: Storage<X>;

    fn count(self) -> usize;
}

/// An extent that is known at compile time.
pub trait Fixed: Extent {
    const COUNT: usize;
    /// Exactly `COUNT` values of `X`, side by side.
    type Array<X: Entry>: Entry;

    fn repeat<X: Entry>(value: X) -> Self::Array<X>;
}

/// Contiguous memory that starts on a cache line wherever packs are used.
pub trait Storage<X>: Clone + Send + Sync + 'static {
    /// At least `len` copies of `value`.
    fn filled(len: usize, value: X) -> Self;
    fn entries(&self) -> &[X];
    fn entries_mut(&mut self) -> &mut [X];
}

/// Lengths are checked once, when memory is allocated. Unchecked indexing relies on that.
pub const TOO_LARGE: &str = "the size of a matrix overflows the address space";

/// The most entries that padding can add to a column.
pub const SPARE: usize = if cfg!(all(feature = "std", target_arch = "x86_64")) { 15 } else { 0 };

/// Room for `C` columns of `R + SPARE` entries. Stable Rust cannot spell that array's length.
#[repr(C)]
#[cfg_attr(all(feature = "std", target_arch = "x86_64"), repr(align(64)))]
pub struct Inline<X: Entry, R: Fixed, C: Fixed>(C::Array<R::Array<X>>, C::Array<[X; SPARE]>);

impl<X: Entry, R: Fixed, C: Fixed> Inline<X, R, C> {
    const LEN: usize = (R::COUNT + SPARE) * C::COUNT;
}

impl<X: Entry, R: Fixed, C: Fixed> Clone for Inline<X, R, C> {
    fn clone(&self) -> Self {
        Self(self.0, self.1)
    }
}

#[allow(unsafe_code)]
impl<X: Entry, R: Fixed, C: Fixed> Storage<X> for Inline<X, R, C> {
    fn filled(_len: usize, value: X) -> Self {
        Self(C::repeat(R::repeat(value)), C::repeat([value; SPARE]))
    }

    #[inline(always)]
    fn entries(&self) -> &[X] {
        // SAFETY: every field is a `repr(C)` nest of arrays of `X`, so the struct begins with
        // `LEN` initialised values and no gaps. Packs need them as one slice.
        unsafe { core::slice::from_raw_parts(core::ptr::from_ref(self).cast(), Self::LEN) }
    }

    #[inline(always)]
    fn entries_mut(&mut self) -> &mut [X] {
        // SAFETY: as for `entries`.
        unsafe { core::slice::from_raw_parts_mut(core::ptr::from_mut(self).cast(), Self::LEN) }
    }
}

/// 2N + 1.
#[derive(Clone, Copy, Debug)]
pub struct Joint<const N: usize>;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct JointArray<X, const N: usize>([[X; N]; 2], X);

impl<const N: usize> Fixed for Const<N> {
    const COUNT: usize = N;
    type Array<X: Entry> = [X; N];

    fn repeat<X: Entry>(value: X) -> [X; N] {
        [value; N]
    }
}

impl<const N: usize> Fixed for Joint<N> {
    const COUNT: usize = 2 * N + 1;
    type Array<X: Entry> = JointArray<X, N>;

    fn repeat<X: Entry>(value: X) -> JointArray<X, N> {
        JointArray([[value; N]; 2], value)
    }
}

macro_rules! fixed_extent {
    ($($name:ident),*) => {$(
        impl<const N: usize> Extent for $name<N> {
            const FIXED: Option<usize> = Some(Self::COUNT);
            type Grid<X: Entry, C: Extent> = C::GridWithRows<X, Self>;
            type GridWithRows<X: Entry, R: Fixed> = Inline<X, R, Self>;

            #[inline(always)]
            fn count(self) -> usize {
                Self::COUNT
            }
        }
    )*};
}

fixed_extent!(Const, Joint);

impl<const N: usize> Size for Const<N> {
    type Joint = Joint<N>;

    fn joint(self) -> Joint<N> {
        Joint
    }
}

#[cfg(feature = "std")]
mod heap {
    use nalgebra::Dyn;

    use super::{Entry, Extent, Fixed, SPARE, Size, Storage, TOO_LARGE};

    pub struct Heap<X> {
        memory: Vec<X>,
        /// The first entry on a cache line.
        start: usize,
        len: usize,
    }

    impl<X: Entry> Clone for Heap<X> {
        fn clone(&self) -> Self {
            let mut copy = Self::filled(self.len, self.memory[0]);
            copy.entries_mut().copy_from_slice(self.entries());
            copy
        }
    }

    #[allow(unsafe_code)]
    impl<X: Entry> Storage<X> for Heap<X> {
        fn filled(len: usize, value: X) -> Self {
            let memory = vec![value; len.checked_add(SPARE + 1).expect(TOO_LARGE)];
            let start = Some(memory.as_ptr().align_offset(64)).filter(|&start| start <= SPARE);
            Self { memory, start: start.unwrap_or(0), len }
        }

        #[inline(always)]
        fn entries(&self) -> &[X] {
            // SAFETY: `filled` allocated more than `start + len`. Kernels ask for every entry.
            unsafe { self.memory.get_unchecked(self.start..self.start + self.len) }
        }

        #[inline(always)]
        fn entries_mut(&mut self) -> &mut [X] {
            // SAFETY: as for `entries`.
            unsafe { self.memory.get_unchecked_mut(self.start..self.start + self.len) }
        }
    }

    impl Extent for Dyn {
        const FIXED: Option<usize> = None;
        type Grid<X: Entry, C: Extent> = Heap<X>;
        type GridWithRows<X: Entry, R: Fixed> = Heap<X>;

        #[inline(always)]
        fn count(self) -> usize {
            self.0
        }
    }

    impl Size for Dyn {
        type Joint = Dyn;

        fn joint(self) -> Dyn {
            Dyn(self.0.checked_mul(2).expect(TOO_LARGE) + 1)
        }
    }
}

/// `N` values of any kind, as a slice.
#[derive(Clone)]
pub struct List<X: Entry, N: Extent> {
    storage: N::Grid<X, U1>,
    len: N,
}

impl<X: Entry, N: Extent> List<X, N> {
    pub fn filled(len: N, value: X) -> Self {
        Self { storage: Storage::filled(len.count(), value), len }
    }
}

impl<X: Entry, N: Extent> Deref for List<X, N> {
    type Target = [X];

    #[inline(always)]
    fn deref(&self) -> &[X] {
        &self.storage.entries()[..self.len.count()]
    }
}

impl<X: Entry, N: Extent> DerefMut for List<X, N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [X] {
        &mut self.storage.entries_mut()[..self.len.count()]
    }
}
