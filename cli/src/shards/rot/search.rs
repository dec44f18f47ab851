//! Guesses which rotten chunks are wrong where, for damage that is too dense to locate:
//!
//! ```text
//! until k chunks are good:
//!     pick as many rotten chunks as the stripe can spare: a trial's suspects
//!     decode them from all the other chunks, rotten or not
//!     keep the pieces of the result that look right
//!     accept each chunk that now has its checksum
//! ```
//!
//! `trials` picks the suspects. There are two ways to tell which pieces look right, tried in this order:
//!
//! 1. `by_parity` asks the code. It handles any amount of damage, as long as no piece is wrong in too many chunks.
//! 2. `by_checksum` tries pieces against a chunk's checksum. It handles a few spots of damage that the code alone
//!    cannot place.

use regrow::Code;

use super::by_checksum;
use super::by_parity::Evidence;
use super::locate::Located;
use super::pieces::Pieces;
use super::state::{Rot, Rotten};
use super::trials::{self, Draft, Trial};
use crate::format::table::Checksums;
use crate::plumbing::buffer::{Buffer, inputs};
use crate::plumbing::failure::Result;

/// Long pieces come first, because a wrong guess seldom fits them by chance. Single symbols separate dense damage.
const LONG_PIECE: usize = 32;
const MOST_LINEUPS: usize = 8;

struct Search<'a> {
    code: &'a Code,
    checksums: &'a Checksums,
    /// By shard; empty unless good.
    chunks: &'a mut [Buffer],
    rotten: Vec<Draft<'a>>,
    /// One for each chunk that the stripe can spare.
    decoded: Vec<Buffer>,
}

/// Starts from each lineup in turn, and last from what was `located`, which may have made some bytes worse. Returns
/// whether it mended any chunk.
pub fn search(rot: &mut Rot<'_>, located: &Located) -> Result<bool> {
    let is_as_stored = rot.rotten.iter().zip(&located.chunks).all(|(chunk, bytes)| *chunk.versions[0].bytes == **bytes);
    let mut lineups = rot.lineups();
    if is_as_stored && located.is_complete {
        // The first versions agree with one another, so decoding some from the others would change nothing.
        lineups.remove(0);
    }
    let mut starts: Vec<(usize, Vec<_>)> = Vec::new();
    for lineup in lineups.iter().take(MOST_LINEUPS) {
        let versions = rot.rotten.iter().zip(lineup);
        let stored = versions.filter_map(|(chunk, version)| Some((chunk.shard, &*chunk.versions[(*version)?].bytes)));
        starts.push((rot.spare_in(lineup), stored.collect()));
    }
    if !is_as_stored {
        let corrected = rot.rotten.iter().zip(&located.chunks).map(|(chunk, bytes)| (chunk.shard, &**bytes));
        starts.push((rot.spare(), corrected.collect()));
    }
    for (spare, stored) in starts {
        let rotten = stored.into_iter().map(|(shard, bytes)| Draft::new(shard, bytes)).collect::<Result<_>>()?;
        let decoded = std::iter::repeat_with(Buffer::default).take(spare).collect();
        if (Search { code: rot.code, checksums: rot.checksums, chunks: rot.chunks, rotten, decoded }).run()? {
            rot.rotten.retain(|Rotten { shard, .. }| rot.chunks[*shard].is_empty());
            return Ok(true);
        }
    }
    Ok(false)
}

impl Search<'_> {
    /// Returns whether it mended any chunk.
    fn run(mut self) -> Result<bool> {
        let (checksums, chunk_len, at_first) = (self.checksums, self.rotten[0].stored.len(), self.rotten.len());
        let long_pieces = Pieces::of(self.code, chunk_len, LONG_PIECE);
        let mut evidence = Evidence::new(long_pieces);
        self.run_trials(|trial, rotten| evidence.weigh(trial, rotten))?;
        if !self.is_done() {
            let mut evidence = evidence.refined(Pieces::of(self.code, chunk_len, 1));
            self.run_trials(|trial, rotten| evidence.weigh(trial, rotten))?;
        }
        self.run_trials(|trial, rotten| by_checksum::patch(checksums, long_pieces, trial, rotten))?;
        Ok(self.rotten.len() < at_first)
    }

    /// With no more rotten chunks than it can spare, a stripe has `k` good ones.
    fn is_done(&self) -> bool {
        self.rotten.len() <= self.decoded.len()
    }

    /// Lets `improve` better the guesses after each trial. Each chunk that is accepted starts the trials anew.
    fn run_trials(&mut self, mut improve: impl FnMut(&Trial<'_>, &mut [Draft<'_>])) -> Result {
        'anew: while !self.is_done() {
            let round: Vec<_> = trials::suspects(self.code, &self.rotten, self.decoded.len()).collect();
            for suspects in &round {
                self.decode(suspects)?;
                improve(&Trial { suspects, decoded: &self.decoded, round_len: round.len() }, &mut self.rotten);
                if self.accept_right_guesses() {
                    continue 'anew;
                }
            }
            break;
        }
        Ok(())
    }

    fn decode(&mut self, suspects: &[usize]) -> Result {
        let mut have = inputs(self.chunks);
        self.rotten.iter().for_each(|chunk| have[chunk.shard] = Some(chunk.stored));
        let mut want: Vec<_> = have.iter().map(|_| None).collect();
        for (&suspect, decoded) in suspects.iter().zip(&mut self.decoded) {
            let Draft { shard, stored, .. } = &self.rotten[suspect];
            have[*shard] = None;
            want[*shard] = Some(decoded.resize(stored.len())?);
        }
        Ok(self.code.decode(&have, &mut want)?)
    }

    /// Whether there were any.
    fn accept_right_guesses(&mut self) -> bool {
        let (checksums, before) = (self.checksums, self.rotten.len());
        let is_right = |chunk: &mut Draft<'_>| {
            std::mem::take(&mut chunk.guess_is_new) && checksums.matches(chunk.shard, &chunk.guess)
        };
        for chunk in self.rotten.extract_if(.., is_right) {
            self.chunks[chunk.shard] = chunk.guess;
        }
        self.rotten.len() < before
    }
}
