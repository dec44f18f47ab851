//! The C ABI. `include/regrow.h` is generated from these files, so their doc comments speak to C programmers.
//!
//! # Safety
//!
//! Every pointer is NULL or valid for what the header says of it, for the whole call.
#![allow(unsafe_code, non_camel_case_types, clippy::missing_safety_doc)]

mod arguments;
mod boundary;
mod code;
mod matrix;
mod pieces;
mod plan;
mod ranges;
mod repair;
mod stripe;
