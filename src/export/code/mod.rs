//! A recorded routine as statements on variables, in no language yet.

mod bytecode;
mod copies;
mod lower;
mod order;
mod procedure;
mod run;
mod runs;
mod slots;
mod statement;
mod uses;

pub(super) use bytecode::{Bytecode, Opcode, shortest};
pub(super) use procedure::{Piece, Procedure, Tables};
pub(super) use run::{Error, Processor};
pub(super) use statement::{Kind, Operand, Signs};
