//! The inside of one tile: where its bytes lie in each place, and which labels its symbols have.
//!
//! Plainly, both are a dial's value for each byte of the tile. Two things keep that cheap:
//!
//! 1. A dial is a sum over axes, so it splits into what the tile's axes give it, which is the same in every tile, and
//!    what the others give it, which is the same throughout a tile.
//! 2. Only the start of each *segment* is looked at. A segment is a whole row, or a vector that runs across a block.

use std::collections::BTreeMap;
use std::ops::Range;

use super::axes::{DialId, RowMap, Stride};
use super::tiling::{Setting, Tiling};
use super::walk::Walk;

pub(super) struct Tile<'a> {
    pub setting: Setting<'a>,
    pub tiling: &'a Tiling,
    pub walk: &'a Walk,
    /// Ranges of its bytes, as if its rows were packed.
    pub segments: Vec<Range<usize>>,
    /// What the axes with a single digit give each dial, unless the walk follows it.
    pub fixed_dials: Vec<usize>,
    /// What its axes give each dial in each of its rows; empty for a dial that they leave alone.
    dials_by_row: Vec<Vec<u32>>,
}

/// A map of rows, split into what changes from tile to tile and what changes within one.
pub(super) struct SplitMap {
    pub base: isize,
    pub between: Vec<Stride>,
    pub within: Vec<Stride>,
}

/// How a term's coefficients change: with a *class* within the tile, and with a *variant* from tile to tile. Each is
/// the number of a combination of some dials' values.
pub(super) struct Labelling {
    pub class_dials: Vec<DialId>,
    pub variant_dials: Vec<DialId>,
    /// The class of each symbol of a segment, or the one class of them all.
    pub lane_maps: Vec<Vec<usize>>,
    pub lane_map_of_segment: Vec<usize>,
}

fn segments(setting: Setting<'_>, tiling: &Tiling) -> Vec<Range<usize>> {
    let (vector, block) = (setting.multiplier.vector_len(), tiling.block_len(setting));
    let blocks = (0..tiling.tile_len(setting)).step_by(block);
    if setting.is_wide || tiling.block_axes == 0 && block >= vector {
        return blocks.map(|start| start..start + block).collect();
    }
    // A block's last vector overlaps the one before it.
    let vectors = |first| (0..block).step_by(vector).map(move |at| first + at.min(block.saturating_sub(vector)));
    blocks.flat_map(vectors).map(|start| start..start + vector).collect()
}

/// `(a + b) mod modulus`, for `a` and `b` below it.
fn add_modulo(a: usize, b: usize, modulus: usize) -> usize {
    (a + b).min((a + b).wrapping_sub(modulus))
}

fn dial_by_row(setting: Setting<'_>, tiling: &Tiling, dial: DialId) -> Vec<u32> {
    let (grid, mut values) = (setting.grid, vec![0]);
    if !tiling.axes.iter().any(|&axis| grid.depends_on(dial, axis)) {
        return Vec::new();
    }
    let modulus = grid.modulus(dial);
    for &axis in &tiling.axes {
        let lower = std::mem::take(&mut values);
        for digit in grid.axes[axis].clone() {
            let parts = grid.dials[dial].parts.iter().filter(|(on_axis, _)| *on_axis == axis);
            let added = parts.map(|(_, contribution)| contribution.at(digit)).sum::<usize>() % modulus;
            values.extend(lower.iter().map(|&value| add_modulo(value as usize, added, modulus) as u32));
        }
    }
    values
}

impl<'a> Tile<'a> {
    pub fn new(setting: Setting<'a>, tiling: &'a Tiling, walk: &'a Walk) -> Self {
        let dials_by_row = (0..setting.grid.dials.len()).map(|dial| dial_by_row(setting, tiling, dial)).collect();
        Self {
            setting,
            tiling,
            walk,
            segments: segments(setting, tiling),
            fixed_dials: walk.fixed_dials(),
            dials_by_row,
        }
    }

    pub fn len(&self) -> usize {
        self.tiling.tile_len(self.setting)
    }

    fn changes_within(&self, dial: DialId) -> bool {
        !self.dials_by_row[dial].is_empty()
    }

