//! One pass of a recipe, prepared: rearrangements into scratch, products, and rearrangements back.

use std::ops::Range;

use super::recipe::Pass;
use super::walk::{IndexId, Indices};
use crate::kernel::{
    BufferId, Buffers, Caching, Effect, Input, Location, Multiplier, Operands, Pairs, Rearrangement, Table,
    TileProduct, Writing,
};
use crate::schedule::run::Cursor;

/// What turns an address into bytes, for one kernel call.
///
/// On wide rows, addresses count rows, so that one program serves every width. On narrow rows they count bytes.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub multiplier: Multiplier,
    pub caching: Caching,
    /// The bytes of one unit of an address, in a shard and in scratch.
    pub shard_unit: usize,
    pub scratch_unit: usize,
    /// The byte of a shard at which its buffer starts.
    pub origin: usize,
    /// The slice of a wide row, of which scratch holds no more; or else all bytes of a tile.
    pub column: usize,
    pub len: usize,
}

impl Frame {
    #[inline]
    pub fn on(self, slice: Range<usize>) -> Self {
        Self { column: slice.start, len: slice.len(), ..self }
    }

    #[inline(always)]
    fn locate(&self, address: &Address, indices: &[usize]) -> Location {
        let units = address.moving.of(indices).wrapping_add_signed(address.base);
        let in_shard = units.wrapping_mul(self.shard_unit).wrapping_add(self.column).wrapping_sub(self.origin);
        address.buffer.at(if address.buffer == BufferId::SCRATCH {
            units.wrapping_mul(self.scratch_unit)
        } else {
            in_shard
        })
    }
}

/// Where an operand's tile starts in each kernel call: at `base` plus an index.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub buffer: BufferId,
    pub moving: IndexId,
    pub base: isize,
    /// An input has a column of coefficients for each variant: this one plus an index.
    pub first_column: usize,
    pub variant: IndexId,
}

pub(super) enum Action {
    Rearrange {
        rearrangement: Rearrangement,
        to: Address,
        from: Address,
    },
    /// A product on consecutive bytes, all of which have the same coefficients.
    Multiply(Table),
    /// The same where a table would be too large, so that each call asks the pass for every coefficient.
    Compute(Pass),
    /// One sweep over the vectors of a tile.
    MultiplyTile(TileProduct),
}

/// Scratch that must be zero once the stage has run.
pub(super) struct Check {
    pub tag: usize,
    pub start: usize,
}

pub(super) struct Stage {
    pub indices: Indices,
    /// Of the products: their inputs, and from `inputs` on their outputs.
    pub operands: Vec<Address>,
    pub inputs: usize,
    pub writing: Writing,
    pub actions: Vec<Action>,
    pub checks: Vec<Check>,
}

impl Stage {
    pub fn bytes(&self) -> usize {
        let of_action = |action: &Action| match action {
            Action::Rearrange { rearrangement, .. } => rearrangement.bytes(),
            Action::Multiply(table) => table.bytes(),
            Action::Compute(pass) => pass.bytes(),
            Action::MultiplyTile(product) => product.bytes(),
        };
        let lists = self.actions.capacity() * size_of::<Action>() + self.operands.capacity() * size_of::<Address>();
        size_of::<Self>() + self.indices.bytes() + lists + self.actions.iter().map(of_action).sum::<usize>()
    }

    #[inline]
    pub fn run(&self, buffers: &mut Buffers<'_>, cursor: &mut Cursor, frame: &Frame) {
        self.indices.evaluate(cursor);
        let (frame, indices, (inputs, outputs)) = (*frame, &cursor.indices[..], self.operands.split_at(self.inputs));
        let locate = move |address: &Address| frame.locate(address, indices);
        let input = move |address: &Address| Input {
            at: locate(address),
            column: address.first_column + address.variant.of(indices),
        };
        let caching = frame.caching.streaming_only_if(outputs.iter().all(|output| output.buffer.is_target()));
        let effect = Effect(self.writing, caching);
        for action in &self.actions {
            match action {
                Action::Rearrange { rearrangement, to, from } => rearrangement.run(buffers, locate(to), locate(from)),
                Action::Multiply(table) => {
                    let (inputs, output) = (inputs.iter().map(input), move |number: usize| locate(&outputs[number]));
                    let operands = Operands { inputs, pairs: Pairs::default(), output };
                    table.run(buffers, effect, frame.len, operands);
                }
                Action::Compute(pass) => {
                    let coefficient =
                        |output, input: usize| pass.coefficient(&pass.inputs[input], &cursor.dials, output);
                    let (shape, operand) = ((outputs.len(), inputs.len()), |number| locate(&self.operands[number]));
                    frame.multiplier.multiply(buffers, effect, frame.len, shape, operand, coefficient);
                }
                Action::MultiplyTile(product) => product.run(buffers, caching, |number| input(&self.operands[number])),
            }
        }
    }
}
