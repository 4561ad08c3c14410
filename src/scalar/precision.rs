//! The formats that can be chosen by name.

use core::fmt;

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
}

impl Precision {
    /// The bits of the significand, the hidden one included.
    pub fn bits(self) -> u32 {
        match self {
            Self::F32 => 24,
            Self::F64 => 53,
            Self::DoubleDouble => 106,
        }
    }

    /// The largest relative error of rounding to this format.
    pub fn unit_roundoff(self) -> f64 {
        libm::ldexp(1.0, -(self.bits() as i32))
    }

    /// The largest finite number.
    pub fn largest(self) -> f64 {
        match self {
            Self::F32 => f32::MAX.into(),
            _ => f64::MAX,
        }
    }
}

impl fmt::Display for Precision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::DoubleDouble => "dd",
        })
    }
}

#[cfg(feature = "std")]
impl std::str::FromStr for Precision {
    type Err = crate::Error;

    fn from_str(name: &str) -> crate::Result<Self> {
        match name.trim().to_ascii_lowercase().as_str() {
            "f32" => Ok(Self::F32),
            "f64" => Ok(Self::F64),
            "dd" => Ok(Self::DoubleDouble),
            _ => {
                Err(crate::Error::Input(format!("unknown precision `{name}`: use f32, f64 or dd")))
            }
        }
    }
}

#[cfg(feature = "std")]
impl serde::Serialize for Precision {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
