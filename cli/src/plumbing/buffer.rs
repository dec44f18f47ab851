//! Reusable bytes on a cache line, where the kernels are fastest.

use std::ops::{Deref, DerefMut};

const CACHE_LINE: usize = 64;

#[derive(Default)]
pub struct Buffer {
    bytes: Vec<u8>,
    start: usize,
    len: usize,
}

impl Buffer {
    /// Keeps the contents unless it has to grow.
    pub fn resize(&mut self, len: usize) -> &mut [u8] {
        if self.bytes.len() < self.start + len {
            self.bytes = vec![0; len + CACHE_LINE];
            self.start = self.bytes.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
        }
        self.len = len;
        self
    }

    /// One empty buffer for each shard.
    pub fn many(count: usize) -> Vec<Self> {
        std::iter::repeat_with(Self::default).take(count).collect()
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

/// The buffers that are not empty, as the library takes them.
pub fn inputs(buffers: &[Buffer]) -> Vec<Option<&[u8]>> {
    buffers.iter().map(|buffer| Some(&**buffer).filter(|bytes| !bytes.is_empty())).collect()
}

/// Gives each buffer its length, and returns those that are not empty.
pub fn outputs(buffers: &mut [Buffer], len: impl Fn(usize) -> usize) -> Vec<Option<&mut [u8]>> {
    buffers
        .iter_mut()
        .enumerate()
        .map(|(shard, buffer)| Some(buffer.resize(len(shard))).filter(|bytes| !bytes.is_empty()))
        .collect()
}
