//! Kinds of fault that users of other erasure-code libraries have reported. The rest are elsewhere: a growing cache
//! in `tests/memory.rs`, stray instructions and forced backends in `.ci/emulated`, reads of the sources in the unit
//! tests of `kernel::sweep`.

use std::sync::Barrier;

use regrow::{CENTER, Mode, Repair};

use crate::support::{
    SAMPLES, all_but, assert_decodes, assert_repairs, code, on_every_backend, run_repair, stripe, subsets,
};

/// A Vandermonde generator of this shape has singular submatrices.
#[test]
fn no_erasure_set_is_singular() {
    let code = code("k=6 m=5");
    let shards = stripe(&code, 4, 1);
    for lost in subsets(&all_but(&code, &[]), 5) {
        assert_decodes(&code, &shards, &all_but(&code, &lost), &lost);
    }
}

#[test]
fn the_order_of_erasures_changes_nothing() {
    let code = code("k=4 m=4 s=2");
    let shards = stripe(&code, 2, 2);
    let messages = [[0, 3, 6], [6, 0, 3], [3, 6, 0]].map(|lost| {
        let plan = code.plan(&Repair::new(Mode::Central, &lost, &all_but(&code, &lost))).unwrap();
        let mut message = vec![0; assert_repairs(&code, &plan, &shards) / 5];
        plan.send(1, CENTER, &shards[1], &mut message).unwrap();
        message
    });
    assert!(messages[0] == messages[1] && messages[1] == messages[2]);
}

#[test]
fn one_parity_is_rebuilt_while_data_is_missing_too() {
    for code in SAMPLES.iter().map(|profile| code(profile)) {
        let last = code.total_shards() - 1;
        assert_decodes(&code, &stripe(&code, 2, 3), &all_but(&code, &[0, last]), &[last]);
    }
}

#[test]
fn outputs_need_not_start_zeroed_and_zero_padding_stays_zero() {
    for code in SAMPLES.iter().flat_map(|profile| on_every_backend(profile)) {
        let len = 3 * code.shard_unit();
        let mut parity = vec![vec![0xFF; len]; code.parity_shards()];
        code.encode(&vec![vec![0; len]; code.data_shards()], &mut parity).unwrap();
        assert!(parity.concat().iter().all(|&byte| byte == 0), "{code:?}");
    }
}

#[test]
fn spare_helpers_keep_a_corrupt_shard_from_spreading() {
    let code = code("k=4 m=4 s=2");
    let mut shards = stripe(&code, 2, 4);
    shards[2][17] ^= 1;
    let repair = Repair::new(Mode::Central, &[0], &all_but(&code, &[0]));
    let [trusting, careful] =
        [0, 1].map(|e| run_repair(&code.plan(&repair.clone().max_errors(e)).unwrap(), &shards, |_, _, _| {}).unwrap());
    assert!(!trusting.exact && careful.exact && careful.liars == [2]);
}

#[test]
fn each_buffer_may_have_its_own_alignment() {
    for code in on_every_backend("k=4 m=3 s=2") {
        let shards = stripe(&code, 64, 5);
        for skew in 0..64 {
            let start = |shard: usize| skew * (2 * shard + 1) % 64;
            let mut padded: Vec<_> =
                (0..7).map(|shard| [vec![0; start(shard)], shards[shard].clone()].concat()).collect();
            let mut held: Vec<_> =
                padded.iter_mut().enumerate().map(|(shard, bytes)| &mut bytes[start(shard)..]).collect();
            let (data, parity) = held.split_at_mut(4);
            parity.iter_mut().for_each(|bytes| bytes.fill(0));
            code.encode(data, parity).unwrap();
            assert!(held == shards);
        }
    }
}

/// Threads meet each length and erasure set at once, so tables are built under contention.
#[test]
fn one_code_and_one_plan_serve_many_threads_from_their_first_use() {
    let (shared, private) = (code("k=4 m=4 s=2"), code("k=4 m=4 s=2"));
    let plan = shared.plan(&Repair::new(Mode::Central, &[0, 5], &all_but(&shared, &[0, 5]))).unwrap();
    let (start, losses) = (Barrier::new(8), subsets(&all_but(&shared, &[]), 4));
    let work = |thread: usize| {
        start.wait();
        for (round, lost) in losses.iter().enumerate().take(40) {
            let symbols = 1 + (round + thread / 2) % 7 * 11;
            let shards = stripe(&shared, symbols, thread as u64);
            assert!(private.verify(&shards).unwrap());
            assert_repairs(&shared, &plan, &shards);
            assert_decodes(&shared, &shards, &all_but(&shared, lost), lost);
        }
    };
    std::thread::scope(|scope| (0..8).for_each(|thread| drop(scope.spawn(move || work(thread)))));
}

/// More tables than a code keeps, so that threads drop those that others are using.
#[test]
fn tables_are_dropped_under_contention() {
    const K: usize = 1000;
    const M: usize = 64;
    const LOSSES: usize = 24;
    // In GF(2^16) no backend needs less than 32 bytes for a coefficient, and a code keeps 32 MiB.
    const { assert!(LOSSES * K * (M - 1) * 32 > 40 << 20) };

    let code = code(&format!("k={K} m={M} field=16"));
    let (shards, start) = (stripe(&code, 4, 1), Barrier::new(4));
    let work = |thread: usize| {
        start.wait();
        for round in 0..2 * LOSSES {
            let first = (round + thread * LOSSES / 4) % LOSSES;
            let lost = Vec::from_iter(first..first + M);
            assert_decodes(&code, &shards, &all_but(&code, &lost), &lost);
        }
    };
    std::thread::scope(|scope| (0..4).for_each(|thread| drop(scope.spawn(move || work(thread)))));
}

/// This matrix is too large for a table of nibbles, so its inputs are added a group at a time, on 8 KiB in turn. A
/// vector that reached back into the turn before would leave a partial sum there. Only x86-64 has vectors longer than
/// a cache line, in its last backends; the first would take half a minute.
#[cfg(target_arch = "x86_64")]
#[test]
fn a_product_in_turns_writes_each_turn_alone() {
    const SEAM: std::ops::Range<usize> = 8192 - 256..8192 + 256;
    let (k, m, len) = (1000, 263, 16 << 10);
    let data: Vec<_> = (0..k).map(|shard| crate::support::noise(shard as u64, len)).collect();
    for code in Vec::from_iter(on_every_backend(&format!("k={k} m={m} field=16"))).iter().rev().take(3) {
        let mut padded = vec![vec![0; len + 128]; m];
        let mut parity = Vec::new();
        for bytes in &mut padded {
            let off_a_cache_line = bytes.as_ptr().align_offset(64) + 16;
            parity.push(&mut bytes[off_a_cache_line..][..len]);
        }
        code.encode(&data, &mut parity).unwrap();
        let shards = data.iter().map(|bytes| &bytes[SEAM]).chain(parity.iter().map(|bytes| &bytes[SEAM]));
        assert!(code.verify(&Vec::from_iter(shards)).unwrap(), "{}", code.backend());
    }
}
