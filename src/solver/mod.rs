//! Solves for unknown shards from known ones, and finds the known ones that are wrong. Knows no family.
//!
//! A [`System`] holds the equations of one operation and writes recipes for them. A [`Solver`] runs systems, and keeps
//! their programs.

mod closed_form;
mod coupled;
mod cramer;
mod flat;
mod lagrange;
mod run;
mod shift;
mod shift_code;
mod sum;
mod system;
mod vandermonde;

pub(crate) use coupled::{CoupledSystem, Member, MemberRows, Position, Role};
pub(crate) use cramer::{CramerSystem, ParityPart, Shift, ShiftMatrix};
pub(crate) use flat::Flat;
pub(crate) use lagrange::{Point, Symbol};
pub(crate) use run::{Equations, Solver, too_many_errors};
pub(crate) use shift::{Lost, ShiftSystem};
pub(crate) use shift_code::ShiftCode;
pub(crate) use sum::Sum;
pub(crate) use system::{Shards, System};
