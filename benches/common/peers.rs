//! adskalman and kfilter, each through its own fixed-size interface.

use std::hint::black_box;

use adskalman::{
    CovarianceUpdateMethod, ObservationModel, StateAndCovariance, TransitionModelLinearNoControl,
};
use kfilter::{Kalman1M, Kalman1MLinearNoInput, KalmanFilter, KalmanPredict};
use nalgebra::{Const, DimMin, RealField, SMatrix, SVector};
use nalgebra_kfilter as older;

use crate::subject::{PERIOD, Problem, Subject};

struct Adskalman<T: RealField, const N: usize, const M: usize> {
    f: SMatrix<T, N, N>,
    ft: SMatrix<T, N, N>,
    q: SMatrix<T, N, N>,
    h: SMatrix<T, M, N>,
    ht: SMatrix<T, N, M>,
    r: SMatrix<T, M, M>,
    method: CovarianceUpdateMethod,
    estimate: StateAndCovariance<T, Const<N>>,
    observations: Vec<SVector<T, M>>,
}

impl<T: RealField, const N: usize, const M: usize> TransitionModelLinearNoControl<T, Const<N>>
    for Adskalman<T, N, M>
{
    fn F(&self) -> &SMatrix<T, N, N> {
        &self.f
    }
    fn FT(&self) -> &SMatrix<T, N, N> {
        &self.ft
    }
    fn Q(&self) -> &SMatrix<T, N, N> {
        &self.q
    }
}

impl<T: RealField, const N: usize, const M: usize> ObservationModel<T, Const<N>, Const<M>>
    for Adskalman<T, N, M>
where
    Const<M>: DimMin<Const<M>, Output = Const<M>>,
{
    fn H(&self) -> &SMatrix<T, M, N> {
        &self.h
    }
    fn HT(&self) -> &SMatrix<T, N, M> {
        &self.ht
    }
    fn R(&self) -> &SMatrix<T, M, M> {
        &self.r
    }
}

impl<T: RealField + Copy + Into<f64>, const N: usize, const M: usize> Subject for Adskalman<T, N, M>
where
    Const<M>: DimMin<Const<M>, Output = Const<M>>,
{
    fn steps(&mut self, count: usize) {
        for step in 0..count {
            let (prior, y) =
                (self.predict(&self.estimate), black_box(&self.observations[step % PERIOD]));
            self.estimate = self.update(&prior, y, self.method).expect("an update");
        }
    }

    fn mean(&self) -> Vec<f64> {
        self.estimate.state().iter().map(|&x| x.into()).collect()
    }
}

pub fn adskalman<T: RealField + Copy + Into<f64>, const N: usize, const M: usize>(
    problem: &Problem,
    joseph: bool,
) -> Box<dyn Subject>
where
    Const<M>: DimMin<Const<M>, Output = Const<M>>,
{
    let round = |value: &f64| nalgebra::convert::<f64, T>(*value);
    let f = SMatrix::<T, N, N>::from_iterator(problem.f.iter().map(round));
    let h = SMatrix::<T, M, N>::from_iterator(problem.h.iter().map(round));
    Box::new(Adskalman {
        ft: f.transpose(),
        ht: h.transpose(),
        f,
        h,
        q: SMatrix::from_iterator(problem.q.iter().map(round)),
        r: SMatrix::from_iterator(problem.r.iter().map(round)),
        method: if joseph {
            CovarianceUpdateMethod::JosephForm
        } else {
            CovarianceUpdateMethod::OptimalKalman
        },
        estimate: StateAndCovariance::new(SVector::zeros(), SMatrix::identity()),
        observations: problem
            .observations
            .column_iter()
            .map(|y| SVector::from_iterator(y.iter().map(round)))
            .collect(),
    })
}

/// `COUNT` filters take their steps in turn, so that the processor can overlap them.
struct Kfilter<T: older::RealField, const N: usize, const M: usize, const COUNT: usize> {
    filters: [Kalman1MLinearNoInput<T, N, M>; COUNT],
    observations: Vec<older::SVector<T, M>>,
}

impl<T: older::RealField + Copy + Into<f64>, const N: usize, const M: usize, const COUNT: usize>
    Subject for Kfilter<T, N, M, COUNT>
{
    fn steps(&mut self, count: usize) {
        for step in 0..count {
            for filter in &mut self.filters {
                filter.predict().expect("a prediction");
                filter.update(*black_box(&self.observations[step % PERIOD])).expect("an update");
            }
        }
    }

    fn mean(&self) -> Vec<f64> {
        self.filters[COUNT - 1].state().iter().map(|&x| x.into()).collect()
    }
}

pub fn kfilter<
    T: older::RealField + Copy + Into<f64>,
    const N: usize,
    const M: usize,
    const COUNT: usize,
>(
    problem: &Problem,
) -> Box<dyn Subject> {
    let round = |value: &f64| older::convert::<f64, T>(*value);
    let filters = std::array::from_fn(|_| {
        let mut filter = Kalman1M::new(
            older::SMatrix::<T, N, N>::from_iterator(problem.f.iter().map(round)),
            older::SMatrix::from_iterator(problem.q.iter().map(round)),
            older::SMatrix::<T, M, N>::from_iterator(problem.h.iter().map(round)),
            older::SMatrix::from_iterator(problem.r.iter().map(round)),
            older::SVector::zeros(),
        );
        *filter.covariance_mut() = older::SMatrix::identity();
        filter
    });
    let observations = problem
        .observations
        .column_iter()
        .map(|y| older::SVector::from_iterator(y.iter().map(round)))
        .collect();
    Box::new(Kfilter::<T, N, M, COUNT> { filters, observations })
}
