//! The names of precisions.

use core::fmt;

use super::{Manner, Mixture, Precision};
use crate::scalar::Stage;

impl Manner {
    fn flags(&mut self) -> [(&'static str, &mut bool); 3] {
        let Self { is_stochastic, flushes, is_compensated } = self;
        [("stochastic", is_stochastic), ("ftz", flushes), ("compensated", is_compensated)]
    }
}

impl fmt::Display for Precision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Bits(bits) => write!(f, "p{bits}"),
            Self::Float { exponent, fraction } => write!(f, "e{exponent}m{fraction}"),
            Self::Fixed { integer, fraction } => write!(f, "q{integer}.{fraction}"),
            Self::Mixed(Mixture { mut manner, .. }) => {
                write!(f, "{}", self.base())?;
                for stage in Stage::ALL.into_iter().filter(|&one| self.stage(one) != self.base()) {
                    write!(f, "+{stage}={}", self.stage(stage))?;
                }
                let mut flags = manner.flags().into_iter().filter(|flag| *flag.1);
                flags.try_for_each(|(name, _)| write!(f, "+{name}"))
            }
            named => {
                let mut names = Self::NAMED.iter().filter(|one| one.1 == named);
                names.try_for_each(|(name, _)| f.write_str(name))
            }
        }
    }
}

impl fmt::Debug for Mixture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Precision::Mixed(*self))
    }
}

/// A whole number that is all digits.
#[cfg(feature = "std")]
fn width(text: &str) -> Option<u32> {
    text.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse().ok())?
}

/// The two widths in `qI.F` or `eXmY`.
#[cfg(feature = "std")]
fn widths(name: &str, first: char, between: char) -> Option<(u32, u32)> {
    let (before, after) = name.strip_prefix(first)?.split_once(between)?;
    width(before).zip(width(after))
}

#[cfg(feature = "std")]
fn plain(name: &str) -> Result<Precision, String> {
    if let Some((integer, fraction)) = widths(name, 'q', '.') {
        let fits = integer >= 1
            && (2..=Precision::WORD.into()).contains(&integer.saturating_add(fraction));
        return match fits {
            true => Ok(Precision::Fixed { integer: integer as u8, fraction: fraction as u8 }),
            false => Err("qI.F has 2 to 32 bits in all, and the sign is one of the I".into()),
        };
    } else if let Some((exponent, fraction)) = widths(name, 'e', 'm') {
        return match (exponent, fraction) {
            (2..=11, 1..=52) => {
                Ok(Precision::Float { exponent: exponent as u8, fraction: fraction as u8 })
            }
            _ => Err("eXmY has 2 to 11 bits of exponent, and 1 to 52 of fraction".into()),
        };
    }
    let named = Precision::NAMED.iter().find(|one| one.0 == name).map(|one| one.1);
    named.or_else(|| Precision::with_bits(width(name.strip_prefix('p')?)?)).ok_or_else(|| {
        "use f32, f64, dd, f16, bf16, p4 to p52, eXmY such as e4m3, or qI.F such as q16.16".into()
    })
}

#[cfg(feature = "std")]
fn mixed(name: &str) -> Result<Precision, String> {
    let mut parts = name.split('+');
    let mut precision = plain(parts.next().unwrap_or_default().trim())?;
    let (mut manner, mut seen) = (Manner::default(), Vec::new());
    for part in parts {
        let (key, format) = part.split_once('=').map_or((part, None), |(a, b)| (a, Some(b.trim())));
        let key = key.trim();
        let stage = Stage::ALL.into_iter().find(|stage| stage.name() == key);
        match (stage, format, manner.flags().into_iter().find(|flag| flag.0 == key)) {
            _ if seen.contains(&key) => return Err(format!("it has `{key}` twice")),
            (Some(stage), Some(format), _) => {
                precision = precision.with_stage(stage, plain(format)?)
            }
            (_, None, Some((_, flag))) => *flag = true,
            _ => {
                return Err(
                    "`+` is followed by stochastic, ftz or compensated, or by the format of \
                            model, mean, predict or update, as in f32+mean=f64"
                        .into(),
                );
            }
        }
        seen.push(key);
    }
    match precision.base() {
        Precision::DoubleDouble if manner.is_stochastic || manner.flushes => {
            Err("dd has only one way to round".into())
        }
        Precision::Fixed { .. } if manner.flushes => Err("fixed point has no subnormals".into()),
        _ => Ok(precision.in_manner(manner)),
    }
}

#[cfg(feature = "std")]
impl std::str::FromStr for Precision {
    type Err = crate::Error;

    fn from_str(name: &str) -> crate::Result<Self> {
        mixed(&name.to_ascii_lowercase()).map_err(|problem| {
            crate::Error::Input(format!("unknown precision `{name}`: {problem}"))
        })
    }
}

#[cfg(feature = "std")]
impl serde::Serialize for Precision {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
