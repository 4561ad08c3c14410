//! Figures: say what to show, and get SVG. The same figure always gives the same bytes.

mod canvas;
mod clip;
mod dates;
mod envelope;
mod layout;
mod marks;
mod scale;
mod style;

use crate::input::Epoch;
pub use envelope::Envelope;
pub use style::{Colour, Dash, Marker, Style};

/// (x, y). One that its axes cannot show, such as NaN, is left out and breaks a line.
pub type Point = (f64, f64);

/// (x, lower, upper).
pub type Interval = (f64, f64, f64);

/// Panels in rows, under a title and one legend for all of them.
#[derive(Clone, Debug)]
pub struct Figure {
    pub title: String,
    pub panels: Vec<Panel>,
    /// The panels in a row; 1 stacks them.
    pub columns: usize,
    /// The room for a panel with its labels, in pixels.
    pub panel_size: (f64, f64),
    /// Paragraphs under the panels.
    pub notes: Vec<String>,
}

impl Figure {
    pub fn stacked(title: impl Into<String>, panels: Vec<Panel>) -> Self {
        let height = if panels.len() > 1 { 230.0 } else { 400.0 };
        let panel_size = (880.0, height);
        Self { title: title.into(), panels, columns: 1, panel_size, notes: Vec::new() }
    }

    pub fn grid(title: impl Into<String>, panels: Vec<Panel>, columns: usize) -> Self {
        let width = (1100.0 / columns.max(1) as f64).clamp(320.0, 880.0).round();
        Self { columns, panel_size: (width, 250.0), ..Self::stacked(title, panels) }
    }

    /// Two panels to a row, or one at full width.
    pub fn paired(title: impl Into<String>, panels: Vec<Panel>) -> Self {
        match panels.len() {
            ..=1 => Self::stacked(title, panels),
            _ => Self { panel_size: (440.0, 300.0), ..Self::grid(title, panels, 2) },
        }
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }
}

/// Layers over one pair of axes, drawn in order.
#[derive(Clone, Debug)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub layers: Vec<Layer>,
}

impl Panel {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, layers: Vec::new() }
    }

    pub fn with(mut self, layer: Layer) -> Self {
        self.layers.push(layer);
        self
    }
}

#[derive(Clone, Debug, Default)]
pub struct Axis {
    label: String,
    is_logarithmic: bool,
    is_reversed: bool,
    is_whole: bool,
    range: Option<(f64, f64)>,
    least_tick: Option<f64>,
    epoch: Option<Epoch>,
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    /// A linear axis with ticks at whole numbers only.
    pub fn counting(label: impl Into<String>) -> Self {
        Self { is_whole: true, ..Self::linear(label) }
    }

    /// An axis of up to `last` seconds from `epoch`, with dates and times for ticks.
    pub(crate) fn dated(name: &str, epoch: Epoch, last: f64) -> Self {
        let label = dates::label(name, &epoch, last);
        Self { epoch: Some(epoch), ..Self::linear(label) }
    }

    pub fn log(label: impl Into<String>) -> Self {
        Self { is_logarithmic: true, ..Self::linear(label) }
    }

    /// Has no ticks below `least`, which leaves room for marks that have no value.
    pub fn ticked_from(self, least: f64) -> Self {
        Self { least_tick: Some(least), ..self }
    }

    /// Runs from high to low.
    pub fn reversed(self) -> Self {
        Self { is_reversed: true, ..self }
    }

    /// Fits the axis to this range in place of the layers, which are cut off at the frame.
    pub fn spanning(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }
}

/// Something drawn in a panel.
#[derive(Clone, Debug)]
pub struct Layer {
    mark: Mark,
    style: Style,
    label: Option<String>,
}

#[derive(Clone, Debug)]
enum Mark {
    Line(Vec<Point>),
    MarkedLine(Vec<Point>),
    Points(Vec<Point>),
    Band(Vec<Interval>),
    Horizontal(f64),
    Vertical(f64),
    Failures(Vec<Point>),
}

impl Layer {
    fn new(mark: Mark, style: impl Into<Style>) -> Self {
        Self { mark, style: style.into(), label: None }
    }

    pub fn line(points: Vec<Point>, style: impl Into<Style>) -> Self {
        Self::new(Mark::Line(points), style)
    }

    /// A line with a marker at each point.
    pub fn marked_line(points: Vec<Point>, style: impl Into<Style>) -> Self {
        Self::new(Mark::MarkedLine(points), style)
    }

    pub fn points(points: Vec<Point>, style: impl Into<Style>) -> Self {
        Self::new(Mark::Points(points), style)
    }

    /// A translucent area.
    pub fn band(intervals: Vec<Interval>, style: impl Into<Style>) -> Self {
        Self::new(Mark::Band(intervals), style)
    }

    /// A reference line across the panel.
    pub fn horizontal(y: f64, style: impl Into<Style>) -> Self {
        Self::new(Mark::Horizontal(y), style)
    }

    /// A reference line up the panel.
    pub fn vertical(x: f64, style: impl Into<Style>) -> Self {
        Self::new(Mark::Vertical(x), style)
    }

    /// Crosses that say "failed here". One that is off the scale stays on the frame: at the top
    /// if its y is NaN.
    pub fn failures(points: Vec<Point>, style: impl Into<Style>) -> Self {
        Self::new(Mark::Failures(points), style)
    }

    /// Lists the layer in the legend, once for each label, unless it is empty.
    pub fn labelled(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// What the axes must reach. NaN asks for nothing.
    fn reach(&self) -> Vec<Point> {
        match &self.mark {
            Mark::Line(all) | Mark::MarkedLine(all) | Mark::Points(all) | Mark::Failures(all) => {
                all.clone()
            }
            Mark::Band(all) => all.iter().flat_map(|&(x, a, b)| [(x, a), (x, b)]).collect(),
            Mark::Horizontal(y) => vec![(f64::NAN, *y)],
            Mark::Vertical(x) => vec![(*x, f64::NAN)],
        }
    }
}

/// The least and the greatest of the finite `values`.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}
