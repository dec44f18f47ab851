//! The messages of a repair: making them, reading them and counting their bytes.

pub mod exchange;
pub mod mailbox;
pub mod traffic;
