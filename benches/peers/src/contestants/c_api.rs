//! regrow through its C interface. As with ISA-L, a timed call is one C function on arrays that are ready.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::null_mut;
use std::rc::Rc;

use super::Work;
use crate::stripe::Stripe;

type Shards = *const *mut u8;

unsafe extern "C" {
    fn regrow_last_error() -> *const c_char;
    fn regrow_code_new(profile: *const c_char, out: *mut *mut c_void) -> c_int;
    fn regrow_code_free(code: *mut c_void);
    fn regrow_code_data_shards(code: *const c_void) -> usize;
    fn regrow_code_parity_shards(code: *const c_void) -> usize;
    fn regrow_encode(code: *const c_void, shard_len: usize, data: Shards, parity: Shards) -> c_int;
    fn regrow_decode(code: *const c_void, shard_len: usize, have: Shards, want: Shards) -> c_int;
    fn regrow_update(
        code: *const c_void,
        shard_len: usize,
        shard: u32,
        offset: usize,
        len: usize,
        old: *const u8,
        new: *const u8,
        parity: Shards,
    ) -> c_int;
    fn regrow_encode_range(
        code: *const c_void,
        shard_len: usize,
        offset: usize,
        len: usize,
        data: Shards,
        parity: Shards,
    ) -> c_int;
    fn regrow_decode_range(
        code: *const c_void,
        shard_len: usize,
        offset: usize,
        len: usize,
        have: Shards,
        want: Shards,
    ) -> c_int;
    fn regrow_update_range(
        code: *const c_void,
        shard_len: usize,
        shard: u32,
        offset: usize,
        len: usize,
        old: *const u8,
        new: *const u8,
        parity: Shards,
    ) -> c_int;
}

/// Where a stripe's buffers belong in longer shards.
#[derive(Clone, Copy)]
pub struct Piece {
    pub shard_len: usize,
    pub offset: usize,
}

#[inline]
fn check(status: c_int) {
    // SAFETY: the message is a string that lasts until the next failure.
    assert!(status == 0, "{}", unsafe { CStr::from_ptr(regrow_last_error()) }.to_string_lossy());
}

struct Handle(*mut c_void);

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: this was the code's last use.
        unsafe { regrow_code_free(self.0) }
    }
}

/// Clones share one `regrow_code`, and so whatever it has prepared.
#[derive(Clone)]
pub struct CCode {
    handle: Rc<Handle>,
    pub k: usize,
    pub m: usize,
}

/// The two arrays of a decode.
struct Loss {
    have: Vec<*mut u8>,
    want: Vec<*mut u8>,
}

impl Loss {
    fn new(stripe: &Stripe, lost: &[usize]) -> Self {
        let (mut have, mut want) = (stripe.pointers().to_vec(), vec![null_mut(); stripe.pointers().len()]);
        lost.iter().for_each(|&shard| std::mem::swap(&mut have[shard], &mut want[shard]));
        Self { have, want }
    }
}

impl CCode {
    pub fn new(profile: &str) -> Self {
        let (profile, mut code) = (CString::new(profile).unwrap(), null_mut());
        // SAFETY: a string and a place for the handle, which is valid once the status is checked.
        let (k, m) = unsafe {
            check(regrow_code_new(profile.as_ptr(), &mut code));
            (regrow_code_data_shards(code), regrow_code_parity_shards(code))
        };
        Self { handle: Rc::new(Handle(code)), k, m }
    }

    /// What a call has to keep alive: the code, and exactly its `n` shards.
    fn with(&self, stripe: &Stripe) -> (Rc<Handle>, Stripe) {
        (self.handle.clone(), stripe.pick(0..self.k + self.m))
    }

    pub fn encode(&self) -> Work {
        let code = self.clone();
        Box::new(move |stripe| {
            let ((handle, stripe), k) = (code.with(stripe), code.k);
            Box::new(move || {
                let data = stripe.pointers().as_ptr();
                // SAFETY: the stripe has the code's shards.
                check(unsafe { regrow_encode(handle.0, stripe.len(), data, data.add(k)) });
            })
        })
    }

    /// With no prepared decoder, so each call has to find what the code keeps for this loss.
    pub fn decode(&self, lost: &[usize]) -> Work {
        let (code, lost) = (self.clone(), lost.to_vec());
        Box::new(move |stripe| {
            let (handle, stripe) = code.with(stripe);
            let Loss { have, want } = Loss::new(&stripe, &lost);
            // SAFETY: both arrays have an entry for each shard.
            Box::new(move || check(unsafe { regrow_decode(handle.0, stripe.len(), have.as_ptr(), want.as_ptr()) }))
        })
    }

    /// All of shard 0 changes to the bytes of shard 1.
    pub fn update(&self) -> Work {
        let code = self.clone();
        Box::new(move |stripe| {
            let ((handle, stripe), k) = (code.with(stripe), code.k);
            Box::new(move || {
                let (shards, len) = (stripe.pointers(), stripe.len());
                // SAFETY: the stripe has the code's shards.
                check(unsafe { regrow_update(handle.0, len, 0, 0, len, shards[0], shards[1], shards[k..].as_ptr()) });
            })
        })
    }

    pub fn encode_piece(&self, Piece { shard_len, offset }: Piece) -> Work {
        let code = self.clone();
        Box::new(move |stripe| {
            let ((handle, stripe), k) = (code.with(stripe), code.k);
            Box::new(move || {
                let data = stripe.pointers().as_ptr();
                // SAFETY: the stripe has a piece of each of the code's shards.
                check(unsafe { regrow_encode_range(handle.0, shard_len, offset, stripe.len(), data, data.add(k)) });
            })
        })
    }

    pub fn decode_piece(&self, Piece { shard_len, offset }: Piece, lost: &[usize]) -> Work {
        let (code, lost) = (self.clone(), lost.to_vec());
        Box::new(move |stripe| {
            let (handle, stripe) = code.with(stripe);
            let Loss { have, want } = Loss::new(&stripe, &lost);
            Box::new(move || {
                let (have, want) = (have.as_ptr(), want.as_ptr());
                // SAFETY: both arrays have an entry for each shard.
                check(unsafe { regrow_decode_range(handle.0, shard_len, offset, stripe.len(), have, want) });
            })
        })
    }

    /// The piece of shard 0 changes to the bytes of shard 1's.
    pub fn update_piece(&self, Piece { shard_len, offset }: Piece) -> Work {
        let code = self.clone();
        Box::new(move |stripe| {
            let ((handle, stripe), k) = (code.with(stripe), code.k);
            Box::new(move || {
                let (pieces, len) = (stripe.pointers(), stripe.len());
                let (old, new, parity) = (pieces[0], pieces[1], pieces[k..].as_ptr());
                // SAFETY: the stripe has a piece of each of the code's shards.
                check(unsafe { regrow_update_range(handle.0, shard_len, 0, offset, len, old, new, parity) });
            })
        })
    }
}
