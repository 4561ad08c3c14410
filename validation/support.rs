//! What the tests share.

use std::path::PathBuf;

/// The folder of third-party data that `KALMANAC_REFERENCE` names. Panics if there is none.
pub fn reference_folder() -> PathBuf {
    let variable = std::env::var_os("KALMANAC_REFERENCE");
    let folder = PathBuf::from(variable.expect("set KALMANAC_REFERENCE to the reference folder"));
    assert!(folder.is_dir(), "KALMANAC_REFERENCE: {} is not a folder", folder.display());
    folder
}
