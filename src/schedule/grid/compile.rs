//! Prepares the stages of a recipe for one tiling.

use super::axes::Stride;
use super::cost::table_bytes_on_wide_rows;
use super::recipe::{Pass, Place, Recipe, Term};
use super::stage::{Action, Address, Check, Stage};
use super::tile::{Labelling, SplitMap, Tile};
use super::tiling::{Setting, Tiling};
use super::walk::{IndexId, Indices, Walk};
use crate::kernel::{BufferId, Rearrangement, RowCopy, Table, TileInput, TileProduct, Writing, sweep_ranges};
use crate::schedule::extent::staggered;
use crate::support::error::Result;

/// On wide rows, a program with more than this in tables computes its coefficients as it goes. With what a cache
/// keeps, and one program being prepared, a code then stays under 64 MiB.
const LARGEST_TABLES: f64 = (28 << 20) as f64;

/// Lengths are in the units of addresses.
pub(super) struct Compiled {
    pub stages: Vec<Stage>,
    /// From one slot to the next.
    pub slot_len: usize,
    pub scratch_len: usize,
    /// Whether targets are read again, if only to put rows between others.
    pub reads_back: bool,
}

/// Scratch holds a slot for each window and each temporary, which has room for a batch, and then the tiles that one
/// stage rearranges or checks. If the program `adds`, so do the passes that write targets.
pub(super) fn compile(
    setting: Setting<'_>,
    tiling: &Tiling,
    walk: &Walk,
    recipe: Recipe,
    adds: bool,
) -> Result<Compiled> {
    let (tile, rows) = (Tile::new(setting, tiling, walk), walk.rows_in_batch());
    let windows = recipe.places().filter_map(Place::window).map(|id| id + 1).max().unwrap_or(0);
    let (slot_len, staging_len) =
        if setting.is_wide { (rows, 1) } else { (staggered(setting.row_len * rows), staggered(tile.len())) };
    let has_tables = !setting.is_wide || table_bytes_on_wide_rows(setting, &recipe) <= LARGEST_TABLES;
    let rearranges_targets = recipe.places().any(|place| place.is_target() && !tiling.is_direct(setting, place));
    let reads_back = rearranges_targets || recipe.read().any(Place::is_target);

    let scratch_end = slot_len.saturating_mul(windows + recipe.temps);
    let (mut stages, mut scratch_len) = (Vec::new(), scratch_end);
    for pass in recipe.passes {
        let writing = if adds && pass.written().any(Place::is_target) { Writing::Add } else { Writing::Overwrite };
        let (indices, operands, actions, checks) = (Indices::default(), Vec::new(), Vec::new(), Vec::new());
        let stage = Stage { indices, operands, inputs: pass.inputs.len(), writing, actions, checks };
        let mut compiler = Compiler { tile: &tile, windows, slot_len, staging_len, scratch_end, stage };
        compiler.compile(pass, has_tables)?;
        scratch_len = compiler.scratch_end.max(scratch_len);
        stages.push(compiler.stage);
    }
    Ok(Compiled { stages, slot_len, scratch_len, reads_back })
}

/// Builds the stage of one pass.
struct Compiler<'a> {
    tile: &'a Tile<'a>,
    windows: usize,
    slot_len: usize,
    staging_len: usize,
    scratch_end: usize,
    stage: Stage,
}

/// A tile's rows in a buffer.
#[derive(Clone)]
struct Located {
    address: Address,
    /// The parts of the address that change within the tile; `None` where the rows are packed.
    within: Option<Vec<Stride>>,
}

impl Located {
    fn offsets(&self, tile: &Tile<'_>, bytes: impl Iterator<Item = usize>) -> Vec<usize> {
        match &self.within {
            Some(parts) => tile.offsets(parts, bytes),
            None => bytes.collect(),
        }
    }
}

struct TileCopy {
    to: Located,
    from: Located,
}

/// The tile's segments, after those that continue one another were merged.
struct Segments {
    /// For each, the number of its first in the tile.
    firsts: Vec<usize>,
    lens: Vec<usize>,
}

