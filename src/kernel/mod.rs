//! Arithmetic on regions of bytes. Everything exported here is safe to call, unless it is marked.
//!
//! Each file uses only those above it:
//!
//! - `loops` has the inner loops, compiled for each instruction set. They trust their pointers.
//! - `backend` picks an instruction set.
//! - `caching` decides on prefetches and streamed stores.
//! - `sweep` runs the multiply loop over consecutive bytes.
//! - `buffers` holds a call's memory, and hands out pointers after a bounds check.
//! - `prepared` builds the tables and lists that the loops read, and runs them on buffers.
//! - `unprepared` multiplies with tables that it builds on the stack as it goes.
#![allow(unsafe_code)]

mod aligned;
mod backend;
mod buffers;
mod caching;
mod loops;
mod prepared;
mod sweep;
mod unprepared;

pub use backend::Backend;
pub(crate) use backend::Multiplier;
pub(crate) use buffers::{BufferId, Buffers, Location, Memory, Padding};
pub(crate) use caching::Caching;
pub(crate) use loops::Outputs;
pub(crate) use prepared::{Input, Rearrangement, RowCopy, RowProduct, Rows, TileInput, TileOperand, TileProduct};
pub(crate) use sweep::{Effect, sweep_ranges};
pub use unprepared::RawProduct;
pub(crate) use unprepared::{Unprepared, add_multiples_of_difference};
