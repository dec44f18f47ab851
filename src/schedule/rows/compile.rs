//! Prepares a recipe as stages of matrix products.

use std::collections::{BTreeMap, BTreeSet};

use super::RowProgram;
use super::plain::{Plain, PlainChange};
use super::stage::{Check, Coefficients, Operand, Stage, StageInput};
use super::upcoming::plan_prefetches;
use crate::kernel::{BufferId, Multiplier, RowProduct};
use crate::schedule::grid::{DialId, Grid, RowMap, Stride};
use crate::schedule::recipe::{Pass, Place, Recipe, Slots, Term};
use crate::schedule::run::Purpose;
use crate::schedule::walk::{Sums, Walk};
use crate::support::error::{Result, error};

/// A program with more than this in tables computes its coefficients as it goes. With what a cache keeps, and one
/// program being prepared, a code then stays under 64 MiB.
const LARGEST_TABLES: f64 = (28 << 20) as f64;
/// The slice of rows that are read again within a point. Measured: shorter ones would stay in the L1 cache, but cost
/// more in calls than that saves.
const SHORT_SLICE: usize = 8192;
/// The slice of temporaries on a grid.
const SCRATCH_SLICE: usize = 1 << 14;
/// The slice of rows that are read again at other points. Measured: long runs matter more than which cache has them.
const LONG_SLICE: usize = 1 << 16;
/// Slices shrink so that scratch stays in the L2 cache, down to a length at which calls would cost more than that.
const SCRATCH_GOAL: usize = 1 << 20;
const SHORTEST_SLICE: usize = 256;

impl RowProgram {
    pub fn new(
        multiplier: Multiplier,
        grid: Grid,
        joined: usize,
        recipes: Vec<Recipe>,
        purpose: Purpose,
    ) -> Result<Self> {
        let estimated = recipes.into_iter().map(|recipe| (Estimate::of(multiplier, &grid, &recipe), recipe));
        let cheapest = estimated.min_by(|(a, _), (b, _)| a.cost().total_cmp(&b.cost()));
        let (estimate, mut recipe) = cheapest.ok_or_else(|| error!(Argument, "there is nothing to compute"))?;
        if purpose == Purpose::Change {
            never_read_targets(&mut recipe, &grid);
        }
        let mixed = recipe.mixed_axes(&grid);
        let walk = Walk::new(grid, Vec::new(), &mixed);
        let slots = recipe.assign_slots();
        let is_one_row = purpose == Purpose::Change && walk.is_single_point() && slots.windows == 1;
        let plain_change = is_one_row.then(|| PlainChange::new(&recipe, &walk.fixed_dials())).flatten();
        let slices_first = rereads_rows(&recipe, &walk);
        let is_sliced = slices_first || recipe.places().any(|place| !matches!(place, Place::Rows(..)));

        let mut compiler = Compiler {
            multiplier,
            read_back: recipe.read().filter_map(|place| target_key(place, &walk.grid)).collect(),
            fixed_dials: walk.fixed_dials(),
            has_tables: estimate.table_bytes <= LARGEST_TABLES,
            scratch_rows: 0,
            walk: &walk,
            slots: &slots,
        };
        let mut stages: Vec<_> = recipe.passes.into_iter().map(|pass| compiler.stage(pass)).collect::<Result<_>>()?;
        let scratch_rows = compiler.scratch_rows;
        if walk.is_single_point() && purpose == Purpose::Whole && !multiplier.always_looks_ahead() {
            plan_prefetches(&mut stages);
        }

        let on_a_grid = if scratch_rows > 0 { SCRATCH_SLICE } else { LONG_SLICE };
        let longest = if walk.is_single_point() { SHORT_SLICE } else { on_a_grid };
        let fitting = (SCRATCH_GOAL / scratch_rows.max(1)).clamp(SHORTEST_SLICE, longest);
        let slice_len = if is_sliced { fitting - fitting % SHORTEST_SLICE } else { usize::MAX };
        let window_rows = window_rows(&walk, slots.windows);
        let plain = walk.is_single_point().then(|| Plain::new(&stages)).flatten();
        Ok(Self {
            multiplier,
            walk,
            joined,
            stages,
            plain,
            plain_change,
            scratch_rows,
            window_rows,
            slice_len,
            slices_first,
        })
    }
}

