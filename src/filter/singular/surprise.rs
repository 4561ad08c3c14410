//! Rows that say far more than any before them.
//!
//! A diffuse state that was first seen through a weak sensor, or over a very short interval, has a
//! variance that no prior bounds. The row that shrinks it is given to the augmented filter.

use crate::filter::settings::Settings;
use crate::form::{Size, System};
use crate::scalar::{Number, Real};

/// A coefficient that is this many times any before it is a surprise.
const JUMP: f64 = 16.0;

#[derive(Clone)]
pub struct Surprise {
    /// For each state, the largest |h| / √r so far.
    signals: Vec<f64>,
    /// The largest of each entry of F so far. It is watched only over the first rows.
    couplings: Vec<f64>,
}

/// Raises `largest` to `now`, and returns whether that is a jump.
fn raise(largest: &mut f64, now: f64) -> bool {
    let before = std::mem::replace(largest, now.max(*largest));
    before > 0.0 && now > JUMP * before
}

impl Surprise {
    pub fn new(n: usize) -> Self {
        Self { signals: vec![0.0; n], couplings: vec![0.0; n * n] }
    }

    pub fn is_in_sensor<T: Real, N: Size, M: Size>(
        &mut self,
        settings: &Settings<T, N, M>,
    ) -> bool {
        let mut has_jumped = false;
        for i in (0..settings.sizes().1).filter(|&i| !settings.masked[i]) {
            let deviation = Number::sqrt(settings.r[(i, i)].to_f64());
            for (a, h) in settings.row(i).filter(|_| deviation > 0.0) {
                has_jumped |= raise(&mut self.signals[a], h.to_f64().abs() / deviation);
            }
        }
        has_jumped
    }

    pub fn is_in_transition<T: Real, N: Size, M: Size>(
        &mut self,
        system: &System<T, N, M>,
        step: usize,
    ) -> bool {
        let n = self.signals.len();
        if step > 4 * n + 16 {
            self.couplings = Vec::new();
        }
        let entries = self.couplings.iter_mut().enumerate();
        entries.fold(false, |has_jumped, (at, largest)| {
            raise(largest, system.f[(at % n, at / n)].to_f64().abs()) | has_jumped
        })
    }
}
