//! A plan: who sends what to whom.

use std::fmt;
use std::sync::Arc;

use super::choice::Choice;
use super::parts::{Part, Route};
use super::request::{CENTER, Mode};
use crate::family::stripe::Stripe;
use crate::family::{Loss, RowSet, Scheme};
use crate::kernel::Multiplier;
use crate::solver::Solver;
use crate::support::counting::runs;
use crate::support::error::{Result, ensure, error};

/// How to rebuild some lost shards. Made by [`Code::plan`](crate::Code::plan).
///
/// Each helper runs [`send`](Self::send). In a central plan, the center then runs [`rebuild`](Self::rebuild). In a
/// cooperative one, each newcomer runs [`gather`](Self::gather), passes on the messages that this writes, and runs
/// [`finish`](Self::finish). The steps share nothing but messages, so each machine makes the plan for itself.
/// Each step has a twin on vectors, such as [`rebuild_owned`](Self::rebuild_owned).
///
/// A plan is immutable, safe to share between threads, independent of its code, and good for any number of stripes
/// of any length. Methods that take a `shard_len` fail unless it is a valid one.
pub struct Plan {
    pub(crate) stripe: Stripe,
    pub(super) solver: Solver,
    pub(super) route: Route,
    pub(super) lost: Vec<usize>,
    pub(super) helpers: Vec<usize>,
    pub(super) max_errors: usize,
    /// Never none. If there are several, helpers read their whole shards for each.
    pub(super) parts: Vec<Part>,
    /// The rows that some helper reads.
    pub(super) read_by_any: RowSet,
    scheme: Scheme,
    assumed_lost: Vec<usize>,
    traffic_rows: u64,
}

/// A shard number, or the center, in words.
pub(super) fn name(machine: usize) -> String {
    if machine == CENTER { "the center".into() } else { format!("shard {machine}") }
}

/// The rows that any of the helpers reads.
fn read_by_any(part: &Part, rows: usize) -> RowSet {
    let first = &part.messages[0];
    if part.messages.iter().all(|message| Arc::ptr_eq(message, first)) {
        return first.reads.clone();
    }
    let mut is_read = vec![false; rows];
    part.messages.iter().flat_map(|message| message.reads.ranges()).for_each(|range| is_read[range].fill(true));
    RowSet::Listed(runs(&(0..rows).filter(|&row| is_read[row]).collect::<Vec<_>>()))
}

impl Plan {
    pub(super) fn new(stripe: Stripe, multiplier: Multiplier, loss: &Loss<'_>, choice: &Choice<'_>) -> Self {
        let parts = (choice.parts)(choice);
        Self {
            stripe,
            solver: Solver::new(multiplier),
            route: choice.route,
            lost: loss.lost.to_vec(),
            helpers: choice.helpers.clone(),
            max_errors: loss.max_errors,
            read_by_any: read_by_any(&parts[0], stripe.rows),
            parts,
            scheme: choice.scheme,
            assumed_lost: choice.assumed_lost.clone(),
            traffic_rows: choice.traffic(stripe.rows, loss.lost.len()),
        }
    }

    /// Each with its number among all.
    pub(super) fn parts_hosted_by(&self, host: usize) -> impl Iterator<Item = (usize, &Part)> {
        self.parts.iter().enumerate().filter(move |(_, part)| part.host == host)
    }

    /// The rows that the helper at this position sends to a machine.
    #[inline]
    fn rows_sent(&self, position: usize, to: usize) -> usize {
        self.parts_hosted_by(to).map(|(_, part)| part.messages[position].rows).sum()
    }

    /// Each helper that has a message for `to`, with the rows of that.
    #[inline]
    pub(crate) fn messages_from_helpers(&self, to: usize) -> impl Iterator<Item = (usize, usize)> {
        let messages =
            self.helpers.iter().enumerate().map(move |(position, &helper)| (helper, self.rows_sent(position, to)));
        messages.filter(|&(_, rows)| rows > 0)
    }

    /// Each newcomer that has a message for `to`, with the rows of that.
    pub(crate) fn messages_from_newcomers(&self, to: usize) -> impl Iterator<Item = (usize, usize)> {
        self.lost.iter().map(move |&from| (from, self.message_rows(from, to))).filter(|&(_, rows)| rows > 0)
    }

    /// Each newcomer for which `from` has a message, with the rows of that.
    pub(crate) fn messages_to_newcomers(&self, from: usize) -> impl Iterator<Item = (usize, usize)> {
        self.lost.iter().map(move |&to| (to, self.message_rows(from, to))).filter(|&(_, rows)| rows > 0)
    }

