//! The operations on a stripe, once its buffers are attached to a call and their lengths are checked.
//!
//! The Rust API and the C ABI both end here. Each shard is read from its source and written to its target.

use std::ops::Range;
use std::sync::Arc;

use super::roles::{self, Decoding, Role, write_decoding_roles, write_roles};
use crate::family::Construction;
use crate::family::stripe::Stripe;
use crate::kernel::{BufferId, Multiplier};
use crate::schedule::{Call, Span};
use crate::solver::{Equations, Solver};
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
        write_roles(&mut encoding, n, |shard| if shard < k { Role::Known } else { Role::Wanted });
        Self { stripe, construction, solver: Solver::new(multiplier, most_tasks), encoding }
    }

    pub fn multiplier(&self) -> Multiplier {
        self.solver.multiplier()
    }

    /// The same code, with a cache of its own.
    pub fn apart(&self) -> Self {
        Self::new(self.stripe, self.construction.clone(), self.multiplier())
    }

    #[inline(always)]
    fn with_equations<T>(&self, roles: &[u64], work: impl FnOnce(Equations<'_>) -> T) -> T {
        work(Equations { name: roles, system: &|| roles::system(&*self.construction, self.stripe.n, roles) })
    }

    /// The wanted shards from exactly `k` known ones.
    pub(super) fn compute(&self, call: &mut Call<'_>, span: &Span, roles: &[u64]) -> Result<()> {
        self.with_equations(roles, |equations| self.solver.compute(call, equations, span))
    }

    /// Short shards would feel even one call on the way to the kernel, so this and `update` are compiled into their callers.
    #[inline(always)]
    pub fn encode(&self, call: &mut Call<'_>, span: &Span) -> Result<()> {
        self.with_equations(&self.encoding, |equations| self.solver.compute(call, equations, span))
    }

    /// Fills each target from the first `k` sources, or from its own.
    pub fn decode(&self, call: &mut Call<'_>, span: &Span) -> Result<()> {
        call.with_name(|call, roles| {
            let (is_given, is_wanted) =
                (|shard| call.buffers.has(BufferId::source(shard)), |shard| call.buffers.has(BufferId::target(shard)));
            let Decoding { given, computes, copies } = write_decoding_roles(roles, &self.stripe, is_given, is_wanted);
            self.check_enough(given)?;
            if computes {
                self.compute(call, span, roles)?;
            }
            if copies {
                self.copy_given(call, span, 0..self.stripe.n);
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
    pub(super) fn copy_given(&self, call: &mut Call<'_>, span: &Span, shards: impl Iterator<Item = usize>) {
        let len = span.piece().map_or(self.stripe.rows * span.width, |piece| piece.len());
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
            self.with_equations(roles, |equations| check(call, equations, given - k))
        })
    }

    pub fn verify(&self, call: &mut Call<'_>, span: &Span) -> Result<bool> {
        self.check(call, |call, equations, _| self.solver.verify(call, equations, span))
    }

    pub fn find_corrupt(&self, call: &mut Call<'_>, span: &Span) -> Result<Vec<usize>> {
        self.check(call, |call, equations, spare| self.solver.solve(call, equations, span, spare / 2))
    }

    /// The shards are given as targets alone.
    pub fn scrub(&self, call: &mut Call<'_>, span: &Span) -> Result<Vec<usize>> {
        call.buffers.read_from_targets();
        let corrupt = self.find_corrupt(call, span)?;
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
            self.compute(call, span, &roles)?;
        }
        Ok(corrupt)
    }

    #[inline]
    pub fn check_data_shard(&self, shard: usize) -> Result<()> {
        let k = self.stripe.k;
        ensure!(shard < k, Argument, "shard {shard} is not a data shard; the last of those is {}", k - 1);
        Ok(())
    }

    /// The sources are `OLD_BYTES` and `NEW_BYTES`, the bytes `changed` of a data shard. `span` is the parities'.
    #[inline(always)]
    pub fn update(&self, call: &mut Call<'_>, span: &Span, shard: usize, changed: Range<usize>) -> Result<()> {
        let Stripe { k, n, .. } = self.stripe;
        let system = &|| {
            let mut roles = Vec::new();
            write_roles(&mut roles, n, |other| match other {
                _ if other >= k => Role::Wanted,
                _ if other == shard => Role::Known,
                _ => Role::Zero,
            });
            roles::system(&*self.construction, n, &roles)
        };
        self.solver.add_change(call, Equations { name: &[shard as u64], system }, span, changed)
    }
}

/// For the C ABI, which can run one matrix without attaching its buffers.
#[cfg(feature = "capi")]
mod short_cuts {
    use super::*;
    use crate::schedule::{Plain, Workspace};

    impl Coder {
        #[inline(always)]
        pub fn has_short_cuts(&self) -> bool {
            self.stripe.rows == 1
        }

        #[inline(always)]
        pub fn plain_encoding<'w>(&self, workspace: &'w mut Workspace, span: &Span) -> Option<&'w Plain> {
            self.solver.recent_program(workspace.recent_and_name()?.0, &self.encoding, span)?.plain()
        }

        /// Unless the call would also copy shards, or fail.
        #[inline(always)]
        pub fn plain_decoding<'w>(
            &self,
            workspace: &'w mut Workspace,
            span: &Span,
            is_given: impl Fn(usize) -> bool,
            is_wanted: impl Fn(usize) -> bool,
        ) -> Option<&'w Plain> {
            let (recent, roles) = workspace.recent_and_name()?;
            let Decoding { given, computes, copies } = write_decoding_roles(roles, &self.stripe, is_given, is_wanted);
            if given < self.stripe.k || !computes || copies {
                return None;
            }
            self.solver.recent_program(recent, roles, span)?.plain()
        }
    }
}
