//! The forms that a user names: built in, or from a file of formulas.

use std::path::Path;

use super::Warn;
use crate::algebra::differences;
use crate::error::{Error, Result};
use crate::estimate::DynForm;
use crate::model::Model;

pub fn parse(text: &str) -> Result<DynForm> {
    let path = Path::new(text);
    let is_toml = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
    text.parse().or_else(|error| match is_toml || path.exists() {
        true => DynForm::from_file(path),
        false => Err(error),
    })
}

/// Checks those that come from files against the Kalman filter.
pub fn admit(forms: &[DynForm], model: &Model, warn: Warn) -> Result<()> {
    differing(forms, model, warn).map(drop)
}

/// The same for a smoother, whose backward pass takes the filter to be optimal.
pub fn admit_to_smoother(forms: &[DynForm], model: &Model, warn: Warn) -> Result<()> {
    differing(forms, model, warn)?.map_or(Ok(()), |form| {
        let form = form.spelling();
        Err(Error::Input(format!("{form} is not the Kalman filter, so it cannot smooth")))
    })
}

fn differing(forms: &[DynForm], model: &Model, warn: Warn) -> Result<Option<DynForm>> {
    let mut found = None;
    for (i, &form) in forms.iter().enumerate() {
        let Some(path) = form.file() else { continue };
        match forms[..i].iter().find(|other| **other == form) {
            Some(other) if other.file() == Some(path) => continue,
            Some(&other) => {
                let both = format!("{} and {}", other.spelling(), path.display());
                return Err(Error::Input(format!(
                    "{both} are both called `{form}`; change a `name`"
                )));
            }
            None => {}
        }
        let mut warnings = differences(form, model)?;
        if let Some(last) = warnings.last_mut() {
            found = Some(form);
            *last += &format!("; `kalmanac verify {}` says more", path.display());
        }
        warnings.into_iter().for_each(warn);
    }
    Ok(found)
}
