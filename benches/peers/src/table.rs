//! Rows of the speed tables.

use crate::contestants::Work;
use crate::contestants::isal::{ISAL, Isal};
use crate::report::{self, verdict};
use crate::stripe::{KIB, MIB, Placement, Stripe};
use crate::timing::{Call, Outcome, Pair, Turn, at_random, each_alone, glance, repeated, worst};

pub fn size(bytes: usize) -> String {
    match bytes {
        _ if bytes.is_multiple_of(MIB) => format!("{} MiB", bytes / MIB),
        _ if bytes.is_multiple_of(KIB) => format!("{} KiB", bytes / KIB),
        _ => format!("{bytes} B"),
    }
}

pub fn header() {
    report::heading("| work | peer | shard | GB/s | peer's GB/s | ratio, 2^x apart | ratio, staggered | target |");
    report::heading("|---|---|---|--:|--:|--:|--:|---|");
}

/// What a row compares.
#[derive(Clone)]
pub struct Row {
    work: String,
    peer: String,
    shards: usize,
    len: usize,
    /// The bytes that a call counts for in the speed.
    counted: usize,
    target: Option<f64>,
}

impl Row {
    /// Against ISA-L, with no target, on a stripe whose data shards count.
    pub fn new(work: impl Into<String>, k: usize, m: usize, len: usize) -> Self {
        Self { work: work.into(), peer: "ISA-L".into(), shards: k + m, len, counted: k * len, target: None }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn against(&self, peer: &str) -> Self {
        Self { peer: peer.into(), ..self.clone() }
    }

    pub fn counting(&self, bytes: usize) -> Self {
        Self { counted: bytes, ..self.clone() }
    }

    /// The least ratio, which has to hold in both placements.
    pub fn target(&self, target: impl Into<Option<f64>>) -> Self {
        Self { target: target.into(), ..self.clone() }
    }

    pub fn print(&self, ours: &Work, peer: &Work) {
        self.print_with(|stripe| Pair { ours: repeated(ours(stripe)), peer: repeated(peer(stripe)) }.race());
    }

    /// For our work and the peer's where making them takes long, so that only a selected row should.
    pub fn print_made(&self, make: impl Fn() -> [Work; 2]) {
        self.print_with(|stripe| {
            let [ours, peer] = make().map(|work| repeated(work(stripe)));
            Pair { ours, peer }.race()
        });
    }

    /// The drop-in and the real library at the same work.
    pub fn print_drop_in(&self, work: impl Fn(Isal) -> Work) {
        self.print_made(|| [Isal::drop_in(), ISAL].map(&work));
    }

    /// The mean time over several cases.
    pub fn print_mean<T>(&self, cases: &[T], ours: impl Fn(&T) -> Work, peer: impl Fn(&T) -> Work) {
        self.print_cases(each_alone, cases, [&ours, &peer]);
    }

    /// A random case in every call.
    pub fn print_random<T>(&self, cases: &[T], ours: impl Fn(&T) -> Work, peer: impl Fn(&T) -> Work) {
        self.print_cases(at_random, cases, [&ours, &peer]);
    }

    fn print_cases<T>(&self, turn: fn(Vec<Call>) -> Turn, cases: &[T], works: [&dyn Fn(&T) -> Work; 2]) {
        self.print_with(|stripe| {
            let [ours, peer] = works.map(|work| turn(cases.iter().map(|case| work(case)(stripe)).collect()));
            Pair { ours, peer }.race()
        });
    }

    /// The slowest of many cases: a quick pass picks four, which then race.
    pub fn print_worst<T>(&self, cases: &[T], ours: impl Fn(&T) -> Work, peer: impl Fn(&T) -> Work) {
        self.print_with(|stripe| {
            let mut timed: Vec<_> = cases.iter().map(|case| (glance(ours(case)(stripe)), case)).collect();
            timed.sort_by(|(a, _), (b, _)| b.total_cmp(a));
            let pair = |case| Pair { ours: repeated(ours(case)(stripe)), peer: repeated(peer(case)(stripe)) };
            worst(timed.iter().take(4).map(|&(_, case)| pair(case)))
        });
    }

    /// Runs `race` on a stripe in each placement.
    pub fn print_with(&self, race: impl Fn(&Stripe) -> Outcome) {
        self.print_placed(|placement| race(&Stripe::new(self.shards, self.len, placement)));
    }

    /// For a race that makes its own stripes.
    pub fn print_placed(&self, race: impl Fn(Placement) -> Outcome) {
        report::row(&format!("{} | {} | {}", self.work, self.peer, size(self.len)), || {
            let [staggered, apart] = [Placement::Staggered, Placement::PowerOfTwo].map(race);
            let [ours, peer] =
                [staggered.our_seconds, staggered.peer_seconds].map(|seconds| self.counted as f64 / seconds / 1e9);
            let verdict = verdict(self.target, apart.ratio.min(staggered.ratio));
            format!("{ours:.1} | {peer:.1} | {:.2} | {:.2} | {verdict}", apart.ratio, staggered.ratio)
        });
    }
}
