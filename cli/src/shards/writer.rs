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
    pub fn write_stripe(&self, layout: &Layout, stripe: u64, chunk: &[u8], table: &Table) -> Result {
        self.file.write_at(layout.offset(stripe), chunk)?;
        self.file.write_at(layout.offset(stripe) + chunk.len() as u64, &table.0)
    }
}

/// Completes shards, for `Staged::commit`. The header goes last, so that an unfinished file is not taken for a shard.
pub fn seal(layout: &Layout, writers: Vec<Writer>) -> Result<Vec<Staged>> {
    writers.into_iter().map(|Writer { shard, file }| file.write_at(0, &layout.header(shard)).map(|()| file)).collect()
}
