//! The multiply loop in its plain form: a vector at a time, of which the last may be partial.
//!
//! It does the ends of a region, and regions that are shorter than a bundle of `multiply`.
#![allow(clippy::needless_range_loop)] // Closures and iterator adapters may not inherit the caller's CPU features.

use super::arithmetic::Arithmetic;
use super::job::{Job, MAX_OUTPUTS, Port, Writing};
use super::vector::Vector;

/// Runs a job of any shape. It never streams. Where it overwrites, the last vector ends with the job, and so may start
/// before it.
///
/// # Safety
///
/// The CPU has `A`'s instructions, the job is as its fields describe, its bytes are whole symbols, and each port is
/// valid from byte 0 to `job.end`.
#[inline(always)]
pub(super) unsafe fn run<A: Arithmetic>(job: &Job<'_>) {
    let Job { inputs, outputs, multiplied, folded, start: mut at, end, writing, .. } = *job;
    let [first_summed, first_scaled] = job.pair_starts();
    let may_overlap = writing == Writing::Overwrite && end >= A::Vector::LEN;
    while at < end {
        if may_overlap {
            at = at.min(end - A::Vector::LEN);
        }
        let len = A::Vector::LEN.min(end - at);
        // SAFETY: the caller's contract.
        unsafe {
            let (mut products, mut xor, mut next) = ([A::Vector::zero(); MAX_OUTPUTS], A::Vector::zero(), 0);
            while next < inputs.len() {
                let port = *inputs.get_unchecked(next);
                let mut symbols = A::Vector::load_part(port.data.add(at), len);
                if next >= first_summed {
                    next += 1;
                    let second = *inputs.get_unchecked(next);
                    let more = A::Vector::load_part(second.data.add(at), len);
                    symbols = symbols.xor(if next > first_scaled { A::mul(more, second.table) } else { more });
                }
                next += 1;
                xor = xor.xor(symbols);
                // A fixed bound with a test inside keeps the products in registers.
                for output in 0..MAX_OUTPUTS {
                    if output < multiplied {
                        products[output] = A::mul_add(products[output], symbols, port.table.add(output * A::ENTRY_LEN));
                    }
                }
            }
            for output in 0..MAX_OUTPUTS {
                if output < multiplied {
                    let symbols = A::join(products[output]);
                    if output < folded {
                        xor = xor.xor(symbols);
                    }
                    deliver(*outputs.get_unchecked(output), at, len, symbols, writing);
                }
            }
            if let Some(&port) = outputs.get(multiplied) {
                deliver(port, at, len, xor, writing);
            }
        }
        at += len;
    }
}

#[inline(always)]
unsafe fn deliver<V: Vector>(port: Port, at: usize, len: usize, mut symbols: V, writing: Writing) {
    // SAFETY: the contract of `run`.
    unsafe {
        if writing == Writing::Add {
            symbols = symbols.xor(V::load_part(port.data.add(at), len));
        }
        symbols.store_part(port.data.add(at), len);
    }
}
