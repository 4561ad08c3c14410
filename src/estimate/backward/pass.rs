//! The backward pass at one step: its equations, and the directions that no row determines.

use std::any::Any;

use nalgebra::Dyn;

use super::information::{BackwardInformation, Origin};
use crate::filter::{Resolution, Subspace, Transition, WideSystem};
use crate::form::System;
use crate::scalar::{DoubleDouble as Wide, Number, Real};

/// A [`BackwardInformation`] of any precision.
trait AnyInformation: Any + Send + Sync {
    fn duplicate(&self) -> Box<dyn AnyInformation>;
}

impl<T: Real> AnyInformation for BackwardInformation<T> {
    fn duplicate(&self) -> Box<dyn AnyInformation> {
        Box::new(self.clone())
    }
}

pub struct Backward {
    information: Box<dyn AnyInformation>,
    /// Whether it has reached the diffuse start, which is smoothed in double-double as it was filtered.
    pub is_wide: bool,
    /// The directions of this step's state that neither earlier nor later rows determine.
    pub hidden: Subspace,
}

impl Clone for Backward {
    fn clone(&self) -> Self {
        Self { information: self.information.duplicate(), hidden: self.hidden.clone(), ..*self }
    }
}

impl Backward {
    /// Nothing is known after the `last` step.
    pub fn new<T: Real>(last: &Origin, observations: usize) -> Self {
        let none = || Subspace::empty(last.mean.len(), Resolution::of::<T>());
        let mut hidden = last.diffuse.clone().unwrap_or_else(none);
        hidden.keep_states();
        let information: Box<dyn AnyInformation> = match last.has_led {
            true => Box::new(BackwardInformation::<Wide>::new(last, observations)),
            false => Box::new(BackwardInformation::<T>::new(last, observations)),
        };
        Self { information, is_wide: last.has_led, hidden }
    }

    /// `T` is the working precision, or double-double if it [`is_wide`](Self::is_wide).
    pub fn information<T: Real>(&mut self) -> &mut BackwardInformation<T> {
        (&mut *self.information as &mut dyn Any)
            .downcast_mut()
            .expect("one smoother has one precision")
    }

    pub fn widen<T: Real>(&mut self) {
        if !std::mem::replace(&mut self.is_wide, true) {
            self.information = Box::new(self.information::<T>().widened());
        }
    }

    /// Takes the hidden directions to the step before. `predicted` were diffuse after the prediction.
    pub fn carry_hidden_back<T: Real>(
        &mut self,
        system: &System<T, Dyn, Dyn>,
        predicted: usize,
        earlier: &Origin,
    ) {
        let Some(diffuse) = &earlier.diffuse else { return };
        let determined_later = predicted.saturating_sub(self.hidden.dimension());
        if determined_later == 0 {
            self.hidden.clone_from(diffuse);
            self.hidden.keep_states();
        } else if determined_later < diffuse.dimension() {
            let mut f = Transition::default();
            f.read(&widened(system).f, &diffuse.resolution);
            self.hidden = diffuse.preimage(&f, &self.hidden, determined_later);
        }
    }

    /// Takes from each equation what round-off has given it along the hidden directions.
    pub fn clear_hidden<T: Real>(&mut self) {
        let any: &mut dyn Any = &mut *self.information;
        let Some(information) = any.downcast_mut::<BackwardInformation<T>>() else { return };
        for a in self.hidden.directions.iter().rev() {
            for equation in &mut information.equations {
                let terms = equation.entries.iter().zip(&a.vector);
                let along =
                    terms.fold(Wide::ZERO, |sum, (entry, a)| sum + entry.to_wide() * a.value);
                let entry = &mut equation.entries[a.pivot];
                *entry = T::from_wide(entry.to_wide() - along / a.vector[a.pivot].value);
            }
        }
    }
}

pub fn widened<T: Real>(system: &System<T, Dyn, Dyn>) -> WideSystem {
    let mut wide = System::zeros(system.sizes().0, system.sizes().1);
    system.widen_dynamics(&mut wide);
    wide.h.fill_with(|i, j| system.h[(i, j)].to_wide());
    wide.r.fill_with(|i, j| system.r[(i, j)].to_wide());
    wide
}
