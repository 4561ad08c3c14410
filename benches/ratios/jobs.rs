//! Whole commands against the calls of statsmodels that do the same job, whose answers they must match.

use std::fs;

use kalmanac::Model;
use kalmanac::model::{Row, Rows, Simulation};
use kalmanac::nalgebra::DMatrix;

use crate::command::{kalmanac, model_of, scratch, write_data};
use crate::problem::assert_near;
use crate::subject::Problem;
use crate::timing::{Benchmark, seconds, time_in_turns};
use crate::worker::{Worker, output_of};

const SEASON: &str = "a level and 52 weekly dummies (53, 1)";

/// A job with its times, in nanoseconds for all its rows.
pub struct Job {
    pub title: String,
    pub rows: usize,
    pub ours: f64,
    pub peer: f64,
    /// The peer's smoother when it is asked for no disturbances.
    pub lean_peer: Option<f64>,
    pub target: f64,
}

/// A benchmark whose step is a whole job.
fn whole<'a>(name: &str, mut time: impl FnMut() -> f64 + 'a) -> Benchmark<'a> {
    Benchmark {
        name: name.into(),
        time: Box::new(move |jobs| (0..jobs).map(|_| time()).sum()),
        steps: 1,
    }
}

/// F and H of a `trend`, which has 1 or 2 states, and of dummies for a season of this `period`.
fn structural(trend: usize, period: usize) -> (DMatrix<f64>, DMatrix<f64>) {
    let n = trend + period - 1;
    let f = DMatrix::from_fn(n, n, |i, j| match i {
        _ if i < trend => f64::from(i <= j && j < trend),
        _ if i == trend => -f64::from(j >= trend),
        _ => f64::from(j + 1 == i),
    });
    (f, DMatrix::from_fn(1, n, |_, j| f64::from(j == 0 || j == trend)))
}

/// A level and a weekly season.
fn weekly() -> Problem {
    let (f, h) = structural(1, 53);
    let q = DMatrix::from_fn(53, 53, |i, j| if i == j && i < 2 { [0.1, 0.01][i] } else { 0.0 });
    Problem { f, q, h, r: DMatrix::identity(1, 1), ..Problem::new(53, 1) }
}

/// The whole `command`, from one CSV file to another.
fn estimates(
    title: &str,
    command: &str,
    (problem, rows): (&Problem, usize),
    target: f64,
    python: &Worker,
) -> Job {
    eprintln!("Timing {command}, {title}");
    let is_smoother = command == "smooth";
    let peers: &[&str] = if is_smoother {
        &["statsmodels-smooth", "statsmodels-states"]
    } else {
        &["statsmodels-filter"]
    };
    let subjects: Vec<_> = peers.iter().map(|name| python.load(name, problem).0).collect();
    let (answer, output) = (python.answer(subjects[0], rows), scratch("estimates.csv"));
    let mut program = kalmanac(command, &model_of(problem));
    program
        .arg(write_data(&problem.observations, rows))
        .args(["--check", "off", "-o"])
        .arg(&output);
    // A season forgets its round-off only over hundreds of rows.
    let epsilon = if title == SEASON { 100.0 * f64::EPSILON } else { f64::EPSILON };
    let time = move || {
        let time = seconds(|| drop(output_of(&mut program)));
        let table = fs::read_to_string(&output).expect("the estimates");
        fs::remove_file(&output).expect("a scratch file");
        assert!(table.lines().count() == rows + 1);
        let line = table.lines().nth(if is_smoother { 1 } else { rows }).expect("a row");
        let found: Vec<f64> = line
            .split(',')
            .skip(1)
            .take(answer.len())
            .map(|x| x.parse().expect("a number"))
            .collect();
        assert_near(command, &found, &answer, epsilon);
        time
    };
    let mut benchmarks = vec![whole("ours", time)];
    benchmarks.extend(
        peers
            .iter()
            .zip(subjects)
            .map(|(name, subject)| whole(name, move || python.time(subject, rows))),
    );
    let times = time_in_turns(benchmarks);
    let (ours, peer, lean_peer) =
        (times.of("ours"), times.of(peers[0]), times.get("statsmodels-states"));
    Job { title: format!("`{command}`, {title}"), rows, ours, peer, lean_peer, target }
}

