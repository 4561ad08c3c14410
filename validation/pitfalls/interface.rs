//! `Filter` as a caller sees it: what `inspect` shows, and what a refused call leaves behind.

use kalmanac::form::{Form, Information, Joseph, Sqrt, Srif, Standard, Symmetric, Ud};
use kalmanac::nalgebra::{DVector, Dyn, dmatrix, dvector};
use kalmanac::{Error, Filter, Limit, Linear};

use super::ROUND_OFF;
use crate::fixtures::{Matrix, Source};

trait Dynamic: Form<Real = f64, States = Dyn, Observations = Dyn> {}
impl<F: Form<Real = f64, States = Dyn, Observations = Dyn>> Dynamic for F {}

macro_rules! in_every_form {
    ($check:ident) => {
        in_every_form!($check: Standard, Symmetric, Joseph, Information, Sqrt, Ud, Srif)
    };
    ($check:ident: $($form:ident),*) => {{
        $($check::<$form<f64, Dyn, Dyn>>();)*
    }};
}

/// Two states and three outputs.
fn model() -> Linear<f64, Dyn, Dyn> {
    let mut source = Source::new(5);
    let (f, q) = (source.dense(2, 2), source.covariance(2));
    let (h, r) = (source.dense(3, 2), source.covariance(3));
    Linear { f, q, h, r, x0: dvector![0.5, -1.25], p0: dmatrix![2.0, 1.0; 1.0, 3.0] }
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], form: &str) {
    let (found, expected) =
        (DVector::from_column_slice(found), DVector::from_column_slice(expected));
    assert!(
        (&found - &expected).norm() <= ROUND_OFF * expected.norm(),
        "{form}: {found} {expected}"
    );
}

#[test]
fn inspection_shows_the_textbook_gain_and_innovation() {
    fn check<F: Dynamic>() {
        let (model, d) = (model(), dvector![0.25, -0.5, 2.0]);
        let Linear { f, q, h, r, x0, p0 } = &model;
        let (x, p) = (f * x0, f * p0 * f.transpose() + q);
        let s = h * &p * h.transpose() + r;
        for missing in [&[][..], &[1], &[0, 2]] {
            let mut y = dvector![1.0, -2.0, 0.5];
            missing.iter().for_each(|&i| y[i] = f64::NAN);
            let mut filter = Filter::<F>::new(&model).unwrap();
            filter.set_offset(d.as_slice()).unwrap();
            filter.predict().unwrap();
            let seen = filter.inspect(y.as_slice()).unwrap();

            assert_near(seen.innovation_covariance.as_slice(), s.as_slice(), F::NAME);
            assert!(missing.iter().all(|&i| seen.innovation[i].is_nan()));
            assert!(missing.iter().all(|&i| seen.gain.column(i).norm() == 0.0));
            let e = (&y - h * &x - &d).remove_rows_at(missing);
            assert_near(seen.innovation.remove_rows_at(missing).as_slice(), e.as_slice(), F::NAME);
            let inverse =
                s.clone().remove_rows_at(missing).remove_columns_at(missing).try_inverse();
            let gain = (&p * h.transpose()).remove_columns_at(missing) * inverse.unwrap();
            assert_near(seen.gain.remove_columns_at(missing).as_slice(), gain.as_slice(), F::NAME);

            assert_eq!(filter.update(y.as_slice()).unwrap().likelihood(), seen.likelihood);
            assert_near(filter.mean(), (&x + gain * e).as_slice(), F::NAME);
        }
    }
    in_every_form!(check);
}

#[test]
fn the_gain_on_a_diffuse_state_is_that_of_least_squares() {
    fn check<F: Dynamic>() {
        let model = Linear { p0: Matrix::from_diagonal_element(2, 2, f64::INFINITY), ..model() };
        let seen = Filter::<F>::new(&model).unwrap().inspect(&[1.0, -2.0, 0.5]).unwrap();
        let weights = model.h.transpose() * model.r.try_inverse().unwrap();
        let gain = (&weights * model.h).try_inverse().unwrap() * weights;
        assert_near(seen.gain.as_slice(), gain.as_slice(), F::NAME);
        assert_eq!(seen.likelihood.degrees_of_freedom, 1);
    }
    in_every_form!(check);
}

