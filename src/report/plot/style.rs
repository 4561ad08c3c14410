//! Colours that colour-blind readers can tell apart, and the second cue that goes with each.

/// Red, green and blue. The hues are Okabe and Ito's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(pub u8, pub u8, pub u8);

impl Colour {
    pub const BLACK: Self = Self(0, 0, 0);
    pub const ORANGE: Self = Self(230, 159, 0);
    pub const SKY_BLUE: Self = Self(86, 180, 233);
    pub const GREEN: Self = Self(0, 158, 115);
    pub const YELLOW: Self = Self(240, 228, 66);
    pub const BLUE: Self = Self(0, 114, 178);
    pub const VERMILION: Self = Self(213, 94, 0);
    pub const PURPLE: Self = Self(204, 121, 167);
    pub const GREY: Self = Self(110, 110, 110);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dash {
    Solid,
    Dashed,
    Dotted,
    DashDot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    /// Small enough for many points.
    Dot,
    Circle,
    Square,
    Diamond,
    Up,
    Down,
    Left,
    Right,
    Star,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style {
    pub colour: Colour,
    pub dash: Dash,
    pub marker: Marker,
}

impl Style {
    /// For reference lines.
    pub const GUIDE: Self = Self { colour: Colour::GREY, dash: Dash::Dashed, marker: Marker::Dot };

    /// One of 56 that differ in colour, or else in dashes and markers.
    pub fn numbered(number: usize) -> Self {
        use {Dash::*, Marker::*};
        let colours = [
            Colour::BLUE,
            Colour::VERMILION,
            Colour::GREEN,
            Colour::ORANGE,
            Colour::PURPLE,
            Colour::SKY_BLUE,
            Colour::BLACK,
        ];
        Self {
            colour: colours[number % colours.len()],
            dash: [Solid, Dashed, DashDot, Dotted][number % 4],
            marker: [Circle, Square, Diamond, Up, Down, Left, Right, Star][number % 8],
        }
    }

    /// How the form of this name looks in every figure. Those that keep a factor are solid.
    pub fn of_form(name: &str) -> Self {
        let (colour, dash, marker) = match name {
            "standard" => (Colour::VERMILION, Dash::Dashed, Marker::Down),
            "symmetric" => (Colour::ORANGE, Dash::Dotted, Marker::Up),
            "joseph" => (Colour::PURPLE, Dash::DashDot, Marker::Diamond),
            "information" => (Colour::SKY_BLUE, Dash::Dashed, Marker::Left),
            "sqrt" => (Colour::BLUE, Dash::Solid, Marker::Circle),
            "ud" => (Colour::GREEN, Dash::Solid, Marker::Square),
            "srif" => (Colour::BLACK, Dash::Solid, Marker::Right),
            "steady" => (Colour::YELLOW, Dash::DashDot, Marker::Star),
            _ => return Self::of_own_form(0),
        };
        Self { colour, dash, marker }
    }

    /// That of a user's own form, by its `place` among them. No built-in form has these colours.
    pub fn of_own_form(place: usize) -> Self {
        let colours = [(136, 34, 85), (51, 34, 136), (153, 153, 51), (140, 86, 40), (238, 51, 119)];
        let (red, green, blue) = colours[place % colours.len()];
        Self { colour: Colour(red, green, blue), ..Self::numbered(place) }
    }
}

impl From<Colour> for Style {
    fn from(colour: Colour) -> Self {
        Self { colour, dash: Dash::Solid, marker: Marker::Dot }
    }
}
