//! What an engine does all day: small reads of a lost shard, small writes, and encoding shards as they arrive.

use std::ops::Range;

use regrow::Code;

use crate::contestants::c_api::CCode;
use crate::contestants::isal::ISAL;
use crate::contestants::rust_api::{self as ours, code};
use crate::contestants::{Work, survivors};
use crate::random::Random;
use crate::report::{self, mark};
use crate::stripe::{KIB, MIB, Placement, Stripe};
use crate::table::{Row, header};
use crate::timing::{Outcome, Pair, in_turn};

const SHARD_LEN: usize = MIB;
const PIECE_LEN: usize = 4 * KIB;
/// Planning and all, a call should take microseconds, which is read as fewer than so many.
const MOST_MICROSECONDS: f64 = 20.0;
/// Many, so that keeping something for each place does not pay.
const TIMED_PLACES: usize = 256;

const PLAIN: &str = "k=10 m=4";
const COUPLED: &str = "family=coupled k=10 m=4";
const CLAY: &str = "family=clay k=10 m=4";

/// A data shard of 10+4, and bytes of it.
type Place = (usize, Range<usize>);

/// Each lies within one row.
fn aligned_places() -> Vec<Place> {
    let offsets = (0..SHARD_LEN).step_by(PIECE_LEN);
    offsets.flat_map(|offset| (0..10).map(move |shard| (shard, offset..offset + PIECE_LEN))).collect()
}

fn places_at_any_byte() -> Vec<Place> {
    let mut random = Random::new();
    let place = |_| {
        let offset = random.below(SHARD_LEN - PIECE_LEN);
        (random.below(10), offset..offset + PIECE_LEN)
    };
    (0..TIMED_PLACES).map(place).collect()
}

/// The cells for the time of a call, at a random sample of the places. What is fetched arrives in the same buffers.
fn times(mut places: Vec<Place>, ours: impl Fn(Place) -> Work, isal: &Work) -> String {
    Random::new().shuffle(&mut places);
    let stripe = Stripe::new(14, SHARD_LEN, Placement::Staggered);
    let ours = in_turn(places.into_iter().take(TIMED_PLACES).map(|place| ours(place)(&stripe)).collect());
    let peer = in_turn((0..TIMED_PLACES).map(|_| isal(&stripe.cut_to(PIECE_LEN))).collect());
    let Outcome { our_seconds, peer_seconds, .. } = Pair { ours, peer }.race();
    let (ours, isal) = (our_seconds * 1e6, peer_seconds * 1e6);
    format!("{ours:.1} | {isal:.1} | {MOST_MICROSECONDS} µs{}", mark(ours < MOST_MICROSECONDS))
}

/// For each place, what all shards send, in pieces.
fn pieces(places: &[Place], bytes_fetched: impl Fn(Place) -> usize) -> Vec<f64> {
    places.iter().map(|place| bytes_fetched(place.clone()) as f64 / PIECE_LEN as f64).collect()
}

fn read(code: &Code, places: Vec<Place>, most_pieces: Option<f64>) -> String {
    let fetched = pieces(&places, |(lost, bytes)| {
        let read = code.plan_read(SHARD_LEN, lost, bytes, &survivors(14, &[lost])).unwrap();
        (0..14).map(|shard| read.fetched_len(shard)).sum()
    });
    let mean = fetched.iter().sum::<f64>() / fetched.len() as f64;
    // The targets are rounded to two decimals.
    let verdict = most_pieces.map_or(String::new(), |most| format!("{most}{}", mark(mean < most + 0.005)));
    let ours = |(lost, bytes)| ours::plan_and_read(code, lost, bytes);
    format!("{} | {mean:.2} | {verdict}", times(places, ours, &ISAL.decode(10, 14, &[0])))
}

fn write(code: &Code, places: Vec<Place>, most_pieces: Option<f64>) -> String {
    let changed = pieces(&places, |(written, bytes)| {
        let write = code.plan_write(SHARD_LEN, written, bytes).unwrap();
        (0..14).map(|shard| write.fetched_len(shard)).sum()
    });
    let [fewest, most] = [f64::min, f64::max].map(|pick| changed.iter().copied().reduce(pick).unwrap());
    let verdict = most_pieces.map_or(String::new(), |target| format!("{target}{}", mark(most <= target)));
    let ours = |(written, bytes)| ours::plan_and_write(code, written, bytes);
    format!("{} | {fewest:.0} to {most:.0} | {verdict}", times(places, ours, &ISAL.update(10, 4)))
}

pub fn small_io() {
    report::heading("Each call plans and then works on 4 KiB at another place in the data shards, of 1 MiB each.\n");
    report::heading("| work | µs | ISA-L's µs | target | pieces fetched | target |\n|---|--:|--:|---|--:|---|");
    for (profile, most_read, most_written) in [(PLAIN, 10.0, None), (COUPLED, 20.05, Some(21.0)), (CLAY, 17.6, None)] {
        let code = code(profile);
        report::row(&format!("`{profile}` read"), || read(&code, aligned_places(), Some(most_read)));
        report::row(&format!("`{profile}` read at any byte"), || read(&code, places_at_any_byte(), None));
        report::row(&format!("`{profile}` write"), || write(&code, aligned_places(), most_written));
        report::row(&format!("`{profile}` write at any byte"), || write(&code, places_at_any_byte(), None));
    }
}

/// `regrow_decoder_add` against `ec_encode_data_update`, for each data shard in turn.
pub fn partial_sums() {
    header();
    for (profile, lens, target) in [
        ("family=reed-solomon k=10 m=4 matrix=cauchy", &[4 * KIB, 64 * KIB, MIB][..], Some(0.9)),
        (PLAIN, &[4 * KIB, 64 * KIB, MIB], Some(0.9)),
        ("k=4 m=2", &[4 * KIB, 64 * KIB, MIB], Some(0.9)),
        ("k=10 m=4 s=2", &[MIB], None),
        (COUPLED, &[MIB], None),
        (CLAY, &[MIB], None),
    ] {
        let code = CCode::new(profile);
        let (k, m) = (code.k, code.m);
        for &len in lens {
            let row = Row::new(format!("`{profile}` encode shard by shard"), k, m, len).counting(len);
            row.target(target).print_with(|stripe| {
                let turn = |add: &dyn Fn(usize) -> Work| in_turn((0..k).map(|shard| add(shard)(stripe)).collect());
                Pair { ours: turn(&code.add_shard()), peer: turn(&|shard| ISAL.add_shard(k, m, shard)) }.race()
            });
        }
    }
}
