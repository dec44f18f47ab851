//! Repair messages as files or pipes: a header, then for each stripe a payload, the table and the payload's checksum.

use regrow::{CENTER, Mode, Plan, Repair};

use crate::format::header::{Delivery, Header};
use crate::format::layout::Layout;
use crate::format::table::{Table, checksum};
use crate::plumbing::failure::{Result, ensure};
use crate::plumbing::report::name_shards;

/// One receiver's part in a repair.
pub struct Route {
    pub layout: Layout,
    pub delivery: Delivery,
    pub plan: Plan,
}

impl Route {
    pub fn new(layout: Layout, delivery: Delivery) -> Result<Self> {
        let Delivery { to, max_errors, lost, alive } = &delivery;
        let mode = if to.is_some() { Mode::Coop } else { Mode::Central };
        let plan = layout.code.plan(&Repair::new(mode, lost, alive).max_errors(*max_errors))?;
        ensure!(
            to.is_none_or(|to| lost.contains(&to)),
            Usage,
            "the newcomer must be lost, and --lost names {}",
            name_shards(lost)
        );
        Ok(Self { layout, delivery, plan })
    }

    pub fn receiver(&self) -> usize {
        self.delivery.to.unwrap_or(CENTER)
    }

    /// A newcomer's message to itself is its unfinished chunk.
    pub fn payload_len(&self, chunk_len: usize, from: usize, to: usize) -> usize {
        if from == to { chunk_len } else { self.plan.message_len(chunk_len, from, to).unwrap_or(0) }
    }

    pub fn header(&self, from: usize, to: Option<usize>) -> Vec<u8> {
        Header {
            encoding: self.layout.encoding.clone(),
            shard: from,
            delivery: Some(Delivery { to, ..self.delivery.clone() }),
        }
        .to_bytes()
    }
}

/// What follows a stripe's payload.
pub fn trailer(payload: &[u8], table: &Table) -> Vec<u8> {
    [&table.0[..], &checksum(payload).to_le_bytes()].concat()
}
