//! What the helpers of a plan read.

use std::ops::Range;

use super::parts::Part;
use super::plan::Plan;
use crate::family::RowSet;
use crate::support::error::Result;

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
        self.in_bytes(shard_len, &self.parts[0].messages[self.check_helper(helper)?].reads)
    }

    /// Whether a helper's one message is just its [`helper_ranges`](Self::helper_ranges) in order, so that an engine
    /// can fetch those and skip [`send`](Self::send). False if it is no helper.
    pub fn helper_is_transfer(&self, helper: usize) -> bool {
        self.helpers.binary_search(&helper).is_ok_and(|position| self.parts[0].messages[position].is_transfer)
    }

    /// Ranges that are enough for every helper: ascending, and no two of them touch. They are what each helper
    /// reads, except in a `coupled` plan, where most need far less; see [`helper_ranges`](Self::helper_ranges).
    pub fn read_ranges(&self, shard_len: usize) -> Result<impl Iterator<Item = Range<usize>> + '_> {
        self.in_bytes(shard_len, &self.read_by_any)
    }

    /// The bytes of the [`read_ranges`](Self::read_ranges).
    pub fn read_len(&self, shard_len: usize) -> Result<usize> {
        Ok(self.stripe.width(shard_len)? * self.read_by_any.len())
    }

    /// Whether every helper's one message is just the [`read_ranges`](Self::read_ranges) in order. Where helpers
    /// differ it is false, though each may be [a transfer](Self::helper_is_transfer) of its own ranges.
    pub fn is_transfer(&self) -> bool {
        let rows = self.read_by_any.len();
        self.transfer().is_some_and(|part| part.messages.iter().all(|message| message.rows == rows))
    }

    /// The plan's one part, if every helper only transfers.
    pub(crate) fn transfer(&self) -> Option<&Part> {
        self.parts.first().filter(|part| part.messages.iter().all(|message| message.is_transfer))
    }

    fn in_bytes<'a>(&self, shard_len: usize, rows: &'a RowSet) -> Result<impl Iterator<Item = Range<usize>> + use<'a>> {
        let width = self.stripe.width(shard_len)?;
        Ok(rows.ranges().map(move |rows| rows.start * width..rows.end * width).take_while(|bytes| !bytes.is_empty()))
    }
}
