//! The `coupled` family, against Reed-Solomon and Clay codes.

use regrow::Backend;

use super::entry::Entry;
use super::losses;
use crate::contestants::others;
use crate::contestants::rust_api as ours;
use crate::stripe::{KIB, MIB};
use crate::table::header;

const REBUILD_TARGET: f64 = 1.2;
const DECODE_TARGET: f64 = 0.4;

fn entry(backend: Option<Backend>, k: usize, m: usize, most_rows: usize) -> Entry {
    let profile = format!("family=coupled k={k} m={m} rows={most_rows}");
    Entry::new(backend, &profile, |code| format!("`rows={}`", code.rows()))
}

fn print_without_targets(entry: &Entry) {
    entry.print_encode(64 * KIB, None);
    entry.print_encode(MIB, None);
    entry.print_mean_rebuild(None);
    entry.print_mean_decode(None);
}

pub fn ten_four() {
    header();
    for (rows, short_target, long_target) in
        [(4, Some(0.65), Some(0.65)), (16, Some(0.65), Some(0.65)), (64, None, None), (256, None, Some(0.55))]
    {
        let entry = entry(None, 10, 4, rows);
        entry.print_encode(64 * KIB, short_target);
        entry.print_encode(MIB, long_target);
        entry.print_mean_rebuild(Some(REBUILD_TARGET));
        entry.print_worst_rebuild(Some(REBUILD_TARGET));
        entry.print_mean_decode(Some(DECODE_TARGET));
    }

    // Clay has 256 rows at 10+4.
    let entry = entry(None, 10, 4, 256);
    let row = entry.row("encode", MIB).against("clay-codes").target(5.0);
    row.print(&ours::encode(&entry.code), &others::clay_encode(10, 4, MIB));
    let row = entry.rebuild_row("mean").against("clay-codes").target(3.0);
    row.print_mean(&entry.losses(1), |lost| entry.rebuild(lost), |lost| others::clay_repair(10, 4, lost[0]));
}

pub fn worst_decode() {
    header();
    for rows in [4, 16, 256] {
        let entry = entry(None, 10, 4, rows);
        let row = entry.row("decode 4, worst", MIB).target(DECODE_TARGET);
        row.print_worst(&losses(14, 4), |lost| ours::decode(&entry.code, lost), |lost| entry.isal_decode(lost));
    }
}

pub fn shapes() {
    header();
    for (k, m) in [(4, 2), (6, 3), (12, 4), (17, 3)] {
        for most_rows in [m, 16] {
            print_without_targets(&entry(None, k, m, most_rows));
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
        print_without_targets(&entry(Some(backend), 10, 4, rows));
    }
}
