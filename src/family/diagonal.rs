//! The `diagonal` family: shard `i`'s label is digit `i` of the row number, and the top digit counts copies.

use std::sync::Arc;

use super::row_grs::RowGrs;
use super::{Ask, Construction, MAX_ROWS, Offer, Problem, Scheme, Word, check_rows, max_digits};
use crate::field::Field;
use crate::schedule::{Contribution, Grid, RowMap};
use crate::solver::{Locator, System};
use crate::support::counting::{gcd, lcm};
use crate::support::error::Result;

pub(crate) struct Diagonal {
    rows: RowGrs,
    n: usize,
    m: usize,
    s: usize,
    copies: usize,
}

/// Lost shards in `count` groups, whose lines have `span` rows.
#[derive(Clone, Copy)]
struct Groups {
    count: usize,
    span: usize,
}

impl Groups {
    fn new(lost: usize, surplus: usize, size: usize) -> Self {
        Self { count: lost / size, span: surplus / size + 1 }
    }

    /// The best scheme at this `s`, and the number that `copies` must be a multiple of.
    fn scheme(self, s: usize) -> Option<(Scheme, usize)> {
        if self.count == 1 && s.is_multiple_of(self.span) {
            Some((Scheme::Aligned, 1))
        } else if s == 2 && self.span == 2 && (self.count + 1).is_power_of_two() {
            Some((Scheme::Hamming, 1))
        } else {
            (self.span <= s).then_some((Scheme::Copies, self.span + self.count - 1))
        }
    }
}

impl Diagonal {
    pub fn new(k: usize, m: usize, s: usize, copies: usize, field: Option<Field>) -> Result<Self> {
        let n = k + m;
        let per_copy = (s as f64).powi(n as i32);
        check_rows(copies as f64 * per_copy, format_args!("copies · s^n = {copies} · {s}^{n}"), || {
            if per_copy <= MAX_ROWS as f64 {
                format!("copies can be at most {}", MAX_ROWS / per_copy as usize)
            } else {
                format!("s={s} allows k + m of at most {}", max_digits(s))
            }
        })?;
        Ok(Self { rows: RowGrs::new(field, m, &vec![s; n])?, n, m, s, copies })
    }

    /// The `(s, copies)` with the fewest rows, and then the smallest `s`, that has a scheme for every repair.
    pub fn shape_for(k: usize, m: usize, central: &[Ask], coop: &[Ask]) -> (usize, usize) {
        // The largest groups have the shortest lines, and their number of copies divides that of any others.
        let central = central.iter().map(|ask| Groups::new(ask.h, ask.surplus(k), gcd(ask.h, ask.surplus(k))));
        let asks: Vec<_> = central.chain(coop.iter().map(|ask| Groups::new(ask.h, ask.surplus(k), 1))).collect();
        let copies =
            |s| asks.iter().filter_map(|groups| groups.scheme(s)).fold(1, |copies, scheme| lcm(copies, scheme.1));
        let rows = |s: usize, copies: usize| copies as f64 * (s as f64).powi((k + m) as i32);
        let smallest = asks.iter().map(|groups| groups.span).max().unwrap_or(1);
        let mut best = (smallest, copies(smallest));
        for s in smallest + 1.. {
            if rows(s, 1) >= rows(best.0, best.1).min(2.0 * MAX_ROWS as f64) {
                break;
            }
            if rows(s, copies(s)) < rows(best.0, best.1) {
                best = (s, copies(s));
            }
        }
        best
    }

    fn word(&self, scheme: Scheme, groups: &[&[usize]], span: usize, number: usize) -> Word {
        let Self { n, s, .. } = *self;
        let last_of = |group: &&[usize]| group[group.len() - 1];
        let block = if scheme == Scheme::Copies { span + groups.len() - 1 } else { 1 };
        let mut radices = vec![s; n];
        radices.push(self.copies / block);
        // Digits that a line's start cannot choose freely. They are the highest, so that rows stay together.
        let mut bound = Vec::new();
        if scheme == Scheme::Aligned {
            let pivot = last_of(&groups[0]);
            radices[pivot] = s / span;
            bound.push((pivot, vec![(pivot, Contribution::Times(span))]));
        } else if scheme == Scheme::Hamming {
            let keys: Vec<_> = groups.iter().map(last_of).collect();
            let (free, checks) = keys.split_at(keys.len() - (keys.len() + 1).ilog2() as usize);
            for (bit, &check) in checks.iter().enumerate() {
                radices[check] = 1;
                let columns = (3usize..).filter(|column| !column.is_power_of_two());
                let covered = free.iter().zip(columns).filter(|(_, column)| column >> bit & 1 == 1);
                bound.push((check, covered.map(|(&shard, _)| (shard, Contribution::Times(1))).collect()));
            }
        }
        let mut grid = Grid::new(radices);
        let mut labels: Vec<_> = (0..n).collect();
        for (shard, parts) in bound {
            labels[shard] = grid.add_dial(s, parts);
        }

        let (group, per_copy) = (groups[number], s.pow(n as u32));
        let line = |row: usize| {
            let copy = if row + 1 == span { row + number } else { row };
            let mut map = RowMap::starting_at(if scheme == Scheme::Copies { copy * per_copy } else { 0 });
            for (shard, &label) in labels.iter().enumerate() {
                map.add(label, if group.contains(&shard) { row } else { 0 }, s.pow(shard as u32));
            }
            map.add(n, 0, block * per_copy);
            map
        };
        Word {
            lines: (0..span).map(line).collect(),
            grid,
            group: group.to_vec(),
            labels: labels.into_iter().map(Some).collect(),
        }
    }
}

impl Construction for Diagonal {
    fn shape(&self) -> String {
        format!("s={} copies={}", self.s, self.copies)
    }

    fn field(&self) -> Field {
        self.rows.field
    }

    fn whole(&self) -> Word {
        let digits = if self.s > 1 { self.n } else { 0 };
        let grid = Grid::new(std::iter::repeat_n(self.s, digits).chain([self.copies]));
        Word::whole(grid, (0..self.n).map(|shard| (shard < digits).then_some(shard)).collect())
    }

    fn has_independent_rows(&self) -> bool {
        true
    }

    fn locators(&self) -> Option<Vec<Locator>> {
        (self.s == 1 && self.copies == 1).then(|| (0..self.n).map(|shard| Locator::at(shard as u16)).collect())
    }

    fn offers(&self, _max_errors: usize) -> Vec<Offer> {
        let mut offers = Vec::new();
        for lost in (1..self.m).take_while(|_| self.s > 1) {
            for surplus in 1..=self.m - lost {
                let largest = gcd(lost, surplus);
                for group_size in [largest].into_iter().chain((largest > 1).then_some(1)) {
                    let found = Groups::new(lost, surplus, group_size).scheme(self.s);
                    if let Some((scheme, _)) = found.filter(|found| self.copies.is_multiple_of(found.1)) {
                        offers.push(Offer { scheme, lost, surplus, group_size, only: None });
                    }
                }
            }
        }
        offers
    }

    fn words(&self, offer: &Offer, lost: &[usize], _helpers: &[usize]) -> Vec<Word> {
        let groups: Vec<_> = lost.chunks(offer.group_size).collect();
        let span = Groups::new(offer.lost, offer.surplus, offer.group_size).span;
        (0..groups.len()).map(|number| self.word(offer.scheme, &groups, span, number)).collect()
    }

    fn system(&self, word: &Word, problem: Problem) -> Arc<dyn System> {
        self.rows.system(word, problem)
    }
}
