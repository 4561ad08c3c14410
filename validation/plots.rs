//! The figures, read back from their SVG as a reader would: against their own ticks.

use std::io::Read;

use kalmanac::model::Row;
use kalmanac::report::plot::{Axis, Colour, Envelope, Figure, Layer, Panel, Point, Style};
use kalmanac::{DynForm, Estimator, Model, Precision};

use crate::command::Folder;

const LINE: &str = "stroke=\"#0072B2\"";
const BAND: &str = "fill=\"#56B4E9\"";
const CROSS: &str = "stroke=\"#D55E00\"";
const CONSTANT: &str = "F = 1; Q = 0; H = 1; R = 1; P0 = 'diffuse'";

struct Svg(String);

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    element.split(&format!(" {name}=\"")).nth(1).unwrap().split('"').next().unwrap()
}

impl Svg {
    fn of(x: Axis, y: Axis, points: &[Point]) -> Self {
        let panel = Panel::new("", x, y).with(Layer::line(points.to_vec(), Colour::BLUE));
        Self(Figure::stacked("", vec![panel]).to_svg())
    }

    /// Each text, after its opening tag.
    fn texts(&self) -> Vec<(&str, &str)> {
        let lines: Vec<_> = self.0.lines().collect();
        let texts = lines.windows(2).filter(|pair| pair[0].starts_with("<text"));
        texts.map(|pair| (pair[0], pair[1])).collect()
    }

    fn count(&self, start: &str) -> usize {
        self.texts().iter().filter(|(_, text)| text.starts_with(start)).count()
    }

    /// The value and the height on the page of each tick of y.
    fn ticks(&self) -> Vec<Point> {
        let ticks = self.texts().into_iter().filter(|(tag, _)| tag.contains("anchor=\"end\""));
        ticks
            .map(|(tag, text)| (text.parse().unwrap(), attribute(tag, "y").parse().unwrap()))
            .collect()
    }

    /// The corners of each line or area with this `look`, keys of the legend first.
    fn paths(&self, look: &str) -> Vec<Vec<Point>> {
        let corner = |pair: &str| {
            pair.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).unwrap()
        };
        let paths = self.0.lines().filter(|line| line.starts_with("<poly") && line.contains(look));
        paths
            .map(|path| attribute(path, "points").split_whitespace().map(corner).collect())
            .collect()
    }

    /// Checks that a height on a page of one linear panel stands for `value`. The height and
    /// two ticks are each rounded, and the ticks' error grows outside them.
    #[track_caller]
    fn assert_shows(&self, height: f64, value: f64) {
        let ticks = self.ticks();
        let (a, b) = (ticks[0], ticks[ticks.len() - 1]);
        let expected = a.1 + (value - a.0) / (b.0 - a.0) * (b.1 - a.1);
        assert!((height - expected).abs() <= 2.0, "{value} is at {height}, not {expected}");
    }
}

fn plot(folder: &Folder, command: &str) -> Svg {
    folder.run(&format!("{command} --plot plot.svg")).text();
    Svg(folder.read("plot.svg"))
}

#[test]
fn awkward_ranges_can_be_read_off_the_ticks() {
    let ranges = [
        (50.30001, 50.30004),
        (1e-30, 3e-30),
        (-1e299, 1e299),
        (7.0, 7.0),
        (0.0, 0.0),
        (1.7e9, 1.7e9 + 3.0),
    ];
    for (low, high) in ranges {
        let svg = Svg::of(Axis::linear(""), Axis::linear(""), &[(0.0, low), (1.0, high)]);
        let (ticks, line) = (svg.ticks(), &svg.paths(LINE)[0]);
        assert!(ticks.len() >= 3 && ticks.is_sorted_by(|a, b| a.0 < b.0 && a.1 > b.1), "{ticks:?}");
        svg.assert_shows(line[0].1, low);
        svg.assert_shows(line[1].1, high);
    }
}

#[test]
fn every_range_gives_distinct_ticks_and_stays_on_the_page() {
    let ends =
        [0.0, 5e-324, 1e-300, 1.0, 1.0 + f64::EPSILON, 2.5, 40.0, f64::MAX, f64::MIN, f64::NAN];
    for axis in [Axis::linear(""), Axis::log(""), Axis::counting("").reversed()] {
        for (a, b) in ends.into_iter().flat_map(|a| ends.map(|b| (a, b))) {
            let svg = Svg::of(axis.clone(), axis.clone(), &[(a, a), (b, b)]);
            let ticks = svg.ticks();
            assert!(ticks.len() <= 12 && ticks.is_sorted_by(|a, b| a.0 < b.0), "{a} {b} {ticks:?}");
            assert!(!svg.0.contains("NaN") && !svg.0.contains("\"-") && !svg.0.contains(",-"));
        }
    }
}

