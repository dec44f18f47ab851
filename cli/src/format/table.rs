//! The checksums that tie chunks to their stripe, and stripes to their file.

use twox_hash::{XxHash3_64, XxHash3_128};

use crate::format::header::Encoding;
use crate::plumbing::failure::{Result, ensure};

pub const CHECKSUM_LEN: usize = 8;

pub fn checksum(bytes: &[u8]) -> u64 {
    XxHash3_64::oneshot(bytes)
}

/// The checksums of all chunks of a stripe, and one of the table itself. Every shard has a copy, so any helper can
/// say what a rebuilt chunk must be.
#[derive(Clone, Default, PartialEq, Eq)]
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

    pub fn matches(&self, shard: usize, chunk: &[u8]) -> bool {
        self.0[CHECKSUM_LEN * shard..].starts_with(&checksum(chunk).to_le_bytes())
    }
}

/// Finds the intact table that most copies agree on. Copies differ only if a stripe of another file got in.
pub struct Election {
    stripe: u64,
    candidates: Vec<Candidate>,
}

struct Candidate {
    table: Table,
    votes: usize,
}

impl Election {
    pub fn new(stripe: u64) -> Self {
        Self { stripe, candidates: Vec::new() }
    }

    /// Returns the number of the candidate that the copy equals, unless it is damaged.
    pub fn vote(&mut self, copy: &Table, votes: usize) -> Option<usize> {
        let known = self.candidates.iter().position(|candidate| candidate.table == *copy);
        let number = known.or_else(|| copy.is_intact(self.stripe).then_some(self.candidates.len()))?;
        if known.is_none() {
            self.candidates.push(Candidate { table: copy.clone(), votes: 0 });
        }
        self.candidates[number].votes += votes;
        Some(number)
    }

    /// The number of the candidate with the most votes; the first among equals.
    pub fn leader(&self) -> Option<usize> {
        (0..self.candidates.len()).rev().max_by_key(|&number| self.candidates[number].votes)
    }

    pub fn winner(&self) -> Option<&Table> {
        Some(&self.candidates[self.leader()?].table)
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
