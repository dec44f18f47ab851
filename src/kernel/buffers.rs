//! The memory of one call. Loops get their pointers here, and only after a bounds check.
//!
//! Buffers are kept as raw pointers and never become slices, because a C caller's outputs may be uninitialised.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Range;

use super::aligned::AlignedBytes;
use super::backend::Multiplier;
use super::caching::Caching;
use super::loops::{Job, Outputs, Port};
use super::sweep::{self, Effect};
use crate::field::Field;
use crate::support::error::Result;

/// A thread keeps its scratch space between calls, up to this size.
const KEPT_SCRATCH: usize = 4 << 20;

const ABSENT: *mut [u8] = std::ptr::slice_from_raw_parts_mut(std::ptr::null_mut(), 0);

/// The scratch buffer, or a shard number's source or target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct BufferId(u32);

impl BufferId {
    pub const SCRATCH: Self = Self(0);

    /// What is read for a shard number: the shard, or its message.
    pub const fn source(shard: usize) -> Self {
        Self(1 + 2 * shard as u32)
    }

    /// What is written for a shard number.
    pub const fn target(shard: usize) -> Self {
        Self(2 + 2 * shard as u32)
    }

    pub fn is_source(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn is_target(self) -> bool {
        !self.is_source() && self != Self::SCRATCH
    }

    /// Of a source or target.
    pub fn shard(self) -> usize {
        (self.0 as usize - 1) / 2
    }

    /// Of the same kind, for a higher shard number.
    #[cfg(feature = "capi")]
    #[inline]
    pub fn plus_shards(self, shards: usize) -> Self {
        Self(self.0 + 2 * shards as u32)
    }

    #[inline]
    pub fn at(self, offset: usize) -> Location {
        Location { buffer: self, offset }
    }
}

/// A byte of a buffer.
#[derive(Clone, Copy)]
pub(crate) struct Location {
    pub buffer: BufferId,
    pub offset: usize,
}

/// What a thread keeps from call to call, so that a warm call allocates nothing.
#[derive(Default)]
pub(crate) struct Memory {
    regions: Vec<*mut [u8]>,
    ports: Vec<Port>,
    upcoming: Vec<*const u8>,
    scratch: AlignedBytes,
    stand_ins: StandIns,
}

impl Memory {
    /// For shard numbers below `shards`. Every buffer is absent until it is set, and is then as an empty one.
    #[inline]
    pub fn buffers(&mut self, shards: usize) -> Buffers<'_> {
        self.regions.clear();
        self.regions.resize(1 + 2 * shards, ABSENT);
        let Self { regions, ports, upcoming, scratch, stand_ins } = self;
        Buffers { regions, ports, upcoming, scratch, stand_ins, total_len: 0, borrowed: PhantomData }
    }

    #[inline]
    pub fn is_worth_keeping(&self) -> bool {
        self.scratch.len() + self.stand_ins.bytes.len() <= KEPT_SCRATCH
    }
}

/// Each buffer's memory, by its `BufferId`.
#[derive(Clone, Copy)]
pub(super) struct Regions<'a>(&'a [*mut [u8]]);

impl Regions<'_> {
    /// A pointer to `len` bytes. Panics unless they exist: that is a bug in a schedule.
    #[inline(always)]
    pub fn readable(self, at: Location, len: usize) -> *mut u8 {
        let region = self.0[at.buffer.0 as usize];
        assert!(at.offset <= region.len() && len <= region.len() - at.offset, "a schedule left its buffer");
        region.cast::<u8>().wrapping_add(at.offset)
    }

    #[inline(always)]
    pub fn writable(self, at: Location, len: usize) -> *mut u8 {
        assert!(!at.buffer.is_source(), "a schedule writes to a source");
        self.readable(at, len)
    }
}

pub(crate) struct Buffers<'a> {
    regions: &'a mut [*mut [u8]],
    ports: &'a mut Vec<Port>,
    upcoming: &'a mut Vec<*const u8>,
    scratch: &'a mut AlignedBytes,
    stand_ins: &'a mut StandIns,
    total_len: usize,
    borrowed: PhantomData<&'a mut [u8]>,
}

impl<'a> Buffers<'a> {
    #[inline]
    pub fn set_source(&mut self, shard: usize, bytes: &'a [u8]) {
        self.set(BufferId::source(shard), std::ptr::from_ref(bytes).cast_mut());
    }