impl Segments {
    /// A segment continues the one before it if it does so in every operand, with the same coefficients.
    fn merged(tile: &Tile<'_>, starts: &[Vec<usize>], labellings: &[Labelling]) -> Self {
        let continues = |next: usize| {
            labellings.iter().all(|labels| labels.lane_map_of_segment[next - 1] == labels.lane_map_of_segment[next])
                && starts.iter().all(|starts| starts[next - 1] + tile.segments[next - 1].len() == starts[next])
        };
        let mut merged = Self { firsts: Vec::new(), lens: Vec::new() };
        for (number, bytes) in tile.segments.iter().enumerate() {
            match merged.lens.last_mut() {
                Some(len) if continues(number) => *len += bytes.len(),
                _ => {
                    merged.firsts.push(number);
                    merged.lens.push(bytes.len());
                }
            }
        }
        merged
    }

    fn pick(&self, by_segment_of_tile: &[usize]) -> Vec<usize> {
        self.firsts.iter().map(|&first| by_segment_of_tile[first]).collect()
    }
}

impl Compiler<'_> {
    fn compile(&mut self, pass: Pass, has_tables: bool) -> Result<()> {
        let (mut located, mut afterwards) = (Vec::new(), Vec::new());
        for place in pass.read() {
            located.push(self.input(place)?);
        }
        for place in pass.written() {
            located.push(self.output(place, &mut afterwards));
        }
        self.stage.operands = located.iter().map(|located| located.address).collect();
        match has_tables {
            true => self.add_products(&pass, &located)?,
            false => self.stage.actions.push(Action::Compute(pass)),
        }
        // Outputs that move through a buffer together may interleave, so they are rearranged together.
        let destination = |copy: &TileCopy| (copy.to.address.buffer, copy.to.address.moving);
        while let Some(first) = afterwards.first().map(destination) {
            let together: Vec<_> = afterwards.extract_if(.., |copy| destination(copy) == first).collect();
            self.add_rearrangement(&together)?;
        }
        Ok(())
    }

    fn is_direct(&self, place: &Place) -> bool {
        self.tile.tiling.is_direct(self.tile.setting, place)
    }

    /// Where the product reads a place.
    fn input(&mut self, place: &Place) -> Result<Located> {
        let located = self.locate(place);
        if self.is_direct(place) {
            return Ok(located);
        }
        let staging = self.staging();
        self.add_rearrangement(&[TileCopy { to: staging.clone(), from: located }])?;
        Ok(staging)
    }

    /// Where the product writes a place.
    fn output(&mut self, place: &Place, afterwards: &mut Vec<TileCopy>) -> Located {
        let located = self.locate(place);
        if self.is_direct(place) || matches!(place, Place::Check(_)) {
            return located;
        }
        let staging = self.staging();
        afterwards.push(TileCopy { to: located, from: staging.clone() });
        staging
    }

    /// A packed tile of scratch.
    fn staging(&mut self) -> Located {
        let base = self.scratch_end as isize;
        self.scratch_end = self.scratch_end.saturating_add(self.staging_len);
        let address =
            Address { buffer: BufferId::SCRATCH, moving: IndexId::ZERO, base, first_column: 0, variant: IndexId::ZERO };
        Located { address, within: None }
    }

    fn locate(&mut self, place: &Place) -> Located {
        let Tile { setting, walk, .. } = self.tile;
        let (buffer, SplitMap { base, between, within }) = match place {
            Place::Rows(buffer, map) => (*buffer, self.tile.split(map, setting.width)),
            Place::Check(tag) => {
                self.stage.checks.push(Check { tag: *tag, start: self.scratch_end });
                return self.staging();
            }
            &Place::Temp(id, _) | &Place::Window(id, _) => {
                let slot = if place.temp().is_some() { self.windows + id } else { id };
                let start = slot.saturating_mul(self.slot_len);
                let row_len = if setting.is_wide { 1 } else { setting.row_len };
                (BufferId::SCRATCH, self.tile.split(&walk.slot_map(start, row_len, place.raises()), 1))
            }
        };
        let moving = self.stage.indices.add(setting.grid, between.into_iter().rev());
        Located {
            address: Address { buffer, moving, base, first_column: 0, variant: IndexId::ZERO },
            within: Some(within),
        }
    }

    /// On each side, the copies differ only in their bases.
    fn add_rearrangement(&mut self, copies: &[TileCopy]) -> Result<()> {
        let (tile, row_len) = (self.tile, self.tile.setting.row_len);
        let lower = |a: Address, b: Address| if b.base < a.base { b } else { a };
        let to = copies.iter().map(|copy| copy.to.address).fold(copies[0].to.address, lower);
        let from = copies.iter().map(|copy| copy.from.address).fold(copies[0].from.address, lower);
        let row_starts = |located: &Located, lowest: Address| {
            let further = (located.address.base - lowest.base) as usize;
            located.offsets(tile, (0..tile.len()).step_by(row_len)).into_iter().map(move |offset| further + offset)
        };
        let pairs = copies.iter().flat_map(|copy| row_starts(&copy.to, to).zip(row_starts(&copy.from, from)));
        let rows = pairs.map(|(to, from)| RowCopy { to, from }).collect();
        let rearrangement = Rearrangement::new(tile.setting.multiplier, rows, row_len)?;
        self.stage.actions.push(Action::Rearrange { rearrangement, to, from });
        Ok(())
    }

    /// `located` has the inputs, then the outputs.
    fn add_products(&mut self, pass: &Pass, located: &[Located]) -> Result<()> {
        let (tile, multiplier, outputs) = (self.tile, self.tile.setting.multiplier, pass.written().len());
        let labellings: Vec<_> = pass.inputs.iter().map(|term| tile.label(&term.dials)).collect();
        let segment_starts = |located: &Located| located.offsets(tile, tile.segments.iter().map(|bytes| bytes.start));
        let starts: Vec<_> = located.iter().map(segment_starts).collect();
        let segments = Segments::merged(tile, &starts, &labellings);
        let mut starts = starts.iter().map(|starts| segments.pick(starts));

        let mut inputs = Vec::new();
        for (((term, labels), address), starts) in
            pass.inputs.iter().zip(labellings).zip(&mut self.stage.operands).zip(&mut starts)
        {
            address.variant = self.stage.indices.of_combination(tile.setting.grid, &labels.variant_dials);
            inputs.push(tile_input(tile, pass, term, labels, &segments, starts));
        }
        let output_starts: Vec<_> = starts.collect();
        if segments.lens.len() > 1 || inputs.iter().any(|input| input.classes > 1) {
            for sweep in sweep_ranges(outputs) {
                let product =
                    TileProduct::new(multiplier, &segments.lens, &inputs, sweep.start, &output_starts[sweep])?;
                self.stage.actions.push(Action::MultiplyTile(product));
            }
            return Ok(());
        }

        // The tile is consecutive in every operand, and has one coefficient for all of an input's symbols.
        let (mut columns, all_starts) = (Vec::new(), inputs.iter().map(|input| &input.starts).chain(&output_starts));
        self.stage.operands.iter_mut().zip(all_starts).for_each(|(address, starts)| address.base += starts[0] as isize);
        for (address, input) in self.stage.operands.iter_mut().zip(&inputs) {
            address.first_column = columns.len();
            columns.extend(input.columns());
        }
        let mut table =
            Table::compact(multiplier, (outputs, columns.len()), 0, |output, column| columns[column][output]);
        table.expand()?;
        self.stage.actions.push(Action::Multiply(table));
        Ok(())
    }
}

