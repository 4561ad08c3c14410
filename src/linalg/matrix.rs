//! A column-major matrix with padded columns.

use core::ops::{Index, IndexMut};

use nalgebra::{Const, Dyn, MatrixView, U1};

use super::storage::{Extent, SPARE, Storage, TOO_LARGE};
use super::unroll::{MOST_UNROLLED, each_index};
use crate::scalar::Number;
use crate::scalar::simd::Simd;

/// A borrowed nalgebra matrix of any size. `.as_view()` makes one from any nalgebra matrix.
pub type MatrixRef<'a, T> = MatrixView<'a, T, Dyn, Dyn, U1, Dyn>;

/// Each column is followed by zeros up to a multiple of the widest pack.
#[derive(Clone)]
pub struct Matrix<T: Number, R: Extent, C: Extent> {
    storage: R::Grid<T, C>,
    rows: R,
    columns: C,
}

pub type Vector<T, R> = Matrix<T, R, U1>;

/// Borrowed columns, `stride` entries apart.
#[derive(Clone, Copy)]
pub struct Columns<'a, T> {
    pub entries: &'a [T],
    pub stride: usize,
}

/// The entries of a right-hand factor that may be other than zero.
#[derive(Clone, Copy, PartialEq)]
pub enum Band {
    Full,
    Lower,
    Upper,
}

/// The right-hand factor of a product: its entries are read one at a time, in any order.
#[derive(Clone, Copy)]
pub struct Factor<'a, T, K, C> {
    pub(super) entries: &'a [T],
    pub(super) rows: K,
    pub(super) columns: C,
    pub(super) row_step: usize,
    pub(super) column_step: usize,
    pub(super) band: Band,
}

impl<T, K, C> Factor<'_, T, K, C> {
    /// Promises zeros above the diagonal, so that products may skip them.
    #[inline(always)]
    pub fn lower(self) -> Self {
        Self { band: Band::Lower, ..self }
    }

    /// Promises zeros below the diagonal.
    #[inline(always)]
    pub fn upper(self) -> Self {
        Self { band: Band::Upper, ..self }
    }
}

#[inline(always)]
fn padded<T: Number>(rows: usize) -> usize {
    const { assert!(T::COLUMN_MULTIPLE <= SPARE + 1) };
    rows.next_multiple_of(T::COLUMN_MULTIPLE)
}

impl<T: Number, R: Extent, C: Extent> Matrix<T, R, C> {
    pub fn zeros(rows: R, columns: C) -> Self {
        let stride = rows.count().checked_next_multiple_of(T::COLUMN_MULTIPLE);
        let len = stride.and_then(|stride| stride.checked_mul(columns.count())).expect(TOO_LARGE);
        Self { storage: Storage::filled(len, T::ZERO), rows, columns }
    }

    pub fn from_fn(rows: R, columns: C, entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        matrix.fill_with(entry);
        matrix
    }

    #[cfg(feature = "std")]
    pub fn to_wide(&self) -> nalgebra::DMatrix<crate::scalar::DoubleDouble>
    where
        T: crate::scalar::Real,
    {
        nalgebra::DMatrix::from_fn(self.nrows(), self.ncols(), |i, j| self[(i, j)].to_wide())
    }

    #[inline(always)]
    pub fn shape(&self) -> (R, C) {
        (self.rows, self.columns)
    }

    #[inline(always)]
    pub fn nrows(&self) -> usize {
        self.rows.count()
    }

    #[inline(always)]
    pub fn ncols(&self) -> usize {
        self.columns.count()
    }

    #[inline(always)]
    pub fn stride(&self) -> usize {
        padded::<T>(self.nrows())
    }

    /// Every column, padding included.
    #[inline(always)]
    pub fn entries(&self) -> &[T] {
        &self.storage.entries()[..self.stride() * self.ncols()]
    }

    #[inline(always)]
    pub fn entries_mut(&mut self) -> &mut [T] {
        let len = self.stride() * self.ncols();
        &mut self.storage.entries_mut()[..len]
    }

    /// Column `j`, padding included.
    #[inline(always)]
    pub fn column(&self, j: usize) -> &[T] {
        &self.storage.entries()[j * self.stride()..][..self.stride()]
    }

    #[inline(always)]
    pub fn column_mut(&mut self, j: usize) -> &mut [T] {
        let stride = self.stride();
        &mut self.storage.entries_mut()[j * stride..][..stride]
    }

