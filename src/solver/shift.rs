//! The equations of a `ShiftCode`, solved as a Vandermonde system whose points are operators.

use super::shift_code::ShiftCode;
use super::system::{Evidence, Shards, System, shard_numbers};
use super::{closed_form, vandermonde};
use crate::schedule::{DialId, Grid, Pass, Place, Recipe, Term, Work};
use crate::support::error::Result;

/// Shard `i` owns axis `i`. Shards that are in none of the lists are zero.
pub(crate) struct ShiftSystem {
    pub code: ShiftCode,
    pub grid: Grid,
    pub known: Shards,
    /// Shards to solve for on the grid's rows, with a place if they are wanted.
    pub unknown: Vec<(usize, Option<Place>)>,
    /// Empty, except in a repair, where the grid holds one row in `s`.
    pub lost: Vec<Lost>,
}

pub(crate) struct Lost {
    pub shard: usize,
    /// Its digit.
    pub dial: DialId,
    /// If it is wanted, its rows with that digit raised by each `r < s`.
    pub parts: Vec<Place>,
}

impl ShiftSystem {
    /// `A^power · place` with a further factor for each output. Powers `s` apart read the same rows.
    fn rotated(
        &self,
        shard: usize,
        place: &Place,
        power: usize,
        dials: &[DialId],
        factor: impl Fn(&[usize], usize) -> u16 + Send + Sync + 'static,
    ) -> Term {
        let code = self.code;
        let dials = dials.iter().copied().chain((!power.is_multiple_of(code.s)).then_some(shard));
        Term::new(place.shifted(&self.grid, shard, power), dials, move |dials, output| {
            code.field.mul(code.twist(shard, dials[shard], power), factor(dials, output))
        })
    }

    /// `Π (γ_shard + γ_i)` over the lost `i`. With these factors the other shards form a code of their own.
    fn scale(&self, shard: usize) -> u16 {
        self.code.field.product(self.lost.iter().map(|lost| self.code.gamma(shard) ^ self.code.gamma(lost.shard)))
    }

    /// The lost shards that are wanted, each with its position among all lost ones.
    fn wanted(&self) -> impl Iterator<Item = (usize, &Lost)> {
        self.lost.iter().enumerate().filter(|(_, lost)| !lost.parts.is_empty())
    }

    /// What `A^r · place` adds to each wanted lost shard's part `r`, after some `earlier` outputs. The checks
    /// `t = r, r + s, …` are a scalar Vandermonde system in the lost `A_i^r · c_i`. The place holds `shard` times
    /// `carried`.
    fn regrowth(
        &self,
        (shard, place, carried): (usize, &Place, u16),
        r: usize,
        earlier: Vec<u16>,
        wanted: bool,
    ) -> Term {
        let code = self.code;
        let gammas = self.lost.iter().map(|lost| code.gamma(lost.shard));
        let weight = |index| code.field.div(code.field.lagrange(gammas.clone(), index, code.gamma(shard)), carried);
        let parts: Vec<_> =
            self.wanted().filter(|_| wanted).map(|(index, lost)| (weight(index), lost.shard, lost.dial)).collect();
        let dials: Vec<_> = parts.iter().filter(|_| r > 0).map(|&(_, _, dial)| dial).collect();
        self.rotated(shard, place, r, &dials, move |dials, output| {
            earlier.get(output).copied().unwrap_or_else(|| {
                let (weight, lost, dial) = parts[output - earlier.len()];
                code.field.div(weight, code.twist(lost, dials[dial], r))
            })
        })
    }

