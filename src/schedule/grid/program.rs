//! Runs a recipe. Plainly:
//!
//! ```text
//! for each row of the grid:
//!     for each pass:
//!         output rows = matrix · input rows
//! ```
//!
//! That is about what happens on *wide* rows, slice by slice, with one program for every width. A *narrow* row is not
//! worth a kernel call, so there each width has a program of its own, which adds:
//!
//! 1. *Tiles.* One kernel call covers some axes of the grid whole. All tiles look alike, so only one is prepared. A
//!    wide row is a tile that covers no axis.
//! 2. *Blocks.* Vectors run across the consecutive rows of a tile's lowest axes, and each lane gets the coefficients
//!    of its own row.
//! 3. Where an operand's rows are not consecutive within a block, they are rearranged through scratch.

use std::ops::{ControlFlow, Range, RangeInclusive};

use super::axes::Grid;
use super::compile::{Compiled, compile};
use super::cost::cheapest_recipe;
use super::recipe::{Place, Recipe};
use super::stage::{Check, Frame};
use super::tiling::Setting;
use super::walk::Walk;
use super::windows::{Batch, Windows, read_source_from_window, write_targets_to_windows};
use crate::kernel::{BufferId, Caching, Multiplier, Padding};
use crate::schedule::extent::{Extent, Slicing, Strip, overlap, strips};
use crate::schedule::run::{FailedCheck, Purpose, Run};
use crate::support::error::Result;

/// From this many bytes on, a row is worth a kernel call of its own.
const WIDE_ROW: usize = 4096;
/// Tiles hold whole rows, so rows also count as wide where those that a recipe mixes would take this much scratch.
const LARGEST_BATCH: usize = 1 << 19;
/// But below this, the calls would cost more than the arithmetic.
const NARROW_ROW: usize = 512;
/// The slice of wide rows that pass through scratch.
const SCRATCH_SLICE: usize = 1 << 14;
/// The slice of wide rows that are read several times. Measured: long runs matter more than which cache has them.
const LONG_SLICE: usize = 1 << 16;

pub(crate) struct GridProgram {
    multiplier: Multiplier,
    purpose: Purpose,
    widths: RangeInclusive<usize>,
    walk: Walk,
    /// How many of a shard's rows make one of the grid's.
    joined: usize,
    /// The bytes of a tile, unless rows are wide.
    tile_len: Option<usize>,
    compiled: Compiled,
    slicing: Slicing,
    /// Whether to finish a slice on all rows before the next, rather than follow the order of memory.
    slices_first: bool,
    /// The sources and targets that the stages touch.
    used: Vec<BufferId>,
    /// Only where it adds to its targets.
    windows: Option<Windows>,
    /// Whether a change reaches only the same bytes of the targets.
    stays_in_place: bool,
}

impl GridProgram {
    pub fn new(
        multiplier: Multiplier,
        grid: Grid,
        mut recipes: Vec<Recipe>,
        purpose: Purpose,
        width: usize,
    ) -> Result<Self> {
        recipes.iter_mut().for_each(Recipe::finish);
        let (grid, joined) = join_rows(grid, &recipes);
        if purpose == Purpose::Change {
            recipes.iter_mut().for_each(read_source_from_window);
        }
        let least_wide = least_wide_row(&grid, &recipes).div_ceil(joined);
        let (is_wide, adds, mut targets) =
            (width >= least_wide, matches!(purpose, Purpose::Add | Purpose::Change), Vec::new());
        for recipe in recipes.iter_mut().filter(|_| adds) {
            write_targets_to_windows(recipe, is_wide, &mut targets);
        }
        let unit = if is_wide { 1 } else { width };
        let setting = Setting { multiplier, grid: &grid, is_wide, width: unit, row_len: joined * unit };
        let (recipe, tiling) = cheapest_recipe(setting, recipes, purpose)?;

        let mixed = recipe.mixed_axes(&grid);
        let walk = Walk::new(grid.clone(), tiling.axes.clone(), &mixed);
        let mut used: Vec<_> = recipe.places().filter_map(Place::buffer).collect();
        used.sort_unstable();
        used.dedup();
        let slices_first = is_wide && recipe.passes.len() > 1 && recipe.places().any(Place::is_shifted_rows);
        let has_window = |number: usize| recipe.places().any(|place| place.window() == Some(number));
        let targets = targets.into_iter().zip(1..).filter(|&(_, window)| has_window(window)).collect();
        let compiled = compile(setting, &tiling, &walk, recipe, adds)?;
        let slicing = match compiled.scratch_len {
            0 if slices_first => Slicing::new(LONG_SLICE, 0),
            rows @ 1.. if is_wide => Slicing::new(SCRATCH_SLICE, rows),
            _ => Slicing::NONE,
        };
        Ok(Self {
            multiplier,
            purpose,
            widths: if is_wide { least_wide..=usize::MAX } else { width..=width },
            joined,
            tile_len: (!is_wide).then(|| tiling.tile_len(setting)),
            windows: adds.then(|| Windows::new(multiplier, &walk, targets, compiled.slot_len)).transpose()?,
            walk,
            compiled,
            slicing,
            slices_first,
            used,
            stays_in_place: mixed.is_empty(),
        })
    }

