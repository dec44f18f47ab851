//! The XOR of some rows: all that a helper computes, and how a newcomer peels a line.

use super::system::System;
use crate::schedule::{Grid, Place, Recipe, Term, Work};
use crate::support::error::Result;

pub(crate) struct Sum {
    pub grid: Grid,
    pub from: Vec<Place>,
    pub to: Place,
}

impl System for Sum {
    fn work(&self, _distrusted: &[usize]) -> Result<Work> {
        let mut recipe = Recipe::default();
        let mut terms: Vec<_> = self.from.iter().cloned().map(Term::plain).collect();
        if self.from.contains(&self.to) {
            terms = vec![Term::plain(recipe.sum(terms))];
        }
        recipe.write(self.to.clone(), terms);
        Ok(Work::Grid(self.grid.clone(), vec![recipe]))
    }
}
