//! The bytes of a cell as text.

use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;

/// UTF-8 if it is valid, and otherwise Windows-1252.
pub(super) fn text(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}
