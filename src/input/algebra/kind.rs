//! The kinds of matrix that a claim can be about.

use crate::spelling::suggestion;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Matrix,
    Symmetric,
    Definite,
    Semidefinite,
    Diagonal,
    Lower,
    Upper,
    Orthogonal,
    Invertible,
    Vector,
    Scalar,
    Positive,
}

/// Each with its spelling.
const KINDS: [(&str, Kind); 12] = [
    ("matrix(m, n)", Kind::Matrix),
    ("symmetric(n)", Kind::Symmetric),
    ("spd(n)", Kind::Definite),
    ("psd(n)", Kind::Semidefinite),
    ("diagonal(n)", Kind::Diagonal),
    ("lower(n)", Kind::Lower),
    ("upper(n)", Kind::Upper),
    ("orthogonal(n)", Kind::Orthogonal),
    ("invertible(n)", Kind::Invertible),
    ("vector(n)", Kind::Vector),
    ("scalar", Kind::Scalar),
    ("positive", Kind::Positive),
];

fn head(spelling: &str) -> &str {
    spelling.split('(').next().unwrap_or_default().trim()
}

/// The parts of `text` between the commas that no bracket holds.
fn arguments(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let separates = |c: char| {
        depth += i32::from(matches!(c, '(' | '[')) - i32::from(matches!(c, ')' | ']'));
        c == ',' && depth == 0
    };
    text.split(separates).map(str::trim).collect()
}

impl Kind {
    /// The kind that `text` declares, and the expressions of its rows and columns.
    pub(super) fn parse(text: &str) -> Result<(Self, [&str; 2]), String> {
        let Some(&(spelling, kind)) = KINDS.iter().find(|one| head(one.0) == head(text)) else {
            let all = KINDS.map(|one| one.0);
            let advice = match suggestion(head(text), all.map(head)) {
                nearest if nearest.is_empty() => format!(
                    "; the kinds are {}, and an expression goes under [define]",
                    all.join(", ")
                ),
                nearest => nearest,
            };
            return Err(format!("`{text}` is not a kind of matrix{advice}"));
        };
        let sizes = match text.split_once('(') {
            Some((_, rest)) => rest.trim_end().strip_suffix(')').map(arguments),
            None => Some(Vec::new()),
        };
        match (kind, sizes.as_deref()) {
            (Self::Scalar | Self::Positive, Some([] | [""])) => Ok((kind, ["1", "1"])),
            (Self::Matrix, Some(&[rows, columns])) => Ok((kind, [rows, columns])),
            (Self::Vector, Some(&[rows])) => Ok((kind, [rows, "1"])),
            (_, Some(&[n])) if spelling.ends_with("(n)") => Ok((kind, [n, n])),
            _ => Err(format!("`{text}` must be written as {spelling}")),
        }
    }
}
