//! Encoding as the data shards arrive.

use crate::{Error, Field, ReedSolomon, SBSError};

/// Encodes a stripe one data shard at a time, in order, so that later shards need not be filled yet.
///
/// ```
/// use regrow_reed_solomon_erasure::galois_8::{ReedSolomon, ShardByShard};
///
/// let code = ReedSolomon::new(2, 1)?;
/// let mut encoder = ShardByShard::new(&code);
/// let mut stripe = [[0; 4]; 3];
/// for arrived in [*b"left", *b"over"] {
///     stripe[encoder.cur_input_index()] = arrived;
///     encoder.encode(&mut stripe)?;
/// }
/// assert!(encoder.parity_ready() && code.verify(&stripe)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, PartialEq)]
pub struct ShardByShard<'a, F: 'a + Field> {
    code: &'a ReedSolomon<F>,
    next: usize,
}

impl<'a, F: 'a + Field> ShardByShard<'a, F> {
    /// Starts at data shard 0.
    pub fn new(codec: &'a ReedSolomon<F>) -> Self {
        Self { code: codec, next: 0 }
    }

    /// Whether all data shards are encoded.
    pub fn parity_ready(&self) -> bool {
        self.next == self.code.data_shard_count()
    }

    /// The data shard that the next call encodes.
    pub fn cur_input_index(&self) -> usize {
        self.next
    }

    /// Starts another stripe, unless this one is encoded in part.
    pub fn reset(&mut self) -> Result<(), SBSError> {
        let is_between_stripes = self.next == 0 || self.parity_ready();
        is_between_stripes.then(|| self.reset_force()).ok_or(SBSError::LeftoverShards)
    }

    /// Starts another stripe in any case.
    pub fn reset_force(&mut self) {
        self.next = 0;
    }

    /// Encodes the next data shard of the stripe into its parity.
    pub fn encode<T, U>(&mut self, shards: T) -> Result<(), SBSError>
    where
        T: AsRef<[U]> + AsMut<[U]>,
        U: AsRef<[F::Elem]> + AsMut<[F::Elem]>,
    {
        self.advance(|code, next| code.encode_single(next, shards))
    }

    /// As [`encode`](Self::encode), with all data shards and the parity in separate lists.
    pub fn encode_sep<T: AsRef<[F::Elem]>, U: AsRef<[F::Elem]> + AsMut<[F::Elem]>>(
        &mut self,
        data: &[T],
        parity: &mut [U],
    ) -> Result<(), SBSError> {
        self.advance(|code, next| {
            code.check_halves(data, parity)?;
            code.encode_single_sep(next, data[next].as_ref(), parity)
        })
    }

    fn advance(&mut self, encode: impl FnOnce(&ReedSolomon<F>, usize) -> Result<(), Error>) -> Result<(), SBSError> {
        if self.parity_ready() {
            return Err(SBSError::TooManyCalls);
        }
        encode(self.code, self.next).map_err(SBSError::RSError)?;
        self.next += 1;
        Ok(())
    }
}
