//! What is wrong with a raw stripe, or with one block of it.

use crate::plumbing::ranges::Ranges;

#[derive(Clone, Default)]
pub struct FileFindings {
    /// What the file does not have, or cannot give.
    pub missing: Ranges,
    pub wrong: Ranges,
    /// `wrong` may cover some right bytes too, but this does not count them.
    pub wrong_bytes: u64,
    /// Whether some of what is missing cannot be rebuilt.
    pub stays_incomplete: bool,
}

#[derive(Default)]
pub struct Findings {
    /// By shard.
    pub files: Vec<FileFindings>,
    /// Where fewer than `k` shards have bytes.
    pub too_few: Ranges,
    /// Where exactly `k` have, so that nothing can be checked.
    pub unchecked: Ranges,
    /// Where the parity fails, and cannot tell which shards are wrong.
    pub unlocated: Ranges,
    /// Where locating the wrong shards took every spare one, so that none is left to confirm the result.
    pub unconfirmed: Ranges,
}

impl Findings {
    pub fn new(shards: usize) -> Self {
        Self { files: vec![FileFindings::default(); shards], ..Self::default() }
    }

    /// Adds those of a later block.
    pub fn extend(&mut self, later: &Self) {
        for (file, later) in self.files.iter_mut().zip(&later.files) {
            file.missing.cover_all(&later.missing);
            file.wrong.cover_all(&later.wrong);
            file.wrong_bytes += later.wrong_bytes;
            file.stays_incomplete |= later.stays_incomplete;
        }
        self.too_few.cover_all(&later.too_few);
        self.unchecked.cover_all(&later.unchecked);
        self.unlocated.cover_all(&later.unlocated);
        self.unconfirmed.cover_all(&later.unconfirmed);
    }

    pub fn unrecoverable(&self) -> Ranges {
        self.too_few.union(&self.unlocated)
    }
}
