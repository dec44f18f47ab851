//! A prepared decode.

use std::fmt;

use super::attach::{Shards, present_mut};
use super::coder::Coder;
use super::roles::{Role, write_roles};
use crate::family::stripe::{Stripe, check_shard_numbers};
use crate::kernel::BufferId;
use crate::schedule::{Call, Span, Workspace};
use crate::support::error::{Result, ensure};

/// Decodes the same shards from the same others, stripe after stripe. Made by [`Code::decoder`](crate::Code::decoder).
///
/// It is immutable, safe to share between threads, and independent of its code.
pub struct Decoder {
    coder: Coder,
    roles: Vec<u64>,
    /// The `k` shards that it computes from.
    read: Vec<usize>,
    /// The wanted shards that are given too.
    copied: Vec<usize>,
    computed: Vec<usize>,
    /// By shard.
    is_wanted: Vec<bool>,
}

impl Decoder {
    pub(super) fn new(coder: &Coder, have: &[usize], want: &[usize]) -> Result<Self> {
        let Stripe { k, n, .. } = coder.stripe;
        check_shard_numbers("`have`", have, n)?;
        check_shard_numbers("`want`", want, n)?;
        coder.check_enough(have.len())?;
        let (mut read, mut is_wanted) = (have.to_vec(), vec![false; n]);
        read.sort_unstable();
        want.iter().for_each(|&shard| is_wanted[shard] = true);
        let (copied, computed): (Vec<_>, Vec<_>) =
            (0..n).filter(|&shard| is_wanted[shard]).partition(|shard| read.binary_search(shard).is_ok());
        read.truncate(k);
        let mut roles = Vec::new();
        write_roles(&mut roles, n, |shard| match shard {
            _ if read.binary_search(&shard).is_ok() => Role::Known,
            _ if computed.binary_search(&shard).is_ok() => Role::Wanted,
            _ => Role::Unwanted,
        });
        Ok(Self { coder: coder.apart(), roles, read, copied, computed, is_wanted })
    }

    /// As [`Code::decode`](crate::Code::decode). `want` holds exactly the shards that the decoder was made for.
    pub fn decode(&self, have: &[Option<&[u8]>], want: &mut [Option<&mut [u8]>]) -> Result<()> {
        let (n, mut workspace) = (self.stripe().n, Workspace::borrow());
        let mut shards = Shards::new(workspace.call(n));
        shards.read("have", n, have.iter().copied())?;
        shards.write("want", 0..n, present_mut(want))?;
        let span = Span::whole(self.stripe().width(shards.len())?);
        self.run(&mut shards.call, &span)
    }

    pub(crate) fn stripe(&self) -> &Stripe {
        &self.coder.stripe
    }

    pub(crate) fn run(&self, call: &mut Call<'_>, span: &Span) -> Result<()> {
        for &shard in self.read.iter().chain(&self.copied) {
            let is_given = call.buffers.has(BufferId::source(shard));
            ensure!(is_given, TooFewShards, "the decoder reads shard {shard}, which is not in `have`");
        }
        for (shard, &is_wanted) in self.is_wanted.iter().enumerate() {
            let has_buffer = call.buffers.has(BufferId::target(shard));
            ensure!(has_buffer || !is_wanted, Argument, "the decoder writes shard {shard}, which is not in `want`");
            ensure!(
                !has_buffer || is_wanted,
                Argument,
                "the decoder was not made for shard {shard}, which is in `want`"
            );
        }
        if !self.computed.is_empty() {
            self.coder.compute(call, span, &self.roles)?;
        }
        self.coder.copy_given(call, span, self.copied.iter().copied());
        Ok(())
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Decoder({:?} from {:?})", self.computed, self.read)
    }
}