/// Takes two steps in both, which must give the same bits.
#[track_caller]
fn assert_same_future<F: Dynamic>(mut a: Filter<F>, mut b: Filter<F>) {
    for y in [[1.0, -2.0, 0.5], [0.25, f64::NAN, 3.0]] {
        assert_eq!(a.update(&y).unwrap().likelihood(), b.update(&y).unwrap().likelihood());
        assert_eq!((a.predict(), b.predict()), (Ok(()), Ok(())));
        assert_eq!((a.mean(), a.covariance()), (b.mean(), b.covariance()), "{}", F::NAME);
    }
}

#[test]
fn a_refused_call_leaves_the_filter_as_it_was() {
    fn check<F: Dynamic>() {
        let mut before = Filter::<F>::new(&model()).unwrap();
        before.update(&[0.5, 1.0, -1.0]).unwrap();
        before.predict().unwrap();
        let (indefinite, nan) = (dmatrix![1.0, 2.0; 2.0, 1.0], f64::NAN);
        let refuse = |message: &str, call: &dyn Fn(&mut Filter<F>) -> Result<(), Error>| {
            let mut filter = before.clone();
            let error = call(&mut filter).unwrap_err().to_string();
            assert!(error.starts_with(message), "{error}");
            assert_same_future(filter, before.clone());
        };
        refuse("y must be 3", &|f| f.update(&[1.0]).map(drop));
        refuse("y has", &|f| f.update(&[nan, 1.0, f64::INFINITY]).map(drop));
        refuse("F must be 2", &|f| f.set_transition(&Matrix::zeros(3, 3)));
        refuse("F has", &|f| f.set_transition(&dmatrix![9.0, 9.0; 9.0, nan]));
        refuse("B u + c has", &|f| f.set_drift(&[9.0, nan]));
        refuse("d has", &|f| f.set_offset(&[9.0, 9.0, nan]));
        refuse("H has", &|f| f.set_observation(&dmatrix![9.0, 9.0; 9.0, 9.0; 9.0, nan]));
        refuse("Q is not positive", &|f| f.set_process_noise(&indefinite));
        refuse("Q is not symmetric", &|f| f.set_process_noise(&dmatrix![1.0, 0.5; 0.0, 1.0]));
        refuse("Q is not positive", &|f| f.set_shaped_process_noise(&indefinite, &indefinite));
        refuse("G has", &|f| f.set_shaped_process_noise(&dmatrix![9.0; nan], &dmatrix![1.0]));
        let r = Matrix::from_diagonal(&dvector![f64::INFINITY, 1.0, -1.0]);
        refuse("R is not positive", &|f| f.set_observation_noise(&r));
    }
    in_every_form!(check);
}

#[test]
fn an_inverse_form_goes_on_after_a_step_that_it_cannot_represent() {
    fn check<F: Dynamic>() {
        let (model, zero) = (model(), Matrix::zeros(2, 2));
        let before = Filter::<F>::new(&model).unwrap();
        let refusal = |limit| Err(Error::Unsupported { form: F::NAME, step: 1, limit });
        let mut filter = before.clone();
        filter.set_observation_noise(&Matrix::zeros(3, 3)).unwrap();
        assert_eq!(filter.update(&[1.0; 3]).map(drop), refusal(Limit::SingularObservationNoise));
        filter.set_observation_noise(&model.r).unwrap();
        filter.set_transition(&zero).and(filter.set_process_noise(&zero)).unwrap();
        assert_eq!(filter.predict(), refusal(Limit::SingularPrediction));
        filter.set_transition(&model.f).and(filter.set_process_noise(&model.q)).unwrap();
        assert_same_future(filter, before);
    }
    in_every_form!(check: Information, Srif);
}
