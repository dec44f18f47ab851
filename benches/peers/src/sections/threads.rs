//! One shared code, and a stripe for each thread.

use std::sync::Barrier;
use std::time::{Duration, Instant};

use crate::contestants::Work;
use crate::contestants::isal::ISAL;
use crate::contestants::rust_api::{self as ours, code};
use crate::report;
use crate::stripe::{KIB, MIB, Placement, Stripe};
use crate::table::size;
use crate::timing::{median, repeat_for};

/// GB/s of all threads together, by the wall clock.
fn total(threads: usize, len: usize, work: &(dyn Fn() -> Work + Sync)) -> f64 {
    let start = Barrier::new(threads);
    let speed = || {
        let mut call = work()(&Stripe::new(14, len, Placement::Staggered));
        call();
        start.wait();
        let started = Instant::now();
        let calls = repeat_for(&mut *call, Duration::from_millis(150));
        (10 * len) as f64 * f64::from(calls) / started.elapsed().as_secs_f64() / 1e9
    };
    std::thread::scope(|scope| {
        let running: Vec<_> = (0..threads).map(|_| scope.spawn(speed)).collect();
        running.into_iter().map(|thread| thread.join().unwrap()).sum()
    })
}

fn print(name: &str, len: usize, work: &(dyn Fn() -> Work + Sync)) {
    report::row(&format!("{name} | {}", size(len)), || {
        let [one, two] = [1, 2].map(|threads| median((0..3).map(|_| total(threads, len, work))));
        format!("{one:.1} | {two:.1}")
    });
}

pub fn threads() {
    report::heading("| work | shard | GB/s, one thread | GB/s, two threads |\n|---|---|--:|--:|");
    for (s, len) in [(1, KIB), (2, 16 * KIB), (2, MIB), (2, 16 * MIB)] {
        let code = code(&format!("k=10 m=4 s={s}"));
        print(&format!("`s={s}` encode"), len, &|| ours::encode(&code));
        print("ISA-L", len, &|| ISAL.encode(10, 4));
    }
}
