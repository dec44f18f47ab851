//! The repair of several shards of a `coupled` code, or of one whose helpers are down: by rank.
//!
//! Plans must agree between hosts and releases, so the rule here, with its limits and its ties, is part of the format.
//! `docs/repair.md` states it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Coupled, CoupledShape};
use crate::family::{Loss, Message, Scheme, Tailored};
use crate::field::linear::RowSpace;
use crate::kernel::BufferId;
use crate::solver::{CoupledSystem, MemberRows, Position, Standing};

/// The most live shards that are left idle.
const MOST_IDLE: usize = 16;
/// The most unknown rows of a search, whose time is cubic in them.
const MOST_UNKNOWNS: usize = 256;

impl Coupled {
    /// A repair for each number of idle shards, where it moves less than `k` shards.
    pub(super) fn repairs_by_rank(&self, loss: &Loss<'_>) -> Vec<Tailored> {
        // Siblings of the lost shards are the last to idle.
        let is_sibling = |&&shard: &&usize| loss.lost.iter().any(|&lost| self.positions[lost] == self.positions[shard]);
        let (mut by_need, others): (Vec<_>, Vec<_>) = loss.alive.iter().partition(is_sibling);
        by_need.extend(others);
        let with_idle = |idle: usize| {
            let mut helpers = by_need[..by_need.len() - idle].to_vec();
            helpers.sort_unstable();
            let search = WordSearch::new(self, loss.lost, &helpers)?.run()?;
            Some(self.repair_from_words(loss.lost, helpers, search.sets_of_words()))
        };
        (0..(loss.alive.len() - self.shape.k).min(MOST_IDLE + 1)).filter_map(with_idle).collect()
    }

    fn repair_from_words(&self, lost: &[usize], helpers: Vec<usize>, picked: Vec<Vec<usize>>) -> Tailored {
        let CoupledShape { m, s, digits, .. } = self.shape;
        let (mut by_position, in_order) = (BTreeMap::new(), Self::in_order(self.shape.rows()));
        let (mut members, mut messages) = (Vec::new(), Vec::new());
        for (shard, &position) in self.positions.iter().enumerate() {
            let standing = if helpers.binary_search(&shard).is_ok() {
                let (message, rows) =
                    by_position.entry(position).or_insert_with(|| self.message_for(position, &picked));
                messages.push(message.clone());
                Standing::Known(MemberRows { buffer: BufferId::source(shard), rows: rows.clone() })
            } else {
                let rows = MemberRows { buffer: BufferId::target(shard), rows: in_order.clone() };
                Standing::Unknown(lost.contains(&shard).then_some(rows))
            };
            members.push(self.member(shard, standing));
        }
        let system = CoupledSystem::new(self.field, s, digits, m, members).with_words(picked);
        Tailored { scheme: Scheme::Coupled, assumed_lost: lost.to_vec(), helpers, messages, system: Arc::new(system) }
    }

    /// The rows that a shard has in the picked words, and where each row of the shard is among those.
    fn message_for(&self, position: Position, picked: &[Vec<usize>]) -> (Arc<Message>, Arc<[usize]>) {
        let (s, rows) = (self.shape.s, self.shape.rows());
        let mut sent: Vec<_> = picked.iter().flatten().flat_map(|&word| position.rows_in_word(s, rows, word)).collect();
        sent.sort_unstable();
        sent.dedup();
        (Arc::new(Message::of_rows(&sent)), (0..rows).map(|row| sent.partition_point(|&other| other < row)).collect())
    }
}

/// Helpers that send the same rows.
struct Senders {
    position: Position,
    count: usize,
    is_sent: Vec<bool>,
}

/// Only the digits of the missing shards matter, so the words and rows here have just those.
struct WordSearch<'a> {
    code: &'a Coupled,
    /// Ascending.
    digits: Vec<usize>,
    words: usize,
    /// The lost ones first.
    missing: Vec<usize>,
    lost: usize,
    senders: Vec<Senders>,
    /// Its columns are the missing shards' rows.
    equations: RowSpace,
    picked: Vec<usize>,
    /// In rows.
    traffic: usize,
}

