//! File handling that loses nothing, whatever fails. It knows nothing of shards.

pub mod access;
pub mod folders;
pub mod input;
pub mod interrupt;
pub mod paths;
pub mod reader;
pub mod staged;
pub mod stream;
pub mod sync;
