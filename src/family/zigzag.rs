//! The `zigzag` family: each data shard owns one digit for each *column*, a set of `s − 1` parities that shift it.

use std::sync::Arc;

use super::zigzag_coefficients::coefficients;
use super::{Construction, Offer, Problem, Scheme, Word, check_rows, max_digits};
use crate::field::Field;
use crate::kernel::BufferId;
use crate::schedule::{Grid, Place, RowMap};
use crate::solver::{CramerSystem, ParityPart, Shift, ShiftMatrix, System};
use crate::support::counting::{binomial, subsets};
use crate::support::error::Result;

pub(crate) struct Zigzag {
    code: Arc<ShiftMatrix>,
    k: usize,
    columns: Vec<Vec<usize>>,
}

impl Zigzag {
    /// `k < d < k + m`.
    pub fn new(k: usize, m: usize, d: usize, field: Option<Field>) -> Result<Self> {
        let s = d - k + 1;
        let count = binomial(m - 1, s - 1);
        check_rows(
            (s as f64).powf(k as f64 * count),
            format_args!("s^(k · C(m−1, s−1)) = {s}^({k} · {count:.0})"),
            || match (f64::from(max_digits(s)) / count) as usize {
                0 => format!("d={} has the fewest columns", k + m - 1),
                most => format!("with this m and d − k, k can be at most {most}"),
            },
        )?;
        let mut columns: Vec<Vec<_>> = subsets(m - 1, s - 1).map(|set| set.iter().map(|i| i + 1).collect()).collect();
        columns.sort_unstable();
        // By parity, then by column: how far the digit is lowered.
        let lowering =
            |parity| columns.iter().map(|column| column.binary_search(&parity).map_or(0, |at| at + 1)).collect();
        let lowerings: Vec<Vec<_>> = (0..m).map(lowering).collect();

        let (field, factors) = coefficients(k, s, &lowerings, field)?;
        let shift = |parity: usize, shard: usize| {
            let moved = lowerings[parity].iter().enumerate().filter(|(_, by)| **by > 0);
            Shift {
                factor: factors[parity][shard],
                raises: moved.map(|(column, by)| (shard * columns.len() + column, s - by)).collect(),
            }
        };
        let matrix = (0..m).map(|parity| (0..k).map(|shard| shift(parity, shard)).collect()).collect();
        Ok(Self { code: Arc::new(ShiftMatrix { field, s, matrix }), k, columns })
    }

    /// The column that the second to the `s`-th helping parities name, and the lost shard's digit for it.
    fn column_for(&self, lost: usize, helpers: impl Iterator<Item = usize>) -> (&[usize], usize) {
        let mut parities: Vec<_> = helpers.filter_map(|shard| shard.checked_sub(self.k)).collect();
        parities.sort_unstable();
        let column = self.columns.partition_point(|column| column[..] < parities[1..self.code.s]);
        (&self.columns[column], lost * self.columns.len() + column)
    }
}

impl Construction for Zigzag {
    fn shape(&self) -> String {
        format!("d={}", self.k + self.code.s - 1)
    }

    fn field(&self) -> Field {
        self.code.field
    }

    fn whole(&self) -> Word {
        Word::whole(Grid::new(vec![self.code.s; self.k * self.columns.len()]), Vec::new())
    }

    fn has_independent_rows(&self) -> bool {
        false
    }

    fn offers(&self, max_errors: usize) -> Vec<Offer> {
        let offer = |shard| Offer {
            scheme: Scheme::Zigzag,
            lost: 1,
            surplus: self.code.s - 1,
            group_size: 1,
            only: Some(vec![shard]),
        };
        (0..self.k).take_while(|_| max_errors == 0).map(offer).collect()
    }

    fn words(&self, _offer: &Offer, lost: &[usize], helpers: &[usize]) -> Vec<Word> {
        let (_, fixed) = self.column_for(lost[0], helpers.iter().copied());
        let mut word = self.whole();
        word.grid.restrict(fixed, 0..1);
        let mut rows = RowMap::default();
        for axis in (0..self.k * self.columns.len()).filter(|&axis| axis != fixed) {
            rows.add(axis, 0, self.code.s.pow(axis as u32));
        }
        vec![Word { lines: vec![rows], group: lost.to_vec(), ..word }]
    }

    /// In a repair, the parities outside the column see the lost shard's rows with the digit 0, and decode as usual.
    /// Each parity in the column sees the rows with one other digit.
    fn system(&self, word: &Word, problem: Problem) -> Arc<dyn System> {
        let Problem { mut known, mut unknown, .. } = problem;
        let mut parts = Vec::new();
        if let [lost] = word.group[..] {
            let (column, fixed) = self.column_for(lost, known.iter().map(|known| known.0));
            let s = self.code.s;
            let rows = |digit: usize| {
                Place::Rows(BufferId::target(lost), word.lines[0].clone().offset_by(digit * s.pow(fixed as u32)))
            };
            unknown.push((lost, Some(rows(0))));
            for (position, &parity) in column.iter().enumerate() {
                let given = known.extract_if(.., |known| known.0 == self.k + parity);
                parts.extend(given.map(|(_, given)| ParityPart { lost, parity, given, to: rows(s - 1 - position) }));
            }
        }
        Arc::new(CramerSystem { code: self.code.clone(), grid: word.grid.clone(), known, unknown, parts })
    }
}
