//! Putting definitions in an order in which each comes after those that it uses.

use std::collections::HashSet;

/// The most names of a cycle that a message lists.
const LISTED: usize = 20;

/// The places of the definitions that `names` lead to. The error is a cycle. A chain may be of any
/// length, so this does not recurse.
pub(super) fn in_order<'a>(
    names: Vec<&'a str>,
    place: &dyn Fn(&str) -> Option<usize>,
    uses: &dyn Fn(usize) -> Vec<&'a str>,
) -> Result<Vec<usize>, Vec<usize>> {
    let (mut order, mut seen, mut finished) = (Vec::new(), HashSet::new(), HashSet::new());
    let (mut path, mut waiting) = (Vec::new(), vec![names.into_iter()]);
    while let Some(names) = waiting.last_mut() {
        let Some(name) = names.next() else {
            waiting.pop();
            order.extend(path.pop().filter(|&place| finished.insert(place)));
            continue;
        };
        let Some(place) = place(name) else { continue };
        if seen.insert(place) {
            path.push(place);
            waiting.push(uses(place).into_iter());
        } else if !finished.contains(&place) {
            return Err(path.into_iter().skip_while(|&other| other != place).collect());
        }
    }
    Ok(order)
}

/// The message for a `cycle` of names.
pub(super) fn uses_itself<'a>(cycle: impl Iterator<Item = &'a str>) -> String {
    let mut names = Vec::from_iter(cycle);
    let name = names[0];
    if names.len() > LISTED {
        names.splice(LISTED.., ["…"]);
    }
    format!("the definition of `{name}` uses itself, in the cycle {} → {name}", names.join(" → "))
}
