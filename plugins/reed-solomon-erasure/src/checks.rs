//! Checks of a call's arguments. Where several are wrong, the order of the checks decides which error is returned.

use std::cmp::Ordering;

use crate::Error;

/// The errors for a list that is too short, and too long.
pub(crate) struct List(Error, Error);

pub(crate) const STRIPE: List = List(Error::TooFewShards, Error::TooManyShards);
pub(crate) const DATA: List = List(Error::TooFewDataShards, Error::TooManyDataShards);
pub(crate) const PARITY: List = List(Error::TooFewParityShards, Error::TooManyParityShards);
pub(crate) const BUFFERS: List = List(Error::TooFewBufferShards, Error::TooManyBufferShards);

impl List {
    #[inline]
    pub fn check_count(self, given: usize, expected: usize) -> Result<(), Error> {
        match given.cmp(&expected) {
            Ordering::Less => Err(self.0),
            Ordering::Equal => Ok(()),
            Ordering::Greater => Err(self.1),
        }
    }
}

#[inline]
pub(crate) fn ensure(holds: bool, otherwise: Error) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(otherwise) }
}

#[inline]
pub(crate) fn same_len(one: usize, other: usize) -> Result<(), Error> {
    ensure(one == other, Error::IncorrectShardSize)
}

/// The length of each of at least one shard. Only the first counts as empty; a later one has the wrong size.
#[inline]
pub(crate) fn common_len<E>(shards: &[impl AsRef<[E]>]) -> Result<usize, Error> {
    let len = shards[0].as_ref().len();
    ensure(len > 0, Error::EmptyShard)?;
    shards.iter().try_for_each(|shard| same_len(shard.as_ref().len(), len))?;
    Ok(len)
}

/// How many shards are present, and the length of each. Any of them counts as empty.
#[inline]
pub(crate) fn present_count_and_len(lens: impl Iterator<Item = Option<usize>>) -> Result<(usize, usize), Error> {
    lens.flatten().try_fold((0, 0), |(count, common), len| {
        ensure(len > 0, Error::EmptyShard)?;
        ensure(count == 0 || len == common, Error::IncorrectShardSize)?;
        Ok((count + 1, len))
    })
}
