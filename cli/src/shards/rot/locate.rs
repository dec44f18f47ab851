//! Has the library locate the errors, in windows so narrow that few enough chunks are wrong in each.

use std::ops::Range;

use regrow::ErrorKind;

use super::pieces::Pieces;
use super::state::{Lineup, Rot, Rotten, Version};
use crate::plumbing::buffer::{Buffer, inputs, outputs, reset};
use crate::plumbing::failure::Result;
use crate::plumbing::windows::Windows;

/// The bytes of each chunk in the longest window.
const LONGEST_WINDOW: usize = 64 << 10;
/// Only windows of at most so many columns are worth trying with every lineup.
const NARROW: usize = 32;
const MOST_MIXES: usize = 128;
/// This bounds the time spent on a stripe that is past help.
const MOST_FAILURES: usize = 48;

pub struct Located {
    /// For each rotten chunk: its first version, with all corrections.
    pub chunks: Vec<Buffer>,
    /// Whether the parity now holds everywhere.
    pub is_complete: bool,
}

/// One window of every chunk.
#[derive(Default)]
struct Window {
    /// By shard; empty for a chunk that is left out.
    parts: Vec<Buffer>,
    /// The checks that were not used up in locating its errors. The more, the surer the result.
    margin: usize,
}

struct Locator<'a> {
    rot: &'a Rot<'a>,
    /// Each is one column.
    pieces: Pieces,
    lineups: Vec<Lineup>,
    /// The versions that were right in the last window, and so probably are in the next.
    recent: Lineup,
    trial: Window,
    best: Window,
}

/// `None` if there is no spare chunk to locate with.
pub fn locate(rot: &Rot<'_>) -> Result<Option<Located>> {
    let lineups = rot.usable(rot.lineups().into_iter().chain(rot.lineups_without_a_folder()));
    let Some(recent) = lineups.first().cloned() else { return Ok(None) };
    let pieces = Pieces::of(rot.code, rot.chunk_len(), 1);
    let mut locator = Locator { rot, pieces, lineups, recent, trial: Window::default(), best: Window::default() };
    let mut chunks = Vec::new();
    reset(&mut chunks, rot.rotten.len());
    chunks.iter_mut().zip(&rot.rotten).try_for_each(|(chunk, rotten)| chunk.assign(&rotten.versions[0].bytes))?;

    let mut windows = Windows::new(0..pieces.count(), LONGEST_WINDOW / pieces.len());
    let (mut failures, mut leap) = (0, 1);
    while let Some(columns) = windows.current().filter(|_| failures < MOST_FAILURES) {
        if locator.settle(&columns)? {
            locator.store(&columns, &mut chunks);
            // A single column may fit by chance, in the midst of damage.
            leap = if columns.len() > 1 { 1 } else { leap };
            windows.advance();
        } else if !windows.narrow() {
            windows.skip_to(columns.start + leap);
            (failures, leap) = (failures + 1, (2 * leap).min(pieces.count()));
        }
    }
    Ok(Some(Located { chunks, is_complete: failures == 0 }))
}

