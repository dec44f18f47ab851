//! The rows that codes with a cheap repair of one shard have in common.

use regrow::{Backend, Code};

use super::losses;
use crate::contestants::Work;
use crate::contestants::isal::{ISAL, Isal};
use crate::contestants::rust_api::{self as ours, code_on, plan};
use crate::stripe::MIB;
use crate::table::Row;

/// How many losses of `m` shards stand for them all in a mean.
const SAMPLED_LOSSES: usize = 12;

/// One code, and the ISA-L that it races.
pub struct Entry {
    pub code: Code,
    k: usize,
    m: usize,
    /// What tells it from the section's other codes of this `k` and `m`.
    label: String,
    isal: Isal,
    isal_name: &'static str,
}

impl Entry {
    /// On the given backend against ISA-L on the same instructions, or else each with the kernels that it picks.
    pub fn new(backend: Option<Backend>, profile: &str, label: impl Fn(&Code) -> String) -> Self {
        let code = code_on(backend.unwrap_or_else(|| Backend::current().unwrap()), profile);
        let (isal, isal_name) = backend.map_or((ISAL, "ISA-L"), |backend| (Isal::like(backend), "ISA-L, same ISA"));
        Self { k: code.data_shards(), m: code.parity_shards(), label: label(&code), code, isal, isal_name }
    }

    /// Shards are as near `len` as rows of whole cache lines allow.
    pub fn row(&self, work: &str, len: usize) -> Row {
        let Self { k, m, .. } = *self;
        let len = len - len % (64 * self.code.rows());
        Row::new(format!("{k}+{m} {} {work}", self.label), k, m, len).against(self.isal_name)
    }

    pub fn rebuild_row(&self, which: &str) -> Row {
        let row = self.row(&format!("rebuild, {which}"), MIB);
        row.counting(row.len())
    }

    pub fn losses(&self, count: usize) -> Vec<Vec<usize>> {
        losses(self.k + self.m, count as u32)
    }

    pub fn rebuild(&self, lost: &[usize]) -> Work {
        ours::rebuild(plan(&self.code, lost, 0))
    }

    pub fn isal_decode(&self, lost: &[usize]) -> Work {
        self.isal.decode(self.k, self.k + self.m, lost)
    }

    pub fn print_encode(&self, len: usize, target: Option<f64>) {
        self.row("encode", len).target(target).print(&ours::encode(&self.code), &self.isal.encode(self.k, self.m));
    }

    pub fn print_mean_rebuild(&self, target: Option<f64>) {
        let row = self.rebuild_row("mean").target(target);
        row.print_mean(&self.losses(1), |lost| self.rebuild(lost), |lost| self.isal_decode(lost));
    }

    pub fn print_worst_rebuild(&self, target: Option<f64>) {
        let row = self.rebuild_row("worst").target(target);
        row.print_worst(&self.losses(1), |lost| self.rebuild(lost), |lost| self.isal_decode(lost));
    }

    pub fn print_mean_decode(&self, target: Option<f64>) {
        let all = self.losses(self.m);
        let sample: Vec<_> = all.iter().step_by(all.len().div_ceil(SAMPLED_LOSSES)).collect();
        let row = self.row(&format!("decode {}, mean", self.m), MIB).target(target);
        row.print_mean(&sample, |lost| ours::decode(&self.code, lost), |lost| self.isal_decode(lost));
    }

    pub fn print_random_decode(&self, target: Option<f64>) {
        let row = self.row(&format!("decode a random {}", self.m), MIB).target(target);
        let ours = |lost: &Vec<usize>| ours::decode_unprepared(&self.code, lost);
        row.print_random(&self.losses(self.m), ours, |lost| self.isal_decode(lost));
    }
}
