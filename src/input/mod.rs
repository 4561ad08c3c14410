//! Model files and data files.

mod expression;
mod model_file;
