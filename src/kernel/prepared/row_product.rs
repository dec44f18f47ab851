//! A matrix, prepared for multiplying rows of any length.

use std::ops::Range;

use crate::kernel::aligned::AlignedBytes;
use crate::kernel::backend::Multiplier;
use crate::kernel::buffers::{Buffers, Location};
use crate::kernel::loops::{Job, Loops, Port, prefetch_later_pages};
use crate::kernel::sweep::{self, Arrangement, Column, Effect, sweep_ranges, turns};
use crate::support::error::Result;

/// A row to read, and the column of the matrix that multiplies it. A run may use any of the columns.
#[derive(Clone, Copy)]
pub(crate) struct Input {
    pub at: Location,
    pub column: usize,
}

/// What a run multiplies: the `Input`s, and a function from an output's number to its row.
pub(crate) struct Rows<I, O> {
    pub inputs: I,
    pub output: O,
}

#[derive(Clone)]
pub(crate) struct RowProduct {
    symbol_len: usize,
    columns: usize,
    sweeps: Vec<Sweep>,
    /// By sweep, then by column, then by multiplied output.
    tables: AlignedBytes,
}

#[derive(Clone)]
struct Sweep {
    loops: &'static Loops,
    first_output: usize,
    arrangement: Arrangement,
    table_start: usize,
    /// The bytes of one column's entries.
    column_len: usize,
}

impl RowProduct {
    /// `fill(column, first_output, coefficients)` gives a column's coefficients for some consecutive outputs.
    pub fn new(
        multiplier: Multiplier,
        outputs: usize,
        columns: usize,
        fill: &mut dyn FnMut(usize, usize, &mut [u16]),
    ) -> Result<Self> {
        let (loops, entry_len) = (multiplier.loops, multiplier.entry_len());
        let mut tables = AlignedBytes::zeroed(outputs.saturating_mul(columns).saturating_mul(entry_len))?;
        let (mut sweeps, mut coefficients) = (Vec::new(), vec![Column::default(); columns]);
        for range in sweep_ranges(outputs) {
            for (number, column) in coefficients.iter_mut().enumerate() {
                fill(number, range.start, &mut column[..range.len()]);
            }
            let arrangement = Arrangement::new(range.len(), &coefficients);
            let table_start = range.start * columns * entry_len;
            let in_order = coefficients.iter().flat_map(|column| arrangement.multiplied().map(|output| column[output]));
            for (coefficient, entry) in in_order.zip(tables[table_start..].chunks_exact_mut(entry_len)) {
                loops.format.write(loops.field, coefficient, entry);
            }
            sweeps.push(Sweep {
                loops: loops.with_outputs(arrangement.outputs),
                first_output: range.start,
                arrangement,
                table_start,
                column_len: arrangement.outputs.multiplied * entry_len,
            });
        }
        Ok(Self { symbol_len: loops.field.symbol_len(), columns, sweeps, tables })
    }

    pub fn bytes(&self) -> usize {
        self.tables.len() + size_of_val(&self.sweeps[..])
    }

    /// Whether a copy of it is no burden.
    pub fn is_small(&self) -> bool {
        self.tables.len() <= 1 << 16
    }

    /// Multiplies `len` bytes, which are whole symbols. No output may overlap an input. On the way it prefetches
    /// about as many bytes of the `upcoming` rows.
    #[inline(always)]
    pub fn run(
        &self,
        buffers: &mut Buffers<'_>,
        effect: Effect,
        len: usize,
        rows: Rows<impl Iterator<Item = Input> + Clone, impl Fn(usize) -> Location>,
        mut upcoming: impl ExactSizeIterator<Item = Location>,
    ) {
        assert!(len & (self.symbol_len - 1) == 0);
        if let [only] = &self.sweeps[..] {
            return self.run_sweep(only, buffers, effect, 0..len, &rows, upcoming);
        }
        let share = upcoming.len().div_ceil(self.sweeps.len());
        for bytes in turns(len) {
            for sweep in &self.sweeps {
                self.run_sweep(sweep, buffers, effect, bytes.clone(), &rows, upcoming.by_ref().take(share));
            }
        }
    }

