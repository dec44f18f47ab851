//! The operations on a stripe, once its buffers are attached to a call and their lengths are checked.
//!
//! The Rust API and the C ABI both end here. Each shard is read from its source and written to its target.

use std::ops::Range;
use std::sync::Arc;

use super::roles::{self, Role, role_in, write_task};
use crate::family::Construction;
use crate::family::stripe::Stripe;
use crate::kernel::{BufferId, Multiplier};
use crate::schedule::{Call, Span};
use crate::solver::{Solver, System};
use crate::support::error::{Result, ensure};

pub(crate) struct Coder {
    pub stripe: Stripe,
    pub construction: Arc<dyn Construction>,
    solver: Solver,
    encoding: Vec<u64>,
}

impl Coder {
    pub fn new(stripe: Stripe, construction: Arc<dyn Construction>, multiplier: Multiplier) -> Self {
        let Stripe { k, n, .. } = stripe;
        // Enough for every loss of one or two shards, an update of each, encoding and checking.
        let most_tasks = (n.saturating_mul(n - 1) / 2 + 2 * n + 2).clamp(64, Solver::MOST_TASKS);
        let mut encoding = Vec::new();
        write_task(&mut encoding, n, |shard| if shard < k { Role::Known } else { Role::Wanted });
        Self { stripe, construction, solver: Solver::new(multiplier, most_tasks), encoding }
    }

    pub fn multiplier(&self) -> Multiplier {
        self.solver.multiplier()
    }

    /// The same code, with a cache of its own.
    pub fn apart(&self) -> Self {
        Self::new(self.stripe, self.construction.clone(), self.multiplier())
    }

    fn system(&self, task: &[u64]) -> Arc<dyn System> {
        roles::system(&*self.construction, self.stripe.n, task)
    }

    /// Not inlined, so that all operations share one copy of the way down to the kernel.
    fn solve(&self, call: &mut Call<'_>, span: &Span, max_errors: usize) -> Result<Vec<usize>> {
        self.solver.solve(call, &|task| self.system(task), span, max_errors)
    }

    #[inline]
    pub fn encode(&self, call: &mut Call<'_>, span: &Span) -> Result<()> {
        call.task.clear();
        self.encoding.iter().for_each(|&word| call.task.push(word));
        self.solve(call, span, 0).map(drop)
    }

    /// Fills each target from the first `k` sources, or from its own.
    pub fn decode(&self, call: &mut Call<'_>, span: &Span) -> Result<()> {
        let (Stripe { k, n, .. }, buffers) = (self.stripe, &call.buffers);
        let (mut given, mut computes, mut copies) = (0, false, false);
        write_task(call.task, n, |shard| {
            let (is_given, is_wanted) = (buffers.has(BufferId::source(shard)), buffers.has(BufferId::target(shard)));
            given += usize::from(is_given);
            computes |= is_wanted & !is_given;
            copies |= is_wanted & is_given;
            match is_given {
                true if given <= k => Role::Known,
                false if is_wanted => Role::Wanted,
                _ => Role::Unwanted,
            }
        });
        self.check_enough(given)?;
        if computes {
            self.solve(call, span, 0)?;
        }
        if copies {
            self.copy_given(call, span, 0..n);
        }
        Ok(())
    }

    /// As `decode`, with the roles that `task` gives.
    pub(super) fn decode_as(&self, call: &mut Call<'_>, span: &Span, task: &[u64]) -> Result<()> {
        call.task.clear();
        task.iter().for_each(|&word| call.task.push(word));
        self.solve(call, span, 0).map(drop)
    }

    pub(super) fn check_enough(&self, given: usize) -> Result<()> {
        let k = self.stripe.k;
        ensure!(given >= k, TooFewShards, "decoding needs {k} shards, but only {given} are present");
        Ok(())
    }

    /// Copies those of the `shards` that have both a source and a target.
    pub(super) fn copy_given(&self, call: &mut Call<'_>, span: &Span, shards: impl Iterator<Item = usize>) {
        let len = span.piece.as_ref().map_or(self.stripe.rows * span.width, Range::len);
        for (source, target) in shards.map(|shard| (BufferId::source(shard), BufferId::target(shard))) {
            if call.buffers.has(source) && call.buffers.has(target) {
                call.buffers.copy(target.at(0), source.at(0), len);
            }
        }
    }

    /// Makes the task of checking the sources against one another, and counts those beyond `k`.
    fn begin_check(&self, call: &mut Call<'_>) -> Result<usize> {
        let (Stripe { k, n, .. }, buffers, mut given) = (self.stripe, &call.buffers, 0);
        write_task(call.task, n, |shard| {
            let is_given = buffers.has(BufferId::source(shard));
            given += usize::from(is_given);
            if is_given { Role::Known } else { Role::Unwanted }
        });
        ensure!(
            given > k,
            TooFewShards,
            "with only {given} shards present, nothing can be checked; that takes more than k = {k}"
        );
        Ok(given - k)
    }

    pub fn verify(&self, call: &mut Call<'_>, span: &Span) -> Result<bool> {
        self.begin_check(call)?;
        self.solver.verify(call, &|task| self.system(task), span)
    }

    pub fn find_corrupt(&self, call: &mut Call<'_>, span: &Span) -> Result<Vec<usize>> {
        let spare = self.begin_check(call)?;
        self.solve(call, span, spare / 2)
    }

    /// The shards are given as targets alone.
    pub fn scrub(&self, call: &mut Call<'_>, span: &Span) -> Result<Vec<usize>> {
        call.buffers.read_from_targets();
        let corrupt = self.find_corrupt(call, span)?;
        if !corrupt.is_empty() {
            let (checked, mut good) = (call.task.clone(), 0);
            write_task(call.task, self.stripe.n, |shard| match role_in(&checked, shard) {
                Role::Known if corrupt.contains(&shard) => Role::Wanted,
                Role::Known if good < self.stripe.k => {
                    good += 1;
                    Role::Known
                }
                _ => Role::Unwanted,
            });
            self.solve(call, span, 0)?;
        }
        Ok(corrupt)
    }

    pub fn check_data_shard(&self, shard: usize) -> Result<()> {
        let k = self.stripe.k;
        ensure!(shard < k, Argument, "shard {shard} is not a data shard; the last of those is {}", k - 1);
        Ok(())
    }

    /// The sources are `OLD_BYTES` and `NEW_BYTES`, the bytes `changed` of a data shard. `span` is the parities'.
    #[inline]
    pub fn update(&self, call: &mut Call<'_>, span: &Span, shard: usize, changed: Range<usize>) -> Result<()> {
        let role = |other: usize| match other {
            _ if other >= self.stripe.k => Role::Wanted,
            _ if other == shard => Role::Known,
            _ => Role::Zero,
        };
        write_task(call.task, self.stripe.n, role);
        self.solver.add_change(call, &|task| self.system(task), span, changed)
    }
}
