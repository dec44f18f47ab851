//! The steps of a repair, once their buffers are attached to a call and their lengths are checked.
//!
//! The Rust API and the C ABI both end here. A message is its sender's source or its receiver's target.

use std::sync::Arc;

use super::parts::Route;
use super::plan::Plan;
use crate::family::Message;
use crate::kernel::BufferId;
use crate::schedule::{Call, Extent};
use crate::solver::{Equations, System, too_many_errors};
use crate::support::error::Result;

/// Names a system of a plan, for its cache.
#[derive(Clone, Copy)]
enum Task {
    Send { part: usize },
    Solve { part: usize },
    PeelStored { part: usize, shard: usize },
    PeelSent { part: usize, shard: usize },
}

impl Task {
    fn number(self) -> u64 {
        let (kind, part, shard) = match self {
            Self::Send { part } => (0, part, 0),
            Self::Solve { part } => (1, part, 0),
            Self::PeelStored { part, shard } => (2, part, shard),
            Self::PeelSent { part, shard } => (3, part, shard),
        };
        kind | (shard as u64) << 2 | (part as u64) << 32
    }
}

impl Plan {
    fn compute(
        &self,
        call: &mut Call<'_>,
        width: usize,
        task: Task,
        system: &dyn Fn() -> Arc<dyn System>,
    ) -> Result<()> {
        self.solver.compute(call, Equations { name: &[task.number()], system }, &Extent::whole(width))
    }

    /// Adds the helpers that lied to `liars`.
    #[inline(always)]
    fn solve(
        &self,
        call: &mut Call<'_>,
        width: usize,
        part: usize,
        system: &dyn Fn() -> Arc<dyn System>,
        liars: &mut Vec<usize>,
    ) -> Result<()> {
        if self.max_errors == 0 {
            return self.compute(call, width, Task::Solve { part }, system);
        }
        let equations = Equations { name: &[Task::Solve { part }.number()], system };
        liars.extend(self.solver.solve(call, equations, &Extent::whole(width), self.max_errors)?);
        liars.sort_unstable();
        liars.dedup();
        if liars.len() > self.max_errors { Err(too_many_errors(self.max_errors)) } else { Ok(()) }
    }

    /// From the helper's shard, source 0, to its message, target 0.
    pub(crate) fn run_send(&self, call: &mut Call<'_>, width: usize, from: usize, to: usize) -> Result<()> {
        let position = self.check_helper(from)?;
        for (number, part) in self.parts_hosted_by(to) {
            match &*part.messages[position] {
                // A part's helpers that compute all do the same.
                Message { system: Some(system), .. } => {
                    self.compute(call, width, Task::Send { part: number }, &|| system.clone())?
                }
                Message { reads, .. } => {
                    let mut sent = 0;
                    for rows in reads.listed() {
                        let (message, shard) =
                            (BufferId::target(0).at(sent), BufferId::source(0).at(rows.start * width));
                        call.buffers.copy(message, shard, rows.len() * width);
                        sent += rows.len() * width;
                    }
                }
            }
        }
        Ok(())
    }

    /// Solves the parts that `host` has, into shards or outgoing messages. Returns the helpers that lied, sorted.
    pub(crate) fn run_solve(&self, call: &mut Call<'_>, width: usize, host: usize) -> Result<Vec<usize>> {
        let mut liars = Vec::new();
        for (number, part) in self.parts_hosted_by(host) {
            self.solve(call, width, number, &|| part.system.clone(), &mut liars)?;
        }
        for &shard in self.lost.iter().filter(|&&shard| self.route != Route::Spread || shard == host) {
            for (number, part) in self.parts_hosted_by(host) {
                let Some(lines) = part.lines.as_ref().filter(|lines| lines.are_summed_for(shard)) else { continue };
                self.compute(call, width, Task::PeelStored { part: number, shard }, &|| {
                    lines.peel(shard, lines.on_last_line(shard))
                })?;
            }
        }
        Ok(liars)
    }

    /// From the other newcomers' messages to the newcomer's shard.
    pub(crate) fn run_finish(&self, call: &mut Call<'_>, width: usize, newcomer: usize) -> Result<()> {
        if let Some(coordinator) = self.coordinator() {
            let len = if coordinator == newcomer { 0 } else { self.stripe.rows * width };
            call.buffers.copy(BufferId::target(newcomer).at(0), BufferId::source(coordinator).at(0), len);
            return Ok(());
        }
        for (number, part) in self.parts.iter().enumerate().filter(|(_, part)| part.host != newcomer) {
            let Some(lines) = &part.lines else { continue };
            let system = || lines.peel(newcomer, lines.in_message(BufferId::source(part.host)));
            self.compute(call, width, Task::PeelSent { part: number, shard: newcomer }, &system)?;
        }
        Ok(())
    }
}
