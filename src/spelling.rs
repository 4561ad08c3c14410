//! What messages share: suggestions for misspelt names, lists, and counts of digits.

/// "; did you mean …?" with the known name nearest to `name`, or nothing if none is near.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let folded: String = name.to_lowercase().chars().take(100).collect();
    let length = folded.chars().count();
    known
        .into_iter()
        .map(|known| (strsim::osa_distance(&folded, &known.to_lowercase()), known))
        .filter(|&(distance, known)| {
            distance <= length.div_ceil(3) && distance < length.max(known.len())
        })
        .min_by_key(|&(distance, _)| distance)
        .map_or_else(String::new, |(_, nearest)| format!("; did you mean `{nearest}`?"))
}

/// "a", "a and b", or "a, b and c".
#[cfg(feature = "cli")]
pub fn listed(items: &[String]) -> String {
    match items {
        [rest @ .., last] if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// Rounded down, so that a result is never shown with digits that it lacks.
pub fn digits(digits: Option<f64>) -> String {
    digits.map_or("-".into(), |digits| format!("{:.1}", (digits * 10.0).floor() / 10.0))
}
