//! One row of a lost shard of a `coupled` code, from one word that holds it.

use super::{Coupled, CoupledShape};
use crate::kernel::BufferId;
use crate::schedule::Row;
use crate::solver::sparse::Formula;
use crate::solver::{Locator, interpolation};

impl Coupled {
    /// The formula with the fewest rows of `alive` shards, if some word is enough by itself.
    pub(super) fn formula_from_one_word(&self, shard: usize, row: usize, alive: &[usize]) -> Option<Formula> {
        let (CoupledShape { s, digits, .. }, position) = (self.shape, self.positions[shard]);
        let at_its_corner = row + position.corner * position.stride(s) - position.digit_of(s, row) * position.stride(s);
        // With one digit, the sum of all words is a word too, numbered `s`.
        let words = [Some(row), (position.corner < s).then_some(at_its_corner), (digits == 1).then_some(s)];
        words.into_iter().flatten().filter_map(|word| self.formula_in(word, (shard, row), alive)).min_by_key(Vec::len)
    }

    fn formula_in(&self, word: usize, wanted: (usize, usize), alive: &[usize]) -> Option<Formula> {
        let (s, words) = (self.shape.s, self.shape.rows());
        let symbols_of = |shard: usize| self.positions[shard].rows_in_word(s, words, word).map(move |row| (shard, row));
        let mut is_alive = vec![false; self.shape.n()];
        alive.iter().for_each(|&shard| is_alive[shard] = true);
        let mut unknown: Vec<_> = (0..self.shape.n()).filter(|&shard| !is_alive[shard]).flat_map(symbols_of).collect();
        let position = unknown.iter().position(|&symbol| symbol == wanted)?;
        unknown.swap(0, position);

        // Each check that is left over spares one symbol of the least preferred shards.
        let mut known: Vec<_> = alive.iter().flat_map(|&shard| symbols_of(shard)).collect();
        let spare = self.shape.m.checked_sub(unknown.len())?;
        unknown.extend(known.drain(known.len() - spare..));
        let locator =
            |&(shard, row): &(usize, usize)| Locator::at(self.points[shard][self.positions[shard].digit_of(s, row)]);
        let locators = |symbols: &[(usize, usize)]| Vec::from_iter(symbols.iter().map(locator));
        let shares = interpolation(self.field, &locators(&known), &locators(&unknown), 1, 0);
        let term = |(column, &(shard, row))| (Row::new(BufferId::source(shard), row), shares.at(0, column));
        Some(known.iter().enumerate().map(term).collect())
    }
}
