//! Ways to time calls, and the race between two of them.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use crate::random::Random;
use crate::settings;

/// One operation, with its arguments ready.
pub type Call = Box<dyn FnMut()>;

/// One contestant's turn in a race. It returns the seconds for each call.
pub type Turn = Box<dyn FnMut() -> f64>;

const TURN: Duration = Duration::from_millis(4);

/// Long enough that writing back what the last contestant left in the cache hardly counts.
const TURN_FROM_MEMORY: Duration = Duration::from_millis(20);

/// Long enough for a fair sample of calls that differ.
const TURN_AT_RANDOM: Duration = Duration::from_millis(20);

/// Outputs that one contestant streamed out of the L3 cache take the next one this many calls to bring back.
const WARMING_CALLS: usize = 4;

const MOST_ROUNDS: usize = 21;
/// A race that has taken `PATIENCE` stops early, once it has this many rounds.
const FEWEST_ROUNDS: usize = 7;
const PATIENCE: Duration = Duration::from_millis(500);

/// The processor time of this thread, which leaves out the time that other programs take from its core.
pub fn thread_seconds() -> f64 {
    let mut now = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `now` is a place for the time.
    assert_eq!(unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut now) }, 0);
    now.tv_sec as f64 + now.tv_nsec as f64 / 1e9
}

/// Repeats a call for at least `span`, looking at the clock ever more seldom. Returns the number of calls.
pub fn repeat_for(call: &mut dyn FnMut(), span: Duration) -> u32 {
    let (start, mut calls) = (Instant::now(), 0);
    while calls == 0 || start.elapsed() < span {
        let batch = 1 + calls / 4;
        (0..batch).for_each(|_| call());
        calls += batch;
    }
    calls
}

/// Seconds for each call, over at least `span`, once the caches are warm in the contestant's own way.
pub fn time(call: &mut dyn FnMut(), span: Duration) -> f64 {
    (0..WARMING_CALLS).for_each(|_| call());
    let start = thread_seconds();
    let calls = repeat_for(call, span);
    (thread_seconds() - start) / f64::from(calls)
}

/// A rough time from few calls, to pick the slowest of many.
pub fn glance(mut call: Call) -> f64 {
    let once = |_| {
        let start = Instant::now();
        call();
        start.elapsed().as_secs_f64()
    };
    (0..3).map(once).fold(f64::MAX, f64::min)
}

/// Repeats one call.
pub fn repeated(call: Call) -> Turn {
    each_alone(vec![call])
}

/// Repeats each call by itself, and takes the mean.
pub fn each_alone(mut calls: Vec<Call>) -> Turn {
    let span = TURN / calls.len() as u32;
    Box::new(move || calls.iter_mut().map(|call| time(&mut **call, span)).sum::<f64>() / calls.len() as f64)
}

/// Repeats the whole list, and takes the mean.
pub fn in_turn(mut calls: Vec<Call>) -> Turn {
    Box::new(move || time(&mut || calls.iter_mut().for_each(|call| call()), TURN) / calls.len() as f64)
}

/// Picks another of the calls every time. Each has run before, as in a program that has been up for long.
pub fn at_random(mut calls: Vec<Call>) -> Turn {
    calls.iter_mut().for_each(|call| call());
    let (mut random, count) = (Random::new(), calls.len());
    Box::new(move || time(&mut || calls[random.below(count)](), TURN_AT_RANDOM))
}

/// Each contestant has a call for each stripe of a pool. One goes on where the other stopped, so no stripe is warm.
pub fn through_pool(ours: Vec<Call>, peer: Vec<Call>) -> Pair {
    let next = Rc::new(Cell::new(0));
    let turn = |mut calls: Vec<Call>| -> Turn {
        let next = next.clone();
        let mut advance = move || {
            calls[next.get()]();
            next.set((next.get() + 1) % calls.len());
        };
        Box::new(move || time(&mut advance, TURN_FROM_MEMORY))
    };
    Pair { ours: turn(ours), peer: turn(peer) }
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub struct Pair {
    pub ours: Turn,
    pub peer: Turn,
}

/// Medians over the rounds of a race.
#[derive(Clone, Copy)]
pub struct Outcome {
    /// The peer's time divided by ours.
    pub ratio: f64,
    pub our_seconds: f64,
    pub peer_seconds: f64,
}

impl Pair {
    /// The two take turns on the same buffers, because absolute speeds drift.
    pub fn race(mut self) -> Outcome {
        if let Some(span) = settings::get().loop_for {
            self.loop_ours(span);
        }
        let (start, mut rounds) = (Instant::now(), Vec::new());
        let enough = |done: usize| match settings::get().rounds {
            Some(asked) => done == asked,
            None => done == MOST_ROUNDS || done >= FEWEST_ROUNDS && start.elapsed() > PATIENCE,
        };
        while !enough(rounds.len()) {
            let (our_seconds, peer_seconds) = ((self.ours)(), (self.peer)());
            rounds.push(Outcome { ratio: peer_seconds / our_seconds, our_seconds, peer_seconds });
        }
        Outcome {
            ratio: median(rounds.iter().map(|round| round.ratio)),
            our_seconds: median(rounds.iter().map(|round| round.our_seconds)),
            peer_seconds: median(rounds.iter().map(|round| round.peer_seconds)),
        }
    }

    fn loop_ours(&mut self, span: Duration) -> ! {
        let (start, mut seconds) = (Instant::now(), Vec::new());
        while start.elapsed() < span {
            seconds.push((self.ours)());
        }
        println!("{:.0} ns for each call", median(seconds) * 1e9);
        std::process::exit(0)
    }
}

/// Races each pair, and keeps the lowest ratio.
pub fn worst(pairs: impl IntoIterator<Item = Pair>) -> Outcome {
    pairs.into_iter().map(Pair::race).min_by(|a, b| a.ratio.total_cmp(&b.ratio)).expect("there are pairs")
}
