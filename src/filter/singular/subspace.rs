//! The range of a covariance Σ wⱼ aⱼ aⱼᵀ, kept so that its rank can be told.
//!
//! It serves for the directions that are diffuse, where the covariance is P∞, and for those that
//! are not known exactly. Every step is a change of basis, so a term that is taken for zero in
//! choosing a pivot is still carried, and nothing is lost by the choice.

use std::mem::{swap, take};

use super::inputs::{Transition, WideMatrix};
use super::tracked::{Resolution, Tracked, add_multiple, dot};
use crate::scalar::{DoubleDouble as Wide, Number, Real};

#[derive(Clone, Default)]
pub struct Direction {
    /// An entry for each state. Any after those are carried through the same changes of basis.
    pub vector: Vec<Tracked>,
    /// ln w, since a direction may grow or decay for ever.
    pub log_weight: f64,
    /// In a triangular basis: a state at which this is 1, and all later directions are 0.
    pub pivot: usize,
    /// hᵀa for the last h.
    pub projection: Tracked,
}

impl Direction {
    /// ln (w (hᵀa)²).
    fn log_variance(&self) -> f64 {
        self.log_weight + 2.0 * self.projection.size().ln()
    }
}

#[derive(Clone)]
pub struct Subspace {
    pub directions: Vec<Direction>,
    /// The gain P h / (hᵀP h) of the last [`remove`](Self::remove), with hᵀP h as its weight.
    pub gain: Direction,
    pub resolution: Resolution,
    states: usize,
    is_triangular: bool,
    others: Vec<Direction>,
    /// Vectors whose memory can be used again.
    spare: Vec<Vec<Tracked>>,
}

impl Subspace {
    pub fn empty(states: usize, resolution: Resolution) -> Self {
        let (directions, others, spare) = Default::default();
        let gain = Direction::default();
        Self { directions, gain, resolution, states, is_triangular: true, others, spare }
    }

    pub fn dimension(&self) -> usize {
        self.directions.len()
    }

    pub fn states(&self) -> usize {
        self.states
    }

    /// Whether some direction moves `state`.
    pub fn contains(&self, state: usize) -> bool {
        state < self.states && self.directions.iter().any(|a| self.is_nonzero(a.vector[state]))
    }

    pub fn is_nonzero(&self, number: Tracked) -> bool {
        number.exceeds(self.resolution.margin)
    }

    /// Whether some direction moves hᵀx.
    pub fn meets(&self, h: &[Tracked]) -> bool {
        self.directions.iter().any(|a| self.is_nonzero(dot(h, &a.vector)))
    }

    /// Adds a direction of unit weight, which need not be independent of the others.
    pub fn add(&mut self, entry: impl Fn(usize) -> Tracked) {
        let mut vector = self.spare.pop().unwrap_or_default();
        vector.clear();
        vector.extend((0..self.states).map(entry));
        self.directions.push(Direction { vector, ..Direction::default() });
        self.is_triangular = false;
    }

    pub fn add_axis(&mut self, state: usize) {
        self.add(|i| if i == state { Tracked::ONE } else { Tracked::ZERO });
    }

    pub fn project(&mut self, h: &[Tracked]) {
        self.directions.iter_mut().for_each(|a| a.projection = dot(h, &a.vector));
    }

    /// a ← a − K (hᵀa), for the last h.
    pub fn subtract_projections(&mut self, gain: &[Tracked]) {
        self.directions.iter_mut().for_each(|a| add_multiple(&mut a.vector, -a.projection, gain));
        self.is_triangular = false;
    }

    /// Projects on one entry of the vectors.
    pub fn select(&mut self, entry: usize) {
        self.directions.iter_mut().for_each(|a| a.projection = a.vector[entry]);
    }

