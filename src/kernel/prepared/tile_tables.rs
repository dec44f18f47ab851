//! The table of coefficients of one input of a tile.

use crate::kernel::backend::Multiplier;
use crate::kernel::loops::{MAX_OUTPUTS, SWAP_FIELD};

/// One input of a tile's product.
///
/// Symbols of the same *class* have the same coefficients. A *lane map* gives the class of each symbol of a vector,
/// or the one class of them all. From tile to tile the classes stay, and each tile picks one *variant* of their
/// coefficients. So the table has an entry for each variant and lane map.
pub(crate) struct TileInput<'a> {
    /// Where each segment starts.
    pub starts: Vec<usize>,
    pub lane_maps: &'a [Vec<usize>],
    pub lane_map_of_segment: Vec<usize>,
    pub variants: usize,
    pub coefficients: Box<Coefficients<'a>>,
}

/// Given a variant and a class, fills in a coefficient for each multiplied output.
type Coefficients<'a> = dyn FnMut(usize, usize, &mut [u16]) + 'a;

/// The layout of an input's table, whose entries are as `loops::Band` describes.
pub(super) struct TableLayout {
    multiplier: Multiplier,
    outputs: usize,
    pub by_lane: bool,
    /// Where each lane map's entry starts in a variant.
    pub entry_starts: Vec<usize>,
    pub variant_len: usize,
}

impl TableLayout {
    pub fn new(multiplier: Multiplier, outputs: usize, input: &TileInput<'_>) -> Self {
        let by_lane = outputs > 0 && input.lane_maps.iter().any(|lane_map| lane_map.len() > 1);
        let mut layout = Self { multiplier, outputs, by_lane, entry_starts: Vec::new(), variant_len: 0 };
        let vector = multiplier.vector_len();
        for lane_map in input.lane_maps {
            layout.entry_starts.push(layout.variant_len);
            layout.variant_len += match (by_lane, multiplier.multiplies_per_lane()) {
                (false, _) => layout.plain_len(),
                (true, true) => outputs * vector,
                (true, false) => vector + classes(lane_map).len() * (vector + layout.plain_len()),
            };
        }
        layout
    }

    fn plain_len(&self) -> usize {
        self.outputs * self.multiplier.entry_len()
    }

    /// `table` is zeros, and has every variant.
    pub fn fill(&self, input: &mut TileInput<'_>, table: &mut [u8]) {
        if self.variant_len == 0 {
            return;
        }
        let classes_by_map: Vec<_> = input.lane_maps.iter().map(|lane_map| classes(lane_map)).collect();
        let all_classes = classes(&classes_by_map.concat());
        // From here on a class goes by its position among all.
        let position = |class: &usize| all_classes.partition_point(|other| other < class);
        let renumbered = |lists: &[Vec<usize>]| -> Vec<Vec<_>> {
            lists.iter().map(|list| list.iter().map(position).collect()).collect()
        };
        let (lane_maps, classes_by_map) = (renumbered(input.lane_maps), renumbered(&classes_by_map));

        let mut by_class = vec![[0; MAX_OUTPUTS]; all_classes.len()];
        for (variant, table) in table.chunks_exact_mut(self.variant_len).enumerate() {
            for (&class, coefficients) in all_classes.iter().zip(&mut by_class) {
                (input.coefficients)(variant, class, &mut coefficients[..self.outputs]);
            }
            for ((lane_map, classes), &start) in lane_maps.iter().zip(&classes_by_map).zip(&self.entry_starts) {
                let entry = &mut table[start..];
                match (self.by_lane, self.multiplier.multiplies_per_lane()) {
                    (false, _) => self.write_plain(&by_class[lane_map[0]], entry),
                    (true, true) => self.write_per_lane(lane_map, &by_class, entry),
                    (true, false) => self.write_masked(lane_map, classes, &by_class, entry),
                }
            }
        }
    }

    fn write_plain(&self, coefficients: &[u16; MAX_OUTPUTS], entry: &mut [u8]) {
        let loops = self.multiplier.loops;
        for (&coefficient, entry) in coefficients[..self.outputs].iter().zip(entry.chunks_exact_mut(loops.entry_len)) {
            loops.format.write(loops.field, coefficient, entry);
        }
    }

    /// Only GF(2^8) multiplies per lane, so a lane is a byte.
    fn write_per_lane(&self, lane_map: &[usize], by_class: &[[u16; MAX_OUTPUTS]], entry: &mut [u8]) {
        for (output, vector) in entry.chunks_exact_mut(self.multiplier.vector_len()).take(self.outputs).enumerate() {
            for (lane, &class) in vector.iter_mut().zip(lane_map.iter().cycle()) {
                *lane = SWAP_FIELD[usize::from(by_class[class][output] as u8)];
            }
        }
    }

    fn write_masked(&self, lane_map: &[usize], classes: &[usize], by_class: &[[u16; MAX_OUTPUTS]], entry: &mut [u8]) {
        let (vector, symbol_len) = (self.multiplier.vector_len(), self.multiplier.field().symbol_len());
        entry[..8].copy_from_slice(&(classes.len() as u64).to_ne_bytes());
        for (&class, part) in classes.iter().zip(entry[vector..].chunks_exact_mut(vector + self.plain_len())) {
            let (mask, plain) = part.split_at_mut(vector);
            for (lane, &of_lane) in mask.chunks_exact_mut(symbol_len).zip(lane_map.iter().cycle()) {
                lane.fill(if of_lane == class { 0xFF } else { 0 });
            }
            self.write_plain(&by_class[class], plain);
        }
    }
}

/// The distinct classes, sorted.
fn classes(lane_map: &[usize]) -> Vec<usize> {
    let mut classes = lane_map.to_vec();
    classes.dedup();
    classes.sort_unstable();
    classes.dedup();
    classes
}
