//! The buffers that contestants share.

use std::rc::Rc;

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;

/// The size of the arrays that spare a contestant an allocation for each call.
pub const MOST_SHARDS: usize = 24;

const PAGE: usize = 4096;

#[derive(Clone, Copy)]
pub enum Placement {
    /// Shards a power of two apart, which collide in the caches.
    PowerOfTwo,
    Staggered,
}

/// Shards of random bytes, each on a cache line. Clones share the bytes.
#[derive(Clone)]
pub struct Stripe {
    /// Reached only through `pointers`.
    _memory: Rc<Vec<u8>>,
    pointers: Vec<*mut u8>,
    len: usize,
}

fn random_bytes(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    let mut state = 0x9E37_79B9_7F4A_7C15u64;
    for word in bytes.chunks_exact_mut(8) {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        word.copy_from_slice(&(state ^ state >> 32).to_le_bytes());
    }
    bytes
}

impl Stripe {
    pub fn new(shards: usize, len: usize, placement: Placement) -> Self {
        Self::pool(1, shards, len, placement).remove(0)
    }

    /// `count` stripes in one allocation.
    pub fn pool(count: usize, shards: usize, len: usize, placement: Placement) -> Vec<Self> {
        let stride = match placement {
            Placement::PowerOfTwo => len.next_power_of_two(),
            Placement::Staggered => len.next_multiple_of(PAGE) + PAGE + 320,
        };
        let mut bytes = random_bytes(count * shards * stride + PAGE);
        let first = bytes.as_mut_ptr().wrapping_add(bytes.as_ptr().align_offset(PAGE));
        let memory = Rc::new(bytes);
        let stripe = |number: usize| Self {
            _memory: memory.clone(),
            pointers: (0..shards).map(|shard| first.wrapping_add((number * shards + shard) * stride)).collect(),
            len,
        };
        (0..count).map(stripe).collect()
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// One for each shard. They are valid for `len` bytes while the stripe or a clone lives.
    pub fn pointers(&self) -> &[*mut u8] {
        &self.pointers
    }

    /// The start of each shard.
    pub fn cut_to(&self, len: usize) -> Self {
        assert!(len <= self.len);
        Self { len, ..self.clone() }
    }

    /// The same shards under other numbers.
    pub fn pick(&self, shards: impl IntoIterator<Item = usize>) -> Self {
        Self { pointers: shards.into_iter().map(|shard| self.pointers[shard]).collect(), ..self.clone() }
    }

    /// Lends the shards as slices.
    ///
    /// # Safety
    ///
    /// No shard was picked twice, and `work` does not reach them by another way.
    pub unsafe fn lend<T>(&self, work: impl FnOnce(&mut [&mut [u8]]) -> T) -> T {
        let mut slices: [&mut [u8]; MOST_SHARDS] = Default::default();
        for (slice, &pointer) in slices.iter_mut().zip(&self.pointers) {
            // SAFETY: the shard has `len` bytes, which the caller leaves to `work`.
            *slice = unsafe { std::slice::from_raw_parts_mut(pointer, self.len) };
        }
        work(&mut slices[..self.pointers.len()])
    }
}
