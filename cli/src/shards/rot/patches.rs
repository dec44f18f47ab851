//! Tries parts of one reading of a chunk in another, until the result has its checksum.

use std::ops::Range;

use crate::plumbing::buffer::differences;

/// Differences that are closer belong to one *spot*.
const GAP: usize = 8;
/// With more spots than this, damage is too dense for guessing.
const MOST_SPOTS: usize = 4096;
/// The same for spots, or groups of them, that are combined into patches.
pub const MOST_PARTS: usize = 64;

/// Some ranges to take from the other reading.
pub type Patch = Vec<Range<usize>>;

/// Fills `guess` with `base`, and tries each patch of `donor` in it. Returns whether it has become right.
pub fn patch_until_right(
    base: &[u8],
    donor: &[u8],
    patches: impl IntoIterator<Item = Patch>,
    guess: &mut [u8],
    is_right: impl Fn(&[u8]) -> bool,
) -> bool {
    let copy = |from: &[u8], to: &mut [u8], patch: &Patch| {
        patch.iter().for_each(|range| to[range.clone()].copy_from_slice(&from[range.clone()]));
    };
    guess.copy_from_slice(base);
    for patch in patches {
        copy(donor, guess, &patch);
        if is_right(guess) {
            return true;
        }
        copy(base, guess, &patch);
    }
    false
}

/// Each part alone, then each two, and so on, up to `allowance` patches.
pub fn combinations(parts: &[Patch], allowance: usize) -> Vec<Patch> {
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

/// Where two readings differ, unless that is in too many spots.
pub fn spots(base: &[u8], donor: &[u8]) -> Option<Vec<Range<usize>>> {
    let mut spots: Vec<Range<usize>> = Vec::new();
    for at in differences(base, donor) {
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
