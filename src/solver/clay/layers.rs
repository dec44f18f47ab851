//! Writes the list that solves a Clay code, layer by layer. Plainly:
//!
//! ```text
//! for each row, in an order in which the erased partners of known nodes are solved by then:
//!     the erased nodes' uncoupled symbols = one matrix · the other nodes' uncoupled symbols
//!     turn each into a stored symbol, in place, as soon as the other half of its pair is there
//! ```
//!
//! The known nodes' uncoupled symbols are never written: each is a pair that the kernel adds in registers.
//!
//! A repair has only the layers whose digit names a lost node. There the whole group of the lost nodes counts as
//! erased, and the uncoupled symbols of its other nodes give their partners: the lost nodes' remaining rows.

use super::code::{ClayCode, Coupling, FIELD};
use crate::kernel::{BufferId, Pairs, Writing};
use crate::schedule::{Coefficients, List, MatrixId, Operand, Row, UNATTRIBUTED};
use crate::solver::interpolation::interpolation;

#[derive(Clone, Copy)]
pub(crate) enum Node {
    Zero,
    Known(BufferId),
    /// With its target if it is wanted.
    Erased(Option<BufferId>),
}

/// Where a node's stored rows are.
#[derive(Clone, Copy)]
enum Home {
    Nowhere,
    /// All rows, from this one on.
    Whole(Row),
    /// In a repair: the rows that helpers send.
    Message(BufferId),
}

/// Solves `own · x + other · y = uncoupled` for `x`, in place of the uncoupled symbol.
#[derive(Clone, Copy)]
struct Uncoupling {
    own: u16,
    other: u16,
    /// For a `y` that is zero, and for any other.
    alone: Option<MatrixId>,
    with_other: Option<MatrixId>,
}

pub(super) struct Layers<'a> {
    code: &'a ClayCode,
    nodes: &'a [Node],
    lost: &'a [usize],
    pub list: List,
    homes: Vec<Home>,
    /// In a repair: for each row that helpers send, its number in their messages.
    in_message: Vec<usize>,
    /// The nodes whose uncoupled symbols each layer gives, and those that it takes.
    solved: Vec<usize>,
    given: Vec<usize>,
    layer_matrix: MatrixId,
    /// From both uncoupled symbols of a pair to both stored ones, the higher node first.
    pair_matrix: Option<MatrixId>,
    uncouplings: Vec<Uncoupling>,
    /// A row of zeros, for pairs in which only the scaled half is not zero.
    zeros: Option<Row>,
    /// Of the current layer: the single inputs, the summed pairs and the scaled pairs; and the outputs.
    inputs: [Vec<Operand>; 3],
    outputs: Vec<Row>,
}

/// A node and its partner in one layer.
#[derive(Clone, Copy)]
struct Pair {
    node: usize,
    row: usize,
    partner: usize,
    partner_row: usize,
}

impl<'a> Layers<'a> {
    /// Checks every spare equation.
    pub fn solve(code: &'a ClayCode, nodes: &'a [Node], lost: &'a [usize]) -> Self {
        let mut layers = Self::new(code, nodes, lost);
        let values = layers.digit_values();
        let count: usize = values.iter().map(Vec::len).product();
        layers.list.reserve(count * (1 + layers.solved.len()), count * (2 * nodes.len() + 2 * code.checks));
        // Groups with erased nodes count fastest, so that the rows of a pair are solved while both are in cache.
        let mut groups: Vec<_> = (0..code.groups()).rev().collect();
        groups.sort_by_key(|&group| !layers.solved.iter().any(|node| node / code.s == group));
        let (mut steps, mut digits) = (vec![0; groups.len()], Vec::from_iter(values.iter().map(|values| values[0])));
        for _ in 0..count {
            layers.add_layer(&digits);
            for &group in &groups {
                steps[group] = if steps[group] + 1 < values[group].len() { steps[group] + 1 } else { 0 };
                digits[group] = values[group][steps[group]];
                if steps[group] > 0 {
                    break;
                }
            }
        }
        layers
    }

