// track: the Kalman filter of track.toml, in the ud form and in f64.
//
// Written by kalmanac 0.2.0. To change it, edit the model and run this again:
//
//     kalmanac export track.toml --form ud --lang rust --steps 2
//
// Parameters: dt=0.1, q=0.3, r=0.7.
//
// A step takes 105 operations, the model's own among them: 48 to predict, and 57 to update with
// every observation. A product and a sum are never fused.
//
// This module is no_std, and needs no other crate. Its test checks the build.
//
// Start it once. Then for each row, the first too, predict and update.

/// The working precision.
pub type Real = f64;

/// The length of the mean.
pub const STATES: usize = 6;
/// The rows, and the columns, of the covariance.
pub const DIMENSION: usize = 6;
/// The length of y.
pub const OBSERVATIONS: usize = 3;

/// The entries of the mean.
#[allow(dead_code, missing_docs)]
pub mod state {
    pub const X: usize = 0;
    pub const VX: usize = 1;
    pub const Y: usize = 2;
    pub const VY: usize = 3;
    pub const Z: usize = 4;
    pub const VZ: usize = 5;
}

/// The entries of y.
#[allow(dead_code, missing_docs)]
pub mod reading {
    pub const FIX_X: usize = 0;
    pub const FIX_Y: usize = 1;
    pub const FIX_Z: usize = 2;
}

/// What the model reads from a row, besides y.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[allow(dead_code, missing_docs)]
#[rustfmt::skip]
pub struct Input {
}

/// Why a call gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(dead_code)]
pub enum Fault {
    /// An input, or what the model makes of it, is not finite or is no valid variance.
    /// The filter is as it was before the call.
    BadInput = 1,
    /// Round-off has left H P H' + R with a pivot that is not positive. Start the filter again.
    SingularInnovation = 2,
    /// A value has left the range of the format. Start the filter again.
    Overflow = 3,
    /// A constant gain was not given predictions and updates in turn. The filter is as it was.
    OutOfTurn = 4,
}

/// An estimate, and room to compute the next.
#[derive(Clone, Debug)]
pub struct Filter {
    v: [Real; 15],
}

#[allow(dead_code)]
#[rustfmt::skip]
impl Filter {
    /// Starts from the model's prior.
    pub fn new(input: &Input) -> Result<Self, Fault> {
        let mut v = [0.0; 15];
        generated::do_init(&mut v, input, &[0.0; OBSERVATIONS]).map(|()| Self { v })
    }

    /// Moves on to the next row.
    #[inline]
    pub fn predict(&mut self, input: &Input) -> Result<(), Fault> {
        generated::do_predict(&mut self.v, input, &[0.0; OBSERVATIONS])
    }

    /// Takes that row's observations. NaN is a missing value.
    #[inline]
    pub fn update(&mut self, input: &Input, y: &[Real; OBSERVATIONS]) -> Result<(), Fault> {
        generated::do_update(&mut self.v, input, y)
    }

    /// The estimate.
    pub fn mean(&self) -> [Real; STATES] {
        core::array::from_fn(|i| self.v[i])
    }

    /// Its covariance, by rows.
    pub fn covariance(&self) -> [[Real; DIMENSION]; DIMENSION] {
        core::array::from_fn(|i| core::array::from_fn(|j| generated::covariance(&self.v, i, j)))
    }
}

