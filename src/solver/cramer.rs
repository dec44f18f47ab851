//! Systematic codes whose parities are sums of scaled, shifted data shards: a matrix over the group algebra of the
//! shifts. Such entries commute, so Cramer's rule solves for lost data, and no matrix on rows is ever formed.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::system::{Evidence, Shards, System, shard_numbers};
use crate::field::Field;
use crate::schedule::{Grid, Place, Recipe, Term, UNATTRIBUTED, Work};
use crate::support::counting::{lcm, multiplicative_order};
use crate::support::error::Result;

/// An entry of the matrix: row `a` of its product is `factor` times the row with some digits of `a` raised.
#[derive(Clone)]
pub(crate) struct Shift {
    pub factor: u16,
    /// (axis, by).
    pub raises: Vec<(usize, usize)>,
}

pub(crate) struct ShiftMatrix {
    pub field: Field,
    /// The radix of every axis.
    pub s: usize,
    /// By parity, then by data shard. Every square submatrix is invertible.
    pub matrix: Vec<Vec<Shift>>,
}

/// Shards that are in neither list are zero.
pub(crate) struct CramerSystem {
    pub code: Arc<ShiftMatrix>,
    pub grid: Grid,
    pub known: Shards,
    /// With a place if they are wanted.
    pub unknown: Vec<(usize, Option<Place>)>,
    /// Empty, except in a repair.
    pub parts: Vec<ParityPart>,
}

/// In a repair, the grid holds one row in `s` of the lost data shard, and some parities each give another such part.
pub(crate) struct ParityPart {
    pub lost: usize,
    pub parity: usize,
    pub given: Place,
    pub to: Place,
}

/// A sum that has not been computed yet, so that single shifts cost no pass. An empty one is zero.
type Pending = Vec<(Place, u16)>;

struct Builder<'a> {
    code: &'a ShiftMatrix,
    grid: &'a Grid,
    recipe: Recipe,
    /// The data shards known so far.
    data: Shards,
}

impl Builder<'_> {
    fn compute(&mut self, sum: Pending) -> Place {
        self.recipe.sum(sum.into_iter().map(|(place, factor)| Term::scaled(place, factor)).collect())
    }

    /// `shift^power · (factor · place)`, where `power` counts modulo the order of every entry.
    fn apply(&self, shift: &Shift, power: Power, (place, factor): &(Place, u16)) -> (Place, u16) {
        let raise = |place: Place, &(axis, by): &(usize, usize)| place.shifted(self.grid, axis, by * power.of_shift);
        (
            shift.raises.iter().fold(place.clone(), raise),
            self.code.field.mul(*factor, self.code.field.pow(shift.factor, power.of_factor)),
        )
    }

    /// What the data known so far adds to a parity.
    fn contribution(&self, parity: usize) -> Pending {
        self.data
            .iter()
            .map(|(shard, place)| self.apply(&self.code.matrix[parity][*shard], Power::ONE, &(place.clone(), 1)))
            .collect()
    }

    fn single(&mut self, mut sum: Pending) -> (Place, u16) {
        if sum.len() == 1 { sum.remove(0) } else { (self.compute(sum), 1) }
    }

    /// The determinant with `first` as one column and the data shards `columns`, each entry to `power`, as the
    /// others. Minors are shared: `t · 2^t` terms rather than `t!`.
    fn determinant(&mut self, parities: &[usize], first: Vec<Pending>, columns: &[usize], power: Power) -> Pending {
        let mut minors: BTreeMap<u64, Pending> = (0..).map(|row| 1 << row).zip(first).collect();
        for &column in columns {
            for (rows, minor) in std::mem::take(&mut minors).into_iter().filter(|(_, minor)| !minor.is_empty()) {
                let minor = self.single(minor);
                for (row, &parity) in parities.iter().enumerate().filter(|(row, _)| rows >> row & 1 == 0) {
                    minors.entry(rows | 1 << row).or_default().push(self.apply(
                        &self.code.matrix[parity][column],
                        power,
                        &minor,
                    ));
                }
            }
        }
        minors.into_values().flatten().collect()
    }

    /// Divides by the determinant `D` of a submatrix, as a product of `D^(2^i)`: squaring only squares each entry.
    fn divide(&mut self, mut value: Pending, parities: &[usize], columns: &[usize]) -> Pending {
        let ShiftMatrix { field, s, matrix } = self.code;
        if let ([parity], [column]) = (parities, columns) {
            let inverse = Power { of_factor: field.size() - 2, of_shift: s - 1 };
            return value.iter().map(|term| self.apply(&matrix[*parity][*column], inverse, term)).collect();
        }
        // With `s = 2^twos · odd`, `D^(2^twos)` is a scalar if `odd = 1`, and else has an order dividing `2^degree − 1`.
        let twos = s.trailing_zeros() as usize;
        let degree = lcm(field.bits(), multiplicative_order(2, s >> twos));
        let mut power = Power::ONE;
        for bit in 0..if s.is_power_of_two() { twos } else { twos + degree } {
            if bit != twos {
                let operand = self.single(value);
                let first =
                    parities.iter().map(|&parity| vec![self.apply(&matrix[parity][columns[0]], power, &operand)]);
                value = self.determinant(parities, first.collect(), &columns[1..], power);
            }
            power = Power { of_factor: 2 * power.of_factor % (field.size() - 1), of_shift: 2 * power.of_shift % s };
        }
        if s.is_power_of_two() {
            let factors = |&parity: &usize| columns.iter().map(|&column| matrix[parity][column].factor).collect();
            let scalar = field.pow(field.determinant(parities.iter().map(factors).collect()), *s);
            value.iter_mut().for_each(|term| term.1 = field.div(term.1, scalar));
        }
        value
    }

    /// Adds the `unknown` data shards to the known ones, from as many parities.
    fn solve(&mut self, parities: &[(usize, Option<Place>)], unknown: &[usize]) {
        let numbers: Vec<_> = parities.iter().map(|parity| parity.0).collect();
        let mut rests: Vec<Pending> =
            parities.iter().map(|(parity, place)| self.rest(*parity, place.as_ref())).collect();
        for count in (1..=unknown.len()).rev() {
            rests.truncate(count);
            if count > 1 {
                rests = rests
                    .into_iter()
                    .map(|rest| if rest.is_empty() { rest } else { vec![self.single(rest)] })
                    .collect();
            }
            let numerator = self.determinant(&numbers[..count], rests.clone(), &unknown[..count - 1], Power::ONE);
            if numerator.is_empty() {
                continue;
            }
            let quotient = self.divide(numerator, &numbers[..count], &unknown[..count]);
            let (shard, value) = (unknown[count - 1], self.compute(quotient));
            for (rest, &parity) in rests.iter_mut().zip(&numbers) {
                rest.push(self.apply(&self.code.matrix[parity][shard], Power::ONE, &(value.clone(), 1)));
            }
            self.data.push((shard, value));
        }
    }

    /// What a parity, which has no place if it is zero, holds beyond the data known so far.
    fn rest(&self, parity: usize, place: Option<&Place>) -> Pending {
        place.map(|place| (place.clone(), 1)).into_iter().chain(self.contribution(parity)).collect()
    }

    /// A whole shard, once all data is known.
    fn shard(&self, shard: usize) -> Pending {
        match shard.checked_sub(self.code.matrix[0].len()) {
            Some(parity) => self.contribution(parity),
            None => self.data.iter().filter(|data| data.0 == shard).map(|data| (data.1.clone(), 1)).collect(),
        }
    }

    fn deliver(&mut self, to: Place, sum: Pending) {
        // Only a partial sum can be zero, and then there is nothing to add.
        if !sum.is_empty() {
            let value = self.compute(sum);
            self.recipe.deliver(to, value);
        }
    }
}

