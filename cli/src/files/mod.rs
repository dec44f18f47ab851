//! File handling that loses nothing, whatever fails. It knows nothing of shards.

pub mod folders;
pub mod input;
pub mod interrupt;
pub mod paths;
pub mod staged;
pub mod stream;
