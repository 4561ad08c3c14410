//! Linear motion over a span of time: the exact step of a continuous model, and the limit of any.

use nalgebra::DMatrix;

use crate::scalar::Real;
use crate::tape::{Format, Op};

/// A series is summed over a span h so short that h ‖A‖ is at most this.
const SHORT: f64 = 0.5;

/// F^(2⁵⁸) vanishes if every eigenvalue of F is inside the unit circle by ten roundings of `f64`.
const MOST_DOUBLINGS: usize = 58;

/// A span that must be halved more often than this, so with ‖A‖ t beyond 10³⁸, counts as overflow.
const MOST_HALVINGS: i32 = 128;

/// Scratch space for A S Aᵀ.
#[derive(Clone)]
pub(super) struct Congruence<E> {
    product: DMatrix<E>,
    transposed: DMatrix<E>,
}

/// target = A B.
fn multiply<E: Real>(format: Format, target: &mut DMatrix<E>, a: &DMatrix<E>, b: &DMatrix<E>) {
    target.fill(E::ZERO);
    let columns = target.as_mut_slice().chunks_exact_mut(a.nrows());
    for (column, weights) in columns.zip(b.as_slice().chunks_exact(b.nrows())) {
        format.add_product(column, a.as_slice(), weights);
    }
}

impl<E: Real> Congruence<E> {
    /// For an A of this shape.
    pub fn new(rows: usize, columns: usize) -> Self {
        Self { product: DMatrix::zeros(rows, columns), transposed: DMatrix::zeros(columns, rows) }
    }

    /// target = A S Aᵀ, exactly symmetric.
    pub fn set(&mut self, format: Format, target: &mut DMatrix<E>, a: &DMatrix<E>, s: &DMatrix<E>) {
        multiply(format, &mut self.product, a, s);
        a.transpose_to(&mut self.transposed);
        multiply(format, target, &self.product, &self.transposed);
        target.fill_upper_triangle_with_lower_triangle();
    }
}

/// x ← F x + Γ b + w with w ~ N(0, Q), where the forcing b is held.
#[derive(Clone)]
pub(super) struct Flow<E> {
    pub f: DMatrix<E>,
    pub gamma: DMatrix<E>,
    pub q: DMatrix<E>,
    /// Fᵢᵢ − 1, which keeps the digits that Fᵢᵢ loses over a short span.
    excess: Vec<E>,
    work: [DMatrix<E>; 3],
    congruence: Congruence<E>,
    format: Format,
}

/// The largest sum of magnitudes in a column.
pub(super) fn norm<E: Real>(a: &DMatrix<E>) -> f64 {
    let sum = |column: &[E]| column.iter().map(|entry| entry.to_f64().abs()).sum();
    a.as_slice().chunks_exact(a.nrows()).map(sum).fold(0.0, f64::max)
}

impl<E: Real> Flow<E> {
    /// One step of a model in discrete time.
    pub fn new(f: DMatrix<E>, q: DMatrix<E>, format: Format) -> Self {
        let n = f.nrows();
        Self {
            excess: (0..n).map(|i| f[(i, i)] - E::ONE).collect(),
            f,
            gamma: DMatrix::identity(n, n),
            q,
            work: std::array::from_fn(|_| DMatrix::zeros(n, n)),
            congruence: Congruence::new(n, n),
            format,
        }
    }

