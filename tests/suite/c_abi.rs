//! The C entry points, called from Rust. `tests/c` has every misuse, against the installed library.
#![cfg(feature = "capi")]
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};

use crate::support::{SAMPLES, Shards, code, stripe};

type Handle = *mut c_void;
type Pointers = *const *mut u8;

#[derive(Clone, Copy)]
#[repr(C)]
struct ByteRange {
    offset: usize,
    len: usize,
}

type ListRanges = unsafe extern "C" fn(Handle, u32, *mut ByteRange, usize, *mut usize) -> c_int;

unsafe extern "C" {
    fn regrow_code_new(profile: *const c_char, out: *mut Handle) -> c_int;
    fn regrow_code_free(code: Handle);
    fn regrow_code_shard_len(code: Handle, object_len: usize) -> usize;
    fn regrow_encode(code: Handle, len: usize, data: Pointers, parity: Pointers) -> c_int;
    fn regrow_decode(code: Handle, len: usize, have: Pointers, want: Pointers) -> c_int;
    fn regrow_verify(code: Handle, len: usize, shards: Pointers) -> c_int;
    fn regrow_scrub(code: Handle, len: usize, shards: Pointers, corrupt: *mut u8) -> c_int;
    fn regrow_update(
        code: Handle,
        len: usize,
        shard: u32,
        at: usize,
        count: usize,
        old: *const u8,
        new: *const u8,
        parity: Pointers,
    ) -> c_int;
    fn regrow_decoder_new(
        code: Handle,
        have: *const u32,
        haves: usize,
        want: *const u32,
        wants: usize,
        out: *mut Handle,
    ) -> c_int;
    fn regrow_decoder_decode(decoder: Handle, len: usize, have: Pointers, want: Pointers) -> c_int;
    fn regrow_decoder_add(decoder: Handle, len: usize, have: Pointers, want: Pointers) -> c_int;
    fn regrow_decoder_free(decoder: Handle);
    fn regrow_plan_new(
        code: Handle,
        mode: u32,
        lost: *const u32,
        losses: usize,
        alive: *const u32,
        live: usize,
        errors: u32,
        out: *mut Handle,
    ) -> c_int;
    fn regrow_plan_message_len(plan: Handle, len: usize, from: u32, to: u32) -> usize;
    fn regrow_repair_send(plan: Handle, len: usize, from: u32, to: u32, shard: *const u8, message: *mut u8) -> c_int;
    fn regrow_repair_rebuild(plan: Handle, len: usize, messages: Pointers, shards: Pointers, faulty: *mut u8) -> c_int;
    fn regrow_plan_free(plan: Handle);
    fn regrow_read_new(
        code: Handle,
        len: usize,
        shard: u32,
        at: usize,
        count: usize,
        alive: *const u32,
        live: usize,
        out: *mut Handle,
    ) -> c_int;
    fn regrow_read_ranges(
        read: Handle,
        shard: u32,
        ranges: *mut ByteRange,
        capacity: usize,
        count: *mut usize,
    ) -> c_int;
    fn regrow_read_decode(read: Handle, fetched: Pointers, out: *mut u8) -> c_int;
    fn regrow_read_free(read: Handle);
    fn regrow_write_new(code: Handle, len: usize, shard: u32, at: usize, count: usize, out: *mut Handle) -> c_int;
    fn regrow_write_ranges(
        write: Handle,
        shard: u32,
        ranges: *mut ByteRange,
        capacity: usize,
        count: *mut usize,
    ) -> c_int;
    fn regrow_write_apply(write: Handle, old: *const u8, new: *const u8, fetched: Pointers) -> c_int;
    fn regrow_write_free(write: Handle);
}

const NULL: c_int = -1;
const OVERLAP: c_int = -7;
const CENTER: u32 = u32::MAX;

