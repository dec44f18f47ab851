//! Products whose entries are written to the stack in each call, a few inputs and outputs at a time.
//!
//! This needs no memory and no set-up, and costs a few cycles for each coefficient. It serves matrices that are used
//! once, and those that are too many or too large to keep as tables.

use std::mem::MaybeUninit;
use std::ops::Range;

use super::backend::{Backend, Multiplier};
use super::buffers::{Buffers, Location};
use super::caching::Caching;
use super::loops::{MAX_OUTPUTS, Pairs, Port, Writing};
use super::sweep::{Effect, Ports, Sweep, sweep_ranges, turns};
use crate::field::Field;

/// What one sweep may take of the stack.
const MOST_INPUTS: usize = 48;
const ENTRIES_LEN: usize = 5120;

#[repr(align(64))]
struct Entries([MaybeUninit<u8>; ENTRIES_LEN]);

struct Unprepared<I, O, C> {
    multiplier: Multiplier,
    /// The multiplier's. Where it is a constant, the code for the other field drops out.
    field: Field,
    inputs: usize,
    outputs: usize,
    /// These two give the region of that number.
    input: I,
    output: O,
    /// By output and input.
    coefficient: C,
}

#[inline]
fn fits_one_sweep(multiplier: Multiplier, inputs: usize, outputs: usize) -> bool {
    inputs <= MOST_INPUTS && outputs <= MAX_OUTPUTS && inputs * outputs * multiplier.entry_len() <= ENTRIES_LEN
}

impl<I: Fn(usize) -> *const u8, O: Fn(usize) -> *mut u8, C: Fn(usize, usize) -> u16> Unprepared<I, O, C> {
    /// # Safety
    ///
    /// There is an input, and each input and output has `len` bytes, which are whole symbols.
    #[inline(never)] // Its frame is a third of a small stack, which only callers that get here should need.
    unsafe fn run(&self, len: usize, Effect(writing, caching): Effect) {
        let is_small = fits_one_sweep(self.multiplier, self.inputs, self.outputs);
        for bytes in turns(len).take(if is_small { 1 } else { usize::MAX }) {
            let bytes = if is_small { 0..len } else { bytes };
            for outputs in sweep_ranges(self.outputs) {
                let each = MOST_INPUTS.min(ENTRIES_LEN / (outputs.len() * self.multiplier.entry_len()));
                // Later inputs are added to what the first ones gave, which must then stay in cache.
                let mut effect = Effect(writing, caching.streaming_only_if(each >= self.inputs));
                for first in (0..self.inputs).step_by(each) {
                    // SAFETY: the caller's contract, and the part fits one sweep.
                    unsafe { self.sweep(first..self.inputs.min(first + each), outputs.clone(), bytes.clone(), effect) };
                    effect.0 = Writing::Add;
                }
            }
        }
    }

    /// As `run`, for a part that `fits_one_sweep`.
    #[inline(always)]
    unsafe fn sweep(&self, inputs: Range<usize>, outputs: Range<usize>, bytes: Range<usize>, effect: Effect) {
        let (count, loops) = (inputs.len(), self.multiplier.loops);
        let coefficient =
            |output: usize, input: usize| (self.coefficient)(outputs.start + output, inputs.start + input);
        let sweep = Sweep::new(self.multiplier, 0..outputs.len(), count, coefficient);

        let (mut entries, stride) = (Entries([MaybeUninit::uninit(); _]), sweep.shape.multiplied * loops.entry_len);
        for (position, output) in sweep.multiplied().enumerate() {
            let coefficients = (0..count).map(|input| coefficient(output, input));
            loops.format.initialise(self.field, &mut entries.0[position * loops.entry_len..], stride, coefficients);
        }

        let mut room = [MaybeUninit::uninit(); MOST_INPUTS + MAX_OUTPUTS];
        for (number, port) in room[..count].iter_mut().enumerate() {
            let table = entries.0.as_ptr().wrapping_add(number * stride).cast();
            port.write(Port { data: (self.input)(inputs.start + number).cast_mut(), table });
        }
        for (port, output) in room[count..][..outputs.len()].iter_mut().zip(sweep.outputs()) {
            port.write(Port::without_table((self.output)(outputs.start + output)));
        }
        // SAFETY: these ports, and the entries that they name, were just written. The caller vouches for the regions.
        unsafe {
            let ports: &[Port] = std::slice::from_raw_parts(room.as_ptr().cast(), count + outputs.len());
            let (inputs, outputs) = ports.split_at(count);
            sweep.run(Ports { inputs, pairs: Pairs::default(), outputs, lists: None }, bytes, effect);
        }
    }
}

impl Multiplier {
    /// As `Table::run`, with a function of an output and an input in place of the table. `operand` numbers the inputs
    /// first, and then the outputs.
    pub fn multiply(
        self,
        buffers: &mut Buffers<'_>,
        effect: Effect,
        len: usize,
        (outputs, inputs): (usize, usize),
        operand: impl Fn(usize) -> Location,
        coefficient: impl Fn(usize, usize) -> u16,
    ) {
        assert!(inputs > 0 && self.field().is_whole_symbols(len));
        let input = |input| buffers.regions().readable(operand(input), len).cast_const();
        let output = |output| buffers.regions().writable(operand(inputs + output), len);
        let product = Unprepared { multiplier: self, field: self.field(), inputs, outputs, input, output, coefficient };
        // SAFETY: `input` and `output` check each region.
        unsafe { product.run(len, effect) }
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
    #[inline(always)]
    pub unsafe fn run(&self, coefficient: impl Fn(usize, usize) -> u8) {
        // SAFETY: the caller's contract.
        unsafe { self.run_with(self.fits_one_sweep(), coefficient) }
    }

    /// As `run`, which puts a sweep's entries in its caller's frame. This does not, and so suits nested callers.
    ///
    /// # Safety
    ///
    /// As for `run`.
    #[inline(always)]
    pub unsafe fn run_apart(&self, coefficient: impl Fn(usize, usize) -> u8) {
        // SAFETY: the caller's contract.
        unsafe { self.run_with(false, coefficient) }
    }

    #[inline(always)]
    unsafe fn run_with(&self, inlines_one_sweep: bool, coefficient: impl Fn(usize, usize) -> u8) {
        let (inputs, outputs) = (self.inputs.len(), self.outputs.len());
        let caching = Caching::of(self.len.saturating_mul(inputs + outputs));
        let overwriting = if self.in_place { Writing::InPlace } else { Writing::Overwrite };
        let effect = Effect(if self.add { Writing::Add } else { overwriting }, caching);
        let product = Unprepared {
            multiplier: self.backend.multiplier(Field::Gf8),
            field: Field::Gf8,
            inputs,
            outputs,
            input: |input: usize| self.inputs[input],
            output: |output: usize| self.outputs[output],
            coefficient: |output, input| coefficient(output, input).into(),
        };
        // SAFETY: the caller's contract.
        unsafe {
            match inlines_one_sweep {
                true => product.sweep(0..inputs, 0..outputs, 0..self.len, effect),
                false => product.run(self.len, effect),
            }
        }
        caching.finish();
    }
}
