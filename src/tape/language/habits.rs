//! How to spell here what a paper, MATLAB or NumPy spells otherwise.

pub(crate) const TRANSPOSE: &str = "; the transpose of A is A', with a plain apostrophe";

const SYMBOLS: [(&[&str], &str); 12] = [
    (&[".T", ".'", "’", "′", "⊤"], TRANSPOSE),
    (&["⁻", "\\"], "; the inverse of A is inv(A)"),
    (&[".*"], "; the product of two vectors entry by entry is diag(u) * v"),
    (&[".^", "²", "³"], "; a power is written x^2"),
    (&["@", "·", "×", "⋅", "∗"], "; a product is written a*b"),
    (&["–", "—", "‐", "‑"], "; that is a dash, so type a plain - in its place"),
    (&["{"], "; group with ( and )"),
    (&[";"], "; a column is written [a, b], and a matrix [[a, b], [c, d]]"),
    (&["&", "|"], "; for both conditions write (a) * (b), and for either max(a, b)"),
    (&["%"], "; a remainder is written mod(x, y)"),
    (&["?"], "; a choice is written if(test, a, b)"),
    (&[":"], "; there are no slices, so list the entries: [v[1], v[2]]"),
];

/// Advice for `rest`, the text from a fault on, or nothing.
pub(super) fn advice(rest: &str) -> &'static str {
    let found = SYMBOLS.iter().find(|one| one.0.iter().any(|symbol| rest.starts_with(symbol)));
    match found {
        Some(found) => found.1,
        // An operand is a fault only straight after another.
        None if rest.starts_with(|c: char| c.is_alphanumeric() || c == '(') => {
            "; a product needs its *, and a list its commas"
        }
        None => "",
    }
}
