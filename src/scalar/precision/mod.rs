//! The formats that can be chosen by name.

mod spelling;

use super::{Layout, Stage};

/// A number format, or one for each stage, chosen at run time.
///
/// It is read from its name, such as `f32`, `e4m3`, `q16.16` or `f32+mean=f64+compensated`.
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
    /// `eXmY`, emulated: an IEEE format of any width.
    #[non_exhaustive]
    Float {
        /// The bits of the exponent.
        exponent: u8,
        /// The stored bits of the significand.
        fraction: u8,
    },
    /// `qI.F`, emulated: fixed point.
    #[non_exhaustive]
    Fixed {
        /// The bits before the point, the sign among them.
        integer: u8,
        /// The bits after it.
        fraction: u8,
    },
    /// A name with a `+` in it. Its bits, range and rounding are those of its [base](Self::base).
    Mixed(Mixture),
}

/// The formats of [`Precision::Mixed`], and how they round and sum.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mixture {
    base: Plain,
    stages: [Plain; 4],
    manner: Manner,
}

/// What holds in every stage.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Manner {
    pub is_stochastic: bool,
    pub flushes: bool,
    pub is_compensated: bool,
}

/// A [`Precision`] that is not mixed, and so can stand inside one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Plain {
    Named(u8),
    Bits(u8),
    Float(u8, u8),
    Fixed(u8, u8),
}

impl Plain {
    fn of(precision: Precision) -> Self {
        match precision {
            Precision::Bits(bits) => Self::Bits(bits as u8),
            Precision::Float { exponent, fraction } => Self::Float(exponent, fraction),
            Precision::Fixed { integer, fraction } => Self::Fixed(integer, fraction),
            Precision::Mixed(mixture) => mixture.base,
            named => {
                Self::Named(Precision::NAMED.iter().take_while(|one| one.1 != named).count() as u8)
            }
        }
    }

    fn precision(self) -> Precision {
        match self {
            Self::Named(place) => Precision::NAMED[usize::from(place)].1,
            Self::Bits(bits) => Precision::Bits(bits.into()),
            Self::Float(exponent, fraction) => Precision::Float { exponent, fraction },
            Self::Fixed(integer, fraction) => Precision::Fixed { integer, fraction },
        }
    }
}

impl Mixture {
    fn of(precision: Precision) -> Self {
        let Precision::Mixed(mixture) = precision else {
            let base = Plain::of(precision);
            return Self { base, stages: [base; 4], manner: Manner::default() };
        };
        mixture
    }

    fn precision(self) -> Precision {
        let base = self.base.precision();
        if self == Self::of(base) { base } else { Precision::Mixed(self) }
    }
}

impl Precision {
    /// The widths that [`Precision::with_bits`] takes.
    pub const EMULATED_BITS: core::ops::RangeInclusive<u32> = 4..=52;

    /// The most bits of a fixed-point format.
    #[cfg(feature = "std")]
    pub(crate) const WORD: u8 = 32;

    const NAMED: [(&str, Self); 5] = [
        ("f32", Self::F32),
        ("f64", Self::F64),
        ("dd", Self::DoubleDouble),
        ("f16", Self::F16),
        ("bf16", Self::Bf16),
    ];

    /// The format `pN`: a significand of `bits` bits, from 4 to 52, with the range of `f64`.
    pub fn with_bits(bits: u32) -> Option<Self> {
        Self::EMULATED_BITS.contains(&bits).then_some(Self::Bits(bits))
    }

    /// This precision with one stage in the base of `format`, as in `f32+model=f64`.
    #[must_use]
    pub fn with_stage(self, stage: Stage, format: Self) -> Self {
        let mut mixture = Mixture::of(self);
        mixture.stages[stage as usize] = Plain::of(format);
        mixture.precision()
    }

    /// The format that its name begins with.
    #[must_use]
    pub fn base(self) -> Self {
        Plain::of(self).precision()
    }

    /// The format of one stage.
    #[must_use]
    pub fn stage(self, stage: Stage) -> Self {
        Mixture::of(self).stages[stage as usize].precision()
    }

    pub(crate) fn manner(self) -> Manner {
        Mixture::of(self).manner
    }

    #[cfg(feature = "std")]
    pub(crate) fn in_manner(self, manner: Manner) -> Self {
        Mixture { manner, ..Mixture::of(self) }.precision()
    }

