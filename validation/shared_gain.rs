//! Monte Carlo runs that follow the gain of one filter.

use kalmanac::model::{Row, Rows, Simulation};
use kalmanac::{DynForm, Estimator, Model, Precision};

const MODEL: &str = "
    F = [[0.9, 0.2, 0], [-0.1, 0.7, 0.3], [0.1, 0, 'cos(k)']]
    c = [1, 0, -2]
    Q = [[2, 1, 0], [1, 2, 1], [0, 1, 2]]
    H = [[1, 0.3, 0], [0, 1, -0.7], [0.1, 0.2, 1]]
    d = [5, 0, 0.1]
    R = [[1, 0.9, 0.1], [0.9, 1, 0.2], [0.1, 0.2, 3]]
    P0 = 1";

/// Step 3 lacks one observation, and step 5 all of them.
fn rows(model: &Model, run: usize) -> Vec<Row> {
    let mut simulation = Simulation::new(model, 6, 0).unwrap().stream(run as u64);
    let mut rows = vec![Row::default(); 6];
    rows.iter_mut().for_each(|row| assert!(simulation.read(row).unwrap()));
    rows[2].observations[1] = f64::NAN;
    rows[4].observations.fill(f64::NAN);
    rows
}

#[test]
fn followers_have_the_bits_of_filters_of_their_own() {
    let model = Model::from_toml(MODEL).unwrap();
    let runs: Vec<_> = (0..19).map(|run| rows(&model, run)).collect();
    for form in [DynForm::STANDARD, DynForm::SYMMETRIC, DynForm::JOSEPH, DynForm::SQRT, DynForm::UD]
    {
        for precision in
            ["p12".parse().unwrap(), Precision::F32, Precision::F64, Precision::DoubleDouble]
        {
            let start = || Estimator::new(&model, form, precision).unwrap();
            let (mut leader, mut own) = (start(), Vec::from_iter(runs.iter().map(|_| start())));
            let means = vec![leader.wide_mean().to_vec(); runs.len()];
            let mut shared = leader.share_gain(&means).unwrap();
            for step in 0..6 {
                shared.observations.fill_with(|run, i| runs[run][step].observations[i]);
                leader.step(&runs[0][step]).unwrap();
                leader.repeat_step(&mut shared).unwrap();
                for (run, filter) in own.iter_mut().enumerate() {
                    filter.predict(&runs[run][step]).unwrap();
                    let innovation = filter.innovation(&runs[run][step])[0];
                    assert!(step == 4 || innovation == shared.innovations[(run, 0)]);
                    assert_eq!(filter.update().unwrap().nis, shared.nis[run]);
                    let followed = [0, 1, 2].map(|i| shared.means[(run, i)]);
                    assert_eq!(filter.mean().as_slice(), followed, "{form} in {precision}");
                }
            }
        }
    }
}
