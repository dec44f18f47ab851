//! The tests of the Rust API, in one binary.

mod bad_input;
mod c_abi;
mod clay;
mod coupled;
mod coupled_errors;
mod decoding;
mod degraded;
mod equations;
mod frozen;
mod guard_pages;
mod known_faults;
mod liars;
mod matrix;
mod objects;
mod papers;
mod pieces;
mod planner;
mod profiles;
mod ranges;
mod reference;
mod repairs;
mod support;
mod vectors;
