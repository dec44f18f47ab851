//! Chooses a recipe and its tiling, by estimating what each would cost.

use super::axes::DialId;
use super::recipe::{Pass, Place, Recipe, Term};
use super::tiling::{Goal, LARGEST_TILE, PackedAxis, SHORT_RUN, Setting, Tiling, tile_axes};
use crate::schedule::run::Purpose;
use crate::support::error::{Result, error};

/// Tile bytes where they pass through scratch. Smaller ones would stay in the L1 cache, but each tile has a fixed cost.
const SCRATCH_TILE: usize = 1 << 14;
/// Tile bytes for pieces and changes, which pay for a whole tile at each end.
const PIECE_TILE: usize = 1 << 11;
/// Vectors in a tile otherwise: enough to hide the set-up of each, while their lists stay in the L1 cache.
const LARGE_TILE_VECTORS: usize = 1 << 10;
/// But a shard is cut into at least so many tiles, down to `SCRATCH_TILE`. Otherwise the lists, which differ for each
/// loss and length, would be a good part of what a call reads.
const FEWEST_TILES: usize = 16;
/// The bytes of a temporary whose rows are mixed. Long runs in the L2 cache beat short ones in L1.
const BATCH: usize = 1 << 18;
/// Labels that change within this many bytes keep all their table entries in use.
const HOT_SPAN: usize = 1 << 15;
/// Tables in use beyond this many bytes push the data out of the L1 cache.
const HOT_TABLES: f64 = 32768.0;

struct Priced {
    tiling: Tiling,
    /// Roughly, vector multiplications for each vector of the grid. Only comparisons mean anything.
    cost: f64,
}

pub(super) fn cheapest_recipe(
    setting: Setting<'_>,
    recipes: Vec<Recipe>,
    purpose: Purpose,
) -> Result<(Recipe, Tiling)> {
    let price = |recipe: &Recipe| match setting.is_wide {
        true => Priced { tiling: Tiling::default(), cost: cost_on_wide_rows(setting, recipe) },
        false => cheapest_tiling(setting, recipe, purpose),
    };
    let cheapest =
        recipes.into_iter().map(|recipe| (price(&recipe), recipe)).min_by(|a, b| a.0.cost.total_cmp(&b.0.cost));
    let (Priced { tiling, .. }, recipe) = cheapest.ok_or_else(|| error!(Argument, "there is nothing to compute"))?;
    Ok((recipe, tiling))
}

/// With a column of coefficients for each combination of each term's dials.
pub(super) fn table_bytes_on_wide_rows(setting: Setting<'_>, recipe: &Recipe) -> f64 {
    let columns =
        |pass: &Pass| pass.inputs.iter().map(|term| setting.grid.combinations(&term.dials) as f64).sum::<f64>();
    let entries: f64 = recipe.passes.iter().map(|pass| pass.written().len() as f64 * columns(pass)).sum();
    entries * setting.multiplier.entry_len() as f64
}

fn cost_on_wide_rows(setting: Setting<'_>, recipe: &Recipe) -> f64 {
    let work = |pass: &Pass| 3 + 2 * pass.written().len() + pass.inputs.len() * pass.multiplied_outputs().max(1);
    // Large tables take long to prepare.
    let set_up = 1.0 + (table_bytes_on_wide_rows(setting, recipe) / f64::from(1 << 20)).powi(2);
    recipe.passes.iter().map(|pass| work(pass) as f64).sum::<f64>() * set_up
}

fn cheapest_tiling(setting: Setting<'_>, recipe: &Recipe, purpose: Purpose) -> Priced {
    if matches!(purpose, Purpose::Whole | Purpose::Read)
        && recipe.places().all(|place| matches!(place, Place::Rows(..)))
    {
        let share = (setting.row_len.saturating_mul(setting.grid.rows()) / FEWEST_TILES).max(SCRATCH_TILE);
        let bytes = LARGEST_TILE.min(LARGE_TILE_VECTORS * setting.multiplier.vector_len()).min(share);
        let large = cheapest_block(setting, recipe, Goal { tile: bytes, run: bytes });
        if recipe.places().all(|place| large.tiling.is_direct(setting, place)) {
            return large;
        }
    }
    let tile = if matches!(purpose, Purpose::Piece | Purpose::Change) { PIECE_TILE } else { SCRATCH_TILE };
    let mixed_rows = setting.grid.count_all(&recipe.mixed_axes(setting.grid));
    cheapest_block(setting, recipe, Goal { tile, run: (BATCH / mixed_rows.next_power_of_two()).clamp(SHORT_RUN, tile) })
}

