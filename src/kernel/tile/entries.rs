//! The table of coefficients of one input of a tile.

use crate::kernel::backend::Multiplier;
use crate::kernel::loops::SWAP_FIELD;

/// One input of a tile's product.
///
/// Symbols of the same *class* have the same coefficients. A *lane map* gives the class of each symbol of a vector,
/// or the one class of them all. From tile to tile the classes stay, and each tile picks one *variant* of their
/// coefficients. So the table has an entry for each variant and lane map.
pub(crate) struct TileInput {
    /// Where each segment starts.
    pub starts: Vec<usize>,
    /// Classes are numbered from 0.
    pub lane_maps: Vec<Vec<usize>>,
    pub lane_map_of_segment: Vec<usize>,
    pub variants: usize,
    pub classes: usize,
    /// By variant, then by class, then by output.
    pub coefficients: Vec<u16>,
}

impl TileInput {
    /// For each variant and class, a coefficient for each output.
    pub fn columns(&self) -> impl Iterator<Item = &[u16]> {
        self.coefficients.chunks_exact(self.coefficients.len() / (self.variants * self.classes))
    }
}

/// The layout of an input's table, whose entries are as `loops::Band` describes.
pub(super) struct EntryLayout {
    multiplier: Multiplier,
    /// The numbers of the outputs that have entries.
    outputs: Vec<usize>,
    pub by_lane: bool,
    /// The distinct classes of each lane map.
    classes: Vec<Vec<usize>>,
    /// Where each lane map's entry starts in a variant.
    pub entry_starts: Vec<usize>,
    pub variant_len: usize,
}

impl EntryLayout {
    pub fn new(multiplier: Multiplier, outputs: Vec<usize>, input: &TileInput) -> Self {
        let by_lane = !outputs.is_empty() && input.lane_maps.iter().any(|lane_map| lane_map.len() > 1);
        let (vector, plain_len) = (multiplier.vector_len(), outputs.len() * multiplier.entry_len());
        let classes: Vec<_> = input.lane_maps.iter().map(|lane_map| distinct(lane_map)).collect();
        let (mut entry_starts, mut variant_len) = (Vec::new(), 0);
        for classes in &classes {
            entry_starts.push(variant_len);
            variant_len += match (by_lane, multiplier.multiplies_per_lane()) {
                (false, _) => plain_len,
                (true, true) => outputs.len() * vector,
                (true, false) => vector + classes.len() * (vector + plain_len),
            };
        }
        Self { multiplier, outputs, by_lane, classes, entry_starts, variant_len }
    }

    /// `table` is zeros, and has every variant.
    pub fn fill(&self, input: &TileInput, table: &mut [u8]) {
        if self.variant_len == 0 {
            return;
        }
        let columns: Vec<_> = input.columns().collect();
        for (table, by_class) in table.chunks_exact_mut(self.variant_len).zip(columns.chunks(input.classes)) {
            for ((lane_map, classes), &start) in input.lane_maps.iter().zip(&self.classes).zip(&self.entry_starts) {
                let entry = &mut table[start..];
                match (self.by_lane, self.multiplier.multiplies_per_lane()) {
                    (false, _) => self.write_plain(by_class[lane_map[0]], entry),
                    (true, true) => self.write_per_lane(lane_map, by_class, entry),
                    (true, false) => self.write_masked(lane_map, classes, by_class, entry),
                }
            }
        }
    }

    fn write_plain(&self, column: &[u16], entry: &mut [u8]) {
        let loops = self.multiplier.loops;
        loops.format.write(loops.field, entry, loops.entry_len, self.outputs.iter().map(|&output| column[output]));
    }

    /// Only GF(2^8) multiplies per lane, so a lane is a byte.
    fn write_per_lane(&self, lane_map: &[usize], by_class: &[&[u16]], entry: &mut [u8]) {
        for (&output, vector) in self.outputs.iter().zip(entry.chunks_exact_mut(self.multiplier.vector_len())) {
            for (lane, &class) in vector.iter_mut().zip(lane_map.iter().cycle()) {
                *lane = SWAP_FIELD[usize::from(by_class[class][output] as u8)];
            }
        }
    }

    fn write_masked(&self, lane_map: &[usize], classes: &[usize], by_class: &[&[u16]], entry: &mut [u8]) {
        let (vector, symbol_len) = (self.multiplier.vector_len(), self.multiplier.field().symbol_len());
        entry[..8].copy_from_slice(&(classes.len() as u64).to_ne_bytes());
        let parts = entry[vector..].chunks_exact_mut(vector + self.outputs.len() * self.multiplier.entry_len());
        for (&class, part) in classes.iter().zip(parts) {
            let (mask, plain) = part.split_at_mut(vector);
            for (lane, &of_lane) in mask.chunks_exact_mut(symbol_len).zip(lane_map.iter().cycle()) {
                lane.fill(if of_lane == class { 0xFF } else { 0 });
            }
            self.write_plain(by_class[class], plain);
        }
    }
}

fn distinct(lane_map: &[usize]) -> Vec<usize> {
    let mut classes = lane_map.to_vec();
    classes.sort_unstable();
    classes.dedup();
    classes
}
