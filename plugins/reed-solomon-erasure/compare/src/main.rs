//! The replacement's speed beside that of its peers, as a Markdown table. See `../run`.

mod contestants;
#[cfg(not(feature = "simd-accel"))]
mod rusty;
mod work;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use contestants::{Call, Contestant, OURS, PEERS};
use work::{Stripe, Task, Work};

const TURN: Duration = Duration::from_millis(10);
const USUAL_ROUNDS: usize = 21;

const ROWS: [(&str, Work); 8] = [
    ("10+4, 1 MiB: encode", Work { k: 10, m: 4, len: 1 << 20, task: Task::Encode }),
    ("10+4, 1 MiB: rebuild four", Work { k: 10, m: 4, len: 1 << 20, task: Task::RebuildFirst(4) }),
    ("4+2, 4 KiB: encode", Work { k: 4, m: 2, len: 4 << 10, task: Task::Encode }),
    ("4+2, 4 KiB: a new code for each encode", Work { k: 4, m: 2, len: 4 << 10, task: Task::BuildAndEncode }),
    ("32+32, 1,000 B: encode", Work { k: 32, m: 32, len: 1000, task: Task::Encode }),
    ("32+32, 1,000 B: another 32 lost in each call", Work { k: 32, m: 32, len: 1000, task: Task::RebuildAny(32) }),
    ("32+32, 1,000 B: another 16 lost in each call", Work { k: 32, m: 32, len: 1000, task: Task::RebuildAny(16) }),
    ("32+32, 1,000 B: another 4 lost in each call", Work { k: 32, m: 32, len: 1000, task: Task::RebuildAny(4) }),
];

/// Seconds for each call, after one that warms the caches. The clock is read ever more seldom.
fn turn(work: Work, call: &mut Call, stripe: &mut Stripe) -> f64 {
    let mut repeat = |times| {
        for _ in 0..times {
            work.choose_loss(stripe);
            call(stripe);
        }
    };
    repeat(1);
    let (start, mut calls) = (Instant::now(), 0);
    while calls == 0 || start.elapsed() < TURN {
        let batch = 1 + calls / 4;
        repeat(batch);
        calls += batch;
    }
    start.elapsed().as_secs_f64() / f64::from(calls)
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// All take turns on the same buffers, because absolute speeds drift. Returns our seconds, and each peer's over ours.
fn race(work: Work, rounds: usize) -> (f64, Vec<f64>) {
    let mut stripe = work.stripe();
    let prepare = |&(name, prepare): &Contestant| {
        let mut call = prepare(work);
        assert!(work.is_done_by(&mut call, &mut stripe), "{name} wrote wrong bytes");
        call
    };
    let mut calls: Vec<_> = [OURS].iter().chain(PEERS).map(prepare).collect();
    let round = |_| calls.iter_mut().map(|call| turn(work, call, &mut stripe)).collect();
    let seconds: Vec<Vec<f64>> = (0..rounds).map(round).collect();
    let ratio = |peer| median(seconds.iter().map(|round| round[peer] / round[0]));
    (median(seconds.iter().map(|round| round[0])), (1..=PEERS.len()).map(ratio).collect())
}

fn compare() -> Result<(), String> {
    let rounds = match std::env::var("ROUNDS") {
        Ok(text) => text.parse().ok().filter(|&rounds| rounds > 0).ok_or(format!("ROUNDS={text} is not a count"))?,
        Err(_) => USUAL_ROUNDS,
    };
    let filter = std::env::args().nth(1).unwrap_or_default();
    let rows: Vec<_> = ROWS.into_iter().filter(|(name, _)| name.contains(&filter)).collect();
    if rows.is_empty() {
        return Err(format!("no row's name holds `{filter}`"));
    }

    let names: Vec<_> = PEERS.iter().map(|&(name, _)| name).collect();
    println!("| work | µs | times as fast as: {} |", names.join(" | "));
    println!("|---|--:|{}", "--:|".repeat(PEERS.len()));
    for (name, work) in rows {
        let (seconds, ratios) = race(work, rounds);
        let cells: Vec<_> = ratios.iter().map(|ratio| format!("{ratio:.2}")).collect();
        println!("| {name} | {:.2} | {} |", seconds * 1e6, cells.join(" | "));
    }
    Ok(())
}

fn main() -> ExitCode {
    compare().inspect_err(|why| eprintln!("{why}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
