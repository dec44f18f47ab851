//! A *sweep* is one run over consecutive bytes, for as many outputs as fit in registers.

use std::mem::MaybeUninit;
use std::ops::Range;

use super::caching::Caching;
use super::loops::{CACHE_LINE, Job, Loops, MAX_OUTPUTS, Outputs, Port, Write};

/// With several sweeps, they take turns on this many bytes, so that the inputs stay in cache.
const TURN: usize = 8192;
/// From this length on, it pays to start the bundles on a cache line of the first output.
const WORTH_ALIGNING: usize = 2048;

/// What a product does to its outputs.
#[derive(Clone, Copy)]
pub(crate) enum Effect {
    Overwrite(Caching),
    Add(Caching),
}

impl Effect {
    #[inline]
    pub(super) fn write(self) -> Write {
        match self {
            Self::Add(_) => Write::Add,
            Self::Overwrite(caching) if caching.stream => Write::Stream,
            Self::Overwrite(_) => Write::Store,
        }
    }

    #[inline]
    pub(super) fn lookahead(self) -> usize {
        let (Self::Overwrite(caching) | Self::Add(caching)) = self;
        caching.lookahead()
    }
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

/// The outputs of a sweep, in the order that the loops want.
#[derive(Clone, Copy)]
pub(super) struct Arrangement {
    /// The outputs that the sum includes, the other multiplied ones, the sum.
    pub order: [u8; MAX_OUTPUTS],
    pub outputs: Outputs,
}

/// An input's coefficient in each output of a sweep.
pub(super) type Column = [u16; MAX_OUTPUTS];

impl Arrangement {
    /// If some of the `count` outputs add up to the XOR of the inputs, one of them needs no multiplication.
    #[inline]
    pub fn new(count: usize, columns: &[Column]) -> Self {
        let mut order = [0, 1, 2, 3, 4, 5];
        let Some(set) = adding_up_to_one(count, columns) else {
            return Self { order, outputs: Outputs { multiplied: count, sum: None } };
        };
        let (sum, mut folded) = (set.ilog2() as usize, 0);
        for output in (0..sum).filter(|output| set >> output & 1 == 1) {
            order.swap(folded, output);
            folded += 1;
        }
        order.swap(sum, count - 1);
        Self { order, outputs: Outputs { multiplied: count - 1, sum: Some(folded) } }
    }

    /// Looks only for an output that is the XOR of the inputs, which is quick. `coefficient` takes an output and an input.
    #[inline(always)]
    pub fn with_any_row_of_ones(count: usize, inputs: usize, coefficient: impl Fn(usize, usize) -> u16) -> Self {
        let ones = (0..count).find(|&output| (0..inputs).all(|input| coefficient(output, input) == 1));
        let last = count - 1;
        let in_place_of = |output: usize| match ones {
            Some(ones) if output == ones => last,
            Some(ones) if output == last => ones,
            _ => output,
        };
        let outputs = Outputs { multiplied: count - usize::from(ones.is_some()), sum: ones.map(|_| 0) };
        Self { order: std::array::from_fn(|output| in_place_of(output) as u8), outputs }
    }

    #[inline]
    pub fn multiplied(&self) -> impl Iterator<Item = usize> {
        self.order[..self.outputs.multiplied].iter().map(|&output| usize::from(output))
    }

    #[inline]
    pub fn all(&self) -> impl Iterator<Item = usize> {
        self.order[..self.outputs.count()].iter().map(|&output| usize::from(output))
    }
}

/// As bits, a set of outputs whose coefficients add up to 1 in every column.
#[inline]
fn adding_up_to_one(count: usize, columns: &[Column]) -> Option<u32> {
    let total = |set: u32, column: &Column| {
        (0..count).fold(0, |total, output| total ^ if set >> output & 1 == 1 { column[output] } else { 0 })
    };
    // A Gray code changes one output at a time, so the first column rules out most sets at one XOR each.
    let (mut set, mut first_total) = (0, 0);
    for step in 1..1u32 << count {
        set ^= 1 << step.trailing_zeros();
        first_total ^= columns[0][step.trailing_zeros() as usize];
        if first_total == 1 && columns[1..].iter().all(|column| total(set, column) == 1) {
            return Some(set);
        }
    }
    None
}

/// Room on the stack for the ports of one sweep.
pub(super) struct PortList([MaybeUninit<Port>; Self::MOST_INPUTS + MAX_OUTPUTS]);

impl PortList {
    pub const MOST_INPUTS: usize = 48;

    #[inline(always)]
    pub fn new() -> Self {
        Self([const { MaybeUninit::uninit() }; _])
    }

    /// The inputs' tables follow one another from `table` on.
    #[inline(always)]
    pub fn fill(
        &mut self,
        inputs: impl Iterator<Item = *const u8>,
        mut table: *const u8,
        column_len: usize,
        outputs: impl Iterator<Item = *mut u8>,
    ) -> &[Port] {
        let mut count = 0;
        for (port, data) in self.0[..Self::MOST_INPUTS].iter_mut().zip(inputs) {
            port.write(Port { data: data.cast_mut(), table });
            (table, count) = (table.wrapping_add(column_len), count + 1);
        }
        for (port, data) in self.0[count..].iter_mut().zip(outputs) {
            port.write(Port::without_table(data));
            count += 1;
        }
        // SAFETY: so many ports were just written.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), count) }
    }
}

/// Runs a job of any length: whole bundles where it can, and the short loop at the ends.
///
/// # Safety
///
/// As `loops::short::run`, and the job starts at 0. It may ask to stream whatever the alignment.
#[inline(always)]
pub(super) unsafe fn run(loops: &Loops, job: &Job<'_>, symbol_len: usize) {
    let first_output = job.ports[job.inputs];
    let is_aligned = job.end < WORTH_ALIGNING || to_next_line(&first_output) == 0;
    // SAFETY: the caller's contract.
    unsafe {
        if is_aligned && job.end & (loops.bundle_len - 1) == 0 && job.write != Write::Stream {
            (loops.consecutive)(job);
        } else {
            run_in_parts(loops, job, symbol_len);
        }
    }
}

fn to_next_line(port: &Port) -> usize {
    port.data.addr().wrapping_neg() % CACHE_LINE
}

unsafe fn run_in_parts(loops: &Loops, job: &Job<'_>, symbol_len: usize) {
    let (len, outputs) = (job.end, &job.ports[job.inputs..]);
    let head = if len >= WORTH_ALIGNING { to_next_line(&outputs[0]) & !(symbol_len - 1) } else { 0 };
    let tail = len - ((len - head) & (loops.bundle_len - 1));
    let cached = if job.write == Write::Stream { Write::Store } else { job.write };
    let streams = job.write == Write::Stream && outputs.iter().all(|port| to_next_line(port) == head);
    // SAFETY: each range lies within the job, and only the aligned one streams.
    unsafe {
        if head > 0 {
            // Whole vectors are faster than a partial one.
            (loops.short)(
                &Job { end: if cached == Write::Store { CACHE_LINE } else { head }, write: cached, ..*job },
                loops.multiplied,
            );
        }
        if tail < len {
            (loops.short)(&Job { start: tail, write: cached, ..*job }, loops.multiplied);
        }
        // Last, because streamed bytes must not be touched again before the fence.
        if head < tail {
            (loops.consecutive)(&Job {
                start: head,
                end: tail,
                write: if streams { job.write } else { cached },
                ..*job
            });
        }
    }
}
