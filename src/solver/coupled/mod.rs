//! Codes made of Reed-Solomon *words* that share symbols.
//!
//! Words and rows are numbered alike, with digits of radix `s`. Word `a` has row `a` of every member. A member that
//! stands at a corner of a digit has more rows in the words in which that digit is its corner: all `s` rows that
//! differ only there. Plainly, then:
//!
//! ```text
//! for each word, in an order in which its other unknowns are solved by then:
//!     interpolate its own row of each unknown member
//! ```
//!
//! Where unknown members stand at several corners of one digit, there is no such order: the words that differ only
//! among those corners need one another. They form a `cluster`, and are solved together.
//!
//! A repair of several shards has only some words. It solves those that it can, one by one, and the rest together.

mod cluster;
mod ledger;
mod member;
mod system;
mod views;

pub(crate) use member::{Member, MemberRows, Position, Standing};
pub(crate) use system::CoupledSystem;
