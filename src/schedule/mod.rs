//! Turns equations on rows into kernel calls.
//!
//! Solvers write a [`Recipe`]: sums of rows times coefficients, at every point of a [`Grid`] of row numbers. A
//! [`Program`] is a recipe prepared for a backend, in one of two ways:
//!
//! - `rows`, for wide rows: a list of matrix products, the same for every width;
//! - `tiles`, for narrow ones: vectors run across rows, so each width has its own program.
//!
//! `program` chooses between them. Both move over the grid with a `walk`. Each file uses only those before it:
//! `grid`, `recipe`, `walk`, `run`, `rows` and `tiles`, `program`, `workspace`.

mod grid;
mod program;
mod recipe;
mod rows;
mod run;
mod tiles;
mod walk;
mod workspace;

pub(crate) use grid::{DialId, Grid, RowMap, Turn};
pub(crate) use program::Program;
pub(crate) use recipe::{Pass, Place, Recipe, Term};
#[cfg(feature = "capi")]
pub(crate) use rows::Plain;
pub(crate) use run::{FailedCheck, NEW_BYTES, OLD_BYTES, Purpose, Run, Span};
pub(crate) use workspace::{Call, Workspace};
