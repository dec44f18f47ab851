//! Zeroed bytes on a cache-line boundary, whose allocation may fail.

use std::ops::{Deref, DerefMut};

use super::loops::CACHE_LINE;
use crate::support::error::{Result, error};

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct CacheLine([u8; CACHE_LINE]);

// SAFETY: a byte array without padding; every bit pattern is valid.
unsafe impl bytemuck::Zeroable for CacheLine {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for CacheLine {}

#[derive(Clone, Default)]
pub(super) struct AlignedBytes(Vec<CacheLine>);

impl AlignedBytes {
    /// Makes it at least `len` bytes. If it grows, they are all zero.
    #[inline]
    pub fn grow_to(&mut self, len: usize) -> Result<()> {
        if self.len() < len {
            let count = len.div_ceil(CACHE_LINE);
            self.0 = Vec::new();
            self.0
                .try_reserve_exact(count)
                .map_err(|_| error!(OutOfMemory, "cannot allocate a table of {len} bytes"))?;
            self.0.resize(count, CacheLine([0; CACHE_LINE]));
        }
        Ok(())
    }

    pub fn zeroed(len: usize) -> Result<Self> {
        let mut bytes = Self::default();
        bytes.grow_to(len).map(|()| bytes)
    }
}

impl Deref for AlignedBytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for AlignedBytes {
    fn deref_mut(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}