/// NULL for an empty buffer, and where `is_given` says no.
fn pointers(buffers: &mut Shards, is_given: impl Fn(usize) -> bool) -> Vec<*mut u8> {
    let pointer = |(shard, bytes): (usize, &mut Vec<u8>)| {
        if is_given(shard) && !bytes.is_empty() { bytes.as_mut_ptr() } else { null_mut() }
    };
    buffers.iter_mut().enumerate().map(pointer).collect()
}

/// Runs `test` for each sample, with its handle, `k`, and a stripe that the Rust API encoded.
fn for_each_sample(test: impl Fn(Handle, usize, Shards)) {
    for profile in SAMPLES {
        let (text, twin, mut handle) = (CString::new(*profile).unwrap(), code(profile), null_mut());
        // SAFETY: a string, and a handle that is freed after its last use.
        unsafe {
            assert_eq!(regrow_code_new(text.as_ptr(), &mut handle), 0);
            assert_eq!(Ok(regrow_code_shard_len(handle, 12_345)), twin.shard_len(12_345));
            test(handle, twin.data_shards(), stripe(&twin, 6, 1));
            regrow_code_free(handle);
        }
    }
}

/// The positions of the bytes that a read or a write fetches from each shard.
unsafe fn fetched_positions(list: ListRanges, handle: Handle, n: usize) -> Vec<Vec<usize>> {
    // SAFETY: the first call counts the ranges, and the second has room for them.
    let of_shard = |shard| unsafe {
        let mut count = 0;
        assert_eq!(list(handle, shard, null_mut(), 0, &mut count), 0);
        let mut ranges = vec![ByteRange { offset: 0, len: 0 }; count];
        assert_eq!(list(handle, shard, ranges.as_mut_ptr(), count, &mut count), 0);
        ranges.into_iter().flat_map(|range| range.offset..range.offset + range.len).collect()
    };
    (0..n as u32).map(of_shard).collect()
}

fn gathered(shards: &Shards, positions: &[Vec<usize>]) -> Shards {
    shards.iter().zip(positions).map(|(shard, positions)| positions.iter().map(|&at| shard[at]).collect()).collect()
}

#[test]
fn stripes_are_as_in_rust_and_bad_pointers_are_refused_cold_and_warm() {
    // SAFETY: every array has an entry for each shard, which is NULL or has `len` bytes.
    for_each_sample(|code, k, good| unsafe {
        let (n, len, mut shards) = (good.len(), good[0].len(), good.clone());
        for _cold_then_warm in 0..2 {
            shards[k..].iter_mut().for_each(|shard| shard.fill(0));
            let all = pointers(&mut shards, |_| true);
            for (entry, pointer, status) in [(0, null_mut(), NULL), (n - 1, all[0], OVERLAP), (0, all[0], 0)] {
                let mut given = all.clone();
                given[entry] = pointer;
                assert_eq!(regrow_encode(code, len, given.as_ptr(), given[k..].as_ptr()), status);
            }
            assert!(shards == good);
            shards[0].fill(0);
            let (have, want) = (pointers(&mut shards, |shard| shard > 0), pointers(&mut shards, |shard| shard == 0));
            assert_eq!(regrow_decode(code, len, have.as_ptr(), have.as_ptr()), OVERLAP);
            assert!(regrow_decode(code, len, have.as_ptr(), want.as_ptr()) == 0 && shards == good);
        }
        let (all, new) = (pointers(&mut shards, |_| true), [!good[0][1]]);
        assert_eq!(regrow_update(code, len, 0, 1, 1, &good[0][1], new.as_ptr(), all[k..].as_ptr()), 0);
        assert_eq!(regrow_verify(code, len, all.as_ptr()), -9);
        assert!(regrow_scrub(code, len, all.as_ptr(), null_mut()) == 0 && shards[0][1] == new[0]);
    });
}

