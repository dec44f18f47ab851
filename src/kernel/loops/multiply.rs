//! The multiply loop. Plainly, as `short` has it:
//!
//! ```text
//! for each vector of the region:
//!     for each input:
//!         for each output:
//!             products[output] += coefficient[output][input] · input's vector
//!     store the products
//! ```
//!
//! Each input is read once, and the outputs stay in registers. This loop adds:
//!
//! 1. *Bundles.* It takes up to eight vectors at a time, so that finding a port's bytes and coefficients costs little
//!    beside the arithmetic.
//! 2. *The XOR output.* One output may be the XOR of the inputs and of some other outputs, at no multiplication.
//! 3. *Pairs.* An input may be the sum of two regions, one of them scaled. That sum never leaves the registers.
//! 4. Where a product is one instruction, two inputs at a time share a three-way XOR.
//! 5. *Prefetches* of the inputs, and stores around the cache.
//! 6. *Lists*, for tiles of narrow rows. Vectors may then lie anywhere, each with its own entry of coefficients, and
//!    those may change from lane to lane. Inputs of one kind form a band, so that no loop has a branch inside.
#![allow(clippy::needless_range_loop)] // Closures and iterator adapters may not inherit the caller's CPU features.

use std::ops::Range;

use super::arithmetic::Arithmetic;
use super::cache_hints::{look_ahead, prefetch};
use super::job::{Band, Job, Lists, Port, Writing};
use super::vector::Vector;

/// The vectors in a bundle: as many as leave a register for each output and two for an input. Eight listed offsets
/// would not fit in the general registers.
pub(super) const fn bundle_size(registers: usize, outputs: usize, listed: bool) -> usize {
    match (registers - 3) / (outputs + 2) {
        8.. if !listed => 8,
        4.. => 4,
        2.. => 2,
        _ => 1,
    }
}

/// Runs `job`, which has `N` multiplied outputs and an XOR output if `XOR`, on bundles of `U` consecutive vectors.
///
/// # Safety
///
/// The CPU has `A`'s instructions, the job is as its fields describe, its bytes are whole bundles, and every vector
/// and entry is valid.
#[inline(always)]
pub(super) unsafe fn run_consecutive<A: Arithmetic, const N: usize, const XOR: bool, const U: usize>(job: &Job<'_>) {
    let (job, mut at) = (*job, job.start);
    let [first_summed, first_scaled] = job.pair_starts();
    while at < job.end {
        // SAFETY: the caller's contract.
        unsafe {
            let mut bundle = Bundle::<A, N, XOR, U, false>::new(&job, std::ptr::null());
            let offsets = Offsets::<U>::new::<A::Vector>(std::ptr::null(), at);
            let inputs = job.inputs.as_ptr_range();
            bundle.add_inputs::<false, false>(offsets, inputs.start.add(first_summed));
            if bundle.input < inputs.end {
                bundle.add_pairs::<false>(offsets, inputs.start.add(first_scaled));
                bundle.add_pairs::<true>(offsets, inputs.end);
            }
            bundle.deliver(&job, at);
        }
        at += U * A::Vector::LEN;
    }
}

/// As `run_consecutive`, on the vectors that `lists` names. The job starts at 0, has no pairs, and
/// stores or streams.
#[inline(always)]
pub(super) unsafe fn run_listed<A: Arithmetic, const N: usize, const XOR: bool, const U: usize>(
    job: &Job<'_>,
    lists: &Lists<'_>,
) {
    let (job, lists, mut at) = (*job, *lists, 0);
    let mut entries = lists.entries.as_ptr();
    while at < job.end {
        // SAFETY: the caller's contract.
        unsafe {
            let mut bundle = Bundle::<A, N, XOR, U, true>::new(&job, entries);
            if N > 0 && !lists.bands_by_lane.is_empty() {
                for band in lists.bands_by_lane {
                    bundle.add_band::<true>(&job, &lists, band, at);
                }
                bundle.swap_field();
            }
            for band in lists.plain_bands {
                bundle.add_band::<false>(&job, &lists, band, at);
            }
            entries = bundle.entries;
            bundle.deliver(&job, at);
        }
        at += U * A::Vector::LEN;
    }
}

