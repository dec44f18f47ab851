//! Turns equations on rows into kernel calls.
//!
//! A solver hands over its [`Work`] in one of two forms, each with an executor of its own:
//!
//! - `list`: matrix products that name their rows one by one. It serves codes with up to a few thousand rows.
//! - `grid`: recipes, which say what to compute in every row as a function of its digits. It serves the rest.
//!
//! A [`Program`] is either of them, prepared for a backend. Each module uses only those before it: `extent`, `run`,
//! `slots`, `list` and `grid`, `program`, `workspace`.

mod extent;
mod grid;
mod list;
mod program;
mod run;
mod slots;
mod workspace;

pub(crate) use extent::{Extent, Strip, strips};
pub(crate) use grid::{Contribution, DialId, Grid, Pass, Place, Recipe, RowMap, Term};
pub(crate) use list::{Coefficients, List, ListProgram, MatrixId, Operand, PerRow, ProductView, Row};
pub(crate) use program::{Program, Work};
pub(crate) use run::{FailedCheck, NEW_BYTES, OLD_BYTES, Purpose, Run, UNATTRIBUTED};
pub(crate) use workspace::{Call, Workspace};
