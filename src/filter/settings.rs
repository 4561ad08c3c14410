//! The checked matrices of a filter, and the masking of missing observations.

use super::recursion::Recursion;
use crate::error::{Error, Result};
use crate::form::{Changed, Size, System};
use crate::linalg::{Extent, List, Matrix, Root};
use crate::scalar::Real;

/// The entries of a matrix whose shape has been checked.
pub(crate) type Entries<'a, T> = &'a dyn Fn(usize, usize) -> T;

pub(crate) type SettingsOf<R> =
    Settings<<R as Recursion>::Real, <R as Recursion>::States, <R as Recursion>::Observations>;

/// Every setter checks its input before it changes anything.
#[derive(Clone)]
pub(crate) struct Settings<T: Real, N: Size, M: Size> {
    /// What the form sees: H and R here have the rows in `masked` blanked out.
    pub system: System<T, N, M>,
    pub changed: Changed,
    pub h: Matrix<T, M, N>,
    pub r: Matrix<T, M, M>,
    pub offset: List<T, M>,
    /// The observations whose variance is infinite.
    pub ignored: List<bool, M>,
    pub masked: List<bool, M>,
    /// Whether R is singular.
    pub has_exact: bool,
    state_root: Root<T, N>,
    observation_root: Root<T, M>,
}

pub(crate) fn check_shape(
    matrix: &'static str,
    found: (usize, usize),
    expected: (usize, usize),
) -> Result<()> {
    if found == expected { Ok(()) } else { Err(Error::Shape { matrix, expected, found }) }
}

pub(crate) fn check_finite<T: Real>(
    matrix: &'static str,
    (rows, columns): (usize, usize),
    a: impl Fn(usize, usize) -> T,
) -> Result<()> {
    for i in 0..rows {
        if let Some(j) = (0..columns).find(|&j| !a(i, j).is_finite()) {
            return Err(Error::NotFinite { matrix, row: i + 1, column: j + 1 });
        }
    }
    Ok(())
}

impl<T: Real, N: Size, M: Size> Settings<T, N, M> {
    pub fn new(n: N, m: M) -> Self {
        Self {
            system: System::zeros(n, m),
            changed: Changed::default(),
            h: Matrix::zeros(m, n),
            r: Matrix::zeros(m, m),
            offset: List::filled(m, T::ZERO),
            ignored: List::filled(m, false),
            masked: List::filled(m, false),
            has_exact: false,
            state_root: Root::new(n),
            observation_root: Root::new(m),
        }
    }

    /// The numbers of states and of observations.
    #[inline(always)]
    pub fn sizes(&self) -> (usize, usize) {
        (self.h.ncols(), self.h.nrows())
    }

    pub fn set_transition(&mut self, f: Entries<'_, T>) -> Result<()> {
        let n = self.sizes().0;
        check_finite("F", (n, n), f)?;
        self.system.f.fill_with(f);
        self.changed.transition = true;
        Ok(())
    }

    /// The same from the `columns` of F, one after the other, which `round` takes to `T`.
    #[cfg(feature = "std")]
    #[inline]
    pub fn set_transition_from<E: Copy>(
        &mut self,
        columns: &[E],
        round: impl Fn(E) -> T,
    ) -> Result<()> {
        let n = self.sizes().0;
        if !columns.iter().fold(true, |all, &entry| all & round(entry).is_finite()) {
            return check_finite("F", (n, n), |i, j| round(columns[j * n + i]));
        }
        for (j, column) in columns.chunks_exact(n).enumerate() {
            self.system
                .f
                .column_mut(j)
                .iter_mut()
                .zip(column)
                .for_each(|(to, &entry)| *to = round(entry));
        }
        self.changed.transition = true;
        Ok(())
    }

    pub fn set_drift(&mut self, drift: impl Fn(usize) -> T) -> Result<()> {
        check_finite("B u + c", (self.sizes().0, 1), |i, _| drift(i))?;
        self.system.drift.fill_with(|i, _| drift(i));
        Ok(())
    }

