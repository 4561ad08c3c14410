//! Cutting paths off at the frame, which is the unit square.

use super::Point;

pub fn is_inside((x, y): Point) -> bool {
    (0.0..=1.0).contains(&x) && (0.0..=1.0).contains(&y)
}

pub fn nearest_inside((x, y): Point) -> Point {
    (x.clamp(0.0, 1.0), y.clamp(0.0, 1.0))
}

/// `path`, with a point added wherever it crosses the line of an edge.
fn with_crossings(path: &[Point]) -> Vec<Point> {
    let mut points = Vec::from_iter(path.first().copied());
    for pair in path.windows(2) {
        let (a, b) = (pair[0], pair[1]);
        let (dx, dy) = (b.0 - a.0, b.1 - a.1);
        let mut shares = [-a.0 / dx, (1.0 - a.0) / dx, -a.1 / dy, (1.0 - a.1) / dy];
        shares.sort_by(f64::total_cmp);
        let crossings = shares.into_iter().filter(|&t| 0.0 < t && t < 1.0);
        points.extend(crossings.map(|t| (a.0 + t * dx, a.1 + t * dy)).chain([b]));
    }
    points
}

/// The pieces of a line that are inside.
pub fn line(path: &[Point]) -> Vec<Vec<Point>> {
    let shows = |a: &Point, b: &Point| is_inside(((a.0 + b.0) / 2.0, (a.1 + b.1) / 2.0));
    let points = with_crossings(path);
    let pieces = points.chunk_by(shows).filter(|piece| piece.len() > 1);
    pieces.map(|piece| piece.iter().copied().map(nearest_inside).collect()).collect()
}

/// The outline of the part of an area that is inside.
pub fn area(mut outline: Vec<Point>) -> Vec<Point> {
    outline.extend(outline.first().copied());
    with_crossings(&outline).into_iter().map(nearest_inside).collect()
}
