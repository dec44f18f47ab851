//! Solves words that need one another.
//!
//! A digit is *tied* in a cluster if unknown members stand at several of its corners. The cluster has a word for each
//! choice of such corners, and its unknowns are those rows of every unknown member. Plainly:
//!
//! ```text
//! unknowns = inverse of the cluster's equations · its syndromes
//! ```
//!
//! That is what small clusters do. But a cluster's size is exponential in its tied digits, so a large one takes them one
//! at a time. A *line* is the words that differ only in the last tied digit.
//!
//! 1. The `t` members on that digit have `t` unknowns for each word of a line, so `t + 1` checks of a line have
//!    combinations without them: one for each word. Those combinations, of every `t + 1` consecutive checks, are the
//!    syndromes of smaller clusters.
//! 2. The unknowns of those are the other members, mixed along each line by an invertible matrix. Solve, and unmix.
//! 3. Take the other members out of the first `t` checks, and solve each line.

use super::ledger::{Ledger, MemberRow, by_check};
use super::member::Member;
use crate::field::linear::{self, Solution};
use crate::schedule::Row;

/// Up to this many unknowns, one dense product is faster than several sparse ones.
const MOST_DENSE: usize = 32;

#[derive(Clone, Copy)]
struct Tie {
    digit: usize,
    corners: usize,
}

pub(super) struct Cluster {
    /// Ascending.
    pub words: Vec<usize>,
    /// By digit.
    ties: Vec<Tie>,
}

/// An unknown member, and where its row of each word of a cluster goes.
struct Unknown {
    member: usize,
    homes: Vec<Row>,
}

impl Cluster {
    /// A word needs the rows of those that differ from it in a digit in which it has an unknown member's corner. So
    /// on each digit, those corners come last.
    pub fn all_in_order(s: usize, digits: usize, members: &[Member]) -> Vec<Self> {
        let mut clusters = vec![Self { words: vec![0], ties: Vec::new() }];
        for digit in 0..digits {
            let unknown = members.iter().filter(|member| member.is_unknown() && member.is_on(digit));
            let corners: Vec<_> = unknown.filter_map(Member::corner).collect();
            let (last, others): (Vec<_>, Vec<_>) = (0..s).partition(|value| corners.contains(value));
            let lower = std::mem::take(&mut clusters);
            for values in others.chunks(1).chain([&last[..]]).filter(|values| !values.is_empty()) {
                clusters.extend(lower.iter().map(|cluster| cluster.extended(digit, s.pow(digit as u32), values)));
            }
        }
        clusters
    }

    fn extended(&self, digit: usize, stride: usize, values: &[usize]) -> Self {
        let words = values.iter().flat_map(|value| self.words.iter().map(move |word| word + value * stride)).collect();
        let tie = (values.len() > 1).then_some(Tie { digit, corners: values.len() });
        Self { words, ties: self.ties.iter().copied().chain(tie).collect() }
    }

    /// Spare checks are checked.
    pub fn solve(&self, ledger: &mut Ledger<'_>) {
        let syndromes: Vec<_> = self.words.iter().map(|&word| ledger.syndromes(word)).collect();
        let mut unknowns = Vec::new();
        for (member, _) in ledger.members.iter().enumerate().filter(|(_, member)| member.is_unknown()) {
            unknowns.push(Unknown { member, homes: self.words.iter().map(|&row| ledger.row(member, row)).collect() });
        }
        self.solve_from(ledger, &syndromes, &unknowns.iter().collect::<Vec<_>>());
    }

    /// `syndromes` go by word, then by check.
    fn solve_from(&self, ledger: &mut Ledger<'_>, syndromes: &[Vec<Row>], unknowns: &[&Unknown]) {
        match self.ties[..] {
            [.., _, tie] if unknowns.len() * self.words.len() > MOST_DENSE => {
                self.eliminate(ledger, tie, syndromes, unknowns)
            }
            _ => solve_densely(ledger, &self.words, syndromes, unknowns),
        }
    }

    fn eliminate(&self, ledger: &mut Ledger<'_>, tie: Tie, syndromes: &[Vec<Row>], unknowns: &[&Unknown]) {
        let (own, others): (Vec<&Unknown>, Vec<&Unknown>) =
            unknowns.iter().partition(|unknown| ledger.members[unknown.member].is_on(tie.digit));
        let lines = ClusterLines { count: self.words.len() / tie.corners };
        let first_line = lines.pick(&self.words, 0);
        let without_own = ledger.solution(&first_line, own.len() + 1, &cells(&own, &first_line));

        let smaller_syndromes = lines.combine_checks(ledger, &without_own, syndromes, own.len());
        let temps = |unknown: &&Unknown| Unknown { member: unknown.member, homes: ledger.list.temps(self.words.len()) };
        let mixed: Vec<_> = others.iter().map(temps).collect();
        for corner in 0..tie.corners {
            let part = corner * lines.count..(corner + 1) * lines.count;
            let smaller =
                Self { words: self.words[part.clone()].to_vec(), ties: self.ties[..self.ties.len() - 1].to_vec() };
            let restricted =
                |unknown: &Unknown| Unknown { member: unknown.member, homes: unknown.homes[part.clone()].to_vec() };
            let unknowns: Vec<_> = mixed.iter().map(restricted).collect();
            smaller.solve_from(ledger, &smaller_syndromes[part.clone()], &unknowns.iter().collect::<Vec<_>>());
        }
        for (mixed, unknown) in mixed.iter().zip(&others) {
            lines.unmix(ledger, &self.words, &without_own, mixed, unknown);
        }

        let remainders: Vec<_> = self
            .words
            .iter()
            .zip(syndromes)
            .map(|(&word, of_word)| self.without(ledger, word, &of_word[..own.len()], &others))
            .collect();
        for line in 0..lines.count {
            let on_line =
                |unknown: &&Unknown| Unknown { member: unknown.member, homes: lines.pick(&unknown.homes, line) };
            let unknowns: Vec<_> = own.iter().map(on_line).collect();
            solve_densely(
                ledger,
                &lines.pick(&self.words, line),
                &lines.pick(&remainders, line),
                &unknowns.iter().collect::<Vec<_>>(),
            );
        }
    }