/// An exponent, reduced for factors and for shifts.
#[derive(Clone, Copy)]
struct Power {
    of_factor: usize,
    of_shift: usize,
}

impl Power {
    const ONE: Self = Self { of_factor: 1, of_shift: 1 };
}

impl CramerSystem {
    /// Finds all the data without the `distrusted` shards, and checks the parities that are left over.
    fn solve(&self, distrusted: &[usize]) -> Builder<'_> {
        let k = self.code.matrix[0].len();
        let trusted = self.known.iter().filter(|known| !distrusted.contains(&known.0)).cloned();
        let (data, mut parities): (Shards, Shards) = trusted.partition(|known| known.0 < k);
        parities.iter_mut().for_each(|parity| parity.0 -= k);
        let by_want =
            |wanted| self.unknown.iter().filter(move |unknown| unknown.1.is_some() == wanted).map(|unknown| unknown.0);
        let unknown: Vec<_> =
            by_want(false).chain(distrusted.iter().copied()).chain(by_want(true)).filter(|&shard| shard < k).collect();

        let mut parities: Vec<_> = parities.into_iter().map(|(parity, place)| (parity, Some(place))).collect();
        let is_listed = |shard: usize| {
            self.known.iter().any(|known| known.0 == shard) || self.unknown.iter().any(|unknown| unknown.0 == shard)
        };
        let is_zero = |&parity: &usize| !is_listed(k + parity) && self.parts.iter().all(|part| part.parity != parity);
        parities.extend((0..self.code.matrix.len()).filter(is_zero).map(|parity| (parity, None)));

        let mut builder = Builder { code: &self.code, grid: &self.grid, recipe: Recipe::default(), data };
        builder.solve(&parities[..unknown.len()], &unknown);
        for (parity, place) in &parities[unknown.len()..] {
            builder.deliver(Place::Check(UNATTRIBUTED), builder.rest(*parity, place.as_ref()));
        }
        builder
    }
}

impl System for CramerSystem {
    fn work(&self, distrusted: &[usize]) -> Result<Work> {
        let mut builder = self.solve(distrusted);
        for (shard, to) in self.unknown.iter().filter_map(|(shard, to)| Some((*shard, to.clone()?))) {
            builder.deliver(to, builder.shard(shard));
        }
        for ParityPart { lost, parity, given, to } in &self.parts {
            builder.data.retain(|data| data.0 != *lost);
            // A parity's shift along the lost shard's digit is what picks the part, and `to` has that digit already. The
            // grid's rows have no such digit, so dividing undoes only the parity's other shifts.
            let part = builder.divide(builder.rest(*parity, Some(given)), &[*parity], &[*lost]);
            builder.deliver(to.clone(), part);
        }
        Ok(Work::Grid(self.grid.clone(), vec![builder.recipe]))
    }

    fn blame(&self, evidence: Evidence<'_, '_>, budget: usize) -> Result<Option<Vec<usize>>> {
        evidence.blame_by_trial(&shard_numbers(&self.known), budget, &|suspects| {
            let mut builder = self.solve(suspects);
            for (shard, given) in self.known.iter().filter(|known| suspects.contains(&known.0)) {
                builder.deliver(Place::Check(*shard), [vec![(given.clone(), 1)], builder.shard(*shard)].concat());
            }
            Ok(Work::Grid(self.grid.clone(), vec![builder.recipe]))
        })
    }
}
