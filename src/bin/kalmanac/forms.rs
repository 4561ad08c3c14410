//! The forms of the command line: built in, or from a file of formulas.

use std::path::Path;

use kalmanac::algebra::differences;
use kalmanac::{DynForm, Model};

use crate::failure::{Failure, Outcome, tell};
use crate::output::Files;

pub fn parse(text: &str) -> kalmanac::Result<DynForm> {
    let path = Path::new(text);
    let is_toml = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
    text.parse().or_else(|error| match is_toml || path.exists() {
        true => DynForm::from_file(path),
        false => Err(error),
    })
}

/// Checks those that come from files against the Kalman filter, and keeps outputs off the files.
pub fn admit(forms: &[DynForm], model: &Model, files: &mut Files) -> Outcome {
    differing(forms, model, files).map(drop)
}

/// The same for a smoother, whose backward pass takes the filter to be optimal.
pub fn admit_to_smoother(forms: &[DynForm], model: &Model, files: &mut Files) -> Outcome {
    differing(forms, model, files)?.map_or(Ok(()), |form| {
        Err(Failure::Usage(format!(
            "{} is not the Kalman filter, so it cannot smooth",
            form.spelling()
        )))
    })
}

fn differing(forms: &[DynForm], model: &Model, files: &mut Files) -> Outcome<Option<DynForm>> {
    let mut found = None;
    for (i, &form) in forms.iter().enumerate() {
        let Some(path) = form.file() else { continue };
        match forms[..i].iter().find(|other| **other == form) {
            Some(other) if other.file() == Some(path) => continue,
            Some(&other) => {
                let both = format!("{} and {}", other.spelling(), path.display());
                return Err(Failure::Usage(format!(
                    "{both} are both called `{form}`; change a `name`"
                )));
            }
            None => files.also_reading(path),
        }
        let mut warnings = differences(form, model)?;
        if let Some(last) = warnings.last_mut() {
            found = Some(form);
            *last += &format!("; `kalmanac verify {}` says more", path.display());
        }
        warnings.iter().for_each(|warning| tell("warning", warning));
    }
    Ok(found)
}
