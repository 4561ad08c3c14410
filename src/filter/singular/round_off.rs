//! The covariance of the round-off in what is known exactly.
//!
//! It obeys a Kalman recursion of its own, in which each rounding is a noise and each redundant
//! observation is a measurement. Its gain is therefore one under which round-off cannot grow.

/// W = Σ wⱼ wⱼᵀ. Nothing is squared until it has been scaled, so any size of number is safe.
#[derive(Clone)]
pub struct RoundOff {
    n: usize,
    /// The wⱼ, end to end.
    columns: Vec<f64>,
    work: Vec<f64>,
    scales: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}

fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::hypot)
}

impl RoundOff {
    /// Independent errors of these deviations.
    pub fn new(deviations: &[f64]) -> Self {
        let (n, (columns, work)) = (deviations.len(), Default::default());
        let mut round_off = Self { n, columns, work, scales: deviations.to_vec() };
        round_off.add(deviations);
        round_off
    }

    fn add(&mut self, deviations: &[f64]) {
        for (j, &deviation) in deviations.iter().enumerate() {
            self.columns.extend((0..self.n).map(|i| if i == j { deviation } else { 0.0 }));
        }
    }

    /// W ← F W Fᵀ + diag(deviations²).
    pub fn predict(&mut self, f: impl Fn(usize, usize) -> f64, deviations: &[f64]) {
        for column in self.columns.chunks_exact_mut(self.n) {
            self.work.clear();
            let entry = |i| column.iter().enumerate().map(|(j, w)| f(i, j) * w).sum::<f64>();
            self.work.extend((0..self.n).map(entry));
            column.copy_from_slice(&self.work);
        }
        self.add(deviations);
        self.scales.copy_from_slice(deviations);
    }

    /// Errors along directions that are uncertain anyway are the form's own business. This removes
    /// them, given the entry i of each of `count` directions, and then leaves n columns.
    pub fn remove_along(&mut self, count: usize, entry: impl Fn(usize, usize) -> f64) {
        let Self { n, columns, work, scales } = self;
        // Gram-Schmidt, with each state in units of its latest rounding.
        let least = scales.iter().copied().fold(f64::INFINITY, f64::min);
        scales.iter_mut().for_each(|scale| *scale = (*scale / least).min(1e100));
        work.clear();
        for j in 0..count {
            work.extend((0..*n).map(|i| entry(j, i) / scales[i]));
            let (before, direction) = work.split_at_mut(j * *n);
            for other in before.chunks_exact(*n) {
                add_multiple(direction, -dot(other, direction), other);
            }
            let length = norm(direction.iter().copied()).max(f64::MIN_POSITIVE);
            direction.iter_mut().for_each(|entry| *entry /= length);
            for column in columns.chunks_exact_mut(*n) {
                let share: f64 = (0..*n).map(|i| direction[i] * column[i] / scales[i]).sum();
                (0..*n).for_each(|i| column[i] -= share * direction[i] * scales[i]);
            }
        }
        self.triangularise();
    }

    /// Modified Gram-Schmidt on the rows.
    fn triangularise(&mut self) {
        let Self { n, columns, work, .. } = self;
        let (n, count) = (*n, columns.len() / *n);
        work.clear();
        work.extend((0..n).flat_map(|i| columns[i..].iter().step_by(n)));
        columns.truncate(n * n);
        columns.fill(0.0);
        for j in 0..n {
            let (row, later) = work[j * count..].split_at_mut(count);
            let largest = row.iter().fold(f64::MIN_POSITIVE, |most, entry| entry.abs().max(most));
            row.iter_mut().for_each(|entry| *entry /= largest);
            let length = dot(row, row).sqrt().max(f64::MIN_POSITIVE);
            row.iter_mut().for_each(|entry| *entry /= length);
            columns[j * n + j] = largest * length;
            for (i, other) in (j + 1..).zip(later.chunks_exact_mut(count)) {
                columns[j * n + i] = dot(row, other);
                add_multiple(other, -columns[j * n + i], row);
            }
        }
    }

    /// The deviation of the innovation of hᵀx, whose own rounding is `rounding`.
    pub fn deviation(&self, h: &[f64], rounding: f64) -> f64 {
        norm(self.columns.chunks_exact(self.n).map(|w| dot(h, w)).chain([rounding]))
    }

    /// Sets `gain` to the best one for that innovation.
    pub fn gain(&self, h: &[f64], rounding: f64, gain: &mut [f64]) {
        let deviation = self.deviation(h, rounding);
        gain.fill(0.0);
        for w in self.columns.chunks_exact(self.n) {
            add_multiple(gain, dot(h, w) / deviation, w);
        }
        gain.iter_mut().for_each(|entry| *entry /= deviation);
    }

    /// W ← (I − K hᵀ) W (I − K hᵀ)ᵀ + rounding² K Kᵀ.
    pub fn update(&mut self, h: &[f64], rounding: f64, gain: &[f64]) {
        for column in self.columns.chunks_exact_mut(self.n) {
            add_multiple(column, -dot(h, column), gain);
        }
        self.columns.extend(gain.iter().map(|k| k * rounding));
    }
}
