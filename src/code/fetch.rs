//! Which bytes of each shard a small read or write fetches, and where they are once they are joined.

use std::ops::Range;
use std::sync::Arc;

use crate::family::Message;
use crate::schedule::{ListProgram, Row, Strip, strips};
use crate::support::error::{Result, ensure, error};

/// A range of one shard, and where it starts among that shard's joined ranges.
pub(super) struct Piece {
    shard: usize,
    bytes: Range<usize>,
    joined_at: usize,
}

/// The columns that some bytes of a shard touch. The same columns of all rows form a stripe of shorter shards, in which
/// those bytes are consecutive too.
#[derive(Clone)]
pub(super) struct Columns {
    width: usize,
    /// Ascending. The first is empty, unless the bytes end in the next row, left of where they began.
    parts: [Range<usize>; 2],
}

impl Columns {
    /// `bytes` is not empty.
    pub fn of(bytes: &Range<usize>, width: usize) -> Self {
        let (start, end) = (bytes.start % width, bytes.start % width + bytes.len());
        let parts = match end {
            _ if bytes.len() >= width => [0..0, 0..width],
            _ if end <= width => [0..0, start..end],
            _ => [0..end - width, start..width],
        };
        Self { width, parts }
    }

    /// The bytes of a row of the shorter shards.
    pub fn len(&self) -> usize {
        self.parts[0].len() + self.parts[1].len()
    }

    /// Where a byte that lies in the last part is in its shorter shard.
    pub fn shortened(&self, at: usize) -> usize {
        at / self.width * self.len() + self.parts[0].len() + at % self.width - self.parts[1].start
    }

    /// Their bytes in some rows. Neighbours may touch.
    fn in_rows(&self, rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let step = if self.len() == self.width { rows.len() } else { 1 };
        let of_row = move |row: usize| {
            self.parts.clone().map(|part| row * self.width + part.start..(row + step - 1) * self.width + part.end)
        };
        rows.step_by(step).flat_map(move |row| of_row(row).into_iter().skip(usize::from(self.parts[0].is_empty())))
    }
}

pub(super) enum Fetch {
    /// By shard, then ascending. No two of a shard touch.
    Pieces(Vec<Piece>),
    /// The same columns of the rows that each of some shards would send. The shards ascend.
    Columns(Columns, Vec<(usize, Arc<Message>)>),
}

impl Fetch {
    /// The same bytes of some shards.
    pub fn alike(shards: impl Iterator<Item = usize>, bytes: Range<usize>) -> Self {
        let mut pieces: Vec<_> = shards.map(|shard| Piece { shard, bytes: bytes.clone(), joined_at: 0 }).collect();
        pieces.sort_unstable_by_key(|piece| piece.shard);
        Self::Pieces(pieces)
    }

    /// The rows of shards that the list of each strip of `bytes` touches and that `is_fetched`, in that strip's columns.
    pub fn of_strips(
        lists: &[ListProgram],
        bytes: Range<usize>,
        width: usize,
        is_fetched: impl Fn(&Row) -> bool,
    ) -> Self {
        let mut pieces = Vec::new();
        for (list, Strip { columns, .. }) in lists.iter().zip(strips(bytes, width)) {
            let in_row = |row: Row| row.number() * width + columns.start..row.number() * width + columns.end;
            pieces.extend(list.rows().filter(&is_fetched).map(|row| Piece {
                shard: row.buffer.shard(),
                bytes: in_row(row),
                joined_at: 0,
            }));
        }
        pieces.sort_unstable_by_key(|piece| (piece.shard, piece.bytes.start));
        pieces.dedup_by(|next, last| {
            let touches = next.shard == last.shard && next.bytes.start <= last.bytes.end;
            if touches {
                last.bytes.end = next.bytes.end;
            } else if next.shard == last.shard {
                next.joined_at = last.joined_at + last.bytes.len();
            }
            touches
        });
        Self::Pieces(pieces)
    }

    fn pieces(&self) -> &[Piece] {
        if let Self::Pieces(pieces) = self { pieces } else { &[] }
    }

    fn pieces_of(&self, shard: usize) -> &[Piece] {
        let pieces = &self.pieces()[self.pieces().partition_point(|piece| piece.shard < shard)..];
        &pieces[..pieces.partition_point(|piece| piece.shard == shard)]
    }

    fn columns_of(&self, shard: usize) -> Option<(&Columns, &Message)> {
        let Self::Columns(columns, senders) = self else { return None };
        Some((columns, &senders[senders.binary_search_by_key(&shard, |sender| sender.0).ok()?].1))
    }

    /// Ascending, and no two of them touch.
    pub fn ranges(&self, shard: usize) -> impl Iterator<Item = Range<usize>> {
        let in_columns = self.columns_of(shard).into_iter();
        let in_columns =
            in_columns.flat_map(|(columns, message)| message.reads.ranges().flat_map(|rows| columns.in_rows(rows)));
        let mut ranges = self.pieces_of(shard).iter().map(|piece| piece.bytes.clone()).chain(in_columns).peekable();
        std::iter::from_fn(move || {
            let mut range = ranges.next()?;
            while let Some(next) = ranges.next_if(|next| next.start == range.end) {
                range.end = next.end;
            }
            Some(range)
        })
    }

    /// The bytes of a shard's ranges.
    pub fn len(&self, shard: usize) -> usize {
        let in_pieces = self.pieces_of(shard).last().map_or(0, |last| last.joined_at + last.bytes.len());
        in_pieces + self.columns_of(shard).map_or(0, |(columns, message)| columns.len() * message.rows)
    }

    /// Each of `n` shards that has ranges, with their bytes.
    pub fn lens(&self, n: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..n).map(|shard| (shard, self.len(shard))).filter(|&(_, len)| len > 0)
    }

    /// The offset among its shard's joined ranges at which a row of a strip would have its column 0.
    pub fn start_of(&self, strip: &Strip, row: Row, width: usize) -> usize {
        let (start, pieces) = (row.number() * width, self.pieces());
        let wanted = (row.buffer.shard(), start + strip.columns.start);
        let piece = &pieces[pieces.partition_point(|piece| (piece.shard, piece.bytes.start) <= wanted) - 1];
        (piece.joined_at + start).wrapping_sub(piece.bytes.start)
    }
}

/// A caller's buffer for the `expected` bytes of a shard's ranges.
pub(super) fn check_fetched<T: AsRef<[u8]>>(shard: usize, expected: usize, given: Option<T>) -> Result<T> {
    let bytes = given.ok_or_else(|| error!(TooFewShards, "the ranges of shard {shard} are missing from `fetched`"))?;
    let len = bytes.as_ref().len();
    ensure!(len == expected, Length, "the ranges of shard {shard} have {expected} bytes, but `fetched` has {len}");
    Ok(bytes)
}
