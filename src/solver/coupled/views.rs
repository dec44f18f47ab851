//! Coupled words as a `System`, with the views in which it finds wrong shards.
//!
//! A view takes, on each digit, either the words with one value of it or the sum over all `s` values, which counts as
//! the value `s`. It is a Reed-Solomon word again. A member has `s` symbols in it if the view's value is its corner, and
//! otherwise one, because rows that are in two words cancel. So wrong shards are easiest to locate in the views that
//! avoid their corners.

use super::member::Standing;
use super::system::CoupledSystem;
use crate::field::{Field, linear};
use crate::schedule::Work;
use crate::solver::suspects::{self, Suspected};
use crate::solver::system::{Evidence, System};
use crate::solver::view::{View, Words};
use crate::support::error::Result;

impl System for CoupledSystem {
    fn work(&self, distrusted: &[usize]) -> Result<Work> {
        self.solve(distrusted)
    }

    fn blame(&self, evidence: Evidence<'_, '_>, budget: usize) -> Result<Option<Vec<usize>>> {
        suspects::wrong_shards(self, evidence, budget)
    }
}

impl Words for CoupledSystem {
    fn field(&self) -> Field {
        self.field
    }

    fn members(&self) -> Vec<(usize, Option<usize>)> {
        self.members.iter().map(|member| (!member.is_unknown()).then_some(member.shard)).enumerate().collect()
    }

    fn points_in_view(&self, member: usize, values: &[usize]) -> &[u16] {
        self.members[member].points_in_view(self.s, values)
    }
}

impl Suspected for CoupledSystem {
    fn failing_views(&self, evidence: &Evidence<'_, '_>) -> Vec<View> {
        let of_word = |word| View::columns(evidence).flat_map(move |column| self.syndromes(evidence, word, column));
        let (by_word, mut views) = (Vec::from_iter((0..self.words()).flat_map(of_word)), Vec::new());
        self.collect_views(self.digits, &by_word, &mut vec![0; self.digits], &mut views);
        views
    }

    fn predict(&self, suspects: &[usize]) -> Result<Work> {
        self.compare_with_prediction(suspects).map(Work::List)
    }
}

impl CoupledSystem {
    /// `by_word` has the syndromes for each value of the lowest `digits`. The others have their `values`.
    fn collect_views(&self, digits: usize, by_word: &[u16], values: &mut [usize], views: &mut Vec<View>) {
        if views.len() == View::MOST || by_word.iter().all(|&syndrome| syndrome == 0) {
            return;
        }
        let Some(digit) = digits.checked_sub(1) else {
            return views.extend(View::new(self, values, by_word.chunks(self.checks).map(<[u16]>::to_vec).collect()));
        };
        let parts = by_word.chunks(by_word.len() / self.s);
        let mut sum = vec![0; by_word.len() / self.s];
        parts.clone().for_each(|part| linear::add_multiple(self.field, &mut sum, 1, part));
        // The sum comes first, since most shapes have no member at its corner.
        for (value, part) in [(self.s, &sum[..])].into_iter().chain(parts.enumerate()) {
            values[digit] = value;
            self.collect_views(digit, part, values, views);
        }
    }

    /// What the known members add to each check of a word.
    fn syndromes(&self, evidence: &Evidence<'_, '_>, word: usize, column: usize) -> Vec<u16> {
        let mut syndromes = vec![0; self.checks];
        for member in &self.members {
            let Standing::Known(given) = &member.standing else { continue };
            for row in member.rows_in_word(self.s, self.words(), word) {
                let symbol = evidence.symbol(given.buffer, given.rows[row], column);
                View::add_symbol(self.field, &mut syndromes, member.point(self.s, row), symbol);
            }
        }
        syndromes
    }
}