#[test]
fn a_reversed_log_axis_spaces_decades_evenly_downwards() {
    let points = [(0.0, 1e-30), (1.0, 1e-20), (2.0, 1e-10)];
    let svg = Svg::of(Axis::linear(""), Axis::log("").reversed(), &points);
    let heights: Vec<_> = svg.paths(LINE)[0].iter().map(|corner| corner.1).collect();
    assert!(heights[0] < heights[1] && (heights[0] + heights[2] - 2.0 * heights[1]).abs() <= 2.0);
    assert!(svg.ticks().contains(&(1e-20, heights[1])));
}

#[test]
fn nan_breaks_a_line_and_a_lone_point_shows() {
    let values = [1.0, 2.0, f64::NAN, 3.0, f64::NAN, 4.0, 5.0];
    let points: Vec<_> = (0..).map(f64::from).zip(values).collect();
    let svg = Svg::of(Axis::linear(""), Axis::linear(""), &points);
    assert_eq!((svg.paths(LINE).len(), svg.0.matches("<circle").count()), (2, 1));
    assert_eq!(Svg::of(Axis::linear(""), Axis::log(""), &[]).count("nothing to show"), 1);
}

#[test]
fn names_stay_text_and_dashes_stay_with_their_line() {
    let name = "<polyline>&\u{1b}\0\u{ffff}\"";
    let (axis, points) = (Axis::linear(name), vec![(0.0, 0.0), (1.0, 1.0)]);
    let panel = Panel::new(name, axis.clone(), axis)
        .with(Layer::line(points.clone(), Style::of_form("standard")).labelled(name))
        .with(Layer::line(points, Style::of_form("sqrt")));
    let svg = Svg(Figure::stacked(name, vec![panel]).note(name).to_svg());
    assert_eq!(svg.count("&lt;polyline&gt;&amp;&quot;"), 6);
    for line in svg.0.lines() {
        assert_eq!(line.contains("dasharray"), line.contains(CROSS), "{line}");
    }
}

#[test]
fn each_form_has_its_own_colour_and_marker() {
    let styles: Vec<_> = DynForm::ALL.iter().map(|form| Style::of_form(form.name())).collect();
    for (i, a) in styles.iter().enumerate() {
        assert!(styles[..i].iter().all(|b| a.colour != b.colour && a.marker != b.marker));
        assert_ne!(*a, Style::of_form("another"));
    }
}

#[test]
fn a_million_steps_stay_small_and_keep_their_spikes_and_gaps() {
    let value = |k: u32| match k {
        1 | 777_777 => 9.0,
        999_999 => -9.0,
        400_000..410_000 => f64::NAN,
        _ => f64::from(k).sin(),
    };
    let points = (0..1_000_000).map(|k| (k.into(), value(k))).collect::<Envelope>().points();
    let spikes: Vec<_> = points.iter().copied().filter(|point| point.1.abs() > 1.0).collect();
    assert_eq!(spikes, [(1.0, 9.0), (777_777.0, 9.0), (999_999.0, -9.0)]);
    let svg = Svg::of(Axis::counting(""), Axis::linear(""), &points);
    assert!(svg.paths(LINE).len() == 2 && svg.0.len() < 50_000);
}

/// One look at x₁ + x₂ with P0 = I and R = 2 leaves it the variance 1/(1/2 + 1/2), and x₁ − x₂
/// keeps its 2.
#[test]
fn expected_observations_have_their_variance_in_every_form() {
    let text = "F = 1\nQ = 0\nH = [[1, 1], [1, -1]]\nR = 2\nP0 = 1";
    let (model, mut row) = (Model::from_toml(text).unwrap(), Row::default());
    (row.k, row.observations) = (1, vec![3.0, f64::NAN]);
    for &form in DynForm::ALL.iter().filter(|form| form.is_recursive()) {
        let mut estimator = Estimator::new(&model, form, Precision::F64).unwrap();
        estimator.step(&row).unwrap();
        for (i, expected) in [1.0, 2.0].into_iter().enumerate() {
            let error = estimator.expected_observation_variance(i) / expected - 1.0;
            assert!(error.abs() < 16.0 * f64::EPSILON, "{form}");
        }
    }
}

