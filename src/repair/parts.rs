//! The one model of a repair: its parts, each with every helper's message and the system that solves those.

use std::sync::Arc;

use super::request::CENTER;
use crate::family::{Construction, Message, Problem, RowSet, Word};
use crate::kernel::BufferId;
use crate::schedule::{Place, RowMap};
use crate::solver::{Sum, System};

/// Where the parts of a repair are solved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Center,
    /// All at the first newcomer, which then sends the others their whole shards.
    Coordinator,
    /// Each at its own newcomer, which then sends the others their sums on its lines.
    Spread,
}

impl Route {
    /// The machine that solves everything, unless the newcomers share the work.
    pub fn hub(self, lost: &[usize]) -> usize {
        if self == Self::Center { CENTER } else { lost[0] }
    }
}

/// What one machine solves in one go. A helper's message to a machine is its messages of that machine's parts, joined.
pub(crate) struct Part {
    pub(super) host: usize,
    /// For each helper, in order.
    pub messages: Vec<Arc<Message>>,
    /// From each helper's source, its message, to the targets: lost shards, or messages to other newcomers.
    pub system: Arc<dyn System>,
    /// Where the system may leave lost shards with sums of rows, or pass their rows on: what those are sums of.
    pub(super) lines: Option<Lines>,
}

/// The rows that each of a word's symbols is the sum of, and where a message has that sum.
pub(super) struct Lines {
    word: Word,
    in_message: RowMap,
}

impl Lines {
    pub fn rows(&self) -> usize {
        self.word.grid.rows()
    }

    /// Whether the system gives only sums of this shard's rows.
    pub fn are_summed_for(&self, shard: usize) -> bool {
        self.word.lines.len() > 1 && !self.word.group.contains(&shard)
    }

    pub fn in_message(&self, buffer: BufferId) -> Place {
        Place::Rows(buffer, self.in_message.clone())
    }

    /// Where a lost shard's sums wait until they are peeled.
    pub fn on_last_line(&self, shard: usize) -> Place {
        Place::Rows(BufferId::target(shard), self.word.lines[self.word.lines.len() - 1].clone())
    }

    /// From a lost shard's sums, and its rows on the other lines, to those on the last.
    pub fn peel(&self, shard: usize, sums: Place) -> Arc<dyn System> {
        let earlier = &self.word.lines[..self.word.lines.len() - 1];
        let from = earlier.iter().map(|rows| Place::Rows(BufferId::target(shard), rows.clone())).chain([sums]);
        Arc::new(Sum { grid: self.word.grid.clone(), from: from.collect(), to: self.on_last_line(shard) })
    }
}

/// A repair in which all helpers do the same, before it is cut into parts.
pub(super) struct Uniform<'a> {
    pub construction: &'a dyn Construction,
    pub n: usize,
    pub rows: usize,
    pub route: Route,
    /// Both are sorted.
    pub lost: &'a [usize],
    pub helpers: &'a [usize],
}

impl Uniform<'_> {
    /// A part for each word of a scheme.
    pub fn parts_of(&self, words: Vec<Word>) -> Vec<Part> {
        // The words of shards that are only assumed lost go to the newcomers in turn.
        let mut next = (0..self.lost.len()).cycle();
        let mut newcomer =
            |word: &Word| self.lost.binary_search(&word.group[0]).ok().or_else(|| next.next()).unwrap_or(0);
        let is_transfer = words.iter().all(|word| word.lines.len() == 1);
        self.parts(words.into_iter().map(|word| (newcomer(&word), word)), is_transfer)
    }

    /// For whole shards, whose rows are dealt out if the newcomers share the work.
    pub fn parts_of_whole_shards(&self) -> Vec<Part> {
        let (whole, shares) =
            (self.construction.whole(), if self.route == Route::Spread { self.lost.len() } else { 1 });
        let boundary = |share: usize| (self.rows as u64 * share as u64).div_ceil(shares as u64) as usize;
        let boxes =
            |share| whole.grid.boxes(boundary(share)..boundary(share + 1)).into_iter().map(move |grid| (share, grid));
        self.parts(
            (0..shares).flat_map(boxes).map(|(share, grid)| (share, Word { grid, ..whole.clone() })),
            shares == 1,
        )
    }

    /// Each word comes with the position of the newcomer that would solve it if they share the work.
    fn parts(&self, words: impl Iterator<Item = (usize, Word)>, is_transfer: bool) -> Vec<Part> {
        let mut parts = Vec::<Part>::new();
        for (newcomer, word) in words {
            let host = if self.route == Route::Spread { self.lost[newcomer] } else { self.route.hub(self.lost) };
            let earlier_rows = parts.iter().filter(|part| part.host == host).map(|part| part.messages[0].rows).sum();
            let lines = Lines { in_message: word.grid.packed(earlier_rows), word };
            let message = Arc::new(self.message(&lines, is_transfer));
            let messages = vec![message; self.helpers.len()];
            parts.push(Part { host, messages, system: self.system(&lines, host), lines: Some(lines) });
        }
        parts
    }

    fn message(&self, lines: &Lines, is_transfer: bool) -> Message {
        let Word { grid, lines: maps, .. } = &lines.word;
        let from = maps.iter().map(|rows| Place::Rows(BufferId::source(0), rows.clone())).collect();
        let sum = Sum { grid: grid.clone(), from, to: lines.in_message(BufferId::target(0)) };
        let reads = if is_transfer { RowSet::Mapped(grid.clone(), maps[0].clone()) } else { RowSet::all(self.rows) };
        Message { rows: grid.rows(), reads, is_transfer, system: Some(Arc::new(sum)) }
    }

    /// A word gives its group's rows, and the sums of the other lost shards.
    fn system(&self, lines: &Lines, host: usize) -> Arc<dyn System> {
        let sums_of = |shard: usize| match self.route {
            Route::Spread if shard != host => lines.in_message(BufferId::target(shard)),
            _ => lines.on_last_line(shard),
        };
        let is_unknown =
            |shard: &usize| self.helpers.binary_search(shard).is_err() && !lines.word.group.contains(shard);
        let wanted_at = |shard: usize| self.lost.binary_search(&shard).is_ok().then(|| sums_of(shard));
        let problem = Problem {
            known: self.helpers.iter().map(|&helper| (helper, lines.in_message(BufferId::source(helper)))).collect(),
            unknown: (0..self.n).filter(is_unknown).map(|shard| (shard, wanted_at(shard))).collect(),
            rebuilt: self.lost.to_vec(),
        };
        self.construction.system(&lines.word, problem)
    }
}
