//! Finds the *seam* of a chunk into which bytes were inserted, or from which they were removed: the offset before which
//! its version in place is right, and after which its shifted version is.
//!
//! The other rotten chunks are decoded from one that is joined at some offset. The nearer that is to the seam, the
//! more of their bytes come out as one of their own versions has them.

use super::state::{Rot, Rotten, Version};
use crate::plumbing::buffer::{Buffer, inputs, outputs, reset};
use crate::plumbing::failure::Result;

/// Where rows depend on one another, a join that is a few rows off spoils everything, so the first offsets lie close.
const FIRST_OFFSETS: usize = 64;
const LATER_OFFSETS: usize = 8;
/// Bytes that agree by chance may hide the last steps to the seam.
const SLACK: usize = 2;

/// The version in place, and the shifted one.
fn shifted_pair(chunk: &Rotten) -> Option<[&Version; 2]> {
    let pair = chunk.versions.windows(2).find(|pair| pair[0].shift == 0 && pair[1].shift != 0)?;
    Some([&pair[0], &pair[1]])
}

/// A chunk that has not shifted is taken as it is.
fn join(chunk: &Rotten, seam: usize, joined: &mut Buffer) -> Result {
    let [before, after] = shifted_pair(chunk).unwrap_or([&chunk.versions[0]; 2]);
    joined.assign(&before.bytes)?;
    joined[seam..].copy_from_slice(&after.bytes[seam..]);
    Ok(())
}

/// Mends shifted chunks, or else gives each its best join as its first version. Returns whether it did either.
pub fn join_shifted_versions(rot: &mut Rot<'_>) -> Result<bool> {
    let shifted: Vec<_> = (0..rot.rotten.len()).filter(|&chunk| shifted_pair(&rot.rotten[chunk]).is_some()).collect();
    if shifted.is_empty() || rot.spare() == 0 {
        return Ok(false);
    }
    let needed = rot.rotten.len() - rot.spare();
    let mut joins = Vec::new();
    for (turn, &leader) in shifted.iter().enumerate() {
        // If the decoding needs several rotten chunks, the search succeeds only if they share their seam.
        let others = (0..rot.rotten.len()).filter(|chunk| !shifted.contains(chunk));
        let sources: Vec<_> =
            shifted[turn..].iter().chain(&shifted[..turn]).copied().chain(others).take(needed).collect();
        let seam = find_seam(rot, &sources)?;
        if offer_joins_near(rot, seam)? {
            return Ok(true);
        }
        let mut bytes = Buffer::default();
        join(&rot.rotten[leader], seam, &mut bytes)?;
        joins.push((leader, bytes));
        if needed > 1 {
            break;
        }
    }
    for (chunk, bytes) in joins {
        let versions = &mut rot.rotten[chunk].versions;
        versions.insert(0, Version { bytes, shift: 0, ..versions[0] });
    }
    Ok(true)
}

/// Narrows down on the offset at which joining the `sources`, positions among the rotten chunks, does best.
fn find_seam(rot: &Rot<'_>, sources: &[usize]) -> Result<usize> {
    let mut scratch = Scratch::default();
    let (mut range, mut offsets) = (0..=rot.chunk_len(), FIRST_OFFSETS);
    loop {
        let step = (range.end() - range.start()).div_ceil(offsets).max(1);
        let mut best = (usize::MAX, 0);
        for seam in range.clone().step_by(step).chain([*range.end()]) {
            best = best.min((scratch.strange_bytes(rot, sources, seam)?, seam));
        }
        let (_, seam) = best;
        if step == 1 {
            return Ok(seam);
        }
        (range, offsets) = (seam.saturating_sub(step)..=(seam + step).min(rot.chunk_len()), LATER_OFFSETS);
    }
}

/// Both by shard.
#[derive(Default)]
struct Scratch {
    joined: Vec<Buffer>,
    decoded: Vec<Buffer>,
}

impl Scratch {
    /// How many bytes of the other rotten chunks decode to something that none of their versions has.
    fn strange_bytes(&mut self, rot: &Rot<'_>, sources: &[usize], seam: usize) -> Result<usize> {
        reset(&mut self.joined, rot.chunks.len());
        reset(&mut self.decoded, rot.chunks.len());
        for chunk in sources.iter().map(|&source| &rot.rotten[source]) {
            join(chunk, seam, &mut self.joined[chunk.shard])?;
        }
        let have: Vec<_> =
            inputs(rot.chunks).into_iter().zip(inputs(&self.joined)).map(|(good, joined)| good.or(joined)).collect();
        let others: Vec<_> = rot.rotten.iter().filter(|chunk| have[chunk.shard].is_none()).collect();
        let len = |shard| if others.iter().any(|chunk| chunk.shard == shard) { rot.chunk_len() } else { 0 };
        rot.code.decode(&have, &mut outputs(&mut self.decoded, len)?)?;

        let count_in = |chunk: &&Rotten| {
            let [before, after] = shifted_pair(chunk).unwrap_or([&chunk.versions[0]; 2]);
            let bytes = self.decoded[chunk.shard].iter().zip(before.bytes.iter().zip(after.bytes.iter()));
            bytes.filter(|(decoded, (before, after))| decoded != before && decoded != after).count()
        };
        Ok(others.iter().map(count_in).sum())
    }
}

/// Tries the seam on every shifted chunk, since one fault may have hit them all alike. Returns whether any is mended.
fn offer_joins_near(rot: &mut Rot<'_>, seam: usize) -> Result<bool> {
    let (len, mut mended) = (rot.chunk_len(), Vec::new());
    for chunk in &rot.rotten {
        let Some([_, after]) = shifted_pair(chunk) else { continue };
        let mut joined = Buffer::default();
        for seam in seam.saturating_sub(SLACK)..=(seam + SLACK).min(len) {
            join(chunk, seam, &mut joined)?;
            let mut is_right = rot.checksums.matches(chunk.shard, &joined);
            if !is_right && after.shift == -1 && seam < len {
                // One removed byte has few enough values to try them all.
                is_right = (0..=u8::MAX).any(|byte| {
                    joined[seam] = byte;
                    rot.checksums.matches(chunk.shard, &joined)
                });
            }
            if is_right {
                mended.push((chunk.shard, joined));
                break;
            }
        }
    }
    mended.iter().try_fold(false, |any, (shard, bytes)| Ok(rot.offer(*shard, bytes)? || any))
}
