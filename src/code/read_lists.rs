//! Chooses what a read depends on, in codes that write lists.

use std::cell::OnceCell;
use std::ops::Range;

use super::api::Code;
use super::change::name_of_strips;
use crate::kernel::BufferId;
use crate::repair::{Mode, Repair};
use crate::schedule::{List, Purpose, Row, Work, Workspace, strips};
use crate::solver::{SharedProgram, sparse};
use crate::support::error::Result;

/// A repair by transfer of the whole shard.
struct Transfer {
    list: List,
    /// By shard: for each row of its message, that row of the shard.
    sent: Vec<Vec<usize>>,
}

fn rows_fetched(list: &List) -> usize {
    sparse::shard_rows(list.rows(), BufferId::is_source).len()
}

impl Code {
    /// The lists for some bytes of a lost shard, which are not empty.
    pub(super) fn read_program(
        &self,
        shard: usize,
        bytes: Range<usize>,
        width: usize,
        alive: &[usize],
    ) -> Result<SharedProgram> {
        let packed =
            alive.chunks(3).map(|shards| shards.iter().fold(0, |word, &shard| word << 20 | (1 + shard as u64)));
        let name: Vec<_> = name_of_strips(shard, bytes.clone(), width).into_iter().chain(packed).collect();
        let work = || {
            let transfers = OnceCell::new();
            let lists = strips(bytes.clone(), width).map(|strip| self.read_list(shard, strip.rows, alive, &transfers));
            Ok(Work::Strips(lists.collect::<Result<_>>()?))
        };
        let mut workspace = Workspace::borrow();
        self.coder()
            .solver
            .with_program(workspace.call(0).recent, (&name, Purpose::Read, width), work, |program| Ok(program.clone()))
    }

    /// Of all ways to compute these rows, the one that fetches the fewest.
    fn read_list(
        &self,
        shard: usize,
        rows: Range<usize>,
        alive: &[usize],
        transfers: &OnceCell<Result<Vec<Transfer>>>,
    ) -> Result<List> {
        let (stripe, wanted) = (self.stripe(), |row| Row::new(BufferId::target(shard), row));
        let own_formula = |row| Some((wanted(row), self.coder().construction.formula(shard, row, alive)?));
        let formulas: Option<Vec<_>> = rows.clone().map(own_formula).collect();
        let mut best = formulas.map(|formulas| sparse::from_formulas(&formulas));
        // No repair moves less than the cut-set bound, so one that is within it need not be compared with any.
        let is_within_bound =
            |list: &mut List| rows_fetched(list) * (stripe.n - stripe.k) <= stripe.rows * (stripe.n - 1);
        if let Some(list) = best.take_if(is_within_bound) {
            return Ok(list);
        }

        let thin_out = |transfer: &Transfer| {
            let is_wanted = |row: Row| row.buffer == BufferId::target(shard) && rows.contains(&row.number());
            let in_shard = |row: Row| Row::new(row.buffer, transfer.sent[row.buffer.shard()][row.number()]);
            let pruned = sparse::pruned(stripe.field, &transfer.list, is_wanted, in_shard);
            if rows.len() > sparse::FEW_ROWS {
                return pruned;
            }
            let exact = rows.clone().map(|row| (wanted(row), sparse::formula(stripe.field, &pruned, wanted(row))));
            sparse::from_formulas(&exact.collect::<Vec<_>>())
        };
        let transfers = transfers.get_or_init(|| self.transfers(shard, alive)).as_ref().map_err(Clone::clone)?;
        Ok(transfers.iter().map(thin_out).chain(best).min_by_key(rows_fetched).expect("whole shards are a transfer"))
    }

    /// The repair with the least traffic if it only transfers, and the one from `k` whole shards.
    fn transfers(&self, shard: usize, alive: &[usize]) -> Result<Vec<Transfer>> {
        let repair = Repair::new(Mode::Central, &[shard], alive);
        let mut plans = vec![self.plan(&repair)?];
        if plans[0].helpers().len() > self.data_shards() {
            plans.push(self.plan(&repair.helpers(self.data_shards()))?);
        }
        let mut transfers = Vec::new();
        for (helpers, part) in plans.iter().filter_map(|plan| Some((plan.helpers(), plan.transfer()?))) {
            let mut sent = vec![Vec::new(); self.total_shards()];
            helpers
                .iter()
                .zip(&part.messages)
                .for_each(|(&helper, message)| sent[helper].extend(message.reads.ranges().flatten()));
            if let Work::List(list) = part.system.work(&[])? {
                transfers.push(Transfer { list, sent });
            }
        }
        Ok(transfers)
    }
}
