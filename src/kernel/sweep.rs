//! The one entry to the multiply loops. A *sweep* is one run over the inputs, for as many outputs as fit in registers.

use std::ops::Range;

use super::backend::Multiplier;
use super::caching::Caching;
use super::loops::{CACHE_LINE, Job, Lists, Loops, MAX_OUTPUTS, Outputs, Pairs, Port, Writing};

/// Several sweeps take turns on this many bytes, so that the inputs stay in cache.
const TURN: usize = 8192;
/// From this length on, it pays to start the bundles on a cache line of the first output.
const WORTH_ALIGNING: usize = 2048;

/// How a product writes, and how it treats the caches.
#[derive(Clone, Copy)]
pub(crate) struct Effect(pub Writing, pub Caching);

impl Effect {
    /// For a little data, which is in the cache already.
    pub const OVERWRITE: Self = Self(Writing::Overwrite, Caching::NONE);
    pub const ADD: Self = Self(Writing::Add, Caching::NONE);
}

/// Shares out so many outputs evenly among the fewest sweeps.
#[inline]
pub(crate) fn sweep_ranges(outputs: usize) -> impl Iterator<Item = Range<usize>> {
    let each = if outputs <= MAX_OUTPUTS { outputs } else { outputs.div_ceil(outputs.div_ceil(MAX_OUTPUTS)) };
    let starting_at = move |first: usize| (first < outputs).then(|| first..outputs.min(first + each));
    std::iter::successors(starting_at(0), move |previous| starting_at(previous.end))
}

/// Cuts `len` bytes into the turns that several sweeps take.
#[inline]
pub(super) fn turns(len: usize) -> impl Iterator<Item = Range<usize>> {
    let starting_at = move |at: usize| (at < len).then(|| at..if len - at >= 2 * TURN { at + TURN } else { len });
    std::iter::successors(starting_at(0), move |previous| starting_at(previous.end))
}

/// The regions of one run of a sweep.
#[derive(Clone, Copy)]
pub(super) struct Ports<'a> {
    pub inputs: &'a [Port],
    pub pairs: Pairs,
    /// In the order of `Sweep::outputs`.
    pub outputs: &'a [Port],
    /// Where the vectors of a tile are. Without them, they are consecutive.
    pub lists: Option<&'a Lists<'a>>,
}

/// Some consecutive outputs of a product, and the loops that compute them.
#[derive(Clone, Copy)]
pub(super) struct Sweep {
    pub loops: &'static Loops,
    pub shape: Outputs,
    first_output: usize,
    /// Counted from the first, in the order that the loops want: those that the XOR output includes, the other
    /// multiplied ones, the XOR output.
    order: [u8; MAX_OUTPUTS],
}

impl Sweep {
    /// If some of the outputs add up to the XOR of the inputs, one of them becomes the XOR output, which needs no
    /// multiplication. `coefficient` takes an output and one of so many `columns`.
    #[inline(always)]
    pub fn new(
        multiplier: Multiplier,
        outputs: Range<usize>,
        columns: usize,
        coefficient: impl Fn(usize, usize) -> u16,
    ) -> Self {
        let (count, first_output) = (outputs.len(), outputs.start);
        let (mut order, mut shape) = ([0, 1, 2, 3, 4, 5], Outputs { multiplied: count, xor: None });
        if let Some(set) = adding_up_to_one(count, columns, |output, column| coefficient(first_output + output, column))
        {
            let (xor_output, mut folded) = (set.ilog2() as usize, 0);
            for output in (0..xor_output).filter(|output| set >> output & 1 == 1) {
                order.swap(folded, output);
                folded += 1;
            }
            order.swap(xor_output, count - 1);
            shape = Outputs { multiplied: count - 1, xor: Some(folded) };
        }
        Self { loops: multiplier.loops.with_outputs(shape), shape, first_output, order }
    }

    /// Their numbers, in the order in which `run` takes their ports.
    #[inline(always)]
    pub fn outputs(&self) -> impl Iterator<Item = usize> {
        self.order[..self.shape.count()].iter().map(|&output| self.first_output + usize::from(output))
    }

    /// The numbers of the outputs that need an entry for each input, in the order of the entries.
    #[inline(always)]
    pub fn multiplied(&self) -> impl Iterator<Item = usize> {
        self.outputs().take(self.shape.multiplied)
    }

