//! Small reads of lost shards, small writes, and partial sums.

use std::ops::Range;

use proptest::prelude::*;
use regrow::{Code, ErrorKind, Mode, ReadPlan, Repair};

use crate::support::{
    SAMPLES, Shards, all_but, buffers, code, noise, on_every_backend, only, seeded, shuffled, stripe, views, views_mut,
};

const MORE: &[&str] = &[
    "family=clay k=10 m=4",
    "family=clay k=5 m=4 d=6 matrix=backblaze",
    "family=coupled k=10 m=4 rows=64",
    "family=coupled k=6 m=3 s=3 digits=2 corners=4 field=16",
];

fn fetch<R: Iterator<Item = Range<usize>>>(shards: &Shards, ranges: impl Fn(usize) -> R) -> Vec<Option<Vec<u8>>> {
    let joined = |(shard, bytes): (usize, &Vec<u8>)| {
        let ranges: Vec<_> = ranges(shard).collect();
        assert!(ranges.windows(2).all(|pair| pair[0].end < pair[1].start) && !ranges.iter().any(Range::is_empty));
        (!ranges.is_empty()).then(|| ranges.into_iter().flat_map(|range| &bytes[range]).copied().collect())
    };
    shards.iter().enumerate().map(joined).collect()
}

fn decoded(read: &ReadPlan, fetched: &[Option<Vec<u8>>], len: usize) -> Vec<u8> {
    let mut out = vec![0xA5; len];
    read.decode(fetched, &mut out).unwrap();
    out
}

/// Returns the bytes that it fetched.
fn assert_reads(code: &Code, shards: &Shards, shard: usize, bytes: Range<usize>, alive: &[usize]) -> usize {
    let read = code.plan_read(shards[0].len(), shard, bytes.clone(), alive).unwrap();
    let fetched = fetch(shards, |shard| read.ranges(shard));
    let context = format!("{code:?} on {}: {read:?} from {alive:?}", code.backend());
    assert!(decoded(&read, &fetched, bytes.len()) == shards[shard][bytes], "{context}");
    for (shard, entry) in fetched.iter().enumerate() {
        assert!(
            entry.as_ref().map_or(0, Vec::len) == read.fetched_len(shard)
                && (entry.is_none() || alive.contains(&shard))
        );
    }
    fetched.iter().flatten().map(Vec::len).sum()
}

/// Returns the bytes of parity that it fetched, and how many of those changed.
fn assert_writes(code: &Code, shards: &mut Shards, shard: usize, offset: usize, new: &[u8]) -> (usize, usize) {
    let bytes = offset..offset + new.len();
    let write = code.plan_write(shards[0].len(), shard, bytes.clone()).unwrap();
    let before = fetch(shards, |shard| write.ranges(shard));
    let mut fetched = before.clone();
    write.apply(&shards[shard][bytes.clone()], new, &mut fetched).unwrap();
    shards[shard][bytes].copy_from_slice(new);
    for (shard, joined) in fetched.iter().enumerate() {
        write.ranges(shard).flatten().zip(joined.iter().flatten()).for_each(|(at, &byte)| shards[shard][at] = byte);
    }
    assert!(code.verify(shards).unwrap(), "{code:?} on {}: {write:?} at {offset}", code.backend());
    let pairs = || before.iter().flatten().flatten().zip(fetched.iter().flatten().flatten());
    (pairs().count(), pairs().filter(|(old, new)| old != new).count())
}

#[test]
fn a_piece_of_one_row_comes_from_one_word() {
    for (profile, hundredths) in [
        ("family=coupled k=10 m=4", 2005),
        ("family=clay k=10 m=4", 1760),
        ("k=10 m=4", 1000),
        ("k=10 m=4 copies=9", 1000),
    ] {
        let code = code(profile);
        let shards = stripe(&code, 8, 1);
        let reads = (0..10).flat_map(|shard| (0..code.rows()).map(move |row| (shard, 8 * row + 2..8 * row + 5)));
        let fetched: usize =
            reads.map(|(shard, bytes)| assert_reads(&code, &shards, shard, bytes, &all_but(&code, &[shard]))).sum();
        assert_eq!(100 * fetched, hundredths * 3 * 10 * code.rows(), "{profile}");
    }
}

