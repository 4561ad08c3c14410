//! Forms chosen by name at run time.

use std::fmt;
use std::str::FromStr;

use nalgebra::Dyn;

use super::Estimator;
use super::run::Run;
use crate::error::{Error, Result};
use crate::form::{Family, Form, Information, Joseph, Sqrt, Srif, Standard, Steady, Symmetric, Ud};
use crate::model::{Model, suggestion};
use crate::scalar::counted::Counted;
use crate::scalar::{Ambient, DoubleDouble, Emulated, Layout, Precision};

/// A form as a value: one of the eight, by constant or by name, or [your own](DynForm::of).
#[derive(Clone, Copy)]
pub struct DynForm {
    name: &'static str,
    pub(crate) family: Family,
    pub(crate) build: fn(&Model, Arithmetic) -> Result<Estimator>,
}

/// How a form computes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Arithmetic {
    In(Precision),
    /// In double-double, on inputs that are rounded to this precision.
    OnRoundedInputs(Precision),
    /// In double-double, counting operations.
    Counting,
    /// In double-double, by another route than `sqrt`'s to the same answer.
    SecondOpinion,
}

impl Arithmetic {
    /// The emulated format that it computes in, and the precision that its inputs are rounded to.
    pub(super) fn formats(self) -> (Option<Layout>, Option<Precision>) {
        match self {
            Self::In(precision) => (precision.layout(), None),
            Self::OnRoundedInputs(precision) => (None, Some(precision)),
            Self::Counting | Self::SecondOpinion => (None, None),
        }
    }
}

fn build<F: Form<States = Dyn, Observations = Dyn>>(
    model: &Model,
    arithmetic: Arithmetic,
) -> Result<Estimator> {
    let start = match arithmetic {
        Arithmetic::In(Precision::F32) => Run::<F::In<f32>>::start,
        Arithmetic::In(Precision::F64) => Run::<F::In<f64>>::start,
        Arithmetic::In(Precision::DoubleDouble)
        | Arithmetic::OnRoundedInputs(_)
        | Arithmetic::SecondOpinion => Run::<F::In<DoubleDouble>>::start,
        Arithmetic::In(Precision::F16 | Precision::Bf16 | Precision::Bits(_)) => {
            Run::<F::In<Emulated<Ambient>>>::start
        }
        Arithmetic::Counting => Run::<F::In<Counted>>::start,
    };
    start(model, arithmetic)
}

/// Defines a built-in form's constant. Its builder is not generic, so it is compiled only here.
macro_rules! built_in {
    ($($constant:ident $form:ident),*) => {
        $(
            #[doc = concat!("[`", stringify!($form), "`].")]
            pub const $constant: Self = {
                #[inline(never)]
                fn once(model: &Model, arithmetic: Arithmetic) -> Result<Estimator> {
                    build::<$form<f64, Dyn, Dyn>>(model, arithmetic)
                }
                Self { name: $form::<f64, Dyn, Dyn>::NAME, family: $form::<f64, Dyn, Dyn>::FAMILY, build: once }
            };
        )*

        /// The built-in forms.
        pub const ALL: &[Self] = &[$(Self::$constant),*];
    };
}

impl DynForm {
    built_in!(STANDARD Standard, SYMMETRIC Symmetric, JOSEPH Joseph, INFORMATION Information, SQRT Sqrt, UD Ud, SRIF Srif, STEADY Steady);

    /// The form `F`, in whatever precision is asked for later.
    pub const fn of<F: Form<States = Dyn, Observations = Dyn>>() -> Self {
        Self { name: F::NAME, family: F::FAMILY, build: build::<F> }
    }

    /// Its name in messages and tables.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Whether it is the optimal filter from the first step: all but `steady`.
    pub fn is_recursive(self) -> bool {
        self.family != Family::ConstantGain
    }
}

impl Default for DynForm {
    /// `sqrt`, which can represent every model.
    fn default() -> Self {
        Self::SQRT
    }
}

impl PartialEq for DynForm {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl FromStr for DynForm {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.iter().find(|form| form.name.eq_ignore_ascii_case(name.trim()));
        found.copied().ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|form| form.name).collect();
            let (all, nearest) = (names.join(", "), suggestion(name, names.iter().copied()));
            Error::Input(format!("`{name}` is not a form ({all}){nearest}"))
        })
    }
}

impl fmt::Display for DynForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

impl fmt::Debug for DynForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

impl serde::Serialize for DynForm {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name)
    }
}
