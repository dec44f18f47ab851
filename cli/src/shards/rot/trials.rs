//! Which rotten chunks to suspect together.

use std::collections::BTreeSet;

use regrow::Code;

use super::pieces::Pieces;
use crate::plumbing::buffer::Buffer;
use crate::plumbing::failure::Result;

/// This bounds the time spent on a stripe that is past help. It covers every choice of 4 among 9.
const MOST_TRIALS: usize = 128;
/// So many random draws all but surely find every choice, where there are no more than the above.
const DRAWS: usize = 16 * MOST_TRIALS;
/// So many zeros in a row may be part of a zeroed sector.
const BLANK_COLUMNS: usize = 256;

/// A rotten chunk during a search.
pub struct Draft<'a> {
    pub shard: usize,
    pub stored: &'a [u8],
    /// Our best idea of the true chunk.
    pub guess: Buffer,
    /// Whether `guess` has changed since its checksum was taken.
    pub guess_is_new: bool,
}

impl<'a> Draft<'a> {
    pub fn new(shard: usize, stored: &'a [u8]) -> Result<Self> {
        let mut guess = Buffer::default();
        guess.assign(stored)?;
        Ok(Self { shard, stored, guess, guess_is_new: false })
    }
}

/// The result of decoding some suspects from all the other chunks.
pub struct Trial<'a> {
    /// Their positions among the rotten chunks, ascending.
    pub suspects: &'a [usize],
    /// In the same order.
    pub decoded: &'a [Buffer],
    /// How many trials there are for these rotten chunks.
    pub round_len: usize,
}

/// Different choices of `spare` positions among `rotten`, each ascending: the likely ones, then others at random. They
/// are the same in every run, so `repair` finds what `verify` found.
pub fn suspects(code: &Code, rotten: &[Draft<'_>], spare: usize) -> impl Iterator<Item = Vec<usize>> + use<> {
    let (count, mut random, mut tried) = (rotten.len(), fastrand::Rng::with_seed(1), BTreeSet::new());
    let likely = blank_together(code, rotten).into_iter().filter(move |chunks| (2..=spare).contains(&chunks.len()));
    let complete = move |start: Vec<usize>| {
        let mut chosen = BTreeSet::from_iter(start);
        while chosen.len() < spare {
            chosen.insert(random.u32(..count as u32) as usize);
        }
        Vec::from_iter(chosen)
    };
    let starts = likely.take(MOST_TRIALS / 2).chain(std::iter::repeat_n(Vec::new(), DRAWS));
    starts.map(complete).filter(move |choice| tried.insert(choice.clone())).take(MOST_TRIALS)
}

/// The sets of chunks that have nothing but zeros in some row of the same piece.
fn blank_together(code: &Code, rotten: &[Draft<'_>]) -> BTreeSet<Vec<usize>> {
    let pieces = Pieces::of(code, rotten[0].stored.len(), BLANK_COLUMNS);
    let is_blank =
        |chunk: &Draft<'_>, piece| pieces.ranges(piece).any(|range| chunk.stored[range].iter().all(|&byte| byte == 0));
    let blank_in = |piece| (0..rotten.len()).filter(|&position| is_blank(&rotten[position], piece)).collect();
    (0..pieces.count()).map(blank_in).collect()
}
