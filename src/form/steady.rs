//! The constant-gain form.

use super::kernel::{Kernel, Mean};
use super::{Changed, Family, Form, Prior, Score, Spread, Sums, System, Uncertainty};
use crate::error::{Fault, Limit};
use crate::linalg::{List, Matrix, Size, eliminate, solve_lower};
use crate::scalar::simd::{PORTABLE, Simd};
use crate::scalar::{Number, Real};

/// Keeps only the state, and corrects it with the gain that the recursion converges to.
///
/// The Riccati equation is solved once, to full accuracy, and the gain is then rounded to the
/// working precision. The form starts from x0 and ignores P0, so it is not the optimal filter at
/// first, and the covariance that it reports is the steady one throughout. It needs constant F,
/// Q, H and R, and every observation. Without `std`, use
/// [`Filter::with_steady_state`](crate::Filter::with_steady_state).
#[derive(Clone)]
pub struct Steady<T: Number, N: Size, M: Size> {
    mean: Mean<T, N, M>,
    gain: Matrix<T, N, M>,
    predicted: Matrix<T, N, N>,
    filtered: Matrix<T, N, N>,
    /// The innovation covariance S = L D Lᵀ, as L D and L.
    s: Matrix<T, M, M>,
    l: Matrix<T, M, M>,
    innovation: List<T, M>,
    solved_for: System<T, N, M>,
    last: Stage,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Start,
    Predict,
    Update,
}

/// The entries of a matrix.
type Entries<'a, T> = &'a dyn Fn(usize, usize) -> T;

/// What solving the Riccati equation gives.
pub(crate) struct Offline<'a, T> {
    pub gain: Entries<'a, T>,
    pub predicted: Entries<'a, T>,
    pub filtered: Entries<'a, T>,
    pub innovation_covariance: Entries<'a, T>,
}

impl<T: Real, N: Size, M: Size> Steady<T, N, M> {
    pub(crate) fn new(
        prior: &Prior<T, N>,
        system: &System<T, N, M>,
        offline: Offline<'_, T>,
    ) -> Self {
        let (n, m) = system.sizes();
        let mut form = Self {
            mean: Mean::zero(n, m),
            gain: Matrix::from_fn(n, m, offline.gain),
            predicted: Matrix::from_fn(n, n, offline.predicted),
            filtered: Matrix::from_fn(n, n, offline.filtered),
            s: Matrix::from_fn(m, m, offline.innovation_covariance),
            l: Matrix::zeros(m, m),
            innovation: List::filled(m, T::ZERO),
            solved_for: system.clone(),
            last: Stage::Start,
        };
        form.mean.x.clone_from(&prior.guess);
        eliminate(PORTABLE, &mut form.s, &mut form.l, m.count());
        form
    }
}

impl<T: Number, N: Size, M: Size> Kernel<T, N, M> for Steady<T, N, M> {
    #[inline(always)]
    fn propagate<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>) {
        self.mean.propagate(simd, system);
    }

    #[inline(always)]
    fn correct<S: Simd<T>>(&mut self, simd: S, system: &System<T, N, M>, y: &[T]) {
        self.mean.innovation(simd, &system.h, y, &mut self.innovation);
        self.mean.correct(simd, &self.gain, &self.innovation);
    }
}

impl<T: Real, N: Size, M: Size> Form for Steady<T, N, M> {
    type Real = T;
    type States = N;
    type Observations = M;
    type In<U: Real> = Steady<U, N, M>;

    const NAME: &'static str = "steady";
    const FAMILY: Family = Family::ConstantGain;

    #[cfg(feature = "std")]
    fn start(prior: &Prior<T, N>, system: &System<T, N, M>) -> Result<Self, Fault> {
        let solution = solve(system)?;
        let offline = Offline {
            gain: &|i, j| T::from_wide(solution.gain[(i, j)]),
            predicted: &|i, j| T::from_wide(solution.predicted_covariance[(i, j)]),
            filtered: &|i, j| T::from_wide(solution.filtered_covariance[(i, j)]),
            innovation_covariance: &|i, j| T::from_wide(solution.innovation_covariance[(i, j)]),
        };
        Ok(Self::new(prior, system, offline))
    }

    #[cfg(not(feature = "std"))]
    fn start(_: &Prior<T, N>, _: &System<T, N, M>) -> Result<Self, Fault> {
        Err(Limit::Other("the Riccati solver needs std, so use Filter::with_steady_state").into())
    }

    fn prepare(&mut self, system: &System<T, N, M>, _: Changed) -> Result<(), Fault> {
        let (now, then) = (system, &self.solved_for);
        let dynamics = now.f.same_as(&then.f) && now.q.same_as(&then.q);
        let sensor = now.h.same_as(&then.h) && now.r.same_as(&then.r);
        if dynamics && sensor { Ok(()) } else { Err(Limit::TimeVarying.into()) }
    }

    #[inline(always)]
    fn predict(&mut self, system: &System<T, N, M>) -> Result<(), Fault> {
        if self.last == Stage::Predict {
            return Err(Limit::MissingObservation.into());
        }
        self.dispatch_propagate(system);
        self.last = Stage::Predict;
        Ok(())
    }

    #[inline(always)]
    fn update(&mut self, system: &System<T, N, M>, y: &[T]) -> Result<(), Fault> {
        if self.last == Stage::Update {
            return Err(Limit::Other("a constant gain needs a prediction between updates").into());
        }
        self.dispatch_correct(system, y);
        self.last = Stage::Update;
        Ok(())
    }

    fn score(&mut self, _: &System<T, N, M>, _: &[T]) -> Score<T> {
        solve_lower(PORTABLE, &self.l, &mut self.innovation);
        Score::of_independent(self.innovation.iter().copied().zip(self.s.diagonal()))
    }

    #[inline(always)]
    fn mean(&self) -> &[T] {
        self.mean.x.as_slice()
    }

    fn set_mean(&mut self, mean: &[T]) {
        self.mean.x.as_mut_slice().copy_from_slice(mean);
    }

    fn sums(&mut self) -> Option<Sums<'_, T, N, M>> {
        self.mean.sums(Spread::Constant)
    }

    fn uncertainty(&self) -> Uncertainty<'_, T> {
        let p = if self.last == Stage::Update { &self.filtered } else { &self.predicted };
        Uncertainty::Covariance(p.view())
    }
}

/// Solves the Riccati equation of `system` as it stands in the working precision.
#[cfg(feature = "std")]
fn solve<T: Real, N: Size, M: Size>(
    system: &System<T, N, M>,
) -> Result<super::riccati::Solution, Fault> {
    use nalgebra::DMatrix;

    // Q and R come from their factors: rounding may have left a singular one slightly indefinite.
    let product = |columns: DMatrix<_>, weights: &[T]| {
        let weighted = columns.map_with_location(|_, j, entry| entry * weights[j].to_wide());
        weighted * columns.transpose()
    };
    let mut r = crate::linalg::Root::new(system.sizes().1);
    r.factor(&|i, j| system.r[(i, j)]);
    let q = product(system.noise_columns.to_wide(), &system.noise_weights);
    let r = product(r.columns.to_wide(), &r.weights);
    super::riccati::solve_wide(&system.f.to_wide(), &q, &system.h.to_wide(), &r, T::epsilon())
        .map_err(|error| match error {
            crate::Error::NoSteadyState(reason) => Limit::NoSteadyState(reason).into(),
            _ => crate::Cause::Overflow.into(),
        })
}