#[test]
fn decoders_shares_and_repairs_give_the_lost_shard() {
    // SAFETY: as above, and each message has its planned length.
    for_each_sample(|code, _, mut shards| unsafe {
        let (n, len, alive) = (shards.len(), shards[0].len(), Vec::from_iter(1..shards.len() as u32));
        let (mut decoder, mut plan, mut output) = (null_mut(), null_mut(), vec![vec![0; len]; n]);
        let want = pointers(&mut output, |shard| shard == 0);
        assert_eq!(regrow_decoder_new(code, alive.as_ptr(), n - 1, &0, 1, &mut decoder), 0);
        assert_eq!(
            regrow_decoder_decode(decoder, len, pointers(&mut shards, |shard| shard > 0).as_ptr(), want.as_ptr()),
            0
        );
        assert!(output[0] == shards[0]);
        for given in 1..n {
            assert_eq!(
                regrow_decoder_add(decoder, len, pointers(&mut shards, |shard| shard == given).as_ptr(), want.as_ptr()),
                0
            );
        }
        assert!(output[0] == vec![0; len]);
        regrow_decoder_free(decoder);

        assert_eq!(regrow_plan_new(code, 0, &0, 1, alive.as_ptr(), n - 1, 0, &mut plan), 0);
        let mut messages: Shards =
            (0..n as u32).map(|from| vec![0; regrow_plan_message_len(plan, len, from, CENTER)]).collect();
        for (from, message) in messages.iter_mut().enumerate().filter(|(_, message)| !message.is_empty()) {
            assert_eq!(
                regrow_repair_send(plan, len, from as u32, CENTER, shards[from].as_ptr(), message.as_mut_ptr()),
                0
            );
        }
        assert_eq!(
            regrow_repair_rebuild(plan, len, pointers(&mut messages, |_| true).as_ptr(), want.as_ptr(), null_mut()),
            0
        );
        assert!(output[0] == shards[0]);
        regrow_plan_free(plan);
    });
}

#[test]
fn small_reads_and_writes_work_on_joined_ranges() {
    // SAFETY: each fetched buffer has its shard's ranges.
    for_each_sample(|code, _, mut shards| unsafe {
        let (n, len, alive) = (shards.len(), shards[0].len(), Vec::from_iter(1..shards.len() as u32));
        let (mut read, mut write, mut old, new) = (null_mut(), null_mut(), [0; 4], [1, 2, 3, 4]);
        assert_eq!(regrow_read_new(code, len, 0, usize::MAX, 4, alive.as_ptr(), n - 1, &mut read), -6);
        assert_eq!(regrow_read_new(code, len, 0, 2, 4, alive.as_ptr(), n - 1, &mut read), 0);
        let mut fetched = gathered(&shards, &fetched_positions(regrow_read_ranges, read, n));
        assert_eq!(regrow_read_decode(read, null(), old.as_mut_ptr()), NULL);
        assert_eq!(regrow_read_decode(read, pointers(&mut fetched, |_| true).as_ptr(), old.as_mut_ptr()), 0);
        assert_eq!(old, shards[0][2..6]);
        regrow_read_free(read);

        assert_eq!(regrow_write_new(code, len, 0, 2, 4, &mut write), 0);
        let positions = fetched_positions(regrow_write_ranges, write, n);
        let mut fetched = gathered(&shards, &positions);
        assert_eq!(
            regrow_write_apply(write, old.as_ptr(), new.as_ptr(), pointers(&mut fetched, |_| false).as_ptr()),
            NULL
        );
        assert_eq!(regrow_write_apply(write, old.as_ptr(), new.as_ptr(), pointers(&mut fetched, |_| true).as_ptr()), 0);
        regrow_write_free(write);
        shards[0][2..6].copy_from_slice(&new);
        for ((shard, positions), bytes) in shards.iter_mut().zip(positions).zip(fetched) {
            positions.into_iter().zip(bytes).for_each(|(at, byte)| shard[at] = byte);
        }
        assert_eq!(regrow_verify(code, len, pointers(&mut shards, |_| true).as_ptr()), 0);
    });
}
