//! Coordinates about the best point so far, in which the valid models fill a box.

use super::edge::{self, Edge};
use super::free::{Free, Kind};
use super::likelihood::{Likelihood, Point, with};

/// A rise in the log-likelihood that is too small to pursue: it is 10⁻⁴ standard errors away.
const NEGLIGIBLE: f64 = 5e-9;

pub struct Chart<'a> {
    pub likelihood: &'a Likelihood<'a>,
    pub free: Vec<Free>,
    /// Where every step is 0.
    pub origin: Point,
    pub edges: Vec<Edge>,
    /// As [`Likelihood::graininess`] last gave it.
    pub graininess: f64,
    /// The standard error of each coordinate with the others held, as last measured. It is
    /// infinite for one that has no effect, or that has not been measured.
    pub units: Vec<f64>,
}

impl<'a> Chart<'a> {
    pub fn new(likelihood: &'a Likelihood<'a>, free: Vec<Free>, origin: Point) -> Self {
        let units = vec![f64::INFINITY; free.len()];
        Self { likelihood, free, origin, edges: Vec::new(), graininess: 0.0, units }
    }

    pub fn noise(&self) -> f64 {
        self.likelihood.noise(&self.origin, self.graininess)
    }

    /// The least difference of heights that counts.
    pub fn tolerance(&self) -> f64 {
        NEGLIGIBLE.max(self.noise())
    }

    pub fn coordinate(&self, place: usize) -> f64 {
        self.free[place].coordinate(&self.origin.values)
    }

    /// The least and the greatest step along one coordinate.
    pub fn room(&self, place: usize) -> (f64, f64) {
        let (Free { mut min, mut max, .. }, here) = (self.free[place], self.coordinate(place));
        if let Some(edge) = self.edges.iter().find(|edge| edge.place == place) {
            *(if edge.side > 0.0 { &mut max } else { &mut min }) = edge.position;
        }
        ((min - here).min(0.0), (max - here).max(0.0))
    }

    /// The parameters after a step. One that has an edge keeps its distance from it, but for its
    /// own step.
    pub fn values(&self, step: &[f64]) -> Option<Vec<f64>> {
        let mut values = self.origin.values.clone();
        for (place, free) in self.free.iter().enumerate().filter(|(place, _)| step[*place] != 0.0) {
            let coordinate = match self.coordinate(place) {
                here if step[place] <= free.min - here => free.min,
                here if step[place] >= free.max - here => free.max,
                here => here + step[place],
            };
            free.set(&mut values, coordinate);
        }
        let positions = edge::locate(self.likelihood, &self.free, &self.edges, &values)?;
        for (&Edge { place, side, position: before, .. }, after) in self.edges.iter().zip(positions)
        {
            let gap = side * ((before - self.coordinate(place)) - step[place]);
            self.free[place].set(&mut values, after - side * gap.max(0.0));
        }
        Some(values)
    }

    /// `None` where the model is invalid.
    pub fn visit(&self, step: &[f64]) -> Option<Point> {
        self.likelihood.at(&self.values(step)?)
    }

    /// A step along one coordinate.
    pub fn along(&self, place: usize, length: f64) -> Vec<f64> {
        (0..self.free.len()).map(|i| if i == place { length } else { 0.0 }).collect()
    }

    /// The shapes that set only the noise: those that may be large, and those that may not.
    pub fn deviations_and_correlations(&self) -> (Vec<Free>, Vec<Free>) {
        let (likelihood, values) = (self.likelihood, &self.origin.values);
        let sets_noise =
            |free: &Free| free.kind == Kind::Shape && likelihood.model.sets_only_noise(free.index);
        self.free.iter().copied().filter(sets_noise).partition(|free| {
            let large = with(values, free.index, 1e6 * values[free.index]);
            likelihood.rows_to_fail(&large, 2).is_none()
        })
    }

    /// A chart about `origin` in which the parameters at these `indices` of the model are held.
    pub fn holding(&self, indices: &[usize], origin: Point) -> Self {
        let pairs = self.free.iter().zip(&self.units);
        let (free, units) = pairs.filter(|(free, _)| !indices.contains(&free.index)).unzip();
        Self { free, units, origin, edges: Vec::new(), ..*self }
    }

    pub fn move_to(&mut self, point: Point) {
        self.origin = point;
        match edge::locate(self.likelihood, &self.free, &self.edges, &self.origin.values) {
            Some(positions) => {
                self.edges.iter_mut().zip(positions).for_each(|(edge, at)| edge.position = at);
            }
            None => self.edges.clear(),
        }
    }

    /// Moves to `point` if it is higher, and says whether it was.
    pub fn improve(&mut self, point: Option<Point>) -> bool {
        let higher = point.filter(|point| point.height > self.origin.height);
        higher.map(|point| self.move_to(point)).is_some()
    }
}
