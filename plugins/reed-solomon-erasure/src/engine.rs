//! A code's operations on bytes, once their arguments are checked.

use std::sync::Arc;

use regrow::{Code, Result};

use crate::backend::backend;
use crate::recent;
use crate::wide::Wide;

pub(crate) const MOST_NARROW_SHARDS: usize = 256;

/// Shard `i` is the value at element `i` of the polynomial through the data shards.
#[derive(Clone)]
pub(crate) enum Engine {
    /// The first 256 elements of GF(2^16) are GF(2^8), so up to there one code on bytes serves both fields.
    Narrow(Code),
    Wide(Arc<Wide>),
}

impl Engine {
    pub fn new(k: usize, m: usize) -> Result<Self> {
        if k + m > MOST_NARROW_SHARDS {
            return Ok(Self::Wide(Arc::new(Wide::new(k, m, backend()))));
        }
        recent::code(k, m).map(Self::Narrow)
    }

    pub fn encode(&self, data: &[&[u8]], parity: &mut [&mut [u8]]) -> Result<()> {
        match self {
            Self::Narrow(code) => code.encode(data, parity),
            Self::Wide(wide) => wide.encode(data, parity),
        }
    }

    /// Adds one data shard's share to the parity. Shard 0 starts it afresh.
    pub fn encode_one(&self, shard: usize, bytes: &[u8], parity: &mut [&mut [u8]]) -> Result<()> {
        if shard == 0 {
            parity.iter_mut().for_each(|bytes| bytes.fill(0));
        }
        match self {
            Self::Narrow(code) => {
                // The share is what a change from zeros adds.
                static ZEROS: [u8; 16 << 10] = [0; _];
                let mut pieces = (0..).step_by(ZEROS.len()).zip(bytes.chunks(ZEROS.len()));
                pieces.try_for_each(|(offset, new)| code.update(shard, offset, &ZEROS[..new.len()], new, parity))
            }
            Self::Wide(wide) => wide.add_share(shard, bytes, parity),
        }
    }

    pub fn verify(&self, shards: &[&[u8]]) -> Result<bool> {
        match self {
            Self::Narrow(code) => code.verify(shards),
            Self::Wide(wide) => wide.verify(shards),
        }
    }

    /// Overwrites the shards in `want` from the first `k` in `have`.
    pub fn decode(&self, have: &[Option<&[u8]>], want: &mut [Option<&mut [u8]>]) -> Result<()> {
        match self {
            Self::Narrow(code) => code.decode(have, want),
            Self::Wide(wide) => wide.decode(have, want),
        }
    }
}
