//! Lets the code say which pieces of a trial are right.
//!
//! If all the damage to a piece is in the suspects, decoding changes just the damaged ones. If it is not, decoding
//! spreads it and changes them all. So a piece is believed if some suspect came out unchanged, or if only zeros were
//! replaced, as in a zeroed sector. Among such trials, the one that changes the fewest chunks wins.

use super::pieces::Pieces;
use super::trials::{Draft, Trial};

/// What one trial does to one piece.
#[derive(Clone, Copy, Default)]
struct Change {
    chunks: u8,
    replaces_more_than_zeros: bool,
}

/// The best explanation of each piece so far.
pub struct Evidence {
    pieces: Pieces,
    /// By piece: how many chunks it changes, if there is one.
    best: Vec<Option<u8>>,
}

impl Evidence {
    pub fn new(pieces: Pieces) -> Self {
        Self { pieces, best: vec![None; pieces.count()] }
    }

    /// Goes on with shorter pieces. What is explained stays so, since it rests on more bytes.
    pub fn refined(self, pieces: Pieces) -> Self {
        let settled = |piece| self.best[pieces.within(self.pieces, piece)].map(|_| 0);
        Self { pieces, best: (0..pieces.count()).map(settled).collect() }
    }

    /// Brings the guesses up to date with each piece that this trial explains best.
    pub fn weigh(&mut self, trial: &Trial<'_>, rotten: &mut [Draft<'_>]) {
        let all_suspects = u8::try_from(trial.suspects.len()).unwrap_or(u8::MAX);
        for (piece, change) in self.changes(trial, rotten).into_iter().enumerate() {
            let is_credible = change.chunks < all_suspects || !change.replaces_more_than_zeros;
            let best = &mut self.best[piece];
            if is_credible && best.is_none_or(|best| change.chunks < best) {
                let was_guessed = best.replace(change.chunks).is_some();
                if was_guessed || change.chunks > 0 {
                    self.adopt(piece, trial, rotten);
                }
            }
        }
    }

    /// By piece.
    fn changes(&self, trial: &Trial<'_>, rotten: &[Draft<'_>]) -> Vec<Change> {
        let mut changes = vec![Change::default(); self.pieces.count()];
        let mut counted = vec![false; self.pieces.count()];
        for (&suspect, decoded) in trial.suspects.iter().zip(trial.decoded) {
            counted.fill(false);
            self.pieces.compare(rotten[suspect].stored, decoded, |piece, stored| {
                let is_first = !std::mem::replace(&mut counted[piece], true);
                changes[piece].chunks = changes[piece].chunks.saturating_add(is_first.into());
                changes[piece].replaces_more_than_zeros |= stored != 0;
            });
        }
        changes
    }

    /// The suspects get the piece as it was decoded, and the others as it is stored.
    fn adopt(&self, piece: usize, trial: &Trial<'_>, rotten: &mut [Draft<'_>]) {
        for (position, Draft { stored, guess, guess_is_new, .. }) in rotten.iter_mut().enumerate() {
            let source = trial.suspects.binary_search(&position).map_or(*stored, |suspect| &trial.decoded[suspect]);
            for range in self.pieces.ranges(piece) {
                *guess_is_new |= guess[range.clone()] != source[range.clone()];
                guess[range.clone()].copy_from_slice(&source[range]);
            }
        }
    }
}
