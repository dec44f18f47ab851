//! regrow's C library.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};

use crate::codec::{Codec, Messages, Shape, Stripe, pointers};

type Shards = *const *mut u8;

const CENTRAL: u32 = 0;
const CENTER: u32 = u32::MAX;

#[link(name = "regrow")]
unsafe extern "C" {
    fn regrow_last_error() -> *const c_char;
    fn regrow_code_new(profile: *const c_char, out: *mut *mut c_void) -> c_int;
    fn regrow_code_free(code: *mut c_void);
    fn regrow_encode(code: *const c_void, shard_len: usize, data: Shards, parity: Shards) -> c_int;
    fn regrow_decode(code: *const c_void, shard_len: usize, have: Shards, want: Shards) -> c_int;
    fn regrow_scrub(code: *const c_void, shard_len: usize, shards: Shards, corrupt: *mut u8) -> c_int;
    fn regrow_plan_new(
        code: *const c_void,
        mode: u32,
        lost: *const u32,
        lost_count: usize,
        alive: *const u32,
        alive_count: usize,
        max_errors: u32,
        out: *mut *mut c_void,
    ) -> c_int;
    fn regrow_plan_free(plan: *mut c_void);
    fn regrow_plan_message_len(plan: *const c_void, shard_len: usize, from: u32, to: u32) -> usize;
    fn regrow_repair_send(
        plan: *const c_void,
        shard_len: usize,
        from: u32,
        to: u32,
        shard: *const u8,
        message: *mut u8,
    ) -> c_int;
    fn regrow_repair_rebuild(
        plan: *const c_void,
        shard_len: usize,
        messages: *const *const u8,
        shards: Shards,
        faulty: *mut u8,
    ) -> c_int;
}

fn check(status: c_int) -> Result<(), String> {
    match status {
        0 => Ok(()),
        // SAFETY: the message is a string that lasts until the next failure.
        _ => Err(unsafe { CStr::from_ptr(regrow_last_error()) }.to_string_lossy().into()),
    }
}

/// A Reed-Solomon profile, in canonical form.
pub fn profile(Shape { k, m }: Shape, matrix: &str) -> String {
    format!("family=reed-solomon k={k} m={m} matrix={matrix} field=8")
}

pub struct Regrow {
    code: *mut c_void,
    shape: Shape,
}

impl Regrow {
    pub fn new(shape: Shape, profile: &str) -> Result<Self, String> {
        let (profile, mut code) = (CString::new(profile).unwrap(), null_mut());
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

    /// The first shards of `alive` are preferred as helpers.
    pub fn plan(&self, lost: usize, alive: &[usize], shard_len: usize) -> Result<Plan, String> {
        let (alive, mut plan): (Vec<_>, _) = (alive.iter().map(|&shard| shard as u32).collect(), null_mut());
        // SAFETY: two lists with their lengths, and a place for the handle.
        check(unsafe {
            regrow_plan_new(self.code, CENTRAL, &(lost as u32), 1, alive.as_ptr(), alive.len(), 0, &mut plan)
        })?;
        Ok(Plan { plan, lost, n: self.shape.n(), shard_len })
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

/// A central repair of one shard.
pub struct Plan {
    plan: *mut c_void,
    lost: usize,
    n: usize,
    shard_len: usize,
}

impl Plan {
    fn message_len(&self, from: usize) -> usize {
        // SAFETY: the handle is alive.
        unsafe { regrow_plan_message_len(self.plan, self.shard_len, from as u32, CENTER) }
    }

    pub fn send(&self, stripe: &Stripe) -> Result<Messages, String> {
        let send = |from: usize| {
            let (shard, mut message) = (&stripe[from][..self.shard_len], vec![0; self.message_len(from)]);
            // SAFETY: both buffers have the lengths that the plan asks for.
            check(unsafe {
                regrow_repair_send(self.plan, self.shard_len, from as u32, CENTER, shard.as_ptr(), message.as_mut_ptr())
            })?;
            Ok((from, message))
        };
        (0..self.n).filter(|&from| self.message_len(from) > 0).map(send).collect()
    }

    pub fn rebuild(&self, messages: &Messages) -> Result<Vec<u8>, String> {
        let (mut inputs, mut outputs, mut shard) =
            (vec![null(); self.n], vec![null_mut(); self.n], vec![0; self.shard_len]);
        for (&from, message) in messages {
            if message.len() != self.message_len(from) {
                return Err(format!("shard {from} sent {} bytes instead of {}", message.len(), self.message_len(from)));
            }
            inputs[from] = message.as_ptr();
        }
        outputs[self.lost] = shard.as_mut_ptr();
        // SAFETY: both arrays have an entry for each shard, and the lengths were checked.
        check(unsafe {
            regrow_repair_rebuild(self.plan, self.shard_len, inputs.as_ptr(), outputs.as_ptr(), null_mut())
        })?;
        Ok(shard)
    }
}

impl Drop for Plan {
    fn drop(&mut self) {
        // SAFETY: this was the plan's last use.
        unsafe { regrow_plan_free(self.plan) }
    }
}
