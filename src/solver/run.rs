//! Runs systems on a call's buffers.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::system::{Evidence, System};
use crate::kernel::Multiplier;
use crate::schedule::{Call, FailedCheck, Program, Purpose, Run, Span, Workspace};
use crate::support::cache::{Cache, Recent, Task};
use crate::support::error::{Error, Result, error};

/// A backend, and the programs that were prepared for it.
pub(crate) struct Solver {
    multiplier: Multiplier,
    programs: Cache<Program>,
}

/// Something to compute.
#[derive(Clone, Copy)]
pub(crate) struct Equations<'a> {
    /// In the caller's own terms. With the span, it names a program in the solver's cache.
    pub name: &'a [u64],
    /// It is asked only when a program must be prepared, or a check fails.
    pub system: &'a dyn Fn() -> Arc<dyn System>,
}

impl Solver {
    /// A search through this many is still quick.
    pub const MOST_TASKS: usize = 2048;

    /// It keeps the programs of so many tasks.
    pub fn new(multiplier: Multiplier, most_tasks: usize) -> Self {
        Self { multiplier, programs: Cache::new(most_tasks) }
    }

    pub fn multiplier(&self) -> Multiplier {
        self.multiplier
    }

    /// For a system without spare equations.
    #[inline(always)]
    pub fn compute(&self, call: &mut Call<'_>, equations: Equations<'_>, span: &Span) -> Result<()> {
        self.run(call, equations, span, &[], &mut |_| ControlFlow::Continue(()))
    }

    /// The program that `compute` would run, if the thread has it at hand.
    #[cfg(feature = "capi")]
    #[inline(always)]
    pub fn recent_program<'r>(
        &self,
        recent: &'r mut Recent<Program>,
        name: &[u64],
        span: &Span,
    ) -> Option<&'r Program> {
        let task = Task { numbers: name, kind: span.purpose() as u8 };
        if span.is_empty() { None } else { self.programs.get_recent(recent, task, span.width) }
    }

    /// Computes what is wanted although up to `max_errors` known shards are wrong, and names those, sorted.
    pub fn solve(
        &self,
        call: &mut Call<'_>,
        equations: Equations<'_>,
        span: &Span,
        max_errors: usize,
    ) -> Result<Vec<usize>> {
        let mut distrusted = Vec::new();
        while let Some(failed) = self.first_failure(call, equations, span, &distrusted)? {
            let (system, budget) = ((equations.system)(), max_errors - distrusted.len());
            let (multiplier, grid) = (self.multiplier, system.grid());
            let evidence = Evidence { failed, distrusted: &distrusted, call, multiplier, grid, span };
            let blamed = system.blame(evidence, budget)?.unwrap_or_default();
            if !(1..=budget).contains(&blamed.len()) {
                return Err(too_many_errors(max_errors));
            }
            distrusted.extend(blamed);
            distrusted.sort_unstable();
        }
        Ok(distrusted)
    }

    /// Whether every check holds.
    pub fn verify(&self, call: &mut Call<'_>, equations: Equations<'_>, span: &Span) -> Result<bool> {
        Ok(self.first_failure(call, equations, span, &[])?.is_none())
    }

    /// For a system with one known shard, whose bytes `changed` are given as `OLD_BYTES` and `NEW_BYTES`.
    #[inline(always)]
    pub fn add_change(
        &self,
        call: &mut Call<'_>,
        equations: Equations<'_>,
        span: &Span,
        changed: Range<usize>,
    ) -> Result<()> {
        if changed.is_empty() {
            return Ok(());
        }
        let Call { buffers, cursor, recent, .. } = call;
        let program = self.program(recent, equations, Purpose::Change, span.width, &[])?;
        program.add_change(&mut Run { buffers, cursor, on_failure: &mut |_| ControlFlow::Continue(()) }, span, changed)
    }

    /// Runs to the end, or to the first failed check.
    fn first_failure(
        &self,
        call: &mut Call<'_>,
        equations: Equations<'_>,
        span: &Span,
        distrusted: &[usize],
    ) -> Result<Option<FailedCheck>> {
        let mut name = Cow::from(equations.name);
        if !distrusted.is_empty() {
            name.to_mut().extend(distrusted.iter().map(|&shard| shard as u64));
        }
        let (equations, mut first) = (Equations { name: &name, ..equations }, None);
        self.run(call, equations, span, distrusted, &mut |failed| {
            first = Some(failed);
            ControlFlow::Break(())
        })?;
        Ok(first)
    }

    #[inline(always)]
    fn run(
        &self,
        call: &mut Call<'_>,
        equations: Equations<'_>,
        span: &Span,
        distrusted: &[usize],
        on_failure: &mut dyn FnMut(FailedCheck) -> ControlFlow<()>,
    ) -> Result<()> {
        if span.is_empty() {
            return Ok(());
        }
        let Call { buffers, cursor, recent, .. } = call;
        let program = self.program(recent, equations, span.purpose(), span.width, distrusted)?;
        program.run(&mut Run { buffers, cursor, on_failure }, span)
    }

    #[inline(always)]
    fn program<'r>(
        &self,
        recent: &'r mut Recent<Program>,
        equations: Equations<'_>,
        purpose: Purpose,
        width: usize,
        distrusted: &[usize],
    ) -> Result<&'r Program> {
        self.programs.get_or_build(recent, Task { numbers: equations.name, kind: purpose as u8 }, width, move || {
            let system = (equations.system)();
            Program::new(self.multiplier, system.grid(), system.recipes(distrusted)?, purpose, width)
        })
    }
}

impl Drop for Solver {
    fn drop(&mut self) {
        self.programs.evict_all();
        Workspace::forget_evicted();
    }
}

pub(crate) fn too_many_errors(max_errors: usize) -> Error {
    error!(Corrupt, "the inputs contradict each other, and more than {max_errors} of them are wrong")
}
