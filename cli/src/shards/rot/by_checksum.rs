//! Lets a chunk's checksum say which pieces of a trial are right.
//!
//! A suspect differs from its decoded form in a few *spots*: at its own damage, and wherever the damage of other
//! chunks has spread. This tries to take over only the former. It works where the code cannot tell the two apart:
//! with just one chunk to spare, or with damage in the same columns of rows that depend on one another.

use std::collections::BTreeMap;
use std::ops::Range;

use super::pieces::{Pieces, differences};
use super::{Rotten, Trial};
use crate::format::table::Table;

/// Differences that are closer belong to one spot.
const GAP: usize = 8;
/// With more spots than this, damage is too dense for guessing.
const MOST_SPOTS: usize = 4096;
/// The same for spots, or groups of them, that are combined into patches.
const MOST_PARTS: usize = 64;
/// The trials of a round share about so many patches. That bounds the time spent on a hopeless stripe.
const PATCHES_PER_ROUND: usize = 1 << 15;
/// Fewer zeros in a row are taken for data.
const SHORTEST_BLANK: usize = 32;

/// Some ranges to take from the decoded chunk.
type Patch = Vec<Range<usize>>;

/// Leaves a right guess in each suspect that one of its patches makes right.
pub fn patch(table: &Table, pieces: Pieces, trial: &Trial<'_>, rotten: &mut [Rotten]) {
    let allowance = (PATCHES_PER_ROUND / (trial.round_len * trial.suspects.len())).max(MOST_PARTS);
    for (&suspect, decoded) in trial.suspects.iter().zip(trial.decoded) {
        let Rotten { shard, stored, guess, guess_is_new } = &mut rotten[suspect];
        let copy = |from: &[u8], to: &mut [u8], patch: &Patch| {
            patch.iter().for_each(|range| to[range.clone()].copy_from_slice(&from[range.clone()]));
        };
        guess.copy_from_slice(stored);
        for patch in patches(stored, decoded, pieces, allowance) {
            copy(decoded, guess, &patch);
            if table.matches(*shard, guess) {
                *guess_is_new = true;
                break;
            }
            copy(stored, guess, &patch);
        }
    }
}

/// Where rows depend on one another, one wrong byte spreads to many spots of one piece. So spots are combined by
/// piece, and then one by one.
fn patches(stored: &[u8], decoded: &[u8], pieces: Pieces, allowance: usize) -> Vec<Patch> {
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

/// Each part alone, then each two, and so on, up to `allowance` patches.
fn combinations(parts: &[Patch], allowance: usize) -> Vec<Patch> {
    if parts.len() > MOST_PARTS {
        return Vec::new();
    }
    let mut choices: Vec<Vec<usize>> = vec![Vec::new()];
    let mut extended = 0;
    while extended < choices.len() && choices.len() <= allowance {
        let choice = choices[extended].clone();
        let later_parts = choice.last().map_or(0, |last| last + 1)..parts.len();
        choices.extend(later_parts.map(|part| [&choice[..], &[part]].concat()));
        extended += 1;
    }
    let joined = |choice: &Vec<usize>| choice.iter().flat_map(|&part| parts[part].clone()).collect();
    choices[1..].iter().take(allowance).map(joined).collect()
}

/// Unless there are too many.
fn spots(stored: &[u8], decoded: &[u8]) -> Option<Vec<Range<usize>>> {
    let mut spots: Vec<Range<usize>> = Vec::new();
    for at in differences(stored, decoded) {
        match spots.last_mut() {
            Some(last) if at < last.end + GAP => last.end = at + 1,
            _ => spots.push(at..at + 1),
        }
        if spots.len() > MOST_SPOTS {
            return None;
        }
    }
    Some(spots)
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
