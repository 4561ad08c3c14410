//! A straight line by the filter, beside least squares.

use nalgebra::{DMatrix, DVector};

use super::run::{Moment, Run, STYLES, sources};
use crate::error::Result;
use crate::report::atlas::page::Page;
use crate::report::atlas::survey::Survey;
use crate::report::plot::{Axis, Figure, Layer, Marker, Style};
use crate::verify::worked::LINE;

const STEPS: usize = 50;

/// The height at the last of `moments`, and the slope.
fn least_squares(moments: &[Moment]) -> [f64; 2] {
    let k = moments.len();
    let design = DMatrix::from_fn(k, 2, |j, power| ((j + 1) as f64 - k as f64).powi(power as i32));
    let (q, r) = design.qr().unpack();
    let fit =
        r.solve_upper_triangular(&q.tr_mul(&DVector::from_fn(k, |j, _| moments[j].observed[0])));
    fit.map_or([f64::NAN; 2], |fit| [fit[0], fit[1]])
}

pub fn write(_: &Survey, page: &mut Page) -> Result<()> {
    let model = LINE.model(&[])?;
    let run = Run::new(&model, &model, STEPS, 0)?;
    let fits: Vec<_> = (2..=STEPS).map(|k| (k, least_squares(&run.0[..k]))).collect();
    let gap = |&(k, fit): &(usize, [f64; 2])| {
        let at = &run.0[k - 1];
        [0, 1].map(|i| (at.estimate[i] - fit[i]).abs() / at.deviation[i])
    };
    let gap = fits.iter().flat_map(gap).max_by(f64::total_cmp).unwrap_or(f64::NAN);
    let batch = |i: usize| {
        let points = fits.iter().step_by(4).map(|(k, fit)| (*k as f64, fit[i])).collect();
        Layer::points(points, Style { marker: Marker::Circle, ..STYLES[1] })
            .labelled("least squares")
    };
    let panels = vec![
        run.panel(0, "Height", Axis::linear("height")).with(run.observed(0)).with(batch(0)),
        run.panel(1, "Slope", Axis::linear("slope").spanning(-0.8, 1.2)).with(batch(1)),
    ];

    page.heading(2, "A line");
    page.paragraph(format!(
        "The filter of height and slope starts diffuse, with Q = 0. Over {STEPS} steps it differs \
         from a fresh least-squares fit, by QR, of the rows so far by at most {gap:.0e} of its own \
         deviation. {}",
        sources(LINE, "line")
    ));
    page.figure("line", &Figure::grid("A line by the filter and by least squares", panels, 2));
    Ok(())
}
