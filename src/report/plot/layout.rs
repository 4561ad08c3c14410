//! Where everything goes: the title, the legend, the panels and the notes each get their own room.

use super::canvas::{Anchor, Canvas, Font, paint, printable};
use super::marks::{self, Frame};
use super::scale::{Scale, Tick};
use super::{Colour, Dash, Figure, Layer, Panel, Point};

const TITLE: Font = Font { size: 16.0, is_bold: true };
const HEADING: Font = Font { size: 13.0, is_bold: true };
const LABEL: Font = Font { size: 12.0, is_bold: false };
const TICK: Font = Font { size: 11.0, is_bold: false };

const GRID: Colour = Colour(230, 230, 230);
const MARGIN: f64 = 16.0;
const LINE: f64 = 19.0;
const KEY_WIDTH: f64 = 28.0;
/// The room around a frame: for the heading, for the ticks and label of x, and on the right.
const ABOVE: f64 = 30.0;
const BELOW: f64 = 44.0;
const BESIDE: f64 = 18.0;

struct LegendEntry<'a> {
    layer: &'a Layer,
    label: String,
    left: f64,
    line: usize,
}

/// A panel with its axes worked out.
struct Fitted<'a> {
    panel: &'a Panel,
    x: Scale<'a>,
    y: Scale<'a>,
    y_ticks: Vec<Tick>,
}

impl Figure {
    /// A whole SVG document. It has no ids or styles, so it can also stand inside a page.
    pub fn to_svg(&self) -> String {
        render(self)
    }
}

fn render(figure: &Figure) -> String {
    let columns = figure.columns.clamp(1, figure.panels.len().max(1));
    let (panel_width, panel_height) = figure.panel_size;
    let (room, frame_height) = (columns as f64 * panel_width, panel_height - ABOVE - BELOW);
    let panels: Vec<_> = figure.panels.iter().map(|one| Fitted::new(one, frame_height)).collect();
    let (title, legend) = (lines(&figure.title, TITLE, room), legend(figure, room));
    let notes: Vec<_> = figure.notes.iter().flat_map(|note| lines(note, LABEL, room)).collect();

    let legend_top = MARGIN + title.len() as f64 * LINE + 6.0;
    let panels_top = legend_top + legend.last().map_or(0, |last| last.line + 1) as f64 * LINE;
    let notes_top = panels_top + panels.len().div_ceil(columns) as f64 * panel_height + 4.0;
    let size = (room + 2.0 * MARGIN, notes_top + notes.len() as f64 * LINE + MARGIN / 2.0);
    let middle = |top: f64, line: usize| top + (line as f64 + 0.5) * LINE;
    paint(size, |canvas| {
        for (top, font, lines) in [(MARGIN, TITLE, &title), (notes_top, LABEL, &notes)] {
            for (i, line) in lines.iter().enumerate() {
                canvas.text(line, (MARGIN, middle(top, i)), font, Anchor::Start);
            }
        }
        for entry in &legend {
            let (left, y) = (MARGIN + entry.left, middle(legend_top, entry.line));
            let key = Frame { left, top: y - 6.0, width: KEY_WIDTH, height: 12.0 };
            marks::draw_key(canvas, entry.layer, key);
            canvas.text(&entry.label, (left + KEY_WIDTH + 6.0, y), LABEL, Anchor::Start);
        }
        for (i, panel) in panels.iter().enumerate() {
            let (row, column) = (i / columns, i % columns);
            // The frames of a column line up.
            let neighbours = panels.iter().skip(column).step_by(columns);
            let indent = neighbours.map(Fitted::indent).fold(0.0, f64::max);
            let corner =
                (MARGIN + column as f64 * panel_width, panels_top + row as f64 * panel_height);
            let (left, top) = (corner.0 + indent, corner.1 + ABOVE);
            let width = panel_width - indent - BESIDE;
            panel.draw(canvas, corner, Frame { left, top, width, height: frame_height });
        }
    })
}

fn lines(text: &str, font: Font, room: f64) -> Vec<String> {
    let text = printable(text);
    let lines = textwrap::wrap(&text, (room / font.letter()) as usize);
    lines.into_iter().filter(|line| !line.is_empty()).map(String::from).collect()
}

