//! The operations on the same range of bytes of each shard.

use super::Code;
use super::attach::present_mut;
use crate::family::Family;
use crate::schedule::Span;
use crate::support::error::{Error, Result, ensure, error};

/// In `diagonal`, `subset` and `reed-solomon` each row is a codeword, so any range of whole symbols can be handled
/// alone, at a cost that follows its length. Each buffer holds just its shard's bytes from `offset` on, and
/// `shard_len` is the length of the whole shards.
///
/// The other families refuse. In every family, though, the same columns of all rows form a stripe by themselves.
impl Code {
    /// As [`encode`](Self::encode), for a piece of each shard.
    pub fn encode_range(
        &self,
        shard_len: usize,
        offset: usize,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<()> {
        self.encode_in(data, parity, |len| self.piece(shard_len, offset, len))
    }

    /// As [`decode`](Self::decode), for a piece of each shard.
    ///
    /// ```
    /// let code = regrow::Code::new("k=2 m=2 s=2")?;
    /// let data = [*b"erasure coding, ", *b"a bit at a time."];
    /// let mut parity = [[0; 16]; 2];
    /// code.encode(&data, &mut parity)?;
    ///
    /// let mut piece = [0; 6];
    /// let have = [None, Some(&data[1][8..14]), Some(&parity[0][8..14]), None];
    /// code.decode_range(16, 8, &have, &mut [Some(&mut piece), None, None, None])?;
    /// assert_eq!(&piece, b"coding");
    /// # Ok::<(), regrow::Error>(())
    /// ```
    pub fn decode_range(
        &self,
        shard_len: usize,
        offset: usize,
        have: &[Option<&[u8]>],
        want: &mut [Option<&mut [u8]>],
    ) -> Result<()> {
        self.decode_in(have, want, |len| self.piece(shard_len, offset, len))
    }

    /// As [`update`](Self::update), but `parity` holds just the same range as `old` and `new`.
    pub fn update_range(
        &self,
        shard_len: usize,
        shard: usize,
        offset: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<()> {
        self.update_in(shard, offset, [old, new], parity, |len| {
            let span = self.piece(shard_len, offset, new.len())?;
            ensure!(len == new.len(), Length, "`new` has {} bytes, but each piece of `parity` has {len}", new.len());
            Ok(span)
        })
    }

    /// As [`scrub_present`](Self::scrub_present), for a piece of each shard. The limit on corrupt shards holds for
    /// each piece, so flips in many shards can be corrected if they lie at different offsets.
    pub fn scrub_range(&self, shard_len: usize, offset: usize, shards: &mut [Option<&mut [u8]>]) -> Result<Vec<usize>> {
        self.correct(present_mut(shards), |len| self.piece(shard_len, offset, len))
    }

    #[inline]
    pub(crate) fn piece(&self, shard_len: usize, offset: usize, len: usize) -> Result<Span> {
        if !matches!(self.family(), Family::Diagonal | Family::Subset | Family::ReedSolomon) {
            return Err(self.has_no_pieces());
        }
        let (width, field) = (self.stripe().width(shard_len)?, self.field());
        let piece = within_shard(shard_len, offset, len)?;
        ensure!(
            field.is_whole_symbols(offset) && field.is_whole_symbols(len),
            Length,
            "{len} bytes from offset {offset} are not whole 16-bit symbols; both numbers must be even"
        );
        Ok(Span::of_piece(width, piece))
    }

    #[cold]
    fn has_no_pieces(&self) -> Error {
        error!(
            Argument,
            "family={} ties its rows together, so a range of a shard cannot be handled alone; instead take the same \
             columns of all {} rows, which form a stripe of shorter shards, and use the calls for whole shards",
            self.family().name(),
            self.rows()
        )
    }
}

#[inline]
pub(crate) fn within_shard(shard_len: usize, offset: usize, len: usize) -> Result<std::ops::Range<usize>> {
    ensure!(
        offset <= shard_len && len <= shard_len - offset,
        Length,
        "{len} bytes from offset {offset} pass the end of a shard of {shard_len}"
    );
    Ok(offset..offset + len)
}