impl Locator<'_> {
    /// Leaves the corrected window in `best`, if some lineup has few enough errors in it.
    fn settle(&mut self, columns: &Range<usize>) -> Result<bool> {
        const SURE_MARGIN: usize = 2;
        let mut winner = self.try_lineup(columns, &self.recent.clone(), None)?.then(|| self.recent.clone());
        if columns.len() <= NARROW && (winner.is_none() || self.best.margin < SURE_MARGIN) {
            for lineup in self.other_lineups(columns) {
                let to_beat = winner.as_ref().map(|_| self.best.margin);
                if self.try_lineup(columns, &lineup, to_beat)? {
                    winner = Some(lineup);
                }
            }
        }
        let Some(winner) = winner else { return Ok(false) };
        self.fill_in_those_left_out(columns)?;
        self.recent = winner;
        self.follow_right_versions(columns);
        Ok(true)
    }

    /// The usual ones; one without the chunks whose versions differ here; and mixes of those versions.
    fn other_lineups(&self, columns: &Range<usize>) -> Vec<Lineup> {
        let distinct_versions = |chunk: &Rotten| {
            let differs = |version: &Version| {
                self.pieces
                    .ranges_of(columns)
                    .any(|range| version.bytes[range.clone()] != chunk.versions[0].bytes[range])
            };
            if chunk.versions[1..].iter().any(differs) { chunk.versions.len() } else { 1 }
        };
        let choices: Vec<_> = self.rot.rotten.iter().map(distinct_versions).collect();
        let undisputed: Lineup = choices.iter().map(|&count| (count == 1).then_some(0)).collect();
        let all = self.lineups.iter().cloned().chain([undisputed]).chain(mixes(&choices));
        self.rot.usable(all.filter(|lineup| *lineup != self.recent))
    }

    /// Whether the lineup's errors can be located with a margin above `to_beat`. If so, the result becomes `best`.
    fn try_lineup(&mut self, columns: &Range<usize>, lineup: &Lineup, to_beat: Option<usize>) -> Result<bool> {
        let (rot, pieces, spare) = (self.rot, self.pieces, self.rot.spare_in(lineup));
        if to_beat.is_some_and(|margin| margin >= spare) {
            return Ok(false);
        }
        let mut sources = inputs(rot.chunks);
        for (chunk, version) in rot.rotten.iter().zip(lineup) {
            sources[chunk.shard] = version.map(|version| &*chunk.versions[version].bytes);
        }
        reset(&mut self.trial.parts, sources.len());
        let len = columns.len() * pieces.len();
        let mut parts = outputs(&mut self.trial.parts, |shard| sources[shard].map_or(0, |_| len))?;
        for (part, source) in parts.iter_mut().flatten().zip(sources.iter().flatten()) {
            pieces.gather(columns, source, part);
        }
        let wrong = match pieces.scrub(rot.code, columns, &mut parts) {
            Err(why) if why.kind() == ErrorKind::Corrupt => return Ok(false),
            located => located?,
        };
        self.trial.margin = spare.saturating_sub(2 * wrong.len());
        let blames_a_good_chunk = wrong.iter().any(|&shard| !rot.chunks[shard].is_empty());
        let is_better = !blames_a_good_chunk && to_beat.is_none_or(|margin| self.trial.margin > margin);
        if is_better {
            std::mem::swap(&mut self.trial, &mut self.best);
        }
        Ok(is_better)
    }

    fn fill_in_those_left_out(&mut self, columns: &Range<usize>) -> Result {
        let rotten = self.rot.rotten.iter().map(|chunk| chunk.shard);
        let left_out: Vec<_> = rotten.filter(|&shard| self.best.parts[shard].is_empty()).collect();
        if left_out.is_empty() {
            return Ok(());
        }
        let len = |shard| if left_out.contains(&shard) { columns.len() * self.pieces.len() } else { 0 };
        reset(&mut self.trial.parts, self.best.parts.len());
        let mut wanted = outputs(&mut self.trial.parts, len)?;
        self.pieces.decode(self.rot.code, columns, &inputs(&self.best.parts), &mut wanted)?;
        left_out.iter().for_each(|&shard| std::mem::swap(&mut self.best.parts[shard], &mut self.trial.parts[shard]));
        Ok(())
    }

    /// Where the version in use needed correcting and another did not, goes on with the other.
    fn follow_right_versions(&mut self, columns: &Range<usize>) {
        for (chunk, in_use) in self.rot.rotten.iter().zip(&mut self.recent) {
            let is_right = |&version: &usize| {
                self.pieces.equals(columns, &chunk.versions[version].bytes, &self.best.parts[chunk.shard])
            };
            *in_use = in_use.iter().copied().chain(0..chunk.versions.len()).find(is_right).or(*in_use);
        }
    }

    fn store(&self, columns: &Range<usize>, chunks: &mut [Buffer]) {
        for (rotten, chunk) in self.rot.rotten.iter().zip(chunks) {
            self.pieces.scatter(columns, &self.best.parts[rotten.shard], chunk);
        }
    }
}

/// Ways to take one of so many versions of each chunk: all of them, or a sample that is the same in every run.
fn mixes(choices: &[usize]) -> Vec<Lineup> {
    let count = choices.iter().fold(1_usize, |product, &count| product.saturating_mul(count));
    let numbered = |mut number: usize| {
        let digit = |&count: &usize| {
            let version = number % count;
            number /= count;
            Some(version)
        };
        choices.iter().map(digit).collect()
    };
    if count <= MOST_MIXES {
        return (0..count).map(numbered).collect();
    }
    let mut random = fastrand::Rng::with_seed(1);
    (0..MOST_MIXES).map(|_| choices.iter().map(|&count| Some(random.u32(..count as u32) as usize)).collect()).collect()
}