struct Estimate {
    /// Roughly, vector multiplications for each vector of the grid.
    work: f64,
    table_bytes: f64,
}

impl Estimate {
    fn of(multiplier: Multiplier, grid: &Grid, recipe: &Recipe) -> Self {
        let (mut work, mut entries) = (0.0, 0.0);
        for pass in &recipe.passes {
            let (inputs, outputs) = (pass.inputs.len() as f64, pass.written().len() as f64);
            work += 3.0 + 2.0 * outputs + inputs * pass.multiplied_outputs().max(1) as f64;
            entries += outputs * pass.inputs.iter().map(|term| grid.combinations(&term.dials) as f64).sum::<f64>();
        }
        Self { work, table_bytes: entries * multiplier.entry_len() as f64 }
    }

    /// Large tables take long to prepare.
    fn cost(&self) -> f64 {
        self.work * (1.0 + (self.table_bytes / f64::from(1 << 20)).powi(2))
    }
}

/// Whether some row of a buffer is read again after much else, so that only a slice of it can stay in cache.
fn rereads_rows(recipe: &Recipe, walk: &Walk) -> bool {
    let is_shifted =
        |place: &Place| matches!(place, Place::Rows(_, map) if map.parts.iter().any(|part| part.shift != 0));
    recipe.passes.len() > 1 && (walk.is_single_point() || recipe.places().any(is_shifted))
}

/// Tells apart the rows of targets that one point writes. On a grid, all rows of a target count as one.
fn target_key(place: &Place, grid: &Grid) -> Option<(BufferId, isize)> {
    match place {
        Place::Rows(buffer, map) if buffer.is_target() => Some((*buffer, if grid.rows() == 1 { map.base } else { 0 })),
        _ => None,
    }
}

/// A change is added to the targets, so it cannot be read back from them. Afterwards, each pass writes either only
/// temporaries, or only targets that no pass reads.
fn never_read_targets(recipe: &mut Recipe, grid: &Grid) {
    let read_back: BTreeSet<_> = recipe.read().filter_map(|place| target_key(place, grid)).collect();
    let is_final = |place: &Place| target_key(place, grid).is_some_and(|key| !read_back.contains(&key));
    let mut stand_ins = BTreeMap::new();
    for mut pass in std::mem::take(&mut recipe.passes) {
        for term in &mut pass.inputs {
            if let Some(stand_in) = target_key(&term.place, grid).and_then(|key| stand_ins.get(&key)) {
                term.place = Place::clone(stand_in);
            }
        }
        let mut to_add = Vec::new();
        if !pass.written().all(is_final) {
            for place in pass.written_mut() {
                let Some(key) = target_key(place, grid) else { continue };
                let stand_in = recipe.temp();
                stand_ins.insert(key, stand_in.clone());
                to_add.push((std::mem::replace(place, stand_in.clone()), stand_in));
            }
        }
        recipe.push(pass);
        for (target, stand_in) in to_add {
            recipe.write(target, vec![Term::plain(stand_in)]);
        }
    }
}

/// A single point has a window for each row of the source. A grid has one window, with a row for each point of a batch.
fn window_rows(walk: &Walk, windows: usize) -> Vec<usize> {
    if walk.is_single_point() || windows == 0 {
        return (0..windows).collect();
    }
    let (len, starts) = walk.runs_of_batch();
    starts.into_iter().flat_map(|start| start..start + len).collect()
}

/// Scratch holds the slots, each with a row for each point of a batch, and then the checks of one stage.
struct Compiler<'a> {
    multiplier: Multiplier,
    walk: &'a Walk,
    slots: &'a Slots,
    read_back: BTreeSet<(BufferId, isize)>,
    fixed_dials: Vec<usize>,
    has_tables: bool,
    scratch_rows: usize,
}

