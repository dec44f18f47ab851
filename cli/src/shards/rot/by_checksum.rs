//! Lets a chunk's checksum say which pieces of a trial are right.
//!
//! A suspect differs from its decoded form in a few *spots*: at its own damage, and wherever the damage of other
//! chunks has spread. This tries to take over only the former. It works where the code cannot tell the two apart:
//! with just one chunk to spare, or with damage in the same columns of rows that depend on one another.

use std::ops::Range;

use super::pieces::differences;
use super::{Rotten, Trial};
use crate::format::table::Table;

/// Differences that are closer belong to one spot.
const GAP: usize = 8;
/// Up to so many spots, every combination is tried.
const FEW_SPOTS: usize = 6;
/// Up to so many, each is tried alone.
const MANY_SPOTS: usize = 64;
/// Fewer zeros in a row are taken for data.
const SHORTEST_BLANK: usize = 32;

/// Some ranges to take from the decoded chunk.
type Patch = Vec<Range<usize>>;

/// Leaves a right guess in each suspect that one of its patches makes right.
pub fn patch(table: &Table, trial: &Trial<'_>, rotten: &mut [Rotten]) {
    for (&suspect, decoded) in trial.suspects.iter().zip(trial.decoded) {
        let Rotten { shard, stored, guess, guess_is_new } = &mut rotten[suspect];
        let copy = |from: &[u8], to: &mut [u8], patch: &Patch| {
            patch.iter().for_each(|range| to[range.clone()].copy_from_slice(&from[range.clone()]));
        };
        guess.copy_from_slice(stored);
        for patch in patches(stored, decoded) {
            copy(decoded, guess, &patch);
            if table.matches(*shard, guess) {
                *guess_is_new = true;
                break;
            }
            copy(stored, guess, &patch);
        }
    }
}

fn patches(stored: &[u8], decoded: &[u8]) -> Vec<Patch> {
    let mut patches = vec![blanks(stored)];
    let spots = spots(stored, decoded);
    if spots.len() <= FEW_SPOTS {
        let chosen_by = |bits: usize| (0..spots.len()).filter(move |spot| bits >> spot & 1 == 1);
        patches.extend((1..1 << spots.len()).map(|bits| chosen_by(bits).map(|spot| spots[spot].clone()).collect()));
    } else if spots.len() <= MANY_SPOTS {
        patches.extend(spots.into_iter().map(|spot| vec![spot]));
    }
    patches
}

/// Stops once there are too many.
fn spots(stored: &[u8], decoded: &[u8]) -> Vec<Range<usize>> {
    let mut spots: Vec<Range<usize>> = Vec::new();
    for at in differences(stored, decoded) {
        match spots.last_mut() {
            Some(last) if at < last.end + GAP => last.end = at + 1,
            _ => spots.push(at..at + 1),
        }
        if spots.len() > MANY_SPOTS {
            break;
        }
    }
    spots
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