    pub fn set_process_noise(&mut self, q: Entries<'_, T>) -> Result<()> {
        self.state_root.factor_checked("Q", q)?;
        self.system.set_noise(q, &self.state_root);
        self.changed.process_noise = true;
        Ok(())
    }

    #[cfg(feature = "std")]
    pub fn set_diagonal_process_noise(&mut self, variances: impl Fn(usize) -> T) -> Result<()> {
        if !(0..self.sizes().0).map(&variances).all(|one| one.is_finite() && one >= T::ZERO) {
            return self.set_process_noise(&|i, j| if i == j { variances(i) } else { T::ZERO });
        }
        self.system.set_diagonal_noise(variances);
        self.changed.process_noise = true;
        Ok(())
    }

    /// `root` is scratch space of the size of Q.
    pub fn set_shaped_process_noise<W: Extent>(
        &mut self,
        g: Entries<'_, T>,
        q: Entries<'_, T>,
        root: &mut Root<T, W>,
    ) -> Result<()> {
        check_finite("G", (self.sizes().0, root.weights.len()), g)?;
        root.factor_checked("Q", q)?;
        if !self.system.set_shaped_noise([g, q], root) {
            self.state_root.factor(&|i, j| self.system.q[(i, j)]);
            self.system.set_noise_factor(&self.state_root);
        }
        self.changed.process_noise = true;
        Ok(())
    }

    pub fn set_observation(&mut self, h: Entries<'_, T>) -> Result<()> {
        let (n, m) = self.sizes();
        check_finite("H", (m, n), h)?;
        self.h.fill_with(h);
        self.changed.observation = true;
        Ok(())
    }

    pub fn set_offset(&mut self, d: impl Fn(usize) -> T) -> Result<()> {
        check_finite("d", (self.sizes().1, 1), |i, _| d(i))?;
        self.offset.iter_mut().enumerate().for_each(|(i, offset)| *offset = d(i));
        Ok(())
    }

    pub fn set_observation_noise(&mut self, r: Entries<'_, T>) -> Result<()> {
        let is_ignored = |i: usize| r(i, i).to_f64() == f64::INFINITY;
        let finite = |i, j| if is_ignored(i) || is_ignored(j) { unit(i, j) } else { r(i, j) };
        self.observation_root.factor_checked("R", &finite)?;
        // R is stated in f64 at best, so no wider precision can tell a smaller pivot from zero.
        let Root { weights, order, rank, .. } = &self.observation_root;
        let floor = |j: usize| 2.0 * j as f64 * f64::EPSILON * finite(order[j], order[j]).to_f64();
        self.has_exact = *rank < order.len() || (1..*rank).any(|j| weights[j].to_f64() <= floor(j));
        self.r.fill_with(|i, j| finite(i.max(j), i.min(j)));
        for i in 0..self.sizes().1 {
            self.ignored[i] = is_ignored(i);
            self.set_masked(i, is_ignored(i));
        }
        self.changed.observation_noise = true;
        Ok(())
    }

    pub fn set_masked(&mut self, i: usize, masked: bool) {
        if self.masked[i] != masked {
            self.masked[i] = masked;
            (self.changed.observation, self.changed.observation_noise) = (true, true);
        }
    }

    /// Brings the form's H and R up to date. A masked row observes nothing, with unit variance.
    pub fn apply_mask(&mut self) {
        let Self { system, masked, h, r, .. } = self;
        if self.changed.observation {
            system.h.fill_with(|i, j| if masked[i] { T::ZERO } else { h[(i, j)] });
        }
        if self.changed.observation_noise {
            system.r.fill_with(|i, j| if masked[i] || masked[j] { unit(i, j) } else { r[(i, j)] });
        }
    }
}

/// An entry of the identity.
pub(crate) fn unit<T: Real>(i: usize, j: usize) -> T {
    if i == j { T::ONE } else { T::ZERO }
}
