//! Pieces bytes together from copies that are damaged in different places. The caller's checksum says if it worked.

use std::cmp::Reverse;

/// The runner-up is tried at so many offsets, in every combination.
const MOST_CLOSE_VOTES: usize = 10;

struct Tally {
    byte: u8,
    votes: usize,
}

/// The bytes that the copies have at an offset, the most common first. A copy may be too short to have one.
fn count(copies: &[&[u8]], offset: usize) -> Vec<Tally> {
    let mut bytes: Vec<u8> = copies.iter().filter_map(|copy| copy.get(offset).copied()).collect();
    bytes.sort_unstable();
    let mut tallies: Vec<_> = bytes.chunk_by(u8::eq).map(|run| Tally { byte: run[0], votes: run.len() }).collect();
    // Among equals, zero is the likeliest to be damage.
    tallies.sort_by_key(|tally| Reverse((tally.votes, tally.byte)));
    tallies
}

/// The most common byte at each offset.
pub fn plurality(copies: &[&[u8]]) -> Vec<u8> {
    let longest = copies.iter().max_by_key(|copy| copy.len()).copied().unwrap_or_default();
    let winner = |(offset, &byte): (usize, &u8)| {
        let is_unanimous = copies.iter().all(|copy| copy.get(offset) == Some(&byte));
        if is_unanimous { byte } else { count(copies, offset)[0].byte }
    };
    longest.iter().enumerate().map(winner).collect()
}

/// What the original may have been, the likeliest first: the plurality, then that with the runners-up of the closest
/// votes, and last the plurality among the bytes that are not zero.
pub fn readings(copies: &[&[u8]]) -> impl Iterator<Item = Vec<u8>> + use<> {
    let likeliest = plurality(copies);
    let tallies: Vec<_> = (0..likeliest.len()).map(|offset| count(copies, offset)).collect();
    let not_zeroed = |tallies: &Vec<Tally>| tallies.iter().map(|tally| tally.byte).find(|&byte| byte != 0).unwrap_or(0);
    let without_zeros: Vec<_> = tallies.iter().map(not_zeroed).collect();

    let mut close_votes: Vec<_> = (0..likeliest.len()).filter(|&offset| tallies[offset].len() > 1).collect();
    close_votes.sort_by_key(|&offset| tallies[offset][0].votes - tallies[offset][1].votes);
    close_votes.truncate(MOST_CLOSE_VOTES);
    let combinations = 0..1_usize << close_votes.len();
    let with_runners_up = move |combination: usize| {
        let mut reading = likeliest.clone();
        for (_, &offset) in close_votes.iter().enumerate().filter(|(bit, _)| combination >> bit & 1 == 1) {
            reading[offset] = tallies[offset][1].byte;
        }
        reading
    };
    combinations.map(with_runners_up).chain([without_zeros])
}
