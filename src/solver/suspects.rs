//! Finds the wrong shards after a failed check, in codes whose words share symbols.
//!
//! Only a *trial* convicts: it computes some suspects from the other shards, on all columns. Trials are slow, so the
//! `view`s of a few columns choose them:
//!
//! 1. The shards that most views blame. That nearly always succeeds in a trial or two.
//! 2. Every set of suspects that no view rules out. That is the guarantee.
//!
//! A trial that fails names another column, whose views are added.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::system::{Evidence, Trial};
use super::view::{View, Words};
use crate::schedule::Work;
use crate::support::counting::{binomial, subsets};
use crate::support::error::{Result, ensure};

/// With many parities, going through every set of suspects would take years. `docs/repair.md` states these limits.
const MOST_SETS: f64 = (1 << 20) as f64;
const MOST_TRIALS: usize = 4096;
/// A guess for each of the columns that wrong shards may need, and a few for wrong blame.
const GUESSES_PER_ERROR: usize = 4;

/// A system in which wrong shards can be searched for.
pub(super) trait Suspected: Words {
    /// Those at the failed check's column, and at the next few.
    fn failing_views(&self, evidence: &Evidence<'_, '_>) -> Vec<View>;

    /// Computes the suspects from the other shards, with a check tagged for each that they agree.
    fn predict(&self, suspects: &[usize]) -> Result<Work>;
}

struct Search<'s, 'a, 'b> {
    system: &'s dyn Suspected,
    evidence: Evidence<'a, 'b>,
    /// The most shards that may be wrong.
    budget: usize,
    views: Vec<View>,
    viewed_columns: BTreeSet<usize>,
    /// By shard: how many views blame it.
    votes: BTreeMap<usize, usize>,
    tried: BTreeSet<BTreeSet<usize>>,
}

/// `None` if more than `budget` are wrong.
pub(super) fn wrong_shards(
    system: &dyn Suspected,
    evidence: Evidence<'_, '_>,
    budget: usize,
) -> Result<Option<Vec<usize>>> {
    // A successful trial checks every row, so it leaves nothing for a second round.
    if budget == 0 || !evidence.distrusted.is_empty() {
        return Ok(None);
    }
    let (views, viewed_columns, votes, tried) = Default::default();
    let mut search = Search { system, evidence, budget, views, viewed_columns, votes, tried };
    search.view_failure();
    match search.by_votes()? {
        None => search.by_elimination(),
        convicted => Ok(convicted),
    }
}

impl Search<'_, '_, '_> {
    /// Twice the budget are the most suspects that a trial can clear or convict, but with fewer its failure says more.
    fn by_votes(&mut self) -> Result<Option<Vec<usize>>> {
        for _ in 0..GUESSES_PER_ERROR * self.budget {
            let mut ranked: Vec<_> = self.votes.keys().copied().collect();
            ranked.sort_by_key(|shard| Reverse(self.votes[shard]));
            let most_blamed = |count| ranked.iter().copied().take(count).collect::<BTreeSet<_>>();
            let mut guesses = [self.budget, 2 * self.budget].into_iter().map(most_blamed);
            let Some(suspects) = guesses.find(|guess| !guess.is_empty() && !self.tried.contains(guess)) else { break };
            if let Some(wrong) = self.try_once(suspects)? {
                return Ok(Some(wrong));
            }
        }
        Ok(None)
    }

    /// Each suspect brings its neighbour along, so that one trial serves many sets.
    fn by_elimination(&mut self) -> Result<Option<Vec<usize>>> {
        let (system, budget) = (self.system, self.budget);
        let known: Vec<_> = system.members().into_iter().filter_map(|(member, shard)| Some((member, shard?))).collect();
        let is_feasible = binomial(known.len(), budget) <= MOST_SETS;
        for chosen in subsets(known.len(), budget) {
            ensure!(
                is_feasible && self.tried.len() < MOST_TRIALS,
                Corrupt,
                "the inputs contradict each other, their words point to no {budget} or fewer, and there are too many sets to try"
            );
            let members: Vec<_> = chosen.iter().map(|&number| known[number].0).collect();
            if !self.views.iter().all(|view| view.may_be_explained_by(system, &members)) {
                continue;
            }
            let suspects =
                chosen.iter().flat_map(|&number| [number, number ^ 1]).filter_map(|number| known.get(number));
            if let Some(wrong) = self.try_once(suspects.map(|&(_, shard)| shard).collect())? {
                return Ok(Some(wrong));
            }
        }
        Ok(None)
    }

    fn try_once(&mut self, suspects: BTreeSet<usize>) -> Result<Option<Vec<usize>>> {
        let (system, listed) = (self.system, Vec::from_iter(suspects.iter().copied()));
        if self.tried.insert(suspects) {
            match self.evidence.try_suspects(&listed, self.budget, &|suspects| system.predict(suspects))? {
                Trial::Convicted(wrong) => return Ok(Some(wrong)),
                Trial::Failed => self.view_failure(),
            }
        }
        Ok(None)
    }

    fn view_failure(&mut self) {
        let may_view_more = self.viewed_columns.len() <= GUESSES_PER_ERROR * self.budget;
        if may_view_more && self.viewed_columns.insert(self.evidence.failed.column) {
            for view in self.system.failing_views(&self.evidence) {
                view.blamed(self.system).into_iter().for_each(|shard| *self.votes.entry(shard).or_default() += 1);
                self.views.push(view);
            }
        }
    }
}
