//! Codes in which every row is a generalised Reed-Solomon word of its own.

use super::codeword::Codeword;
use super::interpolation::Locator;
use super::lagrange::{self, Point, Symbol, interpolate};
use super::system::{Evidence, System};
use super::vandermonde;
use crate::field::Field;
use crate::schedule::{Grid, Place, Recipe, Row, Term, Work};
use crate::support::error::Result;

/// Beyond this many unknowns, the quadratic number of small passes costs more to set up than it can save.
const MOST_STEPWISE: usize = 32;

/// Positions that are neither known nor unknown are zero. Only words without labels may have factors.
pub(crate) struct Flat {
    pub field: Field,
    pub grid: Grid,
    pub checks: usize,
    pub known: Vec<Symbol>,
    pub unknown: Vec<Symbol>,
}

impl Flat {
    /// The known symbols that are trusted, and the unknown ones with the wanted last.
    fn split(&self, distrusted: &[usize]) -> (Vec<Symbol>, Vec<Symbol>) {
        let (dropped, known): (Vec<_>, _) =
            self.known.iter().cloned().partition(|symbol| distrusted.contains(&symbol.shard));
        let dropped = dropped.into_iter().map(|symbol| Symbol { place: None, ..symbol });
        let by_want = |wanted| self.unknown.iter().filter(move |symbol| symbol.place.is_some() == wanted).cloned();
        (known, dropped.chain(by_want(false)).chain(by_want(true)).collect())
    }

    /// For a grid of one row.
    fn codeword(&self, known: &[Symbol], unknown: &[Symbol]) -> Codeword {
        let digits: Vec<_> = self.grid.first_digits().collect();
        let (dials, symbols) = (self.grid.dial_values(&digits), known.iter().chain(unknown.iter().rev()));
        let locator = |symbol: &Symbol| Locator { point: symbol.point.at(&dials), factor: symbol.factor };
        let row = |symbol: &Symbol| match &symbol.place {
            Some(Place::Rows(buffer, map)) => Some(Row::new(*buffer, map.row(&self.grid, &digits))),
            _ => None,
        };
        let (locators, rows) = (symbols.clone().map(locator).collect(), symbols.filter_map(row).collect());
        Codeword { field: self.field, checks: self.checks, locators, rows, known: known.len() }
    }

    /// All in one pass. The fewest multiplications, but a coefficient for every combination of the unknowns' labels.
    fn direct(&self, known: &[Symbol], unknown: &[Symbol]) -> Recipe {
        let mut recipe = Recipe::default();
        recipe.push(interpolate(self.field, known, unknown, self.checks - unknown.len()));
        recipe
    }

    /// First to stand-ins at fixed points that have the same syndromes, then from those few to the unknowns.
    fn through_stand_ins(&self, known: &[Symbol], unknown: &[Symbol]) -> Recipe {
        let mut recipe = Recipe::default();
        let stand_in = |point| Symbol::new(0, Point::Fixed(point as u16), Some(recipe.temp()));
        let stand_ins: Vec<_> = (0..self.checks).map(stand_in).collect();
        recipe.push(interpolate(self.field, known, &stand_ins, 0));
        recipe.push(interpolate(self.field, &stand_ins, unknown, self.checks - unknown.len()));
        recipe
    }

    /// Syndromes, then steps that each look at two labels at most, so that no table is exponential.
    fn stepwise(&self, known: &[Symbol], unknown: &[Symbol]) -> Recipe {
        let (field, mut recipe) = (self.field, Recipe::default());
        let syndromes = recipe.temps(self.checks);
        recipe.push(lagrange::syndromes(field, known, &syndromes));
        let times = |j: usize, place: &Place| lagrange::powers(field, &unknown[j].point, 1, place.clone());
        let over = |j: usize, u: usize, place: &Place| {
            let (a, b) = (unknown[j].point.clone(), unknown[u].point.clone());
            let dials = a.dial().into_iter().chain(b.dial());
            vec![Term::new(place.clone(), dials, move |dials, _| field.div(1, a.at(dials) ^ b.at(dials)))]
        };
        let values = vandermonde::solve(&mut recipe, syndromes, unknown.len(), times, over);
        for (symbol, value) in unknown.iter().zip(values) {
            if let Some(to) = &symbol.place {
                recipe.deliver(to.clone(), value);
            }
        }
        recipe
    }
}

impl System for Flat {
    fn work(&self, distrusted: &[usize]) -> Result<Work> {
        let (known, unknown) = self.split(distrusted);
        if self.grid.rows() == 1 {
            return self.codeword(&known, &unknown).work(&[]);
        }
        let mut recipes = vec![self.direct(&known, &unknown)];
        if unknown.iter().any(|symbol| symbol.point.dial().is_some()) {
            recipes.push(self.through_stand_ins(&known, &unknown));
            recipes.extend((unknown.len() <= MOST_STEPWISE).then(|| self.stepwise(&known, &unknown)));
        }
        Ok(Work::Grid(self.grid.clone(), recipes))
    }

    fn blame(&self, evidence: Evidence<'_, '_>, _budget: usize) -> Result<Option<Vec<usize>>> {
        let (known, unknown) = self.split(evidence.distrusted);
        let digits =
            &if self.grid.rows() == 1 { self.grid.first_digits().collect() } else { evidence.failed.digits.clone() };
        let value = |symbol: &Symbol| match &symbol.place {
            Some(Place::Rows(source, map)) => {
                evidence.symbol(*source, map.row(&self.grid, digits), evidence.failed_column())
            }
            _ => 0,
        };
        let column: Vec<_> = known.iter().map(|symbol| (symbol, value(symbol))).collect();
        let dials = self.grid.dial_values(digits);
        Ok(lagrange::locate_errors(self.field, &dials, &column, &unknown, self.checks - unknown.len()))
    }
}
