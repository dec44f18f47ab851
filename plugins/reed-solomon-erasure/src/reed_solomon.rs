//! The code: it checks each call as the original does, and hands the shards' bytes to the engine.

use std::fmt;
use std::marker::PhantomData;
use std::panic::UnwindSafe;

use regrow::ErrorKind;
use smallvec::SmallVec;

use crate::checks::{BUFFERS, DATA, PARITY, STRIPE, common_len, ensure, present_count_and_len, same_len};
use crate::engine::{Engine, MOST_NARROW_SHARDS};
use crate::{Error, Field, ReconstructShard};

/// An entry for each shard, on the stack for every code over GF(2^8). It is filled in place: a move would copy 4 KiB.
type Slices<T> = SmallVec<[T; MOST_NARROW_SHARDS]>;

/// A Reed-Solomon code over the field `F`: any `k` shards of a stripe give back the others.
///
/// A stripe has its `k` data shards first, and then the parity. All shards of a call have one length, above zero.
/// A code can be shared between threads, and its clones share its tables. A call panics if memory for those runs out.
pub struct ReedSolomon<F: Field> {
    k: usize,
    m: usize,
    engine: Engine,
    field: PhantomData<F>,
}

impl<F: Field> ReedSolomon<F> {
    /// A code with at least one shard of each kind, and at most [`F::ORDER`](Field::ORDER) in all.
    pub fn new(data_shards: usize, parity_shards: usize) -> Result<Self, Error> {
        let (k, m) = (data_shards, parity_shards);
        ensure(k > 0, Error::TooFewDataShards)?;
        ensure(m > 0, Error::TooFewParityShards)?;
        ensure(k.saturating_add(m) <= F::ORDER, Error::TooManyShards)?;
        Ok(Self { k, m, engine: Engine::new(k, m).map_err(translate)?, field: PhantomData })
    }

    /// The number of data shards.
    pub fn data_shard_count(&self) -> usize {
        self.k
    }

    /// The number of parity shards.
    pub fn parity_shard_count(&self) -> usize {
        self.m
    }

    /// The number of shards in a stripe.
    pub fn total_shard_count(&self) -> usize {
        self.k + self.m
    }

    /// Overwrites the parity shards of a stripe.
    pub fn encode<T, U>(&self, mut shards: T) -> Result<(), Error>
    where
        T: AsRef<[U]> + AsMut<[U]>,
        U: AsRef<[F::Elem]> + AsMut<[F::Elem]>,
    {
        let (data, parity) = self.split(shards.as_mut())?;
        self.encode_checked(data, parity)
    }

    /// As [`encode`](Self::encode), with the data and the parity in separate lists.
    pub fn encode_sep<T: AsRef<[F::Elem]>, U: AsRef<[F::Elem]> + AsMut<[F::Elem]>>(
        &self,
        data: &[T],
        parity: &mut [U],
    ) -> Result<(), Error> {
        self.check_halves(data, parity)?;
        self.encode_checked(data, parity)
    }

    /// Adds the share of data shard `i_data` to the parity. Shard 0 overwrites the parity instead, so it comes first.
    ///
    /// The parity is right once each data shard has had one call. [`ShardByShard`](crate::ShardByShard) keeps count.
    pub fn encode_single<T, U>(&self, i_data: usize, mut shards: T) -> Result<(), Error>
    where
        T: AsRef<[U]> + AsMut<[U]>,
        U: AsRef<[F::Elem]> + AsMut<[F::Elem]>,
    {
        ensure(i_data < self.k, Error::InvalidIndex)?;
        let (data, parity) = self.split(shards.as_mut())?;
        self.encode_single_sep(i_data, data[i_data].as_ref(), parity)
    }

    /// As [`encode_single`](Self::encode_single), given just that data shard and the parity.
    pub fn encode_single_sep<U: AsRef<[F::Elem]> + AsMut<[F::Elem]>>(
        &self,
        i_data: usize,
        single_data: &[F::Elem],
        parity: &mut [U],
    ) -> Result<(), Error> {
        ensure(i_data < self.k, Error::InvalidIndex)?;
        PARITY.check_count(parity.len(), self.m)?;
        same_len(common_len(parity)?, single_data.len())?;
        let mut outputs = Slices::new();
        outputs.extend(parity.iter_mut().map(Self::bytes_mut));
        self.engine.encode_one(i_data, F::bytes(single_data), &mut outputs).map_err(translate)
    }

    /// Whether the parity of a stripe matches its data.
    pub fn verify<T: AsRef<[F::Elem]>>(&self, slices: &[T]) -> Result<bool, Error> {
        self.check_stripe(slices)?;
        let mut inputs = Slices::new();
        inputs.extend(slices.iter().map(Self::bytes));
        self.engine.verify(&inputs).map_err(translate)
    }

