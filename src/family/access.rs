//! The `access` family: shard `i`'s operator rotates digit `i` of the row number.

use std::sync::Arc;

use super::{Ask, Construction, Offer, Problem, Scheme, Word, check_rows, choose_field, max_digits};
use crate::field::Field;
use crate::kernel::BufferId;
use crate::schedule::{Contribution, Grid, Place, RowMap};
use crate::solver::{Flat, Lost, Point, ShiftCode, ShiftSystem, Symbol, System};
use crate::support::error::{Result, ensure};

pub(crate) struct Access {
    code: ShiftCode,
    n: usize,
}

impl Access {
    pub fn new(k: usize, m: usize, s: usize, field: Option<Field>) -> Result<Self> {
        let n = k + m;
        check_rows((s as f64).powi(n as i32), format_args!("s^n = {s}^{n}"), || {
            format!("s={s} allows k + m of at most {}", max_digits(s))
        })?;
        Ok(Self { code: ShiftCode { field: choose_field(field, n + 1)?, s, checks: m }, n })
    }

    /// The one `s` that serves every repair.
    pub fn s_for(k: usize, asks: &[Ask]) -> Result<usize> {
        let mut chosen = None;
        for &ask in asks.iter().filter(|ask| ask.surplus(k) > 0) {
            let (s, excess) = (ask.surplus(k) / ask.h + 1, ask.surplus(k) % ask.h);
            ensure!(
                excess == 0,
                Profile,
                "family=access needs h to divide d − 2e − k, unlike central={ask}; the nearest is d={}",
                ask.d - excess
            );
            let (first, first_s) = *chosen.get_or_insert((ask, s));
            ensure!(
                s == first_s,
                Profile,
                "family=access has one s, but central={first} needs s={first_s} and {ask} needs s={s}"
            );
        }
        Ok(chosen.map_or(1, |chosen| chosen.1))
    }
}

impl Construction for Access {
    fn shape(&self) -> String {
        format!("s={}", self.code.s)
    }

    fn field(&self) -> Field {
        self.code.field
    }

    fn whole(&self) -> Word {
        let digits = if self.code.s > 1 { self.n } else { 0 };
        Word::whole(Grid::new(vec![self.code.s; digits]), (0..digits).map(Some).collect())
    }

    fn has_independent_rows(&self) -> bool {
        self.code.s == 1
    }

    /// Not even with `s = 1`, so that a program that works with one code of the family works with all.
    fn takes_pieces(&self) -> bool {
        false
    }

    fn offers(&self, _max_errors: usize) -> Vec<Offer> {
        let ShiftCode { s, checks, .. } = self.code;
        let offer =
            |lost| Offer { scheme: Scheme::Access, lost, surplus: lost * (s - 1), group_size: lost, only: None };
        (1..=checks / s).take_while(|_| s > 1).map(offer).collect()
    }

    /// The rows whose lost shards' digits sum to zero. The lowest digit is the bound one, which keeps them in order.
    fn words(&self, _offer: &Offer, lost: &[usize], _helpers: &[usize]) -> Vec<Word> {
        let Word { mut grid, mut labels, .. } = self.whole();
        let s = self.code.s;
        grid.restrict(lost[0], 0..1);
        labels[lost[0]] =
            Some(grid.add_dial(s, lost[1..].iter().map(|&shard| (shard, Contribution::Times(s - 1))).collect()));
        let mut rows = RowMap::default();
        labels.iter().flatten().enumerate().for_each(|(shard, &digit)| rows.add(digit, 0, s.pow(shard as u32)));
        vec![Word { grid, lines: vec![rows], group: lost.to_vec(), labels }]
    }

    fn system(&self, word: &Word, problem: Problem) -> Arc<dyn System> {
        let Problem { known, unknown, rebuilt } = problem;
        let ShiftCode { field, s, checks } = self.code;
        if s == 1 {
            // Nothing rotates, so the operators are points of a Reed-Solomon code.
            let symbol = |(shard, place)| Symbol::new(shard, Point::Fixed(self.code.gamma(shard)), place);
            let known = known.into_iter().map(|(shard, place)| symbol((shard, Some(place)))).collect();
            return Arc::new(Flat {
                field,
                grid: word.grid.clone(),
                checks,
                known,
                unknown: unknown.into_iter().map(symbol).collect(),
            });
        }
        let lost = |&shard: &usize| {
            let digit = word.labels[shard].unwrap_or(shard);
            let rows = Place::Rows(BufferId::target(shard), word.lines[0].clone());
            let raises = 0..if rebuilt.contains(&shard) { s } else { 0 };
            Lost { shard, dial: digit, parts: raises.map(|by| rows.shifted(&word.grid, digit, by)).collect() }
        };
        let lost = word.group.iter().map(lost).collect();
        Arc::new(ShiftSystem { code: self.code, grid: word.grid.clone(), known, unknown, lost })
    }
}
