//! What passes between a form and the double-double code beside it.

use nalgebra::Dyn;

use super::diffuse::Diffuse;
use super::finite::{FinitePart, factor_of};
use super::inputs::{Observations, Reading, Transition, WideMatrix, WideSystem};
use super::known::{Known, Rough};
use super::tracked::Resolution;
use crate::error::{Cause, Fault, Limit};
use crate::filter::recursion::Recursion;
use crate::filter::settings::Settings;
use crate::form::{Changed, Size, System};
use crate::linalg::Matrix;
use crate::scalar::{DoubleDouble as Wide, InStage, Number, Real, Stage};

pub type AnyRecursion<T, N, M> = dyn Recursion<Real = T, States = N, Observations = M>;

#[derive(Clone)]
pub struct Exchange<T: Real, N: Size, M: Size> {
    pub resolution: Resolution,
    pub system: WideSystem,
    pub transition: Transition,
    pub observations: Observations,
    pub rough: Rough,
    /// For an extended filter: the size of each observation that it has subtracted.
    pub subtracted: Vec<f64>,
    /// The product of the corrections by the last row's redundant observations.
    pub correction: WideMatrix,
    /// What is reported while a state is diffuse or the augmented filter leads.
    pub mean: Vec<T>,
    pub factor: Matrix<T, Dyn, Dyn>,
    values: Vec<Wide>,
    sizes: Vec<f64>,
    /// A prediction that the model does not have.
    detour: System<T, N, M>,
}

/// The finite part that `form` holds.
pub fn finite_part<T: Real, N: Size, M: Size>(form: &AnyRecursion<T, N, M>) -> FinitePart {
    let mean = Vec::from_iter(form.mean().iter().map(|x| x.to_wide()));
    let factor = factor_of(form.uncertainty(), mean.len());
    FinitePart::new(mean, factor)
}

impl<T: Real, N: Size, M: Size> Exchange<T, N, M> {
    pub fn new(sizes: (N, M)) -> Box<Self> {
        let (n, m) = (sizes.0.count(), sizes.1.count());
        Box::new(Self {
            resolution: Resolution::of::<T>(),
            system: System::zeros(Dyn(n), Dyn(m)),
            transition: Transition::default(),
            observations: Observations::new(n, m),
            rough: Rough {
                mean: vec![Wide::ZERO; n],
                deviations: vec![0.0; n],
                linearisation: None,
            },
            subtracted: vec![0.0; m],
            correction: Matrix::zeros(Dyn(n), Dyn(n)),
            mean: vec![T::ZERO; n],
            factor: Matrix::zeros(Dyn(n), Dyn(n)),
            values: vec![Wide::ZERO; m],
            sizes: vec![0.0; m],
            detour: System::zeros(sizes.0, sizes.1),
        })
    }

    pub fn read_dynamics(&mut self, system: &System<T, N, M>) {
        system.widen_dynamics(&mut self.system);
        self.transition.read(&self.system.f, &self.resolution);
    }

    /// Reads the observations that are not masked. `y` has lost its offset.
    pub fn read_row(&mut self, settings: &Settings<T, N, M>, y: &[T], step: usize) {
        self.system.h.fill_with(|i, j| settings.h[(i, j)].to_wide());
        self.system.r.fill_with(|i, j| settings.r[(i, j)].to_wide());
        for (i, y) in y.iter().enumerate() {
            let offset = settings.offset[i].to_f64().abs();
            (self.values[i], self.sizes[i]) =
                (y.to_wide(), y.to_f64().abs() + offset + self.subtracted[i]);
        }
        let reading = Reading {
            system: &self.system,
            values: &self.values,
            sizes: &self.sizes,
            is_absent: &settings.masked,
            has_exact: settings.has_exact,
            step,
        };
        self.observations.read(&reading, &self.resolution);
    }

    /// Sets `rough` from whichever has the estimate.
    pub fn read_estimate(&mut self, form: &AnyRecursion<T, N, M>, lead: Option<&FinitePart>) {
        let Rough { mean, deviations, .. } = &mut self.rough;
        match lead {
            Some(finite) => mean.copy_from_slice(&finite.mean),
            None => mean.iter_mut().zip(form.mean()).for_each(|(to, x)| *to = x.to_wide()),
        }
        read_deviations(form, lead, deviations);
    }

