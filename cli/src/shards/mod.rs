//! The shards that are on the disks: finding, reading and checking them.

pub mod folder;
pub mod survey;
