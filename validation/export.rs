//! `kalmanac export`. The code that it writes is built by the compilers that built this test.

mod build;
mod functions;
mod interface;
mod properties;
mod refusals;
mod written_forms;
