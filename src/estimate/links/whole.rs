//! The smoother of a series whose results are all kept. With room for every link, the filter runs
//! once, and not three times.

use nalgebra::Dyn;

use super::algebra::{Algebra, Belief, Link, Square, unwhiten};
use super::linking::Linking;
use super::turns::Replay;
use crate::error::Result;
use crate::estimate::series::Series;
use crate::form::{Expansion, Uncertainty};
use crate::model::Row;
use crate::scalar::{DoubleDouble as Wide, Number, Real};

pub struct Whole<T> {
    /// For each row: b, C and A of the link back to it, and then its belief in place of b and C.
    slots: Vec<T>,
    /// Every step from this row on is plain.
    first_plain: usize,
    /// The rows up to the last that two filters must smooth.
    pub left: usize,
    next: usize,
}

#[inline]
fn store<T: Real, U>(matrix: &Square<T>, target: &mut [U], convert: impl Fn(T) -> U) {
    for (j, column) in target.chunks_exact_mut(matrix.nrows()).take(matrix.ncols()).enumerate() {
        column.iter_mut().zip(matrix.column(j)).for_each(|(to, &entry)| *to = convert(entry));
    }
}

#[inline]
fn load<T: Real, U: Copy>(matrix: &mut Square<T>, source: &[U], convert: impl Fn(U) -> T) {
    for (j, column) in source.chunks_exact(matrix.nrows()).take(matrix.ncols()).enumerate() {
        matrix.column_mut(j).iter_mut().zip(column).for_each(|(to, &entry)| *to = convert(entry));
    }
}

#[inline]
fn pack<T: Real>(belief: &Belief<T>, slot: &mut [T]) {
    let (mean, factor) = slot.split_at_mut(belief.mean.nrows());
    mean.copy_from_slice(belief.mean.as_slice());
    store(&belief.factor, factor, |entry| entry);
}

#[inline]
fn unpack<T: Real>(slot: &[T], belief: &mut Belief<T>) {
    let (mean, factor) = slot.split_at(belief.mean.nrows());
    belief.mean.as_mut_slice().copy_from_slice(mean);
    load(&mut belief.factor, factor, |entry| entry);
}

impl<T: Real> Whole<T> {
    /// `f64` must hold a `T`, as the targets keep x̂ and L until the backward pass.
    pub fn new(
        mut filter: Box<dyn Linking<T>>,
        n: usize,
        series: &Series,
        [means, covariances]: [&mut [f64]; 2],
    ) -> Result<Self> {
        let (count, size) = (series.len(), n + 2 * n * n);
        let (mut slots, mut ranks) = (vec![T::ZERO; count * size], vec![0; count]);
        let (mut replay, mut algebra, mut link) =
            (Replay::new(n), Algebra::of_links(n), Link::identity(n));
        let (mut first_plain, mut row, mut mean) = (0, Row::default(), vec![Wide::ZERO; n]);
        for k in 0..count {
            series.read(k, &mut row);
            filter.advance(&row)?;
            if !filter.is_plain() {
                first_plain = k + 1;
            } else if k > first_plain {
                filter.link((&mut replay, &mut algebra), &mut link);
                let (rest, gain) = slots[(k - 1) * size..][..size].split_at_mut(n + n * n);
                pack(&link.rest, rest);
                store(&link.gain, gain, |entry| entry);
                ranks[k - 1] = link.rest.factor.ncols();
            }
            filter.estimate().mean(&mut mean);
            means[k * n..].iter_mut().zip(&mean).for_each(|(to, x)| *to = x.to_f64());
            store(filter.factor()?, &mut covariances[k * n * n..], T::to_f64);
        }

        let [mut belief, mut later, mut change] = [(); 3].map(|()| Belief::standard(n));
        let (mut l, mut margins, mut expansion) =
            (Square::identity(Dyn(n)), vec![0.0; n], Expansion::new(Dyn(n)));
        let mut left = first_plain;
        for k in (first_plain..count).rev() {
            let (rest, gain) = slots[k * size..][..size].split_at_mut(n + n * n);
            if k + 1 < count {
                link.rest.factor.set_columns(ranks[k]);
                unpack(rest, &mut link.rest);
                load(&mut link.gain, gain, |entry| entry);
                std::mem::swap(&mut later, &mut belief);
                algebra.retreat(&link, &later, &mut belief);
            }
            pack(&belief, rest);
            let (mean, p) = (&mut means[k * n..][..n], &mut covariances[k * n * n..][..n * n]);
            load(&mut l, p, T::from_f64);
            let is_accurate = unwhiten(&l, &belief, &mut change, &mut margins);
            let pairs = mean.iter_mut().zip(change.mean.as_slice());
            pairs.for_each(|(x, &change)| *x = (T::from_f64(*x) + change).to_f64());
            Uncertainty::Factor(change.factor.view()).write(&mut expansion, p);
            if !(is_accurate && mean.iter().chain(p.iter().step_by(n + 1)).all(|x| x.is_finite())) {
                left = left.max(k + 1);
            }
        }
        Ok(Self { slots, first_plain, left, next: 0 })
    }

    /// Gives the belief at the next row, if links reach it.
    pub fn next(&mut self, belief: &mut Belief<T>) -> bool {
        let (k, n) = (self.next, belief.mean.nrows());
        self.next += 1;
        if k >= self.first_plain {
            unpack(&self.slots[k * (n + 2 * n * n)..], belief);
        }
        k >= self.first_plain
    }
}
