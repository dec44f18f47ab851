//! A code, and the Rust API of its operations on stripes.
//!
//! `coder` and `change` run the operations, on buffers that are attached to a call. `api` has the type `Code`, to which
//! the files from `checking` to `write` add their methods.

mod api;
mod attach;
mod change;
mod checking;
mod coder;
mod decoder;
mod fetch;
mod objects;
mod pieces;
mod read;
mod read_lists;
mod roles;
mod write;

pub use api::Code;
pub use decoder::Decoder;
#[allow(unused_imports)] // Only the C boundary names it, and a build may leave that out.
pub(crate) use decoder::DecoderOperation;
pub use read::ReadPlan;
pub use write::WritePlan;