    #[inline(always)]
    pub fn columns(&self) -> Columns<'_, T> {
        Columns { entries: self.entries(), stride: self.stride() }
    }

    /// The columns before `j`, column `j`, and the columns after it (counted from 0).
    #[inline(always)]
    pub fn around_column(&mut self, j: usize) -> (Columns<'_, T>, &mut [T], Columns<'_, T>) {
        let stride = self.stride();
        let (before, rest) = self.entries_mut().split_at_mut(j * stride);
        let (column, after) = rest.split_at_mut(stride);
        (Columns { entries: before, stride }, column, Columns { entries: after, stride })
    }

    #[inline(always)]
    pub fn factor(&self) -> Factor<'_, T, R, C> {
        let (entries, rows, columns) = (self.entries(), self.rows, self.columns);
        Factor { entries, rows, columns, row_step: 1, column_step: self.stride(), band: Band::Full }
    }

    #[inline(always)]
    pub fn transposed(&self) -> Factor<'_, T, C, R> {
        let (entries, rows, columns) = (self.entries(), self.columns, self.rows);
        Factor { entries, rows, columns, row_step: self.stride(), column_step: 1, band: Band::Full }
    }

    pub fn view(&self) -> MatrixRef<'_, T> {
        let (rows, columns, stride) = (Dyn(self.nrows()), Dyn(self.ncols()), Dyn(self.stride()));
        MatrixRef::from_slice_with_strides_generic(self.entries(), rows, columns, Const, stride)
    }

    #[inline(always)]
    pub fn fill_with(&mut self, mut entry: impl FnMut(usize, usize) -> T) {
        let rows = self.nrows();
        for j in 0..self.ncols() {
            for (i, target) in self.column_mut(j)[..rows].iter_mut().enumerate() {
                *target = entry(i, j);
            }
        }
    }

    /// Visits the entries column by column, without the padding.
    #[inline(always)]
    pub fn each_entry(&mut self, mut visit: impl FnMut(&mut T)) {
        let rows = self.nrows();
        for j in 0..self.ncols() {
            self.column_mut(j)[..rows].iter_mut().for_each(&mut visit);
        }
    }

    pub fn clear(&mut self) {
        self.entries_mut().fill(T::ZERO);
    }

    /// Copies pack by pack, so that the loads that follow are forwarded from these stores.
    #[inline(always)]
    pub fn assign<S: Simd<T>>(&mut self, simd: S, source: &Self) {
        if const { R::FIXED.is_none() } {
            return self.entries_mut().copy_from_slice(source.entries());
        }
        for j in 0..self.ncols() {
            for pack in 0..self.nrows().div_ceil(S::WIDTH) {
                let row = pack * S::WIDTH;
                simd.store(&mut self.column_mut(j)[row..], simd.load(&source.column(j)[row..]));
            }
        }
    }

    pub fn same_as(&self, other: &Self) -> bool {
        let rows = self.nrows();
        (0..self.ncols()).all(|j| self.column(j)[..rows] == other.column(j)[..rows])
    }
}

#[cfg(feature = "std")]
impl<T: Number> Matrix<T, Dyn, Dyn> {
    /// Uses the first `count` of the columns that it was made with.
    #[inline(always)]
    pub fn set_columns(&mut self, count: usize) {
        assert!(count * self.stride() <= self.storage.entries().len());
        self.columns = Dyn(count);
    }
}

impl<T: Number, N: Extent> Matrix<T, N, N> {
    pub fn identity(n: N) -> Self {
        let mut identity = Self::zeros(n, n);
        (0..n.count()).for_each(|i| identity[(i, i)] = T::ONE);
        identity
    }

    /// Copies the lower triangle onto the upper one.
    #[inline(always)]
    pub fn mirror(&mut self) {
        let (n, stride) = (self.nrows(), self.stride());
        let entries = self.entries_mut();
        for j in 1..n {
            let (before, column) = entries.split_at_mut(j * stride);
            for (target, source) in column[..j].iter_mut().zip(before.chunks_exact(stride)) {
                *target = source[j];
            }
        }
    }

    /// The same, a pack at a time where the size is small and fixed: a pack that is loaded from
    /// several stores has to wait until they have reached the cache.
    #[inline(always)]
    pub fn mirror_packs<S: Simd<T>>(&mut self, simd: S) {
        if const { S::WIDTH == 1 || !matches!(N::FIXED, Some(..=MOST_UNROLLED)) } {
            return self.mirror();
        }
        let n = self.nrows();
        each_index::<N>(
            n,
            #[inline(always)]
            |j| {
                for pack in 0..j.div_ceil(S::WIDTH) {
                    let (row, mut lanes) = (pack * S::WIDTH, [T::ZERO; SPARE + 1]);
                    for lane in 0..S::WIDTH.min(j - row) {
                        lanes[lane] = self[(j, row + lane)];
                    }
                    let (own, mirrored) = (simd.load(&self.column(j)[row..]), simd.load(&lanes));
                    let merged = simd.if_positive(simd.ones_from(j - row), own, mirrored);
                    simd.store(&mut self.column_mut(j)[row..], merged);
                }
            },
        );
    }

    #[inline(always)]
    pub fn clear_upper(&mut self) {
        for j in 1..self.ncols() {
            self.column_mut(j)[..j].fill(T::ZERO);
        }
    }

    #[inline(always)]
    pub fn diagonal(&self) -> impl Iterator<Item = T> {
        (0..self.nrows()).map(|i| self[(i, i)])
    }
}

impl<T: Number, R: Extent> Vector<T, R> {
    pub fn zero_vector(rows: R) -> Self {
        Self::zeros(rows, Const)
    }

    /// The entries, without the padding.
    #[inline(always)]
    pub fn as_slice(&self) -> &[T] {
        &self.storage.entries()[..self.nrows()]
    }

    #[inline(always)]
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        let rows = self.nrows();
        &mut self.storage.entries_mut()[..rows]
    }
}

impl<T: Number, R: Extent, C: Extent> Index<(usize, usize)> for Matrix<T, R, C> {
    type Output = T;

    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.storage.entries()[i + j * self.stride()]
    }
}

impl<T: Number, R: Extent, C: Extent> IndexMut<(usize, usize)> for Matrix<T, R, C> {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        let stride = self.stride();
        &mut self.storage.entries_mut()[i + j * stride]
    }
}

impl<T: Number, R: Extent> Index<usize> for Vector<T, R> {
    type Output = T;

    #[inline(always)]
    fn index(&self, i: usize) -> &T {
        &self.storage.entries()[i]
    }
}

impl<T: Number, R: Extent> IndexMut<usize> for Vector<T, R> {
    #[inline(always)]
    fn index_mut(&mut self, i: usize) -> &mut T {
        &mut self.storage.entries_mut()[i]
    }
}
