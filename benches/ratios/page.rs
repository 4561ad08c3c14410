//! The report: tables of ratios against their targets, and a plot of time against n.

use kalmanac::report::atlas::{File, Page, row};
use kalmanac::report::plot::{Axis, Colour, Dash, Figure, Layer, Marker, Panel, Style};

use crate::ours::BATCH;
use crate::timing::{ROUNDS, TURN, Times};
use crate::{Results, Size};

const OURS: [&str; 4] = ["standard", "symmetric", "sqrt", "ud"];
const PEERS: [&str; 4] = ["adskalman", "kfilter", "statsmodels", "jax"];

/// The least that the fastest peer's time over ours should be, at each size.
const TARGETS: [([&str; 2], [f64; 7]); 2] = [
    (["standard", "symmetric"], [1.3, 1.5, 3.0, 3.0, 3.5, 2.0, 1.5]),
    (["sqrt", "ud"], [0.7, 0.8, 1.2, 1.3, 1.5, 1.1, 0.8]),
];
const BATCH_TARGET: f64 = 4.0;
const THREADS_TARGET: f64 = 1.7;
/// The same for `sqrt` alone, at the two largest sizes.
const SQRT_TARGETS: [f64; 2] = [1.3, 1.0];
const MOST_REFERENCE_COST: f64 = 25.0;

fn label((n, m): Size) -> String {
    format!("{n}, {m}")
}

fn nanoseconds(time: f64) -> String {
    format!("{time:.0$}", usize::from(time < 100.0))
}

/// Marks a ratio that misses its target.
fn judged(ratio: f64, is_met: bool) -> String {
    if is_met { format!("{ratio:.2}") } else { format!("**{ratio:.2}** (missed)") }
}

pub fn write(results: &Results) -> Vec<File> {
    let mut page = Page::default();
    page.heading(1, "Speed against other libraries");
    page.paragraph(format!(
        "`cargo bench --bench ratios` (version {}) wrote this page on {}. Each time is the best of \
         {ROUNDS} turns of at least {} ms, taken in rotation with its rivals, after its answer was \
         checked against double-double. [Benchmarks](../docs/benchmarks.md) has the method and its \
         biases.",
        env!("CARGO_PKG_VERSION"),
        results.machine,
        TURN * 1e3,
    ));
    ratios(results, &mut page);
    times(results, &mut page);
    batches(&results.many, &mut page);
    commands(results, &mut page);
    page.finish("speed.md")
}

fn by_size(results: &Results, name: &str, cell: impl Fn(&Times) -> String) -> Vec<String> {
    row(&[name], results.steps.iter().map(|(_, times)| cell(times)))
}

fn header(results: &Results) -> Vec<String> {
    row(&["n, m"], results.steps.iter().map(|&(size, _)| label(size)))
}

fn ratios(results: &Results, page: &mut Page) {
    page.heading(2, "One step");
    page.paragraph(
        "The fastest peer's time over ours, for one f64 predict and update on one thread.",
    );
    let ratio = |times: &Times, forms: &[&str]| times.fastest(&PEERS).1 / times.fastest(forms).1;
    let mut rows = vec![by_size(results, "Fastest peer", |times| times.fastest(&PEERS).0.into())];
    for (forms, targets) in &TARGETS {
        let cells = results.steps.iter().zip(targets).map(|((_, times), &target)| {
            judged(ratio(times, forms), ratio(times, forms) >= target)
        });
        rows.push(row(&[&format!("Our faster of `{}` and `{}`", forms[0], forms[1])], cells));
        rows.push(row(&["Target"], targets));
    }
    let small = results.steps.len() - SQRT_TARGETS.len();
    let target = |place: usize| place.checked_sub(small).map(|large| SQRT_TARGETS[large]);
    let cells = results.steps.iter().enumerate().map(|(place, (_, times))| {
        let ratio = ratio(times, &["sqrt"]);
        judged(ratio, target(place).is_none_or(|target| ratio >= target))
    });
    rows.push(row(&["`sqrt`"], cells));
    let targets =
        (0..results.steps.len()).map(|place| target(place).map_or("".into(), |x| x.to_string()));
    rows.push(row(&["Target"], targets));
    page.table(1, header(results), rows);

    page.heading(2, "Where we lose");
    let losses = OURS.iter().filter_map(|form| {
        let lost = results.steps.iter().filter(|(_, times)| ratio(times, &[form]) < 1.0);
        let cell = |(size, times): &(Size, Times)| {
            format!("{:.2} times at ({})", 1.0 / ratio(times, &[form]), label(*size))
        };
        let cells: Vec<_> = lost.map(cell).collect();
        (!cells.is_empty())
            .then(|| format!("`{form}` takes the fastest peer's time {}.", cells.join(", ")))
    });
    match losses.collect::<Vec<_>>() {
        losses if losses.is_empty() => {
            page.paragraph("None of the four forms is slower than a peer.")
        }
        losses => page.list(losses),
    }
}

