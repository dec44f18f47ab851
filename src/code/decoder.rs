//! A prepared decode.

use std::fmt;

use super::attach::{Attached, present_mut};
use super::coder::Coder;
use super::roles::{Role, role_in, write_roles};
use crate::family::stripe::{Stripe, check_shard_numbers};
use crate::kernel::{BufferId, Effect};
use crate::schedule::{Call, Extent, Workspace};
use crate::support::error::{Result, ensure, error};

/// What a decoder does, once the buffers are attached to a call.
pub(crate) type DecoderOperation = fn(&Decoder, &mut Call<'_>, &Extent) -> Result<()>;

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
    ///
    /// # Errors
    ///
    /// Those of `Code::decode`, and [`Argument`](crate::ErrorKind::Argument) if `want` holds other shards.
    pub fn decode(&self, have: &[Option<&[u8]>], want: &mut [Option<&mut [u8]>]) -> Result<()> {
        self.attach(have, want, Self::run)
    }

    /// XORs into `want` the share of whichever of the decoder's shards are in `have`. The shares of all of them, in any
    /// order and grouping, turn zeros into the decode. So shards can be handled as they arrive, and a rack can send one
    /// sum instead of all its shards. Shards that [`decode`](Self::decode) would not read have no share.
    ///
    /// ```
    /// let code = regrow::Code::new("k=2 m=1")?;
    /// let encoder = code.decoder(&[0, 1], &[2])?;
    /// let mut parity = [0; 4];
    /// encoder.add(&[None, Some(b"efgh"), None], &mut [None, None, Some(&mut parity)])?;
    /// encoder.add(&[Some(b"abcd"), None, None], &mut [None, None, Some(&mut parity)])?;
    /// assert!(code.verify(&[b"abcd", b"efgh", &parity])?);
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for `decode`, but no shard is ever missing from `have`. After any error, `want` is unchanged.
    pub fn add(&self, have: &[Option<&[u8]>], want: &mut [Option<&mut [u8]>]) -> Result<()> {
        self.attach(have, want, Self::run_add)
    }

    #[inline(always)]
    fn attach(
        &self,
        have: &[Option<&[u8]>],
        want: &mut [Option<&mut [u8]>],
        operation: DecoderOperation,
    ) -> Result<()> {
        let (n, mut workspace) = (self.stripe().n, Workspace::borrow());
        let mut shards = Attached::new(workspace.call(n));
        shards.read("have", n, have.iter().copied())?;
        shards.write("want", 0..n, present_mut(want))?;
        let extent = Extent::whole(self.stripe().width(shards.len())?);
        operation(self, &mut shards.call, &extent)
    }

    pub(crate) fn stripe(&self) -> &Stripe {
        &self.coder.stripe
    }

    #[inline(always)]
    fn check_wanted(&self, call: &Call<'_>) -> Result<()> {
        for (shard, &is_wanted) in self.is_wanted.iter().enumerate() {
            if call.buffers.has(BufferId::target(shard)) != is_wanted {
                ensure!(!is_wanted, Argument, "the decoder writes shard {shard}, which is not in `want`");
                return Err(error!(Argument, "the decoder was not made for shard {shard}, which is in `want`"));
            }
        }
        Ok(())
    }

    pub(crate) fn run(&self, call: &mut Call<'_>, extent: &Extent) -> Result<()> {
        for &shard in self.read.iter().chain(&self.copied) {
            let is_given = call.buffers.has(BufferId::source(shard));
            ensure!(is_given, TooFewShards, "the decoder reads shard {shard}, which is not in `have`");
        }
        self.check_wanted(call)?;
        if !self.computed.is_empty() {
            self.coder.compute(call, extent, &self.roles)?;
        }
        self.coder.copy_given(call, extent, self.copied.iter().copied());
        Ok(())
    }

    /// A share is the decode of a stripe in which the shards that are not given are zero.
    pub(crate) fn run_add(&self, call: &mut Call<'_>, extent: &Extent) -> Result<()> {
        self.check_wanted(call)?;
        call.with_name(|call, roles| {
            let mut has_share = false;
            write_roles(roles, self.stripe().n, |shard| match role_in(&self.roles, shard) {
                Role::Known if !call.buffers.has(BufferId::source(shard)) => Role::Zero,
                role => {
                    has_share |= role == Role::Known;
                    role
                }
            });
            if !has_share || self.computed.is_empty() {
                return Ok(());
            }
            self.coder.with_equations(roles, |equations| self.coder.solver.add(call, equations, extent))
        })?;
        for &shard in &self.copied {
            let (operands, len) =
                ([BufferId::source(shard), BufferId::target(shard)], self.stripe().rows * extent.width);
            if call.buffers.has(operands[0]) {
                let operand = |number: usize| operands[number].at(0);
                self.coder.multiplier().multiply(&mut call.buffers, Effect::ADD, len, (1, 1), operand, |_, _| 1);
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Decoder({:?} from {:?})", self.computed, self.read)
    }
}
