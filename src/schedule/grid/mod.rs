//! Recipes on a grid of rows, and their executor. Each file uses only those before it:
//!
//! - `axes` numbers rows by their digits, and `recipe` says what to compute in each row.
//! - `walk` moves over the grid.
//! - `tiling` and `cost` choose how many rows one kernel call covers, and `tile` says where their bytes lie.
//! - `compile` makes a `stage` of each pass, and `windows` lets stages add to their targets.
//! - `program` runs the stages.

mod axes;
mod compile;
mod cost;
mod program;
mod recipe;
mod stage;
mod tile;
mod tiling;
mod walk;
mod windows;

pub(crate) use axes::{Contribution, DialId, Grid, RowMap};
pub(crate) use program::GridProgram;
pub(crate) use recipe::{Pass, Place, Recipe, Term};