    fn is_lost(&self, shard: usize) -> bool {
        self.lost.binary_search(&shard).is_ok()
    }

    fn is_newcomer(&self, shard: usize) -> bool {
        self.mode() == Mode::Coop && self.is_lost(shard)
    }

    pub(crate) fn message_rows(&self, from: usize, to: usize) -> usize {
        if let Ok(position) = self.helpers.binary_search(&from) {
            self.rows_sent(position, to)
        } else if from == to || !self.is_newcomer(from) || !self.is_newcomer(to) {
            0
        } else if self.coordinator() == Some(from) {
            self.stripe.rows
        } else {
            self.parts_hosted_by(from).filter_map(|(_, part)| part.lines.as_ref()).map(|lines| lines.rows()).sum()
        }
    }

    /// A helper's position among them all.
    pub(super) fn check_helper(&self, shard: usize) -> Result<usize> {
        let not_one = |_| error!(Argument, "{} is not a helper; the helpers are {:?}", name(shard), self.helpers);
        self.helpers.binary_search(&shard).map_err(not_one)
    }

    pub(crate) fn check_sender_and_receiver(&self, from: usize, to: usize) -> Result<()> {
        self.check_helper(from)?;
        match self.mode() {
            Mode::Central => ensure!(to == CENTER, Argument, "a central plan sends to the center, not to {}", name(to)),
            Mode::Coop => self.check_newcomer(to)?,
        }
        Ok(())
    }

    pub(crate) fn check_central(&self) -> Result<()> {
        ensure!(self.mode() == Mode::Central, Argument, "a cooperative plan has `gather` and `finish`, not `rebuild`");
        Ok(())
    }

    pub(crate) fn check_newcomer(&self, shard: usize) -> Result<()> {
        ensure!(self.mode() == Mode::Coop, Argument, "a central plan has `rebuild`, not `gather` and `finish`");
        ensure!(self.is_lost(shard), Argument, "{} is not a newcomer; the newcomers are {:?}", name(shard), self.lost);
        Ok(())
    }

    /// Who rebuilds.
    pub fn mode(&self) -> Mode {
        if self.route == Route::Center { Mode::Central } else { Mode::Coop }
    }

    /// How.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The shards that it rebuilds, sorted.
    pub fn lost(&self) -> &[usize] {
        &self.lost
    }

    /// The loss that its scheme is for, sorted: [`lost`](Self::lost), or a larger set if that moves less.
    pub fn assumed_lost(&self) -> &[usize] {
        &self.assumed_lost
    }

    /// The shards that send, sorted.
    pub fn helpers(&self) -> &[usize] {
        &self.helpers
    }

    /// How many wrong helpers it tolerates.
    pub fn max_errors(&self) -> usize {
        self.max_errors
    }

    /// In a cooperative plan that falls back to a central scheme: the newcomer that rebuilds for all. The steps are
    /// the same as in any cooperative plan.
    pub fn coordinator(&self) -> Option<usize> {
        (self.route == Route::Coordinator).then_some(self.lost[0])
    }

    /// The bytes that a helper or newcomer sends to a newcomer or to [`CENTER`]. Zero if there is no such message.
    pub fn message_len(&self, shard_len: usize, from: usize, to: usize) -> Result<usize> {
        Ok(self.stripe.width(shard_len)? * self.message_rows(from, to))
    }

    /// The bytes of all messages.
    pub fn traffic(&self, shard_len: usize) -> Result<usize> {
        Ok((self.stripe.width(shard_len)? as u64 * self.traffic_rows) as usize)
    }

    /// The cut-set bound: the least that any code can move for these losses, helpers and errors, rounded up.
    pub fn bound(&self, shard_len: usize) -> Result<usize> {
        self.stripe.width(shard_len)?;
        let (h, d) = (self.lost.len(), self.helpers.len());
        let shares = d - 2 * self.max_errors - self.stripe.k + h;
        Ok((shard_len as u128 * h as u128 * (d + self.forwarded()) as u128).div_ceil(shares as u128) as usize)
    }

    /// What Reed-Solomon moves at best for the same repair: `k + 2e` shards to one machine, which in a cooperative
    /// repair is a newcomer and passes on the others' shards.
    pub fn reed_solomon_traffic(&self, shard_len: usize) -> Result<usize> {
        self.stripe.width(shard_len)?;
        Ok(shard_len * (self.stripe.k + 2 * self.max_errors + self.forwarded()))
    }

    fn forwarded(&self) -> usize {
        if self.mode() == Mode::Coop { self.lost.len() - 1 } else { 0 }
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Plan({:?}, {:?}: {:?} from {:?})", self.mode(), self.scheme, self.lost, self.helpers)
    }
}
