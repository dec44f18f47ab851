//! Runs systems on a call's buffers.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::system::{Evidence, System};
use crate::kernel::Multiplier;
use crate::schedule::{Call, FailedCheck, Program, Purpose, Run, Span, Workspace};
use crate::support::cache::Cache;
use crate::support::error::{Error, Result, error};

/// The system that a call's task stands for. It is asked only when a program must be prepared, or a check fails.
type Equations<'a> = &'a dyn Fn(&[u64]) -> Arc<dyn System>;

/// A backend, and the programs that were prepared for it.
pub(crate) struct Solver {
    multiplier: Multiplier,
    programs: Cache<Program>,
}

/// Which of a task's programs is meant.
#[derive(Clone, Copy)]
struct Variant<'a> {
    purpose: Purpose,
    width: usize,
    distrusted: &'a [usize],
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

    /// Computes what is wanted although up to `max_errors` known shards are wrong, and names those, sorted.
    #[inline]
    pub fn solve(
        &self,
        call: &mut Call<'_>,
        equations: Equations<'_>,
        span: &Span,
        max_errors: usize,
    ) -> Result<Vec<usize>> {
        match self.run(call, equations, span, &[])? {
            None => Ok(Vec::new()),
            Some(failed) => self.outvote(call, equations, span, max_errors, failed),
        }
    }

    /// Whether every check holds.
    pub fn verify(&self, call: &mut Call<'_>, equations: Equations<'_>, span: &Span) -> Result<bool> {
        Ok(self.run(call, equations, span, &[])?.is_none())
    }

    /// For a system with one known shard, whose bytes `changed` are given as `OLD_BYTES` and `NEW_BYTES`.
    #[inline]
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
        let variant = Variant { purpose: Purpose::Change, width: span.width, distrusted: &[] };
        self.with_program(call, equations, variant, &mut |_| ControlFlow::Continue(()), |program, run| {
            program.add_change(run, span, changed)
        })
    }

    /// Runs to the end, or to the first failed check.
    #[inline]
    fn run(
        &self,
        call: &mut Call<'_>,
        equations: Equations<'_>,
        span: &Span,
        distrusted: &[usize],
    ) -> Result<Option<FailedCheck>> {
        if span.is_empty() {
            return Ok(None);
        }
        let mut first = None;
        let on_failure = &mut |failed| {
            first = Some(failed);
            ControlFlow::Break(())
        };
        let variant = Variant { purpose: span.purpose(), width: span.width, distrusted };
        self.with_program(call, equations, variant, on_failure, |program, run| program.run(run, span))?;
        Ok(first)
    }

    #[inline]
    fn with_program(
        &self,
        call: &mut Call<'_>,
        equations: Equations<'_>,
        variant: Variant<'_>,
        on_failure: &mut dyn FnMut(FailedCheck) -> ControlFlow<()>,
        work: impl FnOnce(&Program, &mut Run<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        let (Call { buffers, task, cursor, recent }, Variant { purpose, width, distrusted }) = (call, variant);
        let task_len = task.len();
        task.push(purpose as u64);
        task.extend(distrusted.iter().map(|&shard| shard as u64));
        let prepare = || {
            let system = equations(&task[..task_len]);
            Program::new(self.multiplier, system.grid(), system.recipes(distrusted)?, purpose, width)
        };
        let program = self.programs.get_or_build(recent, task, width, &prepare)?;
        task.truncate(task_len);
        work(program, &mut Run { buffers, cursor, on_failure })
    }

    #[cold]
    fn outvote(
        &self,
        call: &mut Call<'_>,
        equations: Equations<'_>,
        span: &Span,
        max_errors: usize,
        first_failed: FailedCheck,
    ) -> Result<Vec<usize>> {
        let (system, mut distrusted, mut outcome) = (equations(call.task), Vec::new(), Some(first_failed));
        while let Some(failed) = outcome {
            let (multiplier, grid, budget) = (self.multiplier, system.grid(), max_errors - distrusted.len());
            let evidence = Evidence { failed, distrusted: &distrusted, call, multiplier, grid, span };
            let blamed = system.blame(evidence, budget)?.unwrap_or_default();
            if !(1..=budget).contains(&blamed.len()) {
                return Err(too_many_errors(max_errors));
            }
            distrusted.extend(blamed);
            distrusted.sort_unstable();
            outcome = self.run(call, equations, span, &distrusted)?;
        }
        Ok(distrusted)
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
