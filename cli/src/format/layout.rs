//! How a file is cut into stripes, and where each lies in a shard file.

use std::path::{Path, PathBuf};

use regrow::Code;

use crate::format::header::{Encoding, Header};
use crate::format::table::CHECKSUM_LEN;
use crate::plumbing::buffer::out_of_memory;
use crate::plumbing::failure::{Result, ensure};
use crate::plumbing::pipeline::{Pipeline, Workload};

/// A chunk aims at this length, and all chunks of a stripe at `STRIPE_GOAL`.
const CHUNK_GOAL: usize = 1 << 20;
const STRIPE_GOAL: usize = 16 << 20;
/// Longer chunks are refused unless the code needs them, so that a header cannot ask for any amount of memory.
const MAX_CHUNK: usize = 64 << 20;

pub fn shard_path(dir: &Path, shard: usize) -> PathBuf {
    dir.join(format!("{shard:03}.shard"))
}

/// The shard that a file's name says it is.
pub fn shard_named_by(path: &Path) -> Option<usize> {
    let shard = path.file_stem()?.to_str()?.parse().ok()?;
    (shard_path(path.parent()?, shard) == path).then_some(shard)
}

pub struct Layout {
    pub code: Code,
    pub encoding: Encoding,
    pub header_len: u64,
}

impl Layout {
    /// For a file that is about to be encoded: its length and ID are still to be filled in.
    pub fn fresh(code: &Code) -> Result<Self> {
        let (unit, goal) = (code.shard_unit(), CHUNK_GOAL.min(STRIPE_GOAL / code.total_shards()));
        let chunk_len = (unit * (goal / unit).max(1)) as u64;
        Self::new(Encoding { id: 0, profile: code.profile().into(), file_len: 0, chunk_len })
    }

    pub fn new(encoding: Encoding) -> Result<Self> {
        let code = Code::new(&encoding.profile)?;
        let (unit, Encoding { chunk_len, file_len, .. }) = (code.shard_unit() as u64, &encoding);
        let possible = chunk_len.is_multiple_of(unit) && (1..=unit.max(MAX_CHUNK as u64)).contains(chunk_len);
        ensure!(possible, Unrecoverable, "the header's chunk length {chunk_len} is impossible for {}", code.profile());
        // Past this point, lengths within a stripe fit a `usize`, even on 32 bits.
        let stripe_len = chunk_len.saturating_mul(code.total_shards() as u64);
        isize::try_from(stripe_len).map_err(|_| out_of_memory(stripe_len))?;
        let mut layout = Self { code, encoding: encoding.clone(), header_len: 0 };
        let shard_len = u128::from(layout.stripes()) * (u128::from(*chunk_len) + layout.table_len() as u128);
        ensure!(
            shard_len < 1 << 62 && *file_len < 1 << 62,
            Unrecoverable,
            "the header's file length {file_len} is impossible"
        );
        layout.header_len = layout.header(0).len() as u64;
        Ok(layout)
    }

    pub fn k(&self) -> usize {
        self.code.data_shards()
    }

    pub fn n(&self) -> usize {
        self.code.total_shards()
    }

    pub fn m(&self) -> usize {
        self.code.parity_shards()
    }

    pub fn id(&self) -> String {
        self.encoding.name()
    }

    pub fn header(&self, shard: usize) -> Vec<u8> {
        Header { encoding: self.encoding.clone(), shard, delivery: None }.to_bytes()
    }

    /// The bytes of the file in a full stripe.
    pub fn stripe_capacity(&self) -> usize {
        self.k() * self.encoding.chunk_len as usize
    }

    pub fn stripes(&self) -> u64 {
        self.encoding.file_len.div_ceil(self.stripe_capacity() as u64)
    }

    /// The bytes of the file in a stripe.
    pub fn data_len(&self, stripe: u64) -> usize {
        let capacity = self.stripe_capacity() as u64;
        self.encoding.file_len.saturating_sub(stripe * capacity).min(capacity) as usize
    }

    /// The shortest chunks that hold so many bytes of the file, which are at most a stripe's.
    pub fn chunk_len_for(&self, data_len: usize) -> usize {
        self.code.shard_len(data_len).expect("`new` has checked that a full stripe is possible")
    }

    pub fn chunk_len(&self, stripe: u64) -> usize {
        self.chunk_len_for(self.data_len(stripe))
    }

    pub fn table_len(&self) -> usize {
        CHECKSUM_LEN * (self.n() + 1)
    }

    /// Where a stripe's chunk starts in a shard file. Its table follows it.
    pub fn offset(&self, stripe: u64) -> u64 {
        self.header_len + stripe * (self.encoding.chunk_len + self.table_len() as u64)
    }

    pub fn table_offset(&self, stripe: u64) -> u64 {
        self.offset(stripe) + self.chunk_len(stripe) as u64
    }

    /// The stripes that start within so many bytes of a shard file.
    pub fn stripes_within(&self, file_len: u64) -> u64 {
        let stride = self.encoding.chunk_len + self.table_len() as u64;
        file_len.saturating_sub(self.header_len).div_ceil(stride).min(self.stripes())
    }

    pub fn shard_file_len(&self) -> u64 {
        let last = self.stripes().checked_sub(1);
        last.map_or(self.header_len, |last| self.table_offset(last) + self.table_len() as u64)
    }

    /// Runs this file's stripes.
    pub fn pipeline(&self, doing: &'static str) -> Pipeline {
        self.pipeline_for(doing, Some(self.encoding.file_len))
    }

    /// The same for a file that is still being read, whose length may be unknown.
    pub fn pipeline_for(&self, doing: &'static str, file_len: Option<u64>) -> Pipeline {
        // A worker holds the most when it corrects rot: three stripes, and its notes on one chunk.
        let worker_memory = (3 * self.n() as u64 + 6) * self.encoding.chunk_len;
        Pipeline::new(Workload { doing, total_len: file_len, stripe_len: self.stripe_capacity() as u64, worker_memory })
    }
}
