//! Products whose tables are built on the stack, a few inputs and outputs at a time.
//!
//! This needs no memory and no set-up, and pays for each coefficient in each call. It serves matrices that are used
//! once, and those that are too large to keep.

use std::mem::MaybeUninit;
use std::ops::Range;

use super::backend::{Backend, Multiplier};
use super::buffers::{Buffers, Location};
use super::caching::Caching;
use super::loops::{Job, MAX_OUTPUTS, Port, Write};
use super::sweep::{self, Arrangement, Column, Effect, sweep_ranges, turns};
use crate::field::Field;

const MOST_INPUTS: usize = 48;
const TABLE_LEN: usize = 6144;

#[repr(align(64))]
struct Table([MaybeUninit<u8>; TABLE_LEN]);

struct Product<I, O, C> {
    multiplier: Multiplier,
    inputs: usize,
    outputs: usize,
    len: usize,
    write: Write,
    lookahead: usize,
    input: I,
    output: O,
    /// By output and input.
    coefficient: C,
}

#[inline]
fn fits_one_sweep(multiplier: Multiplier, inputs: usize, outputs: usize) -> bool {
    inputs <= MOST_INPUTS && outputs <= MAX_OUTPUTS && inputs * outputs * multiplier.entry_len() <= TABLE_LEN
}

impl<I: Fn(usize) -> *const u8, O: Fn(usize) -> *mut u8, C: Fn(usize, usize) -> u16> Product<I, O, C> {
    /// # Safety
    ///
    /// There is an input, and each input and output has `len` bytes, which are whole symbols.
    #[inline]
    unsafe fn run(&self) {
        // SAFETY: the caller's contract, and each part fits one sweep.
        unsafe {
            if fits_one_sweep(self.multiplier, self.inputs, self.outputs) {
                return self.sweep(0..self.inputs, 0..self.outputs, 0..self.len, self.write);
            }
            for bytes in turns(self.len) {
                for outputs in sweep_ranges(self.outputs) {
                    let each = MOST_INPUTS.min(TABLE_LEN / (outputs.len() * self.multiplier.entry_len()));
                    let mut write =
                        if self.write == Write::Stream && each < self.inputs { Write::Store } else { self.write };
                    for first in (0..self.inputs).step_by(each) {
                        self.sweep(first..self.inputs.min(first + each), outputs.clone(), bytes.clone(), write);
                        write = Write::Add;
                    }
                }
            }
        }
    }

    /// As `run`, for a part that `fits_one_sweep`.
    #[inline]
    unsafe fn sweep(&self, inputs: Range<usize>, outputs: Range<usize>, bytes: Range<usize>, write: Write) {
        let (loops, entry_len) = (self.multiplier.loops, self.multiplier.entry_len());
        let mut columns = [MaybeUninit::<Column>::uninit(); MOST_INPUTS];
        let columns = initialise(&mut columns[..inputs.len()], |input| {
            let mut column = Column::default();
            for (slot, output) in column.iter_mut().zip(outputs.clone()) {
                *slot = (self.coefficient)(output, inputs.start + input);
            }
            column
        });
        let arrangement = Arrangement::new(outputs.len(), columns);

        let mut table = Table([MaybeUninit::uninit(); TABLE_LEN]);
        let mut end = 0;
        for column in columns {
            for output in arrangement.multiplied() {
                loops.format.initialise(loops.field, column[output], &mut table.0[end..end + entry_len]);
                end += entry_len;
            }
        }

        let (table, column_len) = (table.0.as_ptr().cast::<u8>(), arrangement.outputs.multiplied * entry_len);
        let mut ports = [MaybeUninit::uninit(); MOST_INPUTS + MAX_OUTPUTS];
        let ports =
            initialise(&mut ports[..inputs.len() + outputs.len()], |port| match port.checked_sub(inputs.len()) {
                None => Port {
                    data: (self.input)(inputs.start + port).wrapping_add(bytes.start).cast_mut(),
                    table: table.wrapping_add(port * column_len),
                },
                Some(output) => Port::without_table(
                    (self.output)(outputs.start + usize::from(arrangement.order[output])).wrapping_add(bytes.start),
                ),
            });
        let (folded, lookahead) = (arrangement.outputs.sum.unwrap_or(0), self.lookahead);
        let job = Job { ports, inputs: inputs.len(), folded, start: 0, end: bytes.len(), write, lookahead };
        // SAFETY: a `Multiplier` proves the CPU features, the caller vouches for the ports, and the table is written.
        unsafe { sweep::run(loops.with_outputs(arrangement.outputs), &job, loops.field.symbol_len()) }
    }
}

