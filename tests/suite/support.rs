//! Seeded stripes, and a repair in which the machines share nothing but counted messages.

use std::ops::Range;

use proptest::test_runner::{Config, RngSeed};
use regrow::{Backend, CENTER, Code, Mode, Plan, Repair, Result, Scheme};

pub type Shards = Vec<Vec<u8>>;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut state = seed.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mut next = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((state ^ state >> 29) >> 32) as u8
    };
    (0..len).map(|_| next()).collect()
}

pub fn shuffled(seed: u64, n: usize) -> Vec<usize> {
    let (keys, mut order) = (noise(seed, n), (0..n).collect::<Vec<_>>());
    order.sort_by_key(|&index| keys[index]);
    order
}

pub fn code(profile: &str) -> Code {
    Code::new(profile).unwrap_or_else(|why| panic!("{profile}: {why}"))
}

pub fn on_every_backend(profile: &str) -> impl Iterator<Item = Code> {
    let profile = profile.parse().unwrap();
    Backend::available().into_iter().map(move |backend| Code::with_backend(&profile, backend).unwrap())
}

/// An encoded stripe whose rows have `symbols` symbols. The parity buffers start dirty.
pub fn stripe(code: &Code, symbols: usize, seed: u64) -> Shards {
    let len = code.shard_unit() * symbols;
    let mut shards: Shards = (0..code.total_shards() as u64).map(|shard| noise(seed ^ shard << 32, len)).collect();
    let (data, parity) = shards.split_at_mut(code.data_shards());
    code.encode(data, parity).unwrap();
    shards
}

pub fn subsets(items: &[usize], size: usize) -> Vec<Vec<usize>> {
    let Some((last, rest)) = items.split_last() else { return vec![Vec::new(); usize::from(size == 0)] };
    let with_last = size.checked_sub(1).map(|size| subsets(rest, size)).unwrap_or_default();
    subsets(rest, size).into_iter().chain(with_last.into_iter().map(|set| [set, vec![*last]].concat())).collect()
}

pub fn all_but(code: &Code, shards: &[usize]) -> Vec<usize> {
    (0..code.total_shards()).filter(|shard| !shards.contains(shard)).collect()
}

pub fn views(buffers: &[Option<Vec<u8>>]) -> Vec<Option<&[u8]>> {
    buffers.iter().map(Option::as_deref).collect()
}

pub fn views_mut(buffers: &mut [Option<Vec<u8>>]) -> Vec<Option<&mut [u8]>> {
    buffers.iter_mut().map(Option::as_deref_mut).collect()
}

/// Dirty buffers of the given lengths, or none for 0.
pub fn buffers(n: usize, len: impl Fn(usize) -> usize) -> Vec<Option<Vec<u8>>> {
    (0..n).map(|shard| Some(vec![0xA5; len(shard)]).filter(|bytes| !bytes.is_empty())).collect()
}

pub fn only<'a>(shards: &'a Shards, present: &[usize]) -> Vec<Option<&'a [u8]>> {
    (0..shards.len()).map(|shard| present.contains(&shard).then_some(&shards[shard][..])).collect()
}

pub fn assert_decodes(code: &Code, shards: &Shards, have: &[usize], want: &[usize]) {
    let mut decoded = buffers(shards.len(), |shard| if want.contains(&shard) { shards[0].len() } else { 0 });
    code.decode(&only(shards, have), &mut views_mut(&mut decoded)).unwrap();
    let len = shards[0].len();
    assert!(
        views(&decoded) == only(shards, want),
        "{code:?} on {}, {len} bytes: {want:?} from {have:?}",
        code.backend()
    );
}

#[derive(Debug)]
pub struct Outcome {
    /// Whether every lost shard came back exactly.
    pub exact: bool,
    pub traffic: usize,
    pub liars: Vec<usize>,
}

