//! The multiply loop for one input that is added to the outputs, as in an update of parity.
//!
//! `multiply` can do the same, at about 60% of the speed: it fetches the coefficients anew for each bundle, and here
//! they stay in registers throughout.
#![allow(clippy::needless_range_loop)] // Closures and iterator adapters may not inherit the caller's CPU features.

use std::mem::MaybeUninit;

use super::arithmetic::Arithmetic;
use super::entry::LONGEST_ENTRY;
use super::job::{Job, MAX_OUTPUTS};
use super::vector::Vector;

/// Runs `job`, which has `N` multiplied outputs, and an XOR output that includes none of them if `XOR`.
///
/// # Safety
///
/// As `short::run`. The job adds, its bytes are whole bundles, and its one input is single or a summed pair.
#[inline(always)]
pub(super) unsafe fn run<A: Arithmetic, const N: usize, const XOR: bool>(job: &Job<'_>) {
    // SAFETY: the caller's contract.
    unsafe { if job.inputs.len() == 2 { run_with::<A, N, XOR, true>(job) } else { run_with::<A, N, XOR, false>(job) } }
}

#[inline(always)]
unsafe fn run_with<A: Arithmetic, const N: usize, const XOR: bool, const IS_PAIR: bool>(job: &Job<'_>) {
    let count = N + usize::from(XOR);
    // SAFETY: the contract of `run`. No entry is longer than its copy.
    unsafe {
        let (first, second) = (*job.inputs.get_unchecked(0), *job.inputs.get_unchecked(usize::from(IS_PAIR)));
        // The compiler knows that no store changes these copies.
        let mut entries = [[MaybeUninit::<u8>::uninit(); LONGEST_ENTRY]; N];
        let mut outputs = [std::ptr::null_mut(); MAX_OUTPUTS];
        for output in 0..N {
            let entry = first.table.add(output * A::ENTRY_LEN);
            entry.copy_to_nonoverlapping(entries[output].as_mut_ptr().cast(), A::ENTRY_LEN);
        }
        for output in 0..count {
            outputs[output] = job.outputs.get_unchecked(output).data;
        }
        let (mut at, end) = (job.start, job.end);
        while at < end {
            let mut symbols = A::Vector::load(first.data.add(at));
            if IS_PAIR {
                symbols = symbols.xor(A::Vector::load(second.data.add(at)));
            }
            // All loads come before the first store: outputs that lie a power of two apart would seem to overlap.
            let mut results = [symbols; MAX_OUTPUTS];
            for output in 0..count {
                let addend = if output < N { A::mul(symbols, entries[output].as_ptr().cast()) } else { symbols };
                results[output] = addend.xor(A::Vector::load(outputs[output].add(at)));
            }
            for output in 0..count {
                results[output].store(outputs[output].add(at));
            }
            at += A::Vector::LEN;
        }
    }
}
