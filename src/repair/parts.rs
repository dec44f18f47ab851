//! The words of a repair in which all helpers do the same, and the equations of each step on one of them.

use std::sync::Arc;

use super::choice::{Choice, Method, Route};
use crate::family::{Construction, Word};
use crate::kernel::BufferId;
use crate::schedule::{Place, RowMap};
use crate::solver::{Sum, System};

/// One word, and its share of the messages to and from the machine that solves it.
pub(super) struct Part {
    pub word: Word,
    pub host: usize,
    /// Where its rows are in a message, and how many.
    pub message: RowMap,
    pub rows: usize,
}

/// `hub` is the center or the coordinator, unless the newcomers share the work.
pub(super) fn parts(construction: &dyn Construction, choice: &Choice, lost: &[usize], hub: usize) -> Vec<Part> {
    let mut parts = Vec::<Part>::new();
    for (newcomer, word) in words(construction, choice, lost) {
        let host = if choice.route == Route::Spread { lost[newcomer] } else { hub };
        let earlier_rows = parts.iter().filter(|part| part.host == host).map(|part| part.rows).sum();
        parts.push(Part { host, message: word.grid.packed(earlier_rows), rows: word.grid.rows(), word });
    }
    parts
}

/// Each word comes with the position of the newcomer that would solve it if they share the work.
fn words(construction: &dyn Construction, choice: &Choice, lost: &[usize]) -> Vec<(usize, Word)> {
    if let Method::Offered(offer) = &choice.method {
        // The words of shards that are only assumed lost go to the newcomers in turn.
        let mut turn = (0..lost.len()).cycle();
        let mut host = |word: &Word| lost.binary_search(&word.group[0]).ok().or_else(|| turn.next()).unwrap_or(0);
        let words = construction.words(offer, &choice.assumed_lost, &choice.helpers);
        return words.into_iter().map(|word| (host(&word), word)).collect();
    }
    let whole = construction.whole();
    let shares = if choice.route == Route::Spread { lost.len() } else { 1 };
    let boundary = |share: usize| (whole.grid.rows() as u64 * share as u64).div_ceil(shares as u64) as usize;
    let boxes =
        |share| whole.grid.boxes(boundary(share)..boundary(share + 1)).into_iter().map(move |grid| (grid, share));
    (0..shares).flat_map(boxes).map(|(grid, share)| (share, Word { grid, ..whole.clone() })).collect()
}

impl Part {
    pub fn in_message(&self, buffer: BufferId) -> Place {
        Place::Rows(buffer, self.message.clone())
    }

    /// Where a lost shard's sums wait until they are peeled.
    pub fn on_last_line(&self, shard: usize) -> Place {
        Place::Rows(BufferId::target(shard), self.word.lines[self.word.lines.len() - 1].clone())
    }

    /// From a helper's shard, source 0, to its message, target 0.
    pub fn send(&self) -> Arc<dyn System> {
        let lines = self.word.lines.iter().map(|rows| Place::Rows(BufferId::source(0), rows.clone()));
        Arc::new(Sum { grid: self.word.grid.clone(), from: lines.collect(), to: self.in_message(BufferId::target(0)) })
    }

    /// From a lost shard's sums, and its rows on the other lines, to those on the last.
    pub fn peel(&self, shard: usize, sums: Place) -> Arc<dyn System> {
        let earlier = &self.word.lines[..self.word.lines.len() - 1];
        let from = earlier.iter().map(|rows| Place::Rows(BufferId::target(shard), rows.clone())).chain([sums]);
        Arc::new(Sum { grid: self.word.grid.clone(), from: from.collect(), to: self.on_last_line(shard) })
    }
}