    fn new(code: &'a ClayCode, nodes: &'a [Node], lost: &'a [usize]) -> Self {
        let (s, rows, mut list) = (code.s, code.rows(), List::default());
        let is_solved = |&node: &usize| {
            matches!(nodes[node], Node::Erased(_)) || lost.first().is_some_and(|first| first / s == node / s)
        };
        let (solved, given): (Vec<_>, Vec<_>) = (0..nodes.len()).partition(is_solved);
        let locators = |nodes: &[usize]| Vec::from_iter(nodes.iter().map(|&node| code.locators[node]));
        let matrix =
            interpolation(FIELD, &locators(&given), &locators(&solved), solved.len(), code.checks - solved.len());
        let layer_matrix = list.share(matrix.with_factor(code.lower.own.max(code.lower.partner)));

        let home = |node: &Node| match *node {
            Node::Zero => Home::Nowhere,
            Node::Known(source) if !lost.is_empty() => Home::Message(source),
            Node::Known(buffer) | Node::Erased(Some(buffer)) => Home::Whole(Row::new(buffer, 0)),
            Node::Erased(None) => Home::Whole(list.consecutive_temps(rows)),
        };
        let homes = nodes.iter().map(home).collect();
        let count_sent = |sent: &mut usize, row: usize| {
            let (first, number) = (lost.first()?, *sent);
            *sent += usize::from(lost.contains(&(first - first % s + code.digit(row, first / s))));
            Some(number)
        };
        let in_message = (0..rows).scan(0, count_sent).collect();
        let (pair_matrix, uncouplings, zeros, inputs, outputs) = Default::default();
        Self {
            code,
            nodes,
            lost,
            list,
            homes,
            in_message,
            solved,
            given,
            layer_matrix,
            pair_matrix,
            uncouplings,
            zeros,
            inputs,
            outputs,
        }
    }

    /// For each group, the values of its digit in the order in which to take them. A known node's erased partner is
    /// solved in the layer that names the known one, so the values that name erased nodes come last.
    fn digit_values(&self) -> Vec<Vec<usize>> {
        let s = self.code.s;
        let of_group = |group: usize| {
            let is_repaired = self.lost.first().is_some_and(|first| first / s == group);
            let mut values: Vec<_> =
                (0..s).filter(|value| !is_repaired || self.lost.contains(&(group * s + value))).collect();
            values.sort_by_key(|value| self.is_erased(group * s + value));
            values
        };
        (0..self.code.groups()).map(of_group).collect()
    }

    fn is_erased(&self, node: usize) -> bool {
        matches!(self.nodes[node], Node::Erased(_))
    }

    /// `None` if it is zero.
    #[inline]
    pub fn stored(&self, node: usize, row: usize) -> Option<Row> {
        match self.homes[node] {
            Home::Nowhere => None,
            Home::Whole(first) => Some(Row::new(first.buffer, first.number() + row)),
            Home::Message(source) => Some(Row::new(source, self.in_message[row])),
        }
    }

    fn add_layer(&mut self, digits: &[usize]) {
        let ClayCode { s, ref strides, checks, .. } = *self.code;
        let row: usize = digits.iter().zip(strides).map(|(digit, stride)| digit * stride).sum();
        let pair_of = |node: usize| {
            // Node numbers are small, and a 32-bit division is the faster one.
            let group = (node as u32 / s as u32) as usize;
            let (partner, stride) = (group * s + digits[group], strides[group]);
            Pair { node, row, partner, partner_row: row + node * stride - partner * stride }
        };
        self.inputs.iter_mut().for_each(Vec::clear);
        for column in 0..self.given.len() {
            self.add_input(pair_of(self.given[column]), column as u32);
        }
        self.outputs.clear();
        for number in 0..checks {
            let output = self.solved.get(number).and_then(|&node| self.landing(pair_of(node)));
            self.outputs.push(output.unwrap_or_else(|| self.list.temp()));
        }
        if self.inputs.iter().all(Vec::is_empty) {
            // Only zero nodes are left, as in a repair from a group's own nodes. Any column will do for zeros.
            let row = self.zeros();
            self.inputs[0].push(Operand { row, column: 0 });
        }
        let [singles, summed, scaled] = &self.inputs;
        let (inputs, pairs) =
            (singles.iter().chain(summed).chain(scaled), Pairs { summed: summed.len() / 2, scaled: scaled.len() / 2 });
        let product = self.list.push(self.layer_matrix, inputs.copied(), pairs, self.outputs.iter().copied());
        product.check(checks - self.solved.len(), UNATTRIBUTED);
        for number in 0..self.solved.len() {
            self.couple(pair_of(self.solved[number]));
        }
    }