    pub fn widths(&self) -> RangeInclusive<usize> {
        self.widths.clone()
    }

    pub fn bytes(&self) -> usize {
        let stages = self.compiled.stages.iter().map(|stage| stage.bytes());
        size_of::<Self>() + self.walk.bytes() + self.windows.as_ref().map_or(0, Windows::bytes) + stages.sum::<usize>()
    }

    /// For the purposes `Whole`, `Piece` and `Add`.
    pub fn run(&self, run: &mut Run<'_, '_>, extent: &Extent) -> Result<()> {
        let (row_len, caching) = (self.joined * extent.width, run.buffers.caching());
        let caching = caching.streaming_only_if(!self.compiled.reads_back);
        let result = match extent.piece() {
            Some(piece) => self.run_on(run, extent, caching, piece),
            None if self.purpose == Purpose::Add => {
                self.run_on(run, extent, caching, 0..self.walk.grid.rows() * row_len)
            }
            None => self.start(run, extent, caching, row_len).map(|frame| _ = self.run_whole(run, frame, row_len)),
        };
        caching.finish();
        result
    }

    /// For the purpose `Change`. The bytes `changed` are whole symbols, and `extent` is that of the targets.
    pub fn add_change(&self, run: &mut Run<'_, '_>, extent: &Extent, changed: Range<usize>) -> Result<()> {
        self.run_on(run, extent, Caching::NONE, changed)
    }

    /// Reserves the scratch for working on so many columns of each row, and goes to the first row.
    fn start(&self, run: &mut Run<'_, '_>, extent: &Extent, caching: Caching, columns: usize) -> Result<Frame> {
        let (shard_unit, scratch_unit) =
            if self.tile_len.is_some() { (1, 1) } else { (extent.width, self.slicing.scratch_stride(columns)) };
        run.buffers.reserve_scratch(scratch_unit.saturating_mul(self.compiled.scratch_len))?;
        self.walk.start(run.cursor);
        Ok(Frame {
            multiplier: self.multiplier,
            caching,
            shard_unit,
            scratch_unit,
            origin: extent.origin,
            column: 0,
            len: 0,
        })
    }

