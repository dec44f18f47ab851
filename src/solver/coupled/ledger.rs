//! Writes a recipe word by word, and keeps track of the rows that are solved so far.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use super::member::{Member, Role};
use crate::field::Field;
use crate::field::linear::{self, Solution};
use crate::schedule::{Pass, Place, Recipe, Term};
use crate::solver::lagrange::{self, Point, Symbol};

/// What becomes of the checks that a word's unknowns do not use up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spare {
    Checked,
    Ignored,
}

/// One row of one member.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cell {
    pub member: usize,
    pub row: usize,
}

pub(super) struct Ledger<'a> {
    pub field: Field,
    pub s: usize,
    pub checks: usize,
    pub members: &'a [Member],
    pub recipe: Recipe,
    words: usize,
    /// Where the solved rows of the unknown members are.
    solved: BTreeMap<Cell, Place>,
    /// The same equations come up for every value of the digits on which no unknown stands.
    solutions: BTreeMap<Vec<Vec<u16>>, Rc<Solution>>,
}

impl<'a> Ledger<'a> {
    pub fn new(field: Field, s: usize, words: usize, checks: usize, members: &'a [Member]) -> Self {
        let (recipe, solved, solutions) = Default::default();
        Self { field, s, checks, members, recipe, words, solved, solutions }
    }

    /// The cells of a word that belong to one member.
    pub fn cells_of(&self, member: usize, word: usize) -> impl Iterator<Item = Cell> + use<> {
        self.members[member].rows_in_word(self.s, self.words, word).map(move |row| Cell { member, row })
    }

    fn cells(&self, word: usize) -> impl Iterator<Item = Cell> {
        (0..self.members.len()).flat_map(move |member| self.cells_of(member, word))
    }

    pub fn point(&self, cell: Cell) -> u16 {
        self.members[cell.member].point(self.s, cell.row)
    }

    fn known_place(&self, cell: Cell) -> Option<Place> {
        match &self.members[cell.member].role {
            Role::Known(rows) => Some(rows.place(cell.row)),
            _ => self.solved.get(&cell).cloned(),
        }
    }

    /// Where a row is, or will be: from now on it counts as solved.
    pub fn place(&mut self, member: usize, row: usize) -> Place {
        let cell = Cell { member, row };
        self.known_place(cell).unwrap_or_else(|| {
            let place = match &self.members[member].role {
                Role::Unknown(Some(wanted)) => wanted.place(row),
                _ => self.recipe.temp(),
            };
            self.solved.insert(cell, place.clone());
            place
        })
    }

    fn symbol(&self, cell: Cell, place: Place) -> Symbol {
        Symbol::new(self.members[cell.member].shard, Point::Fixed(self.point(cell)), Some(place))
    }

    fn known_symbols(&self, word: usize) -> Vec<Symbol> {
        self.cells(word).filter_map(|cell| Some(self.symbol(cell, self.known_place(cell)?))).collect()
    }

    fn unknown_cells(&self, word: usize) -> impl Iterator<Item = Cell> {
        self.cells(word).filter(|cell| self.members[cell.member].is_unknown() && !self.solved.contains_key(cell))
    }

    pub fn unknowns_in(&self, word: usize) -> usize {
        self.unknown_cells(word).count()
    }

    /// Solves a word that has no more unknowns than checks.
    pub fn interpolate(&mut self, word: usize, spare: Spare) {
        let (known, cells): (_, Vec<_>) = (self.known_symbols(word), self.unknown_cells(word).collect());
        let spare = if spare == Spare::Checked { self.checks - cells.len() } else { 0 };
        let mut unknown = Vec::new();
        for cell in cells {
            let place = self.place(cell.member, cell.row);
            unknown.push(self.symbol(cell, place));
        }
        if unknown.len() + spare > 0 {
            self.recipe.push(lagrange::interpolate(self.field, &known, &unknown, spare));
        }
    }

    /// What the known symbols add to each check of a word, and so what its unknowns do.
    pub fn syndromes(&mut self, word: usize) -> Vec<Place> {
        let syndromes = self.recipe.temps(self.checks);
        self.recipe.push(lagrange::syndromes(self.field, &self.known_symbols(word), &syndromes));
        syndromes
    }

    /// Solves the first so many checks of some words for the sorted `cells`, as if those were their only symbols.
    /// The right-hand sides go by check, then by word.
    pub fn solution(&mut self, words: &[usize], checks: usize, cells: &[Cell]) -> Rc<Solution> {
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
        let outputs = determined.map(|(cell, formula)| (self.place(cell.member, cell.row), &formula[..])).collect();
        self.multiply(&by_check(&syndromes, 0..self.checks), outputs);
    }

    /// One pass. Each output comes with a coefficient for each input, of which one is not zero.
    pub fn multiply(&mut self, inputs: &[Place], outputs: Vec<(Place, &[u16])>) {
        let term = |(number, place): (usize, &Place)| {
            let column: Arc<[u16]> = outputs.iter().map(|(_, row)| row[number]).collect();
            column
                .iter()
                .any(|&weight| weight != 0)
                .then(|| Term::new(place.clone(), [], move |_, output| column[output]))
        };
        let terms = inputs.iter().enumerate().filter_map(term).collect();
        self.recipe.push(Pass::new(terms, outputs.into_iter().map(|(place, _)| place).collect()));
    }
}

/// Some of the syndromes of each word, in the order of `Ledger::solution`.
pub(super) fn by_check(syndromes: &[Vec<Place>], checks: std::ops::Range<usize>) -> Vec<Place> {
    checks.flat_map(|check| syndromes.iter().map(move |of_word| of_word[check].clone())).collect()
}
