//! A stripe whose rot is being corrected.

use std::collections::BTreeSet;

use regrow::Code;

use crate::format::table::Checksums;
use crate::plumbing::buffer::Buffer;
use crate::plumbing::failure::Result;
use crate::shards::member::Shift;

/// One reading of a rotten chunk.
pub struct Version {
    pub bytes: Buffer,
    /// These tell the files, and their folders, apart.
    pub file: usize,
    pub folder: usize,
    /// One that is not 0 follows the version that the same file has in place.
    pub shift: Shift,
}

pub struct Rotten {
    pub shard: usize,
    /// At least one.
    pub versions: Vec<Version>,
}

/// For each rotten chunk, which of its versions to use, if any.
pub type Lineup = Vec<Option<usize>>;

pub struct Rot<'a> {
    pub code: &'a Code,
    pub checksums: &'a Checksums,
    /// By shard; empty unless good.
    pub chunks: &'a mut [Buffer],
    pub rotten: Vec<Rotten>,
    /// Where the chunks start in their files, and so where the sectors do.
    pub file_offset: u64,
}

impl Rot<'_> {
    fn good(&self) -> usize {
        self.chunks.iter().filter(|chunk| !chunk.is_empty()).count()
    }

    pub fn is_done(&self) -> bool {
        self.good() >= self.code.data_shards()
    }

    pub fn has_enough_chunks(&self) -> bool {
        self.good() + self.rotten.len() >= self.code.data_shards()
    }

    /// How many chunks more than `k` there are, good or rotten.
    pub fn spare(&self) -> usize {
        (self.good() + self.rotten.len()).saturating_sub(self.code.data_shards())
    }

    /// The same, without the chunks that a lineup leaves out.
    pub fn spare_in(&self, lineup: &Lineup) -> usize {
        self.spare().saturating_sub(lineup.iter().filter(|version| version.is_none()).count())
    }

    pub fn chunk_len(&self) -> usize {
        self.rotten.first().map_or(0, |chunk| chunk.versions[0].bytes.len())
    }

    /// Accepts the bytes as a rotten chunk's if they have its checksum, and returns whether they do.
    pub fn offer(&mut self, shard: usize, bytes: &[u8]) -> Result<bool> {
        let is_right = self.checksums.matches(shard, bytes);
        if is_right {
            self.chunks[shard].assign(bytes)?;
            self.rotten.retain(|chunk| chunk.shard != shard);
        }
        Ok(is_right)
    }

    /// Offers one proposal for each rotten chunk, and returns whether any was right.
    pub fn offer_all(&mut self, proposals: &[Buffer]) -> Result<bool> {
        let shards: Vec<_> = self.rotten.iter().map(|chunk| chunk.shard).collect();
        for (&shard, bytes) in shards.iter().zip(proposals) {
            self.offer(shard, bytes)?;
        }
        Ok(self.rotten.len() < shards.len())
    }

    /// Every chunk's first version, every chunk's second, and so on; then each folder's versions alone. So whatever
    /// one folder allows by itself is tried, however bad the others are.
    pub fn lineups(&self) -> Vec<Lineup> {
        let most_versions = self.rotten.iter().map(|chunk| chunk.versions.len()).max().unwrap_or(0);
        let of_rank = |rank: usize| self.rotten.iter().map(|chunk| Some(rank.min(chunk.versions.len() - 1))).collect();
        let alone = self.folders().into_iter().map(|folder| self.lineup_from(|other| other == folder));
        self.usable((0..most_versions).map(of_rank).chain(alone))
    }

    /// For each folder, the versions from all the others.
    pub fn lineups_without_a_folder(&self) -> Vec<Lineup> {
        self.usable(self.folders().into_iter().map(|folder| self.lineup_from(|other| other != folder)))
    }

    fn folders(&self) -> BTreeSet<usize> {
        self.rotten.iter().flat_map(|chunk| &chunk.versions).map(|version| version.folder).collect()
    }

    fn lineup_from(&self, is_used: impl Fn(usize) -> bool) -> Lineup {
        self.rotten.iter().map(|chunk| chunk.versions.iter().position(|version| is_used(version.folder))).collect()
    }

    /// Those that leave a chunk to check with, each once.
    pub fn usable(&self, lineups: impl Iterator<Item = Lineup>) -> Vec<Lineup> {
        let mut seen = BTreeSet::new();
        lineups.filter(|lineup| self.spare_in(lineup) > 0 && seen.insert(lineup.clone())).collect()
    }
}
