//! Gains computed before any data arrive: they do not depend on the observations.

use nalgebra::allocator::Allocator;
use nalgebra::{DefaultAllocator, OMatrix, OVector, U1};

use super::Filter;
use crate::error::{Error, Result};
use crate::filter::{check_finite, check_shape};
use crate::form::{Form, Size, SteadyState};
use crate::linalg::List;
use crate::model::{Evaluator, FirstStep, Model};
use crate::scalar::{DoubleDouble, Real};
use crate::tape::Format;

/// The stabilising solution of the model's Riccati equation, and the gain that goes with it.
///
/// F, G, Q, H and R must be constant. An ignored observation has a zero gain.
pub fn steady_state(model: &Model) -> Result<SteadyState> {
    let matrices = Evaluator::<DoubleDouble>::new(model, Format::default())?;
    if !model.is_linear() {
        return Err(Error::NoSteadyState(
            "it has f, h, angles, a rotation or [after_update], so it is not linear",
        ));
    }
    if !model.is_time_invariant() {
        return Err(Error::NoSteadyState("F, G, Q, H or R changes with time"));
    }
    let q = matrices.g().map_or_else(|| matrices.q().clone(), |g| g * matrices.q() * g.transpose());
    let narrow = |matrix: &nalgebra::DMatrix<DoubleDouble>| matrix.map(Real::to_f64);
    let (mut h, mut r) = (narrow(matrices.h()), narrow(matrices.r()));
    let ignored: Vec<_> = (0..r.nrows()).filter(|&i| r[(i, i)].is_infinite()).collect();
    for &i in &ignored {
        h.row_mut(i).fill(0.0);
        r[(i, i)] = 1.0;
    }
    let mut solution = crate::form::solve_riccati(&narrow(matrices.f()), &narrow(&q), &h, &r)?;
    ignored.iter().for_each(|&i| solution.innovation_covariance[(i, i)] = f64::INFINITY);
    Ok(solution)
}

/// The gains of a filter over a finite horizon, and a cheap filter that only applies them.
///
/// Unlike the steady form it is the optimal filter from the first step, and the matrices may
/// change, as long as they are known in advance and no observation is missing.
///
/// ```
/// use kalmanac::nalgebra::{self, matrix, vector};
/// use kalmanac::{Filter, Linear, estimate::GainSchedule, form::Sqrt, model::FirstStep};
///
/// let one = matrix![1.0f64];
/// let model = Linear { f: one, q: matrix![0.0], h: one, r: one, x0: vector![0.0], p0: one };
/// let filter = Filter::<Sqrt<_, _, _>>::new(&model)?;
/// let schedule = GainSchedule::new(filter, FirstStep::Predict, 3, |_step, _filter| Ok(()))?;
/// assert!((schedule.gain(3).unwrap()[0] - 0.25).abs() < 1e-15);
///
/// let mut x = model.x0;
/// schedule.apply(1, &mut x, &[2.0])?;
/// assert!((x[0] - 1.0).abs() < 1e-15);
/// # Ok::<(), kalmanac::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct GainSchedule<T: Real, N: Size, M: Size>
where
    DefaultAllocator:
        Allocator<N, N> + Allocator<M, N> + Allocator<N, M> + Allocator<N> + Allocator<M>,
{
    steps: Vec<Step<T, N, M>>,
}

type Motion<T, N> = (OMatrix<T, N, N>, OVector<T, N>);

#[derive(Clone, Debug)]
struct Step<T: Real, N: Size, M: Size>
where
    DefaultAllocator:
        Allocator<N, N> + Allocator<M, N> + Allocator<N, M> + Allocator<N> + Allocator<M>,
{
    /// F and the drift, unless the step has no prediction.
    motion: Option<Motion<T, N>>,
    h: OMatrix<T, M, N>,
    offset: OVector<T, M>,
    gain: OMatrix<T, N, M>,
    covariance: OMatrix<T, N, N>,
}

impl<T: Real, N: Size, M: Size> GainSchedule<T, N, M>
where
    DefaultAllocator:
        Allocator<N, N> + Allocator<M, N> + Allocator<N, M> + Allocator<N> + Allocator<M>,
{
    /// Runs the covariance recursion of `filter` for `horizon` steps. Before step k, from 1,
    /// `set_matrices(k, filter)` may replace any matrix. No state may be diffuse.
    pub fn new<F: Form<Real = T, States = N, Observations = M>>(
        mut filter: Filter<F>,
        first_step: FirstStep,
        horizon: usize,
        mut set_matrices: impl FnMut(usize, &mut Filter<F>) -> Result<()>,
    ) -> Result<Self>
    where
        DefaultAllocator: Allocator<M, M>,
    {
        if !filter.0.end_diffuse_start()? {
            return Err(Error::Input("a schedule of gains needs a finite P0".into()));
        }
        let (n, m) = filter.0.settings.system.sizes();
        let mut steps = Vec::new();
        for k in 1..=horizon {
            set_matrices(k, &mut filter)?;
            let predicts = k > 1 || first_step == FirstStep::Predict;
            if predicts {
                filter.predict()?;
            }
            filter.0.set_mean(&List::filled(n, T::ZERO))?;
            let (system, offset) = (&filter.0.settings.system, filter.0.settings.offset.clone());
            let f = OMatrix::from_fn_generic(n, n, |i, j| system.f[(i, j)]);
            let drift = OVector::from_column_slice_generic(n, U1, system.drift());
            let gain = filter.inspect(&offset)?.gain;
            filter.update(&offset)?;
            steps.push(Step {
                motion: predicts.then_some((f, drift)),
                h: OMatrix::from_fn_generic(m, n, |i, j| filter.0.settings.h[(i, j)]),
                offset: OVector::from_column_slice_generic(m, U1, &offset),
                gain,
                covariance: filter.covariance(),
            });
        }
        Ok(Self { steps })
    }

    /// The gain of step k, from 1, if that is within the horizon.
    pub fn gain(&self, k: usize) -> Option<&OMatrix<T, N, M>> {
        self.step(k).map(|step| &step.gain)
    }

    /// P(k|k), if k is within the horizon.
    pub fn covariance(&self, k: usize) -> Option<&OMatrix<T, N, N>> {
        self.step(k).map(|step| &step.covariance)
    }

    fn step(&self, k: usize) -> Option<&Step<T, N, M>> {
        self.steps.get(k.checked_sub(1)?)
    }

    /// Takes `x` from x(k−1|k−1) to x(k|k). It allocates only if the sizes are dynamic.
    pub fn apply(&self, k: usize, x: &mut OVector<T, N>, y: &[T]) -> Result<()> {
        let horizon = self.steps.len();
        let step = self.step(k).ok_or_else(|| {
            Error::Input(format!(
                "step {k} is outside the schedule, which runs from 1 to {horizon}"
            ))
        })?;
        check_shape("x", x.shape(), (step.gain.nrows(), 1))?;
        check_shape("y", (y.len(), 1), step.offset.shape())?;
        check_finite("y", (y.len(), 1), |i, _| y[i])?;
        if let Some((f, drift)) = &step.motion {
            *x = f * &*x + drift;
        }
        let y = OVector::from_column_slice_generic(step.offset.shape_generic().0, U1, y);
        *x += &step.gain * (y - &step.offset - &step.h * &*x);
        Ok(())
    }
}
