//! The `reed-solomon` family: other libraries' codes, each as a point and a factor for every shard.
//!
//! In a word with `Σ_i v_i · x_i^t · c_i = 0`, parity `j` is `Σ_i c_i · v_i / v_j · L_j(x_i)` over the data, where
//! `L_j` is 1 at that parity's point and 0 at the other parities'. The factors `v` make that each library's matrix.

use std::sync::Arc;

use super::{Construction, ParityMatrix, Problem, Word};
use crate::field::Field;
use crate::schedule::Grid;
use crate::solver::{Flat, Locator, Point, Symbol, System};
use crate::support::error::{Result, ensure};

const FIELD: Field = Field::Gf8;

pub(crate) struct ReedSolomon {
    matrix: ParityMatrix,
    m: usize,
    locators: Vec<Locator>,
}

impl ReedSolomon {
    pub fn new(k: usize, m: usize, matrix: ParityMatrix, field: Option<Field>) -> Result<Self> {
        let n = k + m;
        ensure!(field.is_none_or(|field| field == FIELD), Profile, "family=reed-solomon has only field=8");
        ensure!(n <= FIELD.size(), Limit, "family=reed-solomon has at most {} shards, not {n}", FIELD.size());
        Ok(Self { matrix, m, locators: locators(k, m, matrix) })
    }
}

/// For each shard of a code with at most 256.
pub(super) fn locators(k: usize, m: usize, matrix: ParityMatrix) -> Vec<Locator> {
    let mut points: Vec<_> = (0..(k + m) as u16).collect();
    let factors: Vec<_> = match matrix {
        // `1 / (x_i + x_j)`.
        ParityMatrix::Cauchy => points.iter().map(|&x| over_differences(x, &points[k..])).collect(),
        // The shards are the values of one polynomial.
        ParityMatrix::Backblaze => points.iter().map(|&x| over_differences(x, &points)).collect(),
        ParityMatrix::Jerasure => {
            // Its last point is at infinity. A map `1 / (x + a)` brings that to 0, and keeps the code.
            let unused = points[k + m - 1];
            points.iter_mut().for_each(|x| *x = if *x == unused { 0 } else { FIELD.div(1, *x ^ unused) });
            with_ones_first(k, &points)
        }
    };
    points.into_iter().zip(factors).map(|(point, factor)| Locator { point, factor }).collect()
}

/// `1 / Π (x + y)` over the `points` other than `x`.
fn over_differences(x: u16, points: &[u16]) -> u16 {
    FIELD.exp(FIELD.size() - 1 - FIELD.log_of_product(points.iter().map(|y| x ^ y)))
}

/// The factors with which the first row and the first column of the parity matrix are all ones.
fn with_ones_first(k: usize, points: &[u16]) -> Vec<u16> {
    let (data, parities) = points.split_at(k);
    let basis = |parity: usize, x: u16| FIELD.lagrange(parities.iter().copied(), parity, x);
    let of_data: Vec<_> = data.iter().map(|&x| FIELD.div(1, basis(0, x))).collect();
    let of_parities: Vec<_> = (0..parities.len()).map(|parity| FIELD.mul(of_data[0], basis(parity, data[0]))).collect();
    [of_data, of_parities].concat()
}

impl Construction for ReedSolomon {
    fn shape(&self) -> String {
        format!("matrix={}", self.matrix.name())
    }

    fn field(&self) -> Field {
        FIELD
    }

    fn whole(&self) -> Word {
        Word::whole(Grid::new([]), Vec::new())
    }

    fn has_independent_rows(&self) -> bool {
        true
    }

    fn locators(&self) -> Option<Vec<Locator>> {
        Some(self.locators.clone())
    }

    fn system(&self, word: &Word, problem: Problem) -> Arc<dyn System> {
        let symbol = |(shard, place): (usize, _)| Symbol {
            shard,
            point: Point::Fixed(self.locators[shard].point),
            factor: self.locators[shard].factor,
            place,
        };
        let known = problem.known.into_iter().map(|(shard, place)| symbol((shard, Some(place)))).collect();
        let unknown = problem.unknown.into_iter().map(symbol).collect();
        Arc::new(Flat { field: FIELD, grid: word.grid.clone(), checks: self.m, known, unknown })
    }
}
