//! Writes a list word by word, and keeps track of the rows that are solved so far.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::member::{Member, Standing};
use crate::field::Field;
use crate::field::linear::{self, Solution};
use crate::schedule::{Coefficients, List, Row, UNATTRIBUTED};
use crate::solver::interpolation::{Locator, interpolation};

/// What becomes of the checks that a word's unknowns do not use up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spare {
    Checked,
    Ignored,
}

/// One row of one member.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct MemberRow {
    pub member: usize,
    pub row: usize,
}

pub(super) struct Ledger<'a> {
    pub field: Field,
    pub s: usize,
    pub checks: usize,
    pub members: &'a [Member],
    pub list: List,
    words: usize,
    /// By member, for the unknown ones: where each solved row is.
    solved: Vec<Vec<Option<Row>>>,
    /// The same equations come up for every value of the digits on which no unknown stands.
    solutions: BTreeMap<Vec<Vec<u16>>, Rc<Solution>>,
}

impl<'a> Ledger<'a> {
    pub fn new(field: Field, s: usize, words: usize, checks: usize, members: &'a [Member]) -> Self {
        let solved = members.iter().map(|member| vec![None; if member.is_unknown() { words } else { 0 }]).collect();
        Self { field, s, checks, members, list: List::default(), words, solved, solutions: BTreeMap::new() }
    }

    /// The cells of a word that belong to one member.
    pub fn cells_of(&self, member: usize, word: usize) -> impl Iterator<Item = MemberRow> + use<> {
        self.members[member].rows_in_word(self.s, self.words, word).map(move |row| MemberRow { member, row })
    }

    fn cells(&self, word: usize) -> impl Iterator<Item = MemberRow> {
        (0..self.members.len()).flat_map(move |member| self.cells_of(member, word))
    }

    pub fn point(&self, cell: MemberRow) -> u16 {
        self.members[cell.member].point(self.s, cell.row)
    }

    fn known_row(&self, cell: MemberRow) -> Option<Row> {
        match &self.members[cell.member].standing {
            Standing::Known(rows) => Some(rows.row(cell.row)),
            _ => self.solved[cell.member][cell.row],
        }
    }

    /// Where a member's row is, or will be: from now on it counts as solved.
    pub fn row(&mut self, member: usize, row: usize) -> Row {
        self.known_row(MemberRow { member, row }).unwrap_or_else(|| {
            let home = match &self.members[member].standing {
                Standing::Unknown(Some(wanted)) => wanted.row(row),
                _ => self.list.temp(),
            };
            *self.solved[member][row].insert(home)
        })
    }

    /// The symbols of a word that are known by now, and the others.
    fn split(&self, word: usize) -> (Vec<Locator>, Vec<Row>, Vec<MemberRow>) {
        let room = 2 * self.members.len();
        let (mut locators, mut rows, mut unknown) = (Vec::with_capacity(room), Vec::with_capacity(room), Vec::new());
        self.cells(word).for_each(|cell| match self.known_row(cell) {
            Some(row) => {
                locators.push(Locator::at(self.point(cell)));
                rows.push(row);
            }
            None => unknown.push(cell),
        });
        (locators, rows, unknown)
    }

    fn unknown_cells(&self, word: usize) -> impl Iterator<Item = MemberRow> {
        self.cells(word).filter(|&cell| self.known_row(cell).is_none())
    }

    pub fn unknowns_in(&self, word: usize) -> usize {
        self.unknown_cells(word).count()
    }

    /// Solves a word that has no more unknowns than checks.
    pub fn interpolate(&mut self, word: usize, spare: Spare) {
        let (known, inputs, cells) = self.split(word);
        let spare = if spare == Spare::Checked { self.checks - cells.len() } else { 0 };
        let unknown: Vec<_> = cells.iter().map(|&cell| Locator::at(self.point(cell))).collect();
        let mut outputs: Vec<_> = cells.iter().map(|cell| self.row(cell.member, cell.row)).collect();
        outputs.extend(self.list.temps(spare));
        if !outputs.is_empty() {
            let matrix = interpolation(self.field, &known, &unknown, unknown.len(), spare);
            self.list.multiply(matrix, inputs, outputs).check(spare, UNATTRIBUTED);
        }
    }

    /// What the known symbols add to each check of a word, and so what its unknowns do.
    pub fn syndromes(&mut self, word: usize) -> Vec<Row> {
        let ((known, inputs, _), syndromes) = (self.split(word), self.list.temps(self.checks));
        self.list.multiply(interpolation(self.field, &known, &[], 0, self.checks), inputs, syndromes.iter().copied());
        syndromes
    }

    /// Solves the first so many checks of some words for the sorted `cells`, as if those were their only symbols.
    /// The right-hand sides go by check, then by word.
    pub fn solution(&mut self, words: &[usize], checks: usize, cells: &[MemberRow]) -> Rc<Solution> {
        let mut equations = vec![vec![0; cells.len()]; checks * words.len()];
        let mut members: Vec<_> = cells.iter().map(|cell| cell.member).collect();
        members.dedup();
        for (number, &word) in words.iter().enumerate() {
            for cell in members.iter().flat_map(|&member| self.cells_of(member, word)) {
                let Ok(column) = cells.binary_search(&cell) else { continue };
                for check in 0..checks {
                    equations[check * words.len() + number][column] = self.field.pow(self.point(cell), check);
                }
            }
        }
        let field = self.field;
        self.solutions.entry(equations).or_insert_with_key(|equations| Rc::new(linear::solve(field, equations))).clone()
    }

    /// Solves whatever some words determine together.
    pub fn solve_together(&mut self, words: &[usize]) {
        let mut cells: Vec<_> = words.iter().flat_map(|&word| self.unknown_cells(word)).collect();
        cells.sort_unstable();
        cells.dedup();
        if cells.is_empty() {
            return;
        }
        let syndromes: Vec<_> = words.iter().map(|&word| self.syndromes(word)).collect();
        let solution = self.solution(words, self.checks, &cells);
        let determined =
            cells.iter().zip(&solution.unknowns).filter_map(|(cell, formula)| Some((cell, formula.as_ref()?)));
        let outputs = determined.map(|(cell, formula)| (self.row(cell.member, cell.row), &formula[..])).collect();
        self.multiply(&by_check(&syndromes, 0..self.checks), outputs, &[]);
    }

    /// One product. Each output comes with a coefficient for each input, of which one is not zero. `checks` are
    /// further sums of the inputs, which must be zero.
    pub fn multiply(&mut self, inputs: &[Row], outputs: Vec<(Row, &[u16])>, checks: &[Vec<u16>]) {
        let outputs: Vec<_> =
            outputs.into_iter().chain(checks.iter().map(|check| (self.list.temp(), &check[..]))).collect();
        let used: Vec<_> =
            (0..inputs.len()).filter(|&input| outputs.iter().any(|(_, formula)| formula[input] != 0)).collect();
        if !outputs.is_empty() {
            let matrix = Coefficients::new(outputs.len(), used.len(), |output, column| outputs[output].1[used[column]]);
            let (inputs, outputs) = (used.iter().map(|&input| inputs[input]), outputs.iter().map(|&(row, _)| row));
            self.list.multiply(matrix, inputs, outputs).check(checks.len(), UNATTRIBUTED);
        }
    }
}

/// Some of the syndromes of each word, in the order of `Ledger::solution`.
pub(super) fn by_check(syndromes: &[Vec<Row>], checks: std::ops::Range<usize>) -> Vec<Row> {
    checks.flat_map(|check| syndromes.iter().map(move |of_word| of_word[check])).collect()
}
