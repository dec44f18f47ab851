//! One pass of a recipe, prepared for a tile: rearrangements into scratch, products, and rearrangements back.

use crate::kernel::{BufferId, Buffers, Caching, Rearrangement, TileOperand, TileProduct};
use crate::schedule::walk::{Cursor, SumId, Sums};

#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub buffer: BufferId,
    /// The tile starts at `base` plus this sum.
    pub moving: SumId,
    pub base: isize,
    pub variant: SumId,
}

pub(super) enum Action {
    Rearrange {
        rearrangement: Rearrangement,
        to: Operand,
        from: Operand,
    },
    /// The operands are the inputs, then the outputs.
    Multiply {
        product: TileProduct,
        operands: Vec<Operand>,
    },
}

/// A tile of scratch that must be zero once the stage has run.
pub(super) struct Check {
    pub tag: usize,
    pub start: usize,
}

#[derive(Default)]
pub(super) struct Stage {
    pub sums: Sums,
    pub actions: Vec<Action>,
    pub checks: Vec<Check>,
}

impl Stage {
    pub fn bytes(&self) -> usize {
        let of_action = |action: &Action| match action {
            Action::Rearrange { rearrangement, .. } => rearrangement.bytes(),
            Action::Multiply { product, operands } => product.bytes() + size_of_val(&operands[..]),
        };
        let actions = self.actions.capacity() * size_of::<Action>() + self.actions.iter().map(of_action).sum::<usize>();
        size_of::<Self>() + self.sums.bytes() + actions
    }

    /// Sources and targets start at byte `origin` of their shards.
    #[inline]
    pub fn run(&self, buffers: &mut Buffers<'_>, cursor: &mut Cursor, caching: Caching, origin: usize) {
        self.sums.evaluate(cursor);
        let sums = &cursor.sums[..];
        let start = |operand: &Operand| {
            let origin = if operand.buffer == BufferId::SCRATCH { 0 } else { origin };
            operand.buffer.at(operand.moving.of(sums).wrapping_add_signed(operand.base).wrapping_sub(origin))
        };
        for action in &self.actions {
            match action {
                Action::Rearrange { rearrangement, to, from } => rearrangement.run(buffers, start(to), start(from)),
                Action::Multiply { product, operands } => product.run(buffers, caching, |number| TileOperand {
                    at: start(&operands[number]),
                    variant: operands[number].variant.of(sums),
                }),
            }
        }
    }
}
