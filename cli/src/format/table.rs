//! The checksums that tie chunks to their stripe, and stripes to their file.

use std::collections::BTreeMap;

use twox_hash::{XxHash3_64, XxHash3_128};

use crate::format::header::Encoding;
use crate::format::vote::readings;
use crate::plumbing::failure::{Result, ensure};

pub const CHECKSUM_LEN: usize = 8;

pub fn checksum(bytes: &[u8]) -> u64 {
    XxHash3_64::oneshot(bytes)
}

/// The checksums of all chunks of a stripe, and one of the table itself. Every shard has a copy, so any helper can
/// say what a rebuilt chunk must be.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Table(pub Vec<u8>);

impl Table {
    pub fn new(stripe: u64, chunks: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let mut bytes: Vec<_> = chunks.into_iter().flat_map(|chunk| checksum(chunk.as_ref()).to_le_bytes()).collect();
        bytes.extend(XxHash3_64::oneshot_with_seed(stripe, &bytes).to_le_bytes());
        Self(bytes)
    }

    pub fn is_intact(&self, stripe: u64) -> bool {
        let parts = self.0.split_last_chunk();
        parts.is_some_and(|(checksums, seal)| XxHash3_64::oneshot_with_seed(stripe, checksums).to_le_bytes() == *seal)
    }

    /// An intact table from damaged copies, if their bytes allow one.
    pub fn pieced_together(stripe: u64, copies: &[&[u8]]) -> Option<Self> {
        readings(copies).map(Self).find(|table| table.is_intact(stripe))
    }

    pub fn matches(&self, shard: usize, chunk: &[u8]) -> bool {
        self.lists(shard, checksum(chunk))
    }

    fn lists(&self, shard: usize, checksum: u64) -> bool {
        self.0.get(CHECKSUM_LEN * shard..).is_some_and(|entries| entries.starts_with(&checksum.to_le_bytes()))
    }

    /// Whether half of the bytes are equal, as they are in a damaged copy and in nothing else.
    pub fn resembles(&self, other: &Self) -> bool {
        let equal = self.0.iter().zip(&other.0).filter(|(ours, theirs)| ours == theirs).count();
        equal > 0 && 2 * equal >= self.0.len()
    }
}

/// What a stripe's chunks are checked against: its table, or else the damaged copies of it. No chunk has a 64-bit
/// checksum by chance, so an entry that a chunk matches is right, whatever has happened to the others.
#[derive(Default)]
pub struct Checksums(pub Vec<Table>);

impl Checksums {
    pub fn matches(&self, shard: usize, chunk: &[u8]) -> bool {
        let checksum = checksum(chunk);
        self.0.iter().any(|table| table.lists(shard, checksum))
    }
}

/// Finds the intact table that most copies agree on. Intact copies differ only if a stripe of another file got in.
pub struct Election {
    stripe: u64,
    /// The intact tables, with their votes.
    candidates: BTreeMap<Table, usize>,
    damaged: Vec<Table>,
}

impl Election {
    pub fn new(stripe: u64) -> Self {
        Self { stripe, candidates: BTreeMap::new(), damaged: Vec::new() }
    }

    pub fn vote(&mut self, copy: &Table, votes: usize) {
        if let Some(count) = self.candidates.get_mut(copy) {
            *count += votes;
        } else if copy.is_intact(self.stripe) {
            self.candidates.insert(copy.clone(), votes);
        } else {
            self.damaged.push(copy.clone());
        }
    }

    pub fn is_contested(&self) -> bool {
        self.candidates.len() > 1
    }

    /// The order of the votes does not matter. If no copy is intact, the damaged ones vote byte by byte.
    pub fn winner(&self) -> Option<Table> {
        let leader = self.candidates.iter().max_by_key(|&(_, votes)| votes).map(|(table, _)| table.clone());
        leader.or_else(|| {
            let copies: Vec<_> = self.damaged.iter().map(|copy| &copy.0[..]).collect();
            Table::pieced_together(self.stripe, &copies)
        })
    }
}

/// Computes an encoding's ID from its tables, in order. The ID is thereby a checksum of the whole file.
#[derive(Default)]
pub struct Digest(XxHash3_128);

impl Digest {
    pub fn add(&mut self, table: &Table) {
        self.0.write(&table.0);
    }

    pub fn id(mut self, encoding: &Encoding) -> u128 {
        self.0.write(
            &[&encoding.file_len.to_le_bytes()[..], &encoding.chunk_len.to_le_bytes(), encoding.profile.as_bytes()]
                .concat(),
        );
        self.0.finish_128()
    }

    pub fn check(self, encoding: &Encoding) -> Result {
        ensure!(
            self.id(encoding) == encoding.id,
            Unrecoverable,
            "the stripes do not add up to the file that the headers name: some are of another file"
        );
        Ok(())
    }
}
