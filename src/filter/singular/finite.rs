//! The finite part of an estimate, x∗ and P∗ = C Cᵀ, in double-double.

use nalgebra::Dyn;

use super::inputs::WideMatrix;
use super::subspace::Subspace;
use super::tracked::Tracked;
use crate::form::{Expansion, Uncertainty};
use crate::linalg::{Reflections, Root, absorb, multiply};
use crate::scalar::simd::{Simd, Task};
use crate::scalar::{DoubleDouble as Wide, Number, Real};

#[derive(Clone)]
pub struct FinitePart {
    pub mean: Vec<Wide>,
    /// C, which is square.
    pub factor: WideMatrix,
    is_triangular: bool,
    block: WideMatrix,
    work: Reflections<Wide, Dyn>,
}

/// Folds `block` into `triangle`. With `product`, the block is first made F C.
struct Absorb<'a> {
    triangle: &'a mut WideMatrix,
    block: &'a mut WideMatrix,
    product: Option<(&'a WideMatrix, &'a WideMatrix)>,
    work: &'a mut Reflections<Wide, Dyn>,
}

impl Task<Wide> for Absorb<'_> {
    type Output = ();
    const ROWS: Option<usize> = None;

    #[inline(always)]
    fn run<S: Simd<Wide>>(self, simd: S) {
        if let Some((f, c)) = self.product {
            multiply(simd, self.block, f, c.factor());
        }
        absorb(simd, self.triangle, self.block, self.block.nrows(), self.work);
    }
}

impl Absorb<'_> {
    #[inline(never)]
    fn now(self) {
        Wide::dispatch(self);
    }
}

/// C diag(√w).
pub fn weighted(columns: &WideMatrix, weights: &[Wide]) -> WideMatrix {
    let (roots, (n, count)) = (Vec::from_iter(weights.iter().map(|w| w.sqrt())), columns.shape());
    WideMatrix::from_fn(n, count, |i, j| columns[(i, j)] * roots[j])
}

/// A square C with C Cᵀ = P. Where P itself is kept, what is negative in it is left out.
pub fn factor_of<T: Real>(uncertainty: Uncertainty<'_, T>, n: usize) -> WideMatrix {
    let widened = |c: crate::form::MatrixRef<'_, T>| {
        WideMatrix::from_fn(Dyn(n), Dyn(n), |i, j| c[(i, j)].to_wide())
    };
    match uncertainty {
        Uncertainty::Factor(c) => widened(c),
        Uncertainty::WeightedFactor(c, w) => {
            weighted(&widened(c), &Vec::from_iter(w.iter().map(|w| w.to_wide())))
        }
        _ => {
            let (mut expansion, mut root) = (Expansion::<Wide, _>::new(Dyn(n)), Root::new(Dyn(n)));
            let p = expansion.expand(uncertainty);
            root.factor(&|i, j| p[(i, j)]);
            weighted(&root.columns, &root.weights)
        }
    }
}

impl FinitePart {
    pub fn new(mean: Vec<Wide>, factor: WideMatrix) -> Self {
        let n = Dyn(mean.len());
        let (block, work) = (WideMatrix::zeros(n, n), Reflections::new(n));
        Self { mean, factor, is_triangular: false, block, work }
    }

    /// x ← F x + drift, and C ← the triangle of [√Q, F C], where `noise` is the triangle √Q.
    pub fn predict(&mut self, (f, drift): (&WideMatrix, &[Wide]), noise: &WideMatrix) {
        let (mut mean, n) = (drift.to_vec(), self.mean.len());
        for (i, j) in (0..n).flat_map(|j| (0..n).map(move |i| (i, j))) {
            if f[(i, j)] != Wide::ZERO {
                mean[i] += f[(i, j)] * self.mean[j];
            }
        }
        let (mut triangle, product) = (noise.clone(), Some((f, &self.factor)));
        Absorb { triangle: &mut triangle, block: &mut self.block, product, work: &mut self.work }
            .now();
        (self.mean, self.factor, self.is_triangular) = (mean, triangle, true);
    }