    #[inline]
    pub fn set_target(&mut self, shard: usize, bytes: &'a mut [u8]) {
        self.set(BufferId::target(shard), bytes);
    }

    #[inline]
    fn set(&mut self, id: BufferId, region: *mut [u8]) {
        self.regions[id.0 as usize] = region;
        self.total_len = self.total_len.wrapping_add(region.len());
    }

    /// For a C caller's pointers.
    #[cfg(feature = "capi")]
    #[inline(always)]
    pub fn unchecked(&mut self) -> Unchecked<'_> {
        Unchecked { regions: self.regions, total_len: self.total_len, when_done: &mut self.total_len }
    }

    /// Lets each target be read as its shard's source too.
    pub fn read_from_targets(&mut self) {
        self.regions[1..].chunks_exact_mut(2).for_each(|pair| pair[0] = pair[1]);
    }

    #[inline]
    pub fn has(&self, id: BufferId) -> bool {
        !self.regions[id.0 as usize].is_null()
    }

    /// The policy for a call that touches all of its buffers.
    #[inline]
    pub fn caching(&self) -> Caching {
        Caching::of(self.total_len)
    }

    /// Makes the scratch buffer at least `len` bytes, of no particular content.
    #[inline]
    pub fn reserve_scratch(&mut self, len: usize) -> Result<()> {
        if self.regions[0].len() < len {
            self.regions[0] = ABSENT;
            if self.scratch.len() < len {
                *self.scratch = AlignedBytes::default();
                *self.scratch = AlignedBytes::zeroed(len)?;
            }
            self.regions[0] = &mut **self.scratch;
        }
        Ok(())
    }

    /// Some of the reserved scratch. `bytes` is not empty.
    #[inline]
    pub fn scratch(&mut self, bytes: Range<usize>) -> &mut [u8] {
        assert!(!bytes.is_empty());
        let start = self.regions().writable(BufferId::SCRATCH.at(bytes.start), bytes.len());
        // SAFETY: scratch is owned and initialised, and `&mut self` excludes every other use.
        unsafe { std::slice::from_raw_parts_mut(start, bytes.len()) }
    }

    /// One symbol of a source.
    pub fn symbol(&self, field: Field, at: Location) -> u16 {
        assert!(at.buffer.is_source());
        let len = field.symbol_len();
        // SAFETY: the range was just checked, and the rows that equations read are initialised.
        field.read(unsafe { std::slice::from_raw_parts(self.regions().readable(at, len), len) })
    }

    pub fn copy(&mut self, to: Location, from: Location, len: usize) {
        if len > 0 {
            // SAFETY: both ranges were just checked.
            unsafe { std::ptr::copy(self.regions().readable(from, len), self.regions().writable(to, len), len) }
        }
    }

    /// The XOR of some regions, none of which overlaps `to`.
    #[inline]
    pub fn xor<const INPUTS: usize>(
        &mut self,
        multiplier: Multiplier,
        effect: Effect,
        to: Location,
        from: [Location; INPUTS],
        len: usize,
    ) {
        let mut ports = [Port::UNUSED; 3];
        for (port, at) in ports.iter_mut().zip(from) {
            port.data = self.regions().readable(at, len);
        }
        ports[INPUTS].data = self.regions().writable(to, len);
        let job = Job::new(&ports[..=INPUTS], INPUTS, len, effect.write());
        let loops = multiplier.instructions.gf8.with_outputs(Outputs { multiplied: 0, sum: Some(0) });
        // SAFETY: a `Multiplier` proves the CPU features, each port was checked, and a plain sum reads no table.
        unsafe { sweep::run(loops, &job, 1) }
    }

    #[inline(always)]
    pub(super) fn regions(&self) -> Regions<'_> {
        Regions(self.regions)
    }

    /// Room for at least `count` ports, and the regions to point them at.
    #[inline(always)]
    pub(super) fn ports(&mut self, count: usize) -> (&mut [Port], Regions<'_>) {
        if self.ports.len() < count {
            self.ports.resize(count, Port::UNUSED);
        }
        (&mut self.ports[..count], Regions(self.regions))
    }

    /// As `ports`, and the addresses of some `upcoming` bytes. They are only prefetched, so nothing checks them.
    #[inline(always)]
    pub(super) fn ports_and_addresses(
        &mut self,
        count: usize,
        upcoming: impl ExactSizeIterator<Item = Location>,
    ) -> (&mut [Port], Regions<'_>, &[*const u8]) {
        let address =
            |at: Location| self.regions[at.buffer.0 as usize].cast::<u8>().wrapping_add(at.offset).cast_const();
        let is_empty = upcoming.len() == 0;
        if !is_empty {
            self.upcoming.clear();
            self.upcoming.extend(upcoming.map(address));
        }
        if self.ports.len() < count {
            self.ports.resize(count, Port::UNUSED);
        }
        (&mut self.ports[..count], Regions(self.regions), if is_empty { &[] } else { self.upcoming })
    }

    /// Runs `work` on stand-ins for the `used` sources and targets. It must write all of each such target.
    pub fn padded<T>(&mut self, used: &[BufferId], padding: Padding, work: impl FnOnce(&mut Self) -> T) -> Result<T> {
        let Padding { part, at, len } = padding;
        assert!(at + part.len() <= len && !used.contains(&BufferId::SCRATCH));
        if self.stand_ins.bytes.len() < used.len() * len {
            self.stand_ins.bytes = AlignedBytes::zeroed(used.len() * len)?;
        }
        // Taken out, so that `work` cannot free them. If it panics, they are leaked rather than left dangling.
        let mut stand_ins = ManuallyDrop::new(std::mem::take(self.stand_ins));
        let StandIns { bytes, real } = &mut *stand_ins;
        real.clear();
        for (&id, stand_in) in used.iter().zip(bytes.chunks_exact_mut(len)) {
            let from = self.regions().readable(id.at(part.start), part.len());
            if id.is_source() {
                stand_in.fill(0);
                // SAFETY: `from` was just checked, and `stand_in` is another allocation with room for the part.
                unsafe { std::ptr::copy_nonoverlapping(from, stand_in[at..].as_mut_ptr(), part.len()) };
            }
            real.push(std::mem::replace(&mut self.regions[id.0 as usize], stand_in));
        }

        let result = work(self);

        for (&id, &region) in used.iter().zip(&*real).rev() {
            let from = self.regions().readable(id.at(at), part.len());
            self.regions[id.0 as usize] = region;
            if id.is_target() {
                // SAFETY: both ranges were just checked.
                unsafe { std::ptr::copy(from, self.regions().writable(id.at(part.start), part.len()), part.len()) };
            }
        }
        *self.stand_ins = ManuallyDrop::into_inner(stand_ins);
        Ok(result)
    }
}

