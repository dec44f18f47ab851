//! Chooses the points of a `coupled` code, and so proves it MDS.
//!
//! Each shard takes the first `s` consecutive free elements with which every set of its digit *passes*: `t` shards
//! can be solved from `t` checks of each of `s` words. Plainly, that is the determinant of a matrix of size `t · s`.
//! There are up to millions of sets, so the matrix is shrunk first:
//!
//! 1. The sum of the `s` words is a word for the corner `s`, and any one of those `s + 1` words can be left out. It
//!    is that of the set's fullest corner.
//! 2. The word of a corner at which no shard of the set stands has just `t` unknowns, and solves them.
//! 3. Each other word, by interpolation, gives one symbol of every shard in terms of the further symbols of the
//!    shards at its corner. What remains is those further symbols in terms of one another.
//!
//! With one or two corners there are no further symbols, so such sets always pass.

use std::collections::VecDeque;

use super::CoupledShape;
use crate::field::{Field, linear};
use crate::solver::Position;

#[derive(Clone, Copy)]
struct Shard<'a> {
    corner: usize,
    points: &'a [u16],
}

/// By shard, or `None` if the field runs out.
pub(super) fn choose(shape: &CoupledShape, positions: &[Position], field: Field) -> Option<Vec<Vec<u16>>> {
    let mut free: VecDeque<_> = (0..field.size()).map(|element| element as u16).collect();
    let (mut chosen, mut prover) = (Vec::<Vec<_>>::new(), Prover::new(shape, field));
    for &Position { digit, corner } in positions {
        // Shards fill the corners in order, so no set has three corners before then.
        let before = if corner >= 2 && shape.m >= 3 { &positions[..chosen.len()] } else { &[] };
        let on_digit = before.iter().zip(&chosen).filter(|(position, _)| position.digit == digit);
        let earlier: Vec<_> = on_digit.map(|(position, points)| Shard { corner: position.corner, points }).collect();
        let first = (0..=free.len().checked_sub(shape.s)?).find(|&first| {
            let points: Vec<_> = free.range(first..first + shape.s).copied().collect();
            prover.passes_with_any_of(&mut vec![Shard { corner, points: &points }], &earlier)
        })?;
        chosen.push(free.drain(first..first + shape.s).collect());
    }
    Some(chosen)
}

/// A further symbol: of shard number `shard` of a set, the one that it shares with `word`.
#[derive(Clone, Copy)]
struct Further {
    shard: usize,
    word: usize,
}

/// Its lists are kept only for their capacity.
struct Prover {
    field: Field,
    s: usize,
    largest_set: usize,
    words: Vec<usize>,
    further: Vec<Further>,
    nodes: Vec<u16>,
    matrix: Vec<u16>,
}

impl Prover {
    fn new(shape: &CoupledShape, field: Field) -> Self {
        let (words, further, nodes, matrix) = Default::default();
        Self { field, s: shape.s, largest_set: shape.m, words, further, nodes, matrix }
    }

    /// Whether `set` passes whichever of the `earlier` shards are added. Sets keep their corners descending.
    fn passes_with_any_of<'a>(&mut self, set: &mut Vec<Shard<'a>>, earlier: &[Shard<'a>]) -> bool {
        for (number, &shard) in earlier.iter().enumerate() {
            set.push(shard);
            if !self.passes(set) || set.len() < self.largest_set && !self.passes_with_any_of(set, &earlier[..number]) {
                return false;
            }
            set.pop();
        }
        true
    }

    fn passes(&mut self, set: &[Shard<'_>]) -> bool {
        let by_corner = set.chunk_by(|a, b| a.corner == b.corner);
        if by_corner.clone().count() <= 2 {
            return true;
        }
        let left_out = by_corner.clone().max_by_key(|shards| shards.len()).map_or(self.s, |shards| shards[0].corner);
        self.words.clear();
        self.words.extend(by_corner.map(|shards| shards[0].corner).filter(|&corner| corner != left_out));
        self.further.clear();
        for (shard, Shard { corner, .. }) in set.iter().enumerate().filter(|(_, shard)| shard.corner != left_out) {
            self.further.extend(self.words.iter().filter(|&word| word != corner).map(|&word| Further { shard, word }));
        }
        self.fill_matrix(set, left_out);
        linear::is_invertible(self.field, self.further.len(), &mut self.matrix)
    }

    /// A row for each further symbol: itself, plus what its word says that it is.
    fn fill_matrix(&mut self, set: &[Shard<'_>], left_out: usize) {
        let (s, size) = (self.s, self.further.len());
        // In its own word, a shard's symbol is the one that it shares with the word that is left out.
        let point = |shard: &Shard<'_>, word: usize| {
            let word = if word == shard.corner { left_out } else { word };
            shard.points[if word == s { shard.corner } else { word }]
        };
        self.matrix.clear();
        self.matrix.resize(size * size, 0);
        for (number, (row, symbol)) in self.matrix.chunks_exact_mut(size).zip(&self.further).enumerate() {
            self.nodes.clear();
            self.nodes.extend(set.iter().map(|shard| point(shard, symbol.word)));
            row[number] = 1;
            for (entry, other) in
                row.iter_mut().zip(&self.further).filter(|(_, other)| set[other.shard].corner == symbol.word)
            {
                *entry =
                    self.field.lagrange(self.nodes.iter().copied(), symbol.shard, point(&set[other.shard], other.word));
            }
        }
    }
}