    /// C ← the triangle of A C.
    pub fn transform(&mut self, a: &WideMatrix) {
        let (mut triangle, product) =
            (WideMatrix::zeros(a.shape().0, a.shape().1), Some((a, &self.factor)));
        Absorb { triangle: &mut triangle, block: &mut self.block, product, work: &mut self.work }
            .now();
        (self.factor, self.is_triangular) = (triangle, true);
    }

    pub fn triangularise(&mut self) {
        if !std::mem::replace(&mut self.is_triangular, true) {
            std::mem::swap(&mut self.factor, &mut self.block);
            self.factor.clear();
            let Self { factor: triangle, block, work, .. } = self;
            Absorb { triangle, block, product: None, work }.now();
        }
    }

    /// P ← P + c cᵀ.
    pub fn add_column(&mut self, c: impl Fn(usize) -> Wide) {
        self.triangularise();
        let block = &mut WideMatrix::from_fn(Dyn(self.mean.len()), Dyn(1), |i, _| c(i));
        Absorb { triangle: &mut self.factor, block, product: None, work: &mut self.work }.now();
    }

    /// hᵀx, and f = Cᵀh.
    pub fn project(&self, h: &[Tracked]) -> (Wide, Vec<Wide>) {
        let times_h = |column: &[Wide]| {
            let terms = h.iter().zip(column).filter(|(h, _)| h.value != Wide::ZERO);
            terms.fold(Wide::ZERO, |sum, (h, &entry)| sum + h.value * entry)
        };
        (times_h(&self.mean), (0..h.len()).map(|j| times_h(self.factor.column(j))).collect())
    }

    /// C f / s: the gain of an observation whose variance is s.
    pub fn gain(&self, f: &[Wide], s: Wide) -> Vec<Tracked> {
        let mut gain = vec![Tracked::ZERO; f.len()];
        for (j, &f) in f.iter().enumerate().filter(|&(_, &f)| f != Wide::ZERO) {
            let (share, pairs) = (f / s, gain.iter_mut().zip(self.factor.column(j)));
            pairs.for_each(|(k, &c)| k.value += c * share);
        }
        gain
    }

    /// x ← x + K e.
    pub fn move_along(&mut self, gain: &[Tracked], e: Wide) {
        self.mean.iter_mut().zip(gain).for_each(|(x, k)| *x += k.value * e);
    }

    /// C ← C − γ K fᵀ.
    pub fn shrink(&mut self, gain: &[Tracked], f: &[Wide], gamma: Wide) {
        for (j, &f) in f.iter().enumerate().filter(|&(_, &f)| f != Wide::ZERO) {
            let (share, column) = (gamma * f, &mut self.factor.column_mut(j)[..self.mean.len()]);
            column.iter_mut().zip(gain).for_each(|(c, k)| *c -= k.value * share);
            self.is_triangular = false;
        }
    }

    /// Along diffuse directions x∗ is arbitrary. This takes the choice in which their pivots are 0.
    pub fn fix(&mut self, diffuse: &Subspace) {
        diffuse.remove_from(&mut self.mean);
        (0..self.mean.len()).for_each(|j| diffuse.remove_from(self.factor.column_mut(j)));
        self.is_triangular &= diffuse.dimension() == 0;
    }

    pub fn deviation(&self, state: usize) -> f64 {
        (0..self.mean.len()).map(|j| self.factor[(state, j)].to_f64().powi(2)).sum::<f64>().sqrt()
    }

    /// For each state, the factor by which knowing those before it would shrink its variance.
    pub fn inflation(&mut self) -> Vec<f64> {
        self.triangularise();
        let of_state = |i| (self.deviation(i) / self.factor[(i, i)].to_f64()).powi(2);
        (0..self.mean.len()).map(of_state).collect()
    }
}
