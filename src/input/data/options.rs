//! What the user may say about a data file that its bytes leave open.

use std::str::FromStr;

use crate::error::{Error, Result};

/// Settles what a data file leaves ambiguous. By default everything is detected.
///
/// Each field has the name of a command-line flag, and error messages refer to it by that flag.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DataOptions {
    /// The ASCII character between cells. A space stands for any run of spaces and tabs.
    pub delimiter: Option<char>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// The order of day, month and year in dates such as 01/02/2024.
    pub date_order: Option<DateOrder>,
    /// A WHATWG encoding label, such as `windows-1251`. A byte-order mark overrides it.
    pub encoding: Option<String>,
    /// How many lines to drop from the top before anything else is looked at.
    pub skip_lines: usize,
    /// Whether the file has a header.
    pub header: Option<bool>,
    /// How to read the time column.
    pub time_format: TimeFormat,
    /// More spellings of a missing value. A number stands for every spelling of its value.
    pub missing: Vec<String>,
    /// Read only the times, inputs and variables, and leave every observation missing.
    pub without_observations: bool,
    /// Refuse a file that lacks a column of the model's `[truth]`.
    pub with_truth: bool,
}

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// The order of the three numbers in a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 31/01/24
    Dmy,
    /// 01/31/24
    Mdy,
    /// 24/01/31
    Ymd,
}

/// How the time column is spelled.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeFormat {
    /// Numbers, dates or times of day, whichever the column holds.
    #[default]
    Auto,
    /// Plain numbers, even if they look like YYYYMMDD.
    Number,
    /// A `strftime` pattern, such as `%d.%m.%Y %H:%M`.
    Pattern(String),
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(Error::Input(format!("expected point or comma, found {text:?}"))),
        }
    }
}

impl FromStr for DateOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "dmy" => Ok(Self::Dmy),
            "mdy" => Ok(Self::Mdy),
            "ymd" => Ok(Self::Ymd),
            _ => Err(Error::Input(format!("expected dmy, mdy or ymd, found {text:?}"))),
        }
    }
}

impl FromStr for TimeFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "auto" => Ok(Self::Auto),
            "number" => Ok(Self::Number),
            _ if text.contains('%') => Ok(Self::Pattern(text.to_owned())),
            _ => Err(Error::Input(format!(
                "expected auto, number or a pattern such as %Y-%m-%d, found {text:?}"
            ))),
        }
    }
}
