//! The good chunks of one stripe.

use crate::format::layout::Layout;
use crate::format::table::{Checksums, Table};
use crate::plumbing::buffer::{Buffer, inputs, outputs, reset};
use crate::plumbing::failure::Result;
use crate::shards::rot::{self, Rot, Rotten, Version};
use crate::shards::set::ShardSet;
use crate::shards::tables::Tables;

#[derive(Default)]
pub struct Stripe {
    /// Empty if it can neither be read nor computed.
    pub table: Table,
    /// By shard; empty where there is no good chunk.
    pub chunks: Vec<Buffer>,
    /// By member: whether its chunk and its table were read, in their places, and right.
    pub intact: Vec<bool>,
    /// The shards whose chunks are good only because their rot was corrected.
    pub corrected: Vec<usize>,
    /// Whether those chunks have no checksums left, so that only the encoding's ID can confirm them.
    pub is_guess: bool,
    duplicate: Buffer,
}

impl Stripe {
    /// Reads chunks, the data first, until `enough` are good. If fewer than `k` are, it tries to correct the others.
    pub fn read(&mut self, set: &ShardSet, number: u64, enough: usize) -> Result {
        let (layout, tables) = (&set.layout, Tables::read(set, number));
        let elected = tables.elect();
        let checksums = elected.clone().map_or_else(|| tables.damaged_checksums(), |table| Checksums(vec![table]));
        self.read_good_chunks(set, number, &checksums, enough)?;

        (self.corrected, self.is_guess) = (Vec::new(), false);
        let lacking = self.lacking();
        if lacking.len() > layout.m() && set.shards_present() >= layout.k() {
            let mut rotten = Vec::new();
            for &shard in &lacking {
                // The chunk to come takes the place of this buffer, whose memory is needed meanwhile.
                self.chunks[shard] = Buffer::default();
                let versions = read_versions(set, number, shard, &tables, elected.as_ref())?;
                rotten.extend((!versions.is_empty()).then_some(Rotten { shard, versions }));
            }
            let mut rot = Rot {
                code: &layout.code,
                checksums: &checksums,
                chunks: &mut self.chunks,
                rotten,
                file_offset: layout.offset(number),
            };
            rot::correct(&mut rot)?;
            self.is_guess = elected.is_none() && !rot.is_done() && rot::accept_by_parity(&mut rot)?;
            self.corrected = lacking.into_iter().filter(|&shard| self.has(shard)).collect();
        }

        self.table = elected.map_or_else(|| self.compute_table(layout, number), Ok)?;
        for (member, intact) in self.intact.iter_mut().enumerate() {
            *intact &= !self.table.0.is_empty() && *tables.in_place(member) == self.table;
        }
        Ok(())
    }

    fn read_good_chunks(&mut self, set: &ShardSet, number: u64, checksums: &Checksums, enough: usize) -> Result {
        reset(&mut self.chunks, set.layout.n());
        self.intact = vec![false; set.members.len()];
        let mut good = 0;
        for (index, member) in set.members.iter().enumerate() {
            if good >= enough {
                break;
            }
            let is_first = self.chunks[member.shard].is_empty();
            let chunk = if is_first { &mut self.chunks[member.shard] } else { &mut self.duplicate };
            if let Some(shift) = member.read_good_chunk(&set.layout, number, checksums, chunk)? {
                good += usize::from(is_first);
                self.intact[index] = shift == 0;
            }
        }
        Ok(())
    }

    /// Empty if too few chunks are good.
    fn compute_table(&self, layout: &Layout, number: u64) -> Result<Table> {
        if self.lacking().len() > layout.m() {
            return Ok(Table::default());
        }
        let mut decoded = Vec::new();
        reset(&mut decoded, layout.n());
        let len = |shard| if self.has(shard) { 0 } else { layout.chunk_len(number) };
        layout.code.decode(&inputs(&self.chunks), &mut outputs(&mut decoded, len)?)?;
        let chunk = |shard| if self.has(shard) { &*self.chunks[shard] } else { &*decoded[shard] };
        Ok(Table::new(number, (0..layout.n()).map(chunk)))
    }

    pub fn has(&self, shard: usize) -> bool {
        !self.chunks[shard].is_empty()
    }

    /// The shards without a good chunk.
    pub fn lacking(&self) -> Vec<usize> {
        (0..self.chunks.len()).filter(|&shard| !self.has(shard)).collect()
    }
}

/// Every reading of a shard's bad chunk, in an order that does not depend on that of the command line.
fn read_versions(
    set: &ShardSet,
    number: u64,
    shard: usize,
    tables: &Tables<'_>,
    elected: Option<&Table>,
) -> Result<Vec<Version>> {
    let mut copies: Vec<_> = set.copy_numbers(shard).collect();
    copies.sort_by_key(|&index| set.members[index].path());
    let mut versions = Vec::new();
    for index in copies {
        let member = &set.members[index];
        for shift in [0].into_iter().chain(tables.shift(index, elected)) {
            // All zeros, without the checksum of all zeros, is a chunk that is lost whole.
            let says_something = |bytes: &Buffer| elected.is_none() || bytes.iter().any(|&byte| byte != 0);
            let remains = member.read_remains(&set.layout, number, shift)?.filter(says_something);
            versions.extend(remains.map(|bytes| Version {
                bytes,
                file: index,
                folder: set.folder_rank(member.folder),
                shift,
            }));
        }
    }
    Ok(versions)
}
