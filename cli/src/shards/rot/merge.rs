//! Combines several files' versions of one chunk into the right one, by its checksum alone.

use super::patches::{Patch, combinations, patch_until_right, spots};
use super::state::{Rot, Rotten};
use crate::format::vote::plurality;
use crate::plumbing::buffer::Buffer;
use crate::plumbing::failure::Result;

/// Enough for every way to share twelve spots, or sectors, between two versions.
const PATCHES_PER_PAIR: usize = 1 << 12;
const MOST_VERSIONS: usize = 4;
const SECTOR_LENS: [usize; 2] = [4096, 512];

/// Returns whether it mended any chunk.
pub fn merge(rot: &mut Rot<'_>) -> Result<bool> {
    let mut merged = Vec::new();
    let is_in_several_files =
        |chunk: &&Rotten| chunk.versions.iter().any(|version| version.file != chunk.versions[0].file);
    for chunk in rot.rotten.iter().filter(is_in_several_files) {
        merged.extend(merge_versions(rot, chunk)?.map(|bytes| (chunk.shard, bytes)));
    }
    merged.iter().try_fold(false, |any, (shard, bytes)| Ok(rot.offer(*shard, bytes)? || any))
}

fn merge_versions(rot: &Rot<'_>, Rotten { shard, versions }: &Rotten) -> Result<Option<Buffer>> {
    let is_right = |bytes: &[u8]| rot.checksums.matches(*shard, bytes);
    let versions: Vec<_> = versions.iter().map(|version| &*version.bytes).collect();
    let mut merged = Buffer::default();
    // Between just two, this takes the larger byte, and so fills in whatever was zeroed in one of them.
    merged.assign(&plurality(&versions))?;
    if is_right(&merged) {
        return Ok(Some(merged));
    }
    for (position, base) in versions.iter().enumerate().take(MOST_VERSIONS) {
        for donor in versions.iter().take(MOST_VERSIONS).skip(position + 1) {
            if patch_until_right(base, donor, candidates(base, donor, rot.file_offset), &mut merged, is_right) {
                return Ok(Some(merged));
            }
        }
    }
    Ok(None)
}

/// Combinations of the spots in which two versions differ, and then of the sectors. A sector may hold many spots, and
/// one spot may span sectors that are wrong in different versions.
fn candidates(base: &[u8], donor: &[u8], file_offset: u64) -> impl Iterator<Item = Patch> {
    let differing_sectors = move |sector_len: usize| {
        let before_chunk = (file_offset % sector_len as u64) as usize;
        let in_chunk = |offset: usize| offset.saturating_sub(before_chunk).min(base.len());
        let starts = (0..before_chunk + base.len()).step_by(sector_len);
        let sectors = starts.map(|start| in_chunk(start)..in_chunk(start + sector_len));
        sectors.filter(|sector| base[sector.clone()] != donor[sector.clone()]).collect()
    };
    spots(base, donor).into_iter().chain(SECTOR_LENS.into_iter().map(differing_sectors)).flat_map(|ranges| {
        let parts: Vec<Patch> = ranges.into_iter().map(|range| vec![range]).collect();
        combinations(&parts, PATCHES_PER_PAIR)
    })
}