#[inline(always)]
fn initialise<T>(slots: &mut [MaybeUninit<T>], value: impl Fn(usize) -> T) -> &[T] {
    for (index, slot) in slots.iter_mut().enumerate() {
        slot.write(value(index));
    }
    // SAFETY: every slot was just written.
    unsafe { &*(std::ptr::from_mut(slots) as *const [T]) }
}

/// A product on buffers, with a function in place of a table.
pub(crate) struct Unprepared<'a> {
    pub inputs: usize,
    pub outputs: usize,
    pub input: &'a dyn Fn(usize) -> Location,
    pub output: &'a dyn Fn(usize) -> Location,
    /// By output and input.
    pub coefficient: &'a dyn Fn(usize, usize) -> u16,
}

impl Unprepared<'_> {
    /// As `RowProduct::run`.
    pub fn run(&self, multiplier: Multiplier, buffers: &mut Buffers<'_>, effect: Effect, len: usize) {
        let Self { inputs, outputs, coefficient, .. } = *self;
        assert!(inputs > 0 && multiplier.field().is_whole_symbols(len));
        let input = |input| buffers.regions.readable((self.input)(input), len).cast_const();
        let output = |output| buffers.regions.writable((self.output)(output), len);
        let (write, lookahead) = (effect.write(), effect.lookahead(inputs));
        // SAFETY: `input` and `output` check each region.
        unsafe { Product { multiplier, inputs, outputs, len, write, lookahead, input, output, coefficient }.run() }
    }
}

/// A product in GF(2^8) on bare pointers, for the ISA-L drop-in. It is no part of the public API.
#[doc(hidden)]
pub struct RawProduct<'a> {
    pub backend: Backend,
    pub inputs: &'a [*const u8],
    pub outputs: &'a [*mut u8],
    pub len: usize,
    /// Whether to add to the outputs rather than overwrite them.
    pub add: bool,
    /// Whether an output may be one of the inputs, which needs `fits_one_sweep`.
    pub in_place: bool,
}

impl RawProduct<'_> {
    #[inline]
    pub fn fits_one_sweep(&self) -> bool {
        fits_one_sweep(self.backend.multiplier(Field::Gf8), self.inputs.len(), self.outputs.len())
    }

    /// `coefficient` takes the numbers of an output and an input.
    ///
    /// # Safety
    ///
    /// There are inputs and outputs, each of `len` bytes. Outputs overlap nothing, except as `in_place` allows.
    #[inline]
    pub unsafe fn run(&self, coefficient: impl Fn(usize, usize) -> u8) {
        let (inputs, outputs) = (self.inputs.len(), self.outputs.len());
        let caching = Caching::of(self.len.saturating_mul(inputs + outputs)).streaming_only_if(!self.in_place);
        let effect = if self.add { Effect::Add(caching) } else { Effect::Overwrite(caching) };
        let product = Product {
            multiplier: self.backend.multiplier(Field::Gf8),
            inputs,
            outputs,
            len: self.len,
            write: if self.in_place && !self.add { Write::StoreOnce } else { effect.write() },
            lookahead: effect.lookahead(inputs),
            input: |input: usize| self.inputs[input],
            output: |output: usize| self.outputs[output],
            coefficient: |output, input| coefficient(output, input).into(),
        };
        // SAFETY: the caller's contract.
        unsafe { product.run() };
        caching.finish();
    }
}
