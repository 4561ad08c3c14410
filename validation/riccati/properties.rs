//! Random models: the equation, stability and independence of units.

use kalmanac::form::{SteadyState, solve_riccati};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Matrix;

/// Checks a solution for the model [F, Q, H, R] with nalgebra's arithmetic alone.
pub fn check([f, q, h, r]: &[Matrix; 4], steady: &SteadyState) {
    let (p, k) = (&steady.predicted_covariance, &steady.gain);
    let (filtered, s) = (&steady.filtered_covariance, &steady.innovation_covariance);
    // Each side may be off by the round-off of its terms, which is what `bound` sums.
    let agree = |left: &Matrix, right: Matrix, bound: Matrix, what: &str| {
        let error = (left - right).amax();
        assert!(error <= 1e-13 * bound.amax(), "{what} is off by {error:e}");
    };
    let (ht, ft) = (h.transpose(), f.transpose());
    agree(s, h * p * &ht + r, h.abs() * p.abs() * ht.abs() + r.abs(), "S");
    agree(&(k * s), p * &ht, k.abs() * s.abs() + p.abs() * ht.abs(), "K");
    agree(filtered, p - k * h * p, p.abs() + k.abs() * h.abs() * p.abs(), "filtered P");
    agree(p, f * filtered * &ft + q, f.abs() * filtered.abs() * ft.abs() + q.abs(), "P");
    assert_eq!((p, filtered), (&p.transpose(), &filtered.transpose()));
    assert!(p.diagonal().min() >= 0.0 && filtered.diagonal().min() >= 0.0);

    // An error E in P leaves the defect A E Aᵀ − E, and the closed loop A can be far larger than F.
    let sigma = p.diagonal().map(f64::sqrt);
    let (spread, terms) = ((f - f * k * h).abs() * &sigma, (f.abs() * &sigma).sup(&sigma));
    let growth = spread.component_div(&terms).iter().copied().fold(0.0, f64::max);
    let tolerance = 2.0 * f64::EPSILON * (1.0 + growth * growth);
    assert!(steady.residual <= tolerance, "residual {:e} above {tolerance:e}", steady.residual);

    // Gelfand's formula, ρ = lim ‖Aᴺ‖^(1/N), needs no eigenvalues.
    let (mut power, mut radius) = (f - f * k * h, 1.0);
    for doubling in 0..50 {
        let norm = power.norm();
        radius *= norm.powf(0.5_f64.powi(doubling));
        if norm == 0.0 {
            break;
        }
        power /= norm;
        power = &power * &power;
    }
    assert!(radius < 1.0 && steady.spectral_radius < 1.0, "radius {radius}");
    // Round-off scatters the multiple zero eigenvalue of a filter that forgets at once.
    if radius.max(steady.spectral_radius) > 0.5 {
        assert!((radius - steady.spectral_radius).abs() <= 1e-6, "radius {radius}");
    }
}

fn dense(rng: &mut ChaCha8Rng, rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0))
}

/// Short entries make the product exact, so that it is semidefinite and of this rank.
fn covariance(rng: &mut ChaCha8Rng, size: usize, rank: usize) -> Matrix {
    let root = dense(rng, size, rank).map(|entry| (entry * 1048576.0).round() / 1048576.0);
    &root * root.transpose()
}

/// F may be unstable or singular, and Q and R have any ranks that leave S regular.
fn model(rng: &mut ChaCha8Rng) -> [Matrix; 4] {
    let n = rng.random_range(1..=8);
    let m = rng.random_range(1..=n);
    let mut f = dense(rng, n, n) * rng.random_range(0.2..1.5);
    let r_rank = rng.random_range(0..=m);
    let q_rank = rng.random_range(m - r_rank..=n);
    if rng.random_bool(0.3) {
        f.fill_column(0, 0.0);
    }
    let q = covariance(rng, n, q_rank) * 2.0_f64.powi(rng.random_range(-20..=20));
    [f, q, dense(rng, m, n), covariance(rng, m, r_rank)]
}

fn solve([f, q, h, r]: &[Matrix; 4]) -> SteadyState {
    solve_riccati(f, q, h, r).unwrap_or_else(|error| panic!("{error}: {f}{q}{h}{r}"))
}

#[test]
fn solutions_satisfy_the_equation_and_stabilise() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..1000 {
        let model = model(&mut rng);
        check(&model, &solve(&model));
    }
}

#[test]
fn large_model() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let (n, m) = (200, 50);
    for r_rank in [m, 0] {
        let (f, h) = (dense(&mut rng, n, n) / 7.0, dense(&mut rng, m, n));
        let model = [f, covariance(&mut rng, n, n), h, covariance(&mut rng, m, r_rank)];
        check(&model, &solve(&model));
    }
}

#[test]
fn units_change_no_bit() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for _ in 0..300 {
        let model = model(&mut rng);
        let [f, q, h, r] = &model;
        let mut units = |size| {
            let factors: Vec<_> =
                (0..size).map(|_| 2.0_f64.powi(rng.random_range(-40..=40))).collect();
            let diagonal = |power| {
                Matrix::from_fn(size, size, |i, j| f64::from(i == j) * factors[i].powi(power))
            };
            (diagonal(1), diagonal(-1))
        };
        let ((x, per_x), (y, per_y)) = (units(f.nrows()), units(h.nrows()));
        let restated = solve(&[&x * f * &per_x, &x * q * &x, &y * h * &per_x, &y * r * &y]);
        let mut expected = solve(&model);
        expected.predicted_covariance = &x * expected.predicted_covariance * &x;
        expected.filtered_covariance = &x * expected.filtered_covariance * &x;
        expected.gain = &x * expected.gain * per_y;
        expected.innovation_covariance = &y * expected.innovation_covariance * &y;
        assert_eq!(restated, expected);
    }
}
