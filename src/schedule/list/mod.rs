//! A straight list of matrix products on rows, and its executor.
//!
//! Reed-Solomon and `Matrix` are lists of one product. `coupled` and `clay` have about one for each row.

mod products;
mod program;
mod rows;

pub(crate) use products::{Coefficients, List, MatrixId, Operand, ProductView};
pub(crate) use program::ListProgram;
pub(crate) use rows::{PerRow, Row};
