//! What a code tells the layers above it.

use std::ops::Range;
use std::sync::Arc;

use super::Scheme;
use crate::field::Field;
use crate::schedule::{DialId, Grid, Place, RowMap};
use crate::solver::{Shards, System};
use crate::support::counting::runs;

/// A repair that was asked for: `h` lost shards, `d` helpers, `e` liars.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ask {
    pub h: usize,
    pub d: usize,
    pub e: usize,
}

impl Ask {
    /// The helpers beyond those that Reed-Solomon needs.
    pub fn surplus(self, k: usize) -> usize {
        self.d - 2 * self.e - k
    }
}

impl std::fmt::Display for Ask {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.h, self.d)?;
        if self.e > 0 { write!(f, ":{}", self.e) } else { Ok(()) }
    }
}

/// An optimal repair of `lost` shards from `k + 2e + surplus` helpers.
#[derive(Clone)]
pub(crate) struct Offer {
    pub scheme: Scheme,
    pub lost: usize,
    pub surplus: usize,
    /// How many lost shards are solved for together. Newcomers can share the work only if this is 1.
    pub group_size: usize,
    /// The one set of shards that it repairs, unless it repairs any.
    pub only: Option<Vec<usize>>,
}

/// One codeword of a repair for each point of a grid.
#[derive(Clone)]
pub(crate) struct Word {
    pub grid: Grid,
    /// The rows of a shard whose XOR is that shard's symbol in the word.
    pub lines: Vec<RowMap>,
    /// The lost shards whose own rows the word gives.
    pub group: Vec<usize>,
    /// Each shard's label or digit on the first line, unless it is always zero.
    pub labels: Vec<Option<DialId>>,
}

impl Word {
    /// Every row by itself.
    pub fn whole(grid: Grid, labels: Vec<Option<DialId>>) -> Self {
        Self { lines: vec![grid.packed(0)], grid, group: Vec::new(), labels }
    }
}

/// What is known and wanted of a word. Shards that it does not mention are zero.
pub(crate) struct Problem {
    /// The shards whose symbols are given.
    pub known: Shards,
    /// The other shards outside the group, with a place if their symbols are wanted.
    pub unknown: Vec<(usize, Option<Place>)>,
    /// The members of the group whose rows go to their target buffers.
    pub rebuilt: Vec<usize>,
}

/// Some shards to rebuild.
pub(crate) struct Loss<'a> {
    /// Sorted.
    pub lost: &'a [usize],
    /// The first are preferred.
    pub alive: &'a [usize],
    pub max_errors: usize,
}

/// A central repair made for one loss, in which helpers differ.
#[derive(Clone)]
pub(crate) struct Tailored {
    /// Sorted.
    pub helpers: Vec<usize>,
    /// One for each helper.
    pub messages: Vec<Arc<Message>>,
    /// From each helper's source, its message, to each lost shard's target.
    pub system: Arc<dyn System>,
}

/// What a helper sends in a tailored repair.
pub(crate) struct Message {
    pub rows: usize,
    /// The rows of its shard that it reads: ascending ranges, no two of which touch.
    pub reads: Vec<Range<usize>>,
    /// From source 0 to target 0, unless the message is just those rows.
    pub sum: Option<Arc<dyn System>>,
}

impl Message {
    /// Just these rows, which ascend.
    pub fn of_rows(rows: &[usize]) -> Self {
        Self { rows: rows.len(), reads: runs(rows), sum: None }
    }
}

/// One code of a family.
pub(crate) trait Construction: Send + Sync {
    /// The canonical profile's keys between `m` and `field`.
    fn shape(&self) -> String;

    fn field(&self) -> Field;

    /// The word of encoding and decoding.
    fn whole(&self) -> Word;

    /// Whether each row is a codeword by itself.
    fn has_independent_rows(&self) -> bool;

    fn system(&self, word: &Word, problem: Problem) -> Arc<dyn System>;

    /// The repairs with a surplus in which all helpers do the same. Some may need more helpers than there are.
    fn offers(&self, _max_errors: usize) -> Vec<Offer> {
        Vec::new()
    }

    /// For one of the `offers`: a word for each group of the sorted `lost` shards.
    fn words(&self, _offer: &Offer, _lost: &[usize], _helpers: &[usize]) -> Vec<Word> {
        Vec::new()
    }

    fn tailor(&self, _loss: &Loss<'_>) -> Vec<Tailored> {
        Vec::new()
    }

    /// The offers, and the tailored repairs that meet the cut-set bound.
    fn optimal_repairs(&self, max_errors: usize) -> Vec<Offer> {
        self.offers(max_errors)
    }
}