    /// As `run` with every column in order, on bare pointers. All are taken before anything is written, so an output may
    /// cover the array that they come from. That needs a matrix of one sweep and few inputs: with any other, this does
    /// nothing and returns false.
    ///
    /// # Safety
    ///
    /// Each input and output has `len` bytes, and no output overlaps anything.
    #[cfg(feature = "capi")]
    #[inline(always)]
    pub unsafe fn try_on_pointers(
        &self,
        len: usize,
        inputs: impl ExactSizeIterator<Item = *const u8>,
        output: impl Fn(usize) -> *mut u8,
    ) -> bool {
        use crate::kernel::{Caching, sweep::PortList};

        let ([sweep], count) = (&self.sweeps[..], self.columns) else { return false };
        if count > PortList::MOST_INPUTS {
            return false;
        }
        assert!(len & (self.symbol_len - 1) == 0 && inputs.len() == count);
        let mut room = PortList::new();
        let outputs = sweep.arrangement.all().map(output);
        let ports = room.fill(inputs, self.tables.as_ptr(), sweep.column_len, outputs);
        let caching = Caching::of(len.saturating_mul(ports.len()));
        let job = Job {
            folded: sweep.arrangement.outputs.sum.unwrap_or(0),
            lookahead: caching.lookahead(),
            ..Job::new(ports, count, len, Effect::Overwrite(caching).write())
        };
        // SAFETY: as in `run_sweep`, and the caller vouches for the regions.
        unsafe { sweep::run(sweep.loops, &job, self.symbol_len) };
        caching.finish();
        true
    }

    #[inline(always)]
    fn run_sweep(
        &self,
        sweep: &Sweep,
        buffers: &mut Buffers<'_>,
        effect: Effect,
        bytes: Range<usize>,
        Rows { inputs, output }: &Rows<impl Iterator<Item = Input> + Clone, impl Fn(usize) -> Location>,
        upcoming: impl ExactSizeIterator<Item = Location>,
    ) {
        let Arrangement { outputs, .. } = sweep.arrangement;
        let most_inputs = inputs.size_hint().1.unwrap_or(self.columns);
        let (ports, regions, upcoming) = buffers.ports_and_addresses(most_inputs + outputs.count(), upcoming);
        prefetch_later_pages(upcoming, bytes.len());
        let table = self.tables.as_ptr().wrapping_add(sweep.table_start);
        let (columns, column_len, mut count) = (self.columns, sweep.column_len, 0);
        for (port, Input { at, column }) in ports.iter_mut().zip(inputs.clone()) {
            assert!(column < columns);
            let data = regions.readable(at, bytes.end).wrapping_add(bytes.start);
            *port = Port { data, table: table.wrapping_add(column * column_len) };
            count += 1;
        }
        let (ports, first_output) = (&mut ports[..count + outputs.count()], sweep.first_output);
        for (port, number) in ports[count..].iter_mut().zip(sweep.arrangement.all()) {
            port.data = regions.writable(output(first_output + number), bytes.end).wrapping_add(bytes.start);
        }
        let job = Job {
            ports,
            inputs: count,
            folded: outputs.sum.unwrap_or(0),
            start: 0,
            end: bytes.end - bytes.start,
            write: effect.write(),
            lookahead: effect.lookahead(),
            upcoming,
        };
        // SAFETY: the loops came from a `Multiplier`, which proves the CPU features. Each port was checked, and `new`
        // wrote the entries of every column.
        unsafe { sweep::run(sweep.loops, &job, self.symbol_len) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Backend, Field};

    fn product(outputs: usize, coefficient: impl Fn(usize, usize) -> u16) -> RowProduct {
        let mut fill = |column, first, slots: &mut [u16]| {
            slots.iter_mut().zip(first..).for_each(|(slot, output)| *slot = coefficient(output, column));
        };
        RowProduct::new(Backend::available()[0].multiplier(Field::Gf8), outputs, 10, &mut fill).unwrap()
    }

    #[test]
    fn up_to_six_outputs_read_their_sources_once() {
        for outputs in 1..=7 {
            assert_eq!(product(outputs, |_, _| 3).sweeps.len(), if outputs <= 6 { 1 } else { 2 });
        }
    }

    #[test]
    fn outputs_that_add_up_to_the_inputs_save_one_its_multiplications() {
        let coefficient = |output: usize, column: usize| [column + 2, 16 * column, (column + 2) ^ 1, 7][output] as u16;
        let arrangement = product(4, coefficient).sweeps[0].arrangement;
        assert_eq!((arrangement.all().collect::<Vec<_>>(), arrangement.outputs.sum), (vec![0, 1, 3, 2], Some(1)));
        assert_eq!(product(2, coefficient).sweeps[0].arrangement.outputs.sum, None);
    }
}
