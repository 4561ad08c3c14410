//! One file for each command: its `Arguments` and its `run`. No command imports another.

pub mod compare;
pub mod completions;
pub mod consistency;
pub mod export;
pub mod filter;
pub mod fit;
pub mod forecast;
pub mod init;
pub mod report;
pub mod simulate;
pub mod smooth;
pub mod steady;
pub mod verify;
