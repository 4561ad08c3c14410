//! plotters' SVG backend, with fractions of a pixel, dashes, and text that fits.

use plotters::prelude::{Color, DrawingBackend, FontStyle, FontTransform, IntoFont};
use plotters::prelude::{RGBColor, SVGBackend};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use textwrap::core::display_width;

use super::{Colour, Dash, Point};
use crate::input::is_command;

/// The backend takes whole coordinates, so it draws this many times too large.
const ZOOM: f64 = 10.0;

/// The backend divides font sizes by this.
const FONT_SHRINKAGE: f64 = 1.24;

const INFALLIBLE: &str = "drawing into a string cannot fail";

/// Coordinates are in pixels from the top left.
pub struct Canvas<'a> {
    backend: SVGBackend<'a>,
    /// One for each polyline so far.
    dashes: Vec<Dash>,
}

#[derive(Clone, Copy)]
pub struct Font {
    pub size: f64,
    pub is_bold: bool,
}

/// Which point of a text is given. It is always at half the height of the letters.
#[derive(Clone, Copy, PartialEq)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that reads upwards.
    Upright,
}

impl Font {
    /// The width of an average letter, erring on the wide side: the reader's font is unknown.
    pub fn letter(self) -> f64 {
        self.size * if self.is_bold { 0.66 } else { 0.62 }
    }

    pub fn width(self, text: &str) -> f64 {
        display_width(text) as f64 * self.letter()
    }

    /// `text` on one line, shortened to `room`.
    pub fn fitted(self, text: &str, room: f64) -> String {
        let text = printable(text);
        if self.width(&text) <= room {
            return text;
        }
        let mut used = self.letter();
        let fits = |letter: &char| {
            used += self.width(letter.encode_utf8(&mut [0; 4]));
            used <= room
        };
        text.chars().take_while(fits).chain(['…']).collect()
    }
}

/// Without control characters, those that XML forbids, and those that reorder their neighbours.
pub fn printable(text: &str) -> String {
    let is_unfit = |c: char| is_command(c) || matches!(c, '\u{fffe}' | '\u{ffff}');
    let spaced = text.chars().map(|c| if c.is_whitespace() { ' ' } else { c });
    spaced.filter(|&c| !is_unfit(c)).collect()
}

fn zoomed((x, y): Point) -> (i32, i32) {
    ((x * ZOOM).round() as i32, (y * ZOOM).round() as i32)
}

fn zoomed_path(path: &[Point]) -> Vec<(i32, i32)> {
    let mut path: Vec<_> = path.iter().copied().map(zoomed).collect();
    path.dedup();
    path
}

fn rgb(Colour(red, green, blue): Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

/// The document of what `draw` puts on a white page.
pub fn paint(size: Point, draw: impl FnOnce(&mut Canvas)) -> String {
    let (mut drawn, (right, bottom)) = (String::new(), zoomed(size));
    let mut backend = SVGBackend::with_string(&mut drawn, (right as u32, bottom as u32));
    backend.draw_rect((0, 0), (right, bottom), &RGBColor(255, 255, 255), true).expect(INFALLIBLE);
    let mut canvas = Canvas { backend, dashes: Vec::new() };
    draw(&mut canvas);
    canvas.backend.present().expect(INFALLIBLE);
    let dashes = std::mem::take(&mut canvas.dashes);
    drop(canvas);

    let zoomed_size = format!(r#"width="{right}" height="{bottom}""#);
    let true_size = format!(r#"width="{}" height="{}" stroke-linejoin="round""#, size.0, size.1);
    with_dashes(&drawn.replacen(&zoomed_size, &true_size, 1), &dashes)
}

/// plotters would draw each dash as an element of its own, which makes a noisy line huge. Text
/// is escaped, so the tag appears nowhere else.
fn with_dashes(svg: &str, dashes: &[Dash]) -> String {
    let patterns = dashes.iter().map(|dash| match dash {
        Dash::Solid => "",
        Dash::Dashed => r#" stroke-dasharray="70 40""#,
        Dash::Dotted => r#" stroke-dasharray="18 26""#,
        Dash::DashDot => r#" stroke-dasharray="80 30 18 30""#,
    });
    let pieces = svg.split_inclusive("<polyline").zip(patterns.chain([""]));
    pieces.flat_map(|(piece, pattern)| [piece, pattern]).collect()
}

impl Canvas<'_> {
    pub fn line(&mut self, path: &[Point], colour: Colour, width: f64, dash: Dash) {
        let style = rgb(colour).stroke_width((width * ZOOM) as u32);
        self.backend.draw_path(zoomed_path(path), &style).expect(INFALLIBLE);
        self.dashes.push(dash);
    }

    pub fn area(&mut self, outline: &[Point], colour: Colour, opacity: f64) {
        let style = rgb(colour).mix(opacity);
        self.backend.fill_polygon(zoomed_path(outline), &style).expect(INFALLIBLE);
    }

    pub fn disc(&mut self, centre: Point, radius: f64, colour: Colour) {
        let radius = (radius * ZOOM) as u32;
        self.backend.draw_circle(zoomed(centre), radius, &rgb(colour), true).expect(INFALLIBLE);
    }

    pub fn text(&mut self, text: &str, at: Point, font: Font, anchor: Anchor) {
        let weight = if font.is_bold { FontStyle::Bold } else { FontStyle::Normal };
        let (side, turn) = match anchor {
            Anchor::Start => (HPos::Left, FontTransform::None),
            Anchor::Middle => (HPos::Center, FontTransform::None),
            Anchor::End => (HPos::Right, FontTransform::None),
            Anchor::Upright => (HPos::Center, FontTransform::Rotate270),
        };
        let face = ("sans-serif", font.size * ZOOM * FONT_SHRINKAGE, weight).into_font();
        let style = face.transform(turn).color(&RGBColor(34, 34, 34));
        let style = style.pos(Pos::new(side, VPos::Center));
        self.backend.draw_text(&printable(text), &style, zoomed(at)).expect(INFALLIBLE);
    }
}
