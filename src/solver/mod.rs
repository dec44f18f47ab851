//! Solves for unknown shards from known ones, and finds the known ones that are wrong. Knows no family.
//!
//! A [`System`] holds the equations of one operation, and turns them into work for `schedule`. A [`Solver`] runs
//! systems, and keeps their programs.

mod clay;
mod closed_form;
mod codeword;
mod coupled;
mod cramer;
mod flat;
mod interpolation;
mod lagrange;
mod run;
mod shift;
mod shift_code;
pub(crate) mod sparse;
mod sum;
mod suspects;
mod system;
mod vandermonde;
mod view;

pub(crate) use clay::{ClayCode, ClaySystem, Coupling, Node};
pub(crate) use codeword::Codeword;
pub(crate) use coupled::{CoupledSystem, Member, MemberRows, Position, Standing};
pub(crate) use cramer::{CramerSystem, ParityPart, Shift, ShiftMatrix};
pub(crate) use flat::Flat;
pub(crate) use interpolation::{Locator, interpolation};
pub(crate) use lagrange::{Point, Symbol};
pub(crate) use run::{Equations, SharedProgram, Solver, too_many_errors};
pub(crate) use shift::{Lost, ShiftSystem};
pub(crate) use shift_code::ShiftCode;
pub(crate) use sum::Sum;
pub(crate) use system::{Shards, System};