    /// As [`verify`](Self::verify), and leaves the right parity in `buffer`, whether or not the stripe has it.
    pub fn verify_with_buffer<T, U>(&self, slices: &[T], buffer: &mut [U]) -> Result<bool, Error>
    where
        T: AsRef<[F::Elem]>,
        U: AsRef<[F::Elem]> + AsMut<[F::Elem]>,
    {
        STRIPE.check_count(slices.len(), self.total_shard_count())?;
        BUFFERS.check_count(buffer.len(), self.m)?;
        same_len(common_len(slices)?, common_len(buffer)?)?;
        let (data, parity) = slices.split_at(self.k);
        self.encode_checked(data, buffer)?;
        Ok(parity.iter().map(Self::bytes).eq(buffer.iter().map(Self::bytes)))
    }

    /// Rebuilds all missing shards from the first `k` that are present. Those are trusted.
    pub fn reconstruct<T: ReconstructShard<F>>(&self, slices: &mut [T]) -> Result<(), Error> {
        self.reconstruct_first(self.total_shard_count(), slices)
    }

    /// As [`reconstruct`](Self::reconstruct), but leaves missing parity shards as they are.
    pub fn reconstruct_data<T: ReconstructShard<F>>(&self, slices: &mut [T]) -> Result<(), Error> {
        self.reconstruct_first(self.k, slices)
    }

    /// Rebuilds the missing ones among the first `count` shards.
    fn reconstruct_first(&self, count: usize, shards: &mut [impl ReconstructShard<F>]) -> Result<(), Error> {
        STRIPE.check_count(shards.len(), self.total_shard_count())?;
        let (present, len) = present_count_and_len(shards.iter().map(ReconstructShard::len))?;
        ensure(present >= self.k, Error::TooFewShardsPresent)?;
        if present == shards.len() {
            return Ok(());
        }
        let (mut have, mut want) = (Slices::new(), Slices::new());
        for (number, shard) in shards.iter_mut().enumerate() {
            let (given, missing) = if number < count {
                match shard.get_or_initialize(len) {
                    Ok(given) => (Some(given), None),
                    Err(room) => (None, Some(room?)),
                }
            } else {
                (shard.get(), None)
            };
            have.push(given.map(|given| F::bytes(given)));
            want.push(missing.map(F::bytes_mut));
        }
        self.engine.decode(&have, &mut want).map_err(translate)
    }

    fn encode_checked(
        &self,
        data: &[impl AsRef<[F::Elem]>],
        parity: &mut [impl AsMut<[F::Elem]>],
    ) -> Result<(), Error> {
        let (mut inputs, mut outputs) = (Slices::new(), Slices::new());
        inputs.extend(data.iter().map(Self::bytes));
        outputs.extend(parity.iter_mut().map(Self::bytes_mut));
        self.engine.encode(&inputs, &mut outputs).map_err(translate)
    }

    fn check_stripe(&self, shards: &[impl AsRef<[F::Elem]>]) -> Result<(), Error> {
        STRIPE.check_count(shards.len(), self.total_shard_count())?;
        common_len(shards).map(drop)
    }

    pub(crate) fn check_halves(
        &self,
        data: &[impl AsRef<[F::Elem]>],
        parity: &[impl AsRef<[F::Elem]>],
    ) -> Result<(), Error> {
        DATA.check_count(data.len(), self.k)?;
        PARITY.check_count(parity.len(), self.m)?;
        same_len(common_len(data)?, common_len(parity)?)
    }

    /// The data and the parity of a stripe, if it fits the code.
    fn split<'a, U: AsRef<[F::Elem]>>(&self, shards: &'a mut [U]) -> Result<(&'a mut [U], &'a mut [U]), Error> {
        self.check_stripe(shards)?;
        Ok(shards.split_at_mut(self.k))
    }

    fn bytes(shard: &impl AsRef<[F::Elem]>) -> &[u8] {
        F::bytes(shard.as_ref())
    }

    fn bytes_mut(shard: &mut impl AsMut<[F::Elem]>) -> &mut [u8] {
        F::bytes_mut(shard.as_mut())
    }
}

/// After the checks, regrow can only run out of memory, or meet a [`ReconstructShard`] that misreports itself.
#[cold]
fn translate(error: regrow::Error) -> Error {
    match error.kind() {
        ErrorKind::Length => Error::IncorrectShardSize,
        ErrorKind::TooFewShards => Error::TooFewShardsPresent,
        _ => panic!("regrow: {error}"),
    }
}

/// As the original is. A code's only state is a cache of finished tables.
impl<F: Field> UnwindSafe for ReedSolomon<F> {}

impl<F: Field> Clone for ReedSolomon<F> {
    fn clone(&self) -> Self {
        Self { engine: self.engine.clone(), ..*self }
    }
}

impl<F: Field> PartialEq for ReedSolomon<F> {
    fn eq(&self, other: &Self) -> bool {
        (self.k, self.m) == (other.k, other.m)
    }
}

impl<F: Field> fmt::Debug for ReedSolomon<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReedSolomon").field("data_shard_count", &self.k).field("parity_shard_count", &self.m).finish()
    }
}
