//! A list, prepared for a backend and good for every row width. Plainly:
//!
//! ```text
//! for each slice of the columns:
//!     for each product:
//!         output rows = matrix · input rows
//! ```

use std::ops::{ControlFlow, Range};

use super::products::{Coefficients, List, Operand, Product};
use super::rows::{PerRow, Row};
use crate::kernel::{BufferId, Effect, Input, Location, Multiplier, Operands, Table, Writing};
use crate::schedule::extent::Slicing;
use crate::schedule::run::{FailedCheck, Run};
use crate::schedule::slots::Slots;
use crate::support::error::Result;

/// Measured: shorter slices would stay in the L1 cache, but cost more in calls than that saves.
const SLICE: usize = 8192;
/// Many tables are expanded only if together they fit in an L1 cache. Fetching them from further away costs about as
/// much as expanding them in each run, and a code can keep the compact ones for many more losses.
const MOST_IN_MANY_TABLES: usize = 32 << 10;
/// A list with up to this many tables expands them at any size, since it uses each a lot.
const FEW_TABLES: usize = 8;
/// A matrix that is a function gets no table beyond this size. With what a cache keeps, a code then stays under 64 MiB.
const LARGEST_TABLE: usize = 28 << 20;

enum Weights {
    Table(Table),
    Unprepared(Coefficients),
}

pub(crate) struct ListProgram {
    multiplier: Multiplier,
    matrices: Vec<Weights>,
    products: Vec<Product>,
    /// Temporaries have become rows of scratch, which several share in turn.
    operands: Vec<Operand>,
    scratch_rows: usize,
    /// The largest that a compact table needs.
    expansion: usize,
    slicing: Slicing,
}

impl ListProgram {
    pub fn new(multiplier: Multiplier, mut list: List) -> Result<Self> {
        let scratch_rows = if list.temps > 0 { place_temps(&mut list) } else { 0 };
        mark_final(&mut list);
        let is_single = list.products.len() == 1;

        let List { matrices, mut products, mut operands, .. } = list;
        let prepare =
            |matrix: Coefficients| match (matrix.outputs * multiplier.entry_len()).saturating_mul(matrix.columns) {
                len if len > LARGEST_TABLE && matrix.is_computed() => Weights::Unprepared(matrix),
                _ => Weights::Table(matrix.to_table(multiplier)),
            };
        let mut matrices: Vec<_> = matrices.into_iter().map(prepare).collect();
        let expansion = expand_tables(&mut matrices)?;
        let slicing = if is_single && scratch_rows == 0 { Slicing::NONE } else { Slicing::new(SLICE, scratch_rows) };
        if !is_single {
            products.shrink_to_fit();
            operands.shrink_to_fit();
        }
        Ok(Self { multiplier, matrices, products, operands, scratch_rows, expansion, slicing })
    }

    pub fn bytes(&self) -> usize {
        let of_matrix = |matrix: &Weights| match matrix {
            Weights::Table(table) => table.bytes(),
            Weights::Unprepared(coefficients) => coefficients.bytes(),
        };
        self.matrices.iter().map(|matrix| size_of_val(matrix) + of_matrix(matrix)).sum::<usize>()
            + self.products.capacity() * size_of::<Product>()
            + self.operands.capacity() * size_of::<Operand>()
    }

    /// Every row that it touches, perhaps several times.
    pub fn rows(&self) -> impl Iterator<Item = Row> {
        self.operands.iter().map(|operand| operand.row)
    }

    /// Reserves what a run on so many columns needs, which then cannot fail. Returns the stride of scratch.
    #[inline(always)]
    pub fn reserve(&self, run: &mut Run<'_, '_>, columns: usize) -> Result<usize> {
        if self.scratch_rows == 0 && self.expansion == 0 {
            return Ok(0);
        }
        run.buffers.reserve_entries(self.expansion)?;
        let stride = self.slicing.scratch_stride(columns);
        run.buffers.reserve_scratch(stride.saturating_mul(self.scratch_rows))?;
        Ok(stride)
    }

    /// Runs on some columns. `start_of` gives the offset in its buffer at which a shard's row has, or would have, its
    /// column 0. The effect's way of writing holds for the products that overwrite rows which nothing reads again.
    #[inline(always)]
    pub fn run(
        &self,
        run: &mut Run<'_, '_>,
        Effect(writing, caching): Effect,
        columns: Range<usize>,
        start_of: impl Fn(Row) -> usize + Copy,
    ) -> Result<()> {
        let scratch_stride = self.reserve(run, columns.len())?;
        for slice in self.slicing.slices(columns) {
            let locate = move |row: Row| {
                let in_scratch = row.number() * scratch_stride;
                row.buffer.at(if row.is_temp() { in_scratch } else { start_of(row).wrapping_add(slice.start) })
            };
            for product in &self.products {
                let effect = match product.writing {
                    Writing::Overwrite if product.is_final => Effect(writing, caching),
                    own => Effect(own, caching.streaming_only_if(false)),
                };
                self.multiply(run, product, effect, slice.len(), locate);
                if product.checks > 0 && self.check(run, product, slice.clone(), scratch_stride).is_break() {
                    caching.finish();
                    return Ok(());
                }
            }
        }
        caching.finish();
        Ok(())
    }