    fn run_whole(&self, run: &mut Run<'_, '_>, frame: Frame, row_len: usize) -> ControlFlow<()> {
        let (outer, inner) =
            if self.slices_first { (self.slicing, Slicing::NONE) } else { (Slicing::NONE, self.slicing) };
        for columns in outer.slices(0..self.tile_len.unwrap_or(row_len)) {
            loop {
                inner.slices(columns.clone()).try_for_each(|slice| self.run_batch(run, &frame.on(slice), row_len))?;
                if !self.walk.next_batch(run.cursor) {
                    break;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Visits only the batches that hold some bytes of a shard, and on wide rows only their columns.
    fn run_on(&self, run: &mut Run<'_, '_>, extent: &Extent, caching: Caching, bytes: Range<usize>) -> Result<()> {
        let row_len = self.joined * extent.width;
        let frame = self.start(run, extent, caching, bytes.len().min(row_len))?;
        let of_tiles = self
            .tile_len
            .map(|len| Strip { rows: bytes.start / row_len..bytes.end.div_ceil(row_len), columns: 0..len });
        for Strip { rows, columns } in
            strips(bytes.clone(), row_len).filter(|_| self.tile_len.is_none()).chain(of_tiles)
        {
            for first_row in self.walk.batches_touching(rows) {
                self.walk.seek(run.cursor, first_row);
                for slice in self.slicing.slices(columns.clone()) {
                    let (frame, batch) = (frame.on(slice), Batch { first_row, row_len });
                    if let Some(windows) = &self.windows {
                        self.add_batch(run, windows, &frame, batch, &bytes);
                    } else if self.run_within(run, &frame, batch, &bytes)?.is_break() {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    fn add_batch(&self, run: &mut Run<'_, '_>, windows: &Windows, frame: &Frame, batch: Batch, bytes: &Range<usize>) {
        if self.purpose == Purpose::Change {
            windows.fill(run.buffers, frame, batch, bytes);
        }
        _ = self.run_batch(run, frame, batch.row_len);
        windows.drain(run.buffers, frame, batch, if self.stays_in_place { bytes } else { &(0..usize::MAX) });
    }

    /// Pieces have independent rows, so a batch is consecutive bytes. Where the piece has only part of a tile, the rest
    /// is padded with zeros, which every check accepts.
    fn run_within(
        &self,
        run: &mut Run<'_, '_>,
        frame: &Frame,
        batch: Batch,
        piece: &Range<usize>,
    ) -> Result<ControlFlow<()>> {
        let start = batch.first_row * batch.row_len + frame.column;
        let part = overlap(&(start..start + frame.len), piece);
        if part.len() == frame.len {
            return Ok(self.run_batch(run, frame, batch.row_len));
        }
        let padding =
            Padding { part: part.start - piece.start..part.end - piece.start, at: part.start - start, len: frame.len };
        let (Run { buffers, cursor, on_failure }, frame) =
            (run, Frame { caching: Caching::NONE, origin: start, ..*frame });
        buffers.padded(&self.used, padding, |buffers| {
            self.run_batch(&mut Run { buffers, cursor, on_failure: *on_failure }, &frame, batch.row_len)
        })
    }

    fn run_batch(&self, run: &mut Run<'_, '_>, frame: &Frame, row_len: usize) -> ControlFlow<()> {
        let Run { buffers, cursor, on_failure } = run;
        for stage in &self.compiled.stages {
            self.walk.within_batch(cursor, |cursor| {
                stage.run(buffers, cursor, frame);
                for &Check { tag, start } in &stage.checks {
                    let start = start * frame.scratch_unit;
                    if let Some(at) = self.multiplier.first_nonzero(buffers.scratch(start..start + frame.len)) {
                        let (mut digits, at) = (cursor.digits.clone(), frame.column + at);
                        self.walk.grid.seek(&mut digits, &self.walk.covered, at / row_len);
                        on_failure(FailedCheck { tag, digits, column: at % row_len })?;
                    }
                }
                ControlFlow::Continue(())
            })?;
        }
        ControlFlow::Continue(())
    }
}

/// The bytes from which on a row counts as wide.
fn least_wide_row(grid: &Grid, recipes: &[Recipe]) -> usize {
    if grid.rows() == 1 {
        return 0;
    }
    let mixed_rows = recipes.iter().map(|recipe| grid.count_all(&recipe.mixed_axes(grid))).max().unwrap_or(1);
    (LARGEST_BATCH / mixed_rows).clamp(NARROW_ROW, WIDE_ROW)
}

/// Makes wider rows of the lowest axes, as far as no coefficient looks at them and they are consecutive everywhere.
/// Also returns how many rows that joins.
fn join_rows(grid: Grid, recipes: &[Recipe]) -> (Grid, usize) {
    let (mut joined_grid, mut joined) = (grid.clone(), 1);
    for axis in grid.moving_axes() {
        let terms = recipes.iter().flat_map(|recipe| &recipe.passes).flat_map(|pass| &pass.inputs);
        let has_labels = terms.flat_map(|term| &term.dials).any(|&dial| grid.depends_on(dial, axis));
        let is_consecutive = |place: &Place| place.steps_by(&grid, axis, joined);
        if has_labels || !recipes.iter().flat_map(Recipe::places).all(is_consecutive) {
            break;
        }
        joined *= grid.count(axis);
        joined_grid.axes[axis].end = grid.axes[axis].start + 1;
    }
    (joined_grid, joined)
}
