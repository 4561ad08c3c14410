//! Arithmetic in a format that is chosen at run time, on numbers stored in a wider one.

use super::op::Op;
use crate::scalar::{FormatGuard, Layout, Precision, Real, Soft};

/// What each operation rounds its operands and its result to.
///
/// A model is stored in `f64` or double-double whatever its format, so only these loops are
/// compiled for each.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Format {
    /// The type that the numbers are stored in.
    #[default]
    Stored,
    Single,
    Emulated(Layout),
}

/// Work on numbers stored as `E`, which computes in `N`.
pub(super) trait Task<E> {
    fn run<N: Real>(self);
}

#[inline(always)]
pub(crate) fn convert<A: Real, B: Real>(value: A) -> B {
    B::from_wide(value.to_wide())
}

impl Format {
    pub fn of(precision: Precision) -> Self {
        match precision.layout() {
            Some(layout) => Self::Emulated(layout),
            None if precision == Precision::F32 => Self::Single,
            None => Self::Stored,
        }
    }

    pub fn is_narrow(self) -> bool {
        !matches!(self, Self::Stored)
    }

    /// The distance from 1 to the next number, but no less than that of `f64`.
    pub fn epsilon(self) -> f64 {
        match self {
            Self::Stored => f64::EPSILON,
            Self::Single => f32::EPSILON.into(),
            Self::Emulated(layout) => layout.epsilon(),
        }
    }

    #[inline]
    pub(super) fn run<E: Real>(self, task: impl Task<E>) {
        match self {
            Self::Single if E::epsilon() == f64::EPSILON => task.run::<f32>(),
            Self::Emulated(layout) if E::epsilon() == f64::EPSILON => {
                let _format = FormatGuard::enter(layout);
                task.run::<Soft>();
            }
            _ => task.run::<E>(),
        }
    }

    #[inline]
    pub fn apply<E: Real>(self, op: Op, a: E, b: E) -> E {
        struct Apply<'a, E>(Op, &'a mut E, E);
        impl<E: Real> Task<E> for Apply<'_, E> {
            #[inline]
            fn run<N: Real>(self) {
                *self.1 = convert(self.0.apply::<N>([*self.1, self.2, self.2].map(convert)));
            }
        }
        let mut result = a;
        self.run(Apply(op, &mut result, b));
        result
    }

    /// The same for any number of operands.
    pub fn evaluate(self, op: Op, operands: [f64; 3]) -> f64 {
        match self {
            Self::Stored => op.apply(operands),
            Self::Single => op.apply(operands.map(|value| value as f32)).into(),
            Self::Emulated(layout) => {
                let _format = FormatGuard::enter(layout);
                op.apply(operands.map(Soft::from_f64)).to_f64()
            }
        }
    }

    /// target += A x, where `columns` holds those of A one after the other.
    pub fn add_product<E: Real>(self, target: &mut [E], columns: &[E], x: &[E]) {
        struct Product<'a, E>(&'a mut [E], &'a [E], &'a [E]);
        impl<E: Real> Task<E> for Product<'_, E> {
            #[inline(never)]
            fn run<N: Real>(self) {
                let Self(target, columns, x) = self;
                target.iter_mut().for_each(|sum| *sum = convert(convert::<E, N>(*sum)));
                for (column, &x) in columns.chunks_exact(target.len()).zip(x) {
                    if x != E::ZERO {
                        let x: N = convert(x);
                        for (sum, &entry) in target.iter_mut().zip(column) {
                            *sum = convert(convert::<E, N>(*sum) + convert::<E, N>(entry) * x);
                        }
                    }
                }
            }
        }
        self.run(Product(target, columns, x));
    }

    /// target += terms, as far as both go.
    pub fn add<E: Real>(self, target: &mut [E], terms: &[E]) {
        if let length @ 1.. = target.len().min(terms.len()) {
            self.add_product(&mut target[..length], &terms[..length], &[E::ONE]);
        }
    }
}
