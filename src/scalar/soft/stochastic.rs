//! Stochastic rounding: a result goes to either neighbour, with the chances that make its mean exact.

use super::ambient::draw;
use crate::scalar::emulated::Operation;
use crate::scalar::{DoubleDouble as Wide, Layout};

#[inline(never)]
pub fn apply(operation: Operation, layout: &Layout, operands: [f64; 3]) -> f64 {
    // Most of a sparse model's operations are exact for want of a second term.
    let [a, b, _] = operands;
    let (high, low) = match a == 0.0 || b == 0.0 {
        true => (0.0, 0.0),
        false => operation.apply(operands.map(Wide::from)).parts(),
    };
    if high == 0.0 || !high.is_finite() {
        return operation.to_nearest(layout, operands);
    }
    let (size, excess) = (high.abs(), low * high.signum());
    // Just below a power of two the numbers are twice as dense.
    let inside = if excess < 0.0 { size.next_down() } else { size };
    let spacing = match inside < layout.smallest_normal {
        true => layout.spacing,
        false => {
            let binade = f64::from_bits(inside.to_bits() >> 52 << 52).max(f64::MIN_POSITIVE);
            binade * 0.5f64.powi(layout.bits as i32 - 1)
        }
    };
    let below = (inside / spacing).floor() * spacing;
    let share = ((size - below) + excess) / spacing;
    layout.within_range(if share > 0.0 && draw() < share { below + spacing } else { below }, high)
}
