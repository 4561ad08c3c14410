//! A model as functions and noise factors in a filter's precision.

use nalgebra::{DMatrix, DVector, Dyn};

use crate::error::Result;
use crate::estimate::Arithmetic;
use crate::estimate::rounding::Rounding;
use crate::linalg::Root;
use crate::model::{Angles, Changes, Dynamics, Model, Row};
use crate::scalar::soft::restart_draws;
use crate::scalar::{DoubleDouble as Wide, InStage, Precision, Real, Stage};

/// The model is stored in `f64`, or in double-double where it is evaluated in that.
#[derive(Clone)]
enum Evaluation {
    Narrow(Dynamics<f64>),
    Wide(Dynamics<Wide>),
}

macro_rules! evaluating {
    ($evaluation:expr, |$dynamics:ident| $body:expr) => {
        match $evaluation {
            Evaluation::Narrow($dynamics) => $body,
            Evaluation::Wide($dynamics) => $body,
        }
    };
}

/// f or h.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Motion,
    Sensor,
}

/// The noise of f or of h.
#[derive(Clone)]
pub struct NoiseSource<T> {
    /// The noise is this times a standard normal vector.
    pub factor: DMatrix<T>,
    /// What that adds to the result, unless the function takes the noise itself.
    pub added: Option<DMatrix<T>>,
}

#[derive(Clone)]
pub struct Functions<T: Real> {
    pub model: Model,
    evaluation: Evaluation,
    rounding: Rounding,
    is_stochastic: bool,
    pub row: Row,
    /// The row's observations, with NaN for one that is missing or ignored.
    pub y: Vec<T>,
    pub process: NoiseSource<T>,
    pub sensor: NoiseSource<T>,
}

/// C with C Cᵀ = `covariance`. A component of infinite variance gets none.
fn factor<T: Real, E: Real>(
    name: &'static str,
    covariance: &DMatrix<E>,
    rounding: Rounding,
) -> Result<DMatrix<T>> {
    let (n, rounded) = (covariance.nrows(), rounding.covariance::<T, E>(covariance));
    let mut root = Root::new(Dyn(n));
    root.factor_checked(name, &|i, j| {
        if covariance[(i, j)].is_finite() { rounded(i, j) } else { T::ZERO }
    })?;
    Ok(DMatrix::from_fn(n, n, |i, j| root.columns[(i, j)] * root.weights[j].sqrt()))
}

fn converted<A: Real, B: Real>(values: &[A]) -> Vec<B> {
    values.iter().copied().map(crate::tape::convert).collect()
}

impl<T: Real> Functions<T> {
    pub fn new(model: &Model, arithmetic: Arithmetic) -> Result<Self> {
        let evaluation = match arithmetic.model_precision() {
            wide @ Precision::DoubleDouble => Evaluation::Wide(Dynamics::new(model, wide)?),
            narrow => Evaluation::Narrow(Dynamics::new(model, narrow)?),
        };
        let (rounding, none) = (
            Rounding(arithmetic.input_precision()),
            NoiseSource { factor: DMatrix::zeros(0, 0), added: None },
        );
        let (model, row, y) = (model.clone(), Row::default(), Vec::new());
        let is_stochastic = arithmetic.precision().manner().is_stochastic;
        Ok(Self {
            model,
            evaluation,
            rounding,
            is_stochastic,
            row,
            y,
            process: none.clone(),
            sensor: none,
        })
    }

    pub fn draw_for(&self, step: usize, is_update: bool) {
        if self.is_stochastic {
            restart_draws(step, is_update);
        }
    }

    /// x0 and a factor of P0. They are those of `row`, for a model that starts from one.
    pub fn prior(&mut self, row: Option<&Row>) -> Result<(DVector<T>, DMatrix<T>)> {
        let rounding = self.rounding;
        let (x0, p0) = evaluating!(&mut self.evaluation, |dynamics| {
            row.map_or(Ok(()), |row| dynamics.start_from(row))?;
            dynamics.require_finite_prior()?;
            let (x0, p0) = dynamics.prior();
            (x0.map(|x| rounding.entry::<T, _>(x)), factor("P0", p0, rounding)?)
        });
        crate::filter::check_finite("x0", x0.shape(), |i, _| x0[i]).map(|()| (x0, p0))
    }

    /// Where `[after_update]` moves `x`.
    pub fn adjusted(&mut self, x: &[T]) -> Result<Vec<T>> {
        evaluating!(&mut self.evaluation, |dynamics| {
            let mut x = converted(x);
            dynamics.adjust(&mut x, &self.row).map(|()| converted(&x))
        })
    }