/// A block is at least a vector, if the tile is. It gains nothing by growing once it is whole vectors.
fn cheapest_block(setting: Setting<'_>, recipe: &Recipe, goal: Goal) -> Priced {
    let (axes, vector) = (tile_axes(setting, recipe, goal), setting.multiplier.vector_len());
    let mut best = Priced { tiling: Tiling { block_axes: axes.len(), axes: axes.clone() }, cost: f64::INFINITY };
    for block_axes in 0..=axes.len() {
        let tiling = Tiling { axes: axes.clone(), block_axes };
        let block_len = tiling.block_len(setting);
        if block_len >= vector || block_axes == axes.len() {
            let cost = Estimator { setting, tiling: &tiling }.recipe_cost(recipe);
            if cost < best.cost {
                best = Priced { tiling, cost };
            }
            if block_len.is_multiple_of(vector) {
                break;
            }
        }
    }
    best
}

struct Estimator<'a> {
    setting: Setting<'a>,
    tiling: &'a Tiling,
}

#[derive(Default)]
struct Estimate {
    work: f64,
    table_bytes: f64,
    /// Of the entries that are in use at about the same time.
    hot_table_bytes: f64,
}

impl Estimator<'_> {
    fn recipe_cost(&self, recipe: &Recipe) -> f64 {
        let mut total = Estimate::default();
        for pass in &recipe.passes {
            let rearranged = pass.places().filter(|place| !self.tiling.is_direct(self.setting, place)).count();
            total.work += (3 + 3 * pass.written().len() + 4 * rearranged) as f64;
            for term in &pass.inputs {
                let estimate = self.term(term, pass.multiplied_outputs() as f64);
                total.work += estimate.work;
                total.table_bytes += estimate.table_bytes;
                total.hot_table_bytes += estimate.hot_table_bytes;
            }
        }
        let block = self.tiling.block_len(self.setting);
        let overlap = block.next_multiple_of(self.setting.multiplier.vector_len()) as f64 / block as f64;
        // Vectors off their alignment straddle cache lines, and cannot be streamed.
        let overlap = if overlap > 1.0 { overlap * 1.4 } else { overlap };
        let cache_misses = (total.hot_table_bytes / HOT_TABLES).clamp(1.0, 1.5).sqrt();
        let set_up = 1.0 + (total.table_bytes / f64::from(2 << 20)).powi(2);
        total.work * overlap * cache_misses * set_up
    }

    fn term(&self, term: &Term, outputs: f64) -> Estimate {
        let multiplier = self.setting.multiplier;
        let (vector, plain_len) = (multiplier.vector_len() as f64, outputs * multiplier.entry_len() as f64);
        let (classes, lane_maps) = (self.classes_in_a_vector(term), self.lane_maps_in_a_block(term));
        let (work, block_table) = if classes == 1.0 || outputs == 0.0 {
            (outputs.max(1.0), plain_len)
        } else if multiplier.multiplies_per_lane() {
            (outputs + 1.0, lane_maps * outputs * vector)
        } else {
            (classes * (outputs + 1.0), lane_maps * classes * (vector + plain_len))
        };
        let mut estimate = Estimate { work, table_bytes: block_table, hot_table_bytes: block_table };
        for &dial in &term.dials {
            if let Some(period) = self.period_beyond_a_block(dial) {
                let values = self.setting.grid.modulus(dial) as f64;
                estimate.table_bytes *= values;
                estimate.hot_table_bytes *= if period < HOT_SPAN { values } else { 1.0 };
            }
        }
        estimate
    }

    fn classes_in_a_vector(&self, term: &Term) -> f64 {
        let (grid, vector) = (self.setting.grid, self.setting.multiplier.vector_len() as f64);
        let digits = |PackedAxis { axis, stride }| (1.0 + vector / stride as f64).min(grid.count(axis) as f64);
        let values = |&dial: &DialId| {
            let in_block = self.tiling.packed_axes(self.setting).take(self.tiling.block_axes);
            let combinations: f64 = in_block.filter(|packed| grid.depends_on(dial, packed.axis)).map(digits).product();
            combinations.min(grid.modulus(dial) as f64)
        };
        term.dials.iter().map(values).product::<f64>().min(1.0 + vector / self.setting.row_len as f64)
    }

    /// Only a vector in which a label changes has a lane map of its own.
    fn lane_maps_in_a_block(&self, term: &Term) -> f64 {
        let vector = self.setting.multiplier.vector_len();
        let is_labelled =
            |packed: &PackedAxis| term.dials.iter().any(|&dial| self.setting.grid.depends_on(dial, packed.axis));
        let shortest_run =
            self.tiling.packed_axes(self.setting).find(is_labelled).map_or(vector, |packed| packed.stride);
        self.tiling.block_len(self.setting).div_ceil(shortest_run.max(vector)) as f64
    }

    /// After how many bytes of a shard a dial first changes by an axis outside the block, if it does.
    fn period_beyond_a_block(&self, dial: DialId) -> Option<usize> {
        let (grid, in_block) = (self.setting.grid, &self.tiling.axes[..self.tiling.block_axes]);
        let axis = grid.axes_of(dial).filter(|axis| !in_block.contains(axis)).min()?;
        Some((0..axis).fold(self.setting.row_len, |bytes, lower| bytes.saturating_mul(grid.count(lower))))
    }
}
