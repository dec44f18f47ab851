//! Lets a chunk's checksum say which pieces of a trial are right.
//!
//! A suspect differs from its decoded form in a few *spots*: at its own damage, and wherever the damage of other
//! chunks has spread. This tries to take over only the former. It works where the code cannot tell the two apart:
//! with just one chunk to spare, or with damage in the same columns of rows that depend on one another.

use std::collections::BTreeMap;

use super::patches::{MOST_PARTS, Patch, combinations, patch_until_right, spots};
use super::pieces::Pieces;
use super::trials::{Draft, Trial};
use crate::format::table::Checksums;

/// The trials of a round share about so many patches. That bounds the time spent on a hopeless stripe.
const PATCHES_PER_ROUND: usize = 1 << 15;
/// Fewer zeros in a row are taken for data.
const SHORTEST_BLANK: usize = 32;

/// Leaves a right guess in each suspect that one of its patches makes right.
pub fn patch(checksums: &Checksums, pieces: Pieces, trial: &Trial<'_>, rotten: &mut [Draft<'_>]) {
    let allowance = (PATCHES_PER_ROUND / (trial.round_len * trial.suspects.len())).max(MOST_PARTS);
    for (&suspect, decoded) in trial.suspects.iter().zip(trial.decoded) {
        let Draft { shard, stored, guess, guess_is_new } = &mut rotten[suspect];
        let patches = candidates(stored, decoded, pieces, allowance);
        *guess_is_new |= patch_until_right(stored, decoded, patches, guess, |guess| checksums.matches(*shard, guess));
    }
}

/// Where rows depend on one another, one wrong byte spreads to many spots of one piece. So spots are combined by
/// piece, and then one by one.
fn candidates(stored: &[u8], decoded: &[u8], pieces: Pieces, allowance: usize) -> Vec<Patch> {
    let mut patches = vec![blanks(stored)];
    let Some(spots) = spots(stored, decoded) else { return patches };
    let mut by_piece = BTreeMap::<_, Patch>::new();
    for spot in &spots {
        by_piece.entry(pieces.at(spot.start)).or_default().push(spot.clone());
    }
    if by_piece.len() < spots.len() {
        patches.extend(combinations(&Vec::from_iter(by_piece.into_values()), allowance));
    }
    let one_by_one: Vec<_> = spots.into_iter().map(|spot| vec![spot]).collect();
    patches.extend(combinations(&one_by_one, allowance));
    patches
}

/// The long runs of zeros.
fn blanks(stored: &[u8]) -> Patch {
    let (mut blanks, mut start) = (Vec::new(), 0);
    for end in (0..stored.len()).filter(|&at| stored[at] != 0).chain([stored.len()]) {
        if end - start >= SHORTEST_BLANK {
            blanks.push(start..end);
        }
        start = end + 1;
    }
    blanks
}
