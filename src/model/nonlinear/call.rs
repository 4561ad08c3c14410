//! A function in Rust, called in a precision that is chosen at run time.

use std::sync::Arc;

use super::Dual;
use super::function::{AnyFunction, Call};
use crate::error::{Error, Result};
use crate::model::Row;
use crate::scalar::{DoubleDouble as Wide, FormatGuard, Precision, Real, Soft};
use crate::tape::convert;

#[derive(Clone)]
pub(super) struct AnyCall {
    function: Arc<dyn AnyFunction>,
    precision: Precision,
    typed: Typed,
    /// For a Jacobian that is written by hand.
    point: Vec<f64>,
}

#[derive(Clone)]
enum Typed {
    Single(Call<f32>),
    Double(Call<f64>),
    Wide(Call<Wide>),
    Emulated(Call<Soft>),
}

macro_rules! calling {
    ($any:expr, |$call:ident| $body:expr) => {{
        let _format = $any.precision.layout().map(FormatGuard::enter);
        match &mut $any.typed {
            Typed::Single($call) => $body,
            Typed::Double($call) => $body,
            Typed::Wide($call) => $body,
            Typed::Emulated($call) => $body,
        }
    }};
}

impl AnyCall {
    /// `sizes` are those of x, of the noise and of the result.
    pub fn new(function: &Arc<dyn AnyFunction>, precision: Precision, sizes: [usize; 3]) -> Self {
        let typed = match (precision.layout(), precision.base()) {
            (Some(_), _) => Typed::Emulated(Call::new(sizes)),
            (_, Precision::F32) => Typed::Single(Call::new(sizes)),
            (_, Precision::F64) => Typed::Double(Call::new(sizes)),
            _ => Typed::Wide(Call::new(sizes)),
        };
        Self { function: Arc::clone(function), precision, typed, point: vec![0.0; sizes[0]] }
    }

    /// An empty `noise` is zero.
    pub fn values<E: Real>(&mut self, (x, noise): (&[E], &[E]), row: &Row, target: &mut [E]) {
        let values = x.iter().chain(noise).copied().chain(std::iter::repeat(E::ZERO));
        calling!(self, |call| {
            call.arguments.iter_mut().zip(values).for_each(|(to, x)| *to = Dual::fixed(convert(x)));
            call.run(&*self.function, row);
            target.iter_mut().zip(&call.result).for_each(|(to, y)| *to = convert(y.local.value));
        });
    }

    /// Gives `set` each entry of the Jacobian at `x`, the point of the last values.
    pub fn slopes<E: Real>(
        &mut self,
        x: &[E],
        row: &Row,
        set: &mut dyn FnMut(usize, usize, E),
    ) -> Result<()> {
        self.point.iter_mut().zip(x).for_each(|(to, x)| *to = x.to_f64());
        let by_hand = (self.precision != Precision::DoubleDouble)
            .then(|| self.function.by_hand(&self.point, row));
        calling!(self, |call| {
            let expected = (call.result.len(), call.arguments.len());
            match by_hand.flatten() {
                Some(all) if all.shape() != expected => {
                    let matrix = "the hand-written Jacobian";
                    return Err(Error::Shape { matrix, expected, found: all.shape() });
                }
                Some(all) => all.iter().enumerate().for_each(|(at, &slope)| {
                    set(at % expected.0, at / expected.0, E::from_f64(slope));
                }),
                None => call.differentiate(&*self.function, row, |i, j, slope| {
                    set(i, j, convert(slope));
                }),
            }
        });
        Ok(())
    }
}
