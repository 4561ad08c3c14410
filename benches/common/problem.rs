//! The dense model that every implementation is timed on, and its right answer.

use kalmanac::model::Row;
use kalmanac::nalgebra::{DMatrix, DVector};
use kalmanac::{DynForm, Estimator, Model, Precision};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

use crate::subject::{PERIOD, Problem, Subject};

impl Problem {
    /// A stable model in which every matrix is dense.
    pub fn new(n: usize, m: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut normal = |rows, columns| -> DMatrix<f64> {
            DMatrix::from_fn(rows, columns, |_, _| StandardNormal.sample(&mut rng))
        };
        let mut covariance = |size: usize| {
            let root = normal(size, size);
            (&root * root.transpose() / size as f64 + DMatrix::identity(size, size))
                .symmetric_part()
        };
        let (q, r) = (covariance(n) * 0.1, covariance(m));
        let (f, h) = (normal(n, n).qr().q() * 0.9, normal(m, n) / (n as f64).sqrt());
        Self { f, q, h, r, observations: normal(m, PERIOD) }
    }

    pub fn model(&self) -> Model {
        let n = self.f.nrows();
        let builder =
            Model::builder(self.f.clone(), self.q.clone(), self.h.clone(), self.r.clone());
        builder.prior(DVector::zeros(n), DMatrix::identity(n, n)).build().expect("a valid model")
    }

    /// `count` rows of the observations.
    pub fn rows(&self, count: usize) -> Vec<Row> {
        let row = |step: usize| {
            let mut row = Row::default();
            row.k = step + 1;
            row.observations = self.observations.column(step % PERIOD).iter().copied().collect();
            row
        };
        (0..count).map(row).collect()
    }

    /// The estimate of `form` in double-double after one period.
    pub fn answer(&self, form: DynForm) -> Vec<f64> {
        let mut reference =
            Estimator::new(&self.model(), form, Precision::DoubleDouble).expect("a reference");
        for row in self.rows(PERIOD) {
            reference.step(&row).expect("a reference step");
        }
        reference.mean().as_slice().to_vec()
    }
}

/// Panics unless a fresh `subject` reaches `answer` to within the round-off of `epsilon`.
pub fn check(name: &str, subject: &mut dyn Subject, answer: &[f64], epsilon: f64) {
    subject.steps(PERIOD);
    assert_near(name, &subject.mean(), answer, epsilon);
}

pub fn assert_near(name: &str, found: &[f64], answer: &[f64], epsilon: f64) {
    let (found, answer) = (DVector::from_column_slice(found), DVector::from_column_slice(answer));
    let error = (found - &answer).norm() / answer.norm();
    // The model is well conditioned and forgets, so round-off stays within a modest multiple of ε.
    assert!(error <= 1000.0 * epsilon, "{name} is wrong by {error:e}");
}
