//! What a program is asked to do, and what it is given.

use std::ops::{ControlFlow, Range};

use super::walk::Cursor;
use crate::field::Field;
use crate::kernel::{BufferId, Buffers, Caching, Effect, Multiplier};

/// What a program is prepared for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Whole,
    /// The same bytes of each shard. Only where each row is a codeword by itself.
    Piece,
    /// The recipe's one source is a shard of zeros, but for the XOR of some old and new bytes. What it would write
    /// is added to the targets.
    Change,
}

/// The shard numbers under which a change's bytes are given as sources.
pub(crate) const OLD_BYTES: usize = 0;
pub(crate) const NEW_BYTES: usize = 1;

/// What the buffers hold of their shards.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    /// The bytes of a row of a whole shard.
    pub width: usize,
    /// The byte of a shard at which its buffer starts.
    pub origin: usize,
    /// The bytes of each buffer if those are pieces. For whole shards it is `usize::MAX`.
    piece_len: usize,
}

impl Span {
    #[inline]
    pub fn whole(width: usize) -> Self {
        Self { width, origin: 0, piece_len: usize::MAX }
    }

    #[inline]
    pub fn of_piece(width: usize, bytes: Range<usize>) -> Self {
        Self { width, origin: bytes.start, piece_len: bytes.len() }
    }

    #[inline]
    pub fn piece(&self) -> Option<Range<usize>> {
        (self.piece_len != usize::MAX).then(|| self.origin..self.origin + self.piece_len)
    }

    #[inline]
    pub fn purpose(&self) -> Purpose {
        if self.piece().is_some() { Purpose::Piece } else { Purpose::Whole }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.width == 0 || self.piece_len == 0
    }
}

/// A symbol at which a check is not zero.
pub(crate) struct FailedCheck {
    pub tag: usize,
    pub digits: Vec<usize>,
    /// In bytes from the start of the row that `digits` name. It may reach into later rows with the same labels.
    pub column: usize,
}

/// The state of one run of a program.
pub(crate) struct Run<'r, 'b> {
    pub buffers: &'r mut Buffers<'b>,
    pub cursor: &'r mut Cursor,
    /// Told of the first failure of each check in each kernel call. The run ends if it breaks.
    pub on_failure: &'r mut dyn FnMut(FailedCheck) -> ControlFlow<()>,
}

/// The bytes of a shard that changed.
pub(super) struct Change {
    bytes: Range<usize>,
    /// The same, widened to whole symbols.
    pub symbols: Range<usize>,
}

impl Change {
    #[inline]
    pub fn new(field: Field, bytes: Range<usize>) -> Self {
        let odd = field.symbol_len() - 1;
        Self { symbols: bytes.start & !odd..(bytes.end + odd) & !odd, bytes }
    }

    /// Fills the scratch from `start` on with what the change adds to these bytes of the shard.
    #[inline]
    pub fn fill_window(&self, multiplier: Multiplier, buffers: &mut Buffers<'_>, start: usize, bytes: Range<usize>) {
        let part = overlap(&bytes, &self.bytes);
        if part != bytes {
            buffers.scratch(start..start + bytes.len()).fill(0);
        }
        if !part.is_empty() {
            let old_and_new = [OLD_BYTES, NEW_BYTES].map(|id| BufferId::source(id).at(part.start - self.bytes.start));
            let window = BufferId::SCRATCH.at(start + part.start - bytes.start);
            buffers.xor(multiplier, Effect::Overwrite(Caching::NONE), window, old_and_new, part.len());
        }
    }
}

#[inline]
pub(super) fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}
