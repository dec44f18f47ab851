//! The subcommands. Each returns what to print.

mod decode;
mod demo;
mod encode;
mod info;
mod manuals;
mod plan;
mod raw;
mod receive;
mod repair;
mod send;
mod verify;

pub use decode::decode;
pub use demo::demo;
pub use encode::encode;
pub use info::info;
pub use manuals::{completions, man};
pub use plan::plan;
pub use raw::{repair_raw, verify_raw};
pub use receive::{finish, gather, rebuild};
pub use repair::repair;
pub use send::send;
pub use verify::verify;
