//! Drawing a layer, in a panel and as its key in the legend.

use std::f64::consts::TAU;

use super::canvas::Canvas;
use super::scale::Scale;
use super::{Dash, Interval, Layer, Mark, Marker, Point, Style, clip};

const LINE_WIDTH: f64 = 1.6;
const GUIDE_WIDTH: f64 = 1.1;
const BAND_OPACITY: f64 = 0.3;

/// The data area of a panel, in pixels.
#[derive(Clone, Copy)]
pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    /// The pixel at a place in the unit square, whose origin is at the bottom left.
    pub fn at(self, (x, y): Point) -> Point {
        (self.left + x * self.width, self.top + (1.0 - y) * self.height)
    }

    pub fn path(self, places: &[Point]) -> Vec<Point> {
        places.iter().map(|&place| self.at(place)).collect()
    }
}

/// Draws one layer in a frame. Its methods take places in the unit square.
struct Pen<'a, 'b> {
    canvas: &'a mut Canvas<'b>,
    frame: Frame,
    style: Style,
}

pub fn draw(canvas: &mut Canvas, layer: &Layer, frame: Frame, (x, y): (&Scale, &Scale)) {
    let placed = |points: &[Point]| -> Vec<Point> {
        points.iter().map(|point| (x.place(point.0), y.place(point.1))).collect()
    };
    let mut pen = Pen { canvas, frame, style: layer.style };
    match &layer.mark {
        Mark::Line(points) => pen.line(&placed(points), LINE_WIDTH),
        Mark::MarkedLine(points) => {
            pen.line(&placed(points), LINE_WIDTH);
            pen.markers(&placed(points));
        }
        Mark::Points(points) => pen.markers(&placed(points)),
        Mark::Band(intervals) => {
            // An end that is infinite, or zero on a log scale, runs to the frame.
            let end = |value: f64| y.place(value).clamp(-1e6, 1e6);
            let place = |&(at, lower, upper): &Interval| (x.place(at), end(lower), end(upper));
            pen.band(&intervals.iter().map(place).collect::<Vec<_>>());
        }
        Mark::Horizontal(at) => pen.line(&[(0.0, y.place(*at)), (1.0, y.place(*at))], GUIDE_WIDTH),
        Mark::Vertical(at) => pen.line(&[(x.place(*at), 0.0), (x.place(*at), 1.0)], GUIDE_WIDTH),
        Mark::Failures(points) => placed(points).into_iter().for_each(|place| pen.cross(place)),
    }
}

/// A sample of the layer that fills `frame`.
pub fn draw_key(canvas: &mut Canvas, layer: &Layer, frame: Frame) {
    let mut pen = Pen { canvas, frame, style: layer.style };
    let (across, middle) = ([(0.0, 0.5), (1.0, 0.5)], (0.5, 0.5));
    match layer.mark {
        Mark::Line(_) => pen.line(&across, LINE_WIDTH),
        Mark::MarkedLine(_) => {
            pen.line(&across, LINE_WIDTH);
            pen.markers(&[middle]);
        }
        Mark::Points(_) => pen.markers(&[middle]),
        Mark::Band(_) => pen.band(&[(0.0, 0.0, 1.0), (1.0, 0.0, 1.0)]),
        Mark::Horizontal(_) | Mark::Vertical(_) => pen.line(&across, GUIDE_WIDTH),
        Mark::Failures(_) => pen.cross(middle),
    }
}

impl Pen<'_, '_> {
    fn line(&mut self, places: &[Point], width: f64) {
        for run in places.split(|(x, y)| !(x.is_finite() && y.is_finite())) {
            // A line within one pixel would vanish.
            let pixels = self.frame.path(run);
            if pixels.iter().all(|(x, y)| (x - pixels[0].0).hypot(y - pixels[0].1) < 1.0) {
                self.markers(&run[..run.len().min(1)]);
                continue;
            }
            for piece in clip::line(run) {
                let Style { colour, dash, .. } = self.style;
                self.canvas.line(&self.frame.path(&piece), colour, width, dash);
            }
        }
    }

    fn band(&mut self, places: &[Interval]) {
        let runs = places.split(|(x, a, b)| !x.is_finite() || a.is_nan() || b.is_nan());
        for run in runs.filter(|run| !run.is_empty()) {
            let (first, last) = (run[0], run[run.len() - 1]);
            // A band without width would vanish.
            let room = (3.0 / self.frame.width - (last.0 - first.0).abs()).max(0.0) / 2.0;
            let room = room.copysign(last.0 - first.0);
            let ends = [(first.0 - room, first.1, first.2), (last.0 + room, last.1, last.2)];
            let run = [&ends[..1], run, &ends[1..]].concat();
            let lower = run.iter().map(|&(x, lower, _)| (x, lower));
            let outline = lower.chain(run.iter().rev().map(|&(x, _, upper)| (x, upper))).collect();
            let outline = self.frame.path(&clip::area(outline));
            self.canvas.area(&outline, self.style.colour, BAND_OPACITY);
        }
    }

    fn markers(&mut self, places: &[Point]) {
        let Style { colour, marker, .. } = self.style;
        for &place in places.iter().filter(|&&place| clip::is_inside(place)) {
            let (x, y) = self.frame.at(place);
            // The corners, the turn from the top to the first, and their radii in rotation.
            let (corners, turn, radii) = match marker {
                Marker::Dot | Marker::Circle => {
                    let radius = if marker == Marker::Dot { 1.9 } else { 3.4 };
                    self.canvas.disc((x, y), radius, colour);
                    continue;
                }
                Marker::Square => (4, 0.125, [4.3; 2]),
                Marker::Diamond => (4, 0.0, [4.4; 2]),
                Marker::Up => (3, 0.0, [4.8; 2]),
                Marker::Right => (3, 0.25, [4.8; 2]),
                Marker::Down => (3, 0.5, [4.8; 2]),
                Marker::Left => (3, 0.75, [4.8; 2]),
                Marker::Star => (10, 0.0, [5.8, 2.6]),
            };
            let corner = |k: usize| {
                let (sine, cosine) = ((turn + k as f64 / corners as f64) * TAU).sin_cos();
                (x + radii[k % 2] * sine, y - radii[k % 2] * cosine)
            };
            self.canvas.area(&(0..corners).map(corner).collect::<Vec<_>>(), colour, 1.0);
        }
    }

    fn cross(&mut self, (x, y): Point) {
        if x.is_nan() {
            return;
        }
        let (x, y) = self.frame.at(clip::nearest_inside((x, if y.is_nan() { 1.0 } else { y })));
        let arm = 3.5;
        let strokes = [
            (x - arm, y - arm),
            (x + arm, y + arm),
            (x, y),
            (x - arm, y + arm),
            (x + arm, y - arm),
        ];
        self.canvas.line(&strokes, self.style.colour, LINE_WIDTH, Dash::Solid);
    }
}
