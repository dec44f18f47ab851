//! The tests of the Rust API, in one binary.

mod bad_input;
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
mod papers;
mod pieces;
mod planner;
mod profiles;
mod reference;
mod repairs;
mod support;
mod vectors;
