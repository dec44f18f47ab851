//! Products whose tables are built on the stack, a few inputs and outputs at a time.
//!
//! This needs no memory and no set-up, and pays for each coefficient in each call. It serves matrices that are used
//! once, and those that are too large to keep.

use std::mem::MaybeUninit;
use std::ops::Range;

use super::backend::{Backend, Multiplier};
use super::buffers::{BufferId, Buffers, Location};
use super::caching::Caching;
use super::loops::{Job, LONGEST_ENTRY, MAX_OUTPUTS, Write};
use super::sweep::{self, Arrangement, Effect, PortList, sweep_ranges, turns};
use crate::field::Field;

const MOST_INPUTS: usize = PortList::MOST_INPUTS;
const TABLE_LEN: usize = 6144;

#[repr(align(64))]
struct Table([MaybeUninit<u8>; TABLE_LEN]);

struct Product<I, O, C> {
    multiplier: Multiplier,
    /// The multiplier's. Where it is a constant, the code for the other field drops out.
    field: Field,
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
    #[inline(always)]
    unsafe fn run(self) {
        // SAFETY: the caller's contract.
        unsafe {
            if self.inputs == 1 && self.write == Write::Add {
                self.spread();
            } else if fits_one_sweep(self.multiplier, self.inputs, self.outputs) {
                self.sweep(0..self.inputs, 0..self.outputs, 0..self.len, self.write);
            } else {
                self.run_in_parts();
            }
        }
    }

    /// As `run`, for a product that adds. It has one input, or two whose XOR takes the first one's coefficients.
    #[inline(always)]
    unsafe fn spread(&self) {
        let (loops, inputs) = (self.multiplier.loops, self.inputs);
        for outputs in sweep_ranges(self.outputs) {
            let is_sum = outputs.len() == 1 && (self.coefficient)(outputs.start, 0) == 1;
            let multiplied = if is_sum { 0 } else { outputs.len() };
            let mut table = [MaybeUninit::uninit(); MAX_OUTPUTS * LONGEST_ENTRY];
            let coefficients = outputs.clone().take(multiplied).map(|output| (self.coefficient)(output, 0));
            loops.format.initialise_each(self.field, &mut table, loops.entry_len, coefficients);
            let mut room = PortList::new();
            let ports =
                room.fill((0..inputs).map(&self.input), table.as_ptr().cast(), 0, outputs.clone().map(&self.output));
            let whole_vectors = self.len & !(loops.vector_len - 1);
            let job = Job::new(ports, inputs, whole_vectors, Write::Add);
            // SAFETY: a `Multiplier` proves the CPU features, the caller vouches for the regions, and the table has an
            // entry for each multiplied output.
            unsafe {
                loops.spread[multiplied](&job);
                // The short loop takes the last bytes. Every set of loops has the same one.
                if whole_vectors < self.len {
                    (loops.by_outputs[0][0].short)(&Job { start: whole_vectors, end: self.len, ..job }, multiplied);
                }
            }
        }
    }

    /// As `run`.
    #[inline(never)]
    unsafe fn run_in_parts(self) {
        for bytes in turns(self.len) {
            for outputs in sweep_ranges(self.outputs) {
                let each = MOST_INPUTS.min(TABLE_LEN / (outputs.len() * self.multiplier.entry_len()));
                let mut write =
                    if self.write == Write::Stream && each < self.inputs { Write::Store } else { self.write };
                for first in (0..self.inputs).step_by(each) {
                    // SAFETY: the caller's contract, and the part fits one sweep.
                    unsafe { self.sweep(first..self.inputs.min(first + each), outputs.clone(), bytes.clone(), write) };
                    write = Write::Add;
                }
            }
        }
    }

