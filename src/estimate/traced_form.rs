//! A form on traced numbers, behind a pointer: its own kernels, without the checks that follow them.

use nalgebra::Dyn;

use crate::error::Fault;
use crate::form::{
    Batched, Changed, Form, Kernel, Parts, Prior, Steady, Sums, System, Uncertainty,
};
use crate::tape::trace::Traced;

pub type TracedSystem = System<Traced, Dyn, Dyn>;
pub type TracedPrior = Prior<Traced, Dyn>;
pub type StartTraced = fn(&TracedPrior, &TracedSystem) -> Result<Box<dyn TracedForm>, Fault>;

pub trait TracedForm {
    /// A copy with nothing in it from any recording.
    fn fresh(&self, sizes: (Dyn, Dyn)) -> Box<dyn TracedForm>;
    /// `None` for a constant gain.
    fn parts(&mut self) -> Option<Parts<'_, Traced, Dyn, Dyn>>;
    fn sums(&mut self) -> Sums<'_, Traced, Dyn, Dyn>;
    fn mean(&self) -> &[Traced];
    fn set_mean(&mut self, mean: &[Traced]);
    fn uncertainty(&self) -> Uncertainty<'_, Traced>;
    fn predict(&mut self, system: &TracedSystem) -> Result<(), Fault>;
    /// Returns the pivots, which must be positive.
    fn update(&mut self, system: &TracedSystem, y: &[Traced]) -> Result<Vec<Traced>, Fault>;
}

pub fn start_traced<F: Batched<Real = Traced, States = Dyn, Observations = Dyn>>(
    prior: &TracedPrior,
    system: &TracedSystem,
) -> Result<Box<dyn TracedForm>, Fault> {
    Ok(Box::new(Recursive(F::start(prior, system)?)))
}

#[inline]
pub fn start_steady(
    prior: &TracedPrior,
    system: &TracedSystem,
) -> Result<Box<dyn TracedForm>, Fault> {
    Ok(Box::new(ConstantGain(Steady::start(prior, system)?)))
}

struct Recursive<F>(F);

struct ConstantGain<F>(F);

macro_rules! as_its_form {
    () => {
        fn sums(&mut self) -> Sums<'_, Traced, Dyn, Dyn> {
            self.0.sums().expect("a form that is traced keeps x, and P or a factor of it")
        }

        fn mean(&self) -> &[Traced] {
            self.0.mean()
        }

        fn set_mean(&mut self, mean: &[Traced]) {
            self.0.set_mean(mean);
        }

        fn uncertainty(&self) -> Uncertainty<'_, Traced> {
            self.0.uncertainty()
        }
    };
}

impl<F: Batched<Real = Traced, States = Dyn, Observations = Dyn>> TracedForm for Recursive<F> {
    as_its_form!();

    fn fresh(&self, sizes: (Dyn, Dyn)) -> Box<dyn TracedForm> {
        Box::new(Self(F::blank(sizes)))
    }

    fn parts(&mut self) -> Option<Parts<'_, Traced, Dyn, Dyn>> {
        Some(self.0.parts())
    }

    fn predict(&mut self, system: &TracedSystem) -> Result<(), Fault> {
        self.0.prepare(system, Changed::DYNAMICS)?;
        self.0.dispatch_propagate(system);
        Ok(())
    }

    fn update(&mut self, system: &TracedSystem, y: &[Traced]) -> Result<Vec<Traced>, Fault> {
        Kernel::dispatch_correct(&mut self.0, system, y);
        Ok(self.0.innovations().map(|(_, variance)| variance).collect())
    }
}

impl<F: Form<Real = Traced, States = Dyn, Observations = Dyn>> TracedForm for ConstantGain<F> {
    as_its_form!();

    fn fresh(&self, _: (Dyn, Dyn)) -> Box<dyn TracedForm> {
        Box::new(Self(self.0.clone()))
    }

    fn parts(&mut self) -> Option<Parts<'_, Traced, Dyn, Dyn>> {
        None
    }

    fn predict(&mut self, system: &TracedSystem) -> Result<(), Fault> {
        self.0.predict(system)
    }

    fn update(&mut self, system: &TracedSystem, y: &[Traced]) -> Result<Vec<Traced>, Fault> {
        self.0.update(system, y).map(|()| Vec::new())
    }
}
