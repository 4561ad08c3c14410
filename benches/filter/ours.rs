//! Our forms, as a user of the library would run them.

use std::hint::black_box;

use kalmanac::form::{Form, Size};
use kalmanac::nalgebra::allocator::Allocator;
use kalmanac::nalgebra::{DMatrix, DefaultAllocator, Dim, OMatrix, U1};
use kalmanac::scalar::Real;
use kalmanac::{Filter, Linear};

use crate::problem::{PERIOD, Problem, Subject};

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

pub fn subject<F, T: Real, N: Size, M: Size>(problem: &Problem) -> Box<dyn Subject>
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
    Box::new(Ours {
        filter: Filter::<F>::new(&model).expect("a valid model"),
        observations,
        step: 0,
    })
}

impl<F: Form> Ours<F> {
    #[inline(always)]
    fn update(&mut self) {
        let m = self.observations.len() / PERIOD;
        let y = &self.observations[self.step % PERIOD * m..][..m];
        self.filter.update(black_box(y)).expect("an update");
        self.step += 1;
    }
}

impl<F: Form> Subject for Ours<F> {
    fn steps(&mut self, count: usize) {
        for _ in 0..count {
            self.filter.predict().expect("a prediction");
            self.update();
        }
    }

    fn mean(&self) -> Vec<f64> {
        self.filter.mean().iter().map(|x| x.to_f64()).collect()
    }

    fn half_steps(&mut self, predict: bool, count: usize) {
        for _ in 0..count {
            match predict {
                true => self.filter.predict().expect("a prediction"),
                false => self.update(),
            }
        }
    }
}
