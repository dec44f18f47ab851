//! The good chunks of one stripe.

use crate::format::table::{Election, Table};
use crate::plumbing::buffer::{Buffer, reset};
use crate::plumbing::failure::Result;
use crate::shards::rot::{self, Rotten};
use crate::shards::set::ShardSet;

#[derive(Default)]
pub struct Stripe {
    /// Empty if no copy is intact.
    pub table: Table,
    /// By shard; empty where there is no good chunk.
    pub chunks: Vec<Buffer>,
    /// By member: whether its chunk and its table were read and right.
    pub intact: Vec<bool>,
    /// The shards whose chunks are good only because their rot was corrected.
    pub corrected: Vec<usize>,
    duplicate: Buffer,
}

impl Stripe {
    /// Reads chunks, the data first, until `enough` are good. If fewer than `k` are, it tries to correct the others.
    pub fn read(&mut self, set: &ShardSet, number: u64, enough: usize) -> Result {
        let layout = &set.layout;
        reset(&mut self.chunks, layout.n());
        self.corrected.clear();
        self.intact = vec![false; set.members.len()];
        let has_the_table = self.elect_table(set, number);
        if self.table.0.is_empty() {
            return Ok(());
        }
        let mut good = 0;
        for (index, member) in set.members.iter().enumerate() {
            if good >= enough {
                break;
            }
            let is_first = self.chunks[member.shard].is_empty();
            let chunk = if is_first { &mut self.chunks[member.shard] } else { &mut self.duplicate };
            if member.read_good_chunk(layout, number, &self.table, chunk)? {
                good += usize::from(is_first);
                self.intact[index] = has_the_table[index];
            }
        }
        if good < layout.k() { self.correct_rot(set, number) } else { Ok(()) }
    }

    /// Returns, by member, whether its copy is the one elected.
    fn elect_table(&mut self, set: &ShardSet, number: u64) -> Vec<bool> {
        let mut election = Election::new(number);
        let mut choices = Vec::new();
        for member in &set.members {
            // One whose header says that it belongs here outvotes all that only have the name.
            let votes = if member.header_intact { set.members.len() } else { 1 };
            choices.push(election.vote(&member.read_table(&set.layout, number), votes));
        }
        self.table = election.winner().cloned().unwrap_or_default();
        let leader = election.leader();
        choices.into_iter().map(|choice| choice.is_some() && choice == leader).collect()
    }

    fn correct_rot(&mut self, set: &ShardSet, number: u64) -> Result {
        let layout = &set.layout;
        let with_files = (0..layout.n()).filter(|&shard| !set.copies(shard).is_empty()).count();
        if with_files <= layout.k() {
            return Ok(());
        }
        let lacking = self.lacking();
        let mut rotten = Vec::new();
        for &shard in &lacking {
            // The chunk to come takes the place of this buffer, whose memory is needed meanwhile.
            self.chunks[shard] = Buffer::default();
            let mut remains = set.copies(shard).iter().filter_map(|copy| copy.read_remains(layout, number).transpose());
            rotten.extend(remains.next().transpose()?.map(|stored| Rotten::new(shard, stored)));
        }
        rot::correct(&layout.code, &self.table, &mut self.chunks, rotten)?;
        self.corrected = lacking.into_iter().filter(|&shard| self.has(shard)).collect();
        Ok(())
    }

    pub fn has(&self, shard: usize) -> bool {
        !self.chunks[shard].is_empty()
    }

    /// The shards without a good chunk.
    pub fn lacking(&self) -> Vec<usize> {
        (0..self.chunks.len()).filter(|&shard| !self.has(shard)).collect()
    }
}
