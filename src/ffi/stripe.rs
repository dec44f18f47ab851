//! The operations on whole stripes. Those on pieces share the functions that take an `Extent`.

use std::ffi::c_int;
use std::ops::Range;

use super::arguments::{Arguments, Need};
use super::boundary::{Outcome, handle, present, status};
use super::code::{open, regrow_code, regrow_decoder};
use crate::code::DecoderOperation;
use crate::family::stripe::within_shard;
use crate::schedule::{Extent, NEW_BYTES, OLD_BYTES, Workspace};
use crate::support::error::ensure;
use crate::{Code, Decoder};

/// A code, and what each buffer of a call holds of its shard.
pub(super) struct Request<'a> {
    pub code: &'a Code,
    pub extent: Extent,
    pub len: usize,
}

impl Request<'_> {
    #[inline(always)]
    unsafe fn whole(code: *const regrow_code, shard_len: usize) -> Outcome<Self> {
        // SAFETY: the module's contract.
        let code = unsafe { open(code) }?;
        Ok(Self { code, extent: code.whole(shard_len)?, len: shard_len })
    }

    /// A NULL shard is missing, unless it has no bytes: a buffer of those may always be NULL.
    fn need_of_checked_shards(&self) -> Need {
        if self.len == 0 { Need::Required } else { Need::Optional }
    }

    #[inline(always)]
    pub unsafe fn encode(&self, data: *const *const u8, parity: *const *mut u8) -> Outcome {
        let (k, n, mut workspace) = (self.code.data_shards(), self.code.total_shards(), Workspace::borrow());
        let mut arguments = Arguments::new(workspace.call(n));
        // SAFETY: the module's contract.
        unsafe {
            arguments.inputs("data", data, 0..k, self.len, Need::Required)?;
            arguments.outputs("parity", parity, k..n, self.len, Need::Required)?;
        }
        Ok(self.code.coder().encode(&mut arguments.call, &self.extent)?)
    }

    #[inline(always)]
    pub unsafe fn decode(&self, have: *const *const u8, want: *const *mut u8) -> Outcome {
        let (n, mut workspace) = (self.code.total_shards(), Workspace::borrow());
        let mut arguments = Arguments::new(workspace.call(n));
        // SAFETY: the module's contract.
        unsafe {
            arguments.inputs("have", have, 0..n, self.len, Need::Optional)?;
            arguments.outputs("want", want, 0..n, self.len, Need::Optional)?;
        }
        Ok(self.code.coder().decode(&mut arguments.call, &self.extent)?)
    }

    pub unsafe fn scrub(&self, shards: *const *mut u8, corrupt: *mut u8) -> Outcome {
        let (n, mut workspace) = (self.code.total_shards(), Workspace::borrow());
        let mut arguments = Arguments::new(workspace.call(n));
        // SAFETY: the module's contract.
        unsafe {
            arguments.outputs("shards", shards, 0..n, self.len, self.need_of_checked_shards())?;
            let flags = arguments.flags("corrupt", corrupt, n)?;
            flags.set(&self.code.coder().scrub(&mut arguments.call, &self.extent)?);
        }
        Ok(())
    }

    pub unsafe fn update(
        &self,
        shard: u32,
        changed: Range<usize>,
        [old, new]: [*const u8; 2],
        parity: *const *mut u8,
    ) -> Outcome {
        self.code.coder().check_data_shard(shard as usize)?;
        let (k, n, mut workspace) = (self.code.data_shards(), self.code.total_shards(), Workspace::borrow());
        let mut arguments = Arguments::new(workspace.call(n));
        // SAFETY: the module's contract.
        unsafe {
            arguments.input("old_bytes", OLD_BYTES, old, changed.len())?;
            arguments.input("new_bytes", NEW_BYTES, new, changed.len())?;
            arguments.outputs("parity", parity, k..n, self.len, Need::Required)?;
        }
        Ok(self.code.coder().update(&mut arguments.call, &self.extent, shard as usize, changed)?)
    }
}

/// Reads the k `data` shards and overwrites the m `parity` shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_encode(
    code: *const regrow_code,
    shard_len: usize,
    data: *const *const u8,
    parity: *const *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe { Request::whole(code, shard_len)?.encode(data, parity) })
}

/// Overwrites each shard that `want` has a buffer for, data or parity, from the first k in `have`, which are
/// trusted. A shard that is in both is just copied. Fails with REGROW_ERROR_TOO_FEW_SHARDS, writing nothing, if `have`
/// has fewer than k. NULL always means absent here, even if `shard_len` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_decode(
    code: *const regrow_code,
    shard_len: usize,
    have: *const *const u8,
    want: *const *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe { Request::whole(code, shard_len)?.decode(have, want) })
}

