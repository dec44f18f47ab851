//! Adds multiples of one input, or of the XOR of two, to several outputs: the update of parity.
//!
//! `multiply` can do the same. But with so few inputs, what it spends on each bundle shows, and here the coefficients
//! stay in registers throughout.
#![allow(clippy::needless_range_loop)] // Closures and iterator adapters may not inherit the caller's CPU features.

use std::mem::MaybeUninit;

use super::arithmetic::Arithmetic;
use super::entry::LONGEST_ENTRY;
use super::job::Job;
use super::vector::Vector;

/// Runs `job`, which has one or two inputs with the same table, and `N` multiplied outputs or else just a sum.
/// It always adds.
///
/// # Safety
///
/// As `short::run`, and the job's bytes are whole vectors.
#[inline(always)]
pub(super) unsafe fn run<A: Arithmetic, const N: usize>(job: &Job<'_>) {
    // SAFETY: the caller's contract.
    unsafe { if job.inputs == 2 { run_with::<A, N, true>(job) } else { run_with::<A, N, false>(job) } }
}

#[inline(always)]
unsafe fn run_with<A: Arithmetic, const N: usize, const TWO: bool>(job: &Job<'_>) {
    // SAFETY: the contract of `run`. No entry is longer than its copy.
    unsafe {
        let (first, last) = (*job.ports.get_unchecked(0), *job.ports.get_unchecked(job.inputs - 1));
        // The compiler knows that no store changes these copies.
        let (mut entries, mut outputs) = ([[MaybeUninit::<u8>::uninit(); LONGEST_ENTRY]; N], [std::ptr::null_mut(); N]);
        for output in 0..N {
            first
                .table
                .add(output * A::ENTRY_LEN)
                .copy_to_nonoverlapping(entries[output].as_mut_ptr().cast(), A::ENTRY_LEN);
            outputs[output] = job.ports.get_unchecked(job.inputs + output).data;
        }
        let first_output = job.ports.get_unchecked(job.inputs).data;
        let (mut at, end) = (job.start, job.end);
        while at < end {
            let mut symbols = A::Vector::load(first.data.add(at));
            if TWO {
                symbols = symbols.xor(A::Vector::load(last.data.add(at)));
            }
            if N == 0 {
                symbols.xor(A::Vector::load(first_output.add(at))).store(first_output.add(at));
            }
            // All loads come before the first store: outputs that lie a power of two apart would seem to overlap.
            let mut sums = [A::Vector::zero(); N];
            for output in 0..N {
                let product = A::join(A::mul_add(A::Vector::zero(), symbols, entries[output].as_ptr().cast()));
                sums[output] = product.xor(A::Vector::load(outputs[output].add(at)));
            }
            for output in 0..N {
                sums[output].store(outputs[output].add(at));
            }
            at += A::Vector::LEN;
        }
    }
}