/// Sets buffers that no borrow vouches for. A loop keeps this in registers, which it could not do with `Buffers`.
#[cfg(feature = "capi")]
pub(crate) struct Unchecked<'a> {
    regions: &'a mut [*mut [u8]],
    total_len: usize,
    when_done: &'a mut usize,
}

#[cfg(feature = "capi")]
impl Unchecked<'_> {
    /// # Safety
    ///
    /// The region is not null, and stays valid. Nothing else writes it, or reads it if it is a target.
    #[inline(always)]
    pub unsafe fn set(&mut self, id: BufferId, region: *mut [u8]) {
        self.regions[id.0 as usize] = region;
        self.total_len = self.total_len.wrapping_add(region.len());
    }

    /// A buffer that shares a byte with these addresses, which are not empty.
    #[inline(always)]
    pub fn overlapping(&self, addresses: Range<usize>) -> Option<BufferId> {
        let overlaps = |region: &*mut [u8]| {
            (region.addr() < addresses.end) & (addresses.start < region.addr() + region.len()) && !region.is_empty()
        };
        self.regions.iter().position(overlaps).map(|index| BufferId(index as u32))
    }

    #[inline(always)]
    pub fn finish(self) {
        *self.when_done = self.total_len;
    }
}

/// How a stand-in is made: `len` bytes of zeros, but for the bytes `part` of the real buffer, which stand at `at`.
pub(crate) struct Padding {
    pub part: Range<usize>,
    pub at: usize,
    pub len: usize,
}

#[derive(Default)]
struct StandIns {
    bytes: AlignedBytes,
    /// The regions that they replace.
    real: Vec<*mut [u8]>,
}
