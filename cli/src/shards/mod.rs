//! The shards that are on the disks: finding, reading, checking and rewriting them.

pub mod dealing;
pub mod homes;
pub mod member;
pub mod names;
pub mod places;
pub mod rewrite;
mod rot;
pub mod set;
pub mod stripe;
pub mod survey;
pub mod writer;
