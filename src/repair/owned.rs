//! The steps of a repair on vectors, which they size themselves.

use super::plan::Plan;
use crate::family::stripe::check_count;
use crate::support::error::Result;
use crate::support::vectors::{borrowed, borrowed_mut, resized};

/// The same steps for callers that keep their shards and messages in vectors. Each list has `n` entries, by shard
/// number. A vector that is there already is used again.
impl Plan {
    /// As [`send`](Self::send), but returns the message.
    ///
    /// # Errors
    ///
    /// Those of `send`, and [`OutOfMemory`](crate::ErrorKind::OutOfMemory).
    pub fn send_owned(&self, from: usize, to: usize, shard: &[u8]) -> Result<Vec<u8>> {
        let mut message = resized(None, self.message_len(shard.len(), from, to)?)?;
        self.send(from, to, shard, &mut message)?;
        Ok(message)
    }

    /// As [`rebuild`](Self::rebuild), but puts each lost shard, of `shard_len` bytes, in its entry of `shards`. The
    /// [crate's first page](crate) has an example.
    ///
    /// # Errors
    ///
    /// Those of `rebuild`. The entries of the lost shards are then `None`.
    pub fn rebuild_owned(
        &self,
        shard_len: usize,
        messages: &[Option<impl AsRef<[u8]>>],
        shards: &mut [Option<Vec<u8>>],
    ) -> Result<Vec<usize>> {
        self.stripe.width(shard_len)?;
        check_count("shards", shards.len(), self.stripe.n)?;
        let lost = self.lost.iter().map(|&shard| (shard, shard_len));
        filling(shards, lost, |shards| self.rebuild(&borrowed(messages), shards))
    }

    /// As [`gather`](Self::gather), but puts each message to another newcomer in its entry of `outgoing`.
    ///
    /// ```
    /// use regrow::{Code, Mode, Repair};
    ///
    /// let code = Code::new("k=2 m=3 coop=2:3")?;
    /// let shards = code.split(b"two newcomers share the work")?;
    /// let plan = code.plan(&Repair::new(Mode::Coop, &[0, 1], &[2, 3, 4]))?;
    ///
    /// let mut rebuilt = vec![vec![0; shards[0].len()]; 2];
    /// let mut outgoing = vec![vec![None; 5]; 2];
    /// for newcomer in 0..2 {
    ///     let mut messages = vec![None; 5];
    ///     for &helper in plan.helpers() {
    ///         messages[helper] = Some(plan.send_owned(helper, newcomer, &shards[helper])?);
    ///     }
    ///     plan.gather_owned(newcomer, &messages, &mut rebuilt[newcomer], &mut outgoing[newcomer])?;
    /// }
    /// for (newcomer, other) in [(0, 1), (1, 0)] {
    ///     let mut incoming = vec![None; 5];
    ///     incoming[other] = outgoing[other][newcomer].take();
    ///     plan.finish_owned(newcomer, &incoming, &mut rebuilt[newcomer])?;
    /// }
    /// assert_eq!(rebuilt, shards[..2]);
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of `gather`. The entries of its messages are then `None`.
    pub fn gather_owned(
        &self,
        newcomer: usize,
        messages: &[Option<impl AsRef<[u8]>>],
        shard: &mut [u8],
        outgoing: &mut [Option<Vec<u8>>],
    ) -> Result<Vec<usize>> {
        let width = self.stripe.width(shard.len())?;
        check_count("outgoing", outgoing.len(), self.stripe.n)?;
        let lens = self.messages_to_newcomers(newcomer).map(|(to, rows)| (to, rows * width));
        filling(outgoing, lens, |outgoing| self.gather(newcomer, &borrowed(messages), shard, outgoing))
    }

    /// As [`finish`](Self::finish), from messages in any kind of buffer.
    ///
    /// # Errors
    ///
    /// Those of `finish`.
    pub fn finish_owned(&self, newcomer: usize, incoming: &[Option<impl AsRef<[u8]>>], shard: &mut [u8]) -> Result<()> {
        self.finish(newcomer, &borrowed(incoming), shard)
    }
}

/// Gives some entries their lengths, and has `write` fill them. If that fails, none of them is left to be trusted.
fn filling<T>(
    entries: &mut [Option<Vec<u8>>],
    lens: impl Iterator<Item = (usize, usize)>,
    write: impl FnOnce(&mut [Option<&mut [u8]>]) -> Result<T>,
) -> Result<T> {
    let lens: Vec<_> = lens.collect();
    let size =
        |&(entry, len): &(usize, usize)| resized(entries[entry].take(), len).map(|bytes| entries[entry] = Some(bytes));
    let result = lens.iter().try_for_each(size).and_then(|()| write(&mut borrowed_mut(entries)));
    if result.is_err() {
        lens.iter().for_each(|&(entry, _)| entries[entry] = None);
    }
    result
}