/// The whole of `fit`. The peer's estimates must be within a quarter of a standard error of ours.
fn fit(title: &str, (model, y): (&str, Vec<f64>), peer: &str, python: &Worker) -> Job {
    eprintln!("Timing fit, {title}");
    let problem =
        Problem { observations: DMatrix::from_row_slice(1, y.len(), &y), ..Problem::new(1, 1) };
    let (subject, answer) = python.load(peer, &problem);
    let mut program = kalmanac("fit", model);
    program.arg(write_data(&problem.observations, y.len())).args(["--check", "off", "--json"]);
    let found: serde_json::Value = serde_json::from_str(&output_of(&mut program)).expect("JSON");
    for ((name, value), theirs) in
        found["parameters"].as_object().expect("parameters").iter().zip(answer)
    {
        let [value, error] =
            [value, &found["standard_errors"][name]].map(|x| x.as_f64().expect("a number"));
        assert!((value - theirs).abs() < 0.25 * error, "{name} is {value} ± {error}, not {theirs}");
    }
    let (rows, ours) = (y.len(), move || seconds(|| drop(output_of(&mut program))));
    let times =
        time_in_turns(vec![whole("ours", ours), whole(peer, || python.time(subject, rows))]);
    Job {
        title: format!("`fit`, {title}"),
        rows,
        ours: times.of("ours"),
        peer: times.of(peer),
        lean_peer: None,
        target: 2.0,
    }
}

fn arma(python: &Worker) -> Job {
    let model = "F = [['phi', 1], [0, 0]]\nG = [1, 'theta']\nQ = 's2'\nH = [1, 0]\nR = 0\nd = 'mu'\n\
                 P0 = 'stationary'\n[parameters]\nmu = 0\nphi = 0.1\ntheta = 0.1\ns2 = 1\n";
    let cells =
        include_str!("../../examples/nile.csv").lines().filter_map(|line| line.split_once(','));
    let flow = cells.filter_map(|(_, flow)| flow.parse().ok()).collect();
    fit("ARMA(1, 1) with a mean, from σ² = 1", (model, flow), "statsmodels-arma", python)
}

fn monthly(python: &Worker) -> Job {
    let (f, h) = structural(2, 12);
    let [f, h] = [f, h].map(|matrix| crate::command::rows_of(&matrix));
    let model = |p0: &str, [r, level, slope, season]: [f64; 4]| {
        format!(
            "F = {f:?}\nH = {h:?}\nQ = {{ diag = ['level', 'slope', 'season'{}] }}\nR = 'r'\nP0 = {p0}\n\
             [parameters]\nr = {r:?}\nlevel = {level:?}\nslope = {slope:?}\nseason = {season:?}\n",
            ", 0".repeat(10)
        )
    };
    let truth = Model::from_toml(&model("4", [0.5, 0.3, 0.01, 0.1])).expect("a valid model");
    let (mut simulation, mut row) =
        (Simulation::new(&truth, 257, 0).expect("a simulation"), Row::default());
    let y = std::iter::from_fn(|| {
        simulation.read(&mut row).expect("a row").then(|| row.observations[0])
    });
    fit(
        "trend and 12 seasons, from variances of 1",
        (&model("'diffuse'", [1.0; 4]), y.collect()),
        "statsmodels-structural",
        python,
    )
}

pub fn all(python: &Worker) -> Vec<Job> {
    let (small, middling, large, weekly) =
        (Problem::new(6, 3), Problem::new(15, 6), Problem::new(50, 20), weekly());
    vec![
        estimates("dense (6, 3)", "smooth", (&small, 1 << 16), 1.5, python),
        estimates("dense (15, 6)", "smooth", (&middling, 1 << 14), 1.5, python),
        estimates(SEASON, "smooth", (&weekly, 1 << 12), 1.5, python),
        estimates(SEASON, "filter", (&weekly, 1 << 12), 2.0, python),
        estimates("dense (6, 3)", "filter --form symmetric", (&small, 1 << 17), 3.0, python),
        estimates("dense (50, 20)", "filter --form symmetric", (&large, 1 << 12), 2.0, python),
        arma(python),
        monthly(python),
    ]
}
