//! Solves a small shift code in a few wide passes, which move less through the caches than many narrow ones.
//!
//! The checks whose powers are multiples of `s` have scalar coefficients. They give the first `m / s` unknowns, the
//! *pivots*, in terms of the rest. The rest come from Lagrange's formula, multiplied out.

use super::shift_code::ShiftCode;
use super::system::Shards;
use crate::schedule::{Grid, Pass, Place, Recipe, Term};

/// The formula has a term for nearly every row that the unknowns' digits span.
const MOST_ROWS: usize = 32;

pub(super) fn applies(code: ShiftCode, unknowns: usize) -> bool {
    let rows = code.s.checked_pow(unknowns as u32);
    unknowns == code.checks
        && unknowns.is_multiple_of(code.s)
        && rows.is_some_and(|rows| (2..=MOST_ROWS).contains(&rows))
}

/// Polynomials in the unknowns' operators, as a coefficient for each monomial. A monomial's number has one digit of
/// radix `s` for each exponent.
#[derive(Clone, Copy)]
struct Ring<'a> {
    code: ShiftCode,
    unknown: &'a [usize],
}

impl Ring<'_> {
    fn len(self) -> usize {
        self.code.s.pow(self.unknown.len() as u32)
    }

    fn exponent(self, monomial: usize, u: usize) -> usize {
        monomial / self.code.s.pow(u as u32) % self.code.s
    }

    /// Adds `factor · A_u^power · polynomial` to `sum`.
    fn add(self, sum: &mut [u16], factor: u16, (u, power): (usize, usize), polynomial: &[u16]) {
        let ShiftCode { field, s, .. } = self.code;
        for (monomial, &coefficient) in polynomial.iter().enumerate() {
            let (before, stride) = (self.exponent(monomial, u), s.pow(u as u32));
            let wrapped = field.pow(self.code.gamma(self.unknown[u]), (before + power) / s);
            sum[monomial - before * stride + (before + power) % s * stride] ^=
                field.product([factor, wrapped, coefficient]);
        }
    }

    /// `Π_{u ≠ j} (z + A_u) / (A_j + A_u)`, by powers of `z`. Unknown `j` is the sum of these times the syndromes.
    fn lagrange(self, j: usize) -> Vec<Vec<u16>> {
        let ShiftCode { field, s, .. } = self.code;
        let zero = || vec![0; self.len()];
        let mut by_power = vec![zero()];
        by_power[0][0] = 1;
        for u in (0..self.unknown.len()).filter(|&u| u != j) {
            let over = field.div(1, self.code.gamma(self.unknown[j]) ^ self.code.gamma(self.unknown[u]));
            let mut next = vec![zero(); by_power.len() + 1];
            for (power, t) in (0..by_power.len()).flat_map(|power| (0..s).map(move |t| (power, t))) {
                let mut partial = zero();
                self.add(&mut partial, over, (j, t), &by_power[power]);
                self.add(&mut next[power + 1], 1, (u, s - 1 - t), &partial);
                self.add(&mut next[power], 1, (u, s - t), &partial);
            }
            by_power = next;
        }
        by_power
    }
}

/// `Π A_shard^power · place`, times a factor for each output.
fn monomial(code: ShiftCode, grid: &Grid, mut powers: Vec<(usize, usize)>, place: &Place, factors: Vec<u16>) -> Term {
    powers.retain(|&(_, power)| power > 0);
    let place = powers.iter().fold(place.clone(), |place, &(shard, power)| place.shifted(grid, shard, power));
    Term::new(place, powers.clone().into_iter().map(|(shard, _)| shard), move |dials, output| {
        code.field.product(
            powers.iter().map(|&(shard, power)| code.twist(shard, dials[shard], power)).chain([factors[output]]),
        )
    })
}

/// Returns the unknowns, in their order.
pub(super) fn solve(
    recipe: &mut Recipe,
    code: ShiftCode,
    grid: &Grid,
    known: &Shards,
    unknown: &[usize],
) -> Vec<Place> {
    let (ShiftCode { field, s, checks }, ring) = (code, Ring { code, unknown });
    let (pivots, rest) = unknown.split_at(checks / s);
    let basis = |shard: usize| -> Vec<_> {
        (0..pivots.len())
            .map(|p| field.lagrange(pivots.iter().map(|&pivot| code.gamma(pivot)), p, code.gamma(shard)))
            .collect()
    };
    let push = |recipe: &mut Recipe, inputs| {
        let places = recipe.temps(pivots.len());
        recipe.push(Pass::new(inputs, places.clone()));
        places
    };

    // For a pivot `p`, the known shards' `A^r` sum to `A_p^r · c_p + Σ_rest basis_p(j) · A_j^r · c_j`.
    let term = |shard: usize, r, place| monomial(code, grid, vec![(shard, r)], place, basis(shard));
    let of_known = |r| known.iter().map(move |(shard, place)| term(*shard, r, place));
    let syndromes = push(recipe, of_known(0).collect());
    // Adding `A_p^r` times the sum for `r = 0` cancels the pivot, so the rest depend on these sums alone.
    let without_pivots = (1..s).map(|r| {
        let cancel = pivots.iter().zip(&syndromes).map(|(&pivot, place)| term(pivot, r, place));
        push(recipe, of_known(r).chain(cancel).collect())
    });
    let without_pivots: Vec<_> = without_pivots.collect();

    let formulas: Vec<_> = (pivots.len()..checks).map(|j| ring.lagrange(j)).collect();
    let mut inputs = Vec::new();
    for (r, (p, &pivot)) in (1..s).flat_map(|r| pivots.iter().enumerate().map(move |pivot| (r, pivot))) {
        for number in 0..ring.len() {
            let factor = |formula: &Vec<Vec<u16>>| {
                (0..pivots.len())
                    .fold(0, |sum, q| sum ^ field.mul(field.pow(code.gamma(pivot), q), formula[r + s * q][number]))
            };
            let factors: Vec<_> = formulas.iter().map(factor).collect();
            if factors.iter().any(|&factor| factor != 0) {
                let powers = unknown.iter().enumerate().map(|(u, &shard)| (shard, ring.exponent(number, u))).collect();
                inputs.push(monomial(code, grid, powers, &without_pivots[r - 1][p], factors));
            }
        }
    }
    let solved = recipe.temps(rest.len());
    recipe.push(Pass::new(inputs, solved.clone()));

    let last = pivots.iter().zip(&syndromes).chain(rest.iter().zip(&solved));
    let pivots = push(recipe, last.map(|(&shard, place)| term(shard, 0, place)).collect());
    [pivots, solved].concat()
}
