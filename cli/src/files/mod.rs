//! File handling that loses nothing, whatever fails. It knows nothing of shards.

pub mod interrupt;
pub mod staged;
