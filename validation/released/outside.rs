//! A form from outside the crate.

use kalmanac::form::{Changed, Form, MatrixRef, Prior, Score, System, SystemOf, Uncertainty};
use kalmanac::nalgebra::{DMatrix, DVector, Dyn};
use kalmanac::scalar::Real;
use kalmanac::study::{CompareOptions, Status, compare};
use kalmanac::{Cause, DynForm, Estimator, Fault, Filter, Precision, Result};

use super::filters::{assert_filters, dynamic_plain};
use super::{TRACK, assert_near, assert_table, estimate, problem};

/// Keeps P, and conditions the joint Gaussian of y and x on one observation at a time.
#[derive(Clone)]
struct Joint<T: Real> {
    x: DVector<T>,
    p: DMatrix<T>,
    /// Copies that only `prepare` refreshes.
    q: DMatrix<T>,
    r: DMatrix<T>,
    innovations: Vec<(T, T)>,
}

/// C diag(w) Cᵀ.
fn expand<T: Real>((c, w): (MatrixRef<'_, T>, &[T])) -> DMatrix<T> {
    DMatrix::from_fn(c.nrows(), c.nrows(), |i, j| {
        (0..w.len()).fold(T::ZERO, |sum, k| sum + c[(i, k)] * w[k] * c[(j, k)])
    })
}

/// A B, by loops, which compile faster than nalgebra's products.
fn product<T: Real>(a: &DMatrix<T>, b: &DMatrix<T>) -> DMatrix<T> {
    DMatrix::from_fn(a.nrows(), b.ncols(), |i, j| {
        (0..a.ncols()).fold(T::ZERO, |sum, k| sum + a[(i, k)] * b[(k, j)])
    })
}

impl<T: Real> Joint<T> {
    /// The mean and the covariance of A x.
    fn image(&self, a: &DMatrix<T>) -> (Vec<T>, DMatrix<T>) {
        let entry = |i| (0..a.ncols()).fold(T::ZERO, |sum, k| sum + a[(i, k)] * self.x[k]);
        ((0..a.nrows()).map(entry).collect(), product(&product(a, &self.p), &a.transpose()))
    }
}

impl<T: Real> Form for Joint<T> {
    type Real = T;
    type States = Dyn;
    type Observations = Dyn;
    type In<U: Real> = Joint<U>;

    const NAME: &'static str = "joint";

    fn start(prior: &Prior<T, Dyn>, system: &System<T, Dyn, Dyn>) -> Result<Self, Fault> {
        Ok(Self {
            x: DVector::from_column_slice(prior.mean()),
            p: expand(prior.covariance_factor()),
            q: system.process_noise().into_owned(),
            r: system.observation_noise().into_owned(),
            innovations: Vec::new(),
        })
    }

    fn prepare(&mut self, system: &SystemOf<Self>, changed: Changed) -> Result<(), Fault> {
        if changed.process_noise {
            self.q = expand(system.process_noise_factor());
        }
        if changed.observation_noise {
            self.r = system.observation_noise().into_owned();
        }
        Ok(())
    }

    fn predict(&mut self, system: &SystemOf<Self>) -> Result<(), Fault> {
        let (n, (x, p)) = (self.x.len(), self.image(&system.transition().into_owned()));
        self.x = DVector::from_fn(n, |i, _| x[i] + system.drift()[i]);
        self.p = DMatrix::from_fn(n, n, |i, j| p[(i, j)] + self.q[(i, j)]);
        Ok(())
    }

    fn update(&mut self, system: &SystemOf<Self>, y: &[T]) -> Result<(), Fault> {
        let ((Dyn(n), Dyn(m)), h) = (system.sizes(), system.observation());
        let stacked = DMatrix::from_fn(m + n, n, |i, j| match i {
            _ if i < m => h[(i, j)],
            _ if i == m + j => T::ONE,
            _ => T::ZERO,
        });
        let (mut z, mut c) = self.image(&stacked);
        for (i, j) in (0..m).flat_map(|i| (0..m).map(move |j| (i, j))) {
            c[(i, j)] += self.r[(i, j)];
        }
        self.innovations.clear();
        for (k, &y) in y.iter().enumerate() {
            let (e, s) = (y - z[k], c[(k, k)]);
            if !s.is_finite() {
                return Err(Fault::Breakdown(Cause::Overflow));
            } else if s <= T::ZERO {
                return Err(Cause::SingularInnovation.into());
            }
            z = (0..m + n).map(|i| z[i] + c[(i, k)] / s * e).collect();
            c = DMatrix::from_fn(m + n, m + n, |i, j| c[(i, j)] - c[(i, k)] * c[(k, j)] / s);
            self.innovations.push((e, s));
        }
        self.x = DVector::from_column_slice(&z[m..]);
        self.p = DMatrix::from_fn(n, n, |i, j| c[(m + i, m + j)]);
        Ok(())
    }

    fn score(&mut self, _: &SystemOf<Self>, _: &[T]) -> Score<T> {
        let Score { nis, log_determinant } =
            Score::of_independent(self.innovations.iter().copied());
        Score { nis, log_determinant }
    }

    fn mean(&self) -> &[T] {
        self.x.as_slice()
    }

    fn set_mean(&mut self, mean: &[T]) {
        self.x.copy_from_slice(mean);
    }

    fn uncertainty(&self) -> Uncertainty<'_, T> {
        Uncertainty::Covariance(self.p.as_view())
    }
}

const JOINT: DynForm = DynForm::of::<Joint<f64>>();

#[test]
fn in_a_filter() -> Result<()> {
    assert_filters(&mut Filter::<Joint<f64>>::new(&dynamic_plain())?, "plain-filter.csv")
}

#[test]
fn in_an_estimator_and_a_smoother() -> Result<()> {
    assert_eq!((JOINT.name(), JOINT.is_recursive()), ("joint", true));
    let (model, rows) = problem("track")?;
    let mut estimator = Estimator::new(&model, JOINT, Precision::F64)?;
    let mut found = Vec::new();
    for row in &rows {
        estimator.step(row)?;
        found.push(estimate(&mut estimator));
    }
    assert_table(&found, "track-filter.csv", &TRACK);

    estimator.restart();
    let smoother = kalmanac::Smoother::new(estimator, rows.iter())?;
    assert_table(&super::estimators::smoothed(smoother)?, "track-smooth.csv", &TRACK);
    Ok(())
}

#[test]
fn from_a_diffuse_start() -> Result<()> {
    let (model, rows) = problem("trend")?;
    let mut estimator = Estimator::new(&model, JOINT, Precision::F64)?;
    let terms = rows.iter().map(|row| Ok(estimator.step(row)?.log_likelihood));
    assert_near(&[terms.sum::<Result<f64>>()?], &[-8.37970785791]);
    assert_near(
        &estimate(&mut estimator),
        &[18.4799838045, 1.6210234108, 1.14645742893, 0.661940694004],
    );
    Ok(())
}

#[test]
fn in_a_comparison() -> Result<()> {
    let (model, rows) = problem("track")?;
    let mut options = CompareOptions::default();
    options.forms = vec![JOINT];
    options.precisions = vec![Precision::Bf16, Precision::F32, Precision::F64];
    options.timed = false;
    let comparison = compare(&model, rows.iter(), &options)?;
    assert_eq!(comparison.results.len(), 3);
    let outcome = comparison.outcome(JOINT, Precision::F64).unwrap();
    assert!(outcome.status == Status::Ok && outcome.suffices(9.0), "{outcome:?}");
    Ok(())
}