    /// Moves to `row`, and returns whether it begins with a prediction.
    pub fn advance(&mut self, row: &Row) -> Result<bool> {
        let (rounding, [in_f, in_h]) = (self.rounding, self.model.takes_noise());
        self.row.clone_from(row);
        evaluating!(&mut self.evaluation, |dynamics| {
            let Changes { predicts, process_noise, observation_noise, .. } =
                dynamics.advance(row)?;
            if process_noise {
                let _stage = InStage::<T>::enter(Stage::Predict);
                let factor = factor("Q", dynamics.linear.q(), rounding)?;
                let shaped =
                    |g: &DMatrix<_>| g.map(|entry| rounding.entry::<T, _>(entry)) * &factor;
                let added =
                    (!in_f).then(|| dynamics.linear.g().map_or_else(|| factor.clone(), shaped));
                self.process = NoiseSource { factor, added };
            }
            if observation_noise {
                let _stage = InStage::<T>::enter(Stage::Update);
                let factor = factor("R", dynamics.sensor_noise(), rounding)?;
                self.sensor = NoiseSource { added: (!in_h).then(|| factor.clone()), factor };
            }
            let r = dynamics.linear.r();
            let used = |i: usize| match r[(i, i)].is_finite() {
                true => rounding.number(dynamics.observation(row, i)),
                false => T::from_f64(f64::NAN),
            };
            self.y = (0..row.observations.len()).map(used).collect();
            Ok(predicts)
        })
    }

    pub fn noise(&self, part: Part) -> &NoiseSource<T> {
        if part == Part::Motion { &self.process } else { &self.sensor }
    }

    /// Whether some combination of the observations may have no noise.
    pub fn may_be_exact(&self) -> bool {
        let is_zero = |j: usize| self.sensor.factor.column(j).iter().all(|&entry| entry == T::ZERO);
        self.sensor.added.is_none() || (0..self.sensor.factor.ncols()).any(is_zero)
    }

    /// Σⱼ |Fᵢⱼ| σⱼ for the state i. F is 0 where f stands in for it.
    pub fn carried(&self, state: usize, deviations: &[f64]) -> f64 {
        evaluating!(&self.evaluation, |dynamics| {
            let row = dynamics.linear.f().row(state);
            row.iter().zip(deviations).map(|(f, sigma)| f.to_f64().abs() * sigma).sum()
        })
    }

    /// The angles among the results of f or h.
    pub fn angles(&self, part: Part) -> &Angles {
        if part == Part::Motion {
            self.model.state_angles()
        } else {
            self.model.observation_angles()
        }
    }

    /// f or h at `x` and `noise`, not wrapped. An empty `noise` is zero.
    pub fn at(&mut self, part: Part, x: &[T], noise: &[T]) -> Result<DVector<T>> {
        fn evaluate<E: Real, T: Real>(
            dynamics: &mut Dynamics<E>,
            part: Part,
            (x, noise): (&[T], &[T]),
            row: &Row,
        ) -> Result<Vec<T>> {
            let (x, noise) = (converted(x), converted(noise));
            let mut result =
                vec![E::ZERO; if part == Part::Motion { x.len() } else { row.observations.len() }];
            match part {
                Part::Motion => dynamics.motion((&x, &noise), row, &mut result)?,
                Part::Sensor => dynamics.sensor((&x, &noise), row, &mut result)?,
            }
            Ok(converted(&result))
        }
        let _stage = InStage::<T>::enter(Stage::Mean);
        evaluating!(&mut self.evaluation, |dynamics| evaluate(
            dynamics,
            part,
            (x, noise),
            &self.row
        )
        .map(DVector::from_vec))
    }

    /// The Jacobian of f or h at `x`.
    pub fn slopes(&mut self, part: Part, x: &[T]) -> Result<DMatrix<f64>> {
        evaluating!(&mut self.evaluation, |dynamics| {
            let slopes = if part == Part::Motion {
                dynamics.linearise_motion(&converted(x), &self.row, &mut converted(x))?;
                dynamics.f()
            } else {
                dynamics.linearise_sensor(&converted(x), &self.row, &mut converted(&self.y))?;
                dynamics.h()
            };
            Ok(slopes.map(Real::to_f64))
        })
    }

    /// For each observation, the state that it depends on most near `x`.
    pub fn nearest_states(&mut self, x: &[T]) -> Result<Vec<usize>> {
        let (n, m, h) = (x.len(), self.y.len(), self.slopes(Part::Sensor, x)?.abs());
        Ok((0..m)
            .map(|i| (0..n).fold(0, |best, j| if h[(i, j)] > h[(i, best)] { j } else { best }))
            .collect())
    }
}
