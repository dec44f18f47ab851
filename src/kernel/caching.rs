//! How a call treats the CPU's caches. It never changes the result. The figures here are measured.

use super::loops::{LOOKAHEAD, store_fence};

/// Calls up to this size mostly find their data in the L2 cache, and need no lookahead.
const NEAR: usize = 1 << 19;
/// Beyond this, outputs would leave the last-level cache before anyone reads them.
const FAR: usize = 16 << 20;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Caching {
    pub looks_ahead: bool,
    /// Whether to store around the cache, on backends that do; see `Vector::stream`.
    pub(super) streams: bool,
}

impl Caching {
    /// For data that is in the cache already.
    pub const NONE: Self = Self { looks_ahead: false, streams: false };

    /// For a call that touches `bytes` in all.
    #[inline]
    pub fn of(bytes: usize) -> Self {
        Self { looks_ahead: bytes > NEAR, streams: bytes > FAR }
    }

    #[inline]
    pub(super) fn lookahead(self) -> usize {
        if self.looks_ahead { LOOKAHEAD } else { 0 }
    }

    /// Outputs that are read again soon must not be streamed.
    #[inline]
    pub fn streaming_only_if(self, allowed: bool) -> Self {
        Self { streams: self.streams && allowed, ..self }
    }

    /// Ends the call: streamed stores become visible in order with later ones.
    #[inline]
    pub fn finish(self) {
        if self.streams {
            store_fence();
        }
    }
}
