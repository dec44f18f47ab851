//! What the helpers of a plan read.

use std::ops::Range;

use super::plan::{Plan, Work};
use crate::family::{Message, Scheme};
use crate::support::counting::runs;
use crate::support::error::Result;

/// The rows that any of the messages reads.
pub(super) fn read_by_any<'a>(messages: impl Iterator<Item = &'a Message>, rows: usize) -> Vec<Range<usize>> {
    let mut is_read = vec![false; rows];
    messages.flat_map(|message| &message.reads).for_each(|range| is_read[range.clone()].fill(true));
    runs(&(0..rows).filter(|&row| is_read[row]).collect::<Vec<_>>())
}

impl Plan {
    /// Which bytes of its shard a helper reads: ascending ranges, no two of which touch. Fails if it is no helper.
    ///
    /// ```
    /// use regrow::{Code, Mode, Repair};
    ///
    /// let code = Code::new("family=coupled k=10 m=4")?;
    /// let plan = code.plan(&Repair::new(Mode::Central, &[1], &[0, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13]))?;
    /// assert!(plan.helper_is_transfer(5) && plan.helper_ranges(1 << 20, 5)?.eq([0..1 << 18]));
    /// # Ok::<(), regrow::Error>(())
    /// ```
    pub fn helper_ranges(&self, shard_len: usize, helper: usize) -> Result<impl Iterator<Item = Range<usize>> + '_> {
        self.check_helper(helper)?;
        self.ranges(shard_len, self.tailored_message(helper).map_or(&[], |message| &message.reads))
    }

    /// Whether a helper's one message is just its [`helper_ranges`](Self::helper_ranges) in order, so that an engine
    /// can fetch those and skip [`send`](Self::send). False if it is no helper.
    pub fn helper_is_transfer(&self, helper: usize) -> bool {
        self.tailored_message(helper)
            .map_or(self.is_helper(helper) && self.words_only_pick_rows(), |message| message.sum.is_none())
    }

    /// Ranges that are enough for every helper: ascending, and no two of them touch. They are what each helper
    /// reads, except in a `coupled` plan, where most need far less; see [`helper_ranges`](Self::helper_ranges).
    pub fn read_ranges(&self, shard_len: usize) -> Result<impl Iterator<Item = Range<usize>> + '_> {
        self.ranges(shard_len, &self.read_by_any)
    }

    /// The bytes of the [`read_ranges`](Self::read_ranges).
    pub fn read_len(&self, shard_len: usize) -> Result<usize> {
        let rows = match &self.work {
            Work::Tailored(_) => self.read_by_any.iter().map(Range::len).sum(),
            Work::Words(parts) if self.words_only_pick_rows() => parts[0].rows,
            Work::Words(_) => self.stripe.rows,
        };
        Ok(self.stripe.width(shard_len)? * rows)
    }

    /// Whether every helper's one message is just the [`read_ranges`](Self::read_ranges) in order. Where helpers
    /// differ it is false, though each may be [a transfer](Self::helper_is_transfer) of its own ranges.
    pub fn is_transfer(&self) -> bool {
        match &self.work {
            Work::Tailored(tailored) => {
                tailored.messages.iter().all(|message| message.sum.is_none() && message.reads == self.read_by_any)
            }
            Work::Words(_) => self.words_only_pick_rows(),
        }
    }

    fn words_only_pick_rows(&self) -> bool {
        matches!(self.scheme(), Scheme::WholeShards | Scheme::Access | Scheme::Zigzag)
    }

    /// In bytes: the rows that the plan's words read, or if it is tailored, these.
    fn ranges<'a>(
        &'a self,
        shard_len: usize,
        tailored: &'a [Range<usize>],
    ) -> Result<impl Iterator<Item = Range<usize>> + 'a> {
        let (width, word) = (self.stripe.width(shard_len)?, self.parts().first().map(|part| &part.word));
        let picked = word.filter(|_| self.words_only_pick_rows()).map(|word| word.grid.ranges(&word.lines[0]));
        let all = (word.is_some() && picked.is_none()).then_some(0..self.stripe.rows);
        let rows = picked.into_iter().flatten().chain(all).chain(tailored.iter().cloned());
        Ok(rows.map(move |rows| rows.start * width..rows.end * width).take_while(|bytes| !bytes.is_empty()))
    }
}
