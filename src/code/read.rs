//! Reading a range of a lost shard.

use std::fmt;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::api::Code;
use super::fetch::{Columns, Fetch, check_fetched};
use super::roles::{Role, write_roles};
use crate::family::stripe::{check_count, check_live_shards, check_shard_numbers};
use crate::kernel::{BufferId, Effect, Padding};
use crate::repair::{Mode, Repair};
use crate::schedule::{Call, Extent, Purpose, Row, Run, Workspace, strips};
use crate::solver::{SharedProgram, System};
use crate::support::error::{Result, ensure};

/// How to read some bytes of a lost shard from ranges of the others. Made by [`Code::plan_read`].
///
/// The other machines only transfer. The ranges may shrink in later releases, so plan and decode on one machine. A plan
/// is immutable, safe to share between threads, and good for any number of stripes.
pub struct ReadPlan {
    code: Code,
    shard: usize,
    bytes: Range<usize>,
    width: usize,
    fetch: Fetch,
    method: Method,
}

enum Method {
    /// Each row is a codeword, so the same piece of `k` shards is decoded. These are their roles.
    Piece(Vec<u64>),
    /// A list for each strip, on just the rows that it depends on.
    Strips(SharedProgram),
    /// The repair of the shorter stripe that the columns form, and its name.
    Columns(Columns, Arc<dyn System>, Vec<u64>),
}