/// Works out a term's coefficients for each variant, and for each class that occurs.
fn tile_input(
    tile: &Tile<'_>,
    pass: &Pass,
    term: &Term,
    labels: Labelling,
    segments: &Segments,
    starts: Vec<usize>,
) -> TileInput {
    let (grid, Labelling { class_dials, variant_dials, mut lane_maps, lane_map_of_segment }) =
        (tile.setting.grid, labels);
    let mut classes = lane_maps.concat();
    classes.sort_unstable();
    classes.dedup();
    lane_maps.iter_mut().flatten().for_each(|class| *class = classes.partition_point(|other| other < class));

    let (variants, mut dials, mut coefficients) =
        (grid.combinations(&variant_dials), tile.fixed_dials.clone(), Vec::new());
    for (variant, &class) in (0..variants).flat_map(|variant| classes.iter().map(move |class| (variant, class))) {
        term.dials.iter().for_each(|&dial| dials[dial] = tile.fixed_dials[dial]);
        grid.add_combination(&mut dials, &class_dials, class);
        grid.add_combination(&mut dials, &variant_dials, variant);
        coefficients.extend((0..pass.written().len()).map(|output| pass.coefficient(term, &dials, output)));
    }
    let lane_map_of_segment = segments.pick(&lane_map_of_segment);
    TileInput { starts, lane_maps, lane_map_of_segment, variants, classes: classes.len(), coefficients }
}
