//! What a form from formulas keeps. The formulas give P and K, and the mean follows from K.

use nalgebra::Dyn;

use crate::form::{Kernel, Mean, Prior, System};
use crate::linalg::Matrix;
use crate::scalar::simd::Simd;
use crate::scalar::{Number, Real};
use crate::tape::Input;

type Dense<T> = Matrix<T, Dyn, Dyn>;

#[derive(Clone)]
pub struct Moments<T: Number> {
    pub mean: Mean<T, Dyn, Dyn>,
    pub p: Dense<T>,
    pub gain: Dense<T>,
    pub innovation: Vec<T>,
}

impl<T: Number> Kernel<T, Dyn, Dyn> for Moments<T> {
    #[inline(always)]
    fn propagate<S: Simd<T>>(&mut self, simd: S, system: &System<T, Dyn, Dyn>) {
        self.mean.propagate(simd, system);
    }

    #[inline(always)]
    fn correct<S: Simd<T>>(&mut self, simd: S, system: &System<T, Dyn, Dyn>, y: &[T]) {
        self.mean.innovation(simd, &system.h, y, &mut self.innovation);
        self.mean.correct(simd, &self.gain, &self.innovation);
    }
}

impl<T: Real> Moments<T> {
    pub fn blank((n, m): (Dyn, Dyn)) -> Self {
        let (p, gain) = (Matrix::zeros(n, n), Matrix::zeros(n, m));
        Self { mean: Mean::zero(n, m), p, gain, innovation: vec![T::ZERO; m.0] }
    }

    pub fn new(prior: &Prior<T, Dyn>, system: &System<T, Dyn, Dyn>) -> Self {
        let mut moments = Self::blank(system.sizes());
        moments.mean.x.clone_from(&prior.mean);
        moments.p.clone_from(&prior.covariance);
        moments
    }

    /// The inputs of a program, with F and Q or with H and R.
    pub fn operands<'a>(&'a self, map: &'a Dense<T>, noise: &'a Dense<T>) -> impl Fn(Input) -> T {
        move |input| {
            let (matrix, at) = match input {
                Input::State(at) => (&self.p, at),
                Input::Column(at) => (map, at),
                Input::Noise(at) => (noise, at),
                _ => unreachable!("a form is not given {input:?}"),
            };
            matrix[(at % matrix.nrows(), at / matrix.nrows())]
        }
    }

    /// Takes the results of the prediction's program.
    pub fn predicted(&mut self, system: &System<T, Dyn, Dyn>, result: impl Fn(usize) -> T) {
        let n = self.p.nrows();
        self.p.fill_with(|i, j| result(j * n + i));
        self.dispatch_propagate(system);
    }

    /// Takes those of the update's.
    pub fn updated(&mut self, system: &System<T, Dyn, Dyn>, y: &[T], result: impl Fn(usize) -> T) {
        let n = self.p.nrows();
        self.p.fill_with(|i, j| result(j * n + i));
        self.gain.fill_with(|i, j| result((n + j) * n + i));
        self.dispatch_correct(system, y);
    }
}
