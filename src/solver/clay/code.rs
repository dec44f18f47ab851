//! The rules of one Clay code: its nodes, their partners, and the word of each layer.

use crate::field::Field;
use crate::kernel::BufferId;
use crate::schedule::Row;
use crate::solver::interpolation::{Locator, interpolation};
use crate::solver::sparse::Formula;

pub(super) const FIELD: Field = Field::Gf8;

/// An uncoupled symbol is `own` times the node's stored symbol, plus `partner` times its partner's.
#[derive(Clone, Copy)]
pub(crate) struct Coupling {
    pub own: u16,
    pub partner: u16,
}

pub(crate) struct ClayCode {
    pub s: usize,
    k: usize,
    pub(super) checks: usize,
    /// By node: its part in the word of every layer.
    pub(super) locators: Vec<Locator>,
    pub(super) points: Vec<u16>,
    /// Of the higher and the lower node of a pair. Each has a 1, and all other numbers in them are the same.
    pub(super) higher: Coupling,
    pub(super) lower: Coupling,
    /// By group: the rows from one value of its digit to the next. Group 0 has the most significant digit.
    pub(super) strides: Vec<usize>,
}

impl ClayCode {
    /// There is a locator for each node, and those are whole groups.
    pub fn new((k, m): (usize, usize), s: usize, locators: Vec<Locator>, [higher, lower]: [Coupling; 2]) -> Self {
        let strides = (0..locators.len() / s).rev().map(|digit| s.pow(digit as u32)).collect();
        let points = locators.iter().map(|locator| locator.point).collect();
        Self { s, k, checks: m, locators, points, higher, lower, strides }
    }

    pub fn nodes(&self) -> usize {
        self.locators.len()
    }

    pub fn groups(&self) -> usize {
        self.strides.len()
    }

    pub fn rows(&self) -> usize {
        self.strides[0] * self.s
    }

    pub fn node_of(&self, shard: usize) -> usize {
        if shard < self.k { shard } else { shard + self.nodes() - self.k - self.checks }
    }

    /// `None` for an all-zero node.
    pub fn shard_of(&self, node: usize) -> Option<usize> {
        if node < self.k {
            Some(node)
        } else {
            node.checked_sub(self.nodes() - self.checks).map(|parity| self.k + parity)
        }
    }

    pub fn digit(&self, row: usize, group: usize) -> usize {
        row / self.strides[group] % self.s
    }

    #[inline]
    pub(super) fn coupling(&self, node: usize, partner: usize) -> Coupling {
        if node > partner { self.higher } else { self.lower }
    }

    /// The terms of a node's uncoupled symbol in a row, its own first. Each is a node, a row and a coefficient.
    pub(super) fn uncoupled(
        &self,
        node: usize,
        row: usize,
    ) -> impl Iterator<Item = (usize, usize, u16)> + Clone + use<> {
        let (group, member) = (node / self.s, node % self.s);
        let (digit, stride) = (self.digit(row, group), self.strides[group]);
        let partner = node - member + digit;
        let coupling = if partner == node { Coupling { own: 1, partner: 0 } } else { self.coupling(node, partner) };
        let terms = [(node, row, coupling.own), (partner, row + member * stride - digit * stride, coupling.partner)];
        terms.into_iter().filter(|&(_, _, coefficient)| coefficient != 0)
    }

    /// A row of a lost shard, from the fewest rows of `alive` shards in its own layer, if that layer is enough.
    pub fn formula(&self, shard: usize, row: usize, alive: &[usize]) -> Option<Formula> {
        let mut is_known: Vec<_> = (0..self.nodes()).map(|node| self.shard_of(node).is_none()).collect();
        let zeros: Vec<_> = (0..self.nodes()).filter(|&node| is_known[node]).collect();
        alive.iter().for_each(|&shard| is_known[self.node_of(shard)] = true);
        let stored = |(node, row, weight): (usize, usize, u16)| {
            Some((Row::new(BufferId::source(self.shard_of(node)?), row), weight))
        };

        // The layer needs all its uncoupled symbols but `m`, so it leaves out those that take the most rows.
        let preferred = zeros.into_iter().chain(alive.iter().map(|&shard| self.node_of(shard)));
        let mut used: Vec<_> =
            preferred.filter(|&node| self.uncoupled(node, row).all(|term| is_known[term.0])).collect();
        used.sort_by_cached_key(|&node| self.uncoupled(node, row).filter_map(stored).count());
        let used = used.get(..self.nodes() - self.checks)?;
        let wanted = self.node_of(shard);
        let mut of_wanted = self.uncoupled(wanted, row);
        let (own, partner) = (of_wanted.next()?.2, of_wanted.next());
        if partner.is_some_and(|(node, ..)| !is_known[node]) {
            return None;
        }

        let others = (0..self.nodes()).filter(|node| *node != wanted && !used.contains(node));
        let unknown: Vec<_> = [wanted].into_iter().chain(others).map(|node| self.locators[node]).collect();
        let shares =
            interpolation(FIELD, &Vec::from_iter(used.iter().map(|&node| self.locators[node])), &unknown, 1, 0);
        let of_used = used.iter().enumerate().flat_map(|(column, &node)| {
            let share = shares.at(0, column);
            self.uncoupled(node, row).map(move |(node, row, weight)| (node, row, FIELD.mul(share, weight)))
        });
        Some(of_used.chain(partner).filter_map(stored).map(|(row, weight)| (row, FIELD.div(weight, own))).collect())
    }
}
