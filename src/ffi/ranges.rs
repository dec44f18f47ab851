//! Small reads of lost shards, and small writes to data shards.

use std::ffi::c_int;

use super::arguments::{Arguments, shard_numbers};
use super::boundary::{create, destroy, handle, list, status};
use super::code::{open, regrow_code};
use super::plan::{range_for_c, regrow_range};
use crate::family::stripe::{check_shard_numbers, within_shard};
use crate::schedule::{NEW_BYTES, OLD_BYTES, Workspace};
use crate::{ReadPlan, WritePlan};

/// How to read some bytes of a lost shard from ranges of the others, in any number of stripes.
pub struct regrow_read(ReadPlan);

/// How a write to some bytes of a data shard changes the parity, in any number of stripes.
pub struct regrow_write(WritePlan);

/// Plans to read the `len` bytes from `offset` on, which are whole symbols, of the lost `shard`, from k or more `alive`
/// shards, of which the first are preferred. Stores the plan in `*out`. Its cost follows `len`, not `shard_len`. The
/// other machines only transfer. The ranges may shrink in later releases, so plan and decode on one machine. Fails
/// with REGROW_ERROR_TOO_FEW_SHARDS if `alive_count` is less than k.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_read_new(
    code: *const regrow_code,
    shard_len: usize,
    shard: u32,
    offset: usize,
    len: usize,
    alive: *const u32,
    alive_count: usize,
    out: *mut *mut regrow_read,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe {
        create(out, || {
            let code = open(code)?;
            let alive = shard_numbers("alive", alive, alive_count, code.total_shards())?;
            Ok(regrow_read(code.plan_read(shard_len, shard as usize, within_shard(shard_len, offset, len)?, &alive)?))
        })
    }
}

/// Lists which bytes of a shard to fetch: ascending ranges, no two of which touch. A shard that is not needed has none.
/// Writes the first `capacity` to `ranges`, which may be NULL if that is 0, and the number of them all to `*count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_read_ranges(
    read: *const regrow_read,
    shard: u32,
    ranges: *mut regrow_range,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let read = &handle("read", read)?.0;
        check_shard_numbers("`shard`", &[shard as usize], read.total_shards())?;
        list("ranges", read.ranges(shard as usize).map(range_for_c), ranges, capacity, count)
    })
}

/// Overwrites the `len` bytes of `out`. Each entry of `fetched` is that shard's ranges joined in order, which are
/// trusted. The entries of shards without ranges are ignored, and may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_read_decode(
    read: *const regrow_read,
    fetched: *const *const u8,
    out: *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let (read, mut workspace) = (&handle("read", read)?.0, Workspace::borrow());
        let (mut arguments, (shard, len)) = (Arguments::new(workspace.call(read.total_shards())), read.output());
        arguments.some_inputs("fetched", fetched, read.fetched_lens())?;
        arguments.output("out", shard, out, len)?;
        Ok(read.run(&mut arguments.call)?)
    })
}

/// Frees a read. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_read_free(read: *mut regrow_read) {
    // SAFETY: the module's contract.
    unsafe { destroy(read) }
}

/// Plans a write to the `len` bytes from `offset` on of data shard `shard`, and stores the plan in `*out`. Its cost
/// follows `len`, not `shard_len`. The ranges may shrink in later releases, so plan and apply on one machine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_write_new(
    code: *const regrow_code,
    shard_len: usize,
    shard: u32,
    offset: usize,
    len: usize,
    out: *mut *mut regrow_write,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe {
        create(out, || {
            Ok(regrow_write(open(code)?.plan_write(
                shard_len,
                shard as usize,
                within_shard(shard_len, offset, len)?,
            )?))
        })
    }
}

/// As regrow_read_ranges(), for the bytes of a parity shard that the write changes. Data shards have none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_write_ranges(
    write: *const regrow_write,
    shard: u32,
    ranges: *mut regrow_range,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let write = &handle("write", write)?.0;
        check_shard_numbers("`shard`", &[shard as usize], write.total_shards())?;
        list("ranges", write.ranges(shard as usize).map(range_for_c), ranges, capacity, count)
    })
}

/// Brings the fetched parity up to date for a write of the `len` `new_bytes` over `old_bytes`. Each entry of `fetched`
/// is that shard's ranges joined in order, to be written back afterwards. The entries of shards without ranges are
/// ignored, and may be NULL. After REGROW_ERROR_MEMORY they are unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_write_apply(
    write: *const regrow_write,
    old_bytes: *const u8,
    new_bytes: *const u8,
    fetched: *const *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let (write, mut workspace) = (&handle("write", write)?.0, Workspace::borrow());
        let lens = (0..write.total_shards()).map(|shard| (shard, write.fetched_len(shard))).filter(|&(_, len)| len > 0);
        let mut arguments = Arguments::new(workspace.call(write.total_shards()));
        arguments.input("old_bytes", OLD_BYTES, old_bytes, write.len())?;
        arguments.input("new_bytes", NEW_BYTES, new_bytes, write.len())?;
        arguments.some_outputs("fetched", fetched, lens)?;
        Ok(write.run(&mut arguments.call)?)
    })
}

/// Frees a write. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_write_free(write: *mut regrow_write) {
    // SAFETY: the module's contract.
    unsafe { destroy(write) }
}
