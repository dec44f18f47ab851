//! One pass of a recipe, prepared as a matrix product over rows.

use std::ops::{ControlFlow, Range};

use super::upcoming::UpcomingRow;
use crate::kernel::{BufferId, Buffers, Caching, Effect, Input, Location, Multiplier, RowProduct, Rows, Unprepared};
use crate::schedule::recipe::Pass;
use crate::schedule::run::FailedCheck;
use crate::schedule::walk::{Cursor, SumId, Sums};

/// What turns a row's number into its bytes, for one slice of one call.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub multiplier: Multiplier,
    pub caching: Caching,
    /// Whether stages prefetch their upcoming rows.
    pub prefetches_rows: bool,
    pub width: usize,
    /// The byte of a shard at which its buffer starts.
    pub origin: usize,
    /// From one row of scratch to the next. Scratch holds just the slice.
    pub scratch_stride: usize,
    pub column: usize,
    pub len: usize,
}

impl Frame {
    #[inline]
    pub fn on(self, slice: Range<usize>) -> Self {
        Self { column: slice.start, len: slice.end - slice.start, ..self }
    }

    #[inline(always)]
    fn locate(&self, operand: &Operand, value_of: impl Fn(SumId) -> usize) -> Location {
        let row = value_of(operand.moving).wrapping_add_signed(operand.base);
        let in_shard = (row * self.width + self.column).wrapping_sub(self.origin);
        operand.buffer.at(if operand.buffer == BufferId::SCRATCH { row * self.scratch_stride } else { in_shard })
    }

    pub fn scratch_bytes(&self, row: usize) -> Range<usize> {
        row * self.scratch_stride..row * self.scratch_stride + self.len
    }
}

/// A row of a buffer at each point of the grid.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub buffer: BufferId,
    pub moving: SumId,
    pub base: isize,
}

impl Operand {
    #[inline(always)]
    fn row(&self, sums: &[usize]) -> usize {
        self.moving.of(sums).wrapping_add_signed(self.base)
    }
}

pub(super) struct StageInput {
    pub operand: Operand,
    /// It has a column of the matrix for each variant of its coefficients.
    pub first_column: u32,
    pub variant: SumId,
}

pub(super) enum Coefficients {
    Table(RowProduct),
    /// Where tables would be too large, each run asks the pass for every coefficient.
    Computed(Pass),
}

/// A row of scratch that must be zero once the stage has run.
pub(super) struct Check {
    pub tag: usize,
    pub row: usize,
}

pub(super) struct Stage {
    pub sums: Sums,
    pub inputs: Vec<StageInput>,
    pub outputs: Vec<Operand>,
    pub coefficients: Coefficients,
    pub checks: Vec<Check>,
    /// Whether all outputs are rows of targets that no stage reads.
    pub is_final: bool,
    pub upcoming: Vec<UpcomingRow>,
}

impl Stage {
    pub fn bytes(&self) -> usize {
        let coefficients = match &self.coefficients {
            Coefficients::Table(product) => product.bytes(),
            Coefficients::Computed(pass) => pass.bytes(),
        };
        let lists = size_of_val(&self.inputs[..]) + size_of_val(&self.outputs[..]) + size_of_val(&self.checks[..]);
        size_of::<Self>() + self.sums.bytes() + lists + size_of_val(&self.upcoming[..]) + coefficients
    }

    #[inline]
    pub fn run(
        &self,
        buffers: &mut Buffers<'_>,
        cursor: &mut Cursor,
        frame: &Frame,
        on_failure: &mut dyn FnMut(FailedCheck) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.sums.evaluate(cursor);
        let effect = Effect::Overwrite(frame.caching.streaming_only_if(self.is_final));
        self.apply(buffers, frame, effect, self.inputs.iter(), &cursor.sums, &cursor.dials);
        for &Check { tag, row } in &self.checks {
            if let Some(at) = frame.multiplier.first_nonzero(buffers.scratch(frame.scratch_bytes(row))) {
                on_failure(FailedCheck { tag, digits: cursor.digits.clone(), column: frame.column + at })?;
            }
        }
        ControlFlow::Continue(())
    }

    /// As `run`, for a change. All inputs are in scratch, and only the `live` ones are not zero. A final stage adds.
    #[inline]
    pub fn run_on_live_rows(&self, buffers: &mut Buffers<'_>, cursor: &mut Cursor, frame: &Frame) {
        self.sums.evaluate(cursor);
        let Cursor { sums, dials, live, .. } = cursor;
        let is_live = |input: &&StageInput| live[input.operand.row(sums)];
        let any_live = self.inputs.iter().any(|input| is_live(&input));
        if any_live {
            if let Coefficients::Computed(_) = self.coefficients {
                for input in self.inputs.iter().filter(|input| !is_live(input)) {
                    buffers.scratch(frame.scratch_bytes(input.operand.row(sums))).fill(0);
                }
            }
            let effect = if self.is_final { Effect::Add(Caching::NONE) } else { Effect::Overwrite(Caching::NONE) };
            self.apply(buffers, frame, effect, self.inputs.iter().filter(is_live), sums, dials);
        }
        if !self.is_final {
            self.outputs.iter().for_each(|output| live[output.row(sums)] = any_live);
        }
    }

    /// The inputs that are not `needed` must be zero.
    #[inline(always)]
    fn apply<'s>(
        &'s self,
        buffers: &mut Buffers<'_>,
        frame: &Frame,
        effect: Effect,
        needed: impl Iterator<Item = &'s StageInput> + Clone,
        sums: &[usize],
        dials: &[usize],
    ) {
        match &self.coefficients {
            // On short rows, even looking up the zeros shows.
            Coefficients::Table(product) if self.sums.is_empty() => {
                self.apply_table(product, buffers, frame, effect, needed, |_| 0)
            }
            Coefficients::Table(product) => {
                self.apply_table(product, buffers, frame, effect, needed, |sum| sum.of(sums))
            }
            Coefficients::Computed(pass) => self.apply_computed(pass, buffers, frame, effect, sums, dials),
        }
    }

    #[inline(always)]
    fn apply_table<'s>(
        &'s self,
        product: &RowProduct,
        buffers: &mut Buffers<'_>,
        frame: &Frame,
        effect: Effect,
        needed: impl Iterator<Item = &'s StageInput> + Clone,
        value_of: impl Fn(SumId) -> usize + Copy,
    ) {
        let (frame, outputs) = (*frame, &self.outputs[..]);
        let inputs = needed.map(move |input| Input {
            at: frame.locate(&input.operand, value_of),
            column: input.first_column as usize + value_of(input.variant),
        });
        let output = move |output: usize| frame.locate(&outputs[output], value_of);
        let upcoming = if frame.prefetches_rows { &self.upcoming[..] } else { &[] };
        let upcoming = upcoming.iter().map(move |row| row.locate(&frame));
        product.run(buffers, effect, frame.len, Rows { inputs, output }, upcoming);
    }

    #[cold]
    fn apply_computed(
        &self,
        pass: &Pass,
        buffers: &mut Buffers<'_>,
        frame: &Frame,
        effect: Effect,
        sums: &[usize],
        dials: &[usize],
    ) {
        let matrix = Unprepared {
            inputs: self.inputs.len(),
            outputs: self.outputs.len(),
            input: &|input| frame.locate(&self.inputs[input].operand, |sum| sum.of(sums)),
            output: &|output| frame.locate(&self.outputs[output], |sum| sum.of(sums)),
            coefficient: &|output, input| pass.coefficient(&pass.inputs[input], dials, output),
        };
        matrix.run(frame.multiplier, buffers, effect, frame.len);
    }
}
