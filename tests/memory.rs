//! What the library allocates, under an allocator that counts and can refuse.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};

use regrow::{CENTER, Code, ErrorKind, Family, Mode, Plan, Repair};

thread_local! {
    static HELD: Cell<isize> = const { Cell::new(0) };
    static PEAK: Cell<isize> = const { Cell::new(0) };
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static LARGEST_ALLOWED: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Watchful;

// SAFETY: it passes on to the system's allocator, or fails.
unsafe impl GlobalAlloc for Watchful {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() > LARGEST_ALLOWED.get() {
            return std::ptr::null_mut();
        }
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        HELD.set(HELD.get() + layout.size() as isize);
        PEAK.set(PEAK.get().max(HELD.get()));
        // SAFETY: the caller's contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.set(HELD.get() - layout.size() as isize);
        // SAFETY: the caller's contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watchful = Watchful;

/// The most that encoding a stripe and repairing its first shard allocate. It also checks the result.
fn peak_of_encode_and_repair(profile: &str, len: usize) -> isize {
    let code = Code::new(profile).unwrap();
    let (k, n) = (code.data_shards(), code.total_shards());
    let plan = code.plan(&Repair::new(Mode::Central, &[0], &(1..n).collect::<Vec<_>>())).unwrap();
    let mut shards: Vec<Vec<u8>> =
        (0..n).map(|shard| (0..len).map(|at| ((at % 65_521 * (shard + 3)) >> 3) as u8).collect()).collect();
    let mut messages: Vec<_> = (0..n).map(|from| vec![0; plan.message_len(len, from, CENTER).unwrap()]).collect();
    let mut rebuilt = vec![0; len];
    let work = || {
        let (data, parity) = shards.split_at_mut(k);
        code.encode(data, parity).unwrap();
        plan.helpers().iter().for_each(|&from| plan.send(from, CENTER, &shards[from], &mut messages[from]).unwrap());
        let mut lost: Vec<_> = (0..n).map(|_| None).collect();
        lost[0] = Some(&mut rebuilt[..]);
        plan.rebuild(&messages.iter().map(|message| Some(&message[..])).collect::<Vec<_>>(), &mut lost).unwrap();
        PEAK.get()
    };
    let peak = std::thread::scope(|scope| scope.spawn(work).join().unwrap());
    assert!(rebuilt == shards[0] && code.verify(&shards).unwrap(), "{profile}");
    peak
}

#[test]
fn nothing_grows_with_the_shard_length() {
    for profile in [
        "k=2 m=2",
        "k=2 m=3 s=2",
        "family=access k=2 m=3 s=2",
        "family=zigzag k=2 m=3 d=3",
        "family=coupled k=2 m=4 s=2 digits=2",
        "family=clay k=2 m=4 d=3",
    ] {
        let [short, long] = [4 << 20, 16 << 20].map(|len| peak_of_encode_and_repair(profile, len));
        assert!(long <= short + short / 8, "{profile}: {short} bytes, then {long}");
    }
}

#[test]
#[ignore = "needs 11 GiB of memory"]
fn shards_longer_than_two_gibibytes() {
    for profile in ["k=1 m=2", "k=1 m=2 s=2", "family=access k=1 m=2 s=2", "family=zigzag k=1 m=2 d=2"] {
        assert!(peak_of_encode_and_repair(profile, (2 << 30) + 8 * 4099) < 16 << 20);
    }
}

#[test]
fn caches_stop_growing() {
    let code = Code::new("k=6 m=4 s=2").unwrap();
    let (given, mut output) = (vec![1; 40 * code.shard_unit()], vec![0; 40 * code.shard_unit()]);
    let mut held_after = |rounds: std::ops::Range<usize>| {
        for round in rounds {
            let len = (1 + round / 90 % 40) * code.shard_unit();
            let (wanted, absent) = (round % 10, (round % 10 + 1 + round / 10 % 9) % 10);
            let have: Vec<_> =
                (0..10).map(|shard| (shard != wanted && shard != absent).then_some(&given[..len])).collect();
            let mut want: Vec<_> = (0..10).map(|_| None).collect();
            want[wanted] = Some(&mut output[..len]);
            code.decode(&have, &mut want).unwrap();
        }
        HELD.get()
    };
    // These losses and lengths take several times the 32 MiB that a code may keep.
    let (full, later) = (held_after(0..1800), held_after(1800..3600));
    assert!(full > 24 << 20 && full.max(later) <= 33 << 20, "{full} bytes, then {later}");
}

/// Every operation, for each single loss, on shards of `symbols` symbols a row. Returns how often they allocated.
fn allocations_of_all_operations(code: &Code, plans: &[Plan], symbols: usize) -> usize {
    let (k, n, len) = (code.data_shards(), code.total_shards(), symbols * code.shard_unit());
    let (mut shards, mut message, mut output) = (vec![vec![0; len]; n], vec![0; len], vec![0; len]);
    let mut count = 0;
    let mut counted = |work: &mut dyn FnMut()| {
        let before = ALLOCATIONS.get();
        work();
        count += ALLOCATIONS.get() - before;
    };
    let (data, parity) = shards.split_at_mut(k);
    counted(&mut || code.encode(data, parity).unwrap());
    counted(&mut || code.update(k - 1, 1, &data[0][1..], &data[1][1..], parity).unwrap());
    counted(&mut || assert!(code.verify(&shards).unwrap() && code.scrub(&mut shards).unwrap().is_empty()));
    for (lost, plan) in plans.iter().enumerate() {
        let have: Vec<_> = (0..n).map(|shard| (shard != lost).then_some(&shards[shard][..])).collect();
        let sent = |from| plan.message_len(len, from, CENTER).unwrap();
        let messages: Vec<_> = (0..n).map(|from| Some(&shards[from][..sent(from)])).collect();
        let mut want: Vec<_> = (0..n).map(|_| None).collect();
        want[lost] = Some(&mut output[..]);
        counted(&mut || code.decode(&have, &mut want).unwrap());
        counted(&mut || drop(plan.rebuild(&messages, &mut want).unwrap()));
        let helper = plan.helpers()[0];
        counted(&mut || plan.send(helper, CENTER, &shards[helper], &mut message[..sent(helper)]).unwrap());
        if code.family() == Family::Diagonal {
            let pieces: Vec<_> = have.iter().map(|shard| shard.map(|bytes| &bytes[lost..len - 1])).collect();
            want[lost] = want[lost].take().map(|bytes| &mut bytes[lost..len - 1]);
            counted(&mut || code.decode_range(len, lost, &pieces, &mut want).unwrap());
        }
    }
    count
}

fn code_and_plans(profile: &str) -> (Code, Vec<Plan>) {
    let code = Code::new(profile).unwrap();
    let n = code.total_shards();
    let repair = |lost| Repair::new(Mode::Central, &[lost], &(0..n).filter(|&shard| shard != lost).collect::<Vec<_>>());
    let plans = (0..n).map(|lost| code.plan(&repair(lost)).unwrap()).collect();
    (code, plans)
}

const FAMILIES: [&str; 7] = [
    "k=10 m=4",
    "k=3 m=3 s=2",
    "family=access k=3 m=2 s=2",
    "family=zigzag k=3 m=2 d=4",
    "family=coupled k=10 m=4",
    "family=coupled k=3 m=3 s=2 digits=2 corners=3",
    "family=clay k=5 m=3",
];

#[test]
fn warm_calls_allocate_nothing_with_all_single_losses_and_many_lengths_in_turn() {
    for (code, plans) in FAMILIES.map(code_and_plans) {
        let round =
            || (1..=64).map(|symbols| allocations_of_all_operations(&code, &plans, symbols + 20)).sum::<usize>();
        assert!(round() > 0);
        assert_eq!(round(), 0, "{code:?}");
    }
}

#[test]
fn wide_rows_need_nothing_for_a_new_length() {
    for (code, plans) in FAMILIES.map(code_and_plans) {
        allocations_of_all_operations(&code, &plans, 30_000);
        for symbols in [4096, 5001, 29_999] {
            assert_eq!(allocations_of_all_operations(&code, &plans, symbols), 0, "{code:?}, {symbols} symbols");
        }
    }
}

#[test]
fn a_dropped_code_takes_its_tables_along() {
    let held_after = |profile| {
        let (code, plans) = code_and_plans(profile);
        allocations_of_all_operations(&code, &plans, 3);
        drop((code, plans));
        HELD.get()
    };
    let first = held_after("k=6 m=4 s=2");
    assert_eq!(held_after("k=6 m=4 s=2"), first);
}

/// Tables for these would take over 100 MiB on any backend.
#[test]
fn thousands_of_parities_need_little_memory() {
    let (k, m) = (1500, 2500);
    let code = Code::new(&format!("k={k} m={m}")).unwrap();
    let mut shards: Vec<_> = (0..k + m).map(|shard| [shard as u8, (shard >> 8) as u8, 1, 2]).collect();
    let (data, parity) = shards.split_at_mut(k);
    code.encode(data, parity).unwrap();
    let have: Vec<_> = shards.iter().enumerate().map(|(shard, bytes)| (shard >= m).then_some(&bytes[..])).collect();
    let mut decoded = vec![[0; 4]; m];
    let mut want: Vec<_> = decoded.iter_mut().map(|bytes| Some(&mut bytes[..])).collect();
    want.resize_with(k + m, || None);
    code.decode(&have, &mut want).unwrap();
    assert!(decoded == shards[..m] && PEAK.get() < 8 << 20, "{} bytes", PEAK.get());
}

#[test]
fn a_partial_sum_of_thousands_of_parities_needs_little_memory() {
    let (k, m) = (1500, 2500);
    let code = Code::new(&format!("k={k} m={m}")).unwrap();
    let shards = code.split(&[7; 6000]).unwrap();
    let encoder = code.decoder(&Vec::from_iter(0..k), &Vec::from_iter(k..k + m)).unwrap();
    let have: Vec<_> = (0..k + m).map(|shard| (shard < k).then_some(&shards[shard][..])).collect();
    let mut sums = vec![vec![0; 4]; k + m];
    let mut want: Vec<_> =
        sums.iter_mut().enumerate().map(|(shard, sum)| (shard >= k).then_some(&mut sum[..])).collect();
    encoder.add(&have, &mut want).unwrap();
    assert!(sums[k..] == shards[k..] && PEAK.get() < 8 << 20, "{} bytes", PEAK.get());
}

unsafe extern "C" {
    fn regrow_matrix_new(
        field: u32,
        rows: usize,
        columns: usize,
        coefficients: *const u16,
        out: *mut *mut c_void,
    ) -> c_int;
    fn regrow_last_error() -> *const c_char;
}

#[test]
fn a_failed_allocation_of_a_table_is_an_error() {
    let code = Code::new("k=2000 m=100").unwrap();
    let (data, mut parity, coefficients) = (vec![[1; 2]; 2000], vec![[7; 2]; 100], vec![3; 200_000]);
    let mut matrix = std::ptr::null_mut();
    LARGEST_ALLOWED.set(1 << 20);
    let encoded = code.encode(&data, &mut parity);
    // SAFETY: there are 100 · 2000 coefficients.
    let status = unsafe { regrow_matrix_new(16, 100, 2000, coefficients.as_ptr(), &mut matrix) };
    LARGEST_ALLOWED.set(usize::MAX);

    assert_eq!((encoded.unwrap_err().kind(), &parity), (ErrorKind::OutOfMemory, &vec![[7; 2]; 100]));
    // SAFETY: the string is valid until this thread's next failure.
    assert!(unsafe { CStr::from_ptr(regrow_last_error()) }.to_str().unwrap().starts_with("cannot allocate a table"));
    assert_eq!((status, matrix), (-10, std::ptr::null_mut()));
    code.encode(&data, &mut parity).unwrap();
}
