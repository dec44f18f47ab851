//! The `subset` family: the row number has one digit, a *factor*, for each set of shards that is repaired together.

use std::sync::Arc;

use super::row_grs::RowGrs;
use super::{Ask, Construction, Offer, Problem, Scheme, Word, check_rows};
use crate::field::Field;
use crate::schedule::{Contribution, Grid, RowMap};
use crate::solver::System;
use crate::support::counting::{binomial, subsets};
use crate::support::error::Result;

/// The tuples of `entries` numbers below `span` in which at most one is `span − 1`, the first entry fastest.
#[derive(Clone, Copy)]
struct Cell {
    entries: usize,
    span: usize,
}

impl Cell {
    /// The tuples of so many entries, if one of them may still be `span − 1` or if none may.
    fn count(self, entries: usize, top_allowed: bool) -> usize {
        let low = |entries: usize| (self.span - 1).pow(entries as u32);
        low(entries) + if top_allowed && entries > 0 { entries * low(entries - 1) } else { 0 }
    }

    fn len(self) -> usize {
        self.count(self.entries, true)
    }

    /// One entry of tuple number `index`.
    fn entry(self, mut index: usize, position: usize) -> usize {
        let (mut value, mut top_allowed) = (0, true);
        for lower in (position..self.entries).rev() {
            let each = self.count(lower, top_allowed);
            value = (index / each).min(self.span - 1);
            index -= value * each;
            top_allowed &= value < self.span - 1;
        }
        value
    }

    fn index_of(self, entry: impl Fn(usize) -> usize) -> usize {
        let (mut index, mut top_allowed) = (0, true);
        for position in (0..self.entries).rev() {
            index += entry(position) * self.count(position, top_allowed);
            top_allowed &= entry(position) < self.span - 1;
        }
        index
    }

    /// One entry on row `row` of line number `line`, along which entry `running` runs and the others stay low.
    fn entry_on_line(self, running: usize, line: usize, row: usize, position: usize) -> usize {
        let lower = position - usize::from(position > running);
        if position == running { row } else { line / self.count(lower, false) % (self.span - 1) }
    }
}

struct Factor {
    set: Vec<usize>,
    cell: Cell,
}

pub(crate) struct Subset {
    rows: RowGrs,
    n: usize,
    factors: Vec<Factor>,
    shape: String,
}

impl Subset {
    /// `asks` are sorted, and so are `sets`: by size, then colexicographically. No sets means all.
    pub fn new(k: usize, m: usize, asks: &[Ask], sets: &[Vec<usize>], field: Option<Field>) -> Result<Self> {
        let n = k + m;
        let cells =
            asks.iter().map(|ask| Cell { entries: ask.h, span: ask.surplus(k) + 1 }).filter(|cell| cell.span > 1);
        let named = |cell: Cell| sets.iter().filter(move |set| set.len() == cell.entries);
        let copies = |cell: Cell| if sets.is_empty() { binomial(n, cell.entries) } else { named(cell).count() as f64 };
        let len = |Cell { entries, span }| (entries + span - 1) as f64 * ((span - 1) as f64).powi(entries as i32 - 1);
        let rows = cells.clone().map(|cell| len(cell).powf(copies(cell))).product();
        let factor_count: f64 = cells.clone().map(copies).sum();
        check_rows(rows, format_args!("the product of {factor_count:.0} cells"), || {
            "name fewer sets with sets=, or use family=diagonal".into()
        })?;

        let mut factors = Vec::new();
        for cell in cells {
            let sets: Vec<_> =
                if sets.is_empty() { subsets(n, cell.entries).collect() } else { named(cell).cloned().collect() };
            factors.extend(sets.into_iter().map(|set| Factor { set, cell }));
        }
        let modulus = factors.iter().map(|factor| factor.cell.span).max().unwrap_or(1);
        let mut label_counts = vec![1; n];
        for Factor { set, cell } in &factors {
            set.iter().for_each(|&shard| label_counts[shard] = (label_counts[shard] + cell.span - 1).min(modulus));
        }

        let mut shape = format!("coop={}", join(asks, ","));
        if !sets.is_empty() {
            shape += &format!(" sets={}", join(sets.iter().map(|set| join(set, "+")), ","));
        }
        Ok(Self { rows: RowGrs::new(field, m, &label_counts)?, n, factors, shape })
    }

    /// The grid and labels. With `lines = (factor, running)`, that factor's digit counts lines instead of tuples.
    fn labelled(&self, lines: Option<(usize, usize)>) -> (Grid, Vec<Option<usize>>) {
        let running = |axis: usize| lines.filter(|lines| lines.0 == axis).map(|lines| lines.1);
        let mut radices = Vec::new();
        let mut parts = vec![Vec::new(); self.n];
        for (axis, &Factor { ref set, cell }) in self.factors.iter().enumerate() {
            radices.push(if running(axis).is_some() { cell.count(cell.entries - 1, false) } else { cell.len() });
            for (position, &shard) in set.iter().enumerate() {
                let contribution = match running(axis) {
                    Some(running) if running == position => continue,
                    Some(running) => {
                        Contribution::By(Arc::new(move |line| cell.entry_on_line(running, line, 0, position)))
                    }
                    None => Contribution::By(Arc::new(move |index| cell.entry(index, position))),
                };
                parts[shard].push((axis, contribution));
            }
        }
        let mut grid = Grid::new(radices);
        let labels = parts
            .into_iter()
            .map(|parts| (!parts.is_empty()).then(|| grid.add_dial(self.rows.modulus, parts)))
            .collect();
        (grid, labels)
    }

    fn word(&self, factor: usize, running: usize) -> Word {
        let (mut grid, labels) = self.labelled(Some((factor, running)));
        let Factor { ref set, cell } = self.factors[factor];
        let line = |row: usize| {
            let index = move |line| cell.index_of(|position| cell.entry_on_line(running, line, row, position));
            let dial = grid.add_dial(cell.len(), vec![(factor, Contribution::By(Arc::new(index)))]);
            let (mut map, mut stride) = (RowMap::default(), 1);
            for (axis, other) in self.factors.iter().enumerate() {
                map.add(if axis == factor { dial } else { axis }, 0, stride);
                stride *= other.cell.len();
            }
            map
        };
        Word { lines: (0..cell.span).map(line).collect(), grid, group: vec![set[running]], labels }
    }
}

fn join(items: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

impl Construction for Subset {
    fn shape(&self) -> String {
        self.shape.clone()
    }

    fn field(&self) -> Field {
        self.rows.field
    }

    fn whole(&self) -> Word {
        let (grid, labels) = self.labelled(None);
        Word::whole(grid, labels)
    }

    fn has_independent_rows(&self) -> bool {
        true
    }

    fn offers(&self, _max_errors: usize) -> Vec<Offer> {
        let offer = |Factor { set, cell }: &Factor| Offer {
            scheme: Scheme::Subset,
            lost: set.len(),
            surplus: cell.span - 1,
            group_size: 1,
            only: Some(set.clone()),
        };
        self.factors.iter().map(offer).collect()
    }

    fn words(&self, offer: &Offer, lost: &[usize], _helpers: &[usize]) -> Vec<Word> {
        let factor = self.factors.iter().position(|factor| factor.set == lost && factor.cell.span == offer.surplus + 1);
        factor.into_iter().flat_map(|factor| (0..lost.len()).map(move |running| self.word(factor, running))).collect()
    }

    fn system(&self, word: &Word, problem: Problem) -> Arc<dyn System> {
        self.rows.system(word, problem)
    }
}
