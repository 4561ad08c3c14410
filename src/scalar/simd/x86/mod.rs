//! AVX2 and AVX-512.

pub mod lanes;
pub mod pairs;
pub mod token;
pub mod vector;
