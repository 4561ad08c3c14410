//! A batch of runs that share one covariance: a leading filter computes the gain, and their means
//! follow it, one in each lane.

use std::any::Any;

use nalgebra::Dyn;

use super::any_form::DynSettings;
use crate::form::Correction;
use crate::linalg::{Matrix, Part, Sign, Start, add, add_product, combine, divide, multiply};
use crate::scalar::simd::{Simd, Task};
use crate::scalar::{DoubleDouble as Wide, Real};

type Runs<T> = Matrix<T, Dyn, Dyn>;

/// What the runs are given and give back. Each has a row, and the columns are as
/// those of y or x.
#[doc(hidden)]
pub struct SharedGainRuns {
    /// The observations of the next step. The leader's gaps are taken to be everyone's.
    pub observations: Runs<f64>,
    /// y − H x(k|k−1) − d.
    pub innovations: Runs<f64>,
    pub means: Runs<f64>,
    pub nis: Vec<f64>,
    working: Box<dyn Any + Send>,
}

/// The same, in the working precision.
struct Working<T: Real> {
    x: Runs<T>,
    predicted: Runs<T>,
    expected: Runs<T>,
    e: Runs<T>,
    explained: Runs<T>,
}

impl SharedGainRuns {
    /// One run for each of `means`.
    pub(super) fn new<T: Real>(means: &[Vec<Wide>], (n, m): (usize, usize)) -> Self {
        let runs = Dyn(means.len());
        let x = Runs::from_fn(runs, Dyn(n), |run, i| T::from_wide(means[run][i]));
        let (e, explained) = (Runs::zeros(runs, Dyn(m)), Runs::zeros(runs, Dyn(1)));
        Self {
            observations: Runs::zeros(runs, Dyn(m)),
            innovations: Runs::zeros(runs, Dyn(m)),
            means: Runs::zeros(runs, Dyn(n)),
            nis: vec![0.0; means.len()],
            working: Box::new(Working {
                predicted: x.clone(),
                x,
                expected: e.clone(),
                e,
                explained,
            }),
        }
    }

    /// Repeats the step that the leader has just taken with `settings`. It had no `correction` if
    /// it observed nothing. Returns whether every mean is finite.
    pub(super) fn follow<T: Real>(
        &mut self,
        settings: &DynSettings<T>,
        correction: Option<Correction<'_, T, Dyn, Dyn>>,
    ) -> bool {
        let working: &mut Working<T> = self.working.downcast_mut().expect("the leader's precision");
        let (runs, m) = (self.nis.len(), settings.sizes().1);
        self.nis.fill(0.0);
        let variances = correction.as_ref().map(|correction| correction.variances);
        T::dispatch(Follow { working, observations: &self.observations, settings, correction });

        for i in 0..m {
            let innovations = &mut self.innovations.column_mut(i)[..runs];
            innovations.fill(0.0);
            for (a, h) in settings.row(i) {
                let terms = innovations.iter_mut().zip(working.predicted.column(a));
                terms.for_each(|(sum, x)| *sum += h.to_f64() * x.to_f64());
            }
            let pairs = innovations.iter_mut().zip(self.observations.column(i));
            pairs.for_each(|(e, y)| *e = y - (*e + settings.offset[i].to_f64()));
        }
        if let Some((variances, step)) = variances {
            for (run, nis) in self.nis.iter_mut().enumerate() {
                let term = |i| working.e[(run, i)] / variances[i * step] * working.e[(run, i)];
                *nis = (0..m).fold(T::ZERO, |sum, i| sum + term(i)).to_f64();
            }
        }
        let mut is_finite = true;
        self.means.fill_with(|run, i| {
            is_finite &= working.x[(run, i)].is_finite();
            working.x[(run, i)].to_f64()
        });
        is_finite
    }
}

struct Follow<'a, T: Real> {
    working: &'a mut Working<T>,
    observations: &'a Runs<f64>,
    settings: &'a DynSettings<T>,
    correction: Option<Correction<'a, T, Dyn, Dyn>>,
}

impl<T: Real> Task<T> for Follow<'_, T> {
    type Output = ();
    const ROWS: Option<usize> = None;

    /// Each sum is taken in the order of the form's own.
    #[inline(always)]
    fn run<S: Simd<T>>(self, simd: S) {
        let Working { x, predicted, expected, e, explained } = self.working;
        let (settings, system) = (self.settings, &self.settings.system);
        let (runs, (n, m)) = (x.nrows(), settings.sizes());
        (0..n).for_each(|i| predicted.column_mut(i)[..runs].fill(system.drift[i]));
        add_product(simd, (predicted, Part::All), Start::Target, x, system.f.transposed());
        let Some(Correction { order, lower, shares, scales, gain, .. }) = self.correction else {
            return x.assign(simd, predicted);
        };

        multiply(simd, expected, predicted, system.h.transposed());
        for place in 0..m {
            let i = order.map_or(place, |order| order[place]);
            let (before, column, _) = e.around_column(place);
            let sources = self.observations.column(i).iter().zip(expected.column(i));
            for (e, (&y, &expected)) in column[..runs].iter_mut().zip(sources) {
                *e = if settings.masked[i] { T::ZERO } else { T::from_f64(y) - settings.offset[i] }
                    - expected;
            }
            if let Some(lower) = lower {
                let (rows, terms) = ((column, 0..runs), (before, 0..place));
                combine::<T, S, Dyn>(simd, rows, Start::Target, Sign::Minus, terms, |k| {
                    lower[(place, k)]
                });
            }
        }
        if let Some(shares) = shares {
            for i in 0..m - 1 {
                divide(simd, (explained.column_mut(0), 0..runs), e.column(i), scales[i]);
                for later in i + 1..m {
                    let (rows, terms) =
                        ((e.column_mut(later), 0..runs), (explained.columns(), 0..1));
                    combine::<T, S, Dyn>(simd, rows, Start::Target, Sign::Minus, terms, |_| {
                        shares[(later, i)]
                    });
                }
            }
        }
        multiply(simd, x, e, gain.transposed());
        for i in 0..n {
            add(simd, (x.column_mut(i), 0..runs), predicted.column(i));
        }
    }
}
