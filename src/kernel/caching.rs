//! How a call treats the CPU's caches. It never changes the result.

use super::loops::store_fence;

/// Calls up to this size mostly find their data in the L2 cache, and need no lookahead.
const NEAR: usize = 1 << 19;
/// Beyond this, outputs would leave the last-level cache before anyone reads them.
const FAR: usize = 16 << 20;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Caching {
    /// How many bytes of prefetches to keep under way, over all inputs.
    in_flight: u32,
    /// Whether to store around the cache.
    pub(super) stream: bool,
}

impl Caching {
    /// For data that is in the cache already.
    pub const NONE: Self = Self { in_flight: 0, stream: false };

    /// For a call that touches `bytes` in all.
    #[inline]
    pub fn of(bytes: usize) -> Self {
        let stream = bytes > FAR;
        // Measured: beside streamed stores, fewer prefetches do better.
        let in_flight = if stream { 2560 } else { 3072 };
        Self { in_flight: if bytes > NEAR { in_flight } else { 0 }, stream }
    }

    /// How far ahead to prefetch each of so many inputs.
    #[inline]
    pub(super) fn lookahead(self, inputs: usize) -> usize {
        if self.in_flight == 0 { 0 } else { (self.in_flight as usize / inputs.max(3)).next_multiple_of(256) }
    }

    /// Outputs that are read again soon must not be streamed.
    #[inline]
    pub fn streaming_only_if(self, allowed: bool) -> Self {
        Self { stream: self.stream && allowed, ..self }
    }

    /// Ends the call: streamed stores become visible in order with later ones.
    #[inline]
    pub fn finish(self) {
        if self.stream {
            store_fence();
        }
    }
}
