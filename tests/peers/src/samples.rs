//! The shapes, data and losses that are tried. All are the same in every run.

use std::collections::BTreeSet;

use sha3::Shake128;
use sha3::digest::{ExtendableOutput, Update};

use crate::codec::{Shape, Stripe};

/// Every stripe of up to 20 shards, and wider ones around each power of two, from one data shard to one parity.
pub fn shapes() -> BTreeSet<Shape> {
    let narrow = (2..=20).flat_map(|n| (1..n).map(move |k| Shape { k, m: n - k }));
    let wide = [24, 31, 32, 33, 63, 64, 65, 100, 127, 128, 129, 200, 255, 256].into_iter();
    let wide = wide.flat_map(|n| [1, 2, n / 3, n / 2, n - 4, n - 2, n - 1].map(|k| Shape { k, m: n - k }));
    narrow.chain(wide).chain([Shape { k: 200, m: 56 }]).collect()
}

/// Jerasure needs whole machine words. Wide stripes get short shards, since the work grows as `k · m`.
pub fn shard_len(shape: Shape) -> usize {
    if shape.n() <= 20 { 4096 + 8 * shape.k } else { 8 * (9 + shape.k % 16) }
}

/// Shapes with their `d`: every Clay code of up to 10 shards, and wider ones of up to 4,096 rows.
pub fn clay_shapes() -> Vec<(Shape, usize)> {
    let narrow = (3..=10).flat_map(|n| (1..n).flat_map(move |k| (k + 1..n).map(move |d| (k, n - k, d))));
    let wide = [(8, 4, 11), (10, 4, 11), (10, 4, 12), (10, 4, 13), (12, 4, 15), (7, 13, 16), (17, 3, 19), (20, 4, 23)];
    narrow.chain(wide).map(|(k, m, d)| (Shape { k, m }, d)).collect()
}

/// `clay-codes` needs even lengths. They are shorter than a vector, a few vectors and a tail, and, for codes of few
/// rows, several pages.
pub fn clay_row_lens(rows: usize) -> impl Iterator<Item = usize> {
    [2, 202, 9002].into_iter().filter(move |row_len| rows * row_len <= 1 << 18)
}

fn pseudorandom(label: &str, number: usize, len: usize) -> Vec<u8> {
    Shake128::default().chain(label).chain((number as u16).to_le_bytes()).finalize_boxed(len).into()
}

/// The data of `tests/vectors.tsv`, and noise in place of the parity.
pub fn unencoded(shape: Shape, len: usize) -> Stripe {
    (0..shape.n()).map(|shard| pseudorandom("regrow", shard, len)).collect()
}

/// `count` shards, in ascending order. Each `draw` gives another choice.
pub fn some_shards(shape: Shape, count: usize, draw: usize) -> Vec<usize> {
    let ranks = pseudorandom(&format!("{}+{}", shape.k, shape.m), draw, shape.n());
    let mut shards: Vec<_> = (0..shape.n()).collect();
    shards.sort_by_key(|&shard| ranks[shard]);
    shards.truncate(count);
    shards.sort_unstable();
    shards
}

/// The first and last shard alone, the first and last `m`, and chosen ones of several sizes.
pub fn losses(shape: Shape) -> BTreeSet<Vec<usize>> {
    let (n, m) = (shape.n(), shape.m);
    let ends = [vec![0], vec![n - 1], (0..m).collect(), (n - m..n).collect()];
    let chosen = [m, m, m.div_ceil(2)].into_iter().zip(0..).map(|(count, draw)| some_shards(shape, count, draw));
    ends.into_iter().chain(chosen).collect()
}

/// A copy in which every byte of these shards is wrong.
pub fn spoiled(stripe: &Stripe, shards: &[usize]) -> Stripe {
    let mut spoiled = stripe.clone();
    for &shard in shards {
        let noise = pseudorandom("noise", shard, stripe[shard].len());
        spoiled[shard].iter_mut().zip(noise).for_each(|(byte, noise)| *byte ^= noise.max(1));
    }
    spoiled
}