fn times(results: &Results, page: &mut Page) {
    page.heading(2, "Times");
    page.figure("speed", &figure(results));
    page.paragraph("Nanoseconds for a step. The peers' forms keep P itself.");
    let line = |name: &&str| {
        by_size(results, name, |times| times.get(name).map_or("".into(), nanoseconds))
    };
    page.table(1, header(results), OURS.iter().chain(&PEERS).map(line));

    page.paragraph(format!(
        "One core reaches {:.0} GFLOP/s in a loop of fused multiply-adds. These are the shares of \
         that in the operations which `compare` counts.",
        results.peak
    ));
    let shares = results.rates.chunks(OURS.len()).map(|rates| {
        let share = |(_, _, rate): &(_, _, f64)| format!("{:.0}%", 100.0 * rate / results.peak);
        row(&[&label(rates[0].0)], rates.iter().map(share))
    });
    page.table(1, row(&["n, m"], OURS), shares);

    page.heading(2, "The reference");
    page.paragraph(format!(
        "`sqrt` as the commands run it, with dynamic sizes and the likelihood. Double-double \
         should cost at most {MOST_REFERENCE_COST} times f64."
    ));
    let cost = |times: &Times| times.of("dd") / times.of("f64");
    let rows = [
        by_size(results, "f64, ns", |times| nanoseconds(times.of("f64"))),
        by_size(results, "Double-double over f64", |times| {
            judged(cost(times), cost(times) <= MOST_REFERENCE_COST)
        }),
    ];
    page.table(1, header(results), rows);
}

fn figure(results: &Results) -> Figure {
    let peers = [
        (Colour::PURPLE, Marker::Diamond),
        (Colour::BLACK, Marker::Right),
        (Colour::SKY_BLUE, Marker::Left),
        (Colour::GREY, Marker::Star),
    ];
    let styles = peers.map(|(colour, marker)| Style { colour, dash: Dash::DashDot, marker });
    let lines = OURS
        .map(|name| (name, Style::of_form(name)))
        .into_iter()
        .chain(PEERS.into_iter().zip(styles));
    let mut panels = [
        ("Time", "nanoseconds for a step"),
        ("Against the fastest peer", "its time over this one's"),
    ]
    .map(|(title, y)| Panel::new(title, Axis::log("states, n"), Axis::log(y)));
    for (name, style) in lines {
        let points = |value: fn(f64, f64) -> f64| {
            let point = |((n, _), times): &(Size, Times)| {
                Some((*n as f64, value(times.get(name)?, times.fastest(&PEERS).1)))
            };
            Layer::marked_line(results.steps.iter().filter_map(point).collect(), style)
                .labelled(name)
        };
        panels[0].layers.push(points(|time, _| time));
        panels[1].layers.push(points(|time, peer| peer / time));
    }
    let figure = Figure::grid("One f64 predict and update on a dense model", panels.into(), 2);
    Figure { panel_size: (460.0, 380.0), ..figure }
}

fn batches(times: &Times, page: &mut Page) {
    page.heading(2, "Many filters");
    let peer = times.fastest(&["kfilter", "kfilter-loop"]).1;
    page.paragraph(format!(
        "Nanoseconds for one step of one of {BATCH} filters at (4, 2), each with its own \
         covariance. kfilter takes {} in f64, alone or in a loop over filters, whichever is less. \
         The target is {BATCH_TARGET} times that speed for `symmetric`, and {THREADS_TARGET} times \
         more from a second thread.",
        nanoseconds(peer)
    ));
    let line = |title: &str, name: &str, (base, against): (f64, &str), target: f64| {
        let ratio = base / times.of(name);
        row(&[title, against], [nanoseconds(times.of(name)), judged(ratio, ratio >= target)])
    };
    let rows = [
        line("`symmetric`, f64", "f64", (peer, "kfilter"), BATCH_TARGET),
        line("`symmetric`, f32", "f32", (peer, "kfilter"), BATCH_TARGET),
        line("`ud`, f64", "ud", (peer, "kfilter"), 0.0),
        line(
            "`symmetric`, f64, two threads",
            "two threads",
            (times.of("f64"), "one thread"),
            THREADS_TARGET,
        ),
        line(
            "`consistency`, with its simulation and tests, two threads",
            "consistency, two threads",
            (times.of("consistency"), "one thread"),
            THREADS_TARGET,
        ),
    ];
    page.table(2, row(&["Batch", "Against"], ["ns", "Speed-up"]), rows);
}

fn commands(results: &Results, page: &mut Page) {
    page.heading(2, "Whole jobs");
    page.paragraph(
        "Milliseconds for all of a command with `--check off`, from starting the process to a \
         finished file, against statsmodels' `filter()`, `smooth()` or `fit()` alone, on data in \
         memory and one thread. Our commands use a second thread for the text, the smoother's \
         backward pass and a fit's passes. The last column is the ratio when statsmodels smooths \
         only the states, and not the disturbances too.",
    );
    let rows = results.jobs.iter().map(|job| {
        let ([ours, peer], ratio) =
            ([job.ours, job.peer].map(|time| format!("{:.1}", time / 1e6)), job.peer / job.ours);
        let lean = job.lean_peer.map_or("".into(), |peer| format!("{:.2}", peer / job.ours));
        row(
            &[&job.title],
            [
                job.rows.to_string(),
                ours,
                peer,
                judged(ratio, ratio >= job.target),
                job.target.to_string(),
                lean,
            ],
        )
    });
    page.table(
        1,
        row(&["Job"], ["Rows", "kalmanac", "statsmodels", "Ratio", "Target", "States only"]),
        rows,
    );
}