#[allow(unused, clippy::all, clippy::pedantic, clippy::nursery)]
#[rustfmt::skip]
mod generated {
use super::*;

type Slots = [Real; 15];

#[inline]
pub fn do_init(v: &mut Slots, input: &Input, y: &[Real; OBSERVATIONS]) -> Result<(), Fault> {
    v[0] = 0.0;
    v[1] = 0.0;
    v[2] = 0.0;
    v[3] = 0.0;
    v[4] = 0.0;
    v[5] = 0.0;
    v[6] = 0.0;
    v[7] = 0.0;
    v[8] = 0.0;
    v[9] = 1.0;
    v[10] = 1.0;
    v[11] = 1.0;
    v[12] = 1.0;
    v[13] = 1.0;
    v[14] = 1.0;
    Ok(())
}

#[inline]
pub fn do_predict(v: &mut Slots, input: &Input, y: &[Real; OBSERVATIONS]) -> Result<(), Fault> {
    let t0: Real = v[6] + 0.1;
    let t1: Real = v[7] + 0.1;
    let t2: Real = v[8] + 0.1;
    let t3: Real = 0.0015 + v[14] * t2;
    let t4: Real = v[14] + 0.03;
    if !Real::is_finite(t4) { return Err(Fault::Overflow); }
    let t5: Real = v[14];
    v[14] = t4;
    v[8] = t3 / t4;
    let t6: Real = 0.05 - v[8];
    let t7: Real = 0.03 * t6;
    let t8: Real = 2.5000000000000005e-5 + t6 * t7;
    let t9: Real = t2 - v[8];
    let t10: Real = t5 * t9;
    let t11: Real = v[13] + t9 * t10;
    v[13] = t8 + t11;
    if !Real::is_finite(v[13]) { return Err(Fault::Overflow); }
    let t12: Real = 0.0015 + v[12] * t1;
    let t13: Real = v[12] + 0.03;
    if !Real::is_finite(t13) { return Err(Fault::Overflow); }
    let t14: Real = v[12];
    v[12] = t13;
    v[7] = t12 / t13;
    let t15: Real = 0.05 - v[7];
    let t16: Real = 0.03 * t15;
    let t17: Real = 2.5000000000000005e-5 + t15 * t16;
    let t18: Real = t1 - v[7];
    let t19: Real = t14 * t18;
    let t20: Real = v[11] + t17;
    v[11] = t20 + t18 * t19;
    if !Real::is_finite(v[11]) { return Err(Fault::Overflow); }
    let t21: Real = 0.0015 + v[10] * t0;
    let t22: Real = v[10] + 0.03;
    if !Real::is_finite(t22) { return Err(Fault::Overflow); }
    let t23: Real = v[10];
    v[10] = t22;
    v[6] = t21 / t22;
    let t24: Real = 0.05 - v[6];
    let t25: Real = 0.03 * t24;
    let t26: Real = 2.5000000000000005e-5 + t24 * t25;
    let t27: Real = t0 - v[6];
    let t28: Real = t23 * t27;
    let t29: Real = v[9] + t27 * t28;
    v[9] = t26 + t29;
    if !Real::is_finite(v[9]) { return Err(Fault::Overflow); }
    v[0] = v[0] + v[1] * 0.1;
    if !Real::is_finite(v[0]) { return Err(Fault::Overflow); }
    v[2] = v[2] + v[3] * 0.1;
    if !Real::is_finite(v[2]) { return Err(Fault::Overflow); }
    v[4] = v[4] + v[5] * 0.1;
    if !Real::is_finite(v[4]) { return Err(Fault::Overflow); }
    Ok(())
}

#[inline]
pub fn do_update(v: &mut Slots, input: &Input, y: &[Real; OBSERVATIONS]) -> Result<(), Fault> {
    let seen0 = Real::is_finite(y[0]);
    if !seen0 && !Real::is_nan(y[0]) { return Err(Fault::BadInput); }
    let seen1 = Real::is_finite(y[1]);
    if !seen1 && !Real::is_nan(y[1]) { return Err(Fault::BadInput); }
    let seen2 = Real::is_finite(y[2]);
    if !seen2 && !Real::is_nan(y[2]) { return Err(Fault::BadInput); }
    if seen0 {
        let t0: Real = y[0] - v[0];
        let t1: Real = v[9] + 0.7;
        let t2: Real = 0.7 / t1;
        let t3: Real = v[9] * t2;
        let t4: Real = v[9];
        v[9] = t3;
        let t5: Real = v[6] * v[10];
        let t6: Real = v[6] * t5;
        let t7: Real = t1 + t6;
        if !Real::is_finite(t7) { return Err(Fault::Overflow); }
        let t8: Real = t1 / t7;
        v[10] = v[10] * t8;
        let t9: Real = v[6] / t1;
        v[6] = v[6] - t4 * t9;
        let t10: Real = t4 + t6;
        let t11: Real = t10 / t7;
        let t12: Real = t5 / t7;
        v[0] = v[0] + t0 * t11;
        if !Real::is_finite(v[0]) { return Err(Fault::Overflow); }
        v[1] = v[1] + t0 * t12;
        if !Real::is_finite(v[1]) { return Err(Fault::Overflow); }
    }
    if seen1 {
        let t13: Real = y[1] - v[2];
        let t14: Real = v[11] + 0.7;
        let t15: Real = 0.7 / t14;
        let t16: Real = v[11] * t15;
        let t17: Real = v[11];
        v[11] = t16;
        let t18: Real = v[7] * v[12];
        let t19: Real = v[7] * t18;
        let t20: Real = t14 + t19;
        if !Real::is_finite(t20) { return Err(Fault::Overflow); }
        let t21: Real = t14 / t20;
        v[12] = v[12] * t21;
        let t22: Real = v[7] / t14;
        v[7] = v[7] - t17 * t22;
        let t23: Real = t17 + t19;
        let t24: Real = t23 / t20;
        let t25: Real = t18 / t20;
        v[2] = v[2] + t13 * t24;
        if !Real::is_finite(v[2]) { return Err(Fault::Overflow); }
        v[3] = v[3] + t13 * t25;
        if !Real::is_finite(v[3]) { return Err(Fault::Overflow); }
    }
    if seen2 {
        let t26: Real = y[2] - v[4];
        let t27: Real = v[13] + 0.7;
        let t28: Real = 0.7 / t27;
        let t29: Real = v[13] * t28;
        let t30: Real = v[13];
        v[13] = t29;
        let t31: Real = v[8] * v[14];
        let t32: Real = v[8] * t31;
        let t33: Real = t27 + t32;
        if !Real::is_finite(t33) { return Err(Fault::Overflow); }
        let t34: Real = t27 / t33;
        v[14] = v[14] * t34;
        let t35: Real = v[8] / t27;
        v[8] = v[8] - t30 * t35;
        let t36: Real = t30 + t32;
        let t37: Real = t36 / t33;
        let t38: Real = t31 / t33;
        v[4] = v[4] + t26 * t37;
        if !Real::is_finite(v[4]) { return Err(Fault::Overflow); }
        v[5] = v[5] + t26 * t38;
        if !Real::is_finite(v[5]) { return Err(Fault::Overflow); }
    }
    Ok(())
}

static PLACES: [u8; 27] = [
    1, 8, 1, 0, 0, 1, 0, 0, 9, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 10, 1, 11, 12, 13, 14, 15, 16,
];

/// An entry of the form's matrices: 0, 1, or a stored number.
fn entry(v: &Slots, i: usize) -> Real {
    let place = PLACES[i] as usize;
    if place < 2 { place as Real } else { v[place - 2] }
}

pub fn covariance(v: &Slots, i: usize, j: usize) -> Real {
    let n = DIMENSION;
    // P = U D U', where U is an upper triangle by columns, and D follows it.
    let u = |i: usize, k: usize| entry(v, k * (k + 1) / 2 + i);
    (i.max(j)..n).fold(0.0, |sum, k| sum + u(i.max(j), k) * entry(v, n * (n + 1) / 2 + k) * u(i.min(j), k))
}
}