    /// Becomes the step over `span` of dx/dt = A x + b + w, where w has the spectral density W.
    ///
    /// Q is summed from its own series and then doubled. So each entry is accurate, however small,
    /// and exp(−A t) never appears, which in Van Loan's method overflows on a stiff model.
    pub fn discretise(&mut self, a: &DMatrix<E>, density: &DMatrix<E>, span: E) {
        let size = (norm(a) * span.to_f64().abs() / SHORT).min(f64::MAX);
        let doublings = size.log2().ceil().max(0.0) as i32;
        if doublings > MOST_HALVINGS {
            return self.f.fill(E::from_f64(f64::INFINITY));
        }
        let (format, h) = (self.format, span * E::from_f64(libm::ldexp(1.0, -doublings)));
        let Self { f, gamma, q, work: [m, term, next], .. } = self;
        let scale = |target: &mut DMatrix<E>, source: &DMatrix<E>| {
            target
                .zip_apply(source, |entry, source| *entry = format.apply(Op::Multiply, source, h));
        };
        // With M = A h and Φ = Σ Mᵏ / (k + 1)!, F = I + Φ M and Γ = Φ h.
        scale(m, a);
        term.fill_with_identity();
        sum_series(format, gamma, [term, next], m, false);
        multiply(format, f, gamma, m);
        gamma.apply(|entry| *entry = format.apply(Op::Multiply, *entry, h));
        for (i, excess) in self.excess.iter_mut().enumerate() {
            (*excess, f[(i, i)]) = (f[(i, i)], format.apply(Op::Add, E::ONE, f[(i, i)]));
        }
        // Q = Σ Lᵏ(W h) / (k + 1)!, where L(X) = M X + X Mᵀ.
        m.transpose_mut();
        scale(term, density);
        term.fill_upper_triangle_with_lower_triangle();
        sum_series(format, q, [term, next], m, true);
        (0..doublings).for_each(|_| self.double());
    }

    /// Covers twice the span: Q + F Q Fᵀ, Γ + F Γ and F².
    fn double(&mut self) {
        let Self { f, gamma, q, work: [next, ..], format, .. } = self;
        self.congruence.set(*format, next, f, q);
        format.add(q.as_mut_slice(), next.as_slice());
        multiply(*format, next, f, gamma);
        format.add(gamma.as_mut_slice(), next.as_slice());
        multiply(*format, next, f, f);
        let add = |a, b| format.apply(Op::Add, a, b);
        for (i, excess) in self.excess.iter_mut().enumerate() {
            // (F²)ᵢᵢ − 1 = e (2 + e) + Σ Fᵢₖ Fₖᵢ over k ≠ i.
            let own = format.apply(Op::Multiply, *excess, add(E::from_f64(2.0), *excess));
            let others = (0..f.nrows()).filter(|&k| k != i);
            *excess =
                others.map(|k| format.apply(Op::Multiply, f[(i, k)], f[(k, i)])).fold(own, add);
            match excess.to_f64().abs() < 0.5 {
                true => next[(i, i)] = add(E::ONE, *excess),
                false => *excess = add(next[(i, i)], -E::ONE),
            }
        }
        std::mem::swap(f, next);
    }

    /// Doubles the span until the start is forgotten, and returns whether it ever is.
    pub fn settle(&mut self) -> bool {
        (0..MOST_DOUBLINGS).any(|_| {
            self.double();
            self.f.iter().all(|&entry| entry == E::ZERO)
        }) && self.is_finite()
    }

    pub fn is_finite(&self) -> bool {
        self.f.iter().chain(&self.gamma).chain(&self.q).all(|entry| entry.is_finite())
    }
}

/// sum = Σ Xₖ, from X₀ in `term` and Xₖ = Xₖ₋₁ M / (k + 1), plus its transpose if `is_two_sided`.
/// It goes on until no entry moves, so until the smallest has all its digits.
fn sum_series<E: Real>(
    format: Format,
    sum: &mut DMatrix<E>,
    [term, next]: [&mut DMatrix<E>; 2],
    m: &DMatrix<E>,
    is_two_sided: bool,
) {
    let (n, mut still) = (m.nrows(), 0);
    sum.copy_from(term);
    for k in 1..2 * n + 40 {
        multiply(format, next, term, m);
        still += 1;
        for (i, j) in (0..n).flat_map(|j| (0..n).map(move |i| (i, j))) {
            let other = if is_two_sided { next[(j, i)] } else { E::ZERO };
            term[(i, j)] = format.apply(Op::Add, next[(i, j)], other);
            if term[(i, j)] != E::ZERO {
                term[(i, j)] = format.apply(Op::Divide, term[(i, j)], E::from_f64(k as f64 + 1.0));
                let moved = format.apply(Op::Add, sum[(i, j)], term[(i, j)]);
                still = if moved == sum[(i, j)] { still } else { 0 };
                sum[(i, j)] = moved;
            }
        }
        // Every other term may be zero, as in an oscillator.
        if still == 2 {
            return;
        }
    }
}