    #[inline(always)]
    fn multiply(
        &self,
        run: &mut Run<'_, '_>,
        product: &Product,
        effect: Effect,
        len: usize,
        locate: impl Fn(Row) -> Location + Copy,
    ) {
        let part = |start: u32, end: u32| &self.operands[start as usize..end as usize];
        let (inputs, outputs) = (part(product.start, product.inputs_end), part(product.inputs_end, product.end));
        let locate = move |operand: &Operand| locate(operand.row);
        match &self.matrices[product.matrix.0 as usize] {
            Weights::Table(table) => {
                let operands = Operands {
                    inputs: inputs.iter().map(move |input| Input { at: locate(input), column: input.column as usize }),
                    pairs: product.pairs(),
                    output: move |number: usize| locate(&outputs[number]),
                };
                table.run(run.buffers, effect, len, operands);
            }
            Weights::Unprepared(matrix) => {
                let operands = part(product.start, product.end);
                let (operand, coefficient) =
                    (move |number| locate(&operands[number]), |output, input| matrix.at(output, input));
                self.multiplier.multiply(run.buffers, effect, len, (outputs.len(), inputs.len()), operand, coefficient);
            }
        }
    }

    fn check(&self, run: &mut Run<'_, '_>, product: &Product, slice: Range<usize>, stride: usize) -> ControlFlow<()> {
        for check in &self.operands[(product.end - product.checks) as usize..product.end as usize] {
            let start = check.row.number() * stride;
            if let Some(at) = self.multiplier.first_nonzero(run.buffers.scratch(start..start + slice.len())) {
                (run.on_failure)(FailedCheck {
                    tag: product.tag as usize,
                    digits: Vec::new(),
                    column: slice.start + at,
                })?;
            }
        }
        ControlFlow::Continue(())
    }
}

/// Expands all tables or none. Returns the largest expansion that is left.
fn expand_tables(matrices: &mut [Weights]) -> Result<usize> {
    let expansions =
        matrices.iter().map(|matrix| if let Weights::Table(table) = matrix { table.expansion() } else { 0 });
    if matrices.len() > FEW_TABLES && expansions.clone().fold(0, usize::saturating_add) > MOST_IN_MANY_TABLES {
        return Ok(expansions.fold(0, usize::max));
    }
    matrices
        .iter_mut()
        .try_for_each(|matrix| if let Weights::Table(table) = matrix { table.expand() } else { Ok(()) })?;
    Ok(0)
}

/// Drops the products whose results nothing uses, and turns temporaries into rows of scratch. Returns how many.
fn place_temps(List { products, operands, temps, .. }: &mut List) -> usize {
    let mut slots = Slots::new(*temps);
    products.reverse();
    products.retain(|product| {
        let operands = &mut operands[product.start as usize..product.end as usize];
        let inputs = (product.inputs_end - product.start) as usize;
        let is_used = |output: &Operand| !output.row.is_temp() || slots.is_live(output.row.number());
        if product.checks == 0 && !operands[inputs..].iter().any(is_used) {
            return false;
        }
        for (position, operand) in operands.iter_mut().enumerate().filter(|(_, operand)| operand.row.is_temp()) {
            let overwrites = position >= inputs && product.writing == Writing::Overwrite;
            operand.row = Row::new(BufferId::SCRATCH, slots.touch(operand.row.number(), overwrites));
        }
        slots.end_step();
        true
    });
    products.reverse();
    slots.count
}

fn mark_final(List { products, operands, .. }: &mut List) {
    let mut is_used_later = PerRow::<bool>::default();
    for (number, product) in products.iter_mut().enumerate().rev() {
        let written = &operands[product.inputs_end as usize..product.end as usize];
        product.is_final = written.iter().all(|output| !output.row.is_temp() && !is_used_later.get(output.row));
        // No product comes before the first, which in a list of one saves this work.
        let touched = &operands[product.start as usize..if number > 0 { product.end } else { product.start } as usize];
        for operand in touched.iter().filter(|operand| operand.row.buffer.is_target()) {
            is_used_later.set(operand.row, true);
        }
    }
}
