//! What a program is asked to do, and what it is given.

use std::ops::ControlFlow;

use super::extent::Extent;
use crate::kernel::Buffers;

/// What a program is prepared for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Overwrites whole targets.
    Whole,
    /// Overwrites the same bytes of each target. Only where each row is a codeword by itself.
    Piece,
    /// XORs into whole targets what `Whole` would write.
    Add,
    /// As `Add`, from one shard that is zero but for the XOR of some old and new bytes.
    Change,
    /// Computes some bytes of one shard from the few that they depend on.
    Read,
}

impl Purpose {
    #[inline]
    pub fn overwriting(extent: &Extent) -> Self {
        if extent.piece().is_some() { Self::Piece } else { Self::Whole }
    }
}

/// The shard numbers under which a change's bytes are given as sources.
pub(crate) const OLD_BYTES: usize = 0;
pub(crate) const NEW_BYTES: usize = 1;

/// The tag of a check that blames no shard in particular. Other tags are shard numbers.
pub(crate) const UNATTRIBUTED: usize = u32::MAX as usize;

/// A symbol at which a check is not zero.
pub(crate) struct FailedCheck {
    pub tag: usize,
    /// On a grid, the digits of its row.
    pub digits: Vec<usize>,
    /// In bytes from the start of that row. It may reach into later rows with the same labels.
    pub column: usize,
}

/// Where a program is on its grid. A thread keeps one, so that a warm call allocates nothing.
#[derive(Default)]
pub(crate) struct Cursor {
    /// By axis. On an axis that one kernel call covers whole, its first digit.
    pub(super) digits: Vec<usize>,
    /// By dial: what the other axes add to it.
    pub(super) dials: Vec<usize>,
    /// The values of the current stage's `Indices`.
    pub(super) indices: Vec<usize>,
}

/// The state of one run of a program.
pub(crate) struct Run<'r, 'b> {
    pub buffers: &'r mut Buffers<'b>,
    pub cursor: &'r mut Cursor,
    /// Told of the first failure of each check in each kernel call. The run ends if it breaks.
    pub on_failure: &'r mut dyn FnMut(FailedCheck) -> ControlFlow<()>,
}
