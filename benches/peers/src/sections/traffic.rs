//! The bytes that the repair of one shard moves at 10+4, from each library's own plans.

use clay_codes::ClayCode;

use crate::charts::repair_traffic::{Curves, Point, draw};
use crate::charts::save;
use crate::contestants::rust_api::{code, plan};
use crate::contestants::survivors;
use crate::report;

const K: usize = 10;
const M: usize = 4;
const N: usize = K + M;

/// The mean over every lost shard.
fn point(rows: usize, shards_moved: impl Fn(usize) -> f64) -> Point {
    Point { rows, shards: (0..N).map(shards_moved).sum::<f64>() / N as f64 }
}

fn ours(keys: &str) -> Point {
    let code = code(&format!("k={K} m={M} {keys}"));
    let len = code.shard_unit();
    point(code.rows(), |lost| plan(&code, &[lost], 0).traffic(len).unwrap() as f64 / len as f64)
}

/// The chart shows our `clay` and the crate's as one.
fn clay(helpers: usize) -> Point {
    let clay = ours(&format!("family=clay d={helpers}"));
    assert_eq!(clay_codes(helpers), clay);
    clay
}

fn clay_codes(helpers: usize) -> Point {
    let code = ClayCode::new(K, M, helpers).unwrap();
    point(code.sub_chunk_no, |lost| {
        let reads = code.minimum_to_repair(lost, &survivors(N, &[lost])).unwrap();
        reads.iter().map(|(_helper, rows)| rows.len()).sum::<usize>() as f64 / code.sub_chunk_no as f64
    })
}

/// `diagonal`, `access` and `subset`, which the chart shows as one.
fn digit_for_each_shard(s: usize) -> Point {
    let diagonal = ours(&format!("s={s}"));
    assert_eq!(ours(&format!("family=access s={s}")), diagonal);
    assert_eq!(ours(&format!("family=subset coop=1:{}", K + s - 1)), diagonal);
    diagonal
}

pub fn traffic() {
    report::heading("| chart | shards moved for one loss, by rows |\n|---|---|");
    let path = "docs/repair-traffic.svg";
    report::row(path, || {
        let curves = Curves {
            reed_solomon: ours("s=1"),
            coupled: [4, 16, 64, 256].map(|rows| ours(&format!("family=coupled rows={rows}"))).into(),
            clay: (K + 1..N).map(clay).collect(),
            diagonal: (2..=M).map(digit_for_each_shard).collect(),
            zigzag: ours(&format!("family=zigzag d={}", N - 1)),
            bound: (N - 1) as f64 / M as f64,
        };
        save(path, &draw(&curves));
        let listed = |points: &[Point]| points.iter().map(Point::to_string).collect::<Vec<_>>().join(", ");
        format!("`coupled`: {}; `clay`: {}", listed(&curves.coupled), listed(&curves.clay))
    });
}