#[test]
fn with_more_shards_down_every_fetched_byte_matters() {
    for code in
        ["family=coupled k=10 m=4", "family=coupled k=10 m=4 rows=4", "family=clay k=6 m=3", "family=clay k=10 m=4"]
            .map(code)
    {
        let shards = stripe(&code, 1, 2);
        for seed in 0..60 {
            let (order, row) = (shuffled(seed, shards.len()), 37 * seed as usize % (code.rows() - 2));
            let (alive, bytes) =
                (&order[2 + seed as usize % (code.parity_shards() - 1)..], row..row + 1 + seed as usize % 3);
            let read = code.plan_read(code.rows(), order[0], bytes.clone(), alive).unwrap();
            let good = fetch(&shards, |shard| read.ranges(shard));
            assert!(decoded(&read, &good, bytes.len()) == shards[order[0]][bytes.clone()]);
            for (shard, at) in
                (0..shards.len()).flat_map(|shard| (0..read.fetched_len(shard)).map(move |at| (shard, at)))
            {
                let mut fetched = good.clone();
                fetched[shard].as_mut().unwrap()[at] ^= 1;
                assert!(decoded(&read, &fetched, bytes.len()) != shards[order[0]][bytes.clone()], "{code:?}: {read:?}");
            }
        }
    }
}

#[test]
fn a_write_to_one_row_fetches_just_the_pieces_that_change() {
    for (profile, expected) in [
        ("family=coupled k=10 m=4", 6..=20),
        ("family=clay k=10 m=4", 7..=14),
        ("family=zigzag k=4 m=2 d=5", 2..=2),
        ("family=access k=3 m=2 s=2", 8..=8),
        ("k=4 m=3 s=2", 3..=3),
    ] {
        let code = code(profile);
        let (mut shards, mut counts) = (stripe(&code, 2, 3), Vec::new());
        for (shard, row) in (0..code.data_shards()).flat_map(|shard| (0..code.rows()).map(move |row| (shard, row))) {
            let new = !shards[shard][2 * row];
            let (fetched, changed) = assert_writes(&code, &mut shards, shard, 2 * row, &[new]);
            assert_eq!(fetched, changed, "{profile}");
            counts.push(fetched);
        }
        assert_eq!(*counts.iter().min().unwrap()..=*counts.iter().max().unwrap(), expected, "{profile}");
    }
}

#[test]
fn wide_rows_are_read_and_written() {
    for code in
        ["family=clay k=4 m=2", "family=coupled k=3 m=2 field=16", "family=access k=2 m=2 s=2", "k=2 m=2 s=2"].map(code)
    {
        let mut shards = stripe(&code, 20_000, 4);
        let len = shards[0].len();
        for bytes in [100..4196, len / code.rows() - 2000..len / code.rows() + 2096, 10..len - 10] {
            assert_reads(&code, &shards, 1, bytes.clone(), &all_but(&code, &[1]));
            assert_writes(&code, &mut shards, 1, bytes.start, &noise(5, bytes.len()));
        }
    }
}

