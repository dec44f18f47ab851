//! The Rust API of a repair's steps. Each checks all its arguments before it writes.

use super::plan::{Plan, name};
use super::request::CENTER;
use crate::family::stripe::{CommonLen, check_count};
use crate::schedule::{Call, Workspace};
use crate::support::error::{Result, error};

impl Plan {
    /// On helper `from`: overwrites `message` with what it sends to newcomer `to`, or to [`CENTER`].
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if the plan has no such sender or receiver, and
    /// [`Length`](crate::ErrorKind::Length) unless `shard` has a valid length and `message` the
    /// [`message_len`](Self::message_len).
    pub fn send(&self, from: usize, to: usize, shard: &[u8], message: &mut [u8]) -> Result<()> {
        self.check_sender_and_receiver(from, to)?;
        let (width, mut workspace) = (self.stripe.width(shard.len())?, Workspace::borrow());
        check_message(width * self.message_rows(from, to), from, to, Some(message.len()))?;
        let mut call = workspace.call(1);
        call.buffers.set_source(0, shard);
        call.buffers.set_target(0, message);
        self.run_send(&mut call, width, from, to)
    }

    /// At the center: overwrites the lost shards, from the helpers' messages. Both lists have `n` entries, by shard
    /// number; the entries of other shards are ignored.
    ///
    /// Returns the helpers that lied, sorted. If at most [`max_errors`](Self::max_errors) did, the shards are right
    /// and the list is exact. If more did, the result is an error of kind [`Corrupt`](crate::ErrorKind::Corrupt) and
    /// the shards hold garbage, unless the messages are within `max_errors` of those of another stripe. With
    /// `max_errors` of 0 nothing is checked.
    ///
    /// ```
    /// use regrow::{CENTER, Code, Mode, Repair};
    ///
    /// let code = Code::new("family=clay k=2 m=2")?;
    /// let shards = code.split(b"abcdefgh")?;
    /// let plan = code.plan(&Repair::new(Mode::Central, &[0], &[1, 2, 3]))?;
    /// let mut halves = [[0; 2]; 4];
    /// for &helper in plan.helpers() {
    ///     plan.send(helper, CENTER, &shards[helper], &mut halves[helper])?;
    /// }
    /// let (messages, mut first) = ([None, Some(&halves[1][..]), Some(&halves[2]), Some(&halves[3])], [0; 4]);
    /// plan.rebuild(&messages, &mut [Some(&mut first), None, None, None])?;
    /// assert_eq!(&first, b"abcd");
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Beside that one: [`TooFewShards`](crate::ErrorKind::TooFewShards) for a missing message,
    /// [`Length`](crate::ErrorKind::Length) for a wrong length, and [`Argument`](crate::ErrorKind::Argument) for a
    /// cooperative plan or a lost shard without a buffer.
    pub fn rebuild(&self, messages: &[Option<&[u8]>], shards: &mut [Option<&mut [u8]>]) -> Result<Vec<usize>> {
        self.check_central()?;
        check_count("shards", shards.len(), self.stripe.n)?;
        let (mut len, mut workspace) = (CommonLen::default(), Workspace::borrow());
        let mut call = workspace.call(self.stripe.n);
        for (shard, bytes) in pick(shards, self.lost.iter().copied()) {
            let bytes = bytes.ok_or_else(|| error!(Argument, "there is no buffer for the lost shard {shard}"))?;
            len.add(shard, bytes.len())?;
            call.buffers.set_target(shard, bytes);
        }
        let width = self.stripe.width(len.get())?;
        check_count("messages", messages.len(), self.stripe.n)?;
        attach_inbox(&mut call, width, messages, self.messages_from_helpers(CENTER), CENTER)?;
        self.run_solve(&mut call, width, CENTER)
    }