/// Where the vectors of a bundle lie in a port.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Offsets<const U: usize> {
    vectors: [usize; U],
}

impl<const U: usize> Offsets<U> {
    /// For the bundle at `at`: as `list` says, or one after the other if that is null.
    #[inline(always)]
    unsafe fn new<V: Vector>(list: *const usize, at: usize) -> Self {
        // A load cannot start until its offset has been read, so consecutive vectors go without a list.
        if list.is_null() {
            let mut vectors = [0; U];
            for u in 0..U {
                vectors[u] = at + u * V::LEN;
            }
            Self { vectors }
        } else {
            // SAFETY: a list covers every bundle.
            unsafe { list.cast::<Self>().add(at / (U * V::LEN)).read() }
        }
    }
}

/// An input on its way into a bundle, with its place in `Lists::entries`.
#[derive(Clone, Copy)]
struct Feed {
    port: Port,
    entries: *const u32,
}

impl Feed {
    #[inline(always)]
    unsafe fn load<V: Vector>(self, offset: usize) -> V {
        // SAFETY: the contract of `run_consecutive`.
        unsafe { V::load(self.port.data.add(offset)) }
    }
}

/// The registers of one bundle. Its methods have the contract of `run_consecutive`.
struct Bundle<A: Arithmetic, const N: usize, const XOR: bool, const U: usize, const LISTED: bool> {
    /// The next input to add, and its place in `Lists::entries`.
    input: *const Port,
    entries: *const u32,
    lookahead: usize,
    products: [[A::Vector; U]; N],
    xor: [A::Vector; U],
}

impl<A: Arithmetic, const N: usize, const XOR: bool, const U: usize, const LISTED: bool> Bundle<A, N, XOR, U, LISTED> {
    #[inline(always)]
    unsafe fn new(job: &Job<'_>, entries: *const u32) -> Self {
        // SAFETY: the CPU has the instructions.
        let zeros = [unsafe { A::Vector::zero() }; U];
        Self { input: job.inputs.as_ptr(), entries, lookahead: job.lookahead, products: [zeros; N], xor: zeros }
    }

    #[inline(always)]
    unsafe fn add_band<const BY_LANE: bool>(&mut self, job: &Job<'_>, lists: &Lists<'_>, band: &Band, at: usize) {
        // SAFETY: the type's contract.
        unsafe {
            let list =
                if let Some(start) = band.offsets { lists.offsets.as_ptr().add(start) } else { std::ptr::null() };
            let offsets = Offsets::<U>::new::<A::Vector>(list, at);
            let end = job.inputs.as_ptr().add(band.end);
            if const { N > 0 && U > 1 } && band.by_vector {
                self.add_inputs::<BY_LANE, true>(offsets, end);
            } else {
                self.add_inputs::<BY_LANE, false>(offsets, end);
            }
        }
    }

    /// Adds the inputs up to `end`.
    #[inline(always)]
    unsafe fn add_inputs<const BY_LANE: bool, const BY_VECTOR: bool>(&mut self, offsets: Offsets<U>, end: *const Port) {
        // SAFETY: the type's contract.
        unsafe {
            if A::TWO_AT_A_TIME {
                while self.input.add(1) < end {
                    self.add_two::<BY_LANE, BY_VECTOR>(offsets);
                }
            }
            while self.input < end {
                self.add_one::<BY_LANE, BY_VECTOR>(offsets);
                if A::TWO_AT_A_TIME {
                    break;
                }
            }
        }
    }

    /// Adds the pairs up to `end`.
    #[inline(always)]
    unsafe fn add_pairs<const SCALED: bool>(&mut self, offsets: Offsets<U>, end: *const Port) {
        // SAFETY: the type's contract.
        unsafe {
            while self.input < end {
                let (a, b) = (self.next::<false>(), self.next::<false>());
                let mut vectors = [A::Vector::zero(); U];
                for u in 0..U {
                    let (x, y): (A::Vector, A::Vector) = (a.load(offsets.vectors[u]), b.load(offsets.vectors[u]));
                    vectors[u] = x.xor(if SCALED { A::mul(y, b.port.table) } else { y }).pin();
                    if XOR {
                        self.xor[u] = self.xor[u].xor(vectors[u]).pin();
                    }
                }
                self.prefetch_beyond(a, offsets);
                self.prefetch_beyond(b, offsets);
                self.add_products::<false>(0..U, vectors, [a.port.table; U]);
            }
        }
    }

