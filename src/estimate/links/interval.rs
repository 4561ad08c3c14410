//! The backward pass over a fixed interval.
//!
//! Links are large, so those of one segment at a time are found again from a copy of the filter.
//! What they say of each row is kept, packed, for as many rows as a budget allows. A second thread
//! works that out for one segment while the first finds the links of the next.

use std::any::TypeId;
use std::ops::Range;
use std::thread::{Builder, scope};

use super::algebra::{Algebra, Belief, Link};
use super::linking::Linking;
use super::turns::Replay;
use crate::error::Result;
use crate::estimate::series::{Series, check_memory};
use crate::model::Row;
use crate::scalar::{Real, Soft};

/// The links of a segment hold about this many bytes: few enough to stay in the cache.
const SEGMENT_BYTES: usize = 1 << 19;

/// Rows beyond those whose results fit in this many bytes go through the backward pass twice.
const KEPT_BYTES: usize = if cfg!(test) { 1 << 18 } else { 1 << 30 };

pub struct Interval<T: Real> {
    /// The filter after the first row of each segment.
    checkpoints: Vec<Box<dyn Linking<T>>>,
    /// Those of the segment that is being found, and of the later one that is being used.
    links: [Vec<Link<T>>; 2],
    /// Every step from this row on is plain.
    first_plain: usize,
    /// The rows of a segment.
    length: usize,
    /// The rows of a volume, which is a whole number of segments.
    volume: usize,
    /// For each volume, the belief at the row after it, or at the last row.
    ends: Vec<Belief<T>>,
    /// The beliefs of one volume.
    packed: Vec<T>,
    next: usize,
    scratch: (Replay<T>, [Algebra<T>; 2]),
}

fn packed_length(n: usize) -> usize {
    n + n * (n + 1) / 2
}

fn pack<T: Real>(belief: &Belief<T>, target: &mut [T]) {
    let n = belief.mean.nrows();
    let (mean, mut rest) = target.split_at_mut(n);
    mean.copy_from_slice(belief.mean.as_slice());
    for j in 0..n {
        let column;
        (column, rest) = rest.split_at_mut(n - j);
        column.copy_from_slice(&belief.factor.column(j)[j..n]);
    }
}

fn unpack<T: Real>(source: &[T], belief: &mut Belief<T>) {
    let n = belief.mean.nrows();
    let (mean, mut rest) = source.split_at(n);
    belief.mean.as_mut_slice().copy_from_slice(mean);
    for j in 0..n {
        let column;
        (column, rest) = rest.split_at(n - j);
        belief.factor.column_mut(j)[j..n].copy_from_slice(column);
    }
}

/// Does both, and `aside` on another thread if it may and one can be had.
fn beside(
    work: &mut dyn FnMut() -> Result<()>,
    aside: &mut (dyn FnMut() + Send),
    may_fork: bool,
) -> Result<()> {
    let (has_forked, outcome) = scope(|scope| {
        let aside = &mut *aside;
        (may_fork && Builder::new().spawn_scoped(scope, aside).is_ok(), work())
    });
    if !has_forked {
        aside();
    }
    outcome
}

impl<T: Real> Interval<T> {
    pub fn new(mut filter: Box<dyn Linking<T>>, n: usize, series: &Series) -> Result<Self> {
        let (count, bytes) = (series.len(), 2 * (n + 4) * n * size_of::<T>());
        // Segments of at least 2√N rows keep the checkpoints from outgrowing the links of one.
        let length = (SEGMENT_BYTES / bytes).max(2 * count.isqrt()).min(count).max(1);
        let volume = length * (KEPT_BYTES / (length * packed_length(n) * size_of::<T>())).max(1);
        let kept = volume.min(count) * packed_length(n) * size_of::<T>();
        check_memory(1, 5 * length * bytes + kept, "use a lag")?;
        let (mut checkpoints, mut first_plain, mut row) = (Vec::new(), 0, Row::default());
        for k in 0..count {
            series.read(k, &mut row);
            filter.advance(&row)?;
            if !filter.is_plain() {
                first_plain = k + 1;
            }
            if k % length == 0 {
                checkpoints.push(filter.another());
            }
        }
        let mut interval = Self {
            checkpoints,
            links: [length, if count > length + 1 { length } else { 0 }]
                .map(|length| vec![Link::identity(n); length]),
            first_plain,
            length,
            volume,
            ends: vec![Belief::standard(n); count.div_ceil(volume)],
            packed: vec![T::ZERO; volume.min(count) * packed_length(n)],
            next: 0,
            scratch: (Replay::new(n), [(); 2].map(|()| Algebra::of_links(n))),
        };
        for place in (0..interval.ends.len()).rev() {
            let first = interval.sweep(series, place)?;
            if let Some(earlier) = place.checked_sub(1) {
                interval.ends[earlier] = first;
            }
        }
        Ok(interval)
    }

