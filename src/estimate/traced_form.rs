//! A form on traced numbers, behind a pointer: its own kernels, without the checks that follow them.

use nalgebra::Dyn;

use super::written::{Formulas, Machines, Moments};
use crate::error::Fault;
use crate::form::{
    Batched, Changed, Form, Kernel, Parts, Prior, Steady, Sums, System, Uncertainty,
};
use crate::tape::trace::Traced;

pub type TracedSystem = System<Traced, Dyn, Dyn>;
pub type TracedPrior = Prior<Traced, Dyn>;
type Started = Result<Box<dyn TracedForm>, Fault>;

#[derive(Clone, Copy)]
pub enum StartTraced {
    Compiled(fn(&TracedPrior, &TracedSystem) -> Started),
    Written(&'static Formulas),
}

impl StartTraced {
    pub fn at(self, prior: &TracedPrior, system: &TracedSystem) -> Started {
        match self {
            Self::Compiled(start) => start(prior, system),
            Self::Written(formulas) => {
                let (machines, moments) = (formulas.machines(system)?, Moments::new(prior, system));
                Ok(Box::new(Replayed { machines, moments }))
            }
        }
    }
}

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
) -> Started {
    Ok(Box::new(Recursive(F::start(prior, system)?)))
}

#[inline]
pub fn start_steady(prior: &TracedPrior, system: &TracedSystem) -> Started {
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

/// A form from formulas, whose programs are replayed onto the tape.
struct Replayed {
    machines: Machines<f64>,
    moments: Moments<Traced>,
}

impl TracedForm for Replayed {
    fn fresh(&self, sizes: (Dyn, Dyn)) -> Box<dyn TracedForm> {
        Box::new(Self { machines: self.machines.clone(), moments: Moments::blank(sizes) })
    }

    fn parts(&mut self) -> Option<Parts<'_, Traced, Dyn, Dyn>> {
        let Moments { mean, p, .. } = &mut self.moments;
        Some(Parts { mean: &mut mean.x, p: (p, &mut []), q: None, sensor: None })
    }

    fn sums(&mut self) -> Sums<'_, Traced, Dyn, Dyn> {
        unreachable!("compensation has been refused")
    }

    fn mean(&self) -> &[Traced] {
        self.moments.mean.x.as_slice()
    }

    fn set_mean(&mut self, mean: &[Traced]) {
        self.moments.mean.x.as_mut_slice().copy_from_slice(mean);
    }

    fn uncertainty(&self) -> Uncertainty<'_, Traced> {
        Uncertainty::Covariance(self.moments.p.view())
    }

    fn predict(&mut self, system: &TracedSystem) -> Result<(), Fault> {
        let results =
            self.machines.predict.trace_in_stage(&self.moments.operands(&system.f, &system.q));
        self.moments.predicted(system, |i| results[0][i]);
        Ok(())
    }

    fn update(&mut self, system: &TracedSystem, y: &[Traced]) -> Result<Vec<Traced>, Fault> {
        let results =
            self.machines.update.trace_in_stage(&self.moments.operands(&system.h, &system.r));
        self.moments.updated(system, y, |i| results[0][i]);
        Ok(Vec::new())
    }
}
