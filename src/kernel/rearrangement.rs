//! Prepares the copying of many short rows as moves of the `rearrange` loop.

use std::collections::BTreeMap;

use crate::kernel::aligned::AlignedBytes;
use crate::kernel::backend::Multiplier;
use crate::kernel::buffers::{Buffers, Location};
use crate::kernel::loops::{Move, Moves, RearrangeLoop};
use crate::support::error::Result;

/// The offsets of one row to copy.
#[derive(Clone, Copy)]
pub(crate) struct RowCopy {
    pub to: usize,
    pub from: usize,
}

/// Bytes of the destination between the rows keep their values.
pub(crate) struct Rearrangement {
    /// How many bytes of the destination and the source may be touched.
    reach: RowCopy,
    method: Method,
}

enum Method {
    Moves {
        rearrange: &'static RearrangeLoop,
        overwrites: Vec<Move>,
        blends: Vec<Move>,
        controls: AlignedBytes,
    },
    /// Without a permute instruction, or where a whole tile is less than a vector.
    Copies {
        rows: Vec<RowCopy>,
        len: usize,
    },
}

impl Rearrangement {
    /// Each row is `len` bytes, and no two have the same destination.
    pub fn new(multiplier: Multiplier, mut rows: Vec<RowCopy>, len: usize) -> Result<Self> {
        let end =
            |start: fn(&RowCopy) -> usize| rows.iter().map(|row| start(row).saturating_add(len)).max().unwrap_or(0);
        let reach = RowCopy { to: end(|row| row.to), from: end(|row| row.from) };
        let method = match &multiplier.instructions.rearrange {
            Some(rearrange) if reach.to.min(reach.from) >= rearrange.vector_len => {
                // A stable sort would take 4 KiB more of the stack, at the deepest point of a first call.
                rows.sort_unstable_by_key(|row| row.to);
                let mut cover = Cover { vector: rearrange.vector_len, reach, ..Cover::EMPTY };
                cover.add_rows(&rows, len);
                let controls = cover.control_table()?;
                Method::Moves { rearrange, overwrites: cover.overwrites, blends: cover.blends, controls }
            }
            _ => Method::Copies { rows, len },
        };
        Ok(Self { reach, method })
    }

    pub fn bytes(&self) -> usize {
        match &self.method {
            Method::Moves { overwrites, blends, controls, .. } => {
                (overwrites.capacity() + blends.capacity()) * size_of::<Move>() + controls.len()
            }
            Method::Copies { rows, .. } => rows.capacity() * size_of::<RowCopy>(),
        }
    }

    /// Runs on one tile, given where it starts on each side.
    #[inline]
    pub fn run(&self, buffers: &mut Buffers<'_>, to: Location, from: Location) {
        let (to, from) =
            (buffers.regions().writable(to, self.reach.to), buffers.regions().readable(from, self.reach.from));
        match &self.method {
            // SAFETY: a `Multiplier` proves the CPU features, and every vector was clamped to its side's reach.
            Method::Moves { rearrange, overwrites, blends, controls } => unsafe {
                (rearrange.run)(&Moves { overwrites, blends, controls }, from, to)
            },
            Method::Copies { rows, len } => {
                for row in rows {
                    // SAFETY: the reach covers every row.
                    unsafe { std::ptr::copy(from.add(row.from), to.add(row.to), *len) }
                }
            }
        }
    }
}

/// A byte of the source, and its lane in a vector of the destination.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Byte {
    from: usize,
    lane: usize,
}

/// Covers the rows' destinations with moves, from left to right.
struct Cover {
    vector: usize,
    /// At least a vector on each side.
    reach: RowCopy,
    overwrites: Vec<Move>,
    blends: Vec<Move>,
    /// Each distinct control, with its offset in the table.
    controls: BTreeMap<Vec<u8>, usize>,
}

impl Cover {
    const EMPTY: Self = Self {
        vector: 0,
        reach: RowCopy { to: 0, from: 0 },
        overwrites: Vec::new(),
        blends: Vec::new(),
        controls: BTreeMap::new(),
    };

    /// `rows` are sorted by destination.
    fn add_rows(&mut self, mut rows: &[RowCopy], len: usize) {
        let (mut covered, mut bytes) = (0, Vec::new());
        while let Some(next) = rows.iter().find(|row| row.to + len > covered) {
            let start = next.to.max(covered).min(self.reach.to - self.vector);
            covered = start + self.vector;
            rows = &rows[rows.iter().take_while(|row| row.to + len <= start).count()..];
            bytes.clear();
            for row in rows.iter().take_while(|row| row.to < covered) {
                let within = row.to.max(start)..(row.to + len).min(covered);
                bytes.extend(within.map(|to| Byte { from: row.from + to - row.to, lane: to - start }));
            }
            bytes.sort_unstable();
            self.add_vector(start, &bytes);
        }
    }

    /// `bytes` are sorted by source.
    fn add_vector(&mut self, to: usize, mut bytes: &[Byte]) {
        // A vector that the rows fill may start by overwriting: its later moves put the other lanes right.
        let mut overwrite = bytes.len() == self.vector;
        while !bytes.is_empty() {
            let next = self.take_move(to, &mut bytes);
            if overwrite { &mut self.overwrites } else { &mut self.blends }.push(next);
            overwrite = false;
        }
    }

    /// The move for as many of the first `bytes` as two vectors of the source hold.
    fn take_move(&mut self, to: usize, bytes: &mut &[Byte]) -> Move {
        let vector = self.vector;
        let mut control = vec![0; 2 * vector];
        control[vector..].fill(0xFF);
        let from = [0, vector].map(|first_index| {
            let start = bytes.first().map_or(0, |byte| byte.from.min(self.reach.from - vector));
            let taken;
            (taken, *bytes) = bytes.split_at(bytes.partition_point(|byte| byte.from < start + vector));
            for &Byte { from, lane } in taken {
                (control[lane], control[vector + lane]) = ((first_index + from - start) as u8, 0);
            }
            start
        });
        let fresh = self.controls.len() * 2 * vector;
        Move { from, to, control: *self.controls.entry(control).or_insert(fresh) }
    }

    fn control_table(&self) -> Result<AlignedBytes> {
        let mut table = AlignedBytes::zeroed(self.controls.len() * 2 * self.vector)?;
        for (control, &start) in &self.controls {
            table[start..][..control.len()].copy_from_slice(control);
        }
        Ok(table)
    }
}
