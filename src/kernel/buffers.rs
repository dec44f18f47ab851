//! The memory of one call. Loops get their pointers here, and only after a bounds check.
//!
//! Buffers are kept as raw pointers and never become slices, because a C caller's outputs may be uninitialised.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Range;

use super::aligned::AlignedBytes;
use super::backend::Multiplier;
use super::caching::Caching;
use super::loops::Port;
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

    /// Its place among all: the scratch, then each shard's source and target.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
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
    #[inline]
    #[allow(dead_code)] // As for `Buffers::set_raw`.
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
    room: Room,
}

#[derive(Default)]
struct Room {
    ports: Vec<Port>,
    scratch: AlignedBytes,
    /// Of the compact table that is running.
    entries: AlignedBytes,
    stand_ins: StandIns,
}

impl Memory {
    /// For shard numbers below `shards`. Every buffer is absent until it is set, and is then as an empty one.
    #[inline]
    pub fn buffers(&mut self, shards: usize) -> Buffers<'_> {
        self.regions.clear();
        self.regions.resize(1 + 2 * shards, ABSENT);
        Buffers { regions: &mut self.regions, room: &mut self.room, total_len: 0, borrowed: PhantomData }
    }

    #[inline]
    pub fn is_worth_keeping(&self) -> bool {
        self.room.scratch.len() + self.room.entries.len() + self.room.stand_ins.bytes.len() <= KEPT_SCRATCH
    }
}

/// Each buffer's memory, by its `BufferId`.
#[derive(Clone, Copy)]
pub(crate) struct Regions<'a>(&'a [*mut [u8]]);

impl Regions<'_> {
    /// A buffer that shares a byte with these addresses, which are not empty.
    #[allow(dead_code)] // As for `Buffers::set_raw`.
    pub fn overlapping(self, addresses: Range<usize>) -> Option<BufferId> {
        let overlaps = |region: &*mut [u8]| {
            (region.addr() < addresses.end) & (addresses.start < region.addr() + region.len()) && !region.is_empty()
        };
        self.0.iter().position(overlaps).map(|index| BufferId(index as u32))
    }

    /// A pointer to `len` bytes. Panics unless they exist: that is a bug in a schedule.
    #[inline(always)]
    pub(super) fn readable(self, at: Location, len: usize) -> *mut u8 {
        let region = self.0[at.buffer.index()];
        assert!(at.offset <= region.len() && len <= region.len() - at.offset, "a schedule left its buffer");
        region.cast::<u8>().wrapping_add(at.offset)
    }

    #[inline(always)]
    pub(super) fn writable(self, at: Location, len: usize) -> *mut u8 {
        assert!(!at.buffer.is_source(), "a schedule writes to a source");
        self.readable(at, len)
    }
}

pub(crate) struct Buffers<'a> {
    regions: &'a mut [*mut [u8]],
    room: &'a mut Room,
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
        self.regions[id.index()] = region;
        self.total_len = self.total_len.wrapping_add(region.len());
    }

    /// Sets buffers that no borrow vouches for. `admit` sees those that are set so far, and may skip or refuse each.
    ///
    /// # Safety
    ///
    /// Each region that is admitted is not null, and stays valid. Nothing else writes it, or reads it if it is a target.
    #[inline(always)]
    #[allow(dead_code)] // Only the C boundary has such buffers, and a build may leave it out.
    pub unsafe fn set_raw<T, E>(
        &mut self,
        candidates: impl Iterator<Item = T>,
        mut admit: impl FnMut(T, Regions<'_>) -> Result<Option<(BufferId, *mut [u8])>, E>,
    ) -> Result<(), E> {
        // Locals stay in registers, where fields would be stored and loaded again for each buffer.
        let (regions, mut total_len) = (&mut *self.regions, self.total_len);
        for candidate in candidates {
            if let Some((id, region)) = admit(candidate, Regions(regions))? {
                regions[id.index()] = region;
                total_len = total_len.wrapping_add(region.len());
            }
        }
        self.total_len = total_len;
        Ok(())
    }

    /// Lets each target be read as its shard's source too.
    pub fn read_from_targets(&mut self) {
        self.regions[1..].chunks_exact_mut(2).for_each(|pair| pair[0] = pair[1]);
    }

    #[inline]
    pub fn has(&self, id: BufferId) -> bool {
        !self.regions[id.index()].is_null()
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
            self.room.scratch.grow_to(len)?;
            self.regions[0] = &mut *self.room.scratch;
        }
        Ok(())
    }

    /// Makes room for a compact table's expansion.
    #[inline]
    pub fn reserve_entries(&mut self, len: usize) -> Result<()> {
        self.room.entries.grow_to(len)
    }

    /// The entries stay valid until the next reservation.
    pub(super) fn expand(&mut self, multiplier: Multiplier, coefficients: &[u16]) -> *const u8 {
        multiplier.write_entries(&mut self.room.entries, coefficients);
        self.room.entries.as_ptr()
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

    #[inline(always)]
    pub fn regions(&self) -> Regions<'_> {
        Regions(self.regions)
    }

    /// Room for `count` ports, and the regions to point them at.
    #[inline(always)]
    pub(super) fn ports(&mut self, count: usize) -> (&mut [Port], Regions<'_>) {
        if self.room.ports.len() < count {
            self.room.ports.resize(count, Port::UNUSED);
        }
        (&mut self.room.ports[..count], Regions(self.regions))
    }

    /// Runs `work` on stand-ins for the `used` sources and targets. It must write all of each such target.
    pub fn padded<T>(&mut self, used: &[BufferId], padding: Padding, work: impl FnOnce(&mut Self) -> T) -> Result<T> {
        let Padding { part, at, len } = padding;
        assert!(at + part.len() <= len && !used.contains(&BufferId::SCRATCH));
        self.room.stand_ins.bytes.grow_to(used.len() * len)?;
        // Taken out, so that `work` cannot free them. If it panics, they are leaked rather than left dangling.
        let mut stand_ins = ManuallyDrop::new(std::mem::take(&mut self.room.stand_ins));
        let StandIns { bytes, real } = &mut *stand_ins;
        real.clear();
        for (&id, stand_in) in used.iter().zip(bytes.chunks_exact_mut(len)) {
            let from = self.regions().readable(id.at(part.start), part.len());
            if id.is_source() {
                stand_in.fill(0);
                // SAFETY: `from` was just checked, and `stand_in` is another allocation with room for the part.
                unsafe { std::ptr::copy_nonoverlapping(from, stand_in[at..].as_mut_ptr(), part.len()) };
            }
            real.push(std::mem::replace(&mut self.regions[id.index()], stand_in));
        }

        let result = work(self);

        for (&id, &region) in used.iter().zip(&*real).rev() {
            let from = self.regions().readable(id.at(at), part.len());
            self.regions[id.index()] = region;
            if id.is_target() {
                // SAFETY: both ranges were just checked.
                unsafe { std::ptr::copy(from, self.regions().writable(id.at(part.start), part.len()), part.len()) };
            }
        }
        self.room.stand_ins = ManuallyDrop::into_inner(stand_ins);
        Ok(result)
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
