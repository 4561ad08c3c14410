//! The sizes at which a claim is tried.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::draw::Draws;

/// From here up, shapes that disagree are the claim's fault, and a size counts as tried. Below, an
/// index may be out of range, and a matrix may pass for a scalar.
pub const ROOMY: usize = 4;

const LARGEST: usize = 12;

/// Values for `count` sizes. The first are roomy and all differ, and the costly ones come last.
pub fn schedule(count: usize, draws: &mut Draws) -> Vec<Vec<usize>> {
    let from = |least: usize| Vec::from_iter((0..count).map(|i| least + i % 9));
    let reversed = |sizes: Vec<usize>| Vec::from_iter(sizes.into_iter().rev());
    let mut roomy = from(ROOMY + 1);
    roomy.iter_mut().take(1).for_each(|first| *first = ROOMY);
    let mut all = vec![roomy.clone(), vec![1; count]];
    for code in 0..27 {
        let small =
            |i| if count <= 3 { code / 3usize.pow(i) % 3 } else { draws.0.random_range(0..3) };
        all.push((0..count as u32).map(small).map(|size| size + 1).collect());
    }
    all.extend([vec![5; count], reversed(roomy.clone()), reversed(from(6))]);
    for _ in 2..count.min(5) {
        roomy.shuffle(&mut draws.0);
        all.extend([roomy.clone(), reversed(roomy.clone())]);
    }
    all.extend([from(7), reversed(from(8))]);
    for leader in 0..count {
        let mut sizes = from(2);
        sizes[leader] = LARGEST;
        all.push(sizes);
    }
    let is_new = |i: &usize| !all[..*i].contains(&all[*i]);
    (0..all.len()).filter(is_new).map(|i| all[i].clone()).collect()
}
