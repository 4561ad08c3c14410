//! The forms of the filter.
