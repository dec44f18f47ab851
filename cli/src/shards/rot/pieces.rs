//! Cuts chunks into pieces such that the same piece of every chunk is a stripe by itself.

use std::ops::Range;

use regrow::Code;

use crate::plumbing::buffer::differences;

/// A piece is a few columns of all rows. Where the rows do not depend on one another, a chunk counts as one row.
#[derive(Clone, Copy)]
pub struct Pieces {
    chunk_len: usize,
    row_len: usize,
    /// A piece has `1 << shift` bytes of each row.
    shift: u32,
    /// Whether the library takes a piece as a range of a shard, rather than as a shorter shard.
    takes_ranges: bool,
}

/// The library works on a range of a shard only if its rows do not depend on one another.
fn has_independent_rows(code: &Code) -> bool {
    let symbol = vec![0; code.shard_unit() / code.rows()];
    let have = vec![Some(&symbol[..]); code.total_shards()];
    let mut want_nothing: Vec<_> = have.iter().map(|_| None).collect();
    code.decode_range(code.shard_unit(), 0, &have, &mut want_nothing).is_ok()
}

impl Pieces {
    /// `columns` is a power of two.
    pub fn of(code: &Code, chunk_len: usize, columns: usize) -> Self {
        let takes_ranges = has_independent_rows(code);
        let rows = if takes_ranges { 1 } else { code.rows() };
        let symbol_len = code.shard_unit() / code.rows();
        Self { chunk_len, row_len: chunk_len / rows, shift: (columns * symbol_len).ilog2(), takes_ranges }
    }

    /// The bytes of a whole piece, in all rows.
    pub fn len(self) -> usize {
        (self.chunk_len / self.row_len) << self.shift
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
        self.ranges_of(&(piece..piece + 1))
    }

    /// The same for consecutive pieces.
    pub fn ranges_of(self, pieces: &Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let (start, end) = (pieces.start << self.shift, self.row_len.min(pieces.end << self.shift));
        (0..self.chunk_len).step_by(self.row_len).map(move |row| row + start..row + end)
    }

    /// Copies whole pieces of a chunk into a *part*, which holds just those bytes of each row.
    pub fn gather(self, pieces: &Range<usize>, chunk: &[u8], part: &mut [u8]) {
        let rows = part.chunks_mut(pieces.len() << self.shift);
        rows.zip(self.ranges_of(pieces)).for_each(|(row, range)| row.copy_from_slice(&chunk[range]));
    }

    pub fn scatter(self, pieces: &Range<usize>, part: &[u8], chunk: &mut [u8]) {
        let rows = part.chunks(pieces.len() << self.shift);
        rows.zip(self.ranges_of(pieces)).for_each(|(row, range)| chunk[range].copy_from_slice(row));
    }

    pub fn equals(self, pieces: &Range<usize>, chunk: &[u8], part: &[u8]) -> bool {
        part.chunks(pieces.len() << self.shift).zip(self.ranges_of(pieces)).all(|(row, range)| *row == chunk[range])
    }

    /// Corrects the parts of a stripe's chunks, and returns the shards that were wrong.
    pub fn scrub(
        self,
        code: &Code,
        pieces: &Range<usize>,
        parts: &mut [Option<&mut [u8]>],
    ) -> regrow::Result<Vec<usize>> {
        match self.takes_ranges {
            true => code.scrub_range(self.chunk_len, pieces.start << self.shift, parts),
            false => code.scrub_present(parts),
        }
    }

    pub fn decode(
        self,
        code: &Code,
        pieces: &Range<usize>,
        have: &[Option<&[u8]>],
        want: &mut [Option<&mut [u8]>],
    ) -> regrow::Result<()> {
        match self.takes_ranges {
            true => code.decode_range(self.chunk_len, pieces.start << self.shift, have, want),
            false => code.decode(have, want),
        }
    }

    /// Calls `found` with the piece and the stored byte, wherever two chunks differ.
    pub fn compare(self, stored: &[u8], decoded: &[u8], mut found: impl FnMut(usize, u8)) {
        for (stored, decoded) in stored.chunks(self.row_len).zip(decoded.chunks(self.row_len)) {
            differences(stored, decoded).for_each(|at| found(at >> self.shift, stored[at]));
        }
    }
}
