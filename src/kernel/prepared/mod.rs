//! Work that is prepared once for a backend, and then runs on any buffers.

mod rearrangement;
mod row_product;
mod tile_cut;
mod tile_product;
mod tile_tables;

pub(crate) use rearrangement::{Rearrangement, RowCopy};
pub(crate) use row_product::{Input, RowProduct, Rows};
pub(crate) use tile_product::{TileOperand, TileProduct};
pub(crate) use tile_tables::TileInput;
