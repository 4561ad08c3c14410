//! A form behind a pointer. Its kernels are all that is compiled for each form.

use nalgebra::Dyn;

use super::compensation::Compensation;
use super::traced_form::StartTraced;
use super::written::{Formulas, Written};
use crate::error::{Fault, Limit};
use crate::filter::{Recursion, Settings};
use crate::form::{Changed, Correction, Family, Form, Prior, Score, Sums, System, Uncertainty};
use crate::scalar::{DoubleDouble, InStage, Real, Soft, Stage};

type DynSystem<T> = System<T, Dyn, Dyn>;
pub type DynSettings<T> = Settings<T, Dyn, Dyn>;

type Started<T> = Result<AnyForm<T>, Fault>;

/// How a form starts.
#[derive(Clone, Copy)]
pub enum Start<T: Real> {
    Compiled(fn(&Prior<T, Dyn>, &DynSystem<T>) -> Started<T>),
    Written(&'static Formulas),
}

impl<T: Real> Start<T> {
    pub fn of<F: Form<Real = T, States = Dyn, Observations = Dyn>>() -> Self {
        Self::Compiled(|prior, system| Ok(AnyForm(Box::new(F::start(prior, system)?), None)))
    }

    pub fn at(self, prior: &Prior<T, Dyn>, system: &DynSystem<T>) -> Started<T> {
        let _stage = InStage::<T>::enter(Stage::Predict);
        match self {
            Self::Compiled(start) => start(prior, system),
            Self::Written(formulas) => {
                Ok(AnyForm(Box::new(Written::start(formulas, prior, system)?), None))
            }
        }
    }
}

/// One form in each number type.
pub struct Kernels {
    pub f32: Start<f32>,
    pub f64: Start<f64>,
    pub double_double: Start<DoubleDouble>,
    pub soft: Start<Soft>,
    /// For a form whose step never branches on a value.
    pub traced: Option<StartTraced>,
}

impl Kernels {
    pub fn of<F: Form<States = Dyn, Observations = Dyn>>() -> Self {
        Self {
            f32: Start::of::<F::In<f32>>(),
            f64: Start::of::<F::In<f64>>(),
            double_double: Start::of::<F::In<DoubleDouble>>(),
            soft: Start::of::<F::In<Soft>>(),
            traced: None,
        }
    }

    pub fn written(formulas: &'static Formulas) -> Self {
        Self {
            f32: Start::Written(formulas),
            f64: Start::Written(formulas),
            double_double: Start::Written(formulas),
            soft: Start::Written(formulas),
            traced: Some(StartTraced::Written(formulas)),
        }
    }
}

/// It runs each half of a step in its stage, and sees to compensation.
pub struct AnyForm<T: Real>(Box<dyn Cloneable<T>>, Option<Box<Compensation<T>>>);

trait Cloneable<T: Real>: Recursion<Real = T, States = Dyn, Observations = Dyn> {
    fn duplicate(&self) -> Box<dyn Cloneable<T>>;
    fn sums(&mut self) -> Option<Sums<'_, T, Dyn, Dyn>>;
}

impl<F: Form<States = Dyn, Observations = Dyn>> Cloneable<F::Real> for F {
    fn duplicate(&self) -> Box<dyn Cloneable<F::Real>> {
        Box::new(self.clone())
    }

    fn sums(&mut self) -> Option<Sums<'_, F::Real, Dyn, Dyn>> {
        Form::sums(self)
    }
}

impl<T: Real> Cloneable<T> for Written<T> {
    fn duplicate(&self) -> Box<dyn Cloneable<T>> {
        Box::new(self.clone())
    }

    fn sums(&mut self) -> Option<Sums<'_, T, Dyn, Dyn>> {
        None
    }
}

impl<T: Real> Clone for AnyForm<T> {
    fn clone(&self) -> Self {
        Self(self.0.duplicate(), self.1.clone())
    }
}

impl<T: Real> AnyForm<T> {
    /// With compensated sums. The form of an extended filter has no estimate in its mean.
    pub fn compensated(mut self, has_mean: bool) -> Result<Self, Fault> {
        let limit = Limit::Other("it has no increments of x and of the variances to compensate");
        let n = self.0.sums().ok_or(limit)?.mean.len();
        Ok(Self(self.0, Some(Box::new(Compensation::new(n, has_mean)))))
    }

    pub fn sums(&mut self) -> Option<Sums<'_, T, Dyn, Dyn>> {
        self.0.sums()
    }

    #[inline]
    fn compensate(&mut self, work: impl FnOnce(&mut Compensation<T>, &mut Sums<'_, T, Dyn, Dyn>)) {
        if let Some(compensation) = &mut self.1
            && let Some(mut sums) = self.0.sums()
        {
            work(compensation, &mut sums);
        }
    }
}

impl<T: Real> Recursion for AnyForm<T> {
    type Real = T;
    type States = Dyn;
    type Observations = Dyn;

    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn family(&self) -> Family {
        self.0.family()
    }

    fn prepare(&mut self, system: &DynSystem<T>, changed: Changed) -> Result<(), Fault> {
        let stage = if changed.dynamics() { Stage::Predict } else { Stage::Update };
        let _stage = InStage::<T>::enter(stage);
        self.0.prepare(system, changed)
    }

    fn predict(&mut self, system: &DynSystem<T>) -> Result<(), Fault> {
        let _stage = InStage::<T>::enter(Stage::Predict);
        self.compensate(|compensation, sums| compensation.before_prediction(sums, system));
        self.0.predict(system)?;
        self.compensate(|compensation, sums| compensation.after_prediction(sums, system));
        Ok(())
    }

    fn transform(&mut self, system: &DynSystem<T>) -> Result<(), Fault> {
        let _stage = InStage::<T>::enter(Stage::Predict);
        if self.1.is_some() { self.predict(system) } else { self.0.transform(system) }
    }

    fn update(&mut self, system: &DynSystem<T>, y: &[T]) -> Result<(), Fault> {
        let _stage = InStage::<T>::enter(Stage::Update);
        self.compensate(Compensation::before_update);
        self.0.update(system, y)?;
        self.compensate(Compensation::after_update);
        Ok(())
    }

    fn score(&mut self, system: &DynSystem<T>, y: &[T]) -> Score<T> {
        self.0.score(system, y)
    }

    fn mean(&self) -> &[T] {
        self.0.mean()
    }

    fn set_mean(&mut self, mean: &[T]) {
        self.0.set_mean(mean);
        self.1.iter_mut().for_each(|compensation| compensation.carries_of_mean().fill(T::ZERO));
    }

    fn uncertainty(&self) -> Uncertainty<'_, T> {
        self.0.uncertainty()
    }

    fn correction(&self) -> Option<Correction<'_, T, Dyn, Dyn>> {
        self.0.correction()
    }
}
