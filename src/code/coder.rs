//! The operations on a stripe, once its buffers are attached to a call and their lengths are checked.
//!
//! The Rust API and the C ABI both end here. Each shard is read from its source and written to its target.

use std::sync::Arc;

use super::roles::{self, Decoding, Role, write_decoding_roles, write_roles};
use crate::family::stripe::Stripe;
use crate::family::{Construction, Word};
use crate::kernel::{BufferId, Multiplier};
use crate::schedule::{Call, Extent, List, Recipe, Work};
use crate::solver::{Equations, Locator, Solver, System};
use crate::support::error::{Result, ensure};

pub(crate) struct Coder {
    pub stripe: Stripe,
    pub construction: Arc<dyn Construction>,
    /// Whether its systems write lists, rather than recipes on a grid.
    pub(super) writes_lists: bool,
    pub(super) solver: Solver,
    whole: Arc<Word>,
    locators: Option<Arc<[Locator]>>,
    encoding: Vec<u64>,
}

impl Coder {
    pub fn new(k: usize, n: usize, construction: Arc<dyn Construction>, multiplier: Multiplier) -> Self {
        let (whole, mut encoding) = (Arc::new(construction.whole()), Vec::new());
        write_roles(&mut encoding, n, |shard| if shard < k { Role::Known } else { Role::Wanted });
        let stripe = Stripe::new(k, n, whole.grid.rows(), construction.field());
        let writes_lists = stripe.rows == 1 || construction.writes_lists();
        let locators = construction.locators().map(Arc::from);
        Self { stripe, construction, writes_lists, solver: Solver::new(multiplier), whole, locators, encoding }
    }

    pub fn multiplier(&self) -> Multiplier {
        self.solver.multiplier()
    }

    /// The same code, with a cache of its own.
    pub fn apart(&self) -> Self {
        let (construction, whole, encoding) = (self.construction.clone(), self.whole.clone(), self.encoding.clone());
        Self {
            construction,
            solver: Solver::new(self.multiplier()),
            whole,
            locators: self.locators.clone(),
            encoding,
            ..*self
        }
    }

    /// For roles that leave no equation to spare, so that no shard can be blamed.
    pub(super) fn system(&self, roles: &[u64]) -> Arc<dyn System> {
        match &self.locators {
            Some(locators) => Arc::new(roles::codeword(locators, &self.stripe, roles)),
            None => self.checking_system(roles),
        }
    }

    fn checking_system(&self, roles: &[u64]) -> Arc<dyn System> {
        self.construction.system(&self.whole, roles::problem(&self.whole, &self.stripe, roles))
    }

    #[inline(always)]
    pub(super) fn with_equations<T>(&self, roles: &[u64], work: impl FnOnce(Equations<'_>) -> T) -> T {
        work(Equations { name: roles, system: &|| self.system(roles) })
    }

    /// The wanted shards from exactly `k` known ones.
    #[inline]
    pub(super) fn compute(&self, call: &mut Call<'_>, extent: &Extent, roles: &[u64]) -> Result<()> {
        self.with_equations(roles, |equations| self.solver.compute(call, equations, extent))
    }

    #[inline]
    pub fn encode(&self, call: &mut Call<'_>, extent: &Extent) -> Result<()> {
        self.compute(call, extent, &self.encoding)
    }

    /// Of an encoding, for one symbol of each data shard.
    pub(super) fn multiplications_per_row(&self) -> Result<f64> {
        let of_list = |list: &List| list.multiplications() as f64 / self.stripe.rows as f64;
        Ok(match self.system(&self.encoding).work(&[])? {
            Work::List(list) => of_list(&list),
            Work::Strips(lists) => lists.iter().map(of_list).sum(),
            Work::Grid(_, recipes) => recipes.into_iter().map(Recipe::multiplications).min().unwrap_or(0) as f64,
        })
    }

    /// Fills each target from the first `k` sources, or from its own.
    pub fn decode(&self, call: &mut Call<'_>, extent: &Extent) -> Result<()> {
        call.with_name(|call, roles| {
            let (is_given, is_wanted) =
                (|shard| call.buffers.has(BufferId::source(shard)), |shard| call.buffers.has(BufferId::target(shard)));
            let Decoding { given, computes, copies } = write_decoding_roles(roles, &self.stripe, is_given, is_wanted);
            self.check_enough(given)?;
            if computes {
                self.compute(call, extent, roles)?;
            }
            if copies {
                self.copy_given(call, extent, 0..self.stripe.n);
            }
            Ok(())
        })
    }

    #[inline]
    pub(super) fn check_enough(&self, given: usize) -> Result<()> {
        let k = self.stripe.k;
        ensure!(given >= k, TooFewShards, "decoding needs {k} shards, but only {given} are present");
        Ok(())
    }

    /// Copies those of the `shards` that have both a source and a target.
    pub(super) fn copy_given(&self, call: &mut Call<'_>, extent: &Extent, shards: impl Iterator<Item = usize>) {
        let len = extent.piece().map_or(self.stripe.rows * extent.width, |piece| piece.len());
        for (source, target) in shards.map(|shard| (BufferId::source(shard), BufferId::target(shard))) {
            if call.buffers.has(source) && call.buffers.has(target) {
                call.buffers.copy(target.at(0), source.at(0), len);
            }
        }
    }

    /// Checks the sources against one another. `check` is also told how many there are beyond `k`.
    fn check<T>(
        &self,
        call: &mut Call<'_>,
        check: impl FnOnce(&mut Call<'_>, Equations<'_>, usize) -> Result<T>,
    ) -> Result<T> {
        call.with_name(|call, roles| {
            let (Stripe { k, n, .. }, mut given) = (self.stripe, 0);
            write_roles(roles, n, |shard| {
                let is_given = call.buffers.has(BufferId::source(shard));
                given += usize::from(is_given);
                if is_given { Role::Known } else { Role::Unwanted }
            });
            ensure!(
                given > k,
                TooFewShards,
                "with only {given} shards present, nothing can be checked; that takes more than k = {k}"
            );
            check(call, Equations { name: roles, system: &|| self.checking_system(roles) }, given - k)
        })
    }

    pub fn verify(&self, call: &mut Call<'_>, extent: &Extent) -> Result<bool> {
        self.check(call, |call, equations, _| self.solver.verify(call, equations, extent))
    }

    pub fn find_corrupt(&self, call: &mut Call<'_>, extent: &Extent) -> Result<Vec<usize>> {
        self.check(call, |call, equations, spare| self.solver.solve(call, equations, extent, spare / 2))
    }

    /// The shards are given as targets alone.
    pub fn scrub(&self, call: &mut Call<'_>, extent: &Extent) -> Result<Vec<usize>> {
        call.buffers.read_from_targets();
        let corrupt = self.find_corrupt(call, extent)?;
        if !corrupt.is_empty() {
            let (mut roles, mut good) = (Vec::new(), 0);
            write_roles(&mut roles, self.stripe.n, |shard| match shard {
                _ if corrupt.contains(&shard) => Role::Wanted,
                _ if good < self.stripe.k && call.buffers.has(BufferId::source(shard)) => {
                    good += 1;
                    Role::Known
                }
                _ => Role::Unwanted,
            });
            self.compute(call, extent, &roles)?;
        }
        Ok(corrupt)
    }
}