impl Code {
    /// Plans to read some whole symbols of the lost `shard`, of `shard_len` bytes, from `k` or more `alive` shards. The
    /// first of those are preferred. The cost follows the length of the range, and not that of the shards.
    ///
    /// ```
    /// let code = regrow::Code::new("family=clay k=4 m=2")?;
    /// let shards = code.split(&[b"0123456789".as_slice(); 100].concat())?;
    /// let read = code.plan_read(shards[0].len(), 0, 13..17, &[1, 2, 3, 4, 5])?;
    ///
    /// let fetch = |shard: usize| Some(read.ranges(shard).flat_map(|range| &shards[shard][range]).copied().collect());
    /// let fetched: Vec<Option<Vec<u8>>> = (0..6).map(fetch).collect();
    /// let mut piece = [0; 4];
    /// read.decode(&fetched, &mut piece)?;
    /// assert_eq!(&piece, b"3456");
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Length`](crate::ErrorKind::Length) if the bytes are not whole symbols of such a shard,
    /// [`Argument`](crate::ErrorKind::Argument) if a shard number is out of range or repeated, and
    /// [`TooFewShards`](crate::ErrorKind::TooFewShards).
    pub fn plan_read(&self, shard_len: usize, shard: usize, bytes: Range<usize>, alive: &[usize]) -> Result<ReadPlan> {
        let (stripe, width) = (self.stripe(), self.stripe().width(shard_len)?);
        stripe.check_symbols(shard_len, &bytes)?;
        check_shard_numbers("`shard`", &[shard], stripe.n)?;
        check_live_shards(stripe, &[shard], alive)?;
        let (fetch, method) = if bytes.is_empty() || self.coder().construction.has_independent_rows() {
            self.read_piece(shard, &bytes, &alive[..stripe.k])
        } else if self.coder().writes_lists {
            let program = self.read_program(shard, bytes.clone(), width, alive)?;
            let fetch = Fetch::of_strips(program.value.strips(), bytes.clone(), width, |row| row.buffer.is_source());
            (fetch, Method::Strips(program))
        } else {
            self.read_columns(shard, Columns::of(&bytes, width), alive)?
        };
        Ok(ReadPlan { code: self.clone(), shard, bytes, width, fetch, method })
    }

    fn read_piece(&self, shard: usize, bytes: &Range<usize>, helpers: &[usize]) -> (Fetch, Method) {
        let fetch = Fetch::alike(helpers.iter().copied().filter(|_| !bytes.is_empty()), bytes.clone());
        let mut roles = Vec::new();
        write_roles(&mut roles, self.total_shards(), |other| match other {
            _ if other == shard => Role::Wanted,
            _ if fetch.len(other) > 0 => Role::Known,
            _ => Role::Unwanted,
        });
        (fetch, Method::Piece(roles))
    }

    /// The codes that get here have only repairs by transfer.
    fn read_columns(&self, shard: usize, columns: Columns, alive: &[usize]) -> Result<(Fetch, Method)> {
        let plan = self.plan(&Repair::new(Mode::Central, &[shard], alive))?;
        let (part, helpers) = (plan.transfer().expect("the repair only transfers"), plan.helpers());
        let senders = helpers.iter().copied().zip(part.messages.iter().cloned()).collect();
        let numbers = [&[shard, helpers.len()], helpers, plan.assumed_lost()].concat();
        let name = numbers.into_iter().map(|number| number as u64).collect();
        Ok((Fetch::Columns(columns.clone(), senders), Method::Columns(columns, part.system.clone(), name)))
    }
}

impl ReadPlan {
    /// Which bytes of a shard to fetch: ascending ranges, no two of which touch. A shard that is not needed has none.
    pub fn ranges(&self, shard: usize) -> impl Iterator<Item = Range<usize>> + '_ {
        self.fetch.ranges(shard)
    }

    /// The bytes of a shard's [`ranges`](Self::ranges).
    pub fn fetched_len(&self, shard: usize) -> usize {
        self.fetch.len(shard)
    }

    /// Overwrites `out` with the bytes that were planned. `fetched` has `n` entries, each that shard's ranges joined in
    /// order, which are trusted. The entries of shards without ranges are ignored.
    ///
    /// # Errors
    ///
    /// [`TooFewShards`](crate::ErrorKind::TooFewShards) if an entry that is needed is `None`, and
    /// [`Length`](crate::ErrorKind::Length) if a buffer has the wrong length. Nothing is written then.
    pub fn decode(&self, fetched: &[Option<impl AsRef<[u8]>>], out: &mut [u8]) -> Result<()> {
        let (n, len, mut workspace) = (self.total_shards(), self.bytes.len(), Workspace::borrow());
        check_count("fetched", fetched.len(), n)?;
        ensure!(out.len() == len, Length, "`out` has {} bytes, but the read has {len}", out.len());
        let mut call = workspace.call(n);
        for (shard, len) in self.fetched_lens() {
            call.buffers.set_source(shard, check_fetched(shard, len, fetched[shard].as_ref().map(AsRef::as_ref))?);
        }
        call.buffers.set_target(self.shard, out);
        self.run(&mut call)
    }

    pub(crate) fn total_shards(&self) -> usize {
        self.code.total_shards()
    }

    pub(crate) fn fetched_lens(&self) -> impl Iterator<Item = (usize, usize)> {
        self.fetch.lens(self.total_shards())
    }

    /// The lost shard's number, and how many of its bytes are read.
    #[allow(dead_code)] // Only the C boundary asks, and a build may leave it out.
    pub(crate) fn output(&self) -> (usize, usize) {
        (self.shard, self.bytes.len())
    }

    /// From each shard's source, its joined ranges, to the lost shard's target.
    pub(crate) fn run(&self, call: &mut Call<'_>) -> Result<()> {
        let (coder, Self { bytes, width, .. }) = (self.code.coder(), self);
        let on_failure = &mut |_| ControlFlow::Continue(());
        match &self.method {
            Method::Piece(roles) => coder.compute(call, &Extent::of_piece(*width, bytes.clone()), roles),
            Method::Strips(program) => {
                let mut run = Run { buffers: &mut call.buffers, cursor: call.cursor, on_failure };
                program.value.strips().iter().zip(strips(bytes.clone(), *width)).try_for_each(|(list, strip)| {
                    let start_of = |row: Row| match row.buffer.is_source() {
                        true => self.fetch.start_of(&strip, row, *width),
                        false => (row.number() * width).wrapping_sub(bytes.start),
                    };
                    list.run(&mut run, Effect::OVERWRITE, strip.columns.clone(), start_of)
                })
            }
            Method::Columns(columns, system, name) => {
                // The repair writes the whole of the shorter shard, so that goes to a stand-in.
                let (short_width, Call { buffers, cursor, recent, .. }) = (columns.len(), call);
                let padding = Padding {
                    part: 0..bytes.len(),
                    at: columns.shortened(bytes.start),
                    len: short_width * coder.stripe.rows,
                };
                coder.solver.with_program(
                    recent,
                    (name, Purpose::Read, short_width),
                    || system.work(&[]),
                    |program| {
                        buffers.padded(&[BufferId::target(self.shard)], padding, |buffers| {
                            program.value.run(&mut Run { buffers, cursor, on_failure }, &Extent::whole(short_width))
                        })?
                    },
                )
            }
        }
    }
}

impl fmt::Debug for ReadPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ReadPlan(bytes {:?} of shard {})", self.bytes, self.shard)
    }
}