#[inline(always)]
unsafe fn use_decoder(
    operation: DecoderOperation,
    decoder: *const regrow_decoder,
    shard_len: usize,
    have: *const *const u8,
    want: *const *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let (decoder, mut workspace) = (&handle("decoder", decoder)?.0, Workspace::borrow());
        let (n, extent) = (decoder.stripe().n, Extent::whole(decoder.stripe().width(shard_len)?));
        let mut arguments = Arguments::new(workspace.call(n));
        arguments.inputs("have", have, 0..n, shard_len, Need::Optional)?;
        arguments.outputs("want", want, 0..n, shard_len, Need::Optional)?;
        Ok(operation(decoder, &mut arguments.call, &extent)?)
    })
}

/// As regrow_decode(). `want` has buffers for exactly the shards that the decoder was made for.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_decoder_decode(
    decoder: *const regrow_decoder,
    shard_len: usize,
    have: *const *const u8,
    want: *const *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe { use_decoder(Decoder::run, decoder, shard_len, have, want) }
}

/// As regrow_decoder_decode(), but XORs into `want` the share of whichever of the decoder's shards are in `have`. The
/// shares of all of them, in any order and grouping, turn zeros into the decode. Shards that a decode would not read
/// have no share. The buffers of `want` must be initialised, and after REGROW_ERROR_MEMORY they are unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_decoder_add(
    decoder: *const regrow_decoder,
    shard_len: usize,
    have: *const *const u8,
    want: *const *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe { use_decoder(Decoder::run_add, decoder, shard_len, have, want) }
}

/// Reads the n `shards`, NULL where one is missing. Returns REGROW_OK if they agree, and REGROW_ERROR_CORRUPT if not.
/// With k + r present, changes to r shards or fewer are always found. With only k, nothing can be checked, and it fails
/// with REGROW_ERROR_TOO_FEW_SHARDS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_verify(code: *const regrow_code, shard_len: usize, shards: *const *const u8) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let (request, mut workspace) = (Request::whole(code, shard_len)?, Workspace::borrow());
        let n = request.code.total_shards();
        let mut arguments = Arguments::new(workspace.call(n));
        arguments.inputs("shards", shards, 0..n, shard_len, request.need_of_checked_shards())?;
        let agree = request.code.coder().verify(&mut arguments.call, &request.extent)?;
        ensure!(agree, Corrupt, "the parity does not match the data");
        Ok(())
    })
}

/// Reads the `shards` as regrow_verify() does, and sets the n bytes of `corrupt` to 1 for each corrupt shard, else 0.
/// Among k + r shards it locates up to r / 2. With more, it fails with REGROW_ERROR_CORRUPT, unless the shards have
/// come within r / 2 of another valid stripe. In very wide `coupled` stripes, the search has a limit: see repair.md.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_find_corrupt(
    code: *const regrow_code,
    shard_len: usize,
    shards: *const *const u8,
    corrupt: *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let (request, mut workspace) = (Request::whole(code, shard_len)?, Workspace::borrow());
        present("corrupt", corrupt)?;
        let n = request.code.total_shards();
        let mut arguments = Arguments::new(workspace.call(n));
        arguments.inputs("shards", shards, 0..n, shard_len, request.need_of_checked_shards())?;
        let flags = arguments.flags("corrupt", corrupt, n)?;
        flags.set(&request.code.coder().find_corrupt(&mut arguments.call, &request.extent)?);
        Ok(())
    })
}

/// As regrow_find_corrupt(), and corrects those shards in place. `corrupt` may be NULL. After REGROW_ERROR_CORRUPT
/// the shards are unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_scrub(
    code: *const regrow_code,
    shard_len: usize,
    shards: *const *mut u8,
    corrupt: *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe { Request::whole(code, shard_len)?.scrub(shards, corrupt) })
}

/// Brings the m whole `parity` shards up to date after the `len` bytes of data shard `shard` from `offset` on changed
/// from `old_bytes` to `new_bytes`. In the families diagonal, subset and reed-solomon only the symbols of the same
/// range change; in the others, the same columns of other rows do too, and regrow_write_new() says which. After
/// REGROW_ERROR_MEMORY the parity is unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_update(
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
        let request = Request::whole(code, shard_len)?;
        request.update(shard, within_shard(shard_len, offset, len)?, [old_bytes, new_bytes], parity)
    })
}
