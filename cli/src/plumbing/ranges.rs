//! Ranges of a file's bytes, for reports.

use std::ops::Range;

use serde_json::{Value, json};

use crate::plumbing::report::list;

/// Ascending, and no two touch.
#[derive(Clone, Default)]
pub struct Ranges(Vec<Range<u64>>);

impl Ranges {
    /// Ranges must be added in the order of their starts.
    pub fn add(&mut self, bytes: Range<u64>) {
        self.add_bridging(bytes, 0);
    }

    /// As `add`, but the ranges may come to cover more than was added, and so stay few. Garbage has a right byte here
    /// and there, which should not split it; and past a thousand ranges, the last one covers all the rest.
    pub fn cover(&mut self, bytes: Range<u64>) {
        const SHORT_GAP: u64 = 8;
        const MOST_RANGES: usize = 1000;
        self.add_bridging(bytes, if self.0.len() < MOST_RANGES { SHORT_GAP } else { u64::MAX });
    }

    fn add_bridging(&mut self, bytes: Range<u64>, longest_gap: u64) {
        match self.0.last_mut() {
            _ if bytes.is_empty() => {}
            Some(last) if bytes.start.saturating_sub(last.end) <= longest_gap => last.end = last.end.max(bytes.end),
            _ => self.0.push(bytes),
        }
    }

    /// Covers ranges that all start after these.
    pub fn cover_all(&mut self, later: &Self) {
        later.0.iter().for_each(|bytes| self.cover(bytes.clone()));
    }

    pub fn union(&self, other: &Self) -> Self {
        let mut all = [&self.0[..], &other.0].concat();
        all.sort_by_key(|bytes| bytes.start);
        let mut union = Self::default();
        all.into_iter().for_each(|bytes| union.add(bytes));
        union
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn total_len(&self) -> u64 {
        self.0.iter().map(|bytes| bytes.end - bytes.start).sum()
    }

    /// Each as its first and last offsets, such as `0-4095`.
    pub fn spelt_out(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|bytes| format!("{}-{}", bytes.start, bytes.end - 1))
    }

    pub fn json(&self) -> Value {
        self.0.iter().map(|bytes| json!({ "offset": bytes.start, "length": bytes.end - bytes.start })).collect()
    }
}

/// The first few, on one line.
impl std::fmt::Display for Ranges {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        const SHOWN: usize = 8;
        write!(f, "bytes {}", list(&Vec::from_iter(self.spelt_out().take(SHOWN))))?;
        match self.0.len().saturating_sub(SHOWN) {
            0 => Ok(()),
            more => write!(f, " and {more} more ranges"),
        }
    }
}
