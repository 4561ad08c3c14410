//! A batch gives what single filters give, whatever its lanes and threads.

use kalmanac::estimate::{Batch, BatchRecord, Likelihood};
use kalmanac::form::{Batched, Joseph, Sqrt, Standard, Symmetric, Ud};
use kalmanac::nalgebra::{DMatrix, DVector, Dyn, U1, matrix, vector};
use kalmanac::scalar::{DoubleDouble, Real};
use kalmanac::{Cause, Error, Filter, Linear};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn dense<T: Real>(rng: &mut ChaCha8Rng, n: usize, m: usize) -> Linear<T, Dyn, Dyn> {
    let mut uniform =
        |rows, columns| DMatrix::from_fn(rows, columns, |_, _| rng.random_range(-0.5..0.5));
    let mut covariance = |size| {
        let root: DMatrix<f64> = uniform(size, size + 1);
        (&root * root.transpose()).map(T::from_f64)
    };
    let (q, r, p0) = (covariance(n), covariance(m), covariance(n));
    let (f, h) = (uniform(n, n).map(T::from_f64), uniform(m, n).map(T::from_f64));
    Linear { f, q, h, r, x0: DVector::from_element(n, T::ONE), p0 }
}

/// Runs a batch in two calls, with gaps, and each of its filters alone.
fn matches_single_filters<F: Batched<States = Dyn, Observations = Dyn>>(
    n: usize,
    m: usize,
    count: usize,
) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut filter = Filter::<F>::new(&dense(&mut rng, n, m)).unwrap();
    filter.set_drift(&vec![Real::from_f64(0.25); n]).unwrap();
    filter.set_offset(&vec![Real::from_f64(-3.0); m]).unwrap();
    let (mut batch, mut singles) = (Batch::new(&filter, count).unwrap(), vec![filter; count]);
    for (steps, gaps) in [(35, 0.3), (3, 0.0)] {
        let mut draw =
            || if rng.random_bool(gaps) { f64::NAN } else { rng.random_range(-2.0..2.0) };
        let y: Vec<F::Real> = (0..count * steps * m).map(|_| Real::from_f64(draw())).collect();
        let mut means = vec![Real::from_f64(0.0); count * steps * n];
        let mut likelihoods = vec![Likelihood::default(); count * steps];
        let mut record = BatchRecord::default();
        (record.means, record.likelihoods) = (Some(&mut means[..]), Some(&mut likelihoods[..]));
        let mut covariances = vec![Real::from_f64(0.0); count * steps * n * n];
        record.covariances = Some(&mut covariances[..]);
        batch.run_recording(&y, record).unwrap();
        for (i, single) in singles.iter_mut().enumerate() {
            for place in i * steps..(i + 1) * steps {
                single.predict().unwrap();
                assert_eq!(
                    single.update(&y[place * m..][..m]).unwrap().likelihood(),
                    likelihoods[place]
                );
                assert_eq!(single.mean(), &means[place * n..][..n], "{} at {place}", F::NAME);
                // Each entry is a sum of n products, of which σᵢ σⱼ bounds the sizes.
                let p = single.covariance_in::<DoubleDouble>().map(Real::to_f64);
                for (at, found) in covariances[place * n * n..][..n * n].iter().enumerate() {
                    let (i, j) = (at / n, at % n);
                    let bound =
                        (n + 1) as f64 * F::Real::epsilon() * (p[(i, i)] * p[(j, j)]).sqrt();
                    assert!((found.to_f64() - p[(i, j)]).abs() <= bound, "{} at {place}", F::NAME);
                }
            }
            assert_eq!(batch.filter(i).unwrap().covariance(), single.covariance());
        }
    }
}

#[test]
fn every_lane_has_the_bits_of_a_single_filter() {
    for (n, m) in [(1, 1), (4, 2), (7, 4)] {
        matches_single_filters::<Standard<f64, _, _>>(n, m, 19);
        matches_single_filters::<Symmetric<f32, _, _>>(n, m, 19);
        matches_single_filters::<Joseph<f64, _, _>>(n, m, 19);
        matches_single_filters::<Sqrt<f64, _, _>>(n, m, 19);
        matches_single_filters::<Ud<f64, _, _>>(n, m, 19);
    }
}

