//! The hardware, and the most that one of its cores can compute.

use std::hint::black_box;
use std::process::Command;

use kalmanac::scalar::InstructionSet;
use pulp::{Arch, Simd, WithSimd};

use crate::timing::{ROUNDS, seconds};
use crate::worker::output_of;

pub fn description() -> String {
    let facts = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let fact = |key: &str| {
        let mut pairs = facts.lines().filter_map(|line| line.split_once(':'));
        pairs.find(|(name, _)| name.trim() == key).map(|(_, value)| value.trim())
    };
    let processor = match ["model name", "cpu family", "model"].map(fact) {
        [Some(name), Some(family), Some(model)] => {
            format!("{name} (family {family}, model {model})")
        }
        _ => std::env::consts::ARCH.into(),
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let (set, compiler) =
        (InstructionSet::current().name(), output_of(Command::new("rustc").arg("-V")));
    format!("{processor}, {cores} cores, `{set}`, {}, {compiler}", std::env::consts::OS)
}

/// Enough independent fused multiply-adds to keep every unit busy. Gives the operations done.
struct MultiplyAdds;

impl WithSimd for MultiplyAdds {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        const CHAINS: usize = 12;
        const LENGTH: usize = 1 << 21;
        let half = simd.splat_f64s(black_box(0.5));
        let mut sums = black_box([half; CHAINS]);
        for _ in 0..LENGTH {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(*sum, half, half);
            }
        }
        black_box(sums);
        2 * S::F64_LANES * CHAINS * LENGTH
    }
}

/// In `f64` operations a nanosecond, or GFLOP/s.
pub fn peak() -> f64 {
    let rate = |_| {
        let mut operations = 0;
        let time = seconds(|| operations = Arch::new().dispatch(MultiplyAdds));
        operations as f64 / (1e9 * time)
    };
    (0..ROUNDS).map(rate).fold(0.0, f64::max)
}
