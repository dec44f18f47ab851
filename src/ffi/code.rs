//! Making codes and decoders, and asking codes about themselves.

use std::ffi::{CStr, CString, c_char, c_int};

use super::arguments::shard_numbers;
use super::boundary::{Outcome, create, destroy, handle, present, value};
use crate::{Code, Decoder};

/// An erasure code.
pub struct regrow_code {
    code: Code,
    profile: CString,
}

/// A prepared decode of some shards from some others.
pub struct regrow_decoder(pub(super) Decoder);

#[inline]
pub(super) unsafe fn open<'a>(code: *const regrow_code) -> Outcome<&'a Code> {
    // SAFETY: the module's contract.
    Ok(&unsafe { handle("code", code) }?.code)
}

unsafe fn size(code: *const regrow_code, size: fn(&Code) -> usize) -> usize {
    // SAFETY: the module's contract.
    value(|| Ok(size(unsafe { open(code) }?)))
}

/// Makes the code that a NUL-terminated profile such as "family=coupled k=10 m=4" names, and stores it in `*out`.
/// Fails with REGROW_ERROR_PROFILE, _LIMIT or _BACKEND, and then leaves `*out` as it was. It takes microseconds for
/// most codes, and less than a second for any.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_code_new(profile: *const c_char, out: *mut *mut regrow_code) -> c_int {
    // SAFETY: the module's contract.
    unsafe {
        create(out, || {
            present("profile", profile)?;
            let code = Code::new(&CStr::from_ptr(profile).to_string_lossy())?;
            Ok(regrow_code { profile: CString::new(code.profile()).unwrap_or_default(), code })
        })
    }
}

/// Frees a code. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_code_free(code: *mut regrow_code) {
    // SAFETY: the module's contract.
    unsafe { destroy(code) }
}

/// The canonical profile. Store it with the data: it names these parity bytes in every release. The string belongs
/// to the code, and is valid until that is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_code_profile(code: *const regrow_code) -> *const c_char {
    // SAFETY: the module's contract.
    value(|| Ok(unsafe { handle("code", code) }?.profile.as_ptr()))
}

/// The rows of a shard: the code's sub-packetization.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_code_rows(code: *const regrow_code) -> usize {
    // SAFETY: the module's contract.
    unsafe { size(code, Code::rows) }
}

/// k, the number of data shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_code_data_shards(code: *const regrow_code) -> usize {
    // SAFETY: the module's contract.
    unsafe { size(code, Code::data_shards) }
}

/// m, the number of parity shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_code_parity_shards(code: *const regrow_code) -> usize {
    // SAFETY: the module's contract.
    unsafe { size(code, Code::parity_shards) }
}

/// The bytes of the smallest shard. Every `shard_len` is a multiple of it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_code_shard_unit(code: *const regrow_code) -> usize {
    // SAFETY: the module's contract.
    unsafe { size(code, Code::shard_unit) }
}

/// The least `shard_len` at which the k data shards hold an object of `object_len` bytes, padded with zeros. It is 0 for
/// an empty object, and for one whose stripe could not exist in memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_code_shard_len(code: *const regrow_code, object_len: usize) -> usize {
    // SAFETY: the module's contract.
    value(|| Ok(unsafe { open(code) }?.shard_len(object_len)?))
}

/// Prepares to decode the shards numbered in `want` from those in `have`, both in any order, and stores the decoder
/// in `*out`. Fails with REGROW_ERROR_TOO_FEW_SHARDS if `have_count` is less than k.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_decoder_new(
    code: *const regrow_code,
    have: *const u32,
    have_count: usize,
    want: *const u32,
    want_count: usize,
    out: *mut *mut regrow_decoder,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe {
        create(out, || {
            let code = open(code)?;
            let n = code.total_shards();
            let (have, want) =
                (shard_numbers("have", have, have_count, n)?, shard_numbers("want", want, want_count, n)?);
            Ok(regrow_decoder(code.decoder(&have, &want)?))
        })
    }
}

/// Frees a decoder. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_decoder_free(decoder: *mut regrow_decoder) {
    // SAFETY: the module's contract.
    unsafe { destroy(decoder) }
}
