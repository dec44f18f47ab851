//! The inner loops. They import nothing but the field, and they trust their pointers.
//!
//! There are four, each written once over the traits in `vector`. `multiply` does nearly all the work, `short` is its
//! plain form, `spread` updates parity, and `rearrange` moves narrow rows. `job` describes their arguments. `isa` has a
//! small file for each instruction set, which implements the traits and compiles the loops into a table of `compiled`.

mod arithmetic;
mod cache_hints;
mod compiled;
mod entry;
mod isa;
mod job;
mod multiply;
mod rearrange;
mod short;
mod spread;
mod vector;

pub(super) use cache_hints::{LOOKAHEAD, store_fence};
pub(super) use compiled::{FieldLoops, InstructionSet, Loops, RearrangeLoop};
pub(super) use entry::SWAP_FIELD;
pub(super) use isa::detect;
pub(super) use job::{Band, Job, Lists, MAX_OUTPUTS, Outputs, Port};
pub(crate) use job::{Pairs, Writing};
pub(super) use rearrange::{Move, Moves};
pub(super) use vector::CACHE_LINE;