    /// `map` counts in units of so many bytes.
    pub fn split(&self, map: &RowMap, unit: usize) -> SplitMap {
        let grid = self.setting.grid;
        let mut split = SplitMap { base: map.base * unit as isize, between: Vec::new(), within: Vec::new() };
        for &Stride { dial, shift, stride } in &map.parts {
            let (modulus, stride) = (grid.modulus(dial), stride * unit);
            let shift = (shift + self.fixed_dials[dial]) % modulus;
            if self.changes_within(dial) {
                // Counting from the box's first digit keeps the tile's start inside the buffer.
                let first = grid.axes.get(dial).filter(|_| shift == 0).map_or(0, |digits| digits.start);
                split.base += (first * stride) as isize;
                split.within.push(Stride { dial, shift: (shift + modulus - first) % modulus, stride });
            } else if self.walk.changes(dial) {
                split.between.push(Stride { dial, shift, stride });
            } else {
                split.base += (shift * stride) as isize;
            }
        }
        split
    }

    /// Where the given bytes of the packed tile lie, from the tile's start.
    pub fn offsets(&self, within: &[Stride], bytes: impl Iterator<Item = usize>) -> Vec<usize> {
        let row_len = self.setting.row_len;
        let (rows, mut offsets): (Vec<_>, Vec<_>) = bytes.map(|at| (at / row_len, at % row_len)).unzip();
        for part in within {
            let (values, modulus) = (&self.dials_by_row[part.dial], self.setting.grid.modulus(part.dial));
            for (offset, &row) in offsets.iter_mut().zip(&rows) {
                *offset += part.stride * add_modulo(values[row] as usize, part.shift, modulus);
            }
        }
        offsets
    }

    /// For a term whose coefficients look at `dials`.
    pub fn label(&self, dials: &[DialId]) -> Labelling {
        let class_dials: Vec<_> = dials.iter().copied().filter(|&dial| self.changes_within(dial)).collect();
        let variant_dials = dials.iter().copied().filter(|&dial| self.walk.changes(dial)).collect();
        let in_block = &self.tiling.axes[..self.tiling.block_axes];
        let grid = self.setting.grid;
        let varies_in_block = class_dials.iter().any(|&dial| grid.axes_of(dial).any(|axis| in_block.contains(&axis)));

        let (mut lane_maps, mut lane_map_of_segment) = (Vec::new(), Vec::with_capacity(self.segments.len()));
        // Segments with the same classes of rows, which start equally far into their first row, share a lane map.
        let (mut known, mut key) = (BTreeMap::new(), Vec::new());
        for segment in &self.segments {
            self.classes_of_rows(&class_dials, self.rows_of(segment, varies_in_block), &mut key);
            let rows = key.len();
            key.push(if rows == 1 { 0 } else { segment.start % self.setting.row_len });
            lane_map_of_segment.push(known.get(&key).copied().unwrap_or_else(|| {
                lane_maps.push(self.lane_map(&key[..rows], key[rows], segment.len()));
                known.insert(key.clone(), lane_maps.len() - 1);
                lane_maps.len() - 1
            }));
        }
        Labelling { class_dials, variant_dials, lane_maps, lane_map_of_segment }
    }

    /// Just the first, unless `all`.
    fn rows_of(&self, segment: &Range<usize>, all: bool) -> Range<usize> {
        let first = segment.start / self.setting.row_len;
        first..if all { segment.end.min(self.len()).div_ceil(self.setting.row_len) } else { first + 1 }
    }

    /// The class of each row, or the one class of them all.
    fn classes_of_rows(&self, class_dials: &[DialId], rows: Range<usize>, classes: &mut Vec<usize>) {
        classes.clear();
        classes.resize(rows.len(), 0);
        for &dial in class_dials.iter().rev() {
            let (values, modulus) = (&self.dials_by_row[dial][rows.clone()], self.setting.grid.modulus(dial));
            classes.iter_mut().zip(values).for_each(|(class, &value)| *class = *class * modulus + value as usize);
        }
        if classes.iter().all(|&class| class == classes[0]) {
            classes.truncate(1);
        }
    }

    /// For `len` bytes that start `skipped` bytes into the first of some rows. Lanes past the last row take its class.
    fn lane_map(&self, classes: &[usize], skipped: usize, len: usize) -> Vec<usize> {
        if classes.len() == 1 {
            return classes.to_vec();
        }
        let lanes = (skipped..skipped + len).step_by(self.setting.multiplier.field().symbol_len());
        lanes.map(|at| classes[(at / self.setting.row_len).min(classes.len() - 1)]).collect()
    }
}
