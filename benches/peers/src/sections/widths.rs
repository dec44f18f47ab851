//! Encoding at row widths that suit no vector.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::charts::{row_width, save};
use crate::contestants::Work;
use crate::contestants::isal::ISAL;
use crate::contestants::rust_api::{self as ours, code};
use crate::report::{self, verdict};
use crate::stripe::{Placement, Stripe};
use crate::table::{Row, header};
use crate::timing::{median, time};

pub fn odd() {
    header();
    for (profile, widths, target) in [
        ("k=10 m=4 s=2", &[3, 13][..], 0.7),
        ("k=6 m=5 s=2", &[3, 13, 33, 65], 0.5),
        ("k=8 m=6 s=2", &[3, 13, 33], 0.5),
        ("k=3 m=8 s=2", &[3, 9, 33, 65], 0.5),
        ("k=3 m=5 s=3", &[3, 13], 0.5),
        ("k=10 m=6", &[4099], 0.5),
    ] {
        let code = code(profile);
        let (k, m) = (code.data_shards(), code.parity_shards());
        for width in widths {
            let row = Row::new(format!("`{profile}` encode, rows of {width} B"), k, m, width * code.rows());
            row.target(target).print(&ours::encode(&code), &ISAL.encode(k, m));
        }
    }
}

/// GB/s at one width.
struct Point {
    ours: f64,
    isal: f64,
    /// Our speed over that with rows of 64 bytes.
    ratio_to_64: f64,
}

/// Each width from 1 to 256 is timed beside 64-byte rows, and beside ISA-L at the same shard length.
fn sweep(profile: &str) -> Vec<Point> {
    let (code, standard) = (code(profile), code(profile));
    let (k, m) = (code.data_shards(), code.parity_shards());
    let stripe = |width: usize| Stripe::new(k + m, width * code.rows(), Placement::Staggered);
    let speed = |work: &Work, stripe: &Stripe| {
        (k * stripe.len()) as f64 / time(&mut *work(stripe), Duration::from_millis(2)) / 1e9
    };
    let (encode, isal, encode_64, at_64) =
        (ours::encode(&code), ISAL.encode(k, m), ours::encode(&standard), stripe(64));
    let measure = |width| {
        let stripe = stripe(width);
        let round = |_| {
            let (ours, isal) = (speed(&encode, &stripe), speed(&isal, &stripe));
            Point { ours, isal, ratio_to_64: ours / speed(&encode_64, &at_64) }
        };
        let rounds: Vec<_> = (0..5).map(round).collect();
        Point {
            ours: median(rounds.iter().map(|round| round.ours)),
            isal: median(rounds.iter().map(|round| round.isal)),
            ratio_to_64: median(rounds.iter().map(|round| round.ratio_to_64)),
        }
    };
    (1..=256).map(measure).collect()
}

/// The cells that say how far the slowest of `widths` falls behind 64.
fn slowest_of(points: &[Point], widths: RangeInclusive<usize>) -> String {
    let ratio = |width: usize| points[width - 1].ratio_to_64;
    let slowest = widths.clone().min_by(|&a, &b| ratio(a).total_cmp(&ratio(b))).unwrap();
    let below = widths.filter(|&width| ratio(width) < 0.5).count();
    let (at_64, at_slowest, least) = (points[63].ours, points[slowest - 1].ours, ratio(slowest));
    format!("{at_64:.1} | {slowest} | {at_slowest:.1} | {least:.2} | {below} | {}", verdict(Some(0.5), least))
}

pub fn every() {
    report::heading(
        "| code | widths | GB/s at 64 | slowest width | its GB/s | its ratio to 64 | widths below half | target |",
    );
    report::heading("|---|---|--:|--:|--:|--:|--:|---|");
    let mut curves = Vec::new();
    for profile in ["k=10 m=4 s=2", "k=6 m=3 s=3"] {
        let mut points: Option<Vec<Point>> = None;
        for widths in [1..=64, 65..=256] {
            let cells = format!("`{profile}` | {} to {}", widths.start(), widths.end());
            report::row(&cells, || slowest_of(points.get_or_insert_with(|| sweep(profile)).as_slice(), widths));
        }
        if let Some(points) = points {
            curves.push((profile, points.iter().map(|point| [point.ours, point.isal]).collect()));
        }
    }
    if !curves.is_empty() {
        let path = "benches/peers/target/row-width.svg";
        save(path, &row_width::draw(&curves));
        println!("\nThe chart is in {path}.");
    }
}