    /// A given node's uncoupled symbol.
    #[inline]
    fn add_input(&mut self, Pair { node, row, partner, partner_row }: Pair, column: u32) {
        let operand = |row| Operand { row, column };
        let own = self.stored(node, row);
        if partner == node {
            return self.inputs[0].extend(own.map(operand));
        }
        let (other, coupling) = (self.stored(partner, partner_row), self.code.coupling(node, partner));
        // The half whose coefficient is 1 comes first.
        let (first, second, factor) =
            if coupling.own == 1 { (own, other, coupling.partner) } else { (other, own, coupling.own) };
        match (first, second) {
            (None, None) => {}
            (Some(only), None) => self.inputs[0].push(operand(only)),
            (None, Some(only)) if factor == 1 => self.inputs[0].push(operand(only)),
            (first, Some(second)) => {
                let first = first.unwrap_or_else(|| self.zeros());
                self.inputs[if factor == 1 { 1 } else { 2 }].extend([first, second].map(operand));
            }
        }
    }

    fn zeros(&mut self) -> Row {
        *self.zeros.get_or_insert_with(|| {
            let known = self
                .nodes
                .iter()
                .find_map(|node| if let Node::Known(source) = node { Some(Row::new(*source, 0)) } else { None });
            let zeros = self.list.temp();
            self.list.multiply(Coefficients::new(1, 1, |_, _| 0), known, [zeros]);
            zeros
        })
    }

    /// Where a solved node's uncoupled symbol is written: in the row whose stored symbol it will become.
    fn landing(&self, pair: Pair) -> Option<Row> {
        if self.is_erased(pair.node) {
            self.stored(pair.node, pair.row)
        } else {
            self.stored(pair.partner, pair.partner_row)
        }
    }

    /// Turns a solved node's uncoupled symbol into a stored one, unless that has to wait for a later layer.
    fn couple(&mut self, pair: Pair) {
        let Pair { node, row, partner, partner_row } = pair;
        let (Some(landed), true) = (self.landing(pair), node != partner) else { return };
        let Coupling { own, partner: of_partner } = self.code.coupling(node, partner);
        match (self.is_erased(node), self.is_erased(partner)) {
            (true, false) => self.take_out(landed, (own, of_partner), self.stored(partner, partner_row)),
            (false, _) => self.take_out(landed, (of_partner, own), self.stored(node, row)),
            // Digits ascend among erased nodes, so the higher node's row is solved first.
            (true, true) if node < partner => self.solve_pair(self.stored(partner, partner_row), landed),
            (true, true) => {}
        }
    }

    /// `landed` holds `own · x + other · known`, and is left with `x`.
    fn take_out(&mut self, landed: Row, (own, other): (u16, u16), known: Option<Row>) {
        let found = self.uncouplings.iter().position(|step| (step.own, step.other) == (own, other));
        self.uncouplings.extend(found.is_none().then_some(Uncoupling { own, other, alone: None, with_other: None }));
        let last = self.uncouplings.len() - 1;
        let (step, list) = (&mut self.uncouplings[found.unwrap_or(last)], &mut self.list);
        let (operand, single) =
            (|row| Operand { row, column: 0 }, |value: u16| Coefficients::new(1, 1, move |_, _| value));
        match known {
            None if own == 1 => {}
            None => {
                let matrix = *step.alone.get_or_insert_with(|| list.share(single(FIELD.div(1, own))));
                list.push(matrix, [operand(landed)], Pairs::default(), [landed]).writing = Writing::InPlace;
            }
            Some(known) if own == 1 => {
                let matrix = *step.with_other.get_or_insert_with(|| list.share(single(other)));
                list.push(matrix, [operand(known)], Pairs::default(), [landed]).writing = Writing::Add;
            }
            // Every coupling has a 1, so here `other` is.
            Some(known) => {
                let matrix = *step.with_other.get_or_insert_with(|| list.share(single(FIELD.div(1, own))));
                list.push(matrix, [landed, known].map(operand), Pairs { summed: 1, scaled: 0 }, [landed]).writing =
                    Writing::InPlace;
            }
        }
    }

    /// Both rows hold uncoupled symbols, and are left with the stored ones.
    fn solve_pair(&mut self, higher: Option<Row>, lower: Row) {
        let matrix = *self.pair_matrix.get_or_insert_with(|| {
            let (h, l) = (self.code.higher, self.code.lower);
            let determinant = FIELD.mul(h.own, l.own) ^ FIELD.mul(h.partner, l.partner);
            let adjugate = [[l.own, h.partner], [l.partner, h.own]];
            self.list.share(Coefficients::new(2, 2, |output, column| FIELD.div(adjugate[output][column], determinant)))
        });
        let rows = [higher.expect("an erased node has rows"), lower];
        let inputs = [0, 1].map(|column| Operand { row: rows[column], column: column as u32 });
        self.list.push(matrix, inputs, Pairs::default(), rows).writing = Writing::InPlace;
    }
}
