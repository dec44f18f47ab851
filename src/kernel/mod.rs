//! Arithmetic on regions of bytes. Everything exported here is safe to call, unless it is marked.
//!
//! Each file uses only those above it:
//!
//! - `loops` has the inner loops, compiled for each instruction set. They trust their pointers.
//! - `backend` picks an instruction set.
//! - `caching` decides on prefetches and streamed stores.
//! - `sweep` is the one entry to the multiply loops.
//! - `buffers` holds a call's memory, and hands out pointers after a bounds check.
//! - `table`, `tile` and `unprepared` turn coefficients into the entries that a sweep reads: once for rows, once for a
//!   tile, or on the stack in each call.
//! - `rearrangement` moves rows that are narrower than a vector.
#![allow(unsafe_code)]

mod aligned;
mod backend;
mod buffers;
mod caching;
mod loops;
mod rearrangement;
mod sweep;
mod table;
mod tile;
mod unprepared;

pub use backend::Backend;
pub(crate) use backend::Multiplier;
#[allow(unused_imports)] // Only the C boundary names it, and a build may leave that out.
pub(crate) use buffers::Regions;
pub(crate) use buffers::{BufferId, Buffers, Location, Memory, Padding};
pub(crate) use caching::Caching;
pub(crate) use loops::{Pairs, Writing};
pub(crate) use rearrangement::{Rearrangement, RowCopy};
pub(crate) use sweep::{Effect, sweep_ranges};
pub(crate) use table::{Input, Operands, Table};
pub(crate) use tile::{TileInput, TileProduct};
pub use unprepared::RawProduct;
