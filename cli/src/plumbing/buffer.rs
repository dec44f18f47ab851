//! Reusable bytes on a cache line, where the kernels are fastest. Running out of memory is an error, not an abort.

use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use indicatif::BinaryBytes;

use crate::plumbing::failure::{Failure, Result, failure};
use crate::plumbing::limits::physical_memory;

const CACHE_LINE: usize = 64;

/// The bytes of all buffers. The system may grant more than it has, and then kill the process that uses them.
static HELD: AtomicU64 = AtomicU64::new(0);
static AVAILABLE: LazyLock<u64> = LazyLock::new(|| physical_memory().unwrap_or(u64::MAX));

#[derive(Default)]
pub struct Buffer {
    bytes: Vec<u8>,
    start: usize,
    len: usize,
}

/// `needed` is a lower bound.
pub fn out_of_memory(needed: u64) -> Failure {
    let needed = BinaryBytes(needed);
    failure!(Io, "not enough memory: a stripe of this code needs at least {needed}; codes with fewer rows need less")
}

impl Buffer {
    /// Keeps the contents unless it has to grow.
    pub fn resize(&mut self, len: usize) -> Result<&mut [u8]> {
        if self.bytes.len() - self.start < len {
            *self = Self::default();
            let capacity = len.saturating_add(CACHE_LINE);
            let needed = HELD.load(Ordering::Relaxed).saturating_add(capacity as u64);
            if needed > *AVAILABLE {
                return Err(out_of_memory(needed));
            }
            self.bytes = bytemuck::allocation::try_zeroed_vec(capacity).map_err(|()| out_of_memory(needed))?;
            HELD.fetch_add(capacity as u64, Ordering::Relaxed);
            self.start = self.bytes.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
        }
        self.len = len;
        Ok(self)
    }

    /// Keeps the memory.
    pub fn clear(&mut self) {
        self.len = 0;
    }

    pub fn assign(&mut self, bytes: &[u8]) -> Result {
        self.resize(bytes.len())?.copy_from_slice(bytes);
        Ok(())
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        HELD.fetch_sub(self.bytes.len() as u64, Ordering::Relaxed);
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..self.start + self.len]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..self.start + self.len]
    }
}

/// Leaves one empty buffer for each shard.
pub fn reset(buffers: &mut Vec<Buffer>, shards: usize) {
    buffers.resize_with(shards, Buffer::default);
    buffers.iter_mut().for_each(Buffer::clear);
}

/// The buffers that are not empty, as the library takes them.
pub fn inputs(buffers: &[Buffer]) -> Vec<Option<&[u8]>> {
    buffers.iter().map(|buffer| Some(&**buffer).filter(|bytes| !bytes.is_empty())).collect()
}

/// Gives each buffer its length, and returns those that are not empty.
pub fn outputs(buffers: &mut [Buffer], len: impl Fn(usize) -> usize) -> Result<Vec<Option<&mut [u8]>>> {
    let sized = buffers.iter_mut().enumerate().map(|(shard, buffer)| buffer.resize(len(shard)));
    sized.map(|bytes| Ok(Some(bytes?).filter(|bytes| !bytes.is_empty()))).collect()
}

/// The offsets at which two slices of one length differ, ascending.
pub fn differences<'a>(a: &'a [u8], b: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    /// Equal bytes are skipped in steps of this many.
    const STRIDE: usize = 64;
    let strides = (0..a.len()).step_by(STRIDE).map(|start| start..a.len().min(start + STRIDE));
    strides.filter(|stride| a[stride.clone()] != b[stride.clone()]).flatten().filter(|&at| a[at] != b[at])
}
