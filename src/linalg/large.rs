//! Products that outgrow the first-level cache go to faer, which blocks and packs them.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};

use super::column::Start;
use super::matrix::Band;
use super::operands::{Part, Product};
use super::storage::Extent;
use crate::scalar::{FaerTask, Number};

/// faer takes a product whose three dimensions are all at least this.
pub const THRESHOLD: usize = 96;

/// Computes `product` with faer if it is large enough and of a type that faer has.
#[inline(always)]
pub(super) fn takes<T: Number, K: Extent, C: Extent>(
    product: &mut Product<'_, T, K, C>,
    minus: bool,
) -> bool {
    let smallest = product.rows.min(product.b.rows.count()).min(product.b.columns.count());
    smallest >= THRESHOLD && T::with_faer(Large { product, minus })
}

struct Large<'a, 'b, T, K, C> {
    product: &'a mut Product<'b, T, K, C>,
    minus: bool,
}

impl<T: Number, K: Extent, C: Extent> FaerTask<T> for Large<'_, '_, T, K, C> {
    #[inline(never)]
    fn run(self)
    where
        T: ComplexField,
    {
        let Product { ref mut target, start, a, stride, rows, part, b } = *self.product;
        let (inner, columns) = (b.rows.count(), b.columns.count());
        if let Start::From(source) = start {
            target.copy_from_slice(source);
        }
        let right = match b.row_step {
            1 => MatRef::from_column_major_slice_with_stride(
                b.entries,
                inner,
                columns,
                b.column_step,
            ),
            step => MatRef::from_row_major_slice_with_stride(b.entries, inner, columns, step),
        };
        matmul(
            MatMut::from_column_major_slice_with_stride_mut(target, rows, columns, stride),
            match part {
                Part::Lower if rows == columns => BlockStructure::TriangularLower,
                _ => BlockStructure::Rectangular,
            },
            if matches!(start, Start::Zero) { Accum::Replace } else { Accum::Add },
            MatRef::from_column_major_slice_with_stride(a, rows, inner, stride),
            BlockStructure::Rectangular,
            right,
            match b.band {
                Band::Full => BlockStructure::Rectangular,
                Band::Lower => BlockStructure::TriangularLower,
                Band::Upper => BlockStructure::TriangularUpper,
            },
            if self.minus { -T::ONE } else { T::ONE },
            Par::Seq,
        );
    }
}
