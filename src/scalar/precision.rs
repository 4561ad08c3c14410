//! The formats that can be chosen by name.

use core::fmt;

use super::Layout;

/// A floating-point format, chosen at run time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// IEEE single precision.
    F32,
    /// IEEE double precision.
    #[default]
    F64,
    /// [`DoubleDouble`](super::DoubleDouble).
    DoubleDouble,
    /// [`F16`](super::F16), emulated.
    F16,
    /// [`Bf16`](super::Bf16), emulated.
    Bf16,
    /// [`Bits`](super::Bits), emulated. [`Precision::with_bits`] makes one.
    #[non_exhaustive]
    Bits(u32),
    /// One format for the filter, and another for the model's formulas and Jacobians.
    /// [`Precision::with_model`] makes one. Its bits, range and rounding are those of the filter.
    Mixed(Stages),
}

/// The formats of [`Precision::Mixed`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Stages {
    /// Places among the plain formats.
    filter: u8,
    model: u8,
}

impl fmt::Debug for Stages {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Precision::Mixed(*self))
    }
}

impl Precision {
    /// The widths that [`Precision::with_bits`] takes.
    pub const EMULATED_BITS: core::ops::RangeInclusive<u32> = 4..=52;

    /// The format `pN`: a significand of `bits` bits, from 4 to 52, with the range of `f64`.
    pub fn with_bits(bits: u32) -> Option<Self> {
        Self::EMULATED_BITS.contains(&bits).then_some(Self::Bits(bits))
    }

    /// The formats with names of their own. They come first among the plain ones, and then p4 to p52.
    const NAMED: [Self; 5] = [Self::F32, Self::F64, Self::DoubleDouble, Self::F16, Self::Bf16];

    fn plain() -> impl Iterator<Item = Self> {
        Self::NAMED.into_iter().chain(Self::EMULATED_BITS.map(Self::Bits))
    }

    fn at(place: u8) -> Self {
        Self::plain().nth(place.into()).unwrap_or_default()
    }

    /// This format, with the model evaluated in `model`: `f32+model=f64`.
    #[must_use]
    pub fn with_model(self, model: Self) -> Self {
        let [filter, model] = [self.filter(), model.model()]
            .map(|format| Self::plain().take_while(|&plain| plain != format).count() as u8);
        if filter == model { self.filter() } else { Self::Mixed(Stages { filter, model }) }
    }

    /// The format of the mean and the covariance.
    #[must_use]
    pub fn filter(self) -> Self {
        if let Self::Mixed(stages) = self { Self::at(stages.filter) } else { self }
    }

    /// The format of all that the model computes from a row or a state.
    #[must_use]
    pub fn model(self) -> Self {
        if let Self::Mixed(stages) = self { Self::at(stages.model) } else { self }
    }

    /// The bits of the significand, the hidden one included.
    pub fn bits(self) -> u32 {
        match self {
            Self::F32 => 24,
            Self::F64 => 53,
            Self::DoubleDouble => 106,
            Self::F16 => Layout::F16.bits,
            Self::Bf16 => Layout::BF16.bits,
            Self::Bits(bits) => bits,
            Self::Mixed(_) => self.filter().bits(),
        }
    }

    /// The largest relative error of rounding to this format.
    pub fn unit_roundoff(self) -> f64 {
        libm::ldexp(1.0, -(self.bits() as i32))
    }

    /// The largest finite number.
    pub fn largest(self) -> f64 {
        match self.filter() {
            Self::F32 => f32::MAX.into(),
            _ => self.layout().map_or(f64::MAX, |layout| layout.largest),
        }
    }

    /// The smallest positive number that has all its bits.
    pub fn smallest_normal(self) -> f64 {
        match self.filter() {
            Self::F32 | Self::Bf16 => f32::MIN_POSITIVE.into(),
            Self::F16 => 1.0 / 16384.0,
            _ => f64::MIN_POSITIVE,
        }
    }

    /// The number of this format that is nearest to `value`.
    pub fn round(self, value: f64) -> f64 {
        match self.filter() {
            Self::F32 => (value as f32).into(),
            _ => self.layout().map_or(value, |layout| layout.round(value, || 0.0)),
        }
    }

    /// Its layout, if it is emulated.
    pub(crate) fn layout(self) -> Option<Layout> {
        match self {
            Self::F32 | Self::F64 | Self::DoubleDouble => None,
            Self::F16 => Some(Layout::F16),
            Self::Bf16 => Some(Layout::BF16),
            Self::Bits(bits) => Some(Layout::with_bits(bits)),
            Self::Mixed(_) => self.filter().layout(),
        }
    }
}

impl fmt::Display for Precision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::DoubleDouble => "dd",
            Self::F16 => "f16",
            Self::Bf16 => "bf16",
            Self::Bits(bits) => return write!(f, "p{bits}"),
            Self::Mixed(_) => return write!(f, "{}+model={}", self.filter(), self.model()),
        })
    }
}

#[cfg(feature = "std")]
impl std::str::FromStr for Precision {
    type Err = crate::Error;

    fn from_str(name: &str) -> crate::Result<Self> {
        let plain = |name: &str| {
            let is_named = |format: &Self| format.to_string().eq_ignore_ascii_case(name.trim());
            Self::plain().find(is_named).ok_or_else(|| {
                crate::Error::Input(format!(
                    "unknown precision `{name}`: use f32, f64, dd, f16, bf16, or p4 to p52"
                ))
            })
        };
        let Some((filter, stage)) = name.split_once('+') else { return plain(name) };
        match stage.split_once('=') {
            Some((key, model)) if key.trim().eq_ignore_ascii_case("model") => {
                Ok(plain(filter)?.with_model(plain(model)?))
            }
            _ => Err(crate::Error::Input(format!(
                "unknown precision `{name}`: `+` is followed by the model's, as in f32+model=f64"
            ))),
        }
    }
}

#[cfg(feature = "std")]
impl serde::Serialize for Precision {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
