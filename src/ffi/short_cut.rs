//! Encoding and decoding of plain Reed-Solomon codes, straight from the caller's arrays.
//!
//! On short shards, attaching the buffers takes longer than the arithmetic. These functions skip that if the thread
//! has the call's matrix at hand and every pointer is valid. Otherwise they do nothing and return false: the
//! general way then prepares the program, or says what is wrong.

use super::arguments::{Need, can_exist};
use super::stripe::Stripe;
use crate::schedule::{Plain, Workspace};

/// An array of pointers, which is not NULL.
#[derive(Clone, Copy)]
struct Array {
    start: *const *const u8,
    len: usize,
}

impl Array {
    #[inline(always)]
    unsafe fn get(self, index: usize) -> *const u8 {
        assert!(index < self.len);
        // SAFETY: the array has `len` entries, by the module's contract.
        unsafe { self.start.add(index).read() }
    }
}

#[inline(always)]
pub(super) unsafe fn encode(stripe: &Stripe<'_>, data: *const *const u8, parity: *const *mut u8) -> bool {
    let (coder, k, m) = (stripe.code.coder(), stripe.code.data_shards(), stripe.code.parity_shards());
    if !coder.has_short_cuts() || data.is_null() || parity.is_null() {
        return false;
    }
    let (inputs, outputs) = (Array { start: data, len: k }, Array { start: parity.cast(), len: m });
    let mut workspace = Workspace::borrow();
    let Some(plain) = coder.plain_encoding(&mut workspace, &stripe.span) else { return false };
    // SAFETY: the module's contract. Encoding needs every entry, and all were checked.
    unsafe { are_valid(inputs, outputs, stripe.len, Need::Required) && run(plain, inputs, outputs, k, stripe.len) }
}

#[inline(always)]
pub(super) unsafe fn decode(stripe: &Stripe<'_>, have: *const *const u8, want: *const *mut u8) -> bool {
    let (coder, n) = (stripe.code.coder(), stripe.code.total_shards());
    if !coder.has_short_cuts() || have.is_null() || want.is_null() {
        return false;
    }
    let (inputs, outputs) = (Array { start: have, len: n }, Array { start: want.cast(), len: n });
    let mut workspace = Workspace::borrow();
    // SAFETY: the module's contract. The matrix is the one for the entries that are not NULL, and those were checked.
    unsafe {
        let (is_given, is_wanted) = (|shard| !inputs.get(shard).is_null(), |shard| !outputs.get(shard).is_null());
        let Some(plain) = coder.plain_decoding(&mut workspace, &stripe.span, is_given, is_wanted) else { return false };
        are_valid(inputs, outputs, stripe.len, Need::Optional) && run(plain, inputs, outputs, 0, stripe.len)
    }
}

/// Whether `Arguments` would accept these buffers, which have some bytes.
#[inline(always)]
unsafe fn are_valid(inputs: Array, outputs: Array, len: usize, need: Need) -> bool {
    // SAFETY: each index is below its array's length.
    let entries = |array: Array, count| (0..count).map(move |index| unsafe { array.get(index) });
    let is_present = |start: &*const u8| need == Need::Required || !start.is_null();
    let (mut lowest_start, mut highest_start) = (usize::MAX, 0);
    for start in entries(inputs, inputs.len).filter(is_present) {
        (lowest_start, highest_start) = (lowest_start.min(start.addr()), highest_start.max(start.addr()));
    }
    for (index, start) in entries(outputs, outputs.len).enumerate().filter(|(_, start)| is_present(start)) {
        // An output clear of the span of all earlier buffers needs no comparison with each.
        let is_beyond =
            start.addr().saturating_sub(highest_start) >= len || lowest_start.saturating_sub(start.addr()) >= len;
        let overlaps = |other: *const u8| other.addr().abs_diff(start.addr()) < len;
        if !is_beyond && (entries(inputs, inputs.len).any(overlaps) || entries(outputs, index).any(overlaps)) {
            return false;
        }
        (lowest_start, highest_start) = (lowest_start.min(start.addr()), highest_start.max(start.addr()));
    }
    // If the outermost buffers can exist, so can those between.
    [lowest_start, highest_start].iter().all(|&address| can_exist(std::ptr::without_provenance(address), len))
}

/// The first of the `outputs` is for shard `first_output`.
#[inline(always)]
unsafe fn run(plain: &Plain, inputs: Array, outputs: Array, first_output: usize, len: usize) -> bool {
    // SAFETY: the caller has checked the entries that `plain` names.
    unsafe {
        let sources = plain.inputs.iter().map(|&shard| inputs.get(shard));
        let target = |output: usize| outputs.get(plain.outputs[output] - first_output).cast_mut();
        plain.product.try_on_pointers(len, sources, target)
    }
}
