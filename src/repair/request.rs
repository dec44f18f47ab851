//! What a caller asks of the planner, and what it can learn beforehand.

/// The receiver of every message in a central plan, in place of a shard number.
pub const CENTER: usize = usize::MAX;

/// Who rebuilds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// One machine rebuilds all lost shards.
    Central,
    /// Each *newcomer*, named by the shard that it replaces, rebuilds its own in two rounds.
    Coop,
}

/// A repair to plan, for [`Code::plan`](crate::Code::plan).
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Repair {
    pub(super) mode: Mode,
    pub(super) lost: Vec<usize>,
    pub(super) alive: Vec<usize>,
    pub(super) max_errors: usize,
    pub(super) helpers: Option<usize>,
}

impl Repair {
    /// Rebuilds `lost`, in any order, with helpers from `alive`, of which the first are preferred.
    pub fn new(mode: Mode, lost: &[usize], alive: &[usize]) -> Self {
        Self { mode, lost: lost.to_vec(), alive: alive.to_vec(), max_errors: 0, helpers: None }
    }

    /// Tolerates so many helpers that send anything at all, at the price of two more helpers for each.
    pub fn max_errors(self, max_errors: usize) -> Self {
        Self { max_errors, ..self }
    }

    /// Uses exactly so many helpers, even where another number would move less.
    pub fn helpers(self, count: usize) -> Self {
        Self { helpers: Some(count), ..self }
    }
}

/// A repair that meets the cut-set bound, from [`Code::patterns`](crate::Code::patterns).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pattern {
    /// How many shards are lost: `h`.
    pub lost: usize,
    /// How many help: `d`.
    pub helpers: usize,
    /// The sets of lost shards that it holds for, or `None` if it holds for all.
    pub only: Option<Vec<Vec<usize>>>,
}
