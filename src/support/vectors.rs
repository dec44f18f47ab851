//! Shards and messages that callers keep in vectors.

use super::error::{Result, error};

/// The given vector or a new one, with `len` bytes. Those that it did not have before are zero.
pub(crate) fn resized(old: Option<Vec<u8>>, len: usize) -> Result<Vec<u8>> {
    let mut bytes = old.unwrap_or_default();
    let more = len.saturating_sub(bytes.len());
    bytes.try_reserve_exact(more).map_err(|_| error!(OutOfMemory, "cannot allocate a buffer of {len} bytes"))?;
    bytes.resize(len, 0);
    Ok(bytes)
}

pub(crate) fn borrowed(entries: &[Option<impl AsRef<[u8]>>]) -> Vec<Option<&[u8]>> {
    entries.iter().map(|entry| entry.as_ref().map(AsRef::as_ref)).collect()
}

pub(crate) fn borrowed_mut(entries: &mut [Option<Vec<u8>>]) -> Vec<Option<&mut [u8]>> {
    entries.iter_mut().map(Option::as_deref_mut).collect()
}
