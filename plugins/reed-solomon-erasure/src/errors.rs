//! The two error types.

use std::fmt;

/// Why a call was refused. It has then changed no shard's bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Error {
    /// The stripe has fewer shards than the code.
    TooFewShards,
    /// The stripe has more shards than the code, or a new code more than its field has elements.
    TooManyShards,
    /// There are fewer data shards than the code has, or a new code has none.
    TooFewDataShards,
    /// There are more data shards than the code has.
    TooManyDataShards,
    /// There are fewer parity shards than the code has, or a new code has none.
    TooFewParityShards,
    /// There are more parity shards than the code has.
    TooManyParityShards,
    /// There are fewer buffers than parity shards.
    TooFewBufferShards,
    /// There are more buffers than parity shards.
    TooManyBufferShards,
    /// The shards differ in length.
    IncorrectShardSize,
    /// Fewer shards are present than the code has data shards.
    TooFewShardsPresent,
    /// A shard has no elements.
    EmptyShard,
    /// Never returned by this crate.
    InvalidShardFlags,
    /// The index is not that of a data shard.
    InvalidIndex,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TooFewShards => "too few shards for this code",
            Self::TooManyShards => "too many shards for this code or its field",
            Self::TooFewDataShards => "too few data shards",
            Self::TooManyDataShards => "too many data shards for this code",
            Self::TooFewParityShards => "too few parity shards",
            Self::TooManyParityShards => "too many parity shards for this code",
            Self::TooFewBufferShards => "fewer buffers than parity shards",
            Self::TooManyBufferShards => "more buffers than parity shards",
            Self::IncorrectShardSize => "the shards differ in length",
            Self::TooFewShardsPresent => "cannot reconstruct: fewer shards are present than the code has data shards",
            Self::EmptyShard => "a shard is empty",
            Self::InvalidShardFlags => "there is not one flag for each shard",
            Self::InvalidIndex => "the index is not that of a data shard",
        })
    }
}

impl std::error::Error for Error {}

/// Why a [`ShardByShard`](crate::ShardByShard) refused a call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SBSError {
    /// All data shards are encoded already.
    TooManyCalls,
    /// A reset would abandon a stripe that is encoded in part.
    LeftoverShards,
    /// The shards do not fit the code.
    RSError(Error),
}

impl fmt::Display for SBSError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooManyCalls => f.write_str("all data shards are encoded already; reset before the next stripe"),
            Self::LeftoverShards => f.write_str("cannot reset: some data shards are not encoded yet"),
            Self::RSError(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for SBSError {}