impl<'a> WordSearch<'a> {
    fn new(code: &'a Coupled, lost: &[usize], helpers: &[usize]) -> Option<Self> {
        let is_absent = |shard: &usize| helpers.binary_search(shard).is_err() && lost.binary_search(shard).is_err();
        let missing: Vec<_> = lost.iter().copied().chain((0..code.shape.n()).filter(is_absent)).collect();
        let has_missing = |&digit: &usize| missing.iter().any(|&shard| code.positions[shard].digit == digit);
        let digits: Vec<_> = (0..code.shape.digits).filter(has_missing).collect();
        let words = code.shape.s.pow(digits.len() as u32);
        if missing.len() * words > MOST_UNKNOWNS {
            return None;
        }
        let (equations, senders, picked) = (RowSpace::new(code.field, missing.len() * words), Vec::new(), Vec::new());
        let mut search =
            Self { code, digits, words, missing, lost: lost.len(), senders, equations, picked, traffic: 0 };
        let mut counts = BTreeMap::new();
        helpers.iter().for_each(|&helper| *counts.entry(search.position(helper)).or_insert(0) += 1);
        let senders =
            counts.into_iter().map(|(position, count)| Senders { position, count, is_sent: vec![false; words] });
        search.senders = senders.collect();
        Some(search)
    }

    /// A shard on another digit has one row in each word, as one at the corner `s` has.
    fn position(&self, shard: usize) -> Position {
        let Position { digit, corner } = self.code.positions[shard];
        match self.digits.binary_search(&digit) {
            Ok(digit) => Position { digit, corner },
            Err(_) => Position { digit: 0, corner: self.code.shape.s },
        }
    }

    fn rows_in_word(&self, position: Position, word: usize) -> impl Iterator<Item = usize> + use<> {
        position.rows_in_word(self.code.shape.s, self.words, word)
    }

    /// `None` unless the words move less than `k` shards.
    fn run(mut self) -> Option<Self> {
        let with_sum = self.words + usize::from(self.code.shape.digits == 1);
        let (own, mut others): (Vec<_>, Vec<_>) = (0..with_sum).partition(|&word| self.is_at_a_lost_corner(word));
        for word in own {
            self.add_checks(word);
            self.pick(word);
        }
        while self.traffic < self.code.shape.k * self.words {
            if (0..self.lost * self.words).all(|column| self.equations.unit_row(column).is_some()) {
                return Some(self);
            }
            let cheapest = (0..others.len()).min_by_key(|&at| self.cost(others[at]))?;
            let word = others.remove(cheapest);
            if self.add_checks(word) {
                self.pick(word);
            }
        }
        None
    }

    fn is_at_a_lost_corner(&self, word: usize) -> bool {
        self.missing[..self.lost].iter().any(|&shard| self.rows_in_word(self.position(shard), word).count() > 1)
    }

    /// The rows that it adds to the traffic.
    fn cost(&self, word: usize) -> usize {
        let new_rows =
            |senders: &Senders| self.rows_in_word(senders.position, word).filter(|&row| !senders.is_sent[row]).count();
        self.senders.iter().map(|senders| senders.count * new_rows(senders)).sum()
    }

    fn pick(&mut self, word: usize) {
        self.traffic += self.cost(word);
        for number in 0..self.senders.len() {
            self.rows_in_word(self.senders[number].position, word)
                .for_each(|row| self.senders[number].is_sent[row] = true);
        }
        self.picked.push(word);
    }

    /// Returns whether they raise the rank.
    fn add_checks(&mut self, word: usize) -> bool {
        let (CoupledShape { m, s, .. }, field) = (self.code.shape, self.code.field);
        let mut unknowns = Vec::new();
        for (number, &shard) in self.missing.iter().enumerate() {
            let position = self.position(shard);
            let unknown = |row| (number * self.words + row, self.code.points[shard][position.digit_of(s, row)]);
            unknowns.extend(self.rows_in_word(position, word).map(unknown));
        }
        let mut raised = false;
        // Further checks say nothing new of so few unknowns.
        for check in 0..m.min(unknowns.len()) {
            let mut equation = vec![0; self.missing.len() * self.words];
            unknowns.iter().for_each(|&(column, point)| equation[column] = field.pow(point, check));
            raised |= self.equations.add(equation).is_ok();
        }
        raised
    }

    /// The picked words of the code itself: a set for each value of the other digits.
    fn sets_of_words(&self) -> Vec<Vec<usize>> {
        let CoupledShape { s, digits, .. } = self.code.shape;
        if digits == 1 {
            return vec![self.picked.clone()];
        }
        let spread = |number: usize, digits: &[usize]| -> usize {
            digits.iter().zip(0..).map(|(&digit, at)| number / s.pow(at) % s * s.pow(digit as u32)).sum()
        };
        let others: Vec<_> = (0..digits).filter(|digit| !self.digits.contains(digit)).collect();
        let set = |value| self.picked.iter().map(|&word| spread(word, &self.digits) + spread(value, &others)).collect();
        (0..self.code.shape.rows() / self.words).map(set).collect()
    }
}