fn legend(figure: &Figure, room: f64) -> Vec<LegendEntry<'_>> {
    let (mut entries, mut seen, mut left, mut line) = (Vec::new(), Vec::new(), 0.0, 0);
    for layer in figure.panels.iter().flat_map(|panel| &panel.layers) {
        let Some(label) = &layer.label else { continue };
        if seen.contains(&label) || layer.reach().iter().all(|(x, y)| x.is_nan() && y.is_nan()) {
            continue;
        }
        seen.push(label);
        let label = LABEL.fitted(label, room - 2.0 * KEY_WIDTH);
        let width = KEY_WIDTH + 6.0 + LABEL.width(&label);
        if left + width > room {
            (left, line) = (0.0, line + 1);
        }
        entries.push(LegendEntry { layer, label, left, line });
        left += width + 14.0;
    }
    entries
}

fn widest(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|tick| TICK.width(&tick.label)).fold(0.0, f64::max)
}

impl<'a> Fitted<'a> {
    fn new(panel: &'a Panel, frame_height: f64) -> Self {
        let reach: Vec<Point> = panel.layers.iter().flat_map(Layer::reach).collect();
        let x = Scale::fit(&panel.x, reach.iter().map(|point| point.0));
        let y = Scale::fit(&panel.y, reach.iter().map(|point| point.1));
        let y_ticks = y.ticks(((frame_height / 22.0) as usize).clamp(5, 10));
        Self { panel, x, y, y_ticks }
    }

    /// The room for the label and ticks of y.
    fn indent(&self) -> f64 {
        LINE + 12.0 + widest(&self.y_ticks)
    }

    /// As many ticks as have room for their labels.
    fn x_ticks(&self, width: f64) -> Vec<Tick> {
        let have_room = |ticks: &Vec<Tick>| {
            let needed = (widest(ticks) + 14.0) / width;
            ticks.windows(2).all(|pair| (pair[1].place - pair[0].place).abs() >= needed)
        };
        (1..=12).rev().map(|most| self.x.ticks(most)).find(have_room).unwrap_or_default()
    }

    fn draw(&self, canvas: &mut Canvas, corner: Point, frame: Frame) {
        let (centre, bottom) = (frame.at((0.5, 0.5)), frame.top + frame.height);
        for Tick { place, label } in self.x_ticks(frame.width) {
            canvas.line(&frame.path(&[(place, 0.0), (place, 1.0)]), GRID, 1.0, Dash::Solid);
            let (x, reach) = (frame.at((place, 0.0)).0, TICK.width(&label) / 2.0);
            if x - reach >= corner.0 && x + reach <= frame.left + frame.width + BESIDE + MARGIN {
                canvas.text(&label, (x, bottom + 12.0), TICK, Anchor::Middle);
            }
        }
        for Tick { place, label } in &self.y_ticks {
            canvas.line(&frame.path(&[(0.0, *place), (1.0, *place)]), GRID, 1.0, Dash::Solid);
            canvas.text(label, (frame.left - 6.0, frame.at((0.0, *place)).1), TICK, Anchor::End);
        }
        let outline = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        canvas.line(&frame.path(&outline), Colour::GREY, 1.0, Dash::Solid);

        let Panel { title, x, y, layers } = self.panel;
        let title = HEADING.fitted(title, frame.width);
        canvas.text(&title, (frame.left, frame.top - 13.0), HEADING, Anchor::Start);
        let x_label = LABEL.fitted(&x.label, frame.width);
        canvas.text(&x_label, (centre.0, bottom + 30.0), LABEL, Anchor::Middle);
        let y_label = LABEL.fitted(&y.label, frame.height + ABOVE);
        canvas.text(&y_label, (corner.0 + LINE / 2.0, centre.1), LABEL, Anchor::Upright);
        if self.y.is_empty() {
            canvas.text("nothing to show", centre, LABEL, Anchor::Middle);
        }
        layers.iter().for_each(|layer| marks::draw(canvas, layer, frame, (&self.x, &self.y)));
    }
}
