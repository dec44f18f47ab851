//! A shard file that is being written.

use crate::files::staged::Staged;
use crate::format::layout::Layout;
use crate::format::table::Table;
use crate::plumbing::failure::Result;

pub struct Writer {
    pub shard: usize,
    pub file: Staged,
}

impl Writer {
    /// Completes the shard. The header goes last, so that an unfinished file is not taken for a shard.
    pub fn seal(self, layout: &Layout) -> Result<Staged> {
        self.file.write_at(0, &layout.header(self.shard))?;
        Ok(self.file)
    }

    pub fn write_stripe(&self, layout: &Layout, stripe: u64, chunk: &[u8], table: &Table) -> Result {
        self.file.write_at(layout.offset(stripe), chunk)?;
        self.file.write_at(layout.offset(stripe) + chunk.len() as u64, &table.0)
    }
}

/// Seals the shards, and commits all of them or none.
pub fn commit_all(layout: &Layout, writers: Vec<Writer>) -> Result {
    Staged::commit(writers.into_iter().map(|writer| writer.seal(layout)).collect::<Result<_>>()?)
}
