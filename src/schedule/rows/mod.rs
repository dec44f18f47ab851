//! Runs a recipe as a list of matrix products over rows. The list is the same for every row width. Plainly:
//!
//! ```text
//! for each point of the grid:
//!     for each pass:
//!         output rows = matrix · input rows
//! ```
//!
//! The real loops add:
//!
//! 1. *Slices.* Where rows are read twice or go through scratch, they are cut into slices of columns, so that
//!    those stay in cache and scratch does not grow with the width.
//! 2. Prefetches for the next pass; see `upcoming`.
//! 3. Batches, where a temporary is read at other points than it was written; see `walk`.
//! 4. A short cut for one matrix on whole buffers; see `plain`.
//! 5. For a change, rows that are known to be zero are skipped; see `change`.

mod change;
mod compile;
mod plain;
mod stage;
mod upcoming;

use std::ops::{ControlFlow, Range};

use super::run::{Run, Span};
use super::walk::Walk;
use crate::kernel::{Caching, Multiplier};
use crate::support::error::Result;
pub(crate) use plain::Plain;
use plain::PlainChange;
use stage::{Frame, Stage};

/// Slices are cut at multiples of the longest bundle of vectors, where they can be.
const SLICE_GRAIN: usize = 512;
/// Rows of scratch are this much more than their length apart, so that they fall in different cache sets.
const STAGGER: usize = 192;

pub(super) struct RowProgram {
    multiplier: Multiplier,
    walk: Walk,
    /// How many of a shard's rows make one of the grid's.
    joined: usize,
    stages: Vec<Stage>,
    /// Short cuts for the stages, if there are any.
    pub plain: Option<Plain>,
    plain_change: Option<PlainChange>,
    scratch_rows: usize,
    /// The first rows of scratch, which hold the source of a change: for each, its row counted from its batch's first.
    window_rows: Vec<usize>,
    /// The bytes to aim for. Slices may be half as long again.
    slice_len: usize,
    /// Whether to finish a slice on all rows before the next, rather than follow the order of memory.
    slices_first: bool,
}

/// Some columns of some rows.
struct Rectangle {
    rows: Range<usize>,
    columns: Range<usize>,
}

/// Cuts bytes of a shard, at the columns where they start and end, into at most three rectangles.
#[inline]
fn rectangles(bytes: Range<usize>, row_len: usize) -> impl Iterator<Item = Rectangle> {
    let split = |at: usize| if at <= row_len { (0, at) } else { (at / row_len, at % row_len) };
    let ((first_row, start), (last_row, end)) = (split(bytes.start), split(bytes.end));
    let strips = [0..start.min(end), start.min(end)..start.max(end), start.max(end)..row_len];
    let rectangle = move |columns: Range<usize>| Rectangle {
        rows: first_row + usize::from(columns.start < start)..last_row + usize::from(columns.start < end),
        columns,
    };
    strips.into_iter().map(rectangle).filter(|part| !part.rows.is_empty() && !part.columns.is_empty())
}

impl RowProgram {
    pub fn bytes(&self) -> usize {
        self.walk.bytes()
            + self.plain.as_ref().map_or(0, Plain::bytes)
            + self.plain_change.as_ref().map_or(0, PlainChange::bytes)
            + size_of_val(&self.window_rows[..])
            + self.stages.iter().map(Stage::bytes).sum::<usize>()
    }

    #[inline(always)]
    pub fn run(&self, run: &mut Run<'_, '_>, span: &Span) -> Result<()> {
        let (row_len, caching) = (self.joined * span.width, run.buffers.caching());
        match &self.plain {
            Some(plain) => plain.run(run.buffers, caching, span.piece().map_or(row_len, |piece| piece.len())),
            None => self.run_stages(run, span, caching)?,
        }
        caching.finish();
        Ok(())
    }

    fn run_stages(&self, run: &mut Run<'_, '_>, span: &Span, caching: Caching) -> Result<()> {
        let row_len = self.joined * span.width;
        let frame = self.frame(run, span, caching, span.piece().map_or(row_len, |piece| piece.len()))?;
        _ = match span.piece() {
            None => self.run_whole(run, frame, row_len),
            Some(piece) => self.run_piece(run, frame, rectangles(piece, row_len)),
        };
        Ok(())
    }

    /// Reserves the scratch for working on up to `len` bytes of each row.
    #[inline]
    fn frame(&self, run: &mut Run<'_, '_>, span: &Span, caching: Caching, len: usize) -> Result<Frame> {
        let mut scratch_stride = 0;
        if self.scratch_rows > 0 {
            scratch_stride = len.min(self.slice_len + self.slice_len / 2).next_multiple_of(64) + STAGGER;
            run.buffers.reserve_scratch(scratch_stride.saturating_mul(self.scratch_rows))?;
        }
        let (multiplier, width, origin) = (self.multiplier, span.width, span.origin);
        let is_planned = self.slices_first && self.walk.is_single_point();
        let caching = if is_planned { caching.without_lookahead() } else { caching };
        let prefetches_rows = is_planned && caching.exceeds_l2;
        Ok(Frame { multiplier, caching, prefetches_rows, width, origin, scratch_stride, column: 0, len: 0 })
    }

    /// About equal slices.
    #[inline]
    fn slices(&self, columns: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let mut each = columns.len();
        if each > self.slice_len.saturating_add(self.slice_len / 2) {
            each = each.div_ceil(each.div_ceil(self.slice_len)).next_multiple_of(SLICE_GRAIN).min(self.slice_len);
        }
        let starting_at = move |at: usize| (at < columns.end).then(|| at..columns.end.min(at + each));
        std::iter::successors(starting_at(columns.start), move |previous| starting_at(previous.end))
    }

    fn run_whole(&self, run: &mut Run<'_, '_>, frame: Frame, row_len: usize) -> ControlFlow<()> {
        self.walk.start(run.cursor);
        if !self.slices_first {
            return self.each_batch(run, |run| self.run_batch(run, frame, 0..row_len));
        }
        self.slices(0..row_len)
            .try_for_each(|slice| self.each_batch(run, |run| self.run_batch(run, frame, slice.clone())))
    }

    fn each_batch(
        &self,
        run: &mut Run<'_, '_>,
        visit: impl Fn(&mut Run<'_, '_>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        loop {
            visit(run)?;
            if !self.walk.next_batch(run.cursor) {
                return ControlFlow::Continue(());
            }
        }
    }

    /// Rows are independent here, so each is a batch.
    fn run_piece(
        &self,
        run: &mut Run<'_, '_>,
        frame: Frame,
        parts: impl Iterator<Item = Rectangle>,
    ) -> ControlFlow<()> {
        self.walk.start(run.cursor);
        for Rectangle { rows, columns } in parts {
            self.walk.seek(run.cursor, rows.start);
            for _ in rows {
                self.run_batch(run, frame, columns.clone())?;
                self.walk.next_batch(run.cursor);
            }
        }
        ControlFlow::Continue(())
    }

    fn run_batch(&self, run: &mut Run<'_, '_>, frame: Frame, columns: Range<usize>) -> ControlFlow<()> {
        let Run { buffers, cursor, on_failure } = run;
        for slice in self.slices(columns) {
            let frame = frame.on(slice);
            for stage in &self.stages {
                self.walk.within_batch(cursor, |cursor| stage.run(buffers, cursor, &frame, *on_failure))?;
            }
        }
        ControlFlow::Continue(())
    }
}
