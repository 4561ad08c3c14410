//! Running statistics of one observation's standardised innovations.
//!
//! A correct filter makes them independent, so a gap is simply closed up.

/// The most lags that a test of whiteness looks at.
pub const MOST_LAGS: usize = 20;

/// The last values, newest first, and zeros before the start.
#[derive(Clone, Copy)]
pub struct Recent<const LAGS: usize>(pub [f64; LAGS]);

impl<const LAGS: usize> Recent<LAGS> {
    pub const EMPTY: Self = Self([0.0; LAGS]);

    /// The products of `value` with those before it, by lag.
    #[inline]
    pub fn push(&mut self, value: f64) -> [f64; LAGS] {
        let products = self.0.map(|earlier| earlier * value);
        self.0.copy_within(..LAGS - 1, 1);
        self.0[0] = value;
        products
    }
}

/// Enough of a series for its moments and its autocorrelations about the mean.
#[derive(Clone)]
pub struct Series {
    pub count: usize,
    /// Sums are taken about the first value, so that a large mean does not cancel in them.
    origin: f64,
    powers: [f64; 4],
    products: [f64; MOST_LAGS],
    first: [f64; MOST_LAGS],
    recent: Recent<MOST_LAGS>,
}

impl Series {
    pub const EMPTY: Self = Self {
        count: 0,
        origin: 0.0,
        powers: [0.0; 4],
        products: [0.0; MOST_LAGS],
        first: [0.0; MOST_LAGS],
        recent: Recent::EMPTY,
    };

    #[inline]
    pub fn push(&mut self, value: f64) {
        if self.count == 0 {
            self.origin = value;
        }
        let (value, mut power) = (value - self.origin, 1.0);
        for sum in &mut self.powers {
            power *= value;
            *sum += power;
        }
        self.products.iter_mut().zip(self.recent.push(value)).for_each(|(sum, new)| *sum += new);
        if let Some(slot) = self.first.get_mut(self.count) {
            *slot = value;
        }
        self.count += 1;
    }

    /// The mean, variance, skewness and kurtosis.
    pub fn moments(&self) -> [f64; 4] {
        let [a, b, c, d] = self.powers.map(|sum| sum / self.count as f64);
        let variance = b - a * a;
        let third = c - 3.0 * a * b + 2.0 * a.powi(3);
        let fourth = d - 4.0 * a * c + 6.0 * a * a * b - 3.0 * a.powi(4);
        [self.origin + a, variance, third / variance.powf(1.5), fourth / (variance * variance)]
    }

    /// n (S² / 6 + (K − 3)² / 24).
    pub fn jarque_bera(&self) -> f64 {
        let [_, _, skewness, kurtosis] = self.moments();
        self.count as f64 * (skewness.powi(2) / 6.0 + (kurtosis - 3.0).powi(2) / 24.0)
    }

    /// r₁ … for the first ⌊√n⌋ lags, or [`MOST_LAGS`].
    pub fn autocorrelations(&self) -> impl Iterator<Item = f64> {
        let (n, total) = (self.count as f64, self.powers[0]);
        let (mean, variance) = (total / n, self.moments()[1]);
        let mut ends = 0.0;
        (0..self.count.isqrt().min(MOST_LAGS)).map(move |i| {
            // At lag l, the first l values are never the later factor, nor the last l the earlier.
            ends += self.first[i] + self.recent.0[i];
            let pairs = n - (i + 1) as f64;
            (self.products[i] - mean * (2.0 * total - ends) + pairs * mean * mean) / (n * variance)
        })
    }

    /// n (n + 2) Σ rₗ² / (n − l).
    pub fn ljung_box(&self) -> f64 {
        let n = self.count as f64;
        let terms = self.autocorrelations().zip(1..).map(|(r, lag)| r * r / (n - f64::from(lag)));
        n * (n + 2.0) * terms.sum::<f64>()
    }
}
