//! The shards that are on the disks: finding, reading, checking and rewriting them.

pub mod choice;
pub mod dealing;
mod findings;
pub mod homes;
pub mod member;
pub mod names;
pub mod places;
pub mod rewrite;
mod rot;
pub mod set;
pub mod stripe;
pub mod survey;
mod tables;
pub mod writer;
