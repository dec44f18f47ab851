//! The public names of families, and of their ways to repair.

use std::fmt;

/// A family of codes. [Codes and profiles](crate::manual::codes) compares them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// Every row is a Reed-Solomon word, with points that follow the digits of the row number.
    Diagonal,
    /// Like `Diagonal`, with a digit for each set of shards that is to be repaired together.
    Subset,
    /// Any shards are repaired from rows that helpers only read and send.
    Access,
    /// Few rows, and one data shard is repaired from rows that helpers only read and send.
    Zigzag,
    /// As few rows as one likes, at any stripe width, and any one shard is repaired from rows that helpers only read
    /// and send.
    Coupled,
    /// The parity bytes of another library; see [`ParityMatrix`].
    ReedSolomon,
    /// The code of Ceph's Clay plugin and of the crate `clay-codes`. Any one shard is repaired at the cut-set bound from
    /// rows that helpers only read and send, and it encodes nearly as fast as Reed-Solomon.
    Clay,
}

impl Family {
    pub(crate) const ALL: [Self; 7] =
        [Self::Diagonal, Self::Subset, Self::Access, Self::Zigzag, Self::Coupled, Self::ReedSolomon, Self::Clay];

    /// The name in a profile.
    pub fn name(self) -> &'static str {
        match self {
            Self::Diagonal => "diagonal",
            Self::Subset => "subset",
            Self::Access => "access",
            Self::Zigzag => "zigzag",
            Self::Coupled => "coupled",
            Self::ReedSolomon => "reed-solomon",
            Self::Clay => "clay",
        }
    }
}

/// Whose Reed-Solomon code a [`Family::ReedSolomon`] is. They differ: the wrong one decodes to garbage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ParityMatrix {
    /// ISA-L's `gf_gen_cauchy1_matrix`, as in HDFS's `RS-` policies other than `RS-LEGACY`. With one parity shard,
    /// Ceph's `plugin=isa` does not use it: see [`Jerasure`](Self::Jerasure).
    Cauchy,
    /// That of Backblaze, of klauspost/reedsolomon by default, and of the crate `reed-solomon-erasure`.
    Backblaze,
    /// Jerasure's `reed_sol_van` with `w = 8`, as in Ceph's `plugin=jerasure`; Swift's default of `w = 16` differs.
    /// With one parity shard it is a plain XOR, as are HDFS's `XOR-2-1` and Ceph's `plugin=isa` with `m=1`.
    Jerasure,
}

impl ParityMatrix {
    pub(crate) const ALL: [Self; 3] = [Self::Cauchy, Self::Backblaze, Self::Jerasure];

    /// The name in a profile.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cauchy => "cauchy",
            Self::Backblaze => "backblaze",
            Self::Jerasure => "jerasure",
        }
    }
}

/// How a plan repairs. [Repair](crate::manual::repair) describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// As Reed-Solomon does: `k + 2e` helpers send their whole shards.
    WholeShards,
    /// `k + 2e` helpers send their whole shards, a share of the rows to each newcomer.
    Dealt,
    /// Sums of rows that differ in the lost shards' digits.
    Aligned,
    /// Sums of rows from different copies.
    Copies,
    /// Sums of rows that a Hamming code picks.
    Hamming,
    /// Sums of rows within the lost set's own digit.
    Subset,
    /// The rows whose lost shards' digits sum to zero.
    Access,
    /// The rows in which one digit is zero.
    Zigzag,
    /// The rows of some words of a `coupled` code. Helpers differ in what they send.
    Coupled,
    /// The rows of a `clay` code in which one group's digit names a lost shard.
    Clay,
}

impl Scheme {
    /// The name in lower case, such as `whole-shards` or `aligned`.
    pub fn name(self) -> &'static str {
        match self {
            Self::WholeShards => "whole-shards",
            Self::Dealt => "dealt",
            Self::Aligned => "aligned",
            Self::Copies => "copies",
            Self::Hamming => "hamming",
            Self::Subset => "subset",
            Self::Access => "access",
            Self::Zigzag => "zigzag",
            Self::Coupled => "coupled",
            Self::Clay => "clay",
        }
    }
}

macro_rules! display_by_name {
    ($($named:ty),+) => {$(
        /// Its [`name`](Self::name).
        impl fmt::Display for $named {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    )+};
}

display_by_name!(Family, ParityMatrix, Scheme);