    /// Some syndromes of a word, less what the `solved` members add to them.
    fn without(&self, ledger: &mut Ledger<'_>, word: usize, syndromes: &[Row], solved: &[&Unknown]) -> Vec<Row> {
        let (mut inputs, mut points) = (syndromes.to_vec(), Vec::new());
        for unknown in solved {
            for cell in ledger.cells_of(unknown.member, word) {
                let Ok(position) = self.words.binary_search(&cell.row) else { continue };
                inputs.push(unknown.homes[position]);
                points.push(ledger.point(cell));
            }
        }
        let row = |check: usize| {
            let own = (0..syndromes.len()).map(|other| u16::from(other == check));
            own.chain(points.iter().map(|&point| ledger.field.pow(point, check))).collect()
        };
        let rows: Vec<Vec<_>> = (0..syndromes.len()).map(row).collect();
        let remainders = ledger.list.temps(syndromes.len());
        ledger.multiply(&inputs, remainders.iter().copied().zip(rows.iter().map(Vec::as_slice)).collect(), &[]);
        remainders
    }
}

fn cells(unknowns: &[&Unknown], words: &[usize]) -> Vec<MemberRow> {
    unknowns.iter().flat_map(|unknown| words.iter().map(|&row| MemberRow { member: unknown.member, row })).collect()
}

/// The choice of points proved that the equations determine every unknown.
fn solve_densely(ledger: &mut Ledger<'_>, words: &[usize], syndromes: &[Vec<Row>], unknowns: &[&Unknown]) {
    let checks = syndromes[0].len();
    let solution = ledger.solution(words, checks, &cells(unknowns, words));
    let homes = unknowns.iter().flat_map(|unknown| unknown.homes.iter().copied());
    ledger.multiply(&by_check(syndromes, 0..checks), homes.zip(solution.determined()).collect(), &solution.checks);
}

/// The lines of a cluster. The last tied digit is the slowest, so a line is every so many words.
#[derive(Clone, Copy)]
struct ClusterLines {
    count: usize,
}

impl ClusterLines {
    fn pick<T: Clone>(self, by_word: &[T], line: usize) -> Vec<T> {
        by_word[line..].iter().step_by(self.count).cloned().collect()
    }

    /// Step 1: the syndromes, by word and check, in which the `own` members of the digit have no part.
    fn combine_checks(
        self,
        ledger: &mut Ledger<'_>,
        without_own: &Solution,
        syndromes: &[Vec<Row>],
        own: usize,
    ) -> Vec<Vec<Row>> {
        let checks_left = syndromes[0].len() - own;
        let combined: Vec<_> = syndromes.iter().map(|_| ledger.list.temps(checks_left)).collect();
        for line in 0..self.count {
            let (inputs, outputs) = (self.pick(syndromes, line), self.pick(&combined, line));
            for check in 0..checks_left {
                let homes = outputs.iter().map(|of_word| of_word[check]);
                let formulas = without_own.checks.iter().map(Vec::as_slice);
                ledger.multiply(&by_check(&inputs, check..check + own + 1), homes.zip(formulas).collect(), &[]);
            }
        }
        combined
    }

    /// Step 2. A member on another digit has one point along a line, and the combinations act on it as a polynomial.
    fn unmix(
        self,
        ledger: &mut Ledger<'_>,
        words: &[usize],
        without_own: &Solution,
        mixed: &Unknown,
        unknown: &Unknown,
    ) {
        let (field, corners) = (ledger.field, without_own.checks.len());
        for (line, &row) in words[..self.count].iter().enumerate() {
            let point = ledger.point(MemberRow { member: unknown.member, row });
            let at_point = |formula: &Vec<u16>| {
                let mut row = vec![0; corners];
                for (check, by_word) in formula.chunks(corners).enumerate() {
                    linear::add_multiple(field, &mut row, field.pow(point, check), by_word);
                }
                row
            };
            let inverse = linear::solve(field, &without_own.checks.iter().map(at_point).collect::<Vec<_>>());
            let outputs = self.pick(&unknown.homes, line).into_iter().zip(inverse.determined());
            ledger.multiply(&self.pick(&mixed.homes, line), outputs.collect(), &[]);
        }
    }
}
