//! Adds a change of one source to the targets, visiting only the batches that hold it.
//!
//! The recipe reads window 0, which gets the difference of the old and new bytes. It writes a window for each target.

use std::ops::Range;

use super::TileProgram;
use crate::kernel::{BufferId, Caching, Effect};
use crate::schedule::recipe::{Place, Recipe};
use crate::schedule::run::{Change, Run, Span, overlap};
use crate::schedule::walk::Walk;
use crate::support::error::Result;

/// How the windows of a batch lie in their shards.
#[derive(Default)]
pub(super) struct Windows {
    /// Of the windows from 1 on.
    targets: Vec<BufferId>,
    /// A window is runs of so many consecutive rows.
    run_rows: usize,
    /// Their first rows, counted from the batch's.
    run_starts: Vec<usize>,
    /// Whether a change reaches only the same symbols of the targets.
    stays_in_place: bool,
}

impl Windows {
    pub fn new(walk: &Walk, targets: Vec<BufferId>, stays_in_place: bool) -> Self {
        let (run_rows, run_starts) = walk.runs_of_batch();
        Self { targets, run_rows, run_starts, stays_in_place }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.run_starts[..]) + size_of_val(&self.targets[..])
    }
}

/// Returns the target of each window from 1 on.
pub(super) fn write_targets_to_windows(recipes: &mut [Recipe]) -> Vec<BufferId> {
    let mut targets = Vec::new();
    for place in recipes.iter_mut().flat_map(Recipe::places_mut) {
        if let Place::Rows(target, map) = place {
            let number = targets.iter().position(|known| known == target).unwrap_or(targets.len());
            targets.extend((number == targets.len()).then_some(*target));
            *place = Place::window(1 + number, map);
        }
    }
    targets
}

impl TileProgram {
    pub fn add_change(&self, run: &mut Run<'_, '_>, span: &Span, changed: Range<usize>) -> Result<()> {
        let change = Change::new(self.multiplier.field(), changed);
        let reach = if self.windows.stays_in_place { change.symbols.clone() } else { 0..usize::MAX };
        run.buffers.reserve_scratch(self.compiled.scratch_len)?;
        self.walk.start(run.cursor);
        let rows = change.symbols.start / self.row_len..change.symbols.end.div_ceil(self.row_len);
        for first_row in self.walk.batches_touching(rows) {
            self.walk.seek(run.cursor, first_row);
            for (in_window, in_shard) in self.runs(first_row) {
                change.fill_window(self.multiplier, run.buffers, in_window, in_shard);
            }
            _ = self.run_batch(run, Caching::NONE, 0);
            for (in_window, in_shard) in self.runs(first_row) {
                let part = overlap(&in_shard, &reach);
                for (&target, window) in self.windows.targets.iter().zip(1..).filter(|_| !part.is_empty()) {
                    let from =
                        BufferId::SCRATCH.at(window * self.compiled.slot_len + in_window + part.start - in_shard.start);
                    let to = target.at(part.start - span.origin);
                    run.buffers.xor(self.multiplier, Effect::Add(Caching::NONE), to, [from], part.len());
                }
            }
        }
        Ok(())
    }

    /// Each run of a batch: where it starts in a window, and its bytes in a shard.
    fn runs(&self, first_row: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let len = self.windows.run_rows * self.row_len;
        let starts = self.windows.run_starts.iter().map(move |row| (first_row + row) * self.row_len);
        starts.enumerate().map(move |(number, start)| (number * len, start..start + len))
    }
}
