//! What must hold between regrow and a peer, at one shape.

use crate::codec::{Codec, Shape, Stripe};
use crate::regrow::Regrow;
use crate::samples::{losses, some_shards, spoiled, unencoded};

pub struct Pair<'a> {
    pub shape: Shape,
    pub shard_len: usize,
    pub ours: &'a Regrow,
    pub theirs: &'a dyn Codec,
}

pub struct Check {
    pub name: &'static str,
    pub run: fn(&Pair) -> Result<(), String>,
}

pub const CHECKS: [Check; 4] = [
    Check { name: "equal parity", run: equal_parity },
    Check { name: "they encode, we decode", run: |pair| round_trip(pair, pair.theirs, pair.ours) },
    Check { name: "we encode, they decode", run: |pair| round_trip(pair, pair.ours, pair.theirs) },
    Check { name: "they encode, we scrub", run: scrub },
];

pub fn encoded(pair: &Pair, codec: &dyn Codec) -> Result<Stripe, String> {
    let mut stripe = unencoded(pair.shape, pair.shard_len);
    codec.encode(&mut stripe)?;
    Ok(stripe)
}

fn compare(found: &Stripe, expected: &Stripe) -> Result<(), String> {
    match found.iter().zip(expected).position(|(found, expected)| found != expected) {
        Some(shard) => Err(format!("shard {shard} differs")),
        None => Ok(()),
    }
}

fn equal_parity(pair: &Pair) -> Result<(), String> {
    compare(&encoded(pair, pair.ours)?, &encoded(pair, pair.theirs)?)
}

fn round_trip(pair: &Pair, writer: &dyn Codec, reader: &dyn Codec) -> Result<(), String> {
    let written = encoded(pair, writer)?;
    losses(pair.shape).iter().try_for_each(|lost| {
        let mut stripe = spoiled(&written, lost);
        let decoded = reader.decode(&mut stripe, lost).and_then(|()| compare(&stripe, &written));
        decoded.map_err(|why| format!("with {lost:?} lost: {why}"))
    })
}

/// With as many corrupt shards as the code can locate. The last shard, which has Jerasure's point at infinity, is
/// among them once.
fn scrub(pair: &Pair) -> Result<(), String> {
    let (n, most) = (pair.shape.n(), pair.shape.m / 2);
    let written = encoded(pair, pair.theirs)?;
    [some_shards(pair.shape, most, 0), (n - most..n).collect()].into_iter().try_for_each(|corrupt| {
        let mut stripe = spoiled(&written, &corrupt);
        let found = pair.ours.scrub(&mut stripe)?;
        if found != corrupt {
            return Err(format!("found {found:?} corrupt instead of {corrupt:?}"));
        }
        compare(&stripe, &written)
    })
}
