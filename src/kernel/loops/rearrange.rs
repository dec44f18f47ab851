//! Moves rows that are narrower than a vector. Plainly, it is `to[target[i]] = from[source[i]]` for a list of bytes.
//!
//! The loop adds:
//!
//! 1. Each vector that it writes is one permutation of two vectors of the source.
//! 2. A vector that needs more than those, or that has other rows between its own, is blended with what is there.
//!
//! So it loads bytes that it has no use for. In an output of a C caller they may be uninitialised, which is why every
//! such load is `Permute::load_as_is`.
#![cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code))]

use super::vector::{Permute, Vector};

/// One vector to write. All numbers are offsets.
pub struct Move {
    pub from: [usize; 2],
    pub to: usize,
    /// Where its vector of indices is in `Moves::controls`. A mask of the lanes that keep their old bytes follows.
    pub control: usize,
}

pub struct Moves<'a> {
    /// These run first.
    pub overwrites: &'a [Move],
    pub blends: &'a [Move],
    pub controls: &'a [u8],
}

/// # Safety
///
/// The CPU has `P`'s instructions, and each move's vectors lie within `from`, `to` and the controls.
#[inline(always)]
pub(super) unsafe fn run<P: Permute>(moves: &Moves<'_>, from: *const u8, to: *mut u8) {
    let Moves { overwrites, blends, controls } = *moves;
    // SAFETY: the caller's contract.
    unsafe {
        for next in overwrites {
            pick::<P>(next, from, controls).store(to.add(next.to));
        }
        for next in blends {
            let (new, old) = (pick::<P>(next, from, controls), P::load_as_is(to.add(next.to)));
            // Masks rather than a difference, so that memory checkers see that old bytes do not leak into new ones.
            let keep = P::Vector::load(controls.as_ptr().add(next.control + P::Vector::LEN));
            old.and(keep).xor(new.xor(new.and(keep))).store(to.add(next.to));
        }
    }
}

#[inline(always)]
unsafe fn pick<P: Permute>(next: &Move, from: *const u8, controls: &[u8]) -> P::Vector {
    // SAFETY: the contract of `run`.
    unsafe {
        let (first, second) = (P::load_as_is(from.add(next.from[0])), P::load_as_is(from.add(next.from[1])));
        P::permute(first, second, P::Vector::load(controls.as_ptr().add(next.control)))
    }
}
