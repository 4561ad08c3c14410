//! f and h written in Rust.

use std::any::Any;

use nalgebra::DMatrix;

use super::{Dual, Scalar};
use crate::error::{Error, Result};
use crate::model::Row;
use crate::scalar::{DoubleDouble, Real, Soft};

/// The f or the h of a nonlinear model, written once for every precision and for its Jacobian.
///
/// ```
/// use kalmanac::model::{Function, Model, Noise, Row, Scalar};
/// use kalmanac::nalgebra::{self, Matrix2, matrix, vector};
///
/// struct Range;
///
/// impl Function for Range {
///     fn evaluate<S: Scalar>(&self, x: &[S], _noise: &[S], _row: &Row, result: &mut [S]) {
///         result[0] = x[0].hypot(x[1]);
///     }
/// }
///
/// let identity = Matrix2::identity();
/// let model = Model::builder(identity, identity, matrix![0.0, 0.0], matrix![1.0])
///     .sensor(Range, Noise::Additive)
///     .prior(vector![3.0, 4.0], identity)
///     .build()?;
/// assert!(!model.is_linear());
/// # Ok::<(), kalmanac::Error>(())
/// ```
pub trait Function: Send + Sync + 'static {
    /// Fills `result`. `noise` is empty unless the model takes it as an [argument](Noise::Argument).
    fn evaluate<S: Scalar>(&self, x: &[S], noise: &[S], row: &Row, result: &mut [S]);

    /// A Jacobian written by hand, at zero noise: a column for each state, then for each component
    /// of the noise. A narrower filter rounds it. Filters in double-double, and those for which this
    /// is `None`, differentiate automatically in their own precision. [`check_jacobian`] compares the two.
    fn jacobian(&self, x: &[f64], row: &Row) -> Option<DMatrix<f64>> {
        let _ = (x, row);
        None
    }
}

/// How noise enters a [`Function`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Noise {
    /// It is added to the result.
    Additive,
    /// The function is given it, with as many components as Q, or R, has rows.
    Argument,
}

/// The arguments of a function, x and then the noise, with room for its result.
#[derive(Clone)]
pub(crate) struct Call<E> {
    pub arguments: Vec<Dual<E>>,
    states: usize,
    pub result: Vec<Dual<E>>,
}

impl<E: Real> Call<E> {
    pub fn new([states, noises, results]: [usize; 3]) -> Self {
        let zero = Dual::fixed(E::ZERO);
        Self { arguments: vec![zero; states + noises], states, result: vec![zero; results] }
    }

    pub fn run(&mut self, function: &dyn AnyFunction, row: &Row) {
        self.result.fill(f64::NAN.into());
        function.call(self, row);
    }

    /// Gives `set` each entry of the Jacobian at the present arguments.
    pub fn differentiate(
        &mut self,
        function: &dyn AnyFunction,
        row: &Row,
        mut set: impl FnMut(usize, usize, E),
    ) {
        self.arguments.iter_mut().enumerate().for_each(|(j, argument)| argument.release(j));
        for j in 0..self.arguments.len() {
            self.arguments[j].slope = E::ONE;
            self.run(function, row);
            self.arguments[j].slope = E::ZERO;
            self.result.iter().enumerate().for_each(|(i, result)| set(i, j, result.slope));
        }
    }
}

/// A [`Function`] without its type.
pub(crate) trait AnyFunction: Send + Sync {
    /// `call` is a [`Call`] in one of the number types of an estimator.
    fn call(&self, call: &mut dyn Any, row: &Row);
    fn by_hand(&self, x: &[f64], row: &Row) -> Option<DMatrix<f64>>;
}

impl<F: Function> AnyFunction for F {
    fn call(&self, call: &mut dyn Any, row: &Row) {
        fn attempt<E: Real>(function: &impl Function, call: &mut dyn Any, row: &Row) {
            if let Some(Call::<E> { arguments, states, result }) = call.downcast_mut() {
                let (x, noise) = arguments.split_at(*states);
                function.evaluate(x, noise, row, result);
            }
        }
        attempt::<f64>(self, call, row);
        attempt::<f32>(self, call, row);
        attempt::<DoubleDouble>(self, call, row);
        attempt::<Soft>(self, call, row);
    }

    fn by_hand(&self, x: &[f64], row: &Row) -> Option<DMatrix<f64>> {
        self.jacobian(x, row)
    }
}

/// The entry in which a hand-written Jacobian differs most from the automatic one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct JacobianCheck {
    /// Its row and column, from 0.
    pub entry: (usize, usize),
    /// Its value by hand.
    pub by_hand: f64,
    /// Its value from dual numbers in double-double.
    pub automatic: f64,
    /// Their difference over the larger of the two: about 10⁻¹⁶ if the Jacobian is right, unless
    /// this entry is a sum that cancels at `x`.
    pub relative_error: f64,
}

/// Compares [`Function::jacobian`] at `x` with automatic differentiation.
pub fn check_jacobian(function: &impl Function, x: &[f64], row: &Row) -> Result<JacobianCheck> {
    let missing = || {
        Error::Input(
            "the function has no hand-written Jacobian with a column for each state".into(),
        )
    };
    let by_hand =
        function.jacobian(x, row).filter(|matrix| matrix.ncols() >= x.len()).ok_or_else(missing)?;
    let mut checks = Vec::new();
    let mut call = Call::<DoubleDouble>::new([x.len(), by_hand.ncols() - x.len(), by_hand.nrows()]);
    call.arguments.iter_mut().zip(x).for_each(|(argument, &x)| *argument = x.into());
    call.differentiate(function, row, |i, j, slope| {
        let (by_hand, automatic) = (by_hand[(i, j)], slope.to_f64());
        let gap = (by_hand - automatic).abs();
        let relative_error = if gap == 0.0 {
            0.0
        } else {
            (gap / by_hand.abs().max(automatic.abs())).min(f64::INFINITY)
        };
        checks.push(JacobianCheck { entry: (i, j), by_hand, automatic, relative_error });
    });
    checks
        .into_iter()
        .max_by(|a, b| a.relative_error.total_cmp(&b.relative_error))
        .ok_or_else(missing)
}
