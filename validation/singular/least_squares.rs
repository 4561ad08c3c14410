//! Least squares by Givens rotations in double-double, for any rank.

use kalmanac::scalar::{DoubleDouble as Wide, Number, Real};

/// What is this small beside its row is zero. Round-off here is near 1e-30, and f64 ends at 1e-16.
const NEGLIGIBLE: f64 = 1e-22;

fn norm(row: &[Wide]) -> f64 {
    row.iter().map(|entry| entry.to_f64().powi(2)).sum::<f64>().sqrt()
}

/// Equations with errors of unit variance, as the triangle [R z].
pub struct LeastSquares {
    /// A row is empty until some equation has a pivot in its column.
    rows: Vec<Vec<Wide>>,
    column_norms: Vec<f64>,
    /// The sum of the squared residuals.
    pub residual: f64,
}

impl LeastSquares {
    pub fn new(unknowns: usize) -> Self {
        Self { rows: vec![Vec::new(); unknowns], column_norms: vec![0.0; unknowns], residual: 0.0 }
    }

    /// Adds the equation `row` · β = `value`, whose error has this variance.
    pub fn add(&mut self, row: &[Wide], value: f64, variance: f64) {
        let (p, deviation) = (row.len(), Wide::from(variance).sqrt());
        let mut row: Vec<_> = row.iter().chain([&value.into()]).map(|&a| a / deviation).collect();
        self.column_norms.iter_mut().zip(&row).for_each(|(sum, a)| *sum = sum.hypot(a.to_f64()));
        let least = NEGLIGIBLE * norm(&row[..p]);
        for (j, own) in self.rows.iter_mut().enumerate() {
            if own.is_empty() && row[j].to_f64().abs() > least {
                row[..j].fill(Wide::ZERO);
                *own = row;
                return;
            }
            if !own.is_empty() && row[j] != Wide::ZERO {
                let length = (own[j] * own[j] + row[j] * row[j]).sqrt();
                let (cos, sin) = (own[j] / length, row[j] / length);
                for (a, b) in own[j..].iter_mut().zip(&mut row[j..]) {
                    (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
                }
            }
        }
        self.residual += row[p].to_f64().powi(2);
    }

    /// The mean and deviation of g · β over the pivots, and whether g is in the span of the rows.
    fn solve(&self, g: &[Wide]) -> ([f64; 2], bool) {
        let (mut rest, least) = ([g, &[Wide::ZERO]].concat(), NEGLIGIBLE * norm(g));
        let (mut variance, mut is_spanned) = (0.0, true);
        for (j, own) in self.rows.iter().enumerate() {
            if own.is_empty() {
                is_spanned &= rest[j].to_f64().abs() <= least;
            } else if rest[j] != Wide::ZERO {
                let weight = rest[j] / own[j];
                rest[j..].iter_mut().zip(&own[j..]).for_each(|(a, &b)| *a -= weight * b);
                variance += weight.to_f64().powi(2);
            }
        }
        ([-rest[g.len()].to_f64(), variance.sqrt()], is_spanned)
    }

    /// The mean and deviation of g · β: NaN and infinity if the equations do not determine it.
    pub fn estimate(&self, g: &[Wide]) -> [f64; 2] {
        let (estimate, is_spanned) = self.solve(g);
        if is_spanned { estimate } else { [f64::NAN, f64::INFINITY] }
    }

    /// The condition number of the unknowns from `first` on, with their columns scaled alike.
    pub fn condition(&self, first: usize) -> f64 {
        let p = self.rows.len();
        let unit = |j| Vec::from_iter((0..p).map(|i| Wide::from(f64::from(i == j))));
        (first..p).map(|j| self.solve(&unit(j)).0[1] * self.column_norms[j]).fold(1.0, f64::max)
    }

    /// ln det RᵀR. The unknowns from `first` on have the prior κ I, and of their block only the
    /// singular values that are not zero count.
    pub fn log_determinant(&self, first: usize) -> f64 {
        let of_pivots = |rows: &[Vec<Wide>]| -> f64 {
            rows.iter().enumerate().map(|(j, row)| 2.0 * row[j].to_f64().abs().ln()).sum()
        };
        let rows: Vec<_> = self.rows[first..].iter().filter(|row| !row.is_empty()).collect();
        let mut transposed = Self::new(rows.len());
        for j in first..self.rows.len() {
            transposed.add(&Vec::from_iter(rows.iter().map(|row| row[j])), 0.0, 1.0);
        }
        of_pivots(&self.rows[..first]) + of_pivots(&transposed.rows)
    }
}
