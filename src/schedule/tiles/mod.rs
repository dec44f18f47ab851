//! Runs a recipe on rows that are too narrow for a kernel call each. Plainly, as in `rows`:
//!
//! ```text
//! for each point of the grid:
//!     for each pass:
//!         output rows = matrix · input rows
//! ```
//!
//! The real loops add:
//!
//! 1. *Tiles.* One kernel call covers some axes of the grid whole. All tiles look alike, so only one is prepared.
//! 2. *Blocks.* Vectors run across the consecutive rows of a tile's lowest axes, and each lane gets the coefficients
//!    of its own row. That is why each row width has its own program.
//! 3. Where an operand's rows are not consecutive within a block, they are rearranged through scratch.
//! 4. Batches, where a temporary is read in other tiles than it was written; see `walk`.
//!
//! `tiling` picks the axes, `tile` says where one tile's bytes and labels lie, `compile` makes a `stage` of each pass.

mod change;
mod compile;
mod cost;
mod stage;
mod tile;
mod tiling;

use std::ops::{ControlFlow, Range};

use super::grid::Grid;
use super::recipe::{Place, Recipe};
use super::run::{FailedCheck, Purpose, Run, Span, overlap};
use super::walk::Walk;
use crate::kernel::{BufferId, Caching, Multiplier, Padding};
use crate::support::error::{Result, error};
use change::Windows;
use compile::{Compiled, compile};
use stage::Check;
use tiling::Setting;

pub(super) struct TileProgram {
    multiplier: Multiplier,
    walk: Walk,
    /// The bytes of a row of the grid, which may join several of a shard.
    row_len: usize,
    tile_len: usize,
    compiled: Compiled,
    /// The sources and targets that the stages touch.
    used: Vec<BufferId>,
    /// Empty, unless the program is for changes.
    windows: Windows,
}

impl TileProgram {
    pub fn new(
        multiplier: Multiplier,
        grid: Grid,
        joined: usize,
        mut recipes: Vec<Recipe>,
        purpose: Purpose,
        width: usize,
    ) -> Result<Self> {
        let targets =
            if purpose == Purpose::Change { change::write_targets_to_windows(&mut recipes) } else { Vec::new() };
        let setting = Setting { multiplier, grid: &grid, width, row_len: joined * width };
        let priced = recipes.iter().map(|recipe| (cost::cheapest_tiling(setting, recipe, purpose), recipe));
        let cheapest = priced.min_by(|(a, _), (b, _)| a.cost.total_cmp(&b.cost));
        let (cost::Priced { tiling, .. }, recipe) =
            cheapest.ok_or_else(|| error!(Argument, "there is nothing to compute"))?;

        let mixed = recipe.mixed_axes(&grid);
        let walk = Walk::new(grid.clone(), tiling.axes.clone(), &mixed);
        let compiled = compile(setting, &tiling, &walk, recipe)?;
        let windows =
            if targets.is_empty() { Windows::default() } else { Windows::new(&walk, targets, mixed.is_empty()) };
        let (row_len, tile_len) = (setting.row_len, tiling.tile_len(setting));
        Ok(Self { multiplier, walk, row_len, tile_len, compiled, used: used_buffers(recipe), windows })
    }

    pub fn bytes(&self) -> usize {
        self.walk.bytes() + self.windows.bytes() + self.compiled.stages.iter().map(stage::Stage::bytes).sum::<usize>()
    }

    pub fn run(&self, run: &mut Run<'_, '_>, span: &Span) -> Result<()> {
        run.buffers.reserve_scratch(self.compiled.scratch_len)?;
        self.walk.start(run.cursor);
        let caching = run.buffers.caching().streaming_only_if(!self.compiled.reads_back);
        let result = match &span.piece() {
            Some(piece) => self.run_piece(run, caching, piece),
            None => {
                while self.run_batch(run, caching, 0).is_continue() && self.walk.next_batch(run.cursor) {}
                Ok(())
            }
        };
        caching.finish();
        result
    }

    /// Rows are independent here, so a tile is a batch, and consecutive. Where the piece has only part of one, the
    /// rest is padded with zeros, which every check accepts.
    fn run_piece(&self, run: &mut Run<'_, '_>, caching: Caching, piece: &Range<usize>) -> Result<()> {
        let first = piece.start - piece.start % self.tile_len;
        self.walk.seek(run.cursor, first / self.row_len);
        for start in (first..piece.end).step_by(self.tile_len) {
            let part = overlap(&(start..start + self.tile_len), piece);
            let flow = if part.len() == self.tile_len {
                self.run_batch(run, caching, piece.start)
            } else {
                let in_buffers = part.start - piece.start..part.end - piece.start;
                let padding = Padding { part: in_buffers, at: part.start - start, len: self.tile_len };
                let Run { buffers, cursor, on_failure } = run;
                buffers.padded(&self.used, padding, |buffers| {
                    self.run_batch(&mut Run { buffers, cursor, on_failure: *on_failure }, Caching::NONE, start)
                })?
            };
            if flow.is_break() {
                break;
            }
            self.walk.next_batch(run.cursor);
        }
        Ok(())
    }

    /// Sources and targets start at byte `origin` of their shards.
    #[inline]
    fn run_batch(&self, run: &mut Run<'_, '_>, caching: Caching, origin: usize) -> ControlFlow<()> {
        let Run { buffers, cursor, on_failure } = run;
        for stage in &self.compiled.stages {
            self.walk.within_batch(cursor, |cursor| {
                stage.run(buffers, cursor, caching, origin);
                for &Check { tag, start } in &stage.checks {
                    if let Some(at) = self.multiplier.first_nonzero(buffers.scratch(start..start + self.tile_len)) {
                        let mut digits = cursor.digits.clone();
                        self.walk.grid.seek(&mut digits, &self.walk.covered, at / self.row_len);
                        on_failure(FailedCheck { tag, digits, column: at % self.row_len })?;
                    }
                }
                ControlFlow::Continue(())
            })?;
        }
        ControlFlow::Continue(())
    }
}

fn used_buffers(recipe: &Recipe) -> Vec<BufferId> {
    let mut used: Vec<_> = recipe.places().filter_map(Place::buffer).collect();
    used.sort_unstable();
    used.dedup();
    used
}
