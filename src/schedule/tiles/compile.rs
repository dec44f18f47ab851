//! Prepares the stages of a recipe for one tiling.

use std::ops::Range;

use super::stage::{Action, Check, Operand, Stage};
use super::tile::{Address, Labelling, Tile};
use super::tiling::{Setting, Tiling};
use crate::kernel::{BufferId, Rearrangement, RowCopy, TileInput, TileProduct, sweep_ranges};
use crate::schedule::grid::Stride;
use crate::schedule::recipe::{Pass, Place, Recipe, Slots, Term};
use crate::schedule::walk::{SumId, Walk};
use crate::support::error::Result;

/// Slots of scratch are this much more than a round size apart, so that they fall in different cache sets.
const STAGGER: usize = 192;

pub(super) struct Compiled {
    pub stages: Vec<Stage>,
    /// From one slot to the next.
    pub slot_len: usize,
    pub scratch_len: usize,
    /// Whether targets are read again, if only to put rows between others.
    pub reads_back: bool,
}

/// Scratch holds the slots, each a batch, and then the tiles that one stage rearranges or checks.
pub(super) fn compile(setting: Setting<'_>, tiling: &Tiling, walk: &Walk, recipe: &Recipe) -> Result<Compiled> {
    let (tile, slots) = (Tile::new(setting, tiling, walk), recipe.assign_slots());
    let padded = |len: usize| len.next_multiple_of(setting.multiplier.vector_len().max(64)) + STAGGER;
    let (slot_len, staging_len) = (padded(setting.row_len * walk.points_in_batch()), padded(tile.len()));
    let (mut stages, mut scratch_len) = (Vec::new(), 0);
    for pass in &recipe.passes {
        let scratch_end = slot_len.saturating_mul(slots.count);
        let mut compiler =
            Compiler { tile: &tile, pass, slots: &slots, slot_len, staging_len, scratch_end, stage: Stage::default() };
        compiler.compile()?;
        scratch_len = compiler.scratch_end.max(scratch_len);
        stages.push(compiler.stage);
    }
    let rearranges_targets = recipe.places().any(|place| place.is_target() && !tiling.is_direct(setting, place));
    Ok(Compiled {
        stages,
        slot_len,
        scratch_len,
        reads_back: rearranges_targets || recipe.read().any(Place::is_target),
    })
}

/// Builds the stage of one pass.
struct Compiler<'a> {
    tile: &'a Tile<'a>,
    pass: &'a Pass,
    slots: &'a Slots,
    slot_len: usize,
    staging_len: usize,
    scratch_end: usize,
    stage: Stage,
}

/// A tile's rows in a buffer.
#[derive(Clone)]
struct Located {
    operand: Operand,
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

/// What all sweeps of a pass have in common.
struct Operands {
    /// The inputs, then the outputs.
    located: Vec<Located>,
    /// For each of those, where each merged segment starts.
    starts: Vec<Vec<usize>>,
    labellings: Vec<Labelling>,
    segments: Segments,
}

impl Compiler<'_> {
    fn compile(&mut self) -> Result<()> {
        let (pass, mut located, mut afterwards) = (self.pass, Vec::new(), Vec::new());
        for place in pass.read() {
            located.push(self.input(place)?);
        }
        for place in pass.written() {
            located.push(self.output(place, &mut afterwards));
        }
        let operands = self.operands(located);
        for outputs in sweep_ranges(pass.written().len()) {
            self.add_product(&operands, outputs)?;
        }
        // Outputs that move through a buffer together may interleave, so they are rearranged together.
        let destination = |copy: &TileCopy| (copy.to.operand.buffer, copy.to.operand.moving);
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
        let operand = Operand { buffer: BufferId::SCRATCH, moving: SumId::ZERO, base, variant: SumId::ZERO };
        Located { operand, within: None }
    }

    fn locate(&mut self, place: &Place) -> Located {
        let Tile { setting, walk, .. } = self.tile;
        let (buffer, Address { base, between, within }) = match place {
            Place::Rows(buffer, map) => (*buffer, self.tile.address(map, setting.width)),
            Place::Check(tag) => {
                self.stage.checks.push(Check { tag: *tag, start: self.scratch_end });
                return self.staging();
            }
            Place::Temp(..) | Place::Window(..) => {
                let start = self.slots.of(place).unwrap_or(0) * self.slot_len;
                (BufferId::SCRATCH, self.tile.address(&walk.slot_map(start, setting.row_len, place.raises()), 1))
            }
        };
        let moving = self.stage.sums.add(setting.grid, between.into_iter().rev());
        Located { operand: Operand { buffer, moving, base, variant: SumId::ZERO }, within: Some(within) }
    }