#[test]
fn bad_ranges_and_buffers_are_refused_before_anything_is_written() {
    use ErrorKind::{Argument, Length, TooFewShards};
    let code = code("family=coupled k=2 m=2 field=16");
    let (shards, len) = (stripe(&code, 4, 6), 4 * code.shard_unit());
    let refusal = |shard, bytes, alive: &[usize]| code.plan_read(len, shard, bytes, alive).unwrap_err().kind();
    let backwards = Range { start: 4, end: 2 };
    assert_eq!([1..3, 0..3, 0..len + 2, backwards].map(|bytes| refusal(0, bytes, &[1, 2])), [Length; 4]);
    assert_eq!([refusal(4, 0..2, &[1, 2]), refusal(0, 0..2, &[0, 1]), refusal(0, 0..2, &[1, 1])], [Argument; 3]);
    assert_eq!(refusal(0, 0..2, &[3]), TooFewShards);
    assert_eq!(code.plan_write(len, 2, 0..2).unwrap_err().kind(), Argument);
    assert_eq!(code.plan_write(len + 1, 0, 0..2).unwrap_err().kind(), Length);

    let write = code.plan_write(len, 0, 0..2).unwrap();
    let good = fetch(&shards, |shard| write.ranges(shard));
    for (entry, kind) in [(None, TooFewShards), (Some(vec![0; 999]), Length)] {
        let mut fetched = [&good[..3], &[entry]].concat();
        assert_eq!(write.apply(&[0; 2], &[1; 2], &mut fetched).unwrap_err().kind(), kind);
        assert_eq!(fetched[2], good[2]);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_range_is_read_for_no_more_than_a_repair_on_every_backend(
        profile in prop::sample::select([SAMPLES, MORE].concat()),
        symbols in 1..=70usize,
        (start, len, dead, seed) in any::<(usize, usize, usize, u64)>(),
        longest in prop::sample::select(vec![3, 100, 2000, usize::MAX]),
    ) {
        for code in on_every_backend(profile) {
            let (shards, order) = (stripe(&code, symbols, seed), shuffled(seed, code.total_shards()));
            let (shard_len, symbol) = (shards[0].len(), code.field().bits() / 8);
            let start = if longest == usize::MAX { start % 3 * symbol } else { start % (shard_len / symbol) * symbol }.min(shard_len);
            let bytes = start..start + len % (longest.min(shard_len - start) + 1) / symbol * symbol;
            let alive = &order[1 + (dead % (2 * code.parity_shards())).saturating_sub(code.parity_shards())..];
            let fetched = assert_reads(&code, &shards, order[0], bytes, alive);
            let plan = code.plan(&Repair::new(Mode::Central, &order[..1], alive)).unwrap();
            let only_transfers = plan.helpers().iter().all(|&helper| plan.helper_is_transfer(helper));
            let most = if only_transfers { plan.traffic(shard_len).unwrap() } else { code.data_shards() * shard_len };
            prop_assert!(fetched <= most);
        }
    }

    #[test]
    fn any_write_keeps_the_stripe_valid_on_every_backend(
        profile in prop::sample::select([SAMPLES, MORE].concat()),
        symbols in 1..=70usize,
        (shard, start, len, seed) in any::<(usize, usize, usize, u64)>(),
        longest in prop::sample::select(vec![3, 100, 2000, usize::MAX]),
    ) {
        for code in on_every_backend(profile) {
            let mut shards = stripe(&code, symbols, seed);
            let start = start % shards[0].len();
            let new = noise(!seed, len % (longest.min(shards[0].len() - start) + 1));
            assert_writes(&code, &mut shards, shard % code.data_shards(), start, &new);
        }
    }

    #[test]
    fn shares_in_any_order_and_grouping_add_up_to_the_decode_on_every_backend(
        profile in prop::sample::select([SAMPLES, MORE].concat()),
        symbols in prop_oneof![8 => 1..=70usize, 1 => 4096..=4200usize],
        (spare, wanted, group, seed) in (0..2usize, any::<usize>(), 1..=4usize, any::<u64>()),
    ) {
        for code in on_every_backend(profile) {
            let (n, shards) = (code.total_shards(), stripe(&code, if code.rows() > 128 { symbols.min(70) } else { symbols }, seed));
            let (have, want) = (&shuffled(seed, n)[..code.data_shards() + spare], &shuffled(!seed, n)[..1 + wanted % n]);
            let decoder = code.decoder(have, want).unwrap();
            let mut sums = buffers(n, |shard| if want.contains(&shard) { shards[0].len() } else { 0 });
            for given in have.chunks(group).chain([&[][..]]) {
                decoder.add(&only(&shards, given), &mut views_mut(&mut sums)).unwrap();
            }
            // The buffers started out dirty.
            sums.iter_mut().flatten().flatten().for_each(|byte| *byte ^= 0xA5);
            prop_assert!(views(&sums) == only(&shards, want), "{:?} from {:?} on {}", want, have, code.backend());
        }
    }
}
