//! Profiles: the names of codes, as text or built up in Rust.

mod display;
mod example;
mod keys;
mod parse;
mod resolve;

pub use keys::Profile;
