//! The operations on the same range of bytes of each shard.

use super::api::Code;
use super::attach::present_mut;
use crate::family::stripe::within_shard;
use crate::schedule::Extent;
use crate::support::error::{Error, Result, ensure, error};

/// In `diagonal`, `subset` and `reed-solomon` each row is a codeword, so any range of whole symbols can be handled
/// alone, at a cost that follows its length. Each buffer holds just its shard's bytes from `offset` on, and
/// `shard_len` is the length of the whole shards.
///
/// The families that tie their rows together refuse, with [`Argument`](crate::ErrorKind::Argument). There, use
/// [`plan_read`](Self::plan_read) and [`plan_write`](Self::plan_write). Other errors are those of the calls on whole
/// shards.
impl Code {
    /// As [`encode`](Self::encode), for a piece of each shard.
    ///
    /// ```
    /// let code = regrow::Code::new("k=2 m=2 s=2")?;
    /// let shards = code.split(b"erasure coding, a bit at a time.")?;
    /// let mut parity = [[0; 6]; 2];
    /// code.encode_range(16, 8, &[&shards[0][8..14], &shards[1][8..14]], &mut parity)?;
    /// assert_eq!(parity, [&shards[2][8..14], &shards[3][8..14]]);
    /// # Ok::<(), regrow::Error>(())
    /// ```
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
    ///
    /// ```
    /// let code = regrow::Code::new("k=2 m=1")?;
    /// let mut shards = code.split(b"one word, or two")?;
    /// code.update_range(8, 0, 4, b"word", b"line", &mut [&mut shards[2][4..8]])?;
    /// assert_eq!(shards[2], code.split(b"one line, or two")?[2]);
    /// # Ok::<(), regrow::Error>(())
    /// ```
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
            let extent = self.piece(shard_len, offset, new.len())?;
            ensure!(len == new.len(), Length, "`new` has {} bytes, but each piece of `parity` has {len}", new.len());
            Ok(extent)
        })
    }

    /// As [`scrub_present`](Self::scrub_present), for a piece of each shard. The limit on corrupt shards holds for
    /// each piece, so flips in many shards can be corrected if they lie at different offsets.
    ///
    /// ```
    /// let code = regrow::Code::new("k=1 m=2")?;
    /// let mut shards = code.split(b"abcdefgh")?;
    /// shards[0][5] = b'!';
    /// let mut pieces: Vec<_> = shards.iter_mut().map(|shard| Some(&mut shard[4..])).collect();
    /// assert_eq!(code.scrub_range(8, 4, &mut pieces)?, [0]);
    /// assert_eq!(shards[0], b"abcdefgh");
    /// # Ok::<(), regrow::Error>(())
    /// ```
    pub fn scrub_range(&self, shard_len: usize, offset: usize, shards: &mut [Option<&mut [u8]>]) -> Result<Vec<usize>> {
        self.correct(present_mut(shards), |len| self.piece(shard_len, offset, len))
    }

    #[inline]
    pub(crate) fn piece(&self, shard_len: usize, offset: usize, len: usize) -> Result<Extent> {
        if !self.coder().construction.takes_pieces() {
            return Err(self.has_no_pieces());
        }
        let (width, piece) = (self.stripe().width(shard_len)?, within_shard(shard_len, offset, len)?);
        self.stripe().check_symbols(shard_len, &piece)?;
        Ok(Extent::of_piece(width, piece))
    }

    #[cold]
    fn has_no_pieces(&self) -> Error {
        error!(
            Argument,
            "family={} ties its rows together, so a range of a shard cannot be handled alone; plan a read or a \
             write instead, or take the same columns of all {} rows, which form a stripe of shorter shards",
            self.family().name(),
            self.rows()
        )
    }
}
