//! Cuts chunks into pieces such that the same piece of every chunk is a stripe by itself.

use std::ops::Range;

use regrow::{Code, Family};

/// Equal bytes are skipped in steps of this many.
const STRIDE: usize = 64;

/// A piece is a few columns of all rows. Where the rows do not depend on one another, a chunk counts as one row.
#[derive(Clone, Copy)]
pub struct Pieces {
    chunk_len: usize,
    row_len: usize,
    /// A piece has `1 << shift` bytes of each row.
    shift: u32,
}

impl Pieces {
    /// `columns` is a power of two.
    pub fn of(code: &Code, chunk_len: usize, columns: usize) -> Self {
        let rows = if matches!(code.family(), Family::Diagonal | Family::Subset) { 1 } else { code.rows() };
        let symbol_len = code.shard_unit() / code.rows();
        Self { chunk_len, row_len: chunk_len / rows, shift: (columns * symbol_len).ilog2() }
    }

    pub fn count(self) -> usize {
        self.row_len.div_ceil(1 << self.shift)
    }

    /// The piece that holds a byte of a chunk.
    pub fn at(self, offset: usize) -> usize {
        (offset % self.row_len) >> self.shift
    }

    /// The piece of `longer` that holds one of these.
    pub fn within(self, longer: Self, piece: usize) -> usize {
        piece << self.shift >> longer.shift
    }

    /// A piece's bytes in each row.
    pub fn ranges(self, piece: usize) -> impl Iterator<Item = Range<usize>> {
        let (start, end) = (piece << self.shift, self.row_len.min((piece + 1) << self.shift));
        (0..self.chunk_len).step_by(self.row_len).map(move |row| row + start..row + end)
    }

    /// Calls `found` with the piece and the stored byte, wherever two chunks differ.
    pub fn compare(self, stored: &[u8], decoded: &[u8], mut found: impl FnMut(usize, u8)) {
        for (stored, decoded) in stored.chunks(self.row_len).zip(decoded.chunks(self.row_len)) {
            differences(stored, decoded).for_each(|at| found(at >> self.shift, stored[at]));
        }
    }
}

/// The offsets at which two slices of one length differ, ascending.
pub fn differences<'a>(a: &'a [u8], b: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    let strides = (0..a.len()).step_by(STRIDE).map(|start| start..a.len().min(start + STRIDE));
    strides.filter(|stride| a[stride.clone()] != b[stride.clone()]).flatten().filter(|&at| a[at] != b[at])
}
