//! The tables of set-up cost and of memory beyond the caller's buffers.

use regrow::{Code, Mode, Repair};

use crate::contestants::rust_api::{code, plan, rebuild_slices};
use crate::contestants::survivors;
use crate::cost::Cost;
use crate::report::{self, mark};
use crate::stripe::MIB;
use crate::table::size;

/// Shards that differ from one another, and in every place.
fn filled(code: &Code, len: usize) -> Vec<Vec<u8>> {
    let shard = |shard: usize| (0..len).map(|at| (at + at / 251 + 31 * shard) as u8).collect();
    (0..code.total_shards()).map(shard).collect()
}

fn encode(code: &Code, shards: &mut [Vec<u8>]) {
    let (data, parity) = shards.split_at_mut(code.data_shards());
    code.encode(data, parity).unwrap();
}

/// The usual codes, then those whose proofs are nearest the limit.
pub fn build() {
    report::heading("| profile | building the code | target |\n|---|--:|---|");
    for (profile, most_milliseconds) in [
        ("family=coupled k=10 m=4 rows=16", 2.0),
        ("family=coupled k=10 m=4 rows=4", 20.0),
        ("family=coupled k=10 m=4 rows=256", 1000.0),
        ("family=coupled k=96 m=4 rows=64", 1000.0),
        ("family=coupled k=32 m=4 s=4 digits=1", 1000.0),
        ("family=coupled k=212 m=4 s=4 digits=6", 1000.0),
        ("family=coupled k=193 m=3 s=2 digits=1", 1000.0),
        ("family=coupled k=2349 m=3 s=2 digits=12 corners=3", 1000.0),
        ("family=zigzag k=6 m=9 d=14", 1000.0),
        ("family=zigzag k=6 m=12 d=17", 1000.0),
        ("family=zigzag k=9 m=7 d=15", 1000.0),
        ("family=zigzag k=2 m=510 d=511", 1000.0),
        ("family=zigzag k=2 m=3072 d=3073", 1000.0),
    ] {
        report::row(&format!("`{profile}`"), || {
            let cost = Cost::typical(3, || drop(code(profile)));
            format!("{cost} | {most_milliseconds} ms{}", mark(cost.milliseconds < most_milliseconds))
        });
    }
}

pub fn set_up() {
    report::heading(
        "| profile | code and plan | target | code and first encode, smallest shard | plan and first rebuild |",
    );
    report::heading("|---|--:|---|--:|--:|");
    for (profile, lost) in [
        ("k=10 m=4", &[0, 1][..]),
        ("k=10 m=4 s=2", &[0, 1]),
        ("k=10 m=4 coop=2:11", &[0, 1]),
        ("k=6 m=3 s=3", &[0]),
        ("family=access k=8 m=4 s=2", &[0, 1]),
        ("family=zigzag k=4 m=2 d=5", &[0]),
        ("family=zigzag k=6 m=3 d=8", &[0]),
        ("family=coupled k=10 m=4 rows=16", &[0]),
        ("family=coupled k=10 m=4 rows=256", &[0]),
        ("family=clay k=10 m=4", &[0]),
    ] {
        report::row(&format!("`{profile}`"), || {
            let shared = code(profile);
            let mut shards = filled(&shared, shared.shard_unit());
            let built = Cost::typical(9, || drop(plan(&code(profile), lost, 0)));
            let encoded = Cost::typical(9, || encode(&code(profile), &mut shards));
            let mut slices: Vec<_> = shards.iter_mut().map(Vec::as_mut_slice).collect();
            let rebuilt = Cost::typical(9, || rebuild_slices(&plan(&shared, lost, 0), &mut slices));
            let mark = mark(built.milliseconds < 1.0 && built.peak_bytes < MIB);
            format!("{built} | 1 ms, 1 MiB{mark} | {encoded} | {rebuilt}")
        });
    }
}

