//! Writes shards anew from the others, reading as little as it can.
//!
//! Each stripe is first rebuilt from just the ranges that its plan names. Those cannot be checked, but the result can.
//! If it lacks its checksum, the whole stripe is read and checked, and rebuilt from what is good.

use std::collections::BTreeSet;

use regrow::{Mode, Plan, Repair};

use crate::format::table::{Checksums, Digest, Table};
use crate::plumbing::buffer::reset;
use crate::plumbing::failure::{Result, ensure};
use crate::plumbing::report::name_shards;
use crate::shards::member::Member;
use crate::shards::set::ShardSet;
use crate::shards::stripe::Stripe;
use crate::shards::writer::Writer;
use crate::transfer::exchange::Exchange;
use crate::transfer::traffic::Traffic;

pub struct Rewrite<'a> {
    pub set: &'a ShardSet,
    pub mode: Mode,
    /// By shard: the file that is believed to be intact.
    pub trusted: Vec<Option<&'a Member>>,
    /// Damaged files, whose chunks are used where they are good.
    pub doubted: Vec<&'a Member>,
    pub writers: &'a [Writer],
    pub gaps: Gaps,
}

/// What to do about a stripe that cannot be had.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gaps {
    Refuse,
    /// Each new shard takes over whatever its old file has there, which a later repair may need.
    CarryOver {
        /// If not, a stripe without checksums counts as a gap.
        id_is_confirmed: bool,
    },
}

#[derive(Default)]
pub struct Outcome {
    pub traffic: Traffic,
    /// The stripes that had to be read whole.
    pub fallbacks: u64,
    /// The trusted shards that were found damaged in those.
    pub surprises: BTreeSet<usize>,
    /// The new shards that are not whole.
    pub with_gaps: BTreeSet<usize>,
}

/// The plan for the last repair that a worker met, which is mostly the next one too.
struct Planned {
    repair: Repair,
    plan: Plan,
}

#[derive(Default)]
struct Worker {
    stripe: Stripe,
    exchange: Exchange,
    planned: Option<Planned>,
    /// Of the current stripe.
    outcome: Outcome,
}

