//! adskalman and kfilter, each through its own fixed-size interface.

use std::hint::black_box;

use adskalman::{
    CovarianceUpdateMethod, ObservationModel, StateAndCovariance, TransitionModelLinearNoControl,
};
use kalmanac::nalgebra::{Const, DimMin, RealField, SMatrix, SVector};
use kalmanac::scalar::Real;
use kfilter::{Kalman1M, Kalman1MLinearNoInput, KalmanFilter, KalmanPredict};
use nalgebra_kfilter as older;

use crate::problem::{PERIOD, Problem, Subject};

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

impl<T: RealField + Real, const N: usize, const M: usize> Subject for Adskalman<T, N, M>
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
        self.estimate.state().iter().map(|&x| Real::to_f64(x)).collect()
    }
}

pub fn adskalman<T: RealField + Real, const N: usize, const M: usize>(
    problem: &Problem,
    joseph: bool,
) -> Box<dyn Subject>
where
    Const<M>: DimMin<Const<M>, Output = Const<M>>,
{
    let round = |value: &f64| <T as Real>::from_f64(*value);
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

struct Kfilter<T: older::RealField, const N: usize, const M: usize> {
    filter: Kalman1MLinearNoInput<T, N, M>,
    observations: Vec<older::SVector<T, M>>,
}

impl<T: older::RealField + Real, const N: usize, const M: usize> Subject for Kfilter<T, N, M> {
    fn steps(&mut self, count: usize) {
        for step in 0..count {
            self.filter.predict().expect("a prediction");
            self.filter.update(*black_box(&self.observations[step % PERIOD])).expect("an update");
        }
    }

    fn mean(&self) -> Vec<f64> {
        self.filter.state().iter().map(|&x| Real::to_f64(x)).collect()
    }
}

pub fn kfilter<T: older::RealField + Real, const N: usize, const M: usize>(
    problem: &Problem,
) -> Box<dyn Subject> {
    let round = |value: &f64| <T as Real>::from_f64(*value);
    let mut filter = Kalman1M::new(
        older::SMatrix::<T, N, N>::from_iterator(problem.f.iter().map(round)),
        older::SMatrix::from_iterator(problem.q.iter().map(round)),
        older::SMatrix::<T, M, N>::from_iterator(problem.h.iter().map(round)),
        older::SMatrix::from_iterator(problem.r.iter().map(round)),
        older::SVector::zeros(),
    );
    *filter.covariance_mut() = older::SMatrix::identity();
    let observations = problem
        .observations
        .column_iter()
        .map(|y| older::SVector::from_iterator(y.iter().map(round)))
        .collect();
    Box::new(Kfilter { filter, observations })
}
