//! Missing values in a batch: each lane has its own H and R, as a single filter would mask them.

use std::collections::HashMap;

use crate::error::Result;
use crate::estimate::Filter;
use crate::form::{Batched, Decorrelated, Form, System};
use crate::scalar::{Lane, Number, Real};

/// The patterns of gaps that are remembered.
const MOST_PATTERNS: usize = 256;

type LaneSystem<F, V> = System<V, <F as Form>::States, <F as Form>::Observations>;
type LaneSensor<F, V> = Decorrelated<V, <F as Form>::Observations, <F as Form>::States>;

/// What one pattern of gaps makes of the sensor.
#[derive(Clone)]
struct Masked<T> {
    /// The observation that each row of the lane holds. All lanes share one order of pivots, so
    /// a lane whose own order differs has its rows rearranged to match.
    sources: Vec<usize>,
    /// H, R and the decorrelated sensor, in the order of [`each_entry`].
    entries: Vec<T>,
}

pub struct Sensors<F: Batched> {
    /// Prepares for each new pattern.
    filter: Filter<F>,
    /// The order of the pivots when nothing is missing.
    order: Vec<usize>,
    complete: Masked<F::Real>,
    known: HashMap<Vec<bool>, Masked<F::Real>>,
    /// For each lane, m flags, and m sources.
    masks: Vec<bool>,
    sources: Vec<usize>,
    any_masked: bool,
    spare: Vec<F::Real>,
}

fn each_entry<F: Batched, V: Number>(
    system: &mut LaneSystem<F, V>,
    sensor: Option<&mut LaneSensor<F, V>>,
    mut visit: impl FnMut(&mut V),
) {
    system.h.each_entry(&mut visit);
    match sensor {
        None => system.r.each_entry(visit),
        Some(sensor) => sensor.each_entry(visit),
    }
}

fn pivot_order<F: Batched>(filter: &mut Filter<F>) -> Vec<usize> {
    let m = filter.0.settings.sizes().1;
    filter
        .0
        .form
        .parts()
        .sensor
        .map_or_else(|| (0..m).collect(), |sensor| sensor.root.order.to_vec())
}

impl<T: Real> Masked<T> {
    fn of<F: Batched<Real = T>>(filter: &mut Filter<F>, shared_order: &[usize]) -> Self {
        let mut sources = vec![0; shared_order.len()];
        shared_order.iter().zip(pivot_order(filter)).for_each(|(&row, own)| sources[row] = own);
        let (mut system, mut entries) = (filter.0.settings.system.clone(), Vec::new());
        system.h.fill_with(|i, j| filter.0.settings.system.h[(sources[i], j)]);
        each_entry::<F, T>(&mut system, filter.0.form.parts().sensor, |x| entries.push(*x));
        Self { sources, entries }
    }

    fn put<F: Batched<Real = T>, V: Lane<T>>(
        &self,
        lane: usize,
        system: &mut LaneSystem<F, V>,
        sensor: Option<&mut LaneSensor<F, V>>,
    ) {
        let mut entries = self.entries.iter();
        each_entry::<F, V>(system, sensor, |x| {
            entries.next().into_iter().for_each(|&entry| x.values_mut()[lane] = entry);
        });
    }
}

impl<F: Batched> Sensors<F> {
    pub fn new(pattern: &Filter<F>, lanes: usize) -> Self {
        let mut filter = pattern.clone();
        let order = pivot_order(&mut filter);
        let complete = Masked::of(&mut filter, &order);
        Self {
            masks: filter.0.settings.ignored.repeat(lanes),
            sources: complete.sources.repeat(lanes),
            any_masked: filter.0.settings.ignored.contains(&true),
            spare: vec![F::Real::ZERO; order.len()],
            known: HashMap::new(),
            filter,
            order,
            complete,
        }
    }

    /// Gives every lane the sensor with nothing missing.
    pub fn start<V: Lane<F::Real>>(
        &mut self,
        system: &mut LaneSystem<F, V>,
        mut sensor: Option<&mut LaneSensor<F, V>>,
    ) {
        if let (Some(to), Some(from)) = (&mut sensor, self.filter.0.form.parts().sensor) {
            to.pivot_as(from);
        }
        (0..V::COUNT)
            .for_each(|lane| self.complete.put::<F, V>(lane, system, sensor.as_deref_mut()));
    }

    #[inline(always)]
    pub fn any_masked(&self) -> bool {
        self.any_masked
    }

    /// The number of observations that a lane used at the last step.
    pub fn used(&self, lane: usize) -> usize {
        let m = self.order.len();
        self.masks[lane * m..][..m].iter().filter(|&&masked| !masked).count()
    }

    /// Blanks out the observations that are NaN in `y`, lane by lane.
    #[inline(never)]
    pub fn mask<V: Lane<F::Real>>(
        &mut self,
        y: &mut [V],
        system: &mut LaneSystem<F, V>,
        mut sensor: Option<&mut LaneSensor<F, V>>,
    ) -> Result<()> {
        let m = y.len();
        self.any_masked = false;
        for lane in 0..V::COUNT {
            let (mask, sources) =
                (&mut self.masks[lane * m..][..m], &mut self.sources[lane * m..][..m]);
            let (mut has_changed, mut has_gap) = (false, false);
            for i in 0..m {
                let value = y[i].values()[lane];
                let is_masked = value.is_nan() | self.filter.0.settings.ignored[i];
                has_changed |= is_masked != std::mem::replace(&mut mask[i], is_masked);
                has_gap |= is_masked;
                self.spare[i] = if is_masked { F::Real::ZERO } else { value };
            }
            if has_changed {
                let masked = match has_gap.then(|| self.known.get(&*mask)) {
                    None => &self.complete,
                    Some(Some(known)) => known,
                    Some(None) => {
                        if self.known.len() == MOST_PATTERNS {
                            self.known.clear();
                        }
                        self.filter.0.prepare_for(|i| mask[i])?;
                        let masked = Masked::of(&mut self.filter, &self.order);
                        &*self.known.entry(mask.to_vec()).or_insert(masked)
                    }
                };
                masked.put::<F, V>(lane, system, sensor.as_deref_mut());
                sources.copy_from_slice(&masked.sources);
            }
            if has_gap {
                self.any_masked = true;
                (0..m).for_each(|i| y[i].values_mut()[lane] = self.spare[sources[i]]);
            }
        }
        Ok(())
    }
}
