//! Integration and property tests, in one binary because each links slowly.