/// Helpers hold noise outside the planned ranges. `tamper` gets each of their messages: (from, to, bytes).
pub fn run_repair(plan: &Plan, shards: &Shards, mut tamper: impl FnMut(usize, usize, &mut [u8])) -> Result<Outcome> {
    let (n, len) = (shards.len(), shards[0].len());
    let message_len = |from, to| plan.message_len(len, from, to).unwrap();
    let enough: Vec<_> = plan.read_ranges(len)?.collect();
    assert!(enough.windows(2).all(|pair| pair[0].end < pair[1].start), "ranges ascend and are merged");
    assert_eq!(enough.iter().map(|range| range.len()).sum::<usize>(), plan.read_len(len)?);

    let mut traffic = 0;
    let mut inbox = |to: usize| -> Result<_> {
        let mut messages = buffers(n, |from| if plan.helpers().contains(&from) { message_len(from, to) } else { 0 });
        for (from, message) in messages.iter_mut().enumerate().filter_map(|(from, bytes)| Some((from, bytes.as_mut()?)))
        {
            let ranges: Vec<_> = plan.helper_ranges(len, from)?.collect();
            assert!(ranges.windows(2).all(|pair| pair[0].end < pair[1].start), "ranges ascend and are merged");
            let is_covered =
                |range: &Range<usize>| enough.iter().any(|wide| wide.start <= range.start && range.end <= wide.end);
            assert!(
                ranges == enough
                    || plan.scheme() == Scheme::Coupled && !plan.is_transfer() && ranges.iter().all(is_covered)
            );
            let mut disk = noise(from as u64, len);
            ranges.iter().for_each(|range| disk[range.clone()].copy_from_slice(&shards[from][range.clone()]));
            plan.send(from, to, &disk, message)?;
            if plan.is_transfer() || plan.helper_is_transfer(from) {
                assert!(
                    message.iter().eq(ranges.iter().flat_map(|range| &disk[range.clone()])),
                    "sent is what was read"
                );
            }
            tamper(from, to, message);
            traffic += message.len();
        }
        Ok(messages)
    };

    let mut rebuilt = buffers(n, |shard| if plan.lost().contains(&shard) { len } else { 0 });
    let mut liars = Vec::new();
    if plan.mode() == Mode::Central {
        liars = plan.rebuild_owned(len, &inbox(CENTER)?, &mut rebuilt)?;
    } else {
        let mut sent = vec![vec![None; n]; n];
        for &newcomer in plan.lost() {
            sent[newcomer] = buffers(n, |to| message_len(newcomer, to));
            let shard = rebuilt[newcomer].as_mut().unwrap();
            liars.extend(plan.gather_owned(newcomer, &inbox(newcomer)?, shard, &mut sent[newcomer])?);
        }
        for &newcomer in plan.lost() {
            let incoming: Vec<_> = sent.iter_mut().map(|outbox| outbox[newcomer].take()).collect();
            traffic += incoming.iter().flatten().map(Vec::len).sum::<usize>();
            plan.finish_owned(newcomer, &incoming, rebuilt[newcomer].as_mut().unwrap())?;
        }
        liars.sort_unstable();
        liars.dedup();
    }
    assert_eq!(traffic, plan.traffic(len)?, "{plan:?}");
    Ok(Outcome { exact: views(&rebuilt) == only(shards, plan.lost()), traffic, liars })
}

/// Runs an honest repair, and returns its counted traffic.
pub fn assert_repairs(code: &Code, plan: &Plan, shards: &Shards) -> usize {
    let context = format!("{code:?} on {}, {} bytes: {plan:?}", code.backend(), shards[0].len());
    let outcome = run_repair(plan, shards, |_, _, _| {}).unwrap_or_else(|why| panic!("{context}: {why}"));
    assert!(outcome.exact && outcome.liars.is_empty(), "{context}: {outcome:?}");
    outcome.traffic
}

/// Repairs from exactly these helpers, and compares the counted traffic with the papers' cut-set bound.
pub fn assert_optimal(code: &Code, shards: &Shards, mode: Mode, lost: &[usize], helpers: &[usize], e: usize) {
    let (h, d, len) = (lost.len(), helpers.len(), shards[0].len());
    let plan = code.plan(&Repair::new(mode, lost, helpers).max_errors(e).helpers(d)).unwrap();
    let traffic = assert_repairs(code, &plan, shards);
    let links = if mode == Mode::Coop { d + h - 1 } else { d };
    assert_eq!(traffic * (d - 2 * e - code.data_shards() + h), h * links * len, "{code:?}: {plan:?}");
    assert_eq!(traffic, plan.bound(len).unwrap());
}

/// Small codes that between them use every family, scheme and field, and every `s` up to 6.
pub const SAMPLES: &[&str] = &[
    "k=5 m=3",
    "k=3 m=9 copies=3 field=16",
    "k=4 m=4 s=2",
    "k=3 m=4 s=2 copies=3",
    "k=3 m=4 s=2 field=16",
    "k=2 m=7 s=2",
    "k=3 m=3 s=3",
    "k=2 m=3 s=3 copies=2 field=16",
    "k=2 m=3 s=4",
    "family=subset k=4 m=4 coop=2:5,2:6 sets=0+1,1+6",
    "family=subset k=3 m=5 coop=1:4,3:5 sets=2,7,0+2+4 field=16",
    "family=access k=3 m=4 s=2",
    "family=access k=2 m=6 s=2 field=16",
    "family=access k=2 m=4 s=3",
    "family=access k=1 m=4 s=4",
    "family=access k=4 m=3",
    "family=zigzag k=4 m=2 d=5",
    "family=zigzag k=3 m=4 d=4 field=16",
    "family=zigzag k=4 m=3 d=6",
    "family=zigzag k=2 m=4 d=4",
    "family=zigzag k=3 m=4 d=6",
    "family=zigzag k=3 m=5 d=7",
    "family=zigzag k=2 m=6 d=7",
    "family=coupled k=4 m=2 s=2 digits=3",
    "family=coupled k=4 m=4 rows=4",
    "family=coupled k=3 m=4 s=2 digits=2 corners=3 field=16",
    "family=coupled k=5 m=3 s=3 digits=2",
    "family=coupled k=2 m=6 s=2 digits=4",
    "family=reed-solomon k=5 m=3 matrix=cauchy",
    "family=reed-solomon k=3 m=4 matrix=backblaze",
    "family=reed-solomon k=4 m=4 matrix=jerasure",
    "family=clay k=5 m=2",
    "family=clay k=4 m=3 matrix=backblaze",
    "family=clay k=3 m=4",
];