    /// Fills `packed` with a volume, and returns the belief at its first row.
    fn sweep(&mut self, series: &Series, place: usize) -> Result<Belief<T>> {
        let Self { checkpoints, links, first_plain, length, volume, ends, packed, scratch, .. } =
            self;
        let (mut later, mut earlier) = (ends[place].clone(), ends[place].clone());
        let (size, (replay, [algebra, other_algebra])) =
            (packed_length(later.mean.nrows()), scratch);
        let (first, last, mut row) = (place * *volume, series.len() - 1, Row::default());
        if last < first + *volume {
            pack(&later, &mut packed[(last - first) * size..]);
        }
        // In a segment, links[k % length] leads from the row after k back to k.
        let mut find = |segment: Range<usize>, links: &mut [Link<T>]| {
            let mut filter = checkpoints[segment.start / *length].another();
            for k in segment {
                series.read(k + 1, &mut row);
                filter.advance(&row)?;
                if k >= *first_plain {
                    filter.link((replay, algebra), &mut links[k % *length]);
                }
            }
            Ok(())
        };
        let mut retreat = |segment: Range<usize>, links: &[Link<T>]| {
            for k in (segment.start.max(*first_plain)..segment.end).rev() {
                other_algebra.retreat(&links[k % *length], &later, &mut earlier);
                pack(&earlier, &mut packed[(k - first) * size..]);
                std::mem::swap(&mut later, &mut earlier);
            }
        };
        let starts = (first..last.min(first + *volume)).step_by(*length).rev();
        let segments = starts.map(|start| start..last.min(start + *length));
        let mut found: Option<Range<usize>> = None;
        for segment in segments.take_while(|segment| segment.end > *first_plain) {
            match found.replace(segment.clone()) {
                None => find(segment, &mut links[0])?,
                Some(before) => {
                    links.swap(0, 1);
                    let [new, old] = &mut *links;
                    let mut aside = || retreat(before.clone(), old);
                    // `Soft` takes its format from the thread.
                    let may_fork = TypeId::of::<T>() != TypeId::of::<Soft>();
                    beside(&mut || find(segment.clone(), new), &mut aside, may_fork)?;
                }
            }
        }
        found.into_iter().for_each(|segment| retreat(segment, &links[0]));
        Ok(later)
    }

    /// Gives the belief at the next row, if links reach it.
    pub fn next(&mut self, series: &Series, belief: &mut Belief<T>) -> Result<bool> {
        let (k, size) = (self.next, packed_length(belief.mean.nrows()));
        self.next += 1;
        if k > 0 && k % self.volume == 0 {
            self.sweep(series, k / self.volume)?;
        }
        if k >= self.first_plain {
            unpack(&self.packed[k % self.volume * size..], belief);
        }
        Ok(k >= self.first_plain)
    }
}

#[cfg(test)]
mod tests {
    use crate::model::Row;
    use crate::{DynForm, Estimator, Model, Precision, Smoother};

    /// A walk from 0 whose only reading is the last, y: x(k|N) = k y / (N + R).
    #[test]
    fn several_volumes_give_the_brownian_bridge() {
        let model = Model::from_toml("F = 1\nQ = 1\nH = 1\nR = 4000\nP0 = 0").unwrap();
        let row = |k| Row {
            k,
            observations: vec![if k == 20_000 { 6.0 } else { f64::NAN }],
            ..Row::default()
        };
        let rows: Vec<_> = (1..=20_000).map(row).collect();
        let filter = Estimator::new(&model, DynForm::SQRT, Precision::F64).unwrap();
        let (mut smoother, mut count) = (Smoother::new(filter, rows.iter()).unwrap(), 0);
        while let Some((row, estimate)) = smoother.next_estimate().unwrap() {
            let k = row.k as f64;
            let ratios =
                [estimate.mean()[0] / (k / 4000.0), estimate.variances()[0] / (k - k * k / 24e3)];
            // Each row may add a rounding or two.
            assert!(
                ratios.iter().all(|ratio| (ratio - 1.0).abs() < 4e4 * f64::EPSILON),
                "{k}: {ratios:?}"
            );
            count += 1;
        }
        assert_eq!(count, rows.len());
    }
}
