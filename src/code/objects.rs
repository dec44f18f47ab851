//! Whole objects of any length, in vectors.

use super::api::Code;
use crate::family::stripe::check_count;
use crate::support::error::{Result, ensure, error};
use crate::support::vectors::{borrowed, borrowed_mut, resized};

/// An object is cut into `k` equal pieces, of which the last are padded with zeros. Its length is not stored.
///
/// ```
/// let (code, object) = (regrow::Code::new("family=clay k=10 m=4")?, b"of any length");
/// let mut shards: Vec<_> = code.split(object)?.into_iter().map(Some).collect();
/// shards[0] = None;
/// code.reconstruct(&mut shards)?;
/// assert_eq!(code.join(&shards, object.len())?, object);
/// # Ok::<(), regrow::Error>(())
/// ```
impl Code {
    /// The shortest valid shard length at which `k` shards hold `object_len` bytes. It is 0 for an empty object.
    ///
    /// # Errors
    ///
    /// [`Length`](crate::ErrorKind::Length) if such a stripe could not exist in memory.
    pub fn shard_len(&self, object_len: usize) -> Result<usize> {
        let units = object_len.div_ceil(self.data_shards()).div_ceil(self.shard_unit());
        let shard_len = units.saturating_mul(self.shard_unit());
        self.stripe().width(shard_len).map(|_| shard_len)
    }

    /// All `n` shards of an object: its padded pieces, and their parity.
    ///
    /// # Errors
    ///
    /// [`OutOfMemory`](crate::ErrorKind::OutOfMemory).
    pub fn split(&self, object: &[u8]) -> Result<Vec<Vec<u8>>> {
        let (k, len) = (self.data_shards(), self.shard_len(object.len())?);
        let mut shards = (0..self.total_shards()).map(|_| resized(None, len)).collect::<Result<Vec<_>>>()?;
        let (data, parity) = shards.split_at_mut(k);
        data.iter_mut()
            .zip(object.chunks(len.max(1)))
            .for_each(|(shard, piece)| shard[..piece.len()].copy_from_slice(piece));
        self.encode(data, parity)?;
        Ok(shards)
    }

    /// Fills in every shard that is `None` among the `n`, from the first `k` that are present. Those are trusted.
    ///
    /// # Errors
    ///
    /// Those of [`decode`](Self::decode). The shards are then as they were.
    pub fn reconstruct(&self, shards: &mut [Option<Vec<u8>>]) -> Result<()> {
        self.reconstruct_first(self.total_shards(), shards)
    }

    /// As [`reconstruct`](Self::reconstruct), but only the data shards, which are all that [`join`](Self::join) needs.
    ///
    /// # Errors
    ///
    /// Those of [`decode`](Self::decode). The shards are then as they were.
    pub fn reconstruct_data(&self, shards: &mut [Option<Vec<u8>>]) -> Result<()> {
        self.reconstruct_first(self.data_shards(), shards)
    }

    fn reconstruct_first(&self, count: usize, shards: &mut [Option<Vec<u8>>]) -> Result<()> {
        check_count("shards", shards.len(), self.total_shards())?;
        self.coder().check_enough(shards.iter().flatten().count())?;
        let len = shards.iter().flatten().next().map_or(0, Vec::len);
        let blank = |(shard, entry): (usize, &Option<_>)| {
            (shard < count && entry.is_none()).then(|| resized(None, len)).transpose()
        };
        let mut decoded = shards.iter().enumerate().map(blank).collect::<Result<Vec<_>>>()?;
        self.decode(&borrowed(shards), &mut borrowed_mut(&mut decoded))?;
        shards.iter_mut().zip(decoded).filter(|(entry, _)| entry.is_none()).for_each(|(entry, bytes)| *entry = bytes);
        Ok(())
    }

    /// The object of `object_len` bytes, from the data shards among the `n`.
    ///
    /// # Errors
    ///
    /// [`TooFewShards`](crate::ErrorKind::TooFewShards) if a data shard is missing, and
    /// [`Length`](crate::ErrorKind::Length) if they differ in length or hold less than the object.
    pub fn join(&self, shards: &[Option<impl AsRef<[u8]>>], object_len: usize) -> Result<Vec<u8>> {
        check_count("shards", shards.len(), self.total_shards())?;
        let missing = |shard| error!(TooFewShards, "data shard {shard} is missing; reconstruct it first");
        let data = borrowed(&shards[..self.data_shards()]).into_iter().enumerate();
        let data = data.map(|(shard, bytes)| bytes.ok_or_else(|| missing(shard))).collect::<Result<Vec<_>>>()?;
        let (k, len) = (data.len(), data[0].len());
        if let Some(shard) = data.iter().position(|bytes| bytes.len() != len) {
            return Err(error!(Length, "shard {shard} has {} bytes, but shard 0 has {len}", data[shard].len()));
        }
        ensure!(
            object_len.div_ceil(k) <= len,
            Length,
            "{k} shards of {len} bytes cannot hold an object of {object_len}"
        );
        let mut object = resized(None, object_len)?;
        object.chunks_mut(len.max(1)).zip(data).for_each(|(piece, shard)| piece.copy_from_slice(&shard[..piece.len()]));
        Ok(object)
    }
}
