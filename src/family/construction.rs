//! What a code tells the layers above it.

use std::sync::Arc;

use super::message::Message;
use super::names::Scheme;
use crate::field::Field;
use crate::schedule::{DialId, Grid, Place, RowMap};
use crate::solver::sparse::Formula;
use crate::solver::{Locator, Shards, System};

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

/// A central repair that a family makes for one loss.
pub(crate) struct Tailored {
    pub scheme: Scheme,
    /// The lost shards, and any that it treats as lost too. Sorted.
    pub assumed_lost: Vec<usize>,
    /// Sorted.
    pub helpers: Vec<usize>,
    /// One for each helper.
    pub messages: Vec<Arc<Message>>,
    /// From each helper's source, its message, to each lost shard's target.
    pub system: Arc<dyn System>,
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

    /// Whether the calls on pieces of shards take it.
    fn takes_pieces(&self) -> bool {
        self.has_independent_rows()
    }

    /// Whether its systems write lists at any number of rows. With one row, all do.
    fn writes_lists(&self) -> bool {
        false
    }

    fn system(&self, word: &Word, problem: Problem) -> Arc<dyn System>;

    /// In a code of one row, each shard's part in that word. Without them, a new loss is only slower to prepare.
    fn locators(&self) -> Option<Vec<Locator>> {
        None
    }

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

    /// A row of a lost shard in terms of few rows of `alive` shards, of which the first are preferred, if the family
    /// has a short way to it.
    fn formula(&self, _shard: usize, _row: usize, _alive: &[usize]) -> Option<Formula> {
        None
    }

    /// The offers, and the tailored repairs that meet the cut-set bound.
    fn optimal_repairs(&self, max_errors: usize) -> Vec<Offer> {
        self.offers(max_errors)
    }
}
