//! The link of a step of `sqrt`: its reflections and rotations, applied to the rows of an identity.

use nalgebra::Dyn;

use super::algebra::{Link, Square, is_tiny};
use crate::form::Turns;
use crate::linalg::{Matrix, Sign, Start, Vector, combine, reflect_identity, sweep};
use crate::scalar::Real;
use crate::scalar::simd::{Simd, Task};

/// A variance of ξ that is this many ε costs no digit, even after smoothing has shrunk the rest.
const NEGLIGIBLE: f64 = 1.0 / 64.0;

/// Scratch space for finding a link.
#[derive(Clone)]
pub struct Replay<T: Real> {
    /// The vectors of the reflections, as rows, and their scalars.
    vectors: Square<T>,
    scalars: Vec<[T; 3]>,
    wide: Square<T>,
    rotations: Vec<[T; 2]>,
    carry: Vector<T, Dyn>,
}

impl<T: Real> Replay<T> {
    pub fn new(n: usize) -> Self {
        let square = Matrix::zeros(Dyn(n), Dyn(n));
        Self {
            vectors: square.clone(),
            scalars: vec![[T::ZERO; 3]; n],
            wide: square,
            rotations: vec![[T::ZERO; 2]; n],
            carry: Vector::zero_vector(Dyn(n)),
        }
    }

    /// Makes `link` that of a prediction, whose reflections have left the rows `moved`.
    pub fn reflect(&mut self, moved: &Square<T>, scalars: &[[T; 3]], link: &mut Link<T>) {
        self.vectors.entries_mut().copy_from_slice(moved.entries());
        self.scalars.copy_from_slice(scalars);
        // C has a dimension for each noise, and for each row of zeros, which is given a norm of 1.
        let is_source = |&&[diagonal, norm, _]: &&[T; 3]| diagonal != T::ZERO || norm == T::ONE;
        let rank = scalars.iter().filter(is_source).count();
        for (i, scalars) in self
            .scalars
            .iter_mut()
            .enumerate()
            .filter(|(_, [.., divisor])| is_tiny::<T>(divisor.to_f64()))
        {
            // What has faded away may have mattered at earlier rows, so its reflection must be orthogonal.
            let (diagonal, mut square) = (scalars[0] / scalars[1], T::ZERO);
            for j in 0..moved.ncols() {
                self.vectors[(i, j)] /= scalars[1];
                square += self.vectors[(i, j)] * self.vectors[(i, j)];
            }
            square += diagonal * diagonal;
            *scalars = [diagonal, square.sqrt(), diagonal * square.sqrt() + square];
        }
        link.rest.mean.clear();
        T::dispatch(Reflect(self, link, rank));
    }

    /// Extends `link` over an update by observations of these `noises`.
    pub fn rotate(&mut self, turns: &Turns<'_, T, Dyn, Dyn>, noises: &[T], link: &mut Link<T>) {
        let [cosines, sines] = turns.rotations;
        for (i, &noise) in noises.iter().enumerate() {
            let pairs = cosines.column(i).iter().zip(sines.column(i));
            self.rotations.iter_mut().zip(pairs).for_each(|(to, (&c, &s))| *to = [c, s]);
            if is_tiny::<T>(noise.to_f64()) {
                for [c, s] in &mut self.rotations {
                    let norm = (*c * *c + *s * *s).sqrt();
                    (*c, *s) = (*c / norm, *s / norm);
                }
            }
            T::dispatch(Rotate(self, link, turns.innovations[i] / turns.variances[i].sqrt()));
        }
    }
}

/// Sets A, and C, which has this rank unless the rows that were reflected are nearly dependent.
struct Reflect<'a, T: Real>(&'a mut Replay<T>, &'a mut Link<T>, usize);

impl<T: Real> Task<T> for Reflect<'_, T> {
    type Output = ();
    const ROWS: Option<usize> = None;

    #[inline(always)]
    fn run<S: Simd<T>>(self, simd: S) {
        let Self(Replay { vectors, scalars, wide, carry, .. }, Link { gain, rest }, rank) = self;
        let (n, c) = (gain.nrows(), &mut rest.factor);
        reflect_identity(simd, (vectors, scalars), gain, wide);
        if 4 * rank > n {
            c.set_columns(n);
            return std::mem::swap(c, wide);
        }
        // Gram-Schmidt from the longest row on, until what is left is too small to add to a variance.
        c.set_columns(0);
        for place in 0..n {
            let squares = carry.entries_mut();
            squares.fill(T::ZERO);
            for k in 0..n {
                squares
                    .iter_mut()
                    .zip(wide.column(k))
                    .for_each(|(sum, &entry)| *sum += entry * entry);
            }
            let left: f64 = squares[..n].iter().map(|square| square.to_f64()).sum();
            if place >= rank && left <= NEGLIGIBLE * T::epsilon() {
                break;
            }
            c.set_columns(place + 1);
            let longest =
                (0..n).fold(0, |most, i| if squares[i] > squares[most] { i } else { most });
            let scale = if is_tiny::<T>(squares[longest].to_f64()) {
                T::ZERO
            } else {
                T::ONE / squares[longest].sqrt()
            };
            (0..n).for_each(|k| squares[k] = wide[(longest, k)] * scale);
            let (direction, column) = (&*squares, c.column_mut(place));
            combine::<T, S, Dyn>(
                simd,
                (column, 0..n),
                Start::Zero,
                Sign::Plus,
                (wide.columns(), 0..n),
                #[inline(always)]
                |k| direction[k],
            );
            for k in 0..n {
                wide.column_mut(k)
                    .iter_mut()
                    .zip(&*column)
                    .for_each(|(entry, &part)| *entry -= part * direction[k]);
            }
        }
    }
}

/// Takes one observation, which has this innovation over its deviation.
struct Rotate<'a, T: Real>(&'a mut Replay<T>, &'a mut Link<T>, T);

impl<T: Real> Task<T> for Rotate<'_, T> {
    type Output = ();
    const ROWS: Option<usize> = None;

    #[inline(always)]
    fn run<S: Simd<T>>(self, simd: S) {
        let Self(Replay { rotations, carry, .. }, link, innovation) = self;
        let (n, rotations) = (rotations.len(), &**rotations);
        sweep(
            simd,
            (&mut link.gain, 0..n),
            carry.entries_mut(),
            #[inline(always)]
            |_| (0..n).rev(),
            #[inline(always)]
            |j, column, carry| {
                let (c, s) = (simd.splat(rotations[j][0]), simd.splat(rotations[j][1]));
                (
                    simd.mul_sub(s, carry, simd.mul(c, column)),
                    simd.mul_add(c, carry, simd.mul(s, column)),
                )
            },
        );
        combine::<T, S, Dyn>(
            simd,
            (link.rest.mean.entries_mut(), 0..n),
            Start::Target,
            Sign::Plus,
            (carry.columns(), 0..1),
            #[inline(always)]
            |_| innovation,
        );
    }
}
