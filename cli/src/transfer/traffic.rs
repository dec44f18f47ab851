//! What a repair moves between hosts, beside what it could.

use regrow::Plan;
use serde_json::{Value, json};

use crate::plumbing::failure::Result;

/// Bytes of repair messages, without headers and checksums.
#[derive(Clone, Copy, Default)]
pub struct Traffic {
    pub moved: u64,
    pub reed_solomon: u64,
    pub bound: u64,
}

impl Traffic {
    /// Of one stripe.
    pub fn of(plan: &Plan, chunk_len: usize, moved: usize) -> Result<Self> {
        let (reed_solomon, bound) = (plan.reed_solomon_traffic(chunk_len)? as u64, plan.bound(chunk_len)? as u64);
        Ok(Self { moved: moved as u64, reed_solomon, bound })
    }

    /// Of work on which no code saves anything.
    pub fn unavoidable(bytes: u64) -> Self {
        Self { moved: bytes, reed_solomon: bytes, bound: bytes }
    }

    pub fn add(&mut self, other: Self) {
        self.moved += other.moved;
        self.reed_solomon += other.reed_solomon;
        self.bound += other.bound;
    }

    pub fn line(self, verb: &str) -> String {
        let Self { moved, reed_solomon, bound } = self;
        let share = if reed_solomon > 0 {
            format!(" ({:.1}%)", 100.0 * moved as f64 / reed_solomon as f64)
        } else {
            String::new()
        };
        format!("{verb} {moved} bytes, where Reed-Solomon moves {reed_solomon}{share}; the bound is {bound}")
    }

    pub fn json(self) -> Value {
        json!({ "moved_bytes": self.moved, "reed_solomon_bytes": self.reed_solomon, "bound_bytes": self.bound })
    }
}
