//! Forms chosen by name at run time.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use nalgebra::Dyn;

use super::any_form::Kernels;
use super::traced_form::{StartTraced, start_steady, start_traced};
use super::written::Formulas;
use crate::error::{Error, Result};
use crate::form::{Family, Form, Information, Joseph, Sqrt, Srif, Standard, Steady, Symmetric, Ud};
use crate::model::Model;
use crate::spelling::suggestion;

/// A form as a value: one of the eight, by constant or by name, or your own, as
/// [a type](DynForm::of) or as [formulas](DynForm::from_file).
#[derive(Clone, Copy)]
pub struct DynForm {
    name: &'static str,
    pub(crate) family: Family,
    source: Source,
}

#[derive(Clone, Copy)]
enum Source {
    Compiled(fn() -> Kernels),
    Written(&'static Formulas),
}

/// Defines the constants of the built-in forms.
///
/// The command line uses them all, so it compiles their kernels once, here. Without it they are
/// compiled by the crate that names them, and a crate that names none waits for none.
macro_rules! built_in {
    ($($constant:ident $form:ident $traced:expr),*) => {
        $(
            #[doc = concat!("[`", stringify!($form), "`].")]
            pub const $constant: Self = {
                #[cfg_attr(feature = "cli", inline(never))]
                #[cfg_attr(not(feature = "cli"), inline)]
                fn kernels() -> Kernels {
                    Kernels { traced: $traced, ..Kernels::of::<$form<f64, Dyn, Dyn>>() }
                }
                Self { name: $form::<f64, Dyn, Dyn>::NAME, family: $form::<f64, Dyn, Dyn>::FAMILY, source: Source::Compiled(kernels) }
            };
        )*

        /// The built-in forms.
        pub const ALL: &[Self] = &[$(Self::$constant),*];
    };
}

impl DynForm {
    built_in!(
        STANDARD Standard Some(StartTraced::Compiled(start_traced::<Standard<_, _, _>>)),
        SYMMETRIC Symmetric Some(StartTraced::Compiled(start_traced::<Symmetric<_, _, _>>)),
        JOSEPH Joseph Some(StartTraced::Compiled(start_traced::<Joseph<_, _, _>>)),
        INFORMATION Information None,
        SQRT Sqrt Some(StartTraced::Compiled(start_traced::<Sqrt<_, _, _>>)),
        UD Ud Some(StartTraced::Compiled(start_traced::<Ud<_, _, _>>)),
        SRIF Srif None,
        STEADY Steady Some(StartTraced::Compiled(start_steady))
    );

    /// The form `F`, in whatever precision is asked for later.
    pub const fn of<F: Form<States = Dyn, Observations = Dyn>>() -> Self {
        Self { name: F::NAME, family: F::FAMILY, source: Source::Compiled(Kernels::of::<F>) }
    }

    pub(crate) fn written(formulas: &'static Formulas) -> Self {
        Self { name: &formulas.name, family: Family::Covariance, source: Source::Written(formulas) }
    }

    pub(crate) fn formulas(self) -> Option<&'static Formulas> {
        if let Source::Written(formulas) = self.source { Some(formulas) } else { None }
    }

    pub(super) fn kernels(self) -> Kernels {
        match self.source {
            Source::Compiled(kernels) => kernels(),
            Source::Written(formulas) => Kernels::written(formulas),
        }
    }

    /// The file that it was read from, if it is given by formulas.
    pub fn file(self) -> Option<&'static Path> {
        self.formulas().map(|formulas| &*formulas.path)
    }

    /// How `--form` gives it.
    #[doc(hidden)]
    pub fn spelling(self) -> String {
        self.file().map_or(self.name.to_owned(), |path| path.display().to_string())
    }

    /// Fails with the line of a formula that does not fit these numbers of states and observations.
    pub(crate) fn fits(self, sizes: (usize, usize)) -> Result<()> {
        self.formulas().map_or(Ok(()), |formulas| formulas.programs(sizes).map(drop))
    }

    /// Whether its formulas have been shown not to be the Kalman filter's, at the sizes of `model`.
    pub(crate) fn is_refuted(self, model: &Model) -> bool {
        let sizes = (model.dimension(), model.observation_count());
        self.formulas().is_some_and(|formulas| formulas.refuted().contains(&sizes))
    }

    /// Its name in messages and tables.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Whether it is the optimal filter from the first step: all but `steady`.
    pub fn is_recursive(self) -> bool {
        self.family != Family::ConstantGain
    }

    /// Whether it keeps a factor of P or of its inverse. Names are compared, as a form's constant would
    /// have its kernels compiled.
    pub(crate) fn is_factored(self) -> bool {
        matches!(self.name, "sqrt" | "ud" | "srif")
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

    #[inline]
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
