//! The matrices that a filter starts from, and its constructors.

use nalgebra::allocator::Allocator;
use nalgebra::{DefaultAllocator, Dim, OMatrix, OVector, RawStorage};

use super::Filter;
use super::checked::Checked;
use super::settings::{Settings, check_finite, check_shape};
use crate::error::Result;
use crate::form::{Form, Offline, Prior, Size, Steady};
use crate::scalar::Real;

/// A linear model: x ← F x + w and y = H x + v, with w ~ N(0, Q), v ~ N(0, R), x ~ N(x0, P0).
///
/// Q, R and P0 may be singular. Inputs, offsets, a noise matrix G and matrices that change are
/// set on the [`Filter`].
#[derive(Clone, Debug)]
pub struct Linear<T: Real, N: Size, M: Size>
where
    DefaultAllocator: Allocator<N, N> + Allocator<M, N> + Allocator<M, M> + Allocator<N>,
{
    /// The transition.
    pub f: OMatrix<T, N, N>,
    /// The covariance of the process noise.
    pub q: OMatrix<T, N, N>,
    /// The observation matrix.
    pub h: OMatrix<T, M, N>,
    /// The covariance of the observation noise. +∞ on the diagonal ignores that observation.
    pub r: OMatrix<T, M, M>,
    /// The mean at the start.
    pub x0: OVector<T, N>,
    /// The covariance at the start. +∞ on the diagonal makes that state diffuse (needs `std`).
    pub p0: OMatrix<T, N, N>,
}

type Start<T, N, M> = (Settings<T, N, M>, Prior<T, N>);

/// The entries of `matrix`, which must have the `expected` shape.
pub(super) fn entries<'a, T: Real, R: Dim, C: Dim, S: RawStorage<T, R, C>>(
    name: &'static str,
    matrix: &'a nalgebra::Matrix<T, R, C, S>,
    expected: (usize, usize),
) -> Result<impl Fn(usize, usize) -> T + 'a> {
    check_shape(name, matrix.shape(), expected)?;
    Ok(|i, j| matrix[(i, j)])
}

impl<T: Real, N: Size, M: Size> Linear<T, N, M>
where
    DefaultAllocator: Allocator<N, N> + Allocator<M, N> + Allocator<M, M> + Allocator<N>,
{
    fn check(&self) -> Result<Start<T, N, M>> {
        let sizes = (self.f.shape_generic().0, self.h.shape_generic().0);
        // A model has at least one state and one observation.
        let (n, m) = (self.f.nrows().max(1), self.h.nrows().max(1));
        let (f, h) = (entries("F", &self.f, (n, n))?, entries("H", &self.h, (m, n))?);
        let (x0, p0) = (entries("x0", &self.x0, (n, 1))?, entries("P0", &self.p0, (n, n))?);
        let (q, r) = (entries("Q", &self.q, (n, n))?, entries("R", &self.r, (m, m))?);
        let mut settings = Settings::new(sizes.0, sizes.1);
        settings.set_transition(&f)?;
        settings.set_process_noise(&q)?;
        settings.set_observation(&h)?;
        settings.set_observation_noise(&r)?;
        settings.apply_mask();
        Ok((settings, Prior::new(sizes.0, &|i| x0(i, 0), &p0)?))
    }
}

impl<T: Real, N: Size, M: Size, F: Form<Real = T, States = N, Observations = M>> Filter<F>
where
    DefaultAllocator: Allocator<N, N> + Allocator<M, N> + Allocator<M, M> + Allocator<N>,
{
    /// Checks `model` and starts the form `F` from its prior.
    ///
    /// Call [`predict`](Self::predict) first if the prior holds before the first observation, and
    /// [`update`](Self::update) first if it holds at that observation.
    pub fn new(model: &Linear<T, N, M>) -> Result<Self> {
        let (settings, prior) = model.check()?;
        let form = F::start(&prior, &settings.system).map_err(|fault| fault.at(F::NAME, 0))?;
        Checked::new(form, settings, &prior).map(Self)
    }
}

impl<T: Real, N: Size, M: Size> Filter<Steady<T, N, M>>
where
    DefaultAllocator:
        Allocator<N, N> + Allocator<M, N> + Allocator<N, M> + Allocator<M, M> + Allocator<N>,
{
    /// The steady form with a Riccati solution found elsewhere, such as by `kalmanac steady`.
    pub fn with_steady_state(
        model: &Linear<T, N, M>,
        gain: &OMatrix<T, N, M>,
        predicted_covariance: &OMatrix<T, N, N>,
        filtered_covariance: &OMatrix<T, N, N>,
    ) -> Result<Self> {
        let (settings, prior) = model.check()?;
        let (m, n) = model.h.shape();
        let gain = entries("the gain", gain, (n, m))?;
        let predicted = entries("the predicted covariance", predicted_covariance, (n, n))?;
        let filtered = entries("the filtered covariance", filtered_covariance, (n, n))?;
        check_finite("the gain", (n, m), &gain)?;
        let mut root = prior.root.clone();
        root.factor_checked("the predicted covariance", &predicted)?;
        root.factor_checked("the filtered covariance", &filtered)?;
        let system = &settings.system;
        let innovation_covariance = |i, j| {
            let pairs = (0..n).flat_map(|a| (0..n).map(move |b| (a, b)));
            pairs.fold(system.r[(i, j)], |sum, (a, b)| {
                sum + system.h[(i, a)] * predicted(a, b) * system.h[(j, b)]
            })
        };
        let offline = Offline {
            gain: &gain,
            predicted: &predicted,
            filtered: &filtered,
            innovation_covariance: &innovation_covariance,
        };
        let form = Steady::new(&prior, system, offline);
        Checked::new(form, settings, &prior).map(Self)
    }
}
