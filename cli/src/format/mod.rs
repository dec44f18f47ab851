//! The bytes of shard and message files, which `docs/format.md` describes.

pub mod header;
pub mod header_vote;
pub mod layout;
pub mod message;
pub mod table;
pub mod vote;
