//! Zeroed bytes on a cache-line boundary, whose allocation may fail.

use std::ops::{Deref, DerefMut};

use super::loops::CACHE_LINE;
use crate::support::error::{Result, error};

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line([u8; CACHE_LINE]);

// SAFETY: a byte array without padding; every bit pattern is valid.
unsafe impl bytemuck::Zeroable for Line {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Line {}

#[derive(Clone, Default)]
pub(super) struct AlignedBytes(Vec<Line>);

impl AlignedBytes {
    /// At least `len` bytes.
    pub fn zeroed(len: usize) -> Result<Self> {
        let count = len.div_ceil(CACHE_LINE);
        let mut lines = Vec::new();
        lines.try_reserve_exact(count).map_err(|_| error!(OutOfMemory, "cannot allocate a table of {len} bytes"))?;
        lines.resize(count, Line([0; CACHE_LINE]));
        Ok(Self(lines))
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
