//! Adds a change of one source to the targets.
//!
//! The difference of the old and new bytes goes into rows of scratch, and the recipe runs on those. Nearly all rows
//! of the difference are zero, so the stages skip every row that the change has not reached.

use std::ops::{ControlFlow, Range};

use super::stage::Frame;
use super::{Rectangle, RowProgram, rectangles};
use crate::kernel::Caching;
use crate::schedule::run::{Change, Run, Span};
use crate::support::error::Result;

impl RowProgram {
    #[inline(always)]
    pub fn add_change(&self, run: &mut Run<'_, '_>, span: &Span, changed: Range<usize>) -> Result<()> {
        match &self.plain_change {
            Some(plain) if self.multiplier.field().is_whole_symbols(changed.start | changed.end) => {
                plain.add(self.multiplier, run.buffers, changed.start - span.origin..changed.end - span.origin);
                Ok(())
            }
            _ => self.add_change_in_stages(run, span, changed),
        }
    }

    fn add_change_in_stages(&self, run: &mut Run<'_, '_>, span: &Span, changed: Range<usize>) -> Result<()> {
        let (change, row_len) = (Change::new(self.multiplier.field(), changed), self.joined * span.width);
        let frame = self.frame(run, span, Caching::NONE, change.symbols.len().min(row_len))?;
        self.walk.start(run.cursor);
        for Rectangle { rows, columns } in rectangles(change.symbols.clone(), row_len) {
            let add_batch = |run: &mut Run<'_, '_>, first_row| {
                for slice in self.slices(columns.clone()) {
                    let frame = frame.on(slice);
                    self.fill_windows(run, &frame, &change, first_row, &rows);
                    self.run_on_live_rows(run, &frame);
                }
            };
            if self.walk.is_single_point() {
                add_batch(run, 0);
                continue;
            }
            for first_row in self.walk.batches_touching(rows.clone()) {
                self.walk.seek(run.cursor, first_row);
                add_batch(run, first_row);
            }
        }
        Ok(())
    }

    /// For the batch that starts at `first_row`. Only `changed_rows` are live afterwards.
    #[inline]
    fn fill_windows(
        &self,
        run: &mut Run<'_, '_>,
        frame: &Frame,
        change: &Change,
        first_row: usize,
        changed_rows: &Range<usize>,
    ) {
        // Other rows of scratch are marked when their stage writes or skips them.
        run.cursor.live.resize(self.scratch_rows, false);
        for (window, row) in self.window_rows.iter().map(|row| first_row + row).enumerate() {
            run.cursor.live[window] = changed_rows.contains(&row);
            if changed_rows.contains(&row) {
                let start = row * self.joined * frame.width + frame.column;
                change.fill_window(
                    self.multiplier,
                    run.buffers,
                    frame.scratch_bytes(window).start,
                    start..start + frame.len,
                );
            }
        }
    }

    #[inline]
    fn run_on_live_rows(&self, run: &mut Run<'_, '_>, frame: &Frame) {
        for stage in &self.stages {
            _ = self.walk.within_batch(run.cursor, |cursor| {
                stage.run_on_live_rows(run.buffers, cursor, frame);
                ControlFlow::Continue(())
            });
        }
    }
}