    /// On a newcomer, round one: from the helpers' messages to it, fills part of `shard` and overwrites its messages
    /// to the other newcomers. Both lists have `n` entries; those that the plan has no message for are ignored.
    ///
    /// Returns the helpers that lied to this newcomer, with the guarantees of [`rebuild`](Self::rebuild).
    /// [`gather_owned`](Self::gather_owned) has an example.
    ///
    /// # Errors
    ///
    /// As for `rebuild`, but [`Argument`](crate::ErrorKind::Argument) means that the plan is central or has no such
    /// newcomer.
    pub fn gather(
        &self,
        newcomer: usize,
        messages: &[Option<&[u8]>],
        shard: &mut [u8],
        outgoing: &mut [Option<&mut [u8]>],
    ) -> Result<Vec<usize>> {
        self.check_newcomer(newcomer)?;
        check_count("outgoing", outgoing.len(), self.stripe.n)?;
        let (width, mut workspace) = (self.stripe.width(shard.len())?, Workspace::borrow());
        let mut call = workspace.call(self.stripe.n);
        call.buffers.set_target(newcomer, shard);
        for (to, message) in pick(outgoing, self.messages_to_newcomers(newcomer).map(|(to, _)| to)) {
            check_message(width * self.message_rows(newcomer, to), newcomer, to, message.as_deref().map(<[u8]>::len))?;
            call.buffers.set_target(to, message.unwrap_or_default());
        }
        check_count("messages", messages.len(), self.stripe.n)?;
        attach_inbox(&mut call, width, messages, self.messages_from_helpers(newcomer), newcomer)?;
        self.run_solve(&mut call, width, newcomer)
    }

    /// On a newcomer, round two: completes the `shard` that [`gather`](Self::gather) began, from the other
    /// newcomers' messages to it. Those are trusted.
    ///
    /// # Errors
    ///
    /// Those of `gather`, except that nothing is found corrupt.
    pub fn finish(&self, newcomer: usize, incoming: &[Option<&[u8]>], shard: &mut [u8]) -> Result<()> {
        self.check_newcomer(newcomer)?;
        let (width, mut workspace) = (self.stripe.width(shard.len())?, Workspace::borrow());
        check_count("incoming", incoming.len(), self.stripe.n)?;
        let mut call = workspace.call(self.stripe.n);
        call.buffers.set_target(newcomer, shard);
        attach_inbox(&mut call, width, incoming, self.messages_from_newcomers(newcomer), newcomer)?;
        self.run_finish(&mut call, width, newcomer)
    }
}

/// The entries of some shards, which ascend, each with its number.
fn pick<'a>(
    entries: &'a mut [Option<&mut [u8]>],
    shards: impl Iterator<Item = usize>,
) -> impl Iterator<Item = (usize, Option<&'a mut [u8]>)> {
    let (mut rest, mut next) = (entries.iter_mut(), 0);
    shards.map(move |shard| {
        let entry = rest.nth(shard - next).and_then(Option::as_deref_mut);
        next = shard + 1;
        (shard, entry)
    })
}

/// `planned` has each sender, with the rows of its message.
#[inline]
fn attach_inbox<'a>(
    call: &mut Call<'a>,
    width: usize,
    messages: &[Option<&'a [u8]>],
    planned: impl Iterator<Item = (usize, usize)>,
    to: usize,
) -> Result<()> {
    for (from, rows) in planned.filter(|_| width > 0) {
        check_message(width * rows, from, to, messages[from].map(<[u8]>::len))?;
        call.buffers.set_source(from, messages[from].unwrap_or_default());
    }
    Ok(())
}

#[inline]
fn check_message(expected: usize, from: usize, to: usize, len: Option<usize>) -> Result<()> {
    match len {
        None if expected > 0 => Err(error!(TooFewShards, "the message from shard {from} to {} is missing", name(to))),
        Some(len) if len != expected => {
            Err(error!(Length, "the message from shard {from} to {} has {len} bytes instead of {expected}", name(to)))
        }
        _ => Ok(()),
    }
}
