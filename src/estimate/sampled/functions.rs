//! A model as functions and noise factors in a filter's precision.

use nalgebra::{DMatrix, DVector, Dyn};

use crate::error::Result;
use crate::estimate::Arithmetic;
use crate::estimate::rounding::Rounding;
use crate::linalg::Root;
use crate::model::{Angles, Changes, Dynamics, Model, Row};
use crate::scalar::soft::restart_draws;
use crate::scalar::{DoubleDouble as Wide, InStage, Number, Precision, Real, Stage};

/// The model is stored in `f64`, or in double-double where it is evaluated in that. With it is room
/// for the state, the noise and the result of a function.
#[derive(Clone)]
enum Evaluation {
    Narrow(Dynamics<f64>, [Vec<f64>; 3]),
    Wide(Dynamics<Wide>, [Vec<Wide>; 3]),
}

macro_rules! evaluating {
    ($evaluation:expr, |$dynamics:ident $(, $room:pat_param)?| $body:expr) => {
        match $evaluation {
            Evaluation::Narrow($dynamics, $($room,)? ..) => $body,
            Evaluation::Wide($dynamics, $($room,)? ..) => $body,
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
pub struct NoiseSource<T: Real> {
    /// The noise is this times a standard normal vector.
    pub factor: DMatrix<T>,
    /// What that adds to the result, unless the function takes the noise itself.
    pub added: Option<DMatrix<T>>,
    root: Root<T, Dyn>,
}

impl<T: Real> NoiseSource<T> {
    fn new(size: usize) -> Self {
        Self { factor: DMatrix::zeros(size, size), added: None, root: Root::new(Dyn(size)) }
    }

    /// Makes the factor that of `covariance`. A component of infinite variance gets none.
    fn set<E: Real>(
        &mut self,
        name: &'static str,
        covariance: &DMatrix<E>,
        rounding: Rounding,
    ) -> Result<()> {
        let (n, rounded) = (covariance.nrows(), rounding.covariance::<T, E>(covariance));
        if self.factor.nrows() != n {
            *self = Self::new(n);
        }
        self.root.factor_checked(name, &|i, j| {
            if covariance[(i, j)].is_finite() { rounded(i, j) } else { T::ZERO }
        })?;
        for j in 0..n {
            let deviation = self.root.weights[j].sqrt();
            (0..n).for_each(|i| self.factor[(i, j)] = self.root.columns[(i, j)] * deviation);
        }
        Ok(())
    }

    /// Has the noise added to the result, through `g` if there is one.
    fn add<E: Real>(&mut self, g: Option<&DMatrix<E>>, rounding: Rounding) {
        let (factor, size) = (&self.factor, self.factor.nrows());
        let added =
            self.added.get_or_insert_with(|| DMatrix::zeros(g.map_or(size, DMatrix::nrows), size));
        let Some(g) = g else { return added.copy_from(factor) };
        for (i, j) in (0..size).flat_map(|j| (0..g.nrows()).map(move |i| (i, j))) {
            let term = |k: usize| rounding.entry::<T, E>(g[(i, k)]) * factor[(k, j)];
            added[(i, j)] = (0..size).fold(T::ZERO, |sum, k| sum + term(k));
        }
    }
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
    adjusted: Vec<T>,
}

fn convert_into<A: Real, B: Real>(target: &mut Vec<B>, values: &[A]) {
    target.clear();
    target.extend(values.iter().copied().map(crate::tape::convert::<A, B>));
}

fn converted<A: Real, B: Real>(values: &[A]) -> Vec<B> {
    values.iter().copied().map(crate::tape::convert).collect()
}

impl<T: Real> Functions<T> {
    pub fn new(model: &Model, arithmetic: Arithmetic) -> Result<Self> {
        let evaluation = match arithmetic.model_precision() {
            wide @ Precision::DoubleDouble => {
                Evaluation::Wide(Dynamics::new(model, wide)?, Default::default())
            }
            narrow => Evaluation::Narrow(Dynamics::new(model, narrow)?, Default::default()),
        };
        let rounding = Rounding(arithmetic.input_precision());
        let (model, row, y) = (model.clone(), Row::default(), Vec::new());
        let is_stochastic = arithmetic.precision().manner().is_stochastic;
        Ok(Self {
            model,
            evaluation,
            rounding,
            is_stochastic,
            row,
            y,
            process: NoiseSource::new(0),
            sensor: NoiseSource::new(0),
            adjusted: Vec::new(),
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
            let mut spread = NoiseSource::new(0);
            spread.set("P0", p0, rounding)?;
            (x0.map(|x| rounding.entry::<T, _>(x)), spread.factor)
        });
        crate::filter::check_finite("x0", x0.shape(), |i, _| x0[i]).map(|()| (x0, p0))
    }

    /// Where `[after_update]` moves `x`, once its angles are wrapped.
    pub fn adjusted(&mut self, x: &[T]) -> Result<&[T]> {
        x.clone_into(&mut self.adjusted);
        self.model.state_angles().wrap(&mut self.adjusted);
        evaluating!(&mut self.evaluation, |dynamics, [x, ..]| {
            convert_into(x, &self.adjusted);
            dynamics.adjust(x, &self.row)?;
            convert_into(&mut self.adjusted, x);
        });
        Ok(&self.adjusted)
    }

    /// Moves to `row`, and returns whether it begins with a prediction.
    pub fn advance(&mut self, row: &Row) -> Result<bool> {
        let (rounding, [in_f, in_h]) = (self.rounding, self.model.takes_noise());
        self.row.copy_numbers(row);
        evaluating!(&mut self.evaluation, |dynamics| {
            let Changes { predicts, process_noise, observation_noise, .. } =
                dynamics.advance(row)?;
            if process_noise {
                let _stage = InStage::<T>::enter(Stage::Predict);
                self.process.set("Q", dynamics.linear.q(), rounding)?;
                if !in_f {
                    self.process.add(dynamics.linear.g(), rounding);
                }
            }
            if observation_noise {
                let _stage = InStage::<T>::enter(Stage::Update);
                self.sensor.set("R", dynamics.sensor_noise(), rounding)?;
                if !in_h {
                    self.sensor.add::<f64>(None, rounding);
                }
            }
            let r = dynamics.linear.r();
            let used = |i: usize| match r[(i, i)].is_finite() {
                true => rounding.number(dynamics.observation(row, i)),
                false => T::from_f64(f64::NAN),
            };
            self.y.clear();
            self.y.extend((0..row.observations.len()).map(used));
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
    pub fn evaluate(
        &mut self,
        part: Part,
        (x, noise): (&[T], &[T]),
        target: &mut [T],
    ) -> Result<()> {
        let _stage = InStage::<T>::enter(Stage::Mean);
        evaluating!(&mut self.evaluation, |dynamics, [own_x, own_noise, result]| {
            convert_into(own_x, x);
            convert_into(own_noise, noise);
            result.clear();
            result.resize(target.len(), Number::ZERO);
            match part {
                Part::Motion => dynamics.motion((own_x, own_noise), &self.row, result)?,
                Part::Sensor => dynamics.sensor((own_x, own_noise), &self.row, result)?,
            }
            target
                .iter_mut()
                .zip(&*result)
                .for_each(|(to, &value)| *to = crate::tape::convert(value));
        });
        Ok(())
    }

    /// The same, in a new vector.
    pub fn at(&mut self, part: Part, x: &[T], noise: &[T]) -> Result<DVector<T>> {
        let mut result = DVector::zeros(if part == Part::Motion { x.len() } else { self.y.len() });
        self.evaluate(part, (x, noise), result.as_mut_slice()).map(|()| result)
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
