//! Which rows each stage prefetches, in a program on a single point.
//!
//! A stage runs on a slice that is too short for the CPU to learn where its new rows are, and many of its rows are in
//! cache already. So each stage prefetches just the rows that the next one is the first to touch.
//! The shuffle backends do better without this; see `Multiplier::always_looks_ahead`.

use std::collections::BTreeSet;

use super::stage::{Frame, Stage};
use crate::kernel::{BufferId, Location};

#[derive(Clone, Copy)]
pub(super) struct UpcomingRow {
    buffer: BufferId,
    row: u32,
    /// The last stage prefetches for the first.
    in_next_slice: bool,
}

impl UpcomingRow {
    #[inline(always)]
    pub fn locate(&self, frame: &Frame) -> Location {
        let column = frame.column + if self.in_next_slice { frame.len } else { 0 };
        self.buffer.at(self.row as usize * frame.width + column)
    }
}

pub(super) fn plan_prefetches(stages: &mut [Stage]) {
    let mut touched = BTreeSet::new();
    for number in 0..stages.len() {
        let Stage { inputs, outputs, .. } = &stages[number];
        let operands = inputs.iter().map(|input| &input.operand).chain(outputs);
        let new_rows = operands
            .filter(|operand| operand.buffer != BufferId::SCRATCH && touched.insert((operand.buffer, operand.base)))
            .map(|operand| UpcomingRow { buffer: operand.buffer, row: operand.base as u32, in_next_slice: number == 0 })
            .collect();
        let previous = number.checked_sub(1).unwrap_or(stages.len() - 1);
        stages[previous].upcoming = new_rows;
    }
}