    #[inline(always)]
    unsafe fn add_two<const BY_LANE: bool, const BY_VECTOR: bool>(&mut self, offsets: Offsets<U>) {
        // SAFETY: the type's contract.
        unsafe {
            let (a, b) = (self.next::<BY_VECTOR>(), self.next::<BY_VECTOR>());
            for u in 0..U {
                let (x, y): (A::Vector, A::Vector) = (a.load(offsets.vectors[u]), b.load(offsets.vectors[u]));
                let (x_entry, y_entry) = (Self::entry::<BY_VECTOR>(a, u), Self::entry::<BY_VECTOR>(b, u));
                if XOR {
                    self.xor[u] = self.xor[u].xor3(x, y).pin();
                }
                for output in 0..N {
                    let first = Self::mul_add::<BY_LANE>(A::Vector::zero(), x, x_entry, output);
                    let second = Self::mul_add::<BY_LANE>(A::Vector::zero(), y, y_entry, output);
                    self.products[output][u] = self.products[output][u].xor3(first, second).pin();
                }
            }
            self.prefetch_beyond(a, offsets);
            self.prefetch_beyond(b, offsets);
        }
    }

    #[inline(always)]
    unsafe fn add_one<const BY_LANE: bool, const BY_VECTOR: bool>(&mut self, offsets: Offsets<U>) {
        // SAFETY: the type's contract.
        unsafe {
            let input = self.next::<BY_VECTOR>();
            let (mut vectors, mut entries) = ([A::Vector::zero(); U], [std::ptr::null(); U]);
            for u in 0..U {
                (vectors[u], entries[u]) = (input.load(offsets.vectors[u]), Self::entry::<BY_VECTOR>(input, u));
                if XOR {
                    self.xor[u] = self.xor[u].xor(vectors[u]).pin();
                }
            }
            self.prefetch_beyond(input, offsets);
            if const { A::PER_LANE || !BY_LANE } {
                self.add_products::<BY_LANE>(0..U, vectors, entries);
            } else if BY_VECTOR {
                for u in 0..U {
                    self.add_by_class(u..u + 1, vectors, entries[u]);
                }
            } else {
                self.add_by_class(0..U, vectors, entries[0]);
            }
        }
    }

    /// After the input's own loads, which must not queue behind prefetches.
    #[inline(always)]
    fn prefetch_beyond(&self, input: Feed, offsets: Offsets<U>) {
        let address = input.port.data.wrapping_add(offsets.vectors[0]);
        if const { A::ALWAYS_LOOKS_AHEAD && !LISTED } {
            look_ahead::<A::Vector, U>(address);
        } else {
            prefetch::<A::Vector, U>(address, self.lookahead);
        }
    }

    #[inline(always)]
    unsafe fn next<const BY_VECTOR: bool>(&mut self) -> Feed {
        // SAFETY: the input exists, and so do its entries if they are listed.
        unsafe {
            let taken = Feed { port: *self.input, entries: self.entries };
            self.input = self.input.add(1);
            if LISTED && N > 0 {
                self.entries = self.entries.add(if BY_VECTOR { U } else { 1 });
            }
            taken
        }
    }

    #[inline(always)]
    unsafe fn entry<const BY_VECTOR: bool>(input: Feed, u: usize) -> *const u8 {
        if LISTED && N > 0 {
            // SAFETY: as in `next`; each offset lies in the input's table.
            unsafe { input.port.table.add(*input.entries.add(if BY_VECTOR { u } else { 0 }) as usize) }
        } else {
            input.port.table
        }
    }

    /// The compiler prepares each input once for all its outputs.
    #[inline(always)]
    unsafe fn mul_add<const BY_LANE: bool>(
        sum: A::Vector,
        input: A::Vector,
        entry: *const u8,
        output: usize,
    ) -> A::Vector {
        // SAFETY: `entry` has the layout that `Band` describes.
        unsafe {
            if BY_LANE {
                sum.xor(A::mul_lanes(A::swap_field(input), A::Vector::load(entry.add(output * A::Vector::LEN))))
            } else {
                A::mul_add(sum, input, entry.add(output * A::ENTRY_LEN))
            }
        }
    }

