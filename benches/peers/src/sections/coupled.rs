//! The `coupled` family, against Reed-Solomon and Clay codes.

use regrow::{Backend, Code};

use super::losses;
use crate::contestants::isal::{ISAL, Isal};
use crate::contestants::rust_api::{self as ours, code_on, plan};
use crate::contestants::{Work, others};
use crate::stripe::{KIB, MIB};
use crate::table::{Row, header};

const REBUILD_TARGET: f64 = 1.2;
const DECODE_TARGET: f64 = 0.4;

/// How many losses of `m` shards stand for them all in a mean.
const SAMPLED_LOSSES: usize = 12;

/// One code, and the ISA-L that it races.
struct Entry {
    code: Code,
    k: usize,
    m: usize,
    isal: Isal,
    isal_name: &'static str,
}

impl Entry {
    fn new(k: usize, m: usize, most_rows: usize) -> Self {
        Self { isal: ISAL, isal_name: "ISA-L", ..Self::on(Backend::current().unwrap(), k, m, most_rows) }
    }

    fn on(backend: Backend, k: usize, m: usize, most_rows: usize) -> Self {
        let code = code_on(backend, &format!("family=coupled k={k} m={m} rows={most_rows}"));
        Self { code, k, m, isal: Isal::like(backend), isal_name: "ISA-L, same ISA" }
    }

    /// Shards are as near `len` as rows of whole cache lines allow.
    fn row(&self, work: &str, len: usize) -> Row {
        let Self { k, m, .. } = *self;
        let len = len - len % (64 * self.code.rows());
        Row::new(format!("{k}+{m} `rows={}` {work}", self.code.rows()), k, m, len).against(self.isal_name)
    }

    fn rebuild_row(&self, which: &str) -> Row {
        let row = self.row(&format!("rebuild, {which}"), MIB);
        row.counting(row.len())
    }

    fn rebuild(&self, lost: &[usize]) -> Work {
        ours::rebuild(plan(&self.code, lost, 0))
    }

    fn isal_decode(&self, lost: &[usize]) -> Work {
        self.isal.decode(self.k, self.k + self.m, lost)
    }

    fn print_encode(&self, len: usize, target: Option<f64>) {
        self.row("encode", len).target(target).print(&ours::encode(&self.code), &self.isal.encode(self.k, self.m));
    }

    fn print_mean_rebuild(&self, target: Option<f64>) {
        let row = self.rebuild_row("mean").target(target);
        row.print_mean(&losses(self.k + self.m, 1), |lost| self.rebuild(lost), |lost| self.isal_decode(lost));
    }

    fn print_mean_decode(&self, target: Option<f64>) {
        let all = losses(self.k + self.m, self.m as u32);
        let sample: Vec<_> = all.iter().step_by(all.len().div_ceil(SAMPLED_LOSSES)).collect();
        let row = self.row(&format!("decode {}, mean", self.m), MIB).target(target);
        row.print_mean(&sample, |lost| ours::decode(&self.code, lost), |lost| self.isal_decode(lost));
    }

    fn print_without_targets(&self) {
        self.print_encode(64 * KIB, None);
        self.print_encode(MIB, None);
        self.print_mean_rebuild(None);
        self.print_mean_decode(None);
    }
}

pub fn ten_four() {
    header();
    let singles = losses(14, 1);
    for (rows, short_target, long_target) in
        [(4, Some(0.65), Some(0.65)), (16, Some(0.65), Some(0.65)), (64, None, None), (256, None, Some(0.55))]
    {
        let entry = Entry::new(10, 4, rows);
        entry.print_encode(64 * KIB, short_target);
        entry.print_encode(MIB, long_target);
        entry.print_mean_rebuild(Some(REBUILD_TARGET));
        let row = entry.rebuild_row("worst").target(REBUILD_TARGET);
        row.print_worst(&singles, |lost| entry.rebuild(lost), |lost| entry.isal_decode(lost));
        entry.print_mean_decode(Some(DECODE_TARGET));
    }

    // Clay has 256 rows at 10+4.
    let entry = Entry::new(10, 4, 256);
    let row = entry.row("encode", MIB).against("clay-codes").target(5.0);
    row.print(&ours::encode(&entry.code), &others::clay_encode(10, 4, MIB));
    let row = entry.rebuild_row("mean").against("clay-codes").target(3.0);
    row.print_mean(&singles, |lost| entry.rebuild(lost), |lost| others::clay_repair(10, 4, lost[0]));
}

pub fn worst_decode() {
    header();
    for rows in [4, 16, 256] {
        let entry = Entry::new(10, 4, rows);
        let row = entry.row("decode 4, worst", MIB).target(DECODE_TARGET);
        row.print_worst(&losses(14, 4), |lost| ours::decode(&entry.code, lost), |lost| entry.isal_decode(lost));
    }
}

pub fn shapes() {
    header();
    for (k, m) in [(4, 2), (6, 3), (12, 4), (17, 3)] {
        for most_rows in [m, 16] {
            Entry::new(k, m, most_rows).print_without_targets();
        }
    }
}

pub fn avx2() {
    let backend = match Backend::named("avx2") {
        Ok(backend) => backend,
        Err(why) => return println!("\nThe AVX2 rows cannot run: {why}"),
    };
    header();
    for rows in [4, 16, 256] {
        Entry::on(backend, 10, 4, rows).print_without_targets();
    }
}
