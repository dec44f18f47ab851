//! Which axes of a grid a tile covers, and which of those a block.

use super::axes::{DialId, Grid};
use super::recipe::{Place, Recipe};
use crate::kernel::Multiplier;

/// The fewest consecutive bytes to aim for before any other axis enters a tile.
pub(super) const SHORT_RUN: usize = 256;
/// An awkward radix may stretch a tile this far.
pub(super) const LARGEST_TILE: usize = 1 << 16;
/// Preparing a tile takes time and memory for each of its rows.
const MOST_ROWS: usize = 1 << 14;

/// What a recipe is tiled for.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub multiplier: Multiplier,
    pub grid: &'a Grid,
    /// Wide rows have no width yet, so their lengths below count rows of a shard instead of bytes.
    pub is_wide: bool,
    /// The bytes from one row of a buffer to the next.
    pub width: usize,
    /// The bytes of a row of the grid, which may join several of those.
    pub row_len: usize,
}

/// The bytes to aim for.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub tile: usize,
    /// For the tile's lowest axes, whose rows are consecutive. The rest of it goes first to the axes along which the
    /// recipe mixes rows.
    pub run: usize,
}

#[derive(Clone, Default)]
pub(super) struct Tiling {
    /// Ascending.
    pub axes: Vec<usize>,
    /// A block spans the first so many.
    pub block_axes: usize,
}

/// An axis of a tile, and the bytes from one of its digits to the next when the tile's rows are packed.
#[derive(Clone, Copy)]
pub(super) struct PackedAxis {
    pub axis: usize,
    pub stride: usize,
}

impl Tiling {
    pub fn block_len(&self, setting: Setting<'_>) -> usize {
        setting.row_len * setting.grid.count_all(&self.axes[..self.block_axes])
    }

    pub fn tile_len(&self, setting: Setting<'_>) -> usize {
        setting.row_len * setting.grid.count_all(&self.axes)
    }

    pub fn packed_axes(&self, setting: Setting<'_>) -> impl Iterator<Item = PackedAxis> {
        self.axes.iter().scan(setting.row_len, move |next, &axis| {
            let stride = *next;
            *next *= setting.grid.count(axis);
            Some(PackedAxis { axis, stride })
        })
    }

    /// Whether vectors can load or store the place's blocks as they lie. Other places are rearranged.
    pub fn is_direct(&self, setting: Setting<'_>, place: &Place) -> bool {
        let is_consecutive = |PackedAxis { axis, stride }| place.steps_by(setting.grid, axis, stride / setting.width);
        let fills_a_vector = setting.is_wide || self.block_len(setting) >= setting.multiplier.vector_len();
        fills_a_vector && self.packed_axes(setting).take(self.block_axes).all(is_consecutive)
    }
}

/// First the lowest axes, for runs of consecutive bytes; then those that the recipe mixes; then any.
pub(super) fn tile_axes(setting: Setting<'_>, recipe: &Recipe, goal: Goal) -> Vec<usize> {
    let grid = setting.grid;
    let mut tile = GrowingTile { setting, tied: derived_address_dials(grid, recipe), axes: Vec::new() };
    let stretched = |bytes: usize| bytes * 7 / 4;
    let limit = stretched(goal.tile.min(setting.row_len.saturating_mul(MOST_ROWS)));
    for axis in grid.moving_axes() {
        let is_short = setting.row_len * grid.count_all(&tile.axes) < SHORT_RUN;
        if !tile.grow(axis, if is_short { LARGEST_TILE } else { limit.min(stretched(goal.run)) }) {
            break;
        }
    }
    for axis in recipe.mixed_axes(grid).into_iter().chain(grid.moving_axes()) {
        if !tile.grow(axis, limit) {
            break;
        }
    }
    tile.axes.sort_unstable();
    tile.axes
}

/// The dials in addresses that are not just a digit.
fn derived_address_dials(grid: &Grid, recipe: &Recipe) -> Vec<DialId> {
    let maps = recipe.places().filter_map(|place| if let Place::Rows(_, map) = place { Some(map) } else { None });
    let mut dials: Vec<_> =
        maps.flat_map(|map| &map.parts).map(|part| part.dial).filter(|&dial| dial >= grid.axes.len()).collect();
    dials.sort_unstable();
    dials.dedup();
    dials
}

struct GrowingTile<'a> {
    setting: Setting<'a>,
    /// An address must be the tile's start plus an offset within it, so the axes of each of these go in together.
    tied: Vec<DialId>,
    axes: Vec<usize>,
}

impl GrowingTile<'_> {
    /// Adds an axis and those tied to it, unless the tile would exceed `limit` bytes.
    fn grow(&mut self, axis: usize, limit: usize) -> bool {
        let grid = self.setting.grid;
        let (mut grown, mut pending) = (self.axes.clone(), vec![axis]);
        while let Some(axis) = pending.pop() {
            if !grown.contains(&axis) {
                grown.push(axis);
                let dials = self.tied.iter().filter(|&&dial| grid.depends_on(dial, axis));
                pending.extend(dials.flat_map(|&dial| grid.axes_of(dial)));
            }
        }
        let fits =
            grown.len() == self.axes.len() || self.setting.row_len.saturating_mul(grid.count_all(&grown)) <= limit;
        if fits {
            self.axes = grown;
        }
        fits
    }
}
