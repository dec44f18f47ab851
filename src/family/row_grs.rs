//! What the `diagonal` and `subset` families share: points, and the Reed-Solomon word on a line.

use std::sync::Arc;

use super::{Problem, Word, choose_field};
use crate::field::Field;
use crate::kernel::BufferId;
use crate::schedule::Place;
use crate::solver::{Flat, Point, Symbol, System};
use crate::support::error::Result;

pub(super) struct RowGrs {
    pub field: Field,
    checks: usize,
    /// By shard, then by label.
    points: Vec<Vec<u16>>,
    /// Labels count modulo this.
    pub modulus: usize,
}

impl RowGrs {
    /// Shard `i` takes the labels below `label_counts[i]`. The pairs are numbered by label, then by shard.
    pub fn new(field: Option<Field>, checks: usize, label_counts: &[usize]) -> Result<Self> {
        let field = choose_field(field, label_counts.iter().sum())?;
        let modulus = label_counts.iter().copied().max().unwrap_or(1);
        let mut points = vec![Vec::new(); label_counts.len()];
        let pairs =
            (0..modulus).flat_map(|label| (0..label_counts.len()).filter(move |&shard| label < label_counts[shard]));
        pairs.enumerate().for_each(|(point, shard)| points[shard].push(point as u16));
        Ok(Self { field, checks, points, modulus })
    }

    /// Adding up a line's checks leaves one symbol for each shard that keeps its label along the line, and one for
    /// each row of each shard that does not.
    pub fn system(&self, word: &Word, problem: Problem) -> Arc<dyn System> {
        let symbol = |shard: usize, raise: usize, place| {
            // A label that the shard never takes can have any point.
            let point = |label: usize| self.points[shard].get((label + raise) % self.modulus).copied().unwrap_or(0);
            let labelled = |dial| Point::Labelled(dial, (0..self.modulus).map(point).collect());
            Symbol::new(shard, word.labels[shard].map_or(Point::Fixed(point(0)), labelled), place)
        };
        let known = problem.known.into_iter().map(|(shard, place)| symbol(shard, 0, Some(place))).collect();
        let mut unknown: Vec<_> = problem.unknown.into_iter().map(|(shard, place)| symbol(shard, 0, place)).collect();
        for &shard in &word.group {
            for (raise, line) in word.lines.iter().enumerate() {
                let place =
                    problem.rebuilt.contains(&shard).then(|| Place::Rows(BufferId::target(shard), line.clone()));
                unknown.push(symbol(shard, raise, place));
            }
        }
        Arc::new(Flat { field: self.field, grid: word.grid.clone(), checks: self.checks, known, unknown })
    }
}
