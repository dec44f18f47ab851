//! regrow's C library.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::null_mut;

use crate::codec::{Codec, Shape, Stripe, pointers};

type Shards = *const *mut u8;

#[link(name = "regrow")]
unsafe extern "C" {
    fn regrow_last_error() -> *const c_char;
    fn regrow_code_new(profile: *const c_char, out: *mut *mut c_void) -> c_int;
    fn regrow_code_free(code: *mut c_void);
    fn regrow_encode(code: *const c_void, shard_len: usize, data: Shards, parity: Shards) -> c_int;
    fn regrow_decode(code: *const c_void, shard_len: usize, have: Shards, want: Shards) -> c_int;
    fn regrow_scrub(code: *const c_void, shard_len: usize, shards: Shards, corrupt: *mut u8) -> c_int;
}

fn check(status: c_int) -> Result<(), String> {
    match status {
        0 => Ok(()),
        // SAFETY: the message is a string that lasts until the next failure.
        _ => Err(unsafe { CStr::from_ptr(regrow_last_error()) }.to_string_lossy().into()),
    }
}

/// In canonical form.
pub fn profile(Shape { k, m }: Shape, matrix: &str) -> String {
    format!("family=reed-solomon k={k} m={m} matrix={matrix} field=8")
}

pub struct Regrow {
    code: *mut c_void,
    shape: Shape,
}

impl Regrow {
    pub fn new(shape: Shape, matrix: &str) -> Result<Self, String> {
        let (profile, mut code) = (CString::new(profile(shape, matrix)).unwrap(), null_mut());
        // SAFETY: a string, and a place for the handle.
        check(unsafe { regrow_code_new(profile.as_ptr(), &mut code) })?;
        Ok(Self { code, shape })
    }

    /// Corrects the corrupt shards, and returns their numbers.
    pub fn scrub(&self, stripe: &mut Stripe) -> Result<Vec<usize>, String> {
        let (len, shards, mut corrupt) = (stripe[0].len(), pointers(stripe), vec![0; self.shape.n()]);
        // SAFETY: both arrays have an entry for each shard.
        check(unsafe { regrow_scrub(self.code, len, shards.as_ptr(), corrupt.as_mut_ptr()) })?;
        Ok((0..self.shape.n()).filter(|&shard| corrupt[shard] == 1).collect())
    }
}

impl Codec for Regrow {
    fn encode(&self, stripe: &mut Stripe) -> Result<(), String> {
        let (len, shards) = (stripe[0].len(), pointers(stripe));
        // SAFETY: `k` data shards, then `m` parity shards.
        check(unsafe { regrow_encode(self.code, len, shards.as_ptr(), shards[self.shape.k..].as_ptr()) })
    }

    fn decode(&self, stripe: &mut Stripe, lost: &[usize]) -> Result<(), String> {
        let (len, mut have, mut want) = (stripe[0].len(), pointers(stripe), vec![null_mut(); self.shape.n()]);
        lost.iter().for_each(|&shard| std::mem::swap(&mut have[shard], &mut want[shard]));
        // SAFETY: both arrays have an entry for each shard.
        check(unsafe { regrow_decode(self.code, len, have.as_ptr(), want.as_ptr()) })
    }
}

impl Drop for Regrow {
    fn drop(&mut self) {
        // SAFETY: this was the code's last use.
        unsafe { regrow_code_free(self.code) }
    }
}
