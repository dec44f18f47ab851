//! Ranges of a shard's bytes, and how they lie on its rows.

use std::ops::Range;

/// What the buffers of a call hold of their shards: all of them, or the same piece of each.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    /// The bytes of a row of a whole shard.
    pub width: usize,
    /// The byte of a shard at which its buffer starts.
    pub origin: usize,
    /// The bytes of each buffer if those are pieces. For whole shards it is `usize::MAX`.
    piece_len: usize,
}

impl Extent {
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
    pub fn is_empty(&self) -> bool {
        self.width == 0 || self.piece_len == 0
    }
}

/// The same columns of some consecutive rows.
#[derive(Clone)]
pub(crate) struct Strip {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

/// Cuts some bytes of a shard, at the columns where they start and end, into at most three strips, left to right.
#[inline]
pub(crate) fn strips(bytes: Range<usize>, width: usize) -> impl Iterator<Item = Strip> + Clone {
    // Within the first row, which is all that Reed-Solomon has, no division is needed.
    let split = |at: usize| if at <= width { (0, at) } else { (at / width, at % width) };
    let ((first_row, start), (last_row, end)) = (split(bytes.start), split(bytes.end));
    let strip = move |columns: Range<usize>| Strip {
        rows: first_row + usize::from(columns.start < start)..last_row + usize::from(columns.start < end),
        columns,
    };
    let all_columns = [0..start.min(end), start.min(end)..start.max(end), start.max(end)..width];
    all_columns.into_iter().map(strip).filter(|strip| !strip.rows.is_empty() && !strip.columns.is_empty())
}

#[inline]
pub(super) fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

/// How a program cuts its rows into *slices* of columns, and finishes one before the next. Rows that are read twice
/// then stay in cache, and scratch does not grow with the width.
#[derive(Clone, Copy)]
pub(super) struct Slicing {
    /// The bytes to aim for. A slice may be half as long again.
    len: usize,
}

impl Slicing {
    /// For a program that touches each byte once.
    pub const NONE: Self = Self { len: usize::MAX / 2 };
    /// Slices shrink until scratch fits in this many bytes, and so in an L2 cache.
    const SCRATCH_GOAL: usize = 1 << 20;
    /// Below this, the kernel calls would cost more than the cache misses.
    const SHORTEST: usize = 256;
    /// The longest bundle of vectors. Slices end at multiples of it where they can.
    const GRAIN: usize = 512;

    pub fn new(longest: usize, scratch_rows: usize) -> Self {
        let fitting = (Self::SCRATCH_GOAL / scratch_rows.max(1)).clamp(Self::SHORTEST, longest);
        Self { len: fitting - fitting % Self::SHORTEST }
    }

    /// The bytes from one row of scratch to the next, for working on so many columns.
    #[inline]
    pub fn scratch_stride(self, columns: usize) -> usize {
        staggered(columns.min(self.len + self.len / 2))
    }

    /// About equal slices.
    #[inline]
    pub fn slices(self, columns: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let mut each = columns.len();
        if each > self.len + self.len / 2 {
            each = each.div_ceil(each.div_ceil(self.len)).next_multiple_of(Self::GRAIN).min(self.len);
        }
        let starting_at = move |at: usize| (at < columns.end).then(|| at..columns.end.min(at + each));
        std::iter::successors(starting_at(columns.start), move |previous| starting_at(previous.end))
    }
}

/// Room in scratch for `len` bytes in whole vectors, and three cache lines more, so that its neighbours fall in other
/// cache sets.
#[inline]
pub(super) fn staggered(len: usize) -> usize {
    len.next_multiple_of(128) + 192
}
