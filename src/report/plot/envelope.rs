//! A series of any length, thinned for drawing without losing a spike.

use super::{Interval, Point};

/// Neighbouring bins are merged once there are this many: about one for each pixel.
const MOST_BINS: usize = 1024;

/// Keeps the extremes of each bin of consecutive values, in bounded memory.
///
/// A value that is not finite is a gap. A gap shows once it fills a whole bin.
#[derive(Clone, Debug, Default)]
pub struct Envelope {
    bins: Vec<Bin>,
    /// A full bin has taken 2 to this power values.
    merges: u32,
}

#[derive(Clone, Copy, Debug)]
struct Bin {
    taken: usize,
    filled: Option<Extremes>,
}

#[derive(Clone, Copy, Debug)]
struct Extremes {
    count: usize,
    first_x: f64,
    last_x: f64,
    lowest: Point,
    highest: Point,
}

impl Bin {
    fn joined(self, later: Self) -> Self {
        let filled = self.filled.into_iter().chain(later.filled).reduce(|a, b| Extremes {
            count: a.count + b.count,
            first_x: a.first_x,
            last_x: b.last_x,
            lowest: if b.lowest.1 < a.lowest.1 { b.lowest } else { a.lowest },
            highest: if b.highest.1 >= a.highest.1 { b.highest } else { a.highest },
        });
        Self { taken: self.taken + later.taken, filled }
    }
}

impl Envelope {
    pub fn push(&mut self, x: f64, y: f64) {
        self.push_interval((x, y, y));
    }

    pub fn push_interval(&mut self, (x, lower, upper): Interval) {
        let one =
            Extremes { count: 1, first_x: x, last_x: x, lowest: (x, lower), highest: (x, upper) };
        let is_finite = x.is_finite() && lower.is_finite() && upper.is_finite();
        let new = Bin { taken: 1, filled: is_finite.then_some(one) };
        match self.bins.last_mut() {
            Some(last) if last.taken < 1 << self.merges => *last = last.joined(new),
            _ => {
                if self.bins.len() == MOST_BINS {
                    self.bins = self.bins.chunks(2).map(|pair| pair[0].joined(pair[1])).collect();
                    self.merges += 1;
                }
                self.bins.push(new);
            }
        }
    }

    /// Whether [`points`](Self::points) still has every value.
    pub fn is_complete(&self) -> bool {
        self.bins.iter().filter_map(|bin| bin.filled).all(|bin| bin.count <= 2)
    }

    /// The extremes of each bin at their own x, and NaN for a gap.
    pub fn points(&self) -> Vec<Point> {
        let mut points = Vec::new();
        for bin in &self.bins {
            match bin.filled {
                Some(Extremes { lowest: a, highest: b, .. }) if a == b => points.push(a),
                Some(Extremes { lowest: a, highest: b, .. }) => {
                    points.extend(if a.0 <= b.0 { [a, b] } else { [b, a] });
                }
                None => points.push((f64::NAN, f64::NAN)),
            }
        }
        points
    }

    /// The range of each bin, at both its ends, and NaN for a gap. Envelopes that took equally
    /// many values have their bins at the same places.
    pub fn band(&self) -> Vec<Interval> {
        let ends = |bin: &Bin| match bin.filled {
            Some(bin) => [bin.first_x, bin.last_x].map(|x| (x, bin.lowest.1, bin.highest.1)),
            None => [(f64::NAN, f64::NAN, f64::NAN); 2],
        };
        self.bins.iter().flat_map(ends).collect()
    }
}

impl FromIterator<Point> for Envelope {
    fn from_iter<I: IntoIterator<Item = Point>>(points: I) -> Self {
        let mut envelope = Self::default();
        points.into_iter().for_each(|(x, y)| envelope.push(x, y));
        envelope
    }
}
