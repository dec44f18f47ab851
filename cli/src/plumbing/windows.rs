//! Walks over a range in windows that narrow where something fails and widen again where it works.
//!
//! The library locates only so many wrong shards in one call. Damage to more shards than that can still be located
//! in windows that are narrow enough to hold only some of it.

use std::ops::Range;

pub struct Windows {
    rest: Range<usize>,
    /// Both are powers of two, so that the library meets few lengths and can reuse what it prepares for each.
    len: usize,
    longest: usize,
}

impl Windows {
    pub fn new(range: Range<usize>, longest: usize) -> Self {
        let longest = 1 << longest.max(1).ilog2();
        Self { rest: range, len: longest, longest }
    }

    pub fn current(&self) -> Option<Range<usize>> {
        (!self.rest.is_empty()).then(|| self.rest.start..self.rest.end.min(self.rest.start + self.len))
    }

    /// Goes on after the current window.
    pub fn advance(&mut self) {
        self.rest.start += self.len;
        if self.len < self.longest && self.rest.start.is_multiple_of(2 * self.len) {
            self.len *= 2;
        }
    }

    /// Keeps the first half of the current window. Returns false if it has only one element.
    pub fn narrow(&mut self) -> bool {
        let len = self.len.min(self.rest.len());
        if len > 1 {
            self.len = len.next_power_of_two() / 2;
        }
        len > 1
    }

    pub fn skip_to(&mut self, start: usize) {
        self.rest.start = start;
    }
}
