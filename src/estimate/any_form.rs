//! A form behind a pointer. Its kernels are all that is compiled for each form.

use nalgebra::Dyn;

use super::traced_form::StartTraced;
use crate::error::Fault;
use crate::filter::{Recursion, Settings};
use crate::form::{Changed, Correction, Family, Form, Prior, Score, System, Uncertainty};
use crate::scalar::counted::Counted;
use crate::scalar::{Ambient, DoubleDouble, Emulated, Real};

type DynSystem<T> = System<T, Dyn, Dyn>;
pub type DynSettings<T> = Settings<T, Dyn, Dyn>;

/// [`Form::start`].
pub type Start<T> = fn(&Prior<T, Dyn>, &DynSystem<T>) -> Result<AnyForm<T>, Fault>;

/// One form in each number type.
pub struct Kernels {
    pub f32: Start<f32>,
    pub f64: Start<f64>,
    pub double_double: Start<DoubleDouble>,
    pub emulated: Start<Emulated<Ambient>>,
    pub counted: Start<Counted>,
    /// For a form whose step never branches on a value.
    pub traced: Option<StartTraced>,
}

impl Kernels {
    pub fn of<F: Form<States = Dyn, Observations = Dyn>>() -> Self {
        Self {
            f32: start_form::<F::In<f32>>,
            f64: start_form::<F::In<f64>>,
            double_double: start_form::<F::In<DoubleDouble>>,
            emulated: start_form::<F::In<Emulated<Ambient>>>,
            counted: start_form::<F::In<Counted>>,
            traced: None,
        }
    }
}

pub fn start_form<F: Form<States = Dyn, Observations = Dyn>>(
    prior: &Prior<F::Real, Dyn>,
    system: &DynSystem<F::Real>,
) -> Result<AnyForm<F::Real>, Fault> {
    F::start(prior, system).map(|form| AnyForm(Box::new(form)))
}

pub struct AnyForm<T>(Box<dyn Cloneable<T>>);

trait Cloneable<T>: Recursion<Real = T, States = Dyn, Observations = Dyn> {
    fn duplicate(&self) -> Box<dyn Cloneable<T>>;
}

impl<F: Form<States = Dyn, Observations = Dyn>> Cloneable<F::Real> for F {
    fn duplicate(&self) -> Box<dyn Cloneable<F::Real>> {
        Box::new(self.clone())
    }
}

impl<T: Real> Clone for AnyForm<T> {
    fn clone(&self) -> Self {
        Self(self.0.duplicate())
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
        self.0.prepare(system, changed)
    }

    fn predict(&mut self, system: &DynSystem<T>) -> Result<(), Fault> {
        self.0.predict(system)
    }

    fn update(&mut self, system: &DynSystem<T>, y: &[T]) -> Result<(), Fault> {
        self.0.update(system, y)
    }

    fn score(&mut self, system: &DynSystem<T>, y: &[T]) -> Score<T> {
        self.0.score(system, y)
    }

    fn mean(&self) -> &[T] {
        self.0.mean()
    }

    fn set_mean(&mut self, mean: &[T]) {
        self.0.set_mean(mean);
    }

    fn uncertainty(&self) -> Uncertainty<'_, T> {
        self.0.uncertainty()
    }

    fn correction(&self) -> Option<Correction<'_, T, Dyn, Dyn>> {
        self.0.correction()
    }
}