    /// Computes some bytes of the sweep's outputs.
    ///
    /// # Safety
    ///
    /// There is an input, each input's table has this sweep's entries, and each port is valid up to `bytes.end`, or
    /// wherever the lists lead. The bytes are whole symbols, and start at 0 or hold a vector. Outputs overlap nothing,
    /// except as the effect allows.
    /// With lists, the bytes are whole bundles from 0, the effect overwrites, and it streams only to aligned vectors.
    #[inline(always)]
    pub unsafe fn run(&self, ports: Ports<'_>, bytes: Range<usize>, Effect(writing, caching): Effect) {
        assert!(ports.outputs.len() == self.shape.count());
        let job = Job {
            inputs: ports.inputs,
            pairs: ports.pairs,
            outputs: ports.outputs,
            multiplied: self.shape.multiplied,
            folded: self.shape.xor.unwrap_or(0),
            start: bytes.start,
            end: bytes.end,
            writing: if writing == Writing::Overwrite && caching.streams { Writing::Stream } else { writing },
            lookahead: caching.lookahead(),
        };
        // SAFETY: the loops came from a `Multiplier`, which proves the CPU features. The rest is the caller's contract.
        unsafe {
            match ports.lists {
                Some(lists) => (self.loops.listed)(&job, lists),
                None => run_consecutive(self.loops, &job),
            }
        }
    }
}

/// As bits, a set of outputs whose coefficients add up to 1 in every column.
#[inline(always)]
fn adding_up_to_one(count: usize, columns: usize, coefficient: impl Fn(usize, usize) -> u16) -> Option<u32> {
    // With one input, an XOR output that included others would rule out the `spread` loop, which gains more.
    if columns == 1 {
        return (0..count).find(|&output| coefficient(output, 0) == 1).map(|output| 1 << output);
    }
    let total = |set: u32, column: usize| {
        (0..count).filter(|output| set >> output & 1 == 1).fold(0, |total, output| total ^ coefficient(output, column))
    };
    // A Gray code changes one output at a time, so the last column rules out most sets at one XOR each.
    let (mut set, mut last_total) = (0, 0);
    for step in 1..1u32 << count {
        set ^= 1 << step.trailing_zeros();
        last_total ^= coefficient(step.trailing_zeros() as usize, columns - 1);
        if last_total == 1 && (0..columns - 1).all(|column| total(set, column) == 1) {
            return Some(set);
        }
    }
    None
}

/// Runs a job of any length: whole bundles where it can, and the short loop at the ends.
#[inline(always)]
unsafe fn run_consecutive(loops: &Loops, job: &Job<'_>) {
    let has_one_input = job.inputs.len() == 1 + job.pairs.summed.min(1);
    let spreads = job.writing == Writing::Add && has_one_input && job.folded == 0;
    let (bundles, len) = (if spreads { loops.spread } else { loops.consecutive }, job.end - job.start);
    let is_aligned = len < WORTH_ALIGNING || to_next_line(&job.outputs[0], job.start) == 0;
    // SAFETY: the contract of `Sweep::run`.
    unsafe {
        if is_aligned && len & (loops.bundle_len - 1) == 0 && job.writing != Writing::Stream {
            bundles(job);
        } else {
            run_in_parts(loops, bundles, job);
        }
    }
}

fn to_next_line(port: &Port, at: usize) -> usize {
    port.data.addr().wrapping_add(at).wrapping_neg() % CACHE_LINE
}

unsafe fn run_in_parts(loops: &Loops, bundles: unsafe fn(&Job<'_>), job: &Job<'_>) {
    let Job { start, end, outputs, .. } = *job;
    let head =
        if end - start >= WORTH_ALIGNING { to_next_line(&outputs[0], start) & !(loops.symbol_len - 1) } else { 0 };
    let middle = start + head..end - ((end - start - head) & (loops.bundle_len - 1));
    let cached = if job.writing == Writing::Stream { Writing::Overwrite } else { job.writing };
    let can_stream = outputs.iter().all(|port| to_next_line(port, middle.start) == 0);
    // SAFETY: each range lies within the job, and only the aligned one streams.
    unsafe {
        if head > 0 {
            // The short loop overwrites whole vectors, and would reach back before the job to fill one.
            let end =
                if cached == Writing::Overwrite { start + CACHE_LINE.max(loops.vector_len) } else { middle.start };
            (loops.short)(&Job { end, writing: cached, ..*job });
        }
        if middle.end < end {
            (loops.short)(&Job { start: middle.end, writing: cached, ..*job });
        }
        // Last, because streamed bytes must not be touched again before the fence.
        if !middle.is_empty() {
            bundles(&Job {
                start: middle.start,
                end: middle.end,
                writing: if can_stream { job.writing } else { cached },
                ..*job
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Backend, Field};

    #[test]
    fn up_to_six_outputs_read_their_sources_once() {
        for outputs in 1..=7 {
            assert_eq!(sweep_ranges(outputs).count(), if outputs <= 6 { 1 } else { 2 });
        }
    }

    #[test]
    fn outputs_that_add_up_to_the_inputs_save_one_its_multiplications() {
        let coefficient = |output: usize, column: usize| [column + 2, 16 * column, (column + 2) ^ 1, 7][output] as u16;
        let sweep = |outputs| Sweep::new(Backend::available()[0].multiplier(Field::Gf8), 0..outputs, 10, coefficient);
        assert_eq!((&sweep(4).order[..4], sweep(4).shape.xor), (&[0, 1, 3, 2][..], Some(1)));
        assert_eq!(sweep(2).shape.xor, None);
    }
}