/// A whole repair of shards 0 and 1, by every helper and newcomer in turn. Returns its cost.
fn repair(code: &Code, mode: Mode, shards: &[Vec<u8>]) -> Cost {
    let (n, len, repair) =
        (shards.len(), shards[0].len(), Repair::new(mode, &[0, 1], &survivors(shards.len(), &[0, 1])));
    let sizes = code.plan(&repair).unwrap();
    let receivers: &[_] = if mode == Mode::Coop { &[0, 1] } else { &[regrow::CENTER] };
    let mut inboxes: Vec<Vec<_>> = receivers
        .iter()
        .map(|&to| (0..n).map(|from| vec![1; sizes.message_len(len, from, to).unwrap()]).collect())
        .collect();
    let (mut rebuilt, mut passed) =
        (vec![vec![1; len]; n.min(2)], vec![vec![1; sizes.message_len(len, 0, 1).unwrap()]; 2]);
    let spent = Cost::of(|| {
        let plan = code.plan(&repair).unwrap();
        for (&to, inbox) in receivers.iter().zip(&mut inboxes) {
            plan.helpers().iter().for_each(|&from| plan.send(from, to, &shards[from], &mut inbox[from]).unwrap());
            let messages: Vec<_> = inbox.iter().map(|message| Some(&message[..])).collect();
            let mut outputs: Vec<_> = (0..n).map(|_| None).collect();
            if mode == Mode::Coop {
                outputs[1 - to] = Some(&mut passed[1 - to][..]);
                plan.gather(to, &messages, &mut rebuilt[to], &mut outputs).unwrap();
            } else {
                outputs.iter_mut().zip(&mut rebuilt).for_each(|(output, shard)| *output = Some(&mut shard[..]));
                plan.rebuild(&messages, &mut outputs).unwrap();
            }
        }
        for newcomer in (0..2).filter(|_| mode == Mode::Coop) {
            plan.finish(newcomer, &vec![Some(&passed[newcomer][..]); n], &mut rebuilt[newcomer]).unwrap();
        }
    });
    assert!(rebuilt[..] == shards[..2], "the repair is wrong");
    spent
}

pub fn scale() {
    report::heading("| profile | shard | first encode | whole repair of two | target |\n|---|---|--:|--:|---|");
    for (profile, mode, len) in [
        ("k=10 m=4 s=2", Mode::Central, MIB),
        ("k=10 m=4 s=2", Mode::Central, 10 * MIB),
        ("k=10 m=4 s=2", Mode::Central, 16 * MIB),
        ("k=10 m=4 s=2", Mode::Central, 160 * MIB),
        ("family=access k=8 m=4 s=2", Mode::Central, MIB),
        ("family=access k=8 m=4 s=2", Mode::Central, 10 * MIB),
        ("family=clay k=10 m=4", Mode::Central, MIB),
        ("family=clay k=10 m=4", Mode::Central, 16 * MIB),
        ("k=10 m=4 coop=2:12", Mode::Coop, 19_131_876),
    ] {
        report::row(&format!("`{profile}` | {}", size(len)), || {
            let code = code(profile);
            let mut shards = filled(&code, len);
            let encoded = Cost::of(|| encode(&code, &mut shards));
            let repaired = repair(&code, mode, &shards);
            let mark = mark(encoded.peak_bytes.max(repaired.peak_bytes) < 16 * MIB);
            format!("{encoded} | {repaired} | 16 MiB{mark}")
        });
    }
}

/// Tables for every coefficient would take 1 GiB here.
pub fn wide() {
    report::heading("| profile | shard | code, encode, and decode of all data | target |\n|---|---|--:|---|");
    let (profile, len) = ("k=4096 m=8192", 64);
    report::row(&format!("`{profile}` | {}", size(len)), || {
        let mut shards = filled(&code(profile), len);
        let mut decoded = vec![vec![0; len]; 4096];
        let cost = Cost::of(|| {
            let code = code(profile);
            encode(&code, &mut shards);
            let have: Vec<_> =
                shards.iter().zip(0..).map(|(bytes, shard)| (shard >= 4096).then_some(&bytes[..])).collect();
            let mut want: Vec<_> = decoded.iter_mut().map(|bytes| Some(&mut bytes[..])).collect();
            want.resize_with(have.len(), || None);
            code.decode(&have, &mut want).unwrap();
        });
        assert!(decoded == shards[..4096], "the decode is wrong");
        format!("{cost} | 64 MiB{}", mark(cost.peak_bytes < 64 * MIB))
    });
}