    /// On each side, the copies differ only in their bases.
    fn add_rearrangement(&mut self, copies: &[TileCopy]) -> Result<()> {
        let (tile, row_len) = (self.tile, self.tile.setting.row_len);
        let lower = |a: Operand, b: Operand| if b.base < a.base { b } else { a };
        let to = copies.iter().map(|copy| copy.to.operand).fold(copies[0].to.operand, lower);
        let from = copies.iter().map(|copy| copy.from.operand).fold(copies[0].from.operand, lower);
        let row_starts = |located: &Located, lowest: Operand| {
            let further = (located.operand.base - lowest.base) as usize;
            located.offsets(tile, (0..tile.len()).step_by(row_len)).into_iter().map(move |offset| further + offset)
        };
        let pairs = copies.iter().flat_map(|copy| row_starts(&copy.to, to).zip(row_starts(&copy.from, from)));
        let rows = pairs.map(|(to, from)| RowCopy { to, from }).collect();
        let rearrangement = Rearrangement::new(tile.setting.multiplier, rows, row_len)?;
        self.stage.actions.push(Action::Rearrange { rearrangement, to, from });
        Ok(())
    }

    fn operands(&self, located: Vec<Located>) -> Operands {
        let (tile, pass) = (self.tile, self.pass);
        let label = |term: &Term| tile.label(if pass.multiplied_outputs() == 0 { &[] } else { &term.dials });
        let labellings: Vec<_> = pass.inputs.iter().map(label).collect();
        let segment_starts = |located: &Located| located.offsets(tile, tile.segments.iter().map(|bytes| bytes.start));
        let starts: Vec<_> = located.iter().map(segment_starts).collect();
        let segments = Segments::merged(tile, &starts, &labellings);
        Operands { located, starts: starts.iter().map(|starts| segments.pick(starts)).collect(), labellings, segments }
    }

    /// One sweep, for some of the pass's outputs.
    fn add_product(&mut self, all: &Operands, outputs: Range<usize>) -> Result<()> {
        let (tile, pass, grid) = (self.tile, self.pass, self.tile.setting.grid);
        let (mut operands, mut inputs) = (Vec::new(), Vec::new());
        for (number, (term, labels)) in pass.inputs.iter().zip(&all.labellings).enumerate() {
            let variant = self.stage.sums.add_combination(grid, &labels.variant_dials);
            operands.push(Operand { variant, ..all.located[number].operand });
            inputs.push(TileInput {
                starts: all.starts[number].clone(),
                lane_maps: &labels.lane_maps,
                lane_map_of_segment: all.segments.pick(&labels.lane_map_of_segment),
                variants: grid.combinations(&labels.variant_dials),
                coefficients: Box::new(coefficients(tile, pass, term, labels, outputs.start)),
            });
        }
        let written = inputs.len() + outputs.start..inputs.len() + outputs.end;
        operands.extend(all.located[written.clone()].iter().map(|located| located.operand));
        let (multiplier, shape) = (tile.setting.multiplier, pass.shape(outputs));
        let product = TileProduct::new(multiplier, &all.segments.lens, inputs, shape, &all.starts[written])?;
        self.stage.actions.push(Action::Multiply { product, operands });
        Ok(())
    }
}

/// From a variant and a class, a term's coefficients for the outputs from `first_output` on.
fn coefficients<'a>(
    tile: &'a Tile<'_>,
    pass: &'a Pass,
    term: &'a Term,
    labels: &'a Labelling,
    first_output: usize,
) -> impl FnMut(usize, usize, &mut [u16]) + 'a {
    let mut dials = tile.fixed_dials.clone();
    move |variant, class, coefficients| {
        term.dials.iter().for_each(|&dial| dials[dial] = tile.fixed_dials[dial]);
        tile.setting.grid.turn_dials(&mut dials, &labels.class_dials, class);
        tile.setting.grid.turn_dials(&mut dials, &labels.variant_dials, variant);
        for (coefficient, output) in coefficients.iter_mut().zip(first_output..) {
            *coefficient = pass.coefficient(term, &dials, output);
        }
    }
}
