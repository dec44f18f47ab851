//! Work that is prepared for a backend.

use std::ops::RangeInclusive;

use super::extent::Extent;
use super::grid::{Grid, GridProgram, Recipe};
use super::list::{List, ListProgram};
use super::run::{Purpose, Run};
use crate::kernel::{Effect, Multiplier, Writing};
use crate::support::cache::Prepared;
use crate::support::error::Result;

/// What a solver wants computed.
pub(crate) enum Work {
    List(List),
    /// The recipes all compute the same, and the cheapest is taken.
    Grid(Grid, Vec<Recipe>),
    /// For a range of bytes: a list for each of its `strips`.
    Strips(Vec<List>),
}

pub(crate) enum Program {
    List(ListProgram),
    Grid(Box<GridProgram>),
    Strips(Vec<ListProgram>),
}

impl Program {
    /// For rows of `width` bytes, which is not 0. Lists say for themselves whether they add.
    pub fn new(multiplier: Multiplier, work: Work, purpose: Purpose, width: usize) -> Result<Self> {
        let prepare = |list| ListProgram::new(multiplier, list);
        Ok(match work {
            Work::List(list) => Self::List(prepare(list)?),
            Work::Grid(grid, recipes) => {
                Self::Grid(GridProgram::new(multiplier, grid, recipes, purpose, width)?.into())
            }
            Work::Strips(lists) => Self::Strips(lists.into_iter().map(prepare).collect::<Result<_>>()?),
        })
    }

    /// Empty, unless it has a list for each strip.
    #[inline]
    pub fn strips(&self) -> &[ListProgram] {
        if let Self::Strips(lists) = self { lists } else { &[] }
    }

    /// Runs on all of the buffers, unless it is for a change or on strips.
    #[inline(always)]
    pub fn run(&self, run: &mut Run<'_, '_>, extent: &Extent) -> Result<()> {
        match self {
            Self::List(list) => {
                // Only lists on one row take pieces, so either range is some columns.
                let (columns, Extent { width, origin, .. }) = (extent.piece().unwrap_or(0..extent.width), *extent);
                let effect = Effect(Writing::Overwrite, run.buffers.caching());
                list.run(run, effect, columns, |row| (row.number() * width).wrapping_sub(origin))
            }
            Self::Grid(grid) => grid.run(run, extent),
            Self::Strips(_) => unreachable!("the caller knows where the rows of strips are, and runs them itself"),
        }
    }
}

impl Prepared for Program {
    fn bytes(&self) -> usize {
        match self {
            Self::List(list) => list.bytes(),
            Self::Grid(grid) => grid.bytes(),
            Self::Strips(lists) => lists.iter().map(|list| size_of_val(list) + list.bytes()).sum(),
        }
    }

    fn widths(&self) -> RangeInclusive<usize> {
        if let Self::Grid(grid) = self { grid.widths() } else { 0..=usize::MAX }
    }
}
