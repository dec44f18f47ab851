//! Clay codes: each row is a *layer*, a Reed-Solomon word of uncoupled symbols.
//!
//! The *nodes* are the shards, with some all-zero ones between the data and the parity. They form groups of `s`, and
//! each group owns one digit of the row number. Where a node's number in its group is that digit, its uncoupled symbol
//! is its stored one. In the other rows it is a combination of that and the symbol of a *partner*. `code` has these
//! rules, and `layers` writes the list that solves them.

mod code;
mod layers;

use std::sync::Arc;

use super::suspects::{self, Suspected};
use super::system::{Evidence, System};
use super::view::{View, Words};
use crate::field::Field;
use crate::kernel::{BufferId, Pairs};
use crate::schedule::{Coefficients, Operand, Row, Work};
use crate::support::error::Result;
use code::FIELD;
pub(crate) use code::{ClayCode, Coupling};
use layers::Layers;
pub(crate) use layers::Node;

pub(crate) struct ClaySystem {
    pub code: Arc<ClayCode>,
    pub nodes: Vec<Node>,
    /// In a repair, the lost nodes: ascending, and all of one group. Known nodes then have only the rows in which that
    /// group's digit names one of those. Otherwise it is empty.
    pub lost: Vec<usize>,
}

impl ClaySystem {
    fn erasing(&self, shards: &[usize]) -> Vec<Node> {
        let is_suspect = |node: &Node| matches!(node, Node::Known(source) if shards.contains(&source.shard()));
        self.nodes.iter().map(|node| if is_suspect(node) { Node::Erased(None) } else { *node }).collect()
    }

    /// What the known nodes add to each check of a layer, in one column.
    fn syndromes(&self, evidence: &Evidence<'_, '_>, row: usize, column: usize) -> Vec<u16> {
        let stored = |&(node, row, weight): &(usize, usize, u16)| match self.nodes[node] {
            Node::Known(source) => FIELD.mul(weight, evidence.symbol(source, row, column)),
            _ => 0,
        };
        let mut syndromes = vec![0; self.code.checks];
        for (node, locator) in self.code.locators.iter().enumerate() {
            let uncoupled = self.code.uncoupled(node, row).fold(0, |sum, term| sum ^ stored(&term));
            View::add_symbol(FIELD, &mut syndromes, locator.point, FIELD.mul(locator.factor, uncoupled));
        }
        syndromes
    }
}

impl System for ClaySystem {
    fn work(&self, distrusted: &[usize]) -> Result<Work> {
        Ok(Work::List(Layers::solve(&self.code, &self.erasing(distrusted), &self.lost).list))
    }

    fn blame(&self, evidence: Evidence<'_, '_>, budget: usize) -> Result<Option<Vec<usize>>> {
        suspects::wrong_shards(self, evidence, budget)
    }
}

/// A view is a layer, and its values are that row's digits.
impl Words for ClaySystem {
    fn field(&self) -> Field {
        FIELD
    }

    fn members(&self) -> Vec<(usize, Option<usize>)> {
        let member = |(number, node): (usize, &Node)| match node {
            Node::Zero => None,
            Node::Known(source) => Some((number, Some(source.shard()))),
            Node::Erased(_) => Some((number, None)),
        };
        self.nodes.iter().enumerate().filter_map(member).collect()
    }

    /// The node that a digit names is the partner of the rest of its group.
    fn points_in_view(&self, node: usize, digits: &[usize]) -> &[u16] {
        let (s, points) = (self.code.s, &self.code.points);
        if digits[node / s] == node % s { &points[node - node % s..][..s] } else { &points[node..=node] }
    }
}

impl Suspected for ClaySystem {
    fn failing_views(&self, evidence: &Evidence<'_, '_>) -> Vec<View> {
        let view = |row: usize| {
            let by_column = View::columns(evidence).map(|column| self.syndromes(evidence, row, column));
            let digits: Vec<_> = (0..self.code.groups()).map(|group| self.code.digit(row, group)).collect();
            View::new(self, &digits, by_column.collect())
        };
        (0..self.code.rows()).filter_map(view).take(View::MOST).collect()
    }

    fn predict(&self, suspects: &[usize]) -> Result<Work> {
        let mut nodes = self.erasing(suspects);
        nodes.iter_mut().filter(|node| matches!(node, Node::Erased(_))).for_each(|node| *node = Node::Erased(None));
        let mut layers = Layers::solve(&self.code, &nodes, &[]);
        let identity = layers.list.share(Coefficients::new(1, 1, |_, _| 1));
        for &shard in suspects {
            for row in 0..self.code.rows() {
                let predicted = layers.stored(self.code.node_of(shard), row).expect("a suspect is not zero");
                let both = [predicted, Row::new(BufferId::source(shard), row)].map(|row| Operand { row, column: 0 });
                let difference = layers.list.temp();
                layers.list.push(identity, both, Pairs::default(), [difference]).check(1, shard);
            }
        }
        Ok(Work::List(layers.list))
    }
}
