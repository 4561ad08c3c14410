//! Changing a filter's model between steps.

use nalgebra::{Matrix, RawStorage};

use super::Filter;
use super::linear::entries;
use super::settings::check_shape;
use crate::error::Result;
use crate::form::{Form, Size};
use crate::linalg::Root;

impl<F: Form> Filter<F> {
    /// Replaces F.
    pub fn set_transition<S: RawStorage<F::Real, F::States, F::States>>(
        &mut self,
        f: &Matrix<F::Real, F::States, F::States, S>,
    ) -> Result<()> {
        let n = self.0.settings.sizes().0;
        self.0.settings.set_transition(&entries("F", f, (n, n))?)
    }

    /// Replaces the known part of the motion, B u + c, which starts as zero.
    pub fn set_drift(&mut self, drift: &[F::Real]) -> Result<()> {
        check_shape("B u + c", (drift.len(), 1), (self.0.settings.sizes().0, 1))?;
        self.0.settings.set_drift(|i| drift[i])
    }

    /// Replaces Q.
    pub fn set_process_noise<S: RawStorage<F::Real, F::States, F::States>>(
        &mut self,
        q: &Matrix<F::Real, F::States, F::States, S>,
    ) -> Result<()> {
        let n = self.0.settings.sizes().0;
        self.0.settings.set_process_noise(&entries("Q", q, (n, n))?)
    }

    /// Replaces the process noise by G w with w ~ N(0, Q). It allocates if Q's size is dynamic.
    pub fn set_shaped_process_noise<W: Size>(
        &mut self,
        g: &Matrix<F::Real, F::States, W, impl RawStorage<F::Real, F::States, W>>,
        q: &Matrix<F::Real, W, W, impl RawStorage<F::Real, W, W>>,
    ) -> Result<()> {
        let (n, w, noises) = (self.0.settings.sizes().0, g.ncols(), g.shape_generic().1);
        let (g, q) = (entries("G", g, (n, w))?, entries("Q", q, (w, w))?);
        self.0.settings.set_shaped_process_noise(&g, &q, &mut Root::new(noises))
    }

    /// Replaces H.
    pub fn set_observation<S: RawStorage<F::Real, F::Observations, F::States>>(
        &mut self,
        h: &Matrix<F::Real, F::Observations, F::States, S>,
    ) -> Result<()> {
        let (n, m) = self.0.settings.sizes();
        self.0.settings.set_observation(&entries("H", h, (m, n))?)
    }

    /// Replaces the offset d in y = H x + d + v, which starts as zero.
    pub fn set_offset(&mut self, d: &[F::Real]) -> Result<()> {
        check_shape("d", (d.len(), 1), (self.0.settings.sizes().1, 1))?;
        self.0.settings.set_offset(|i| d[i])
    }

    /// Replaces R. +∞ on the diagonal ignores that observation.
    pub fn set_observation_noise<S: RawStorage<F::Real, F::Observations, F::Observations>>(
        &mut self,
        r: &Matrix<F::Real, F::Observations, F::Observations, S>,
    ) -> Result<()> {
        let m = self.0.settings.sizes().1;
        self.0.settings.set_observation_noise(&entries("R", r, (m, m))?)
    }
}
