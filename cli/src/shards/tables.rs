//! Finds a stripe's table among the copies that its shards hold.

use crate::format::table::{Checksums, Digest, Election, Table};
use crate::format::vote::plurality;
use crate::shards::member::{Member, Shift};
use crate::shards::set::ShardSet;

/// One member's copies of a table.
struct Copies {
    in_place: Table,
    /// Read from the file's end, if it has the wrong length and `in_place` is not intact. Otherwise empty.
    shifted: Table,
}

/// All members' copies of one stripe's table.
pub struct Tables<'a> {
    set: &'a ShardSet,
    stripe: u64,
    /// By member.
    copies: Vec<Copies>,
}

impl<'a> Tables<'a> {
    pub fn read(set: &'a ShardSet, stripe: u64) -> Self {
        let read = |member: &Member| {
            let in_place = member.read_table(&set.layout, stripe, 0);
            let shift = member.end_shift(&set.layout).filter(|_| !in_place.is_intact(stripe));
            let shifted = shift.map(|shift| member.read_table(&set.layout, stripe, shift)).unwrap_or_default();
            Copies { in_place, shifted }
        };
        Self { set, stripe, copies: set.members.iter().map(read).collect() }
    }

    /// The stripe's table, if an intact one is there or can be pieced together.
    pub fn elect(&self) -> Option<Table> {
        let election = self.election();
        let witness = election.is_contested().then(|| *self.set.witness.get_or_init(|| find_witness(self.set)));
        let testified = witness.flatten().and_then(|member| self.intact_copy(member).cloned());
        testified.or_else(|| election.winner()).or_else(|| Table::pieced_together(self.stripe, &self.shifted()))
    }

    fn election(&self) -> Election {
        let mut election = Election::new(self.stripe);
        for (Copies { in_place, shifted }, member) in self.copies.iter().zip(&self.set.members) {
            // One whose header says that it belongs here outvotes all that only have the name.
            let votes = if member.header_intact { self.copies.len() } else { 1 };
            election.vote(if shifted.is_intact(self.stripe) { shifted } else { in_place }, votes);
        }
        election
    }

    fn intact_copy(&self, member: usize) -> Option<&Table> {
        let Copies { in_place, shifted } = &self.copies[member];
        [in_place, shifted].into_iter().find(|table| table.is_intact(self.stripe))
    }

    fn shifted(&self) -> Vec<&[u8]> {
        self.copies.iter().map(|copies| &copies.shifted.0[..]).collect()
    }

    /// For a stripe without an intact table: every copy, and what the copies vote for.
    pub fn damaged_checksums(&self) -> Checksums {
        let in_place: Vec<_> = self.copies.iter().map(|copies| &copies.in_place.0[..]).collect();
        let shifted = self.shifted();
        let voted = [plurality(&in_place), plurality(&shifted)];
        let stored = in_place.into_iter().chain(shifted).map(<[u8]>::to_vec);
        Checksums(stored.chain(voted).map(Table).collect())
    }

    pub fn in_place(&self, member: usize) -> &Table {
        &self.copies[member].in_place
    }

    /// The shift of a member's table, and so of the end of its chunk. A file that was only cut short has none.
    pub fn shift(&self, member: usize, elected: Option<&Table>) -> Option<Shift> {
        let shifted = &self.copies[member].shifted;
        let is_real = elected.is_some_and(|table| table.resembles(shifted) && !table.resembles(self.in_place(member)));
        self.set.members[member].end_shift(&self.set.layout).filter(|_| is_real)
    }
}

/// A member whose tables add up to the encoding's ID. It is right even where most shards hold another file's stripe,
/// as they may after an interrupted copy.
fn find_witness(set: &ShardSet) -> Option<usize> {
    let mut digests: Vec<_> = set.members.iter().map(|_| Digest::default()).collect();
    for stripe in 0..set.stripes_in_reach() {
        let tables = Tables::read(set, stripe);
        let usual = tables.election().winner()?;
        for (member, digest) in digests.iter_mut().enumerate() {
            digest.add(tables.intact_copy(member).unwrap_or(&usual));
        }
    }
    digests.into_iter().position(|digest| digest.check(&set.layout.encoding).is_ok())
}
