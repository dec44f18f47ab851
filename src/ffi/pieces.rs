//! The operations on the same range of bytes of each shard.

use std::ffi::c_int;

use super::boundary::{Outcome, status};
use super::code::{open, regrow_code};
use super::stripe::Request;

#[inline]
unsafe fn piece<'a>(code: *const regrow_code, shard_len: usize, offset: usize, len: usize) -> Outcome<Request<'a>> {
    // SAFETY: the module's contract.
    let code = unsafe { open(code) }?;
    Ok(Request { code, extent: code.piece(shard_len, offset, len)?, len })
}

/// As regrow_encode(), for a piece of a stripe: each buffer holds just the `len` bytes from `offset` on of a shard of
/// `shard_len`. Any range of whole symbols will do, and the cost follows `len`.
///
/// That works in the families diagonal, subset and reed-solomon, where each row is a codeword. The others fail with
/// REGROW_ERROR_ARGUMENT; see regrow_read_new() and regrow_write_new() for those.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_encode_range(
    code: *const regrow_code,
    shard_len: usize,
    offset: usize,
    len: usize,
    data: *const *const u8,
    parity: *const *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe { piece(code, shard_len, offset, len)?.encode(data, parity) })
}

/// As regrow_decode(), for a piece as in regrow_encode_range().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_decode_range(
    code: *const regrow_code,
    shard_len: usize,
    offset: usize,
    len: usize,
    have: *const *const u8,
    want: *const *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe { piece(code, shard_len, offset, len)?.decode(have, want) })
}

/// As regrow_update(), but `parity` holds just the piece that changed, as in regrow_encode_range().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_update_range(
    code: *const regrow_code,
    shard_len: usize,
    shard: u32,
    offset: usize,
    len: usize,
    old_bytes: *const u8,
    new_bytes: *const u8,
    parity: *const *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        piece(code, shard_len, offset, len)?.update(shard, offset..offset + len, [old_bytes, new_bytes], parity)
    })
}

/// As regrow_scrub(), for a piece as in regrow_encode_range(). The limit on corrupt shards holds for each piece, so
/// flips in many shards can be corrected if they lie at different offsets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_scrub_range(
    code: *const regrow_code,
    shard_len: usize,
    offset: usize,
    len: usize,
    shards: *const *mut u8,
    corrupt: *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe { piece(code, shard_len, offset, len)?.scrub(shards, corrupt) })
}
