//! Writing to a range of a data shard.

use std::fmt;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::api::Code;
use super::change::name_of_strips;
use super::fetch::{Columns, Fetch, check_fetched};
use crate::family::stripe::{check_count, check_range};
use crate::family::{Message, RowSet};
use crate::kernel::BufferId;
use crate::schedule::{Call, Extent, List, NEW_BYTES, OLD_BYTES, Purpose, Row, Run, Work, Workspace, strips};
use crate::solver::SharedProgram;
use crate::solver::sparse::{self, Formula};
use crate::support::error::{Result, ensure};
use crate::support::vectors::resized;

/// A code on a grid finds what a row changes by trying it, on shards of one symbol a row. That pays for this many
/// rows of a write, among this many of a shard. Beyond either, it takes the same columns of all rows.
const MOST_TRIED_ROWS: usize = 64;
const MOST_ROWS_TO_TRY_AMONG: usize = 1 << 16;

/// How a write to some bytes of a data shard changes the parity. Made by [`Code::plan_write`].
///
/// The ranges may shrink in later releases, so plan and apply on one machine. A plan is immutable, safe to share
/// between threads, and good for any number of stripes.
pub struct WritePlan {
    code: Code,
    shard: usize,
    fetch: Fetch,
    /// The fetched bytes are treated as this much of the parity, and these bytes of the shard as changed.
    extent: Extent,
    changed: Range<usize>,
    /// Present if they are single rows instead, which its lists name.
    strips: Option<SharedProgram>,
}

