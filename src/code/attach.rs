//! Attaches a Rust caller's slices to a call, and checks that they are equally long.

use crate::family::stripe::{CommonLen, check_count};
use crate::schedule::Call;
use crate::support::error::Result;

/// A call whose shards are being attached.
pub(super) struct Attached<'a> {
    pub call: Call<'a>,
    len: CommonLen,
}

impl<'a> Attached<'a> {
    #[inline]
    pub fn new(call: Call<'a>) -> Self {
        Self { call, len: CommonLen::default() }
    }

    /// Of each shard so far.
    #[inline]
    pub fn len(&self) -> usize {
        self.len.get()
    }

    /// The entries are for the shards from 0 on, of which there must be `count`.
    #[inline(always)]
    pub fn read<'s: 'a>(
        &mut self,
        name: &str,
        count: usize,
        entries: impl ExactSizeIterator<Item = Option<&'s [u8]>>,
    ) -> Result<()> {
        check_count(name, entries.len(), count)?;
        for (shard, entry) in entries.enumerate() {
            if let Some(bytes) = entry {
                self.len.add(shard, bytes.len())?;
                self.call.buffers.set_source(shard, bytes);
            }
        }
        Ok(())
    }

    /// There must be an entry for each of `shards`.
    #[inline(always)]
    pub fn write<'s: 'a>(
        &mut self,
        name: &str,
        shards: std::ops::Range<usize>,
        entries: impl ExactSizeIterator<Item = Option<&'s mut [u8]>>,
    ) -> Result<()> {
        check_count(name, entries.len(), shards.len())?;
        for (shard, entry) in shards.zip(entries) {
            if let Some(bytes) = entry {
                self.len.add(shard, bytes.len())?;
                self.call.buffers.set_target(shard, bytes);
            }
        }
        Ok(())
    }
}

pub(super) fn all(shards: &[impl AsRef<[u8]>]) -> impl ExactSizeIterator<Item = Option<&[u8]>> {
    shards.iter().map(|bytes| Some(bytes.as_ref()))
}

pub(super) fn all_mut(shards: &mut [impl AsMut<[u8]>]) -> impl ExactSizeIterator<Item = Option<&mut [u8]>> {
    shards.iter_mut().map(|bytes| Some(bytes.as_mut()))
}

pub(super) fn present_mut<'a>(
    shards: &'a mut [Option<&mut [u8]>],
) -> impl ExactSizeIterator<Item = Option<&'a mut [u8]>> {
    shards.iter_mut().map(Option::as_deref_mut)
}
