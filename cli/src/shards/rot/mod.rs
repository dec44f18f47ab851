//! Corrects a stripe that has fewer than `k` good chunks, from what is left of the others.
//!
//! A chunk that fails its checksum is *rotten*: most of it is still right, and different chunks are seldom wrong in
//! the same place. It may have several *versions*: one from each copy of its shard, and one more from a file in which
//! bytes have shifted. These steps are tried, the surest first, and start anew whenever one mends a chunk:
//!
//! 1. `locate` has the library locate the errors, a window at a time, in whichever versions fit best there.
//! 2. `merge` combines the copies of one chunk. It needs no spare chunk.
//! 3. `seams` finds where in a chunk the shift begins.
//! 4. `search` guesses which chunks are wrong where, for damage that is too dense to locate.
//!
//! All only propose. Nothing but its checksum makes a chunk good.

mod by_checksum;
mod by_parity;
mod locate;
mod merge;
mod patches;
mod pieces;
mod seams;
mod search;
mod state;
mod trials;

use crate::plumbing::failure::Result;
pub use state::{Rot, Rotten, Version};

/// Mends rotten chunks until `k` are good, or it finds no more.
pub fn correct(rot: &mut Rot<'_>) -> Result {
    if rot.checksums.0.iter().all(|table| table.0.is_empty()) {
        return Ok(());
    }
    let mut has_looked_for_seams = false;
    while !rot.is_done() && rot.has_enough_chunks() {
        let located = locate::locate(rot)?;
        let mut progressed = located.as_ref().map_or(Ok(false), |located| rot.offer_all(&located.chunks))?;
        progressed = progressed || merge::merge(rot)?;
        if !progressed && !std::mem::replace(&mut has_looked_for_seams, true) {
            progressed = seams::join_shifted_versions(rot)?;
        }
        if !progressed && !located.map_or(Ok(false), |located| search::search(rot, &located))? {
            break;
        }
    }
    Ok(())
}

/// For a stripe without checksums: takes the rotten chunks for good if the parity does not contradict them, once the
/// errors that it locates are corrected. Returns whether it did.
pub fn accept_by_parity(rot: &mut Rot<'_>) -> Result<bool> {
    if !rot.has_enough_chunks() {
        return Ok(false);
    }
    let agreed = match locate::locate(rot)? {
        Some(located) if !located.is_complete => return Ok(false),
        Some(located) => located.chunks,
        None => rot.rotten.iter_mut().map(|chunk| chunk.versions.swap_remove(0).bytes).collect(),
    };
    for (Rotten { shard, .. }, chunk) in rot.rotten.drain(..).zip(agreed) {
        rot.chunks[shard] = chunk;
    }
    Ok(true)
}