#[test]
fn an_observation_that_was_not_linearised_has_no_variance_and_not_a_zero_one() {
    for (r, y) in [("1", f64::NAN), ("inf", 0.5)] {
        let text = format!("F = 1\nQ = 1\nh = 'sin(x1)'\nR = {r}\nP0 = 1");
        let (model, mut row) = (Model::from_toml(&text).unwrap(), Row::default());
        (row.k, row.observations) = (1, vec![y]);
        let mut estimator = Estimator::new(&model, DynForm::SQRT, Precision::F64).unwrap();
        estimator.step(&row).unwrap();
        assert!(estimator.expected_observation_variance(0).is_nan(), "R = {r}");
    }
}

/// The estimate of a constant is the running mean, with the deviation 1/√k.
#[test]
fn filter_draws_the_running_mean_with_two_deviations() {
    let folder = Folder::with(CONSTANT, "y1; 4; 8; 3; 9");
    let svg = plot(&folder, "filter model.toml data.csv");
    let (line, band) = (&svg.paths(LINE)[1], &svg.paths(BAND)[1]);
    for (k, mean) in [4.0, 6.0, 5.0, 6.0].into_iter().enumerate() {
        let reach = 2.0 / (k as f64 + 1.0).sqrt();
        let ends: Vec<_> = band.iter().filter(|corner| corner.0 == line[k].0).collect();
        svg.assert_shows(line[k].1, mean);
        svg.assert_shows(ends[0].1, mean - reach);
        svg.assert_shows(ends[1].1, mean + reach);
    }
    assert_eq!(svg.0, plot(&folder, "filter model.toml data.csv").0);
}

#[test]
fn one_outlier_among_thousands_of_rows_is_a_dot() {
    let rows = (0..5000).map(|k| if k == 3000 { "; 50" } else { "; 0" });
    let folder = Folder::with(CONSTANT, &format!("y1{}", String::from_iter(rows)));
    let svg = plot(&folder, "filter model.toml data.csv");
    let dots = svg.0.lines().filter(|line| line.starts_with("<circle"));
    let heights = dots.skip(1).map(|dot| attribute(dot, "cy").parse().unwrap()); // after the key
    svg.assert_shows(heights.fold(f64::INFINITY, f64::min), 50.0);
}

#[test]
fn a_vague_start_does_not_set_the_scale() {
    for prior in ["1e12", "'diffuse'"] {
        let model = format!("F = 1; Q = 1; H = 1; R = 1; P0 = {prior}");
        let folder = Folder::with(&model, "y1; 1000; 1002; 1001; 1003; 1002");
        let ticks = plot(&folder, "filter model.toml data.csv --predicted").ticks();
        assert!(ticks.len() > 2 && ticks.iter().all(|tick| (990.0..1010.0).contains(&tick.0)));
    }
}

#[test]
fn a_state_gets_a_panel_unless_an_observation_is_that_state() {
    let panels = |h: &str| {
        let model = format!("F = 1; Q = 1; H = [[{h}]]; R = 1; P0 = 1; time = 't'");
        let folder = Folder::with(&model, "t,y1; 10:00:00,1; 10:00:05,2");
        let svg = plot(&folder, "filter model.toml data.csv");
        (svg.count("State"), svg.count("Only the first 16 of 19 other states"))
    };
    assert_eq!([panels("1, 0"), panels("2, 0"), panels("1, 1")], [(1, 0), (2, 0), (2, 0)]);
    assert_eq!(panels(&format!("1{}", ", 0".repeat(19))), (16, 1));
    for (h, method, states) in [("x1", "ekf", 1), ("x2", "ukf", 1), ("x1 + sin(x2)", "ekf", 2)] {
        let model = format!("f = ['x1 + x2', 'x2']; Q = 1; h = '{h}'; R = 1; P0 = 1");
        let folder = Folder::with(&model, "y1; 1; NA; 4");
        let svg = plot(&folder, &format!("filter model.toml data.csv --method {method}"));
        assert_eq!(svg.count("State"), states, "{h}");
    }
}

