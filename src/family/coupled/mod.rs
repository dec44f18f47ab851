//! The `coupled` family: each shard stands at a corner of one digit, and shares rows with the words at that corner.
//!
//! `docs/format.md` defines it, and `solver::coupled` solves it.

mod one_lost;
mod one_row;
mod points;
mod several_lost;
mod shape;

use std::sync::Arc;

use super::{Construction, Loss, Offer, Problem, Scheme, Tailored, Word, choose_field};
use crate::field::Field;
use crate::schedule::{Grid, Place};
use crate::solver::sparse::Formula;
use crate::solver::{CoupledSystem, Member, MemberRows, Position, Standing, System};
use crate::support::error::{Result, error};
pub(crate) use shape::CoupledShape;

pub(crate) struct Coupled {
    shape: CoupledShape,
    field: Field,
    /// By shard.
    positions: Vec<Position>,
    /// By shard, then by the value of its digit.
    points: Vec<Vec<u16>>,
}

impl Coupled {
    pub fn new(shape: CoupledShape, asked: Option<Field>) -> Result<Self> {
        let smallest = choose_field(asked, shape.n() * shape.s)?;
        let positions = shape.positions();
        let larger = (asked.is_none() && smallest == Field::Gf8).then_some(Field::Gf16);
        for field in [smallest].into_iter().chain(larger) {
            if let Some(points) = points::choose(&shape, &positions, field) {
                return Ok(Self { shape, field, positions, points });
            }
        }
        Err(match asked {
            Some(Field::Gf8) => error!(Limit, "field=8 runs out of points for this code; use field=16"),
            _ => error!(Limit, "field=16 runs out of points for this code; use fewer shards"),
        })
    }

    fn member(&self, shard: usize, standing: Standing) -> Member {
        Member { shard, position: Some(self.positions[shard]), points: self.points[shard].clone(), standing }
    }

    /// The other shards in the same position.
    fn siblings(&self, shard: usize) -> impl Iterator<Item = usize> + Clone {
        let is_sibling = move |other: &usize| self.positions[*other] == self.positions[shard];
        (0..shard).rev().take_while(is_sibling).chain((shard + 1..self.shape.n()).take_while(is_sibling))
    }

    /// For a member whose rows lie in their buffer as they are numbered.
    fn in_order(count: usize) -> Arc<[usize]> {
        (0..count).collect()
    }
}

impl Construction for Coupled {
    fn shape(&self) -> String {
        self.shape.to_string()
    }

    fn field(&self) -> Field {
        self.field
    }

    fn whole(&self) -> Word {
        Word::whole(Grid::new([self.shape.rows()]), Vec::new())
    }

    fn has_independent_rows(&self) -> bool {
        false
    }

    fn writes_lists(&self) -> bool {
        true
    }

    /// Every place of the problem is a whole shard.
    fn system(&self, _word: &Word, problem: Problem) -> Arc<dyn System> {
        let in_order = Self::in_order(self.shape.rows());
        let rows = |place: Place| Some(MemberRows { buffer: place.buffer()?, rows: in_order.clone() });
        let known = problem
            .known
            .into_iter()
            .filter_map(|(shard, place)| Some(self.member(shard, Standing::Known(rows(place)?))));
        let unknown = problem
            .unknown
            .into_iter()
            .map(|(shard, place)| self.member(shard, Standing::Unknown(place.and_then(rows))));
        let CoupledShape { m, s, digits, .. } = self.shape;
        Arc::new(CoupledSystem::new(self.field, s, digits, m, known.chain(unknown).collect()))
    }

    fn tailor(&self, loss: &Loss<'_>) -> Vec<Tailored> {
        match self.repair_one(loss) {
            Some(repair) => vec![repair],
            None if loss.max_errors == 0 => self.repairs_by_rank(loss),
            None => Vec::new(),
        }
    }

    fn formula(&self, shard: usize, row: usize, alive: &[usize]) -> Option<Formula> {
        self.formula_from_one_word(shard, row, alive)
    }

    fn optimal_repairs(&self, _max_errors: usize) -> Vec<Offer> {
        let surplus = self.shape.s - 1;
        let offer = |shard| Offer { scheme: Scheme::Coupled, lost: 1, surplus, group_size: 1, only: Some(vec![shard]) };
        (0..self.shape.n()).filter(|&shard| self.siblings(shard).next().is_none()).map(offer).collect()
    }
}
