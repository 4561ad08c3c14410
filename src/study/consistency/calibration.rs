//! Limits for the Ljung-Box and Jarque-Bera statistics, found by simulating white noise.
//!
//! Their χ² limits hold only for long series. On 100 values, Jarque-Bera exceeds its nominal 0.2%
//! limit five times too often.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::series::{MOST_LAGS, Series};

/// Longer series take the limits of this length, at which both tails are heavier than theirs.
const LONGEST: usize = MOST_LAGS * MOST_LAGS;

/// The limit is exceeded by this many of 2 · `RANK` / level draws. Its own level is then about
/// half of what was asked, and above that for fewer than 1 in 200 seeds.
const RANK: usize = 10;

/// The limits of the two statistics, each summed over independent series of the given lengths.
pub fn limits(lengths: impl Iterator<Item = usize>, level: f64) -> [f64; 2] {
    let draws = (2.0 * RANK as f64 / level).ceil() as usize;
    let mut repeats = BTreeMap::<usize, usize>::new();
    for length in lengths {
        *repeats.entry(length.min(LONGEST)).or_default() += 1;
    }
    let mut sums = vec![[0.0; 2]; draws];
    let mut shuffler = ChaCha8Rng::seed_from_u64(0);
    for (length, repeats) in repeats {
        let table: Vec<_> = (0..draws).into_par_iter().map(|draw| white(length, draw)).collect();
        for (sum, own) in sums.iter_mut().zip(&table) {
            let others = (1..repeats).map(|_| &table[shuffler.random_range(0..draws)]);
            for term in others.chain([own]) {
                *sum = [sum[0] + term[0], sum[1] + term[1]];
            }
        }
    }
    [0, 1].map(|which| {
        sums.select_nth_unstable_by(RANK - 1, |a, b| b[which].total_cmp(&a[which])).1[which]
    })
}

/// The Ljung-Box and Jarque-Bera statistics of one series of white noise.
fn white(length: usize, draw: usize) -> [f64; 2] {
    let mut generator = ChaCha8Rng::seed_from_u64(length as u64);
    generator.set_stream(draw as u64);
    let mut series = Series::EMPTY;
    (0..length).for_each(|_| series.push(generator.sample(StandardNormal)));
    [series.ljung_box(), series.jarque_bera()]
}
