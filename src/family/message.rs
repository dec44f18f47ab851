//! What a helper sends in a repair.

use std::ops::Range;
use std::sync::Arc;

use crate::schedule::{Grid, RowMap};
use crate::solver::System;
use crate::support::counting::runs;

/// Some rows of a shard.
#[derive(Clone)]
pub(crate) enum RowSet {
    /// Ascending ranges, no two of which touch.
    Listed(Vec<Range<usize>>),
    /// Those that a map gives for a grid, which may be millions of ranges.
    Mapped(Grid, RowMap),
}

impl RowSet {
    pub fn all(rows: usize) -> Self {
        Self::Listed(std::iter::once(0..rows).collect())
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Listed(ranges) => ranges.iter().map(Range::len).sum(),
            Self::Mapped(grid, _) => grid.rows(),
        }
    }

    /// Empty, unless it is listed.
    pub fn listed(&self) -> &[Range<usize>] {
        if let Self::Listed(ranges) = self { ranges } else { &[] }
    }

    /// Ascending, and no two of them touch.
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        let mapped = if let Self::Mapped(grid, map) = self { Some(grid.ranges(map)) } else { None };
        self.listed().iter().cloned().chain(mapped.into_iter().flatten())
    }
}

pub(crate) struct Message {
    pub rows: usize,
    /// The rows of its shard that the helper reads.
    pub reads: RowSet,
    /// Whether the message is just those rows, in order.
    pub is_transfer: bool,
    /// From the shard, source 0, to the message, target 0. Listed rows that are only transferred need none.
    pub system: Option<Arc<dyn System>>,
}

impl Message {
    /// Just these rows, which ascend.
    pub fn of_rows(rows: &[usize]) -> Self {
        Self { rows: rows.len(), reads: RowSet::Listed(runs(rows)), is_transfer: true, system: None }
    }
}