impl Compiler<'_> {
    fn stage(&mut self, pass: Pass) -> Result<Stage> {
        let grid = &self.walk.grid;
        let (mut sums, mut checks) = (Sums::default(), Vec::new());
        let (mut inputs, mut columns) = (Vec::with_capacity(pass.inputs.len()), 0usize);
        for term in &pass.inputs {
            let dials = if self.has_tables { self.changing_dials(term) } else { Vec::new() };
            let operand = self.operand(&term.place, &mut sums, &mut checks);
            inputs.push(StageInput {
                operand,
                first_column: columns as u32,
                variant: sums.add_combination(grid, &dials),
            });
            columns += grid.combinations(&dials);
        }
        let outputs = pass.written().map(|place| self.operand(place, &mut sums, &mut checks)).collect();
        self.scratch_rows = self.scratch_rows.max(self.slot_rows().saturating_add(checks.len()));

        let is_final = |place| target_key(place, grid).is_some_and(|key| !self.read_back.contains(&key));
        let is_final = pass.written().all(is_final);
        let coefficients = match self.has_tables {
            true => Coefficients::Table(self.table(&pass, &inputs, columns)?),
            false => Coefficients::Computed(pass),
        };
        Ok(Stage { sums, inputs, outputs, coefficients, checks, is_final, upcoming: Vec::new() })
    }

    fn slot_rows(&self) -> usize {
        self.slots.count.saturating_mul(self.walk.points_in_batch())
    }

    fn changing_dials(&self, term: &Term) -> Vec<DialId> {
        term.dials.iter().copied().filter(|&dial| self.walk.changes(dial)).collect()
    }

    fn operand(&self, place: &Place, sums: &mut Sums, checks: &mut Vec<Check>) -> Operand {
        match place {
            Place::Rows(buffer, map) => self.split(*buffer, map, sums),
            Place::Check(tag) => {
                let row = self.slot_rows().saturating_add(checks.len());
                checks.push(Check { tag: *tag, row });
                self.split(BufferId::SCRATCH, &RowMap::starting_at(row), sums)
            }
            Place::Temp(..) | Place::Window(..) => {
                let start = self.slots.of(place).unwrap_or(0).saturating_mul(self.walk.points_in_batch());
                self.split(BufferId::SCRATCH, &self.walk.slot_map(start, 1, place.raises()), sums)
            }
        }
    }

    /// Into the part that moves with the walk, and the rest.
    fn split(&self, buffer: BufferId, map: &RowMap, sums: &mut Sums) -> Operand {
        let grid = &self.walk.grid;
        let moves = |part: &&Stride| self.walk.changes(part.dial);
        let value =
            |part: &Stride| part.stride * ((self.fixed_dials[part.dial] + part.shift) % grid.modulus(part.dial));
        let fixed: usize = map.parts.iter().filter(|part| !moves(part)).map(value).sum();
        let moving = sums.add(grid, map.parts.iter().rev().filter(moves).copied());
        Operand { buffer, moving, base: map.base + fixed as isize }
    }

    fn table(&self, pass: &Pass, inputs: &[StageInput], columns: usize) -> Result<RowProduct> {
        let mut dials = self.fixed_dials.clone();
        let mut fill = |column: usize, first_output: usize, coefficients: &mut [u16]| {
            let input = inputs.partition_point(|input| input.first_column as usize <= column) - 1;
            let (term, variant) = (&pass.inputs[input], column - inputs[input].first_column as usize);
            term.dials.iter().for_each(|&dial| dials[dial] = self.fixed_dials[dial]);
            self.walk.grid.turn_dials(&mut dials, &self.changing_dials(term), variant);
            for (coefficient, output) in coefficients.iter_mut().zip(first_output..) {
                *coefficient = pass.coefficient(term, &dials, output);
            }
        };
        RowProduct::new(self.multiplier, pass.written().len(), columns, &mut fill)
    }
}
