//! The passes over a raw stripe: one checks the parity, one locates the errors where it failed, and one writes.

use std::collections::BTreeSet;

use crate::files::staged::Staged;
use crate::plumbing::failure::Result;
use crate::plumbing::pipeline::{Pipeline, Workload};
use crate::raw::block::Block;
use crate::raw::files::RawStripe;
use crate::raw::findings::Findings;
use crate::raw::fit::{Column, Misfit, misfit};

/// A block aims at this many bytes of all files together, in whole pages of each.
const BLOCK_GOAL: usize = 4 << 20;
const PAGE: usize = 4096;
/// The sample has about so many symbols, of all shards together.
const SAMPLE_SYMBOLS: u64 = 1 << 18;

#[derive(Default)]
struct Worker {
    block: Block,
    parity_holds: bool,
    columns: Vec<Column>,
}

fn block_len(stripe: &RawStripe<'_>) -> u64 {
    (BLOCK_GOAL / stripe.files.len()).next_multiple_of(PAGE) as u64
}

fn block_count(stripe: &RawStripe<'_>) -> u64 {
    stripe.shard_len.div_ceil(block_len(stripe))
}

/// Reads `count` blocks, whose numbers `nth` gives. `work` runs on them in parallel, and `end` in order.
fn run(
    stripe: &RawStripe<'_>,
    doing: &'static str,
    (count, nth): (u64, impl Fn(u64) -> u64 + Sync),
    work: impl Fn(&mut Worker, u64) -> Result + Sync,
    mut end: impl FnMut(&mut Worker, u64) + Send,
) -> Result {
    let block_len = block_len(stripe);
    let stripe_len = block_len * stripe.files.len() as u64;
    let workload = Workload { doing, total_len: Some(count * stripe_len), stripe_len, worker_memory: 3 * stripe_len };
    Pipeline::new(workload).run(
        |_, turn| Ok(turn < count),
        |worker: &mut Worker, turn| {
            let offset = nth(turn) * block_len;
            worker.block.read(stripe, offset, (stripe.shard_len - offset).min(block_len) as usize)?;
            work(worker, nth(turn))
        },
        |worker, turn| {
            end(worker, nth(turn));
            Ok(())
        },
    )
}

/// Finds all damage, unless the stripe does not fit its profile.
pub fn survey(stripe: &RawStripe<'_>) -> Result<std::result::Result<Findings, Misfit>> {
    let (code, n) = (&stripe.code, stripe.files.len());
    let (mut findings, mut failed, mut sample) = (Findings::new(n), Vec::new(), Vec::new());
    // An odd number of symbols, so that the sample does not keep hitting the same byte of a record or a page.
    let symbol_len = code.shard_unit() as u64;
    let stride = symbol_len * ((stripe.shard_len / symbol_len / (SAMPLE_SYMBOLS / n as u64)) | 1);
    let check = |worker: &mut Worker, _| {
        worker.block.note_gaps(code);
        (worker.parity_holds, worker.columns) = (worker.block.parity_holds(code)?, worker.block.columns(code, stride));
        Ok(())
    };
    run(stripe, "checking", (block_count(stripe), |turn| turn), check, |worker, number| {
        findings.extend(&worker.block.findings);
        failed.extend((!worker.parity_holds).then_some(number));
        sample.append(&mut worker.columns);
    })?;
    if !failed.is_empty() {
        stripe.check_unchanged()?;
        if let Some(misfit) = misfit(code, &sample)? {
            return Ok(Err(misfit));
        }
        let blocks = (failed.len() as u64, |turn| failed[turn as usize]);
        let locate = |worker: &mut Worker, _| worker.block.correct(code);
        run(stripe, "locating", blocks, locate, |worker, _| findings.extend(&worker.block.findings))?;
    }
    stripe.check_unchanged()?;
    Ok(Ok(findings))
}

/// Writes the corrected bytes of some shards. A file that cannot be written remembers why, and does not stop the others.
/// Returns the shards that could not be completed, as after a read error that the survey did not meet.
pub fn rewrite(stripe: &RawStripe<'_>, files: &[(usize, Staged)]) -> Result<BTreeSet<usize>> {
    let (code, mut incomplete) = (&stripe.code, BTreeSet::new());
    let write = |Worker { block, .. }: &mut Worker, number| {
        block.note_gaps(code);
        block.correct(code)?;
        block.fill_gaps(code)?;
        files.iter().for_each(|(shard, file)| _ = file.write_at(number * block_len(stripe), &block.mended[*shard]));
        Ok(())
    };
    let count = if files.is_empty() { 0 } else { block_count(stripe) };
    run(stripe, "repairing", (count, |turn| turn), write, |Worker { block, .. }, _| {
        incomplete.extend((0..stripe.files.len()).filter(|&shard| block.findings.files[shard].stays_incomplete));
    })?;
    stripe.check_unchanged()?;
    Ok(incomplete)
}
