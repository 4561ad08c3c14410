//! The error-state filter, against one written with nalgebra's quaternions.

use kalmanac::model::{Row, Rows, Simulation};
use kalmanac::nalgebra::{Matrix3, Matrix3x6, Matrix6, UnitQuaternion, Vector3, Vector6};
use kalmanac::{DynForm, Estimator, Precision, Smoother};

use super::{folder, model};

const MODEL: &str = "states = [{ name = 'q', rotation = true }, { name = 'rate', size = 3 }]; \
    f = ['q * rotation(rate)', 'rate']; Q = { diag = ['1e-4 * ones(3)', 'walk * ones(3)'] }; \
    h = 'rotate(q, [1, 2, 2])'; R = 0.01; x0 = ['rotation([1, 2, -1])', [0.2, -0.1, 0.3]]; \
    P0 = 'diag(kron([1e-3, 1e-5], ones(3)))'; parameters.walk = 1e-6";

#[derive(Clone, Copy)]
struct Belief {
    q: UnitQuaternion<f64>,
    rate: Vector3<f64>,
    p: Matrix6<f64>,
}

fn variances(of_turn: f64, of_rate: f64) -> Matrix6<f64> {
    Matrix6::from_diagonal(&Vector6::from_fn(|i, _| if i < 3 { of_turn } else { of_rate }))
}

impl Belief {
    fn corrected(self, by: Vector6<f64>, p: Matrix6<f64>) -> Self {
        let q = UnitQuaternion::from_scaled_axis(by.xyz()) * self.q;
        Self { q, rate: self.rate + by.fixed_rows::<3>(3), p }
    }

    fn assert_matches(&self, estimator: &mut Estimator, label: DynForm) {
        let mean = [&[self.q.w][..], self.q.imag().as_slice(), self.rate.as_slice()].concat();
        let errors = estimator.mean().iter().zip(mean).map(|(found, exact)| (found - exact).abs());
        // Forty rows of a filter whose P has a condition number near 10⁵.
        assert!(errors.fold(0.0, f64::max) < 1e-9, "{label}");
        assert!(
            (estimator.covariance().fixed_view::<6, 6>(0, 0) - self.p).norm()
                < 1e-9 * self.p.norm(),
            "{label}"
        );
    }
}

/// The filtered beliefs, and those of Rauch, Tung and Striebel on the errors about them.
fn by_hand(rows: &[Row]) -> [Vec<Belief>; 2] {
    let q = UnitQuaternion::from_scaled_axis(Vector3::new(1.0, 2.0, -1.0));
    let mut now = Belief { q, rate: Vector3::new(0.2, -0.1, 0.3), p: variances(1e-3, 1e-5) };
    let (mut filtered, mut steps) = (Vec::new(), Vec::new());
    for row in rows {
        // The left Jacobian of the exponential.
        let (angle, k) = (now.rate.norm(), now.rate.normalize().cross_matrix());
        let left = Matrix3::identity()
            + k * (1.0 - angle.cos()) / angle
            + k * k * (1.0 - angle.sin() / angle);
        let mut f = Matrix6::identity();
        f.fixed_view_mut::<3, 3>(0, 3).copy_from(&(now.q.to_rotation_matrix() * left));
        let p = f * now.p * f.transpose() + variances(1e-4, 1e-6);
        now.q *= UnitQuaternion::from_scaled_axis(now.rate);
        let (seen, mut h) = (now.q * Vector3::new(1.0, 2.0, 2.0), Matrix3x6::zeros());
        h.fixed_view_mut::<3, 3>(0, 0).copy_from(&-seen.cross_matrix());
        let s = h * p * h.transpose() + Matrix3::identity() * 0.01;
        let gain = p * h.transpose() * s.try_inverse().unwrap();
        let correction = gain * (Vector3::from_column_slice(&row.observations) - seen);
        now = now.corrected(correction, p - gain * s * gain.transpose());
        filtered.push(now);
        steps.push((f, p, correction));
    }
    let (mut smoothed, mut error) = (filtered.clone(), Vector6::zeros());
    for k in (0..rows.len() - 1).rev() {
        let ((f, p, correction), here) = (steps[k + 1], filtered[k]);
        let gain = here.p * f.transpose() * p.try_inverse().unwrap();
        error = gain * (error + correction);
        smoothed[k] =
            here.corrected(error, here.p + gain * (smoothed[k + 1].p - p) * gain.transpose());
    }
    [filtered, smoothed]
}

#[test]
fn every_form_filters_and_smooths_a_rotation() {
    let (model, mut row, mut rows) = (model(MODEL), Row::default(), Vec::new());
    let mut simulation = Simulation::new(&model, 40, 0).unwrap();
    while simulation.read(&mut row).unwrap() {
        rows.push(row.clone());
    }
    let [filtered, smoothed] = by_hand(&rows);
    for form in crate::fixtures::recursive_forms() {
        let mut filter = Estimator::new(&model, form, Precision::F64).unwrap();
        for (row, belief) in rows.iter().zip(&filtered) {
            filter.step(row).unwrap();
            belief.assert_matches(&mut filter, form);
        }
        let mut smoother = Smoother::new(filter, rows.iter()).unwrap();
        for belief in &smoothed {
            belief.assert_matches(smoother.next_estimate().unwrap().unwrap().1, form);
        }
    }
}

#[test]
fn every_command_takes_a_rotation_or_refuses_it_by_name() {
    let folder = folder(MODEL, "");
    folder.write("data.csv", &folder.run("simulate model.toml --steps 100").text());
    assert!(
        folder.read("data.csv").starts_with("k,q_w,q_x,q_y,q_z,rate_1,rate_2,rate_3,y1,y2,y3\n")
    );
    let columns =
        "k,q_w,q_x,q_y,q_z,rate_1,rate_2,rate_3,q_1_sd,q_2_sd,q_3_sd,rate_1_sd,rate_2_sd,rate_3_sd";
    for command in ["filter", "smooth", "smooth --lag 3", "forecast --steps 2"] {
        let run = folder
            .run(&format!("{command} model.toml data.csv --covariance --check full --plot x.svg"));
        assert_eq!(run.stderr, "");
        let header = run.csv().header;
        assert!(
            header.starts_with(columns) && header.contains("P_6_6") && !header.contains("P_7"),
            "{header}"
        );
    }
    let comparison = folder.run("compare model.toml data.csv --forms ud --json").json();
    let digits = |i: usize| comparison["results"][i]["state_digits"].as_f64().unwrap();
    assert!(comparison["reference"]["digits"].as_f64().unwrap() > 26.0, "{comparison}");
    assert!((3.0..7.5).contains(&digits(0)) && (11.0..16.0).contains(&digits(1)), "{comparison}");
    assert_eq!(
        folder.run("consistency model.toml --runs 200 --steps 20 --json").json()["consistent"],
        true
    );
    let fit = folder.run("fit model.toml data.csv --json").json();
    let [value, error] =
        ["parameters", "standard_errors"].map(|key| fit[key]["walk"].as_f64().unwrap());
    assert!((value - 1e-6).abs() < 4.0 * error, "{fit}");
    for method in ["ukf", "enkf"] {
        folder
            .run(&format!("filter model.toml data.csv --method {method}"))
            .ends_with(2, &[method, "rotation `q`"]);
    }
}