impl Code {
    /// Plans a write to some bytes of data shard `shard`, of `shard_len` bytes. The cost follows the length of the
    /// range, and not that of the shards.
    ///
    /// ```
    /// let code = regrow::Code::new("family=clay k=4 m=2")?;
    /// let mut shards = code.split(&[b'.'; 1000])?;
    /// let write = code.plan_write(shards[0].len(), 1, 40..43)?;
    ///
    /// let fetch = |shard: usize| Some(write.ranges(shard).flat_map(|range| &shards[shard][range]).copied().collect());
    /// let mut fetched: Vec<Option<Vec<u8>>> = (0..6).map(fetch).collect();
    /// write.apply(&shards[1][40..43], b"new", &mut fetched)?;
    ///
    /// shards[1][40..43].copy_from_slice(b"new");
    /// for (shard, bytes) in fetched.into_iter().enumerate() {
    ///     write.ranges(shard).flatten().zip(bytes.unwrap()).for_each(|(at, byte)| shards[shard][at] = byte);
    /// }
    /// assert!(code.verify(&shards)?);
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Length`](crate::ErrorKind::Length) if the bytes are not within such a shard, and
    /// [`Argument`](crate::ErrorKind::Argument) if it is no data shard.
    pub fn plan_write(&self, shard_len: usize, shard: usize, bytes: Range<usize>) -> Result<WritePlan> {
        let (coder, width) = (self.coder(), self.stripe().width(shard_len)?);
        check_range(shard_len, &bytes)?;
        coder.check_data_shard(shard)?;
        let (symbols, parities) = (coder.whole_symbols(&bytes), self.data_shards()..self.total_shards());
        let plan = |fetch, extent, changed, strips| {
            Ok(WritePlan { code: self.clone(), shard, fetch, extent, changed, strips })
        };
        if bytes.is_empty() || coder.construction.has_independent_rows() {
            let fetch = Fetch::alike(parities.filter(|_| !bytes.is_empty()), symbols.clone());
            return plan(fetch, Extent::of_piece(width, symbols), bytes, None);
        }
        if let Some(program) = self.write_program(shard, symbols.clone(), width)? {
            let fetch = Fetch::of_strips(program.value.strips(), symbols, width, |row| row.buffer.is_target());
            return plan(fetch, Extent::whole(width), bytes, Some(program));
        }
        let (columns, rows) = (Columns::of(&symbols, width), self.rows());
        let all_rows = Arc::new(Message { rows, reads: RowSet::all(rows), is_transfer: true, system: None });
        let (extent, start) =
            (Extent::whole(columns.len()), columns.shortened(symbols.start) + bytes.start - symbols.start);
        let fetch = Fetch::Columns(columns, parities.map(|shard| (shard, all_rows.clone())).collect());
        plan(fetch, extent, start..start + bytes.len(), None)
    }

    /// A list for each strip of some whole symbols, unless that would cost too much.
    fn write_program(&self, shard: usize, symbols: Range<usize>, width: usize) -> Result<Option<SharedProgram>> {
        let (coder, mut workspace, keep) =
            (self.coder(), Workspace::borrow(), |program: &SharedProgram| Ok(Some(program.clone())));
        let recent = workspace.call(0).recent;
        if coder.writes_lists {
            return coder.with_change_program(recent, shard, symbols, width, keep);
        }
        if symbols.len() / width >= MOST_TRIED_ROWS || self.rows() > MOST_ROWS_TO_TRY_AMONG {
            return Ok(None);
        }
        let list_of = |rows: Range<usize>| {
            let mut list = List::default();
            rows.into_iter().try_for_each(|row| {
                self.try_change(shard, row).map(|effects| sparse::append_effects(&mut list, row, &effects))
            })?;
            Ok(list)
        };
        let work = || {
            Ok(Work::Strips(strips(symbols.clone(), width).map(|strip| list_of(strip.rows)).collect::<Result<_>>()?))
        };
        coder.solver.with_program(
            recent,
            (&name_of_strips(shard, symbols.clone(), width), Purpose::Change, width),
            work,
            keep,
        )
    }

    /// What adding 1 to a row of a data shard adds to the parities' rows.
    fn try_change(&self, shard: usize, row: usize) -> Result<Formula> {
        let (field, k) = (self.field(), self.data_shards());
        let mut parity =
            (k..self.total_shards()).map(|_| resized(None, self.shard_unit())).collect::<Result<Vec<_>>>()?;
        self.update(shard, row * field.symbol_len(), &[0], &[1], &mut parity)?;
        let symbols = parity.iter().zip(k..).flat_map(|(bytes, shard)| {
            let values = bytes
                .chunks_exact(field.symbol_len())
                .enumerate()
                .filter(|(_, symbol)| symbol.iter().any(|&byte| byte != 0));
            values.map(move |(row, symbol)| (Row::new(BufferId::target(shard), row), field.read(symbol)))
        });
        Ok(symbols.collect())
    }
}

impl WritePlan {
    /// Which bytes of a parity shard change: ascending ranges, no two of which touch. Other shards have none.
    pub fn ranges(&self, shard: usize) -> impl Iterator<Item = Range<usize>> + '_ {
        self.fetch.ranges(shard)
    }

    /// The bytes of a shard's [`ranges`](Self::ranges).
    pub fn fetched_len(&self, shard: usize) -> usize {
        self.fetch.len(shard)
    }

    /// Brings the fetched parity up to date for a write of `new` over `old`. `fetched` has `n` entries, each that
    /// shard's ranges joined in order. The entries of shards without ranges are ignored.
    ///
    /// # Errors
    ///
    /// [`TooFewShards`](crate::ErrorKind::TooFewShards) if an entry that is needed is `None`, and
    /// [`Length`](crate::ErrorKind::Length) if a buffer has the wrong length. After any error, nothing has changed.
    pub fn apply(&self, old: &[u8], new: &[u8], fetched: &mut [Option<impl AsMut<[u8]>>]) -> Result<()> {
        let (n, len, mut workspace) = (self.total_shards(), self.len(), Workspace::borrow());
        check_count("fetched", fetched.len(), n)?;
        ensure!(old.len() == len, Length, "`old` has {} bytes, but the write has {len}", old.len());
        ensure!(new.len() == len, Length, "`new` has {} bytes, but the write has {len}", new.len());
        let mut call = workspace.call(n);
        for (shard, entry) in fetched.iter_mut().enumerate().filter(|(shard, _)| self.fetch.len(*shard) > 0) {
            call.buffers
                .set_target(shard, check_fetched(shard, self.fetch.len(shard), entry.as_mut().map(AsMut::as_mut))?);
        }
        call.buffers.set_source(OLD_BYTES, old);
        call.buffers.set_source(NEW_BYTES, new);
        self.run(&mut call)
    }

    pub(crate) fn total_shards(&self) -> usize {
        self.code.total_shards()
    }

    /// Of the write.
    pub(crate) fn len(&self) -> usize {
        self.changed.len()
    }

    /// From the sources `OLD_BYTES` and `NEW_BYTES` to each parity's target, its joined ranges.
    pub(crate) fn run(&self, call: &mut Call<'_>) -> Result<()> {
        let (coder, changed) = (self.code.coder(), self.changed.clone());
        let Some(program) = &self.strips else { return coder.update(call, &self.extent, self.shard, changed) };
        let mut run =
            Run { buffers: &mut call.buffers, cursor: call.cursor, on_failure: &mut |_| ControlFlow::Continue(()) };
        coder.add_change(&program.value, &mut run, &self.extent, changed, |strip, row| {
            self.fetch.start_of(strip, row, self.extent.width)
        })
    }
}

impl fmt::Debug for WritePlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "WritePlan({} bytes of shard {})", self.len(), self.shard)
    }
}