    /// As `run`, for a part that `fits_one_sweep`.
    #[inline(always)]
    unsafe fn sweep(&self, inputs: Range<usize>, outputs: Range<usize>, bytes: Range<usize>, write: Write) {
        let (count, loops) = (inputs.len(), self.multiplier.loops);
        let coefficient =
            |output: usize, input: usize| (self.coefficient)(outputs.start + output, inputs.start + input);
        let arrangement = Arrangement::with_any_row_of_ones(outputs.len(), count, coefficient);

        let mut table = Table([MaybeUninit::uninit(); TABLE_LEN]);
        let column_len = arrangement.outputs.multiplied * loops.entry_len;
        for (position, output) in arrangement.multiplied().enumerate() {
            let entries = &mut table.0[position * loops.entry_len..];
            loops.format.initialise_each(
                self.field,
                entries,
                column_len,
                (0..count).map(|input| coefficient(output, input)),
            );
        }

        let mut room = PortList::new();
        let ports = room.fill(
            inputs.clone().map(|input| (self.input)(input).wrapping_add(bytes.start)),
            table.0.as_ptr().cast(),
            column_len,
            arrangement.all().map(|output| (self.output)(outputs.start + output).wrapping_add(bytes.start)),
        );
        let job = Job { lookahead: self.lookahead, ..Job::new(ports, count, bytes.len(), write) };
        // SAFETY: each entry of the table that the ports name was just written. A `Multiplier` proves the CPU features,
        // and the caller vouches for the regions.
        unsafe { sweep::run(loops.with_outputs(arrangement.outputs), &job, self.field.symbol_len()) };
    }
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
        let input = |input| buffers.regions().readable((self.input)(input), len).cast_const();
        let output = |output| buffers.regions().writable((self.output)(output), len);
        let (write, lookahead) = (effect.write(), effect.lookahead());
        // SAFETY: `input` and `output` check each region.
        unsafe {
            Product {
                multiplier,
                field: multiplier.field(),
                inputs,
                outputs,
                len,
                write,
                lookahead,
                input,
                output,
                coefficient,
            }
            .run()
        }
    }
}

/// Adds to some `bytes` of each target its coefficient times the XOR of two regions, which none of them overlaps.
#[inline(always)]
pub(crate) fn add_multiples_of_difference(
    multiplier: Multiplier,
    buffers: &mut Buffers<'_>,
    regions: [Location; 2],
    targets: &[(BufferId, u16)],
    bytes: Range<usize>,
) {
    let (field, len, memory) = (multiplier.field(), bytes.end - bytes.start, buffers.regions());
    assert!(field.is_whole_symbols(len));
    let product = Product {
        multiplier,
        field,
        inputs: 2,
        outputs: targets.len(),
        len,
        write: Write::Add,
        lookahead: 0,
        input: |input: usize| memory.readable(regions[input], len).cast_const(),
        output: |output: usize| memory.writable(targets[output].0.at(bytes.start), len),
        coefficient: |output: usize, _| targets[output].1,
    };
    // SAFETY: `input` and `output` check each region.
    unsafe { product.spread() }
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
    #[inline(always)]
    pub unsafe fn run(&self, coefficient: impl Fn(usize, usize) -> u8) {
        let (inputs, outputs) = (self.inputs.len(), self.outputs.len());
        let caching = Caching::of(self.len.saturating_mul(inputs + outputs)).streaming_only_if(!self.in_place);
        let effect = if self.add { Effect::Add(caching) } else { Effect::Overwrite(caching) };
        let product = Product {
            multiplier: self.backend.multiplier(Field::Gf8),
            field: Field::Gf8,
            inputs,
            outputs,
            len: self.len,
            write: if self.in_place && !self.add { Write::StoreOnce } else { effect.write() },
            lookahead: effect.lookahead(),
            input: |input: usize| self.inputs[input],
            output: |output: usize| self.outputs[output],
            coefficient: |output, input| coefficient(output, input).into(),
        };
        // SAFETY: the caller's contract.
        unsafe { product.run() };
        caching.finish();
    }
}