/// Each case has a tick that lies on its second row.
#[test]
fn dates_are_shown_as_dates_and_where_they_are() {
    for (times, flags, tick, name) in [
        ("1871-03-05 1920-01-01 1970-11-30", "", "1920", "t"),
        ("2023-01 2023-07 2024-02", "", "2023-07", "t"),
        ("2024-02-20 2024-03-04 2024-04-10", "", "2024-03-04", "t"),
        (
            "2024-02-28T15:10 2024-02-29T00:00 2024-02-29T09:00",
            "",
            "2024-02-29",
            "t (from 2024-02-28)",
        ),
        (
            "2024-06-01T09:41+02:00 2024-06-01T10:00+02:00 2024-06-01T10:30+02:00",
            "",
            "10:00",
            "t (from 2024-06-01, UTC+02:00)",
        ),
        ("23:10:00 25:00:00 26:05:00", "", "25:00", "t"),
        ("10:00:00.013 10:00:00.060 10:00:00.110", "", "10:00:00.06", "t"),
        ("01/02/2024T09:41 01/02/2024T10:00 01/02/2024T10:30", "", "10:00", "t"),
        ("Feb27 Feb29 Mar04", "--time-format %b%d", "29 Feb", "t"),
    ] {
        let rows = times.split(' ').enumerate().map(|(k, time)| format!("; {time},{}", k % 2));
        let model = "F = 1; Q = 9; H = 1; R = 1; P0 = 1; time = 't'";
        let folder = Folder::with(model, &format!("t,y1{}", String::from_iter(rows)));
        for command in ["filter", "smooth", "smooth --lag 1"] {
            let svg = plot(&folder, &format!("{command} model.toml data.csv {flags}"));
            let texts = svg.texts();
            let place = |wanted| texts.iter().find(|(_, text)| *text == wanted).map(|one| one.0);
            assert!(place(name).is_some() && place(tick).is_some(), "{times}: {texts:#?}");
            let x: f64 = attribute(place(tick).unwrap(), "x").parse().unwrap();
            assert!((x - svg.paths(LINE)[1][1].0).abs() <= 1.0, "{times}");
        }
    }
}

#[test]
fn a_forecast_is_drawn_against_time_if_its_times_are_known() {
    let ticks = |data: &str| {
        let folder = Folder::with("F = 1; Q = 9; H = 1; R = 1; P0 = 1; time = 't'", data);
        let svg = plot(&folder, "forecast model.toml data.csv --steps 4");
        (svg.count("2024-06"), svg.count("step"))
    };
    assert_eq!(ticks("t,y1; 2024-01,1; 2024-02,2; 2024-03,3"), (1, 0));
    assert_eq!(ticks("t,y1; 2024-01,1; 2024-02,2; 2024-06,3"), (0, 1));
}

#[test]
fn a_plot_replaces_no_input_and_nothing_after_a_failure() {
    let folder = Folder::with(CONSTANT, "y1; 1; 2; oops");
    folder.write("data.svg", "y1\n1\n2\n");
    folder.write("old.svg", "old");
    for command in ["filter", "consistency"] {
        let run = |rest: &str| folder.run(&format!("{command} model.toml {rest}"));
        run("data.svg --plot plot.png").ends_with(2, &["plot.png", ".svg"]);
        run("data.svg --plot data.svg").ends_with(2, &["already reads or writes"]);
        run("data.svg --plot old.svg -o old.svg").ends_with(2, &["already reads or writes"]);
        run("data.csv --plot old.svg").ends_with(2, &["oops"]);
    }
    assert_eq!(folder.files(), ["data.csv", "data.svg", "model.toml", "old.svg"]);
    assert_eq!([folder.read("old.svg"), folder.read("data.svg")], ["old", "y1\n1\n2\n"]);
}

#[test]
fn a_closed_pipe_does_not_cost_the_plot() {
    let folder = Folder::with(CONSTANT, &format!("y1{}", "; 1; 2".repeat(10_000)));
    let mut child = folder.command("filter model.toml data.csv --plot plot.svg").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(Svg(folder.read("plot.svg")).count("20000"), 1);
}

#[test]
fn consistency_crosses_the_steps_that_fail() {
    let folder = Folder::with("F = 0.5; Q = 1; H = 1; R = 1; P0 = 1", "");
    folder.write("truth.toml", "F = 0.5\nQ = 9\nH = 1\nR = 9\nP0 = 9");
    let command = "consistency model.toml --runs 200 --steps 10";
    let svg = plot(&folder, command);
    assert_eq!([svg.count("NEES:"), svg.count("NIS:"), svg.count("MSE / trace P:")], [1; 3]);
    assert!(svg.paths(CROSS).is_empty());
    folder.run(&format!("{command} --truth truth.toml --plot plot.svg")).ends_with(1, &[]);
    // Every step of NEES and of NIS, and the key.
    assert_eq!(Svg(folder.read("plot.svg")).paths(CROSS).len(), 21);
}

#[test]
fn consistency_on_data_draws_nis_and_autocorrelations() {
    let folder = Folder::with_examples(&["nile.toml", "nile.csv"]);
    let svg = plot(&folder, "consistency nile.toml nile.csv");
    assert_eq!([svg.count("NIS:"), svg.count("autocorrelation"), svg.count("NEES")], [1, 1, 0]);
}
