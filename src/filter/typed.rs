//! The filter whose form is known at compile time.

use super::Likelihood;
use super::checked::Checked;
use crate::error::Result;
use crate::form::{Form, Uncertainty};

/// A Kalman filter in the form `F`.
///
/// A step allocates nothing, once a diffuse start is over. A call that is refused for its input
/// leaves the filter as it was. After [`Breakdown`](crate::Error::Breakdown) the estimate is
/// unspecified.
///
/// ```
/// use kalmanac::nalgebra::{self, matrix, vector};
/// use kalmanac::{Filter, Linear, form::Ud};
///
/// let model = Linear {
///     f: matrix![1.0f32], q: matrix![0.0],
///     h: matrix![1.0], r: matrix![1.0],
///     x0: vector![0.0], p0: matrix![1.0],
/// };
/// let mut filter = Filter::<Ud<_, _, _>>::new(&model)?;
/// filter.predict()?;
/// assert_eq!(filter.update(&[1.0])?.likelihood().nis, 0.5);
/// assert_eq!(filter.mean(), [0.5]);
/// # Ok::<(), kalmanac::Error>(())
/// ```
#[derive(Clone)]
pub struct Filter<F: Form>(pub(crate) Checked<F>);

/// An update that has just been made. Its likelihood costs nothing unless it is asked for.
pub struct Updated<'a, F: Form> {
    filter: &'a mut Checked<F>,
}

impl<F: Form> Updated<'_, F> {
    /// The NIS and likelihood of the row.
    pub fn likelihood(self) -> Likelihood {
        self.filter.likelihood()
    }
}

impl<F: Form> Filter<F> {
    /// Moves the estimate one step on: x ← F x + drift and P ← F P Fᵀ + Q.
    #[inline]
    pub fn predict(&mut self) -> Result<()> {
        self.0.predict()
    }

    /// Conditions the estimate on the observations `y`. NaN marks one that is missing.
    #[inline]
    pub fn update(&mut self, y: &[F::Real]) -> Result<Updated<'_, F>> {
        self.0.update(y)?;
        Ok(Updated { filter: &mut self.0 })
    }

    /// [`predict`](Self::predict), then [`update`](Self::update). It gives the same bits, and is
    /// faster for the smallest models.
    #[inline]
    pub fn step(&mut self, y: &[F::Real]) -> Result<Updated<'_, F>> {
        self.0.step(y)?;
        Ok(Updated { filter: &mut self.0 })
    }

    /// The estimate of the state. A state that is still diffuse is NaN.
    #[inline]
    pub fn mean(&self) -> &[F::Real] {
        self.0.mean()
    }

    /// Whether the data so far say nothing about this state on its own.
    pub fn is_diffuse(&self, state: usize) -> bool {
        self.0.is_diffuse(state)
    }

    /// The uncertainty as the form keeps it. It says nothing about states that are diffuse, and is
    /// a factor of P in every form until a diffuse start is over.
    pub fn uncertainty(&self) -> Uncertainty<'_, F::Real> {
        self.0.uncertainty()
    }
}
