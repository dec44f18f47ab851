//! Lets a recipe add to its targets, and read a change instead of a shard.
//!
//! A *window* is scratch that stands in for one batch of a shard. Window 0 gets the XOR of a change's old and new
//! bytes before the stages run. The others are written in place of the targets, and added to those afterwards.

use std::ops::Range;

use super::recipe::{Place, Recipe};
use super::stage::Frame;
use super::walk::Walk;
use crate::kernel::{BufferId, Buffers, Effect, Input, Location, Multiplier, Operands, Pairs, Table};
use crate::schedule::extent::overlap;
use crate::schedule::run::{NEW_BYTES, OLD_BYTES};
use crate::support::error::Result;

pub(super) fn read_source_from_window(recipe: &mut Recipe) {
    for place in recipe.places_mut() {
        match place {
            Place::Rows(buffer, map) if buffer.is_source() => *place = Place::window_for(0, map),
            _ => {}
        }
    }
}

/// Appends to `targets` the target of each new window. If `products_can_add`, a pass keeps its targets where it
/// writes nothing else and nothing reads them.
pub(super) fn write_targets_to_windows(recipe: &mut Recipe, products_can_add: bool, targets: &mut Vec<BufferId>) {
    let read_back: Vec<_> = recipe.read().filter_map(Place::buffer).collect();
    let is_final = |place: &Place| place.buffer().is_some_and(|target| !read_back.contains(&target));
    for pass in &mut recipe.passes {
        let keeps_outputs = products_can_add && pass.written().all(is_final);
        let moved = if keeps_outputs { pass.inputs.len() } else { usize::MAX };
        for place in pass.places_mut().take(moved) {
            let Place::Rows(target, map) = place else { continue };
            if target.is_target() {
                let number = targets.iter().position(|known| known == target).unwrap_or(targets.len());
                targets.extend((number == targets.len()).then_some(*target));
                *place = Place::window_for(1 + number, map);
            }
        }
    }
}

/// How the windows of a batch lie in their shards.
pub(super) struct Windows {
    /// Each target that has a window, with the window's number.
    targets: Vec<(BufferId, usize)>,
    /// From one window to the next, in the units of addresses.
    slot_len: usize,
    /// A window is runs of so many consecutive rows.
    run_rows: usize,
    /// Their first rows, counted from the batch's.
    run_starts: Vec<usize>,
    /// The matrix whose one coefficient is 1.
    identity: Table,
}

/// A batch, by its first row, and the bytes of each of its rows.
#[derive(Clone, Copy)]
pub(super) struct Batch {
    pub first_row: usize,
    pub row_len: usize,
}

impl Windows {
    pub fn new(multiplier: Multiplier, walk: &Walk, targets: Vec<(BufferId, usize)>, slot_len: usize) -> Result<Self> {
        let (mut run_rows, mut run_starts) = walk.runs_of_batch();
        if walk.covered.is_empty() {
            // Where a kernel call takes a single row, scratch may hold just a slice of each.
            run_starts = run_starts.into_iter().flat_map(|start| start..start + run_rows).collect();
            run_rows = 1;
        }
        let mut identity = Table::compact(multiplier, (1, 1), 0, |_, _| 1);
        identity.expand()?;
        Ok(Self { targets, slot_len, run_rows, run_starts, identity })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.run_starts[..]) + size_of_val(&self.targets[..]) + self.identity.bytes()
    }

    /// Each run of a batch: where it starts in a window, and its bytes in a shard.
    fn runs(&self, frame: &Frame, batch: Batch) -> impl Iterator<Item = (usize, Range<usize>)> {
        let len = if self.run_rows == 1 { frame.len.min(batch.row_len) } else { self.run_rows * batch.row_len };
        let stride = if frame.scratch_unit > 1 { frame.scratch_unit } else { len };
        let starts = self.run_starts.iter().map(move |row| (batch.first_row + row) * batch.row_len + frame.column);
        starts.enumerate().map(move |(number, start)| (number * stride, start..start + len))
    }

    /// Fills window 0 with what a change to these bytes adds to its shard.
    pub fn fill(&self, buffers: &mut Buffers<'_>, frame: &Frame, batch: Batch, changed: &Range<usize>) {
        for (in_window, in_shard) in self.runs(frame, batch) {
            let part = overlap(&in_shard, changed);
            if part != in_shard {
                buffers.scratch(in_window..in_window + in_shard.len()).fill(0);
            }
            if !part.is_empty() {
                let [old, new] = [OLD_BYTES, NEW_BYTES].map(|id| BufferId::source(id).at(part.start - changed.start));
                let window = BufferId::SCRATCH.at(in_window + part.start - in_shard.start);
                self.xor(buffers, Effect::OVERWRITE, [old, new], window, part.len());
            }
        }
    }

    /// Adds the other windows to those bytes of their targets that are within `reach`.
    pub fn drain(&self, buffers: &mut Buffers<'_>, frame: &Frame, batch: Batch, reach: &Range<usize>) {
        for &(target, window) in &self.targets {
            for (in_window, in_shard) in self.runs(frame, batch) {
                let part = overlap(&in_shard, reach);
                if !part.is_empty() {
                    let from = window * self.slot_len * frame.scratch_unit + in_window + part.start - in_shard.start;
                    let to = target.at(part.start - frame.origin);
                    self.xor(buffers, Effect::ADD, [BufferId::SCRATCH.at(from)], to, part.len());
                }
            }
        }
    }

    #[inline(always)]
    fn xor<const N: usize>(
        &self,
        buffers: &mut Buffers<'_>,
        effect: Effect,
        from: [Location; N],
        to: Location,
        len: usize,
    ) {
        let inputs = from.into_iter().map(|at| Input { at, column: 0 });
        self.identity.run(buffers, effect, len, Operands { inputs, pairs: Pairs::default(), output: |_| to });
    }
}
