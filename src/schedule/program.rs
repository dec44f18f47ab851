//! A recipe prepared for a backend, and the choice between the two ways to run one.

use std::ops::{Range, RangeInclusive};

use super::grid::Grid;
use super::recipe::{Place, Recipe};
use super::rows::RowProgram;
use super::run::{Purpose, Run, Span};
use super::tiles::TileProgram;
use crate::kernel::Multiplier;
use crate::support::cache::Prepared;
use crate::support::error::Result;

/// From this many bytes on, a row is worth a kernel call of its own.
const WIDE_ROW: usize = 4096;
/// Tiles hold whole rows, so they also end where the rows that a recipe mixes would take this much scratch each.
const LARGEST_BATCH: usize = 1 << 19;
/// But below this, the calls would cost more than the arithmetic.
const NARROW_ROW: usize = 512;

pub(crate) struct Program {
    widths: RangeInclusive<usize>,
    executor: Executor,
}

enum Executor {
    Rows(RowProgram),
    Tiles(TileProgram),
}

impl Program {
    /// Prepares the cheapest of `recipes`, which all compute the same, for rows of `width` bytes, which is not 0.
    pub fn new(
        multiplier: Multiplier,
        grid: &Grid,
        mut recipes: Vec<Recipe>,
        purpose: Purpose,
        width: usize,
    ) -> Result<Self> {
        recipes.iter_mut().for_each(Recipe::finish);
        let (grid, joined) = join_rows(grid, &recipes);
        if purpose == Purpose::Change {
            recipes.iter_mut().for_each(|recipe| read_source_from_windows(recipe, &grid));
        }
        let wide = least_wide_row(&grid, &recipes).div_ceil(joined);
        Ok(if width >= wide {
            let program = RowProgram::new(multiplier, grid, joined, recipes, purpose)?;
            Self { widths: wide..=usize::MAX, executor: Executor::Rows(program) }
        } else {
            let program = TileProgram::new(multiplier, grid, joined, recipes, purpose, width)?;
            Self { widths: width..=width, executor: Executor::Tiles(program) }
        })
    }

    /// The program as one matrix on whole buffers, if it is no more than that.
    #[cfg(feature = "capi")]
    #[inline(always)]
    pub fn plain(&self) -> Option<&super::rows::Plain> {
        if let Executor::Rows(program) = &self.executor { program.plain.as_ref() } else { None }
    }

    /// Runs a program for whole shards or for pieces.
    #[inline(always)]
    pub fn run(&self, run: &mut Run<'_, '_>, span: &Span) -> Result<()> {
        match &self.executor {
            Executor::Rows(program) => program.run(run, span),
            Executor::Tiles(program) => program.run(run, span),
        }
    }

    /// Runs a program for changes. The bytes `changed` of the source shard are not empty, and `span` is the targets'.
    #[inline(always)]
    pub fn add_change(&self, run: &mut Run<'_, '_>, span: &Span, changed: Range<usize>) -> Result<()> {
        match &self.executor {
            Executor::Rows(program) => program.add_change(run, span, changed),
            Executor::Tiles(program) => program.add_change(run, span, changed),
        }
    }
}

impl Prepared for Program {
    fn bytes(&self) -> usize {
        match &self.executor {
            Executor::Rows(program) => program.bytes(),
            Executor::Tiles(program) => program.bytes(),
        }
    }

    fn widths(&self) -> RangeInclusive<usize> {
        self.widths.clone()
    }
}

/// The bytes from which on a row goes through `rows` rather than `tiles`.
fn least_wide_row(grid: &Grid, recipes: &[Recipe]) -> usize {
    if grid.rows() == 1 {
        return 0;
    }
    let mixed_rows = recipes.iter().map(|recipe| grid.count_all(&recipe.mixed_axes(grid))).max().unwrap_or(1);
    (LARGEST_BATCH / mixed_rows).clamp(NARROW_ROW, WIDE_ROW)
}

/// Makes wider rows of the lowest axes, as far as no coefficient looks at them and they are consecutive everywhere.
/// Also returns how many rows that joins.
fn join_rows(grid: &Grid, recipes: &[Recipe]) -> (Grid, usize) {
    let (mut joined_grid, mut joined) = (grid.clone(), 1);
    for axis in grid.moving_axes() {
        let terms = recipes.iter().flat_map(|recipe| &recipe.passes).flat_map(|pass| &pass.inputs);
        let has_labels = terms.flat_map(|term| &term.dials).any(|&dial| grid.depends_on(dial, axis));
        let is_consecutive = |place: &Place| match place {
            Place::Rows(_, map) => map.steps_by(grid, axis, joined),
            _ => place.raises().iter().all(|raise| raise.axis != axis),
        };
        if has_labels || !recipes.iter().flat_map(Recipe::places).all(is_consecutive) {
            break;
        }
        joined *= grid.count(axis);
        joined_grid.axes[axis].end = grid.axes[axis].start + 1;
    }
    (joined_grid, joined)
}

/// A recipe on a single point names the source's rows one by one, and each gets a window. Others have window 0.
fn read_source_from_windows(recipe: &mut Recipe, grid: &Grid) {
    let first_digits: Vec<_> = grid.first_digits().collect();
    for place in recipe.places_mut() {
        match place {
            Place::Rows(buffer, map) if buffer.is_source() => {
                *place = Place::window(if grid.rows() == 1 { map.row(grid, &first_digits) } else { 0 }, map);
            }
            _ => {}
        }
    }
}
