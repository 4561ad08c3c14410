//! Our forms, as a user of the library would run them.

use std::hint::black_box;

use kalmanac::estimate::Batch;
use kalmanac::form::{Batched, Form, Size};
use kalmanac::model::Row;
use kalmanac::nalgebra::allocator::Allocator;
use kalmanac::nalgebra::{DMatrix, DefaultAllocator, Dim, OMatrix, U1};
use kalmanac::scalar::Real;
use kalmanac::{DynForm, Estimator, Filter, Linear, Precision};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::subject::{PERIOD, Problem, Subject};

struct Ours<F: Form> {
    filter: Filter<F>,
    observations: Vec<F::Real>,
    step: usize,
}

fn convert<T: Real, R: Dim, C: Dim>(matrix: &DMatrix<f64>) -> OMatrix<T, R, C>
where
    DefaultAllocator: Allocator<R, C>,
{
    let (rows, columns) = (R::from_usize(matrix.nrows()), C::from_usize(matrix.ncols()));
    OMatrix::from_fn_generic(rows, columns, |i, j| T::from_f64(matrix[(i, j)]))
}

fn start<F, T: Real, N: Size, M: Size>(problem: &Problem) -> (Filter<F>, Vec<T>)
where
    F: Form<Real = T, States = N, Observations = M>,
    DefaultAllocator: Allocator<N, N> + Allocator<M, N> + Allocator<M, M> + Allocator<N>,
{
    let n = problem.f.nrows();
    let model = Linear {
        f: convert::<T, N, N>(&problem.f),
        q: convert::<T, N, N>(&problem.q),
        h: convert::<T, M, N>(&problem.h),
        r: convert::<T, M, M>(&problem.r),
        x0: convert::<T, N, U1>(&DMatrix::zeros(n, 1)),
        p0: convert::<T, N, N>(&DMatrix::identity(n, n)),
    };
    let observations = problem.observations.iter().map(|&y| T::from_f64(y)).collect();
    (Filter::new(&model).expect("a valid model"), observations)
}

pub fn subject<F, T: Real, N: Size, M: Size>(problem: &Problem) -> Box<dyn Subject>
where
    F: Form<Real = T, States = N, Observations = M>,
    DefaultAllocator: Allocator<N, N> + Allocator<M, N> + Allocator<M, M> + Allocator<N>,
{
    let (filter, observations) = start::<F, T, N, M>(problem);
    Box::new(Ours { filter, observations, step: 0 })
}

impl<F: Form> Ours<F> {
    #[inline(always)]
    fn next(&mut self) -> (&mut Filter<F>, &[F::Real]) {
        let m = self.observations.len() / PERIOD;
        self.step += 1;
        (&mut self.filter, black_box(&self.observations[(self.step - 1) % PERIOD * m..][..m]))
    }
}

impl<F: Form> Subject for Ours<F> {
    fn steps(&mut self, count: usize) {
        for _ in 0..count {
            let (filter, y) = self.next();
            filter.step(y).expect("a step");
        }
    }

    fn mean(&self) -> Vec<f64> {
        self.filter.mean().iter().map(|x| x.to_f64()).collect()
    }

    fn half_steps(&mut self, predict: bool, count: usize) {
        for _ in 0..count {
            if predict {
                self.filter.predict().expect("a prediction");
            } else {
                let (filter, y) = self.next();
                filter.update(y).expect("an update");
            }
        }
    }
}

/// The filters in a batch.
pub const BATCH: usize = 4096;

/// A step is one of every filter. They come in whole periods.
struct Many<F: Batched> {
    batch: Batch<F>,
    observations: Vec<F::Real>,
    pool: ThreadPool,
}

pub fn batch<F, T: Real, N: Size, M: Size>(problem: &Problem, threads: usize) -> Box<dyn Subject>
where
    F: Batched<Real = T, States = N, Observations = M>,
    DefaultAllocator: Allocator<N, N> + Allocator<M, N> + Allocator<M, M> + Allocator<N>,
{
    let (filter, observations) = start::<F, T, N, M>(problem);
    Box::new(Many {
        batch: Batch::new(&filter, BATCH).expect("a batch"),
        observations: observations.repeat(BATCH),
        pool: ThreadPoolBuilder::new().num_threads(threads).build().expect("threads"),
    })
}

impl<F: Batched> Subject for Many<F> {
    fn steps(&mut self, count: usize) {
        assert!(count.is_multiple_of(PERIOD));
        self.pool.install(|| {
            (0..count / PERIOD).for_each(|_| self.batch.run(&self.observations).expect("a run"));
        });
    }

    fn mean(&self) -> Vec<f64> {
        let last = self.batch.filter(BATCH - 1).expect("no breakdown");
        last.mean().iter().map(|x| x.to_f64()).collect()
    }
}

/// A form and precision chosen at run time, as the commands run them, with the likelihood.
struct Chosen {
    estimator: Estimator,
    rows: Vec<Row>,
    steps: usize,
    mean: Vec<f64>,
}

pub fn estimator(problem: &Problem, form: DynForm, precision: Precision) -> Box<dyn Subject> {
    let estimator = Estimator::new(&problem.model(), form, precision).expect("a valid model");
    Box::new(Chosen { estimator, rows: problem.rows(PERIOD), steps: 0, mean: Vec::new() })
}

impl Subject for Chosen {
    fn steps(&mut self, count: usize) {
        for _ in 0..count {
            let row = &mut self.rows[self.steps % PERIOD];
            self.steps += 1;
            row.k = self.steps;
            self.estimator.step(row).expect("a step");
        }
        self.estimator.mean().as_slice().clone_into(&mut self.mean);
    }

    fn mean(&self) -> Vec<f64> {
        self.mean.clone()
    }
}