impl Rewrite<'_> {
    pub fn run(&self) -> Result<Outcome> {
        let layout = &self.set.layout;
        let (mut digest, mut total) = (Digest::default(), Outcome::default());
        let stripes = if self.gaps == Gaps::Refuse { layout.stripes() } else { self.set.stripes_in_reach() };
        let all_have_failed = || self.writers.iter().all(|writer| writer.file.has_failed());
        layout.pipeline("repairing").run(
            |_: &mut Worker, number| Ok(number < stripes && !all_have_failed()),
            |worker, number| {
                worker.outcome = Outcome::default();
                if !self.rebuild_from_ranges(worker, number)? {
                    self.rebuild_from_whole_stripe(worker, number)?;
                }
                self.write(worker, number)
            },
            |Worker { stripe, outcome, .. }, _| {
                digest.add(&stripe.table);
                total.traffic.add(outcome.traffic);
                total.fallbacks += outcome.fallbacks;
                total.surprises.append(&mut outcome.surprises);
                total.with_gaps.append(&mut outcome.with_gaps);
                Ok(())
            },
        )?;
        if !all_have_failed() && self.gaps != (Gaps::CarryOver { id_is_confirmed: false }) {
            digest.check(&layout.encoding)?;
        }
        Ok(total)
    }

    /// A file that cannot be written remembers why, and does not stop the others.
    fn write(&self, Worker { stripe, outcome, .. }: &mut Worker, number: u64) -> Result {
        let layout = &self.set.layout;
        for writer in self.writers {
            if stripe.has(writer.shard) && !stripe.table.0.is_empty() {
                _ = writer.write_stripe(layout, number, &stripe.chunks[writer.shard], &stripe.table);
                continue;
            }
            outcome.with_gaps.insert(writer.shard);
            let old = self.set.copies(writer.shard).first();
            let remains = old.map(|old| old.read_remains(layout, number, 0)).transpose()?.flatten();
            let mut chunk = remains.unwrap_or_default();
            // A buffer that grows is all zeros.
            chunk.resize(layout.chunk_len(number))?;
            let mut table = stripe.table.clone();
            if table.0.is_empty() {
                table = old.map(|old| old.read_table(layout, number, 0)).unwrap_or_default();
                table.0.resize(layout.table_len(), 0);
            }
            _ = writer.write_stripe(layout, number, &chunk, &table);
        }
        Ok(())
    }

    /// Whether that gave every chunk to be written, with its checksum.
    fn rebuild_from_ranges(&self, worker: &mut Worker, number: u64) -> Result<bool> {
        let (layout, Worker { stripe, exchange, planned, outcome }) = (&self.set.layout, worker);
        let mut tables = self.trusted.iter().flatten().map(|member| member.read_table(layout, number, 0));
        let Some(table) = tables.find(|table| table.is_intact(number)) else { return Ok(false) };
        let checksums = Checksums(vec![table.clone()]);
        stripe.table = table;
        reset(&mut stripe.chunks, layout.n());
        for member in &self.doubted {
            if !stripe.has(member.shard) {
                member.read_good_chunk(layout, number, &checksums, &mut stripe.chunks[member.shard])?;
            }
        }
        let lost = self.still_lost(stripe);
        let alive: Vec<_> =
            (0..layout.n()).filter(|&shard| self.trusted[shard].is_some() || stripe.has(shard)).collect();
        if lost.is_empty() || alive.len() < layout.k() {
            return Ok(lost.is_empty());
        }

        let plan = self.plan(planned, &lost, &alive)?;
        for &helper in plan.helpers() {
            let Some(member) = self.trusted[helper] else { continue };
            let ranges = plan.helper_ranges(layout.chunk_len(number), helper)?;
            if !member.read_ranges(layout, number, 0, ranges, &mut stripe.chunks[helper])? {
                return Ok(false);
            }
        }
        outcome.traffic = exchange.repair(plan, &mut stripe.chunks)?;
        Ok(lost.iter().all(|&shard| stripe.table.matches(shard, &stripe.chunks[shard])))
    }

    fn rebuild_from_whole_stripe(&self, worker: &mut Worker, number: u64) -> Result {
        let (layout, Worker { stripe, exchange, planned, outcome }) = (&self.set.layout, worker);
        stripe.read(self.set, number, usize::MAX)?;
        if stripe.is_guess && self.gaps == (Gaps::CarryOver { id_is_confirmed: false }) {
            reset(&mut stripe.chunks, layout.n());
            stripe.table = Table::default();
        }
        let lacking = stripe.lacking();
        if lacking.len() > layout.m() && self.gaps != Gaps::Refuse {
            return Ok(());
        }
        ensure!(lacking.len() <= layout.m(), Unrecoverable, "stripe {number} lacks {}", name_shards(&lacking));
        outcome.fallbacks = 1;
        outcome
            .surprises
            .extend(lacking.iter().chain(&stripe.corrected).filter(|&&shard| self.trusted[shard].is_some()));

        let lost = self.still_lost(stripe);
        if !lost.is_empty() {
            let alive: Vec<_> = (0..layout.n()).filter(|&shard| stripe.has(shard)).collect();
            let retry = exchange.repair(self.plan(planned, &lost, &alive)?, &mut stripe.chunks)?;
            // The failed attempt has moved bytes too, but what it is compared with counts once.
            outcome.traffic = Traffic { moved: outcome.traffic.moved + retry.moved, ..retry };
        }
        if !stripe.corrected.is_empty() {
            // Correcting rot takes every chunk that there is, and then nothing more need move.
            outcome.traffic = Traffic::unavoidable((self.set.shards_present() * layout.chunk_len(number)) as u64);
        }
        let is_right = lost.iter().all(|&shard| stripe.table.matches(shard, &stripe.chunks[shard]));
        ensure!(
            is_right,
            Unrecoverable,
            "stripe {number} of {} was rebuilt with the wrong checksum",
            name_shards(&lost)
        );
        Ok(())
    }

    /// The shards to be written that have no chunk yet.
    fn still_lost(&self, stripe: &Stripe) -> Vec<usize> {
        self.writers.iter().map(|writer| writer.shard).filter(|&shard| !stripe.has(shard)).collect()
    }

    fn plan<'p>(&self, last: &'p mut Option<Planned>, lost: &[usize], alive: &[usize]) -> Result<&'p Plan> {
        let repair = Repair::new(self.mode, lost, alive);
        let planned = match last.take().filter(|last| last.repair == repair) {
            Some(known) => known,
            None => Planned { plan: self.set.layout.code.plan(&repair)?, repair },
        };
        Ok(&last.insert(planned).plan)
    }
}