/// The state and the covariance after two steps: in a batch, and alone.
fn large<F: Batched<Real = f64, States = Dyn, Observations = Dyn>>(
    n: usize,
    m: usize,
) -> [DMatrix<f64>; 2] {
    let mut single = Filter::<F>::new(&dense(&mut ChaCha8Rng::seed_from_u64(1), n, m)).unwrap();
    let mut batch = Batch::new(&single, 1).unwrap();
    for y in [vec![1.0; m], vec![-2.0; m]] {
        batch.run(&y).unwrap();
        single.predict().unwrap();
        single.update(&y).unwrap();
    }
    [batch.filter(0).unwrap(), single].map(|filter| {
        let mut both = filter.covariance().insert_column(n, 0.0);
        both.column_mut(n).copy_from_slice(filter.mean());
        both
    })
}

#[test]
fn the_bits_agree_up_to_95_states_and_observations_and_the_values_beyond() {
    for run in [
        large::<Standard<f64, _, _>>,
        large::<Symmetric<f64, _, _>>,
        large::<Joseph<f64, _, _>>,
        large::<Sqrt<f64, _, _>>,
        large::<Ud<f64, _, _>>,
    ] {
        let [batched, alone] = run(95, 95);
        assert!(batched == alone);
        // Each of the four products in two predictions sums n terms in another order.
        let [batched, alone] = run(96, 2);
        assert!((batched - &alone).norm() <= 4.0 * 96.0 * f64::EPSILON * alone.norm());
    }
}

#[test]
fn threads_change_no_bit() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    pool.install(|| matches_single_filters::<Ud<f64, _, _>>(3, 3, 401));
}

fn level(p0: f64, r: f64) -> Filter<Symmetric<f64, U1, U1>> {
    let (f, q, h) = (matrix![2.0], matrix![0.0], matrix![1.0]);
    Filter::new(&Linear { f, q, h, r: matrix![r], x0: vector![0.0], p0: matrix![p0] }).unwrap()
}

#[test]
fn a_breakdown_stays_in_its_lane_until_the_estimate_is_replaced() {
    let mut batch = Batch::new(&level(0.25, 1.0), 3).unwrap();
    batch.set_estimate(1, &level(f64::MAX, 1.0)).unwrap();
    let (mut means, mut record) = ([0.0; 3], BatchRecord::default());
    record.means = Some(&mut means[..]);
    batch.run_recording(&[2.0, 2.0, 6.0], record).unwrap();
    // P⁻ = 1, so the gain is a half.
    assert!(means[0] == 1.0 && means[1].is_nan() && means[2] == 3.0);
    let overflow = Error::Breakdown { form: "symmetric", step: 1, cause: Cause::Overflow };
    batch.run(&[2.0, 2.0, 6.0]).unwrap();
    assert_eq!(batch.breakdowns().collect::<Vec<_>>(), [(1, &overflow)]);
    assert_eq!(batch.filter(1).err(), Some(overflow));
    assert_eq!(batch.filter(2).unwrap().mean(), [6.0]);

    batch.set_estimate(1, &level(0.25, 1.0)).unwrap();
    batch.set_model(&level(0.25, 3.0)).unwrap();
    batch.run(&[0.0, 8.0, 0.0]).unwrap();
    assert_eq!(batch.filter(1).unwrap().mean(), [2.0]);
}

#[test]
fn bad_input_is_refused_and_changes_nothing() {
    let message = |error: Option<Error>| error.unwrap().to_string();
    assert!(message(Batch::new(&level(f64::INFINITY, 1.0), 2).err()).contains("diffuse"));
    assert!(message(Batch::new(&level(1.0, 0.0), 2).err()).contains("regular R"));
    assert!(message(Batch::new(&level(1.0, 1.0), usize::MAX).err()).contains("memory"));
    let mut batch = Batch::new(&level(1.0, 1.0), 2).unwrap();
    assert!(message(batch.run(&[1.0; 3]).err()).contains("2 observations for each step"));
    let infinite = batch.run(&[1.0, 1.0, 1.0, f64::INFINITY]).err();
    assert!(message(infinite).contains("step 2 of the filter with index 1"));
    assert!(message(batch.filter(2).err()).contains("no index 2"));
    assert_eq!(batch.filter(0).unwrap().covariance(), matrix![1.0]);
}