    #[inline(always)]
    unsafe fn add_products<const BY_LANE: bool>(
        &mut self,
        part: Range<usize>,
        vectors: [A::Vector; U],
        entries: [*const u8; U],
    ) {
        for output in 0..N {
            for u in part.start..part.end {
                // SAFETY: the type's contract.
                self.products[output][u] =
                    unsafe { Self::mul_add::<BY_LANE>(self.products[output][u], vectors[u], entries[u], output).pin() };
            }
        }
    }

    /// Adds some of the bundle's vectors, which have one entry, by masking each class of lanes in turn.
    #[inline(always)]
    unsafe fn add_by_class(&mut self, part: Range<usize>, vectors: [A::Vector; U], entry: *const u8) {
        // SAFETY: `entry` has the layout that `Band` describes.
        unsafe {
            let mut class = entry.add(A::Vector::LEN);
            for _ in 0..entry.cast::<u64>().read_unaligned() {
                let mut masked = vectors;
                for u in part.start..part.end {
                    masked[u] = vectors[u].and(A::Vector::load(class));
                }
                self.add_products::<false>(part.start..part.end, masked, [class.add(A::Vector::LEN); U]);
                class = class.add(A::Vector::LEN + N * A::ENTRY_LEN);
            }
        }
    }

    /// Brings the products of the bands by lane back from the field in which they were multiplied.
    #[inline(always)]
    unsafe fn swap_field(&mut self) {
        for output in 0..N {
            for u in 0..U {
                // SAFETY: the CPU has the instructions.
                self.products[output][u] = unsafe { A::swap_field(self.products[output][u]) };
            }
        }
    }

    #[inline(always)]
    unsafe fn deliver(mut self, job: &Job<'_>, at: usize) {
        // SAFETY: the type's contract.
        unsafe {
            let ports = job.outputs.as_ptr();
            for output in 0..N {
                for u in 0..U {
                    self.products[output][u] = A::join(self.products[output][u]);
                }
                if XOR && output < job.folded {
                    for u in 0..U {
                        self.xor[u] = self.xor[u].xor(self.products[output][u]);
                    }
                }
            }
            // All loads come before the first store: outputs that lie a power of two apart would seem to overlap.
            if !LISTED && job.writing == Writing::Add {
                for output in 0..N {
                    Self::add_old(*ports.add(output), at, &mut self.products[output]);
                }
                if XOR {
                    Self::add_old(*ports.add(N), at, &mut self.xor);
                }
            }
            if job.writing == Writing::Stream {
                self.store_all::<true>(ports, at);
            } else {
                self.store_all::<false>(ports, at);
            }
        }
    }

    #[inline(always)]
    unsafe fn add_old(port: Port, at: usize, vectors: &mut [A::Vector; U]) {
        for u in 0..U {
            // SAFETY: the type's contract.
            vectors[u] = unsafe { vectors[u].xor(A::Vector::load(port.data.add(at + u * A::Vector::LEN))) };
        }
    }

    #[inline(always)]
    unsafe fn store_all<const STREAM: bool>(&self, ports: *const Port, at: usize) {
        // SAFETY: the type's contract.
        unsafe {
            for output in 0..N {
                Self::store::<STREAM>(*ports.add(output), at, self.products[output]);
            }
            if XOR {
                Self::store::<STREAM>(*ports.add(N), at, self.xor);
            }
        }
    }

    #[inline(always)]
    unsafe fn store<const STREAM: bool>(port: Port, at: usize, vectors: [A::Vector; U]) {
        // SAFETY: the type's contract.
        unsafe {
            let offsets = Offsets::<U>::new::<A::Vector>(if LISTED { port.table.cast() } else { std::ptr::null() }, at);
            for u in 0..U {
                if STREAM {
                    vectors[u].stream(port.data.add(offsets.vectors[u]));
                } else {
                    vectors[u].store(port.data.add(offsets.vectors[u]));
                }
            }
        }
    }
}
