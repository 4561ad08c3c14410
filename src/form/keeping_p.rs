//! The steps of a form that keeps P itself, around its own kernels.

/// Makes a `Form` of a `Kernel` that has the fields `mean`, `p`, `gain` and `work`.
macro_rules! form_keeping_p {
    ($form:ident, $name:literal) => {
        const _: () = {
            use $crate::error::Fault;
            use $crate::form::{Batched, Correction, Form, Prior, Score, Sums, Uncertainty};
            use $crate::scalar::Real;

            impl<T: Real, N: Size, M: Size> Form for $form<T, N, M> {
                type Real = T;
                type States = N;
                type Observations = M;
                type In<U: Real> = $form<U, N, M>;

                const NAME: &'static str = $name;

                fn start(prior: &Prior<T, N>, system: &System<T, N, M>) -> Result<Self, Fault> {
                    let mut form = Self::blank(system.sizes());
                    form.mean.x.clone_from(&prior.mean);
                    form.p.clone_from(&prior.covariance);
                    Ok(form)
                }

                #[inline(always)]
                fn predict(&mut self, system: &System<T, N, M>) -> Result<(), Fault> {
                    self.dispatch_propagate(system);
                    Ok(())
                }

                #[inline(always)]
                fn update(&mut self, system: &System<T, N, M>, y: &[T]) -> Result<(), Fault> {
                    self.dispatch_correct(system, y);
                    self.gain.check()
                }

                #[inline(always)]
                fn step(&mut self, system: &System<T, N, M>, y: &[T]) -> Result<(), Fault> {
                    self.dispatch_step(system, y);
                    self.gain.check()
                }

                fn score(&mut self, _: &System<T, N, M>, _: &[T]) -> Score<T> {
                    self.gain.score()
                }

                #[inline(always)]
                fn mean(&self) -> &[T] {
                    self.mean.x.as_slice()
                }

                fn set_mean(&mut self, mean: &[T]) {
                    self.mean.x.as_mut_slice().copy_from_slice(mean);
                }

                fn sums(&mut self) -> Option<Sums<'_, T, N, M>> {
                    self.mean.sums(self.gain.spread(&mut self.p, &self.work))
                }

                fn uncertainty(&self) -> Uncertainty<'_, T> {
                    Uncertainty::Covariance(self.p.view())
                }

                fn correction(&self) -> Option<Correction<'_, T, N, M>> {
                    Some(self.gain.correction())
                }
            }

            impl<T: Real, N: Size, M: Size> Batched for $form<T, N, M> {
                type On<V: Number> = $form<V, N, M>;
            }
        };
    };
}

pub(super) use form_keeping_p;
