//! What every kind of equations offers, and the help that it gets in finding wrong shards.

use std::ops::ControlFlow;

use crate::kernel::{BufferId, Multiplier};
use crate::schedule::{Call, Extent, FailedCheck, Place, Program, Purpose, Run, UNATTRIBUTED, Work};
use crate::support::counting::subsets;
use crate::support::error::Result;

/// Shard numbers, each with its rows.
pub(crate) type Shards = Vec<(usize, Place)>;

/// The equations of one operation: which rows are known, which are wanted, and how they relate.
pub(crate) trait System: Send + Sync {
    /// How to compute what is wanted without the `distrusted` shards, and to check every spare equation.
    fn work(&self, distrusted: &[usize]) -> Result<Work>;

    /// More shards to distrust after a failed check, or `None` if no `budget` of them explain it.
    fn blame(&self, _evidence: Evidence<'_, '_>, _budget: usize) -> Result<Option<Vec<usize>>> {
        Ok(None)
    }
}

/// A failed check, and all that is needed to look into it.
pub(crate) struct Evidence<'a, 'b> {
    pub(super) failed: FailedCheck,
    pub(super) distrusted: &'a [usize],
    pub(super) call: &'a mut Call<'b>,
    pub(super) multiplier: Multiplier,
    pub(super) extent: &'a Extent,
}

/// What came of computing some suspects from the other shards.
pub(super) enum Trial {
    /// The others agree, and these suspects differ from what they give.
    Convicted(Vec<usize>),
    /// A wrong shard is not among the suspects, or too many are.
    Failed,
}

/// Work that computes its suspects from the rest, with a check tagged for each that they agree.
pub(super) type Predict<'a> = &'a dyn Fn(&[usize]) -> Result<Work>;

impl Evidence<'_, '_> {
    /// Where the symbol of the failed check starts in its row.
    pub(super) fn failed_column(&self) -> usize {
        self.failed.column - self.failed.column % self.multiplier.field().symbol_len()
    }

    /// That column, the later ones, and then the earlier ones.
    pub(super) fn columns_from_failure(&self) -> impl Iterator<Item = usize> + Clone {
        let first = self.failed_column();
        (first..self.extent.width).chain(0..first).step_by(self.multiplier.field().symbol_len())
    }

    pub(super) fn symbol(&self, source: BufferId, row: usize, column: usize) -> u16 {
        self.call
            .buffers
            .symbol(self.multiplier.field(), source.at(row * self.extent.width + column - self.extent.origin))
    }

    /// After a failed trial, `failed` is the check that ended it.
    pub(super) fn try_suspects(&mut self, suspects: &[usize], budget: usize, predict: Predict<'_>) -> Result<Trial> {
        let program =
            Program::new(self.multiplier, predict(suspects)?, Purpose::overwriting(self.extent), self.extent.width)?;
        let (mut wrong, mut fatal) = (Vec::new(), None);
        let on_failure = &mut |failed: FailedCheck| {
            if !wrong.contains(&failed.tag) {
                wrong.push(failed.tag);
            }
            if wrong.len() <= budget && failed.tag != UNATTRIBUTED {
                return ControlFlow::Continue(());
            }
            fatal = Some(failed);
            ControlFlow::Break(())
        };
        program.run(&mut Run { buffers: &mut self.call.buffers, cursor: self.call.cursor, on_failure }, self.extent)?;
        Ok(match fatal {
            None => Trial::Convicted(wrong),
            Some(failed) => {
                self.failed = failed;
                Trial::Failed
            }
        })
    }

    /// Locates errors where rows are coupled. With the `sources` in pairs, some `budget` pairs hold every wrong one.
    pub(super) fn blame_by_trial(
        mut self,
        sources: &[usize],
        budget: usize,
        predict: Predict<'_>,
    ) -> Result<Option<Vec<usize>>> {
        // A successful trial checks every row, so it leaves nothing for a second round.
        if budget == 0 || !self.distrusted.is_empty() {
            return Ok(None);
        }
        let pairs: Vec<_> = sources.chunks(2).collect();
        // One pair is tried first, because one wrong source is the usual case and the trials for many are many.
        for chosen in subsets(pairs.len(), 1).filter(|_| budget > 1).chain(subsets(pairs.len(), budget)) {
            let suspects: Vec<_> = chosen.iter().flat_map(|&pair| pairs[pair]).copied().collect();
            if let Trial::Convicted(wrong) = self.try_suspects(&suspects, budget, predict)? {
                return Ok(Some(wrong));
            }
        }
        Ok(None)
    }
}

pub(super) fn shard_numbers(shards: &Shards) -> Vec<usize> {
    shards.iter().map(|(shard, _)| *shard).collect()
}