    /// The format of one stage, with the way that it rounds.
    #[cfg(feature = "std")]
    pub(crate) fn rounding_of(self, stage: Stage) -> Self {
        match self.stage(stage) {
            wide @ Self::DoubleDouble => wide,
            format => format.in_manner(Manner { is_compensated: false, ..self.manner() }),
        }
    }

    /// The one format that the filter computes in, if it does no more than that.
    #[cfg(feature = "std")]
    pub(crate) fn of_whole_filter(self) -> Option<Self> {
        let [mean, predict, update] = Stage::OF_FILTER.map(|stage| self.stage(stage));
        (mean == predict && mean == update && self.manner() == Manner::default()).then_some(mean)
    }

    /// Whether that is a floating-point format, in which reflections and rotations stay orthogonal.
    #[cfg(feature = "std")]
    pub(crate) fn is_one_float(self) -> bool {
        self.of_whole_filter().is_some_and(|format| !format.is_fixed())
    }

    /// That of two stages which has more bits.
    #[cfg(feature = "std")]
    pub(crate) fn wider_stage(self, one: Stage, other: Stage) -> Stage {
        core::cmp::max_by_key(one, other, |&stage| self.stage(stage).bits())
    }

    /// The bits of all its stages together.
    #[cfg(feature = "std")]
    pub(crate) fn total_bits(self) -> u32 {
        Stage::ALL.into_iter().map(|stage| self.stage(stage).bits()).sum()
    }

    /// The fewest bits that any stage has.
    #[cfg(feature = "std")]
    pub(crate) fn fewest_bits(self) -> u32 {
        Stage::ALL.into_iter().map(|stage| self.stage(stage).bits()).fold(u32::MAX, u32::min)
    }

    /// The next wider of `f32`, `f64` and double-double, in bits and in range.
    #[cfg(feature = "std")]
    pub(crate) fn wider(self) -> Option<Self> {
        let is_wider =
            |wider: &Self| wider.bits() > self.bits() && wider.largest() >= self.largest();
        [Self::F32, Self::F64, Self::DoubleDouble].into_iter().find(is_wider)
    }

    #[cfg(feature = "std")]
    pub(crate) fn is_fixed(self) -> bool {
        matches!(self.base(), Self::Fixed { .. })
    }

    /// The bits of the significand, the hidden one included. In fixed point, all but the sign.
    pub fn bits(self) -> u32 {
        match self.base() {
            Self::DoubleDouble => 106,
            Self::Fixed { integer, fraction } => u32::from(integer + fraction - 1),
            _ => self.as_layout().bits,
        }
    }

    /// The largest relative error of rounding to this format. In fixed point it is that near 1.
    pub fn unit_roundoff(self) -> f64 {
        match self.base() {
            Self::Fixed { fraction, .. } => libm::ldexp(0.5, -i32::from(fraction)),
            _ => libm::ldexp(1.0, -(self.bits() as i32)),
        }
    }

    /// The largest finite number.
    pub fn largest(self) -> f64 {
        self.as_layout().largest
    }

    /// The smallest positive number that has all its bits. In fixed point it is the smallest of all.
    pub fn smallest_normal(self) -> f64 {
        self.as_layout().floor()
    }

    /// The number of this format that is nearest to `value`.
    pub fn round(self, value: f64) -> f64 {
        self.as_layout().round(value, || 0.0)
    }

    /// That of `f64` stands in for double-double.
    fn as_layout(self) -> Layout {
        let layout = match self.base() {
            Self::F32 => Layout::float(8, 23),
            Self::F16 => Layout::F16,
            Self::Bf16 => Layout::BF16,
            Self::Bits(bits) => Layout::with_bits(bits),
            Self::Float { exponent, fraction } => Layout::float(exponent.into(), fraction.into()),
            Self::Fixed { integer, fraction } => Layout::fixed(integer.into(), fraction.into()),
            _ => Layout::float(11, 52),
        };
        let Manner { is_stochastic, flushes, .. } = self.manner();
        Layout { is_stochastic, flushes: flushes && !layout.is_fixed, ..layout }
    }

    /// The layout of its base, unless that is computed as the hardware does, or in double-double.
    #[cfg(feature = "std")]
    pub(crate) fn layout(self) -> Option<Layout> {
        let layout = self.as_layout();
        let is_plain = !layout.is_stochastic && !layout.flushes;
        match self.base() {
            Self::DoubleDouble => None,
            Self::F32 | Self::F64 if is_plain => None,
            _ => Some(layout),
        }
    }
}
