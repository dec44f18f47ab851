//! Runs systems on a call's buffers.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::sparse;
use super::system::{Evidence, System};
use crate::kernel::Multiplier;
use crate::schedule::{Call, Extent, FailedCheck, Program, Purpose, Run, Work, Workspace};
use crate::support::cache::{Cache, Entry, Key, Recent};
use crate::support::error::{Error, Result, error};

/// A program that stays usable when its cache drops it.
pub(crate) type SharedProgram = Arc<Entry<Program>>;

/// A backend, and the programs that were prepared for it.
pub(crate) struct Solver {
    multiplier: Multiplier,
    programs: Cache<Program>,
}

/// Something to compute.
#[derive(Clone, Copy)]
pub(crate) struct Equations<'a> {
    /// In the caller's own terms. With a purpose and a width, it names a program in the solver's cache.
    pub name: &'a [u64],
    /// It is asked only when a program must be prepared, or a check fails.
    pub system: &'a dyn Fn() -> Arc<dyn System>,
}

impl Solver {
    pub fn new(multiplier: Multiplier) -> Self {
        Self { multiplier, programs: Cache::new() }
    }

    pub fn multiplier(&self) -> Multiplier {
        self.multiplier
    }

    /// Hands `consumer` the program of this name and purpose for rows of `width` bytes, which is not 0. `work` is asked
    /// only if none is kept.
    #[inline(always)]
    pub fn with_program<T>(
        &self,
        recent: &mut Recent<Program>,
        (name, purpose, width): (&[u64], Purpose, usize),
        work: impl Fn() -> Result<Work>,
        consumer: impl FnOnce(&SharedProgram) -> Result<T>,
    ) -> Result<T> {
        let build = || Program::new(self.multiplier, work()?, purpose, width);
        self.programs.with(recent, (Key { numbers: name, kind: purpose as u8 }, width), &build, consumer)
    }

    /// Overwrites the targets, for a system without spare equations.
    #[inline(always)]
    pub fn compute(&self, call: &mut Call<'_>, equations: Equations<'_>, extent: &Extent) -> Result<()> {
        let (work, purpose) = (|| (equations.system)().work(&[]), Purpose::overwriting(extent));
        self.run(call, (equations.name, purpose), extent, &work, &mut |_| ControlFlow::Continue(()))
    }

    /// As `compute`, but XORs the results into whole targets.
    #[inline(always)]
    pub fn add(&self, call: &mut Call<'_>, equations: Equations<'_>, extent: &Extent) -> Result<()> {
        let work = || match (equations.system)().work(&[])? {
            Work::List(list) => Ok(Work::List(sparse::share(self.multiplier.field(), list))),
            on_a_grid => Ok(on_a_grid),
        };
        self.run(call, (equations.name, Purpose::Add), extent, &work, &mut |_| ControlFlow::Continue(()))
    }

    /// Computes what is wanted although up to `max_errors` known shards are wrong, and names those, sorted.
    pub fn solve(
        &self,
        call: &mut Call<'_>,
        equations: Equations<'_>,
        extent: &Extent,
        max_errors: usize,
    ) -> Result<Vec<usize>> {
        let mut distrusted = Vec::new();
        while let Some(failed) = self.first_failure(call, equations, extent, &distrusted)? {
            let budget = max_errors - distrusted.len();
            let evidence = Evidence { failed, distrusted: &distrusted, call, multiplier: self.multiplier, extent };
            let blamed = (equations.system)().blame(evidence, budget)?.unwrap_or_default();
            if !(1..=budget).contains(&blamed.len()) {
                return Err(too_many_errors(max_errors));
            }
            distrusted.extend(blamed);
            distrusted.sort_unstable();
        }
        Ok(distrusted)
    }

    /// Whether every check holds.
    pub fn verify(&self, call: &mut Call<'_>, equations: Equations<'_>, extent: &Extent) -> Result<bool> {
        Ok(self.first_failure(call, equations, extent, &[])?.is_none())
    }

    /// Runs to the end, or to the first failed check.
    fn first_failure(
        &self,
        call: &mut Call<'_>,
        equations: Equations<'_>,
        extent: &Extent,
        distrusted: &[usize],
    ) -> Result<Option<FailedCheck>> {
        let mut name = Cow::from(equations.name);
        if !distrusted.is_empty() {
            name.to_mut().extend(distrusted.iter().map(|&shard| shard as u64));
        }
        let (work, mut first) = (|| (equations.system)().work(distrusted), None);
        self.run(call, (&name, Purpose::overwriting(extent)), extent, &work, &mut |failed| {
            first = Some(failed);
            ControlFlow::Break(())
        })?;
        Ok(first)
    }

    /// Every operation on whole buffers passes through here, so that the executors are compiled into one place.
    fn run(
        &self,
        Call { buffers, cursor, recent, .. }: &mut Call<'_>,
        (name, purpose): (&[u64], Purpose),
        extent: &Extent,
        work: &dyn Fn() -> Result<Work>,
        on_failure: &mut dyn FnMut(FailedCheck) -> ControlFlow<()>,
    ) -> Result<()> {
        if extent.is_empty() {
            return Ok(());
        }
        let mut run = Run { buffers, cursor, on_failure };
        self.with_program(recent, (name, purpose, extent.width), work, |program| program.value.run(&mut run, extent))
    }
}

impl Drop for Solver {
    fn drop(&mut self) {
        self.programs.evict_all(Workspace::borrow().recent().unwrap_or(&mut Recent::default()));
    }
}

pub(crate) fn too_many_errors(max_errors: usize) -> Error {
    error!(Corrupt, "the inputs contradict each other, and more than {max_errors} of them are wrong")
}