    /// Removes the one direction that the projections reveal, if any is more than `margin` times
    /// its error, and leaves it in `gain`. This is Bierman's update with r = 0.
    pub fn remove(&mut self, margin: f64) -> bool {
        let candidates =
            self.directions.iter().enumerate().filter(|(_, a)| a.projection.exceeds(margin));
        let merits = candidates.map(|(place, a)| (place, a.log_variance()));
        let Some((place, log_weight)) = merits.max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return false;
        };
        let mut gain = self.directions.remove(place);
        gain.vector.iter_mut().for_each(|entry| *entry = *entry / gain.projection);
        gain.log_weight = log_weight;
        for a in &mut self.directions {
            add_multiple(&mut a.vector, -a.projection, &gain.vector);
            if a.projection.exceeds(margin) {
                // hᵀa is now 0, so hᵀK stays 1 whatever the rounding of this share.
                let ratio = (a.log_variance() - gain.log_weight).exp();
                let share = ratio / (1.0 + ratio) / a.projection.value.to_f64();
                add_multiple(&mut gain.vector, Tracked::exact(share.into()), &a.vector);
                gain.log_weight += ratio.ln_1p();
                a.log_weight -= ratio.ln_1p();
            }
        }
        swap(&mut self.gain, &mut gain);
        self.spare.push(gain.vector);
        self.is_triangular = false;
        true
    }

    /// The state, among the first `states`, with the largest variance in any one direction.
    fn largest_entry(&self) -> Option<usize> {
        let of_one = |a: &Direction| {
            let entries = a.vector[..self.states].iter().enumerate();
            let (i, entry) = entries
                .filter(|&(_, &entry)| self.is_nonzero(entry))
                .max_by(|a, b| a.1.size().total_cmp(&b.1.size()))?;
            Some((i, a.log_weight + 2.0 * entry.size().ln()))
        };
        self.directions.iter().filter_map(of_one).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(i, _)| i)
    }

    /// Removes the direction that moves `state`, and leaves the others zero there.
    fn remove_state(&mut self, state: usize) -> bool {
        self.select(state);
        let is_removed = self.remove(self.resolution.margin);
        if is_removed {
            self.directions.iter_mut().for_each(|a| a.vector[state] = Tracked::ZERO);
            (self.gain.pivot, self.gain.vector[state]) = (state, Tracked::ONE);
        }
        is_removed
    }

    /// Makes the basis triangular, and drops the directions that depend on others.
    pub fn triangularise(&mut self) {
        while !self.is_triangular {
            match self.largest_entry() {
                Some(state) if self.remove_state(state) => self.others.push(take(&mut self.gain)),
                _ => {
                    self.spare.extend(self.directions.drain(..).map(|a| a.vector));
                    self.spare.retain(|vector| vector.capacity() > 0);
                    swap(&mut self.directions, &mut self.others);
                    self.is_triangular = true;
                }
            }
        }
    }

    /// Takes from `vector` its part in the subspace, whose basis must be triangular. Returns
    /// whether nothing is left of its states.
    fn reduce(&self, vector: &mut [Tracked]) -> bool {
        let states = &mut vector[..self.states];
        for a in &self.directions {
            add_multiple(states, -states[a.pivot] / a.vector[a.pivot], &a.vector);
        }
        !states.iter().any(|&entry| self.is_nonzero(entry))
    }

    /// That of the direction with the least variance, or 0 if there is none.
    pub fn least_log_weight(&self) -> f64 {
        self.directions.iter().map(|a| a.log_weight).reduce(f64::min).unwrap_or(0.0)
    }

    /// Maps each direction by F.
    pub fn map(&mut self, f: &Transition) {
        self.is_triangular = false;
        self.advance(f, None);
    }

    /// The same, and returns whether F keeps them all within the subspace. One
    /// that it keeps there but for round-off is put back in it, so that round-off cannot gather.
    /// That is to change F within its rounding, and the same change is made to `matrix`.
    pub fn advance(&mut self, f: &Transition, mut matrix: Option<&mut WideMatrix>) -> bool {
        let (mut is_invariant, mut rest) =
            (self.is_triangular, self.spare.pop().unwrap_or_default());
        for (place, a) in self.directions.iter().enumerate() {
            let mut vector = self.spare.pop().unwrap_or_default();
            f.apply(self.states, &a.vector, &mut vector);
            rest.clone_from(&vector);
            if self.is_triangular && self.reduce(&mut rest) {
                for (entry, rest) in vector[..self.states].iter_mut().zip(&mut rest) {
                    *rest = if entry.is_void() { Tracked::ZERO } else { *rest };
                    *entry = entry.plus_product(-Tracked::ONE, *rest);
                }
                if let Some(matrix) = &mut matrix {
                    self.subtract_from_image(matrix, place, &rest[..self.states]);
                }
            } else {
                is_invariant = false;
            }
            self.others.push(Direction { vector, ..*a });
        }
        self.spare.extend(self.directions.drain(..).map(|a| a.vector).chain([rest]));
        swap(&mut self.directions, &mut self.others);
        self.is_triangular = false;
        is_invariant
    }

    /// F ← F − rest dᵀ, where dᵀx is the coordinate of x along the direction at `place`.
    fn subtract_from_image(&self, f: &mut WideMatrix, place: usize, rest: &[Tracked]) {
        if rest.iter().all(|entry| entry.value == Wide::ZERO) {
            return;
        }
        // d is zero but at the pivots, dᵀa is 1 for that direction, and 0 for those before it.
        let mut dual: Vec<(usize, Wide)> = Vec::new();
        for a in self.directions[..=place].iter().rev() {
            let target = if dual.is_empty() { Wide::ONE } else { Wide::ZERO };
            let left = dual.iter().fold(target, |left, &(i, d)| left - d * a.vector[i].value);
            dual.push((a.pivot, left / a.vector[a.pivot].value));
        }
        for (j, d) in dual {
            f.column_mut(j).iter_mut().zip(rest).for_each(|(f, rest)| *f -= rest.value * d);
        }
    }

    /// Keeps only the states of each direction, in a triangular basis.
    pub fn keep_states(&mut self) {
        self.directions.iter_mut().for_each(|a| a.vector.truncate(self.states));
        self.triangularise();
    }

    /// The same, and makes zero what could be.
    pub fn tidy(&mut self) {
        self.keep_states();
        for a in &mut self.directions {
            let noise = a.vector.iter_mut().filter(|entry| !entry.exceeds(self.resolution.margin));
            noise.for_each(|entry| *entry = Tracked::ZERO);
        }
    }

    /// Moves `vector` along the subspace, whose basis must be triangular, until its pivots are 0.
    pub fn remove_from(&self, vector: &mut [Wide]) {
        for a in &self.directions {
            let share = vector[a.pivot] / a.vector[a.pivot].value;
            let pairs = vector[..self.states].iter_mut().zip(&a.vector);
            pairs.for_each(|(entry, a)| *entry -= share * a.value);
            vector[a.pivot] = Wide::ZERO;
        }
    }

    /// Keeps a complement of `part`, which lies in this subspace and has a triangular basis.
    pub fn exclude(&mut self, part: &Self) {
        for a in &part.directions {
            self.remove_state(a.pivot);
        }
    }

    /// The directions of this subspace that F maps into `later`. `lost` others are not among them.
    pub fn preimage(&self, f: &Transition, later: &Self, lost: usize) -> Self {
        let (n, mut whole) = (self.states, self.clone());
        whole.keep_states();
        let mut moved = later.clone();
        let is_within = |a: &Direction| whole.reduce(&mut a.vector.clone());
        if lost + later.dimension() == whole.dimension()
            && later.directions.iter().all(is_within)
            && moved.advance(f, None)
        {
            return later.clone();
        }
        // What `later` leaves of each image F a is stacked on its a, so eliminating one combines the other.
        for a in &mut whole.directions {
            let stacked = [&a.vector[..], &a.vector].concat();
            f.apply(n, &stacked, &mut a.vector);
            later.reduce(&mut a.vector);
        }
        for _ in 0..lost {
            if let Some(state) = whole.largest_entry() {
                whole.remove_state(state);
            }
        }
        whole.directions.iter_mut().for_each(|a| drop(a.vector.drain(..n)));
        whole.is_triangular = false;
        whole.triangularise();
        whole
    }
}
