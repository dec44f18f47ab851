//! Corrects a stripe that has fewer than `k` good chunks, from what is left of the others.
//!
//! A chunk that fails its checksum is *rotten*: most of it is still right, and different chunks are seldom wrong in
//! the same place. The plain algorithm:
//!
//! ```text
//! until k chunks are good:
//!     pick as many rotten chunks as the stripe can spare: a trial's suspects
//!     decode them from all the other chunks, rotten or not
//!     keep the pieces of the result that look right
//!     accept each chunk that now has its checksum
//! ```
//!
//! `trials` picks the suspects. There are two ways to tell which pieces look right, tried in this order:
//!
//! 1. `by_parity` asks the code. It handles any amount of damage, as long as no piece is wrong in too many chunks.
//! 2. `by_checksum` tries pieces against a chunk's checksum. It handles a few spots of damage that the code alone
//!    cannot place.
//!
//! Both only guess. Nothing but its checksum makes a chunk good.

mod by_checksum;
mod by_parity;
mod pieces;
mod trials;

use regrow::Code;

use crate::format::table::Table;
use crate::plumbing::buffer::{Buffer, inputs};
use crate::plumbing::failure::Result;
use by_parity::Evidence;
use pieces::Pieces;

/// Long pieces come first, because a wrong guess seldom fits them by chance. Single symbols separate dense damage.
const LONG_PIECE: usize = 32;

pub struct Rotten {
    shard: usize,
    stored: Buffer,
    /// Our best idea of the true chunk.
    guess: Buffer,
    /// Whether `guess` has changed since its checksum was taken.
    guess_is_new: bool,
}

impl Rotten {
    pub fn new(shard: usize, stored: Buffer) -> Self {
        Self { shard, stored, guess: Buffer::default(), guess_is_new: false }
    }
}

/// The result of decoding some suspects from all the other chunks.
struct Trial<'a> {
    /// Their positions among the rotten chunks, ascending.
    suspects: &'a [usize],
    /// In the same order.
    decoded: &'a [Buffer],
    /// How many trials there are for these rotten chunks.
    round_len: usize,
}

struct Search<'a> {
    code: &'a Code,
    table: &'a Table,
    /// By shard; empty unless good.
    chunks: &'a mut [Buffer],
    rotten: Vec<Rotten>,
    /// One for each chunk that the stripe can spare.
    decoded: Vec<Buffer>,
}

/// Adds to `chunks`, in which only the good ones are not empty, until `k` are good or it finds no more.
pub fn correct(code: &Code, table: &Table, chunks: &mut [Buffer], mut rotten: Vec<Rotten>) -> Result {
    let good = chunks.iter().filter(|chunk| !chunk.is_empty()).count();
    let spare = (good + rotten.len()).saturating_sub(code.data_shards());
    let Some(chunk_len) = rotten.first().map(|chunk| chunk.stored.len()).filter(|_| spare > 0) else { return Ok(()) };
    for chunk in &mut rotten {
        chunk.guess.assign(&chunk.stored)?;
    }
    let decoded = std::iter::repeat_with(Buffer::default).take(spare).collect();
    let mut search = Search { code, table, chunks, rotten, decoded };

    let long_pieces = Pieces::of(code, chunk_len, LONG_PIECE);
    let mut evidence = Evidence::new(long_pieces);
    search.run(|trial, rotten| evidence.weigh(trial, rotten))?;
    if !search.is_done() {
        let mut evidence = evidence.refined(Pieces::of(code, chunk_len, 1));
        search.run(|trial, rotten| evidence.weigh(trial, rotten))?;
    }
    search.run(|trial, rotten| by_checksum::patch(table, long_pieces, trial, rotten))
}

impl Search<'_> {
    /// With no more rotten chunks than it can spare, a stripe has `k` good ones.
    fn is_done(&self) -> bool {
        self.rotten.len() <= self.decoded.len()
    }

    /// Lets `improve` better the guesses after each trial. Each chunk that is accepted starts the trials anew.
    fn run(&mut self, mut improve: impl FnMut(&Trial<'_>, &mut [Rotten])) -> Result {
        'anew: while !self.is_done() {
            let round: Vec<_> = trials::suspects(self.code, &self.rotten, self.decoded.len()).collect();
            for suspects in &round {
                self.decode(suspects)?;
                improve(&Trial { suspects, decoded: &self.decoded, round_len: round.len() }, &mut self.rotten);
                if self.accept_right_guesses() {
                    continue 'anew;
                }
            }
            break;
        }
        Ok(())
    }

    fn decode(&mut self, suspects: &[usize]) -> Result {
        let mut have = inputs(self.chunks);
        self.rotten.iter().for_each(|chunk| have[chunk.shard] = Some(&chunk.stored));
        let mut want: Vec<_> = have.iter().map(|_| None).collect();
        for (&suspect, decoded) in suspects.iter().zip(&mut self.decoded) {
            let Rotten { shard, stored, .. } = &self.rotten[suspect];
            have[*shard] = None;
            want[*shard] = Some(decoded.resize(stored.len())?);
        }
        Ok(self.code.decode(&have, &mut want)?)
    }

    /// Whether there were any.
    fn accept_right_guesses(&mut self) -> bool {
        let (table, before) = (self.table, self.rotten.len());
        let is_right =
            |chunk: &mut Rotten| std::mem::take(&mut chunk.guess_is_new) && table.matches(chunk.shard, &chunk.guess);
        for chunk in self.rotten.extract_if(.., is_right) {
            self.chunks[chunk.shard] = chunk.guess;
        }
        self.rotten.len() < before
    }
}
