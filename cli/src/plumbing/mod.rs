//! What every other module may use: buffers, threads, failures and reports.

pub mod buffer;
pub mod failure;
pub mod limits;
pub mod pipeline;
pub mod ranges;
pub mod report;
pub mod windows;