    /// Has `form` take the prediction in `detour`, and prepares it for `system` again.
    fn take_detour(
        &mut self,
        form: &mut AnyRecursion<T, N, M>,
        system: &System<T, N, M>,
    ) -> Result<(), Fault> {
        form.prepare(&self.detour, Changed::DYNAMICS)?;
        form.transform(&self.detour)?;
        form.prepare(system, Changed::DYNAMICS)
    }

    /// Gives `form` an estimate, by the prediction with F = 0 whose drift is x and whose noise is P.
    pub fn give(
        &mut self,
        form: &mut AnyRecursion<T, N, M>,
        system: &System<T, N, M>,
        finite: &FinitePart,
    ) -> Result<(), Fault> {
        let (detour, c) = (&mut self.detour, &finite.factor);
        detour.f.clear();
        detour.drift.fill_with(|i, _| T::from_wide(finite.mean[i]));
        let _stage = InStage::<T>::enter(Stage::Predict);
        detour.noise_columns.fill_with(|i, j| T::from_wide(c[(i, j)]));
        detour.noise_weights.fill(T::ONE);
        let product = |i, j| (0..=j).fold(Wide::ZERO, |sum, k| sum + c[(i, k)] * c[(j, k)]);
        detour.q.fill_with(|i, j| if i >= j { T::from_wide(product(i, j)) } else { T::ZERO });
        detour.q.mirror();
        self.take_detour(form, system).map_err(|fault| match fault {
            Fault::Unsupported(Limit::SingularPrediction) => Cause::SingularInformation.into(),
            other => other,
        })
    }

    /// Corrects whichever has the estimate by the redundant observations. In exact arithmetic that
    /// changes neither x nor P.
    pub fn correct(
        &mut self,
        known: &Known,
        (form, system): (&mut AnyRecursion<T, N, M>, &System<T, N, M>),
        lead: Option<&mut FinitePart>,
    ) -> Result<(), Fault> {
        let Self { observations, correction, rough, detour, .. } = self;
        if let Some(finite) = lead {
            known.correct(observations.present(), correction, &mut finite.mean);
            finite.transform(correction);
            return Ok(());
        }
        rough.mean.iter_mut().zip(form.mean()).for_each(|(to, x)| *to = x.to_wide());
        known.correct(observations.present(), correction, &mut rough.mean);
        detour.f.fill_with(|i, j| T::from_wide(correction[(i, j)]));
        detour.drift.fill_with(|i, _| T::from_wide(rough.mean[i]));
        detour.q.clear();
        detour.noise_columns.clear();
        detour.noise_weights.fill(T::ZERO);
        self.take_detour(form, system)?;
        form.set_mean(self.detour.drift());
        Ok(())
    }

    /// Sets what is reported.
    pub fn report(&mut self, form: &AnyRecursion<T, N, M>, diffuse: &Diffuse) -> Result<(), Fault> {
        match diffuse.finite() {
            Some(finite) => {
                self.mean.iter_mut().zip(&finite.mean).for_each(|(to, &x)| *to = T::from_wide(x));
                let _stage = InStage::<T>::enter(Stage::Update);
                self.factor.fill_with(|i, j| T::from_wide(finite.factor[(i, j)]));
            }
            None => self.mean.copy_from_slice(form.mean()),
        }
        for (state, x) in self.mean.iter_mut().enumerate() {
            if diffuse.subspace.contains(state) {
                *x = T::from_f64(f64::NAN);
            } else if !x.is_finite() {
                return Err(Cause::Overflow.into());
            }
        }
        Ok(())
    }
}

/// The deviations of whichever has the estimate.
pub fn read_deviations<T: Real, N: Size, M: Size>(
    form: &AnyRecursion<T, N, M>,
    lead: Option<&FinitePart>,
    target: &mut [f64],
) {
    match lead {
        Some(finite) => target.iter_mut().enumerate().for_each(|(i, to)| *to = finite.deviation(i)),
        None => form.uncertainty().rough_deviations(target),
    }
}
