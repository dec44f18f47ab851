//! What a command prints when it is done, for people and as JSON.

use std::path::PathBuf;

use regrow::Plan;
use serde_json::{Value, json};

use crate::plumbing::failure::{Exit, Result};

#[derive(Default)]
pub struct Report {
    pub text: String,
    pub json: Value,
    pub exit: Exit,
}

impl Report {
    pub fn new(lines: impl IntoIterator<Item = String>, json: Value) -> Self {
        Self { text: lines.into_iter().map(|line| line + "\n").collect(), json, exit: Exit::Success }
    }
}

pub fn list(numbers: &[impl ToString]) -> String {
    numbers.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}

/// "shard 3", or "shards 3, 4".
pub fn name_shards(shards: &[usize]) -> String {
    format!("shard{} {}", if shards.len() == 1 { "" } else { "s" }, list(shards))
}

/// A line for each file that was not used, and the same as JSON.
pub fn ignored_files(files: &[(PathBuf, String)]) -> (Vec<String>, Vec<Value>) {
    let describe = |(path, why): &(PathBuf, String)| {
        (format!("ignored {}: {why}", path.display()), json!({ "path": path.to_string_lossy(), "reason": why }))
    };
    files.iter().map(describe).unzip()
}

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

/// Aligns the first column to the left and the others to the right.
pub fn table(rows: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let cell = |(column, text): (usize, &String)| {
        if column == 0 { format!("{text:<0$}", width(0)) } else { format!("  {text:>0$}", width(column)) }
    };
    rows.iter().map(|row| row.iter().enumerate().map(cell).collect()).collect()
}
