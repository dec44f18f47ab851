//! The `clay` family, with the bytes of Ceph's Clay plugin and of the crate `clay-codes`.
//!
//! `docs/format.md` defines it, and `solver::clay` solves it.

use std::sync::Arc;

use super::reed_solomon::locators;
use super::{Construction, Loss, Message, Offer, ParityMatrix, Problem, Scheme, Tailored, Word};
use crate::field::Field;
use crate::kernel::BufferId;
use crate::schedule::Grid;
use crate::solver::sparse::Formula;
use crate::solver::{ClayCode, ClaySystem, Coupling, Node, System};
use crate::support::counting::{binomial, subsets};
use crate::support::error::{Result, ensure, error};

const MOST_ROWS: usize = 1 << 16;
/// `patterns` spells out the sets of several shards that a group repairs, unless they are more than this.
const MOST_LISTED_SETS: f64 = 4096.0;

pub(crate) struct Clay {
    code: Arc<ClayCode>,
    k: usize,
    matrix: ParityMatrix,
}

impl Clay {
    /// `k < d < k + m`.
    pub fn new(k: usize, m: usize, d: usize, matrix: ParityMatrix, field: Option<Field>) -> Result<Self> {
        ensure!(field.is_none_or(|field| field == Field::Gf8), Profile, "family=clay has only field=8");
        let couplings = match matrix {
            ParityMatrix::Jerasure => [Coupling { own: 1, partner: 1 }, Coupling { own: 143, partner: 1 }],
            ParityMatrix::Backblaze => [Coupling { own: 1, partner: 2 }; 2],
            ParityMatrix::Cauchy => {
                return Err(error!(
                    Profile,
                    "family=clay has matrix=jerasure, as in Ceph, and matrix=backblaze, as in clay-codes"
                ));
            }
        };
        let s = d - k + 1;
        let (groups, advice) = ((k + m).div_ceil(s), "family=coupled repairs alike at any width");
        ensure!(
            groups * s <= 256,
            Limit,
            "family=clay has at most 256 shards in whole groups of {s}, not {}; {advice}",
            groups * s
        );
        let has_few_rows = s.checked_pow(groups as u32).is_some_and(|rows| rows <= MOST_ROWS);
        ensure!(
            has_few_rows,
            Limit,
            "too many rows: {s}^{groups}, and the limit of family=clay is {MOST_ROWS}; {advice}"
        );
        Ok(Self { code: Arc::new(ClayCode::new((k, m), s, locators(groups * s - m, m, matrix), couplings)), k, matrix })
    }

    fn group_of(&self, shard: usize) -> usize {
        self.code.node_of(shard) / self.code.s
    }

    fn shards_in(&self, group: usize) -> Vec<usize> {
        (group * self.code.s..(group + 1) * self.code.s).filter_map(|node| self.code.shard_of(node)).collect()
    }

    /// Shards that are not named are zero.
    fn nodes(&self, shards: impl Iterator<Item = (usize, Node)>) -> Vec<Node> {
        let mut nodes = vec![Node::Zero; self.code.nodes()];
        shards.for_each(|(shard, node)| nodes[self.code.node_of(shard)] = node);
        nodes
    }

    /// For fewer than `s` shards of one group. Its dead shards are treated as lost too.
    fn repair(&self, loss: &Loss<'_>) -> Option<Tailored> {
        let (s, group) = (self.code.s, self.group_of(loss.lost[0]));
        let (mut helpers, missing): (Vec<_>, Vec<_>) =
            self.shards_in(group).iter().partition(|shard| loss.alive.contains(shard));
        if loss.max_errors > 0 || missing.len() == s || loss.lost.iter().any(|shard| !missing.contains(shard)) {
            return None;
        }
        let count = self.k + s - missing.len();
        let others = loss.alive.iter().filter(|&&shard| self.group_of(shard) != group);
        helpers.extend(others.take(count - helpers.len()));
        if helpers.len() < count {
            return None;
        }
        helpers.sort_unstable();

        let lost: Vec<_> = missing.iter().map(|&shard| self.code.node_of(shard)).collect();
        let sent: Vec<_> =
            (0..self.code.rows()).filter(|&row| lost.contains(&(group * s + self.code.digit(row, group)))).collect();
        let node = |shard: usize| match helpers.binary_search(&shard) {
            Ok(_) => Node::Known(BufferId::source(shard)),
            Err(_) => Node::Erased(loss.lost.contains(&shard).then_some(BufferId::target(shard))),
        };
        let shards = (0..self.code.nodes()).filter_map(|node| self.code.shard_of(node));
        let system = Arc::new(ClaySystem {
            code: self.code.clone(),
            nodes: self.nodes(shards.map(|shard| (shard, node(shard)))),
            lost,
        });
        let message = Arc::new(Message::of_rows(&sent));
        let messages = vec![message; count];
        Some(Tailored { scheme: Scheme::Clay, assumed_lost: missing, helpers, messages, system })
    }
}

impl Construction for Clay {
    fn shape(&self) -> String {
        format!("d={} matrix={}", self.k + self.code.s - 1, self.matrix)
    }

    fn field(&self) -> Field {
        Field::Gf8
    }

    fn whole(&self) -> Word {
        Word::whole(Grid::new([self.code.rows()]), Vec::new())
    }

    fn has_independent_rows(&self) -> bool {
        false
    }

    fn writes_lists(&self) -> bool {
        true
    }

    /// Every place of the problem is a whole shard.
    fn system(&self, _word: &Word, problem: Problem) -> Arc<dyn System> {
        let known = problem.known.iter().filter_map(|(shard, place)| Some((*shard, Node::Known(place.buffer()?))));
        let erased = problem
            .unknown
            .iter()
            .map(|(shard, place)| (*shard, Node::Erased(place.as_ref().and_then(|place| place.buffer()))));
        Arc::new(ClaySystem { code: self.code.clone(), nodes: self.nodes(known.chain(erased)), lost: Vec::new() })
    }

    fn tailor(&self, loss: &Loss<'_>) -> Vec<Tailored> {
        self.repair(loss).into_iter().collect()
    }

    fn formula(&self, shard: usize, row: usize, alive: &[usize]) -> Option<Formula> {
        self.code.formula(shard, row, alive)
    }

    fn optimal_repairs(&self, max_errors: usize) -> Vec<Offer> {
        let (s, mut offers) = (self.code.s, Vec::new());
        for lost in (1..s).filter(|&lost| max_errors == 0 && binomial(s, lost) <= MOST_LISTED_SETS) {
            for shards in (0..self.code.groups()).map(|group| self.shards_in(group)) {
                let sets = subsets(shards.len(), lost).map(|set| set.iter().map(|&member| shards[member]).collect());
                let offer =
                    |set| Offer { scheme: Scheme::Clay, lost, surplus: s - lost, group_size: lost, only: Some(set) };
                offers.extend(sets.map(offer));
            }
        }
        offers
    }
}
