//! The steps of a form that keeps P itself, around its own kernels.

/// Makes a `Form` of a `Kernel` that has the fields `mean`, `p`, `gain` and `work`.
macro_rules! form_keeping_p {
    ($form:ident, $name:literal) => {
        const _: () = {
            use $crate::error::Fault;
            use $crate::form::forwarding::forward_to_kernels;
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

                forward_to_kernels!(gain);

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
