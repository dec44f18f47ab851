//! regrow through its C interface. As with ISA-L, a timed call is one C function on arrays that are ready.

use std::ffi::{CStr, CString, c_int, c_void};
use std::ptr::null_mut;
use std::rc::Rc;

use super::c_functions::{Functions, Object, Shards};
use super::{Work, survivors};
use crate::stripe::Stripe;

const REGROW_CENTRAL: u32 = 0;

// These are called only on codes of the build that is linked in.
unsafe extern "C" {
    fn regrow_decoder_new(
        code: *const c_void,
        have: *const u32,
        have_count: usize,
        want: *const u32,
        want_count: usize,
        out: *mut Object,
    ) -> c_int;
    fn regrow_decoder_free(decoder: Object);
    fn regrow_decoder_add(decoder: *const c_void, shard_len: usize, have: Shards, want: Shards) -> c_int;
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
    Functions::LINKED.check(status);
}

fn numbers(shards: impl IntoIterator<Item = usize>) -> Vec<u32> {
    shards.into_iter().map(|shard| shard as u32).collect()
}

/// An object, and the function that frees it.
struct Handle(Object, unsafe extern "C" fn(Object));

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: this was the object's last use.
        unsafe { (self.1)(self.0) }
    }
}

/// Clones share one `regrow_code`, and so whatever it has prepared.
#[derive(Clone)]
pub struct CCode {
    build: Functions,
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
        Self::in_build(Functions::LINKED, profile).unwrap_or_else(|why| panic!("{profile}: {why}"))
    }

    pub fn in_build(build: Functions, profile: &str) -> Result<Self, String> {
        let (profile, mut code) = (CString::new(profile).unwrap(), null_mut());
        // SAFETY: a string and a place for the handle, which is valid once the status is checked.
        let (k, m) = unsafe {
            if (build.regrow_code_new)(profile.as_ptr(), &mut code) != 0 {
                return Err(CStr::from_ptr((build.regrow_last_error)()).to_string_lossy().into());
            }
            ((build.regrow_code_data_shards)(code), (build.regrow_code_parity_shards)(code))
        };
        Ok(Self { build, handle: Rc::new(Handle(code, build.regrow_code_free)), k, m })
    }

    /// What a call has to keep alive: the code, and exactly its `n` shards.
    fn with(&self, stripe: &Stripe) -> (Rc<Handle>, Stripe) {
        (self.handle.clone(), stripe.pick(0..self.k + self.m))
    }

    pub fn encode(&self) -> Work {
        let code = self.clone();
        Box::new(move |stripe| {
            let ((handle, stripe), Self { build, k, .. }) = (code.with(stripe), code.clone());
            Box::new(move || {
                let data = stripe.pointers().as_ptr();
                // SAFETY: the stripe has the code's shards.
                build.check(unsafe { (build.regrow_encode)(handle.0, stripe.len(), data, data.add(k)) });
            })
        })
    }

    /// With no prepared decoder, so each call has to find what the code keeps for this loss.
    pub fn decode(&self, lost: &[usize]) -> Work {
        let (code, lost) = (self.clone(), lost.to_vec());
        Box::new(move |stripe| {
            let ((handle, stripe), build) = (code.with(stripe), code.build);
            let Loss { have, want } = Loss::new(&stripe, &lost);
            Box::new(move || {
                // SAFETY: both arrays have an entry for each shard.
                build.check(unsafe { (build.regrow_decode)(handle.0, stripe.len(), have.as_ptr(), want.as_ptr()) });
            })
        })
    }

    /// All of shard 0 changes to the bytes of shard 1.
    pub fn update(&self) -> Work {
        let code = self.clone();
        Box::new(move |stripe| {
            let ((handle, stripe), Self { build, k, .. }) = (code.with(stripe), code.clone());
            Box::new(move || {
                let (shards, len) = (stripe.pointers(), stripe.len());
                let (old, new, parity) = (shards[0], shards[1], shards[k..].as_ptr());
                // SAFETY: the stripe has the code's shards.
                build.check(unsafe { (build.regrow_update)(handle.0, len, 0, 0, len, old, new, parity) });
            })
        })
    }

    /// From messages at the start of the helpers' buffers.
    pub fn rebuild(&self, lost: &[usize]) -> Work {
        let (code, build, lost) = (self.clone(), self.build, lost.to_vec());
        let (gone, alive) = (numbers(lost.clone()), numbers(survivors(self.k + self.m, &lost)));
        let (new, mut plan) = (build.regrow_plan_new, null_mut());
        // SAFETY: two arrays with their lengths, and a place for the handle.
        build.check(unsafe {
            new(self.handle.0, REGROW_CENTRAL, gone.as_ptr(), gone.len(), alive.as_ptr(), alive.len(), 0, &mut plan)
        });
        let plan = Rc::new(Handle(plan, build.regrow_plan_free));
        Box::new(move |stripe| {
            let (plan, (_, stripe)) = (plan.clone(), code.with(stripe));
            let Loss { have, want } = Loss::new(&stripe, &lost);
            Box::new(move || {
                let (messages, shards) = (have.as_ptr(), want.as_ptr());
                // SAFETY: both arrays have an entry for each shard, and no message is longer than a shard.
                build.check(unsafe {
                    (build.regrow_repair_rebuild)(plan.0, stripe.len(), messages, shards, null_mut())
                });
            })
        })
    }

    /// Gives the work of adding one data shard to the parity. All of them share one decoder.
    pub fn add_shard(&self) -> impl Fn(usize) -> Work {
        let (k, n) = (self.k, self.k + self.m);
        let (data, parity, mut decoder) = (numbers(0..k), numbers(k..n), null_mut());
        // SAFETY: two arrays with their lengths, and a place for the handle.
        check(unsafe { regrow_decoder_new(self.handle.0, data.as_ptr(), k, parity.as_ptr(), n - k, &mut decoder) });
        let decoder = Rc::new(Handle(decoder, regrow_decoder_free));
        move |shard| {
            let decoder = decoder.clone();
            Box::new(move |stripe| {
                let (decoder, stripe) = (decoder.clone(), stripe.pick(0..n));
                let Loss { mut have, want } = Loss::new(&stripe, &Vec::from_iter(k..n));
                survivors(k, &[shard]).into_iter().for_each(|other| have[other] = null_mut());
                Box::new(move || {
                    // SAFETY: both arrays have an entry for each shard.
                    check(unsafe { regrow_decoder_add(decoder.0, stripe.len(), have.as_ptr(), want.as_ptr()) })
                })
            })
        }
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
