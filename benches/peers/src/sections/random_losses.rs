//! Another loss in every call, as an engine meets them that decodes from the first `k` replies.

use regrow::Code;

use super::losses;
use crate::contestants::c_api::CCode;
use crate::contestants::isal::ISAL;
use crate::contestants::rust_api::code;
use crate::cost::Cost;
use crate::random::Random;
use crate::report::{self, mark, verdict};
use crate::stripe::{KIB, MIB};
use crate::table::{Row, header, size};
use crate::timing::{Outcome, Pair, repeated};

/// It has so many losses that none comes twice.
const WIDE: &str = "k=32 m=32";
/// Enough to fill what a code keeps.
const AGEING_CALLS: usize = 20_000;
/// A code that keeps what it prepares may cost little more than keeping nothing.
const THROWAWAY_TARGET: f64 = 0.8;
/// The 32 MiB that a code may keep, and the scratch space of a call.
const MOST_HELD: usize = 33 * MIB;

fn ten_four() {
    header();
    for (profile, len, target) in [
        ("family=coupled k=10 m=4", 64 * KIB, Some(0.35)),
        ("k=10 m=4", 4 * KIB, Some(0.6)),
        ("k=10 m=4", 64 * KIB, None),
        ("k=10 m=4 s=2", 64 * KIB, None),
        ("family=coupled k=10 m=4 rows=256", 64 * KIB, None),
        ("family=clay k=10 m=4", 64 * KIB, None),
    ] {
        let code = CCode::new(profile);
        let row = Row::new(format!("`{profile}` decode a random 4"), 10, 4, len).target(target);
        row.print_random(&losses(14, 4), |lost| code.decode(lost), |lost| ISAL.decode(10, 14, lost));
    }
}

/// The lists of one decode, as the library takes them, and as shard numbers.
struct Loss<'a> {
    have: Vec<Option<&'a [u8]>>,
    want: Vec<Option<&'a mut [u8]>>,
    alive: &'a [usize],
    lost: &'a [usize],
}

fn by_the_code(code: &Code, mut loss: Loss) {
    code.decode(&loss.have, &mut loss.want).unwrap();
}

fn by_a_throwaway_decoder(code: &Code, mut loss: Loss) {
    code.decoder(loss.alive, loss.lost).unwrap().decode(&loss.have, &mut loss.want).unwrap();
}

/// Each call loses another `m` shards of one code, which has met many losses before.
fn aged(len: usize, decode: fn(&Code, Loss)) -> impl FnMut() {
    let (code, mut random) = (code(WIDE), Random::new());
    let mut shards = code.split(&vec![1; code.data_shards() * len]).unwrap();
    let mut order: Vec<_> = (0..shards.len()).collect();
    let mut call = move || {
        random.shuffle(&mut order);
        let (alive, lost) = order.split_at(code.data_shards());
        let mut want: Vec<_> = shards.iter_mut().map(|shard| Some(&mut shard[..])).collect();
        let mut have = vec![None; want.len()];
        alive.iter().for_each(|&shard| have[shard] = want[shard].take().map(|bytes| &*bytes));
        decode(&code, Loss { have, want, alive, lost });
    };
    (0..AGEING_CALLS).for_each(|_| call());
    call
}

fn long_lived() {
    report::heading("\n| work | shard | µs | a throwaway decoder's µs | ratio | target | most memory | target |");
    report::heading("|---|---|--:|--:|--:|---|--:|---|");
    for len in [64, KIB] {
        report::row(&format!("`{WIDE}` decode a new 32, after {AGEING_CALLS} others | {}", size(len)), || {
            let [ours, peer] = [by_the_code, by_a_throwaway_decoder].map(|way| repeated(Box::new(aged(len, way))));
            let Outcome { ratio, our_seconds, peer_seconds } = Pair { ours, peer }.race();
            let times = format!("{:.1} | {:.1} | {ratio:.2}", our_seconds * 1e6, peer_seconds * 1e6);
            let held = Cost::of(|| drop(aged(len, by_the_code))).peak_bytes;
            let memory = format!("{} KiB | {}{}", held.div_ceil(KIB), size(MOST_HELD), mark(held <= MOST_HELD));
            format!("{times} | {} | {memory}", verdict(Some(THROWAWAY_TARGET), ratio))
        });
    }
}

pub fn random_losses() {
    ten_four();
    long_lived();
}
