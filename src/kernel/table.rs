//! A matrix, prepared for multiplying rows of any length.

use super::aligned::AlignedBytes;
use super::backend::Multiplier;
use super::buffers::{Buffers, Location};
use super::loops::{Pairs, Port};
use super::sweep::{Effect, Ports, Sweep, sweep_ranges, turns};
use crate::support::error::Result;

/// A row to read, and the column of the matrix that multiplies it. A run may use any of the columns.
#[derive(Clone, Copy)]
pub(crate) struct Input {
    pub at: Location,
    pub column: usize,
}

/// The rows of one run of a table.
pub(crate) struct Operands<I, O> {
    /// `Input`s: the single ones, then both rows of each pair. The first of those gives the pair's column.
    pub inputs: I,
    pub pairs: Pairs,
    /// From an output's number to its `Location`.
    pub output: O,
}

/// A table starts out *compact*: it has its coefficients, and writes their entries to the thread's memory in each run.
/// That takes a few cycles for each, and a sixteenth of the memory. Once it is *expanded*, it has the entries.
pub(crate) struct Table {
    multiplier: Multiplier,
    columns: usize,
    sweeps: Vec<Sweep>,
    /// The outputs' numbers, sweep after sweep, in the order of their ports.
    order: Vec<usize>,
    /// For each sweep: each column's for the multiplied outputs, and then the factor. One of the two is empty.
    coefficients: Vec<u16>,
    entries: AlignedBytes,
    /// The bytes from one column's entries to the next, and from one sweep's to the next.
    column_stride: usize,
    sweep_stride: usize,
}

impl Table {
    /// `coefficient` takes an output and a column. `factor` is that of scaled pairs, if there are any.
    #[inline]
    pub fn compact(
        multiplier: Multiplier,
        (outputs, columns): (usize, usize),
        factor: u16,
        coefficient: impl Fn(usize, usize) -> u16,
    ) -> Self {
        let sweeps = sweep_ranges(outputs).map(|outputs| Sweep::new(multiplier, outputs, columns, &coefficient));
        let sweeps: Vec<_> = sweeps.collect();
        let per_column = sweeps.iter().map(|sweep| sweep.shape.multiplied).fold(1, usize::max);
        let per_sweep = per_column * columns + 1;
        let mut coefficients = vec![factor; per_sweep * sweeps.len()];
        for (sweep, of_sweep) in sweeps.iter().zip(coefficients.chunks_exact_mut(per_sweep)) {
            for (position, output) in sweep.multiplied().enumerate() {
                (0..columns).for_each(|column| of_sweep[column * per_column + position] = coefficient(output, column));
            }
        }
        let [column_stride, sweep_stride] =
            [per_column, per_sweep].map(|count| count.saturating_mul(multiplier.entry_len()));
        let order = sweeps.iter().flat_map(Sweep::outputs).collect();
        Self {
            multiplier,
            order,
            columns,
            sweeps,
            coefficients,
            entries: AlignedBytes::default(),
            column_stride,
            sweep_stride,
        }
    }

    /// The bytes of its entries while it is compact, and 0 afterwards.
    pub fn expansion(&self) -> usize {
        self.coefficients.len().saturating_mul(self.multiplier.entry_len())
    }

    pub fn expand(&mut self) -> Result<()> {
        self.entries = AlignedBytes::zeroed(self.expansion())?;
        self.multiplier.write_entries(&mut self.entries, &std::mem::take(&mut self.coefficients));
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.coefficients[..])
            + self.entries.len()
            + size_of_val(&self.order[..])
            + self.sweeps.capacity() * size_of::<Sweep>()
    }

    /// Multiplies `len` bytes of each row, which are whole symbols. For a compact table, the buffers must have
    /// reserved its `expansion`.
    #[inline(always)]
    pub fn run<I, O>(&self, buffers: &mut Buffers<'_>, effect: Effect, len: usize, rows: Operands<I, O>)
    where
        I: ExactSizeIterator<Item = Input>,
        O: Fn(usize) -> Location,
    {
        let (count, pairs) = (rows.inputs.len(), rows.pairs);
        assert!(self.multiplier.field().is_whole_symbols(len) && count > 0 && count >= 2 * pairs.count());
        let entries = match self.coefficients.is_empty() {
            true => self.entries.as_ptr(),
            false => buffers.expand(self.multiplier, &self.coefficients),
        };
        let (ports, regions) = buffers.ports(count + self.order.len());
        let (inputs, outputs) = ports.split_at_mut(count);
        let (columns, column_stride, mut filled) = (self.columns, self.column_stride, 0);
        for (port, Input { at, column }) in inputs.iter_mut().zip(rows.inputs) {
            assert!(column < columns);
            *port = Port { data: regions.readable(at, len), table: entries.wrapping_add(column * column_stride) };
            filled += 1;
        }
        assert!(filled == count);
        for pair in 0..pairs.scaled {
            inputs[count - 1 - 2 * pair].table = entries.wrapping_add(columns * column_stride);
        }
        for (port, &output) in outputs.iter_mut().zip(&self.order) {
            port.data = regions.writable((rows.output)(output), len);
        }
        // SAFETY: each port was checked against its buffer and points at entries of the first sweep, all of which are written.
        unsafe {
            match &self.sweeps[..] {
                [only] => only.run(Ports { inputs, pairs, outputs, lists: None }, 0..len, effect),
                _ => self.run_in_turns(inputs, Ports { inputs: &[], pairs, outputs, lists: None }, len, effect),
            }
        }
    }

    /// As `Sweep::run` for every sweep, with `inputs` that point at the first one's entries in place of `rest.inputs`.
    unsafe fn run_in_turns(&self, inputs: &mut [Port], rest: Ports<'_>, len: usize, effect: Effect) {
        let move_tables = |inputs: &mut [Port], by: usize| {
            inputs.iter_mut().for_each(|port| port.table = port.table.wrapping_add(by));
        };
        for bytes in turns(len) {
            let mut later_outputs = rest.outputs;
            for sweep in &self.sweeps {
                let outputs = later_outputs.split_off(..sweep.shape.count()).unwrap_or_default();
                let ports = Ports { inputs, outputs, ..rest };
                // SAFETY: the caller's contract, and every sweep's entries are laid out alike.
                unsafe { sweep.run(ports, bytes.clone(), effect) };
                move_tables(inputs, self.sweep_stride);
            }
            move_tables(inputs, (self.sweep_stride * self.sweeps.len()).wrapping_neg());
        }
    }
}