    /// Each of the `unknown` shards times its `scale`. If there are `parts`, by `r` and by wanted lost shard, the
    /// same passes over the known shards write those shards' share of them.
    fn solve(&self, recipe: &mut Recipe, known: &Shards, unknown: &[usize], parts: &[Vec<Place>]) -> Vec<Place> {
        let ShiftCode { field, s, checks } = self.code;
        let syndromes = recipe.temps(checks - s * self.lost.len());
        for r in 0..s.min(syndromes.len()).max(parts.len()) {
            let mut outputs: Vec<_> = syndromes.iter().skip(r).step_by(s).cloned().collect();
            let powers = 0..outputs.len();
            let term = |(shard, place): &(usize, Place)| {
                let weight = |power| field.mul(self.scale(*shard), field.pow(self.code.gamma(*shard), power));
                self.regrowth((*shard, place, 1), r, powers.clone().map(weight).collect(), !parts.is_empty())
            };
            outputs.extend(parts.get(r).into_iter().flatten().cloned());
            recipe.push(Pass::new(known.iter().map(term).collect(), outputs));
        }
        let times = |j: usize, place: &Place| self.rotated(unknown[j], place, 1, &[], |_, _| 1);
        // 1 / (A_a + A_b) = Σ_t A_a^t · A_b^(s−1−t) / (γ_a + γ_b).
        let over = |j: usize, u: usize, place: &Place| {
            let (a, b, code) = (unknown[j], unknown[u], self.code);
            let term = |t: usize| {
                let rest = s - 1 - t;
                let factor =
                    move |dials: &[usize], _| field.div(code.twist(b, dials[b], rest), code.gamma(a) ^ code.gamma(b));
                self.rotated(a, &place.shifted(&self.grid, b, rest), t, &[b][..rest.min(1)], factor)
            };
            (0..s).map(term).collect()
        };
        vandermonde::solve(recipe, syndromes, unknown.len(), times, over)
    }

    fn deliver(&self, recipe: &mut Recipe, solved: &Shards) {
        for (shard, value) in solved {
            if let Some((_, Some(to))) = self.unknown.iter().find(|unknown| unknown.0 == *shard) {
                recipe.deliver(to.clone(), value.clone());
            }
        }
    }

    /// The trusted known shards, and the unknown ones with the wanted last.
    fn split(&self, distrusted: &[usize]) -> (Shards, Vec<usize>) {
        let known = self.known.iter().filter(|known| !distrusted.contains(&known.0)).cloned().collect();
        let by_want =
            |wanted| self.unknown.iter().filter(move |unknown| unknown.1.is_some() == wanted).map(|unknown| unknown.0);
        (known, by_want(false).chain(distrusted.iter().copied()).chain(by_want(true)).collect())
    }
}

impl System for ShiftSystem {
    fn work(&self, distrusted: &[usize]) -> Result<Work> {
        let (known, unknown) = self.split(distrusted);
        let mut recipe = Recipe::default();
        let parts = (0..self.code.s).filter(|_| !self.lost.is_empty());
        let parts: Vec<Vec<_>> =
            parts.map(|r| self.wanted().map(|(_, lost)| lost.parts[r].clone()).collect()).collect();
        let mut share = |part: &Place| if unknown.is_empty() { part.clone() } else { recipe.temp() };
        let shares: Vec<Vec<_>> = parts.iter().map(|parts| parts.iter().map(&mut share).collect()).collect();
        let solved: Shards = unknown.iter().copied().zip(self.solve(&mut recipe, &known, &unknown, &shares)).collect();
        self.deliver(&mut recipe, &solved);
        for (r, (outputs, shares)) in parts.into_iter().zip(shares).enumerate().filter(|_| !unknown.is_empty()) {
            let shares = shares
                .into_iter()
                .enumerate()
                .map(|(index, share)| Term::new(share, [], move |_, output| (output == index).into()));
            let rest = solved
                .iter()
                .map(|(shard, place)| self.regrowth((*shard, place, self.scale(*shard)), r, Vec::new(), true));
            recipe.push(Pass::new(shares.chain(rest).collect(), outputs));
        }
        let mut recipes = vec![recipe];
        if self.lost.is_empty() && closed_form::applies(self.code, unknown.len()) {
            let mut recipe = Recipe::default();
            let solved = closed_form::solve(&mut recipe, self.code, &self.grid, &known, &unknown);
            self.deliver(&mut recipe, &unknown.iter().copied().zip(solved).collect());
            recipes.push(recipe);
        }
        Ok(Work::Grid(self.grid.clone(), recipes))
    }

    fn blame(&self, evidence: Evidence<'_, '_>, budget: usize) -> Result<Option<Vec<usize>>> {
        evidence.blame_by_trial(&shard_numbers(&self.known), budget, &|suspects| {
            let (known, unknown) = self.split(suspects);
            let mut recipe = Recipe::default();
            for (shard, predicted) in unknown.iter().zip(self.solve(&mut recipe, &known, &unknown, &[])) {
                if let Some((_, given)) = self.known.iter().find(|known| known.0 == *shard) {
                    recipe.write(
                        Place::Check(*shard),
                        vec![Term::plain(predicted), Term::scaled(given.clone(), self.scale(*shard))],
                    );
                }
            }
            Ok(Work::Grid(self.grid.clone(), vec![recipe]))
        })
    }
}