// Written by kalmanac. It replays 2 rows of a simulation through the filter, and holds it to what
// `kalmanac filter` gave: the mean at each row, and the covariance at the last.
//
// The mean must have the same bits, but for the sign of a zero.
//
// A covariance that is expanded from its factors may also be out by the rounding of that sum.
#[cfg(test)]
#[allow(unused, clippy::all, clippy::pedantic, clippy::nursery)]
#[rustfmt::skip]
mod tests {
use super::{DIMENSION, Fault, Filter, Input, OBSERVATIONS, Real, STATES};

const SOUND_ROWS: usize = 2;
const FIRST_PREDICTED: usize = 0;
/// What the row after the sound ones returns, if there is one.
const BREAKDOWN: Result<(), Fault> = Ok(());

static ROWS: [(Input, [Real; OBSERVATIONS], [Real; STATES]); 2] = [
    (Input {  }, [0.7514754559114197, -0.03050260940793123, 2.2695728376761712], [0.4438719127630695, 0.044602513756510795, -0.01801689127124223, -0.0018104291298199054, 1.3405622614681603, 0.13470653355016163]),
    (Input {  }, [1.8523698221721858, 0.12360679911163114, 2.1309255004473124], [0.9842378160329225, 0.224981546358355, 0.03592736480885128, 0.016407458733739985, 1.6505642259091011, 0.2345152047981282]),
];

static MEAN_TOLERANCES: [Real; STATES] = [
    0.0, 0.0, 0.0, 0.0, 0.0, 0.0,
];

static COVARIANCE: [Real; DIMENSION * DIMENSION] = [
    0.2671822612303466, 0.08993015400893288, 0.0, 0.0, 0.0, 0.0, 0.08993015400893288, 1.0352901060170612, 0.0,
    0.0, 0.0, 0.0, 0.0, 0.0, 0.2671822612303466, 0.08993015400893288, 0.0, 0.0, 0.0, 0.0, 0.08993015400893288,
    1.0352901060170612, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.2671822612303466, 0.08993015400893288, 0.0, 0.0, 0.0, 0.0,
    0.08993015400893288, 1.0352901060170612,
];

static COVARIANCE_TOLERANCES: [Real; DIMENSION * DIMENSION] = [
    2.6696870837040966e-16, 5.255179825093553e-16, 2.6696870837040966e-16, 5.255179825093553e-16,
    2.6696870837040966e-16, 5.255179825093553e-16, 5.255179825093553e-16, 1.0344626215800846e-15,
    5.255179825093553e-16, 1.0344626215800846e-15, 5.255179825093553e-16, 1.0344626215800846e-15,
    2.6696870837040966e-16, 5.255179825093553e-16, 2.6696870837040966e-16, 5.255179825093553e-16,
    2.6696870837040966e-16, 5.255179825093553e-16, 5.255179825093553e-16, 1.0344626215800846e-15,
    5.255179825093553e-16, 1.0344626215800846e-15, 5.255179825093553e-16, 1.0344626215800846e-15,
    2.6696870837040966e-16, 5.255179825093553e-16, 2.6696870837040966e-16, 5.255179825093553e-16,
    2.6696870837040966e-16, 5.255179825093553e-16, 5.255179825093553e-16, 1.0344626215800846e-15,
    5.255179825093553e-16, 1.0344626215800846e-15, 5.255179825093553e-16, 1.0344626215800846e-15,
];

fn assert_within(what: &str, row: usize, found: &[Real], expected: &[Real], tolerances: &[Real]) {
    for (i, ((found, expected), tolerance)) in found.iter().zip(expected).zip(tolerances).enumerate() {
        let agrees = found == expected || (found - expected <= *tolerance && expected - found <= *tolerance);
        assert!(agrees, "row {}: entry {} of the {} is {}, and should be {}", row + 1, i, what, found, expected);
    }
}

#[test]
fn gives_the_results_of_kalmanac_filter() {
    let mut started = Filter::new(&ROWS[0].0);
    for (k, (input, y, mean)) in ROWS.iter().enumerate() {
        let mut y = *y;
        let status = started.as_mut().map_err(|fault| *fault).and_then(|filter| {
            if k + 1 > FIRST_PREDICTED { filter.predict(input)?; }
            filter.update(input, &y)
        });
        assert_eq!(status, if k + 1 > SOUND_ROWS { BREAKDOWN } else { Ok(()) }, "row {}", k + 1);
        let (Ok(()), Ok(filter)) = (status, &started) else { break };
        assert_within("mean", k, &filter.mean(), mean, &MEAN_TOLERANCES);
        if k + 1 == SOUND_ROWS {
            assert_within("covariance", k, filter.covariance().as_flattened(), &COVARIANCE, &COVARIANCE_TOLERANCES);
        }
    }
}
}
