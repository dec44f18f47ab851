//! What the commands share: arguments, buffers, threads, failures and reports.

pub mod arguments;
pub mod buffer;
pub mod exchange;
pub mod failure;
pub mod grammar;
pub mod mailbox;
pub mod pipeline;
pub mod report;
pub mod traffic;
