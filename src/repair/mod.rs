//! Repair: choosing a plan, and the steps that each machine runs.
//!
//! A `request` goes to the `planner`, whose best `choice` is cut into `parts`. Those make a `plan`, to which the other
//! files add their methods.

mod choice;
mod execute;
mod owned;
mod parts;
mod plan;
mod planner;
mod reads;
mod request;
mod steps;

pub use plan::Plan;
pub(crate) use planner::{patterns, plan};
pub use request::{CENTER, Mode, Pattern, Repair};
