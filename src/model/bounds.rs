//! The range of a parameter.

/// The values that a parameter may take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub min: f64,
    pub max: f64,
    /// Whether a fit leaves it alone.
    pub is_fixed: bool,
}

impl Default for Bounds {
    fn default() -> Self {
        Self { min: f64::NEG_INFINITY, max: f64::INFINITY, is_fixed: false }
    }
}

impl Bounds {
    pub fn check(self, name: &str, value: f64) -> Result<(), String> {
        let problem = match value {
            _ if value.is_nan() => "must be a number, not NaN".to_owned(),
            _ if value < self.min => format!("is {value:?}, below its min of {:?}", self.min),
            _ if value > self.max => format!("is {value:?}, above its max of {:?}", self.max),
            _ => return Ok(()),
        };
        Err(format!("the parameter `{name}` {problem}"))
    }
}
