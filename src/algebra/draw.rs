//! Random matrices of each kind, and the test for being one.

use num_traits::Signed;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::rational::{
    Matrix, Rational, diagonal, identity, is_regular, pick, ratio, sandwich, semidefinite_rank,
    whole,
};
use super::unrolled::Shape;
use crate::input::algebra::Kind;

/// Generic entries refute any false identity. An inequality may fail only in the other styles.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// Whole numbers without a pattern, which are the cheapest; scalars are fractions.
    Generic,
    /// From −2 to 2, so zeros, ties and singular matrices are common.
    Small,
    /// Each matrix is times a fraction from 10⁻¹⁵ to 10¹⁵, most often near 1.
    Scaled,
    /// Each entry has a power of ten of its own.
    Graded,
}

impl Style {
    /// That of a trial's draws, from 0.
    pub fn of_draw(count: usize) -> Self {
        match count {
            0 => Self::Generic,
            _ => [Self::Graded, Self::Scaled, Self::Small, Self::Scaled][count % 4],
        }
    }
}

pub struct Draws(pub ChaCha8Rng);

impl Draws {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn instance(&mut self, declared: &[(Kind, Shape)], style: Style) -> Vec<Matrix> {
        declared.iter().map(|&(kind, shape)| self.scaled(kind, shape, style)).collect()
    }

    fn power_of_ten(&mut self, reach: i32) -> Rational {
        whole(10).pow(self.0.random_range(-reach..=reach) as isize)
    }

    fn entry(&mut self, style: Style) -> Rational {
        match style {
            Style::Small => self.0.random_range(-2..=2).into(),
            Style::Graded => self.power_of_ten(3) * ratio(self.0.random_range(-9..=9), 1),
            _ => self.0.random_range(-30..=30).into(),
        }
    }

    fn positive(&mut self, style: Style) -> Rational {
        Some(self.entry(style).abs()).filter(|entry| !entry.is_zero()).unwrap_or(Rational::ONE)
    }

    fn dense(&mut self, (rows, columns): Shape, style: Style) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| self.entry(style))
    }

    fn scaled(&mut self, kind: Kind, shape: Shape, style: Style) -> Matrix {
        let matrix = self.matrix(kind, shape, style);
        let is_scalar = matches!(kind, Kind::Scalar | Kind::Positive);
        let reach = match style {
            Style::Scaled if kind != Kind::Orthogonal => [0, 1, 3, 15][self.0.random_range(0..4)],
            Style::Generic if is_scalar => 0,
            _ => return matrix,
        };
        let largest = matrix.iter().map(Signed::abs).fold(Rational::ONE, Ord::max);
        let fraction = ratio(self.0.random_range(1..1000), self.0.random_range(1..1000));
        matrix * (self.power_of_ten(reach) * fraction / largest)
    }

    fn matrix(&mut self, kind: Kind, shape @ (n, _): Shape, style: Style) -> Matrix {
        let mut a = self.dense(shape, style);
        match kind {
            Kind::Matrix | Kind::Vector | Kind::Scalar => a,
            Kind::Diagonal => Matrix::from_diagonal(&a.diagonal()),
            Kind::Lower => a.lower_triangle(),
            Kind::Upper => a.upper_triangle(),
            Kind::Symmetric => a.map_with_location(|i, j, _| a[(i.max(j), i.min(j))].clone()),
            Kind::Invertible if is_regular(&a) => a,
            Kind::Invertible => self.matrix(kind, shape, style),
            Kind::Orthogonal => self.orthogonal(n, style),
            // L D Lᵀ in a random order of the rows is any of them, near the identity or not.
            Kind::Definite | Kind::Positive | Kind::Semidefinite => {
                let is_full = kind != Kind::Semidefinite || style == Style::Generic;
                let rank = if is_full { n } else { self.0.random_range(0..=n) };
                let is_diffuse = style != Style::Generic && self.0.random_bool(0.3);
                let scale = whole(if is_diffuse { 100 } else { 1 });
                (0..n).for_each(|i| a[(i, i)] = self.positive(style) * &scale);
                let weights: Vec<_> = (0..rank).map(|_| self.positive(style)).collect();
                sandwich(&pick(&a.lower_triangle(), self.order(n), 0..rank), &diagonal(&weights))
            }
        }
    }

    fn order(&mut self, n: usize) -> Vec<usize> {
        let mut order = Vec::from_iter(0..n);
        order.shuffle(&mut self.0);
        order
    }

    /// A permutation with signs, times reflections I − 2 v vᵀ / vᵀv. Its determinant is 1 or −1.
    pub fn orthogonal(&mut self, n: usize, style: Style) -> Matrix {
        let signs: Vec<_> = (0..n).map(|_| ratio([1, -1][self.0.random_range(0..2)], 1)).collect();
        let (mut q, mut denominator) = (pick(&diagonal(&signs), self.order(n), 0..n), whole(1));
        for _ in 1..if style == Style::Small { self.0.random_range(0..=2) } else { n } {
            let v = self.dense((n, 1), style);
            if let Some(square) = Some(v.dot(&v)).filter(|square| !square.is_zero()) {
                q = &q * square.clone() - &v * (v.transpose() * &q * whole(2));
                denominator *= square;
            }
        }
        q / denominator
    }
}

pub fn is_of_kind(a: &Matrix, kind: Kind) -> bool {
    let (n, is_symmetric) = (a.nrows(), || *a == a.transpose());
    match kind {
        Kind::Matrix | Kind::Vector | Kind::Scalar => true,
        Kind::Diagonal => is_symmetric() && *a == a.lower_triangle(),
        Kind::Lower => *a == a.lower_triangle(),
        Kind::Upper => *a == a.upper_triangle(),
        Kind::Symmetric => is_symmetric(),
        Kind::Invertible => is_regular(a),
        Kind::Orthogonal => a.transpose() * a == identity(n),
        Kind::Definite | Kind::Positive => is_symmetric() && semidefinite_rank(a) == Some(n),
        Kind::Semidefinite => is_symmetric() && semidefinite_rank(a).is_some(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_draw_is_of_its_kind() {
        use Kind::{
            Definite, Diagonal, Invertible, Lower, Orthogonal, Semidefinite, Symmetric, Upper,
        };
        let mut draws = Draws::new(0);
        for kind in
            [Symmetric, Definite, Semidefinite, Diagonal, Lower, Upper, Orthogonal, Invertible]
        {
            for count in 0..40 {
                let n = 1 + count % 5;
                let drawn = draws.instance(&[(kind, (n, n))], Style::of_draw(count));
                assert!(is_of_kind(&drawn[0], kind), "{kind:?}: {drawn:?}");
            }
            let singular = Matrix::from_row_slice(2, 2, &[1, 2, 3, 6].map(whole));
            assert!(!is_of_kind(&singular, kind), "{kind:?}");
        }
    }
}
