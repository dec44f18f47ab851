//! Runs stripes on all cores in bounded memory, taking them in and handing them on in order.

use std::num::NonZeroUsize;
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

use indicatif::{ProgressBar, ProgressStyle};

use crate::plumbing::failure::{Failure, Result};

/// The memory for all workers' buffers.
const MEMORY: u64 = 192 << 20;

/// What the command line asks of every pipeline.
#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub threads: Option<NonZeroUsize>,
    pub quiet: bool,
}

static SETTINGS: OnceLock<Settings> = OnceLock::new();

pub fn configure(settings: Settings) {
    SETTINGS.get_or_init(|| settings);
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// If the system refuses more threads, fewer do the work.
fn on_threads(count: usize, worker: &(dyn Fn() + Sync)) {
    std::thread::scope(|scope| {
        (1..count).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, worker)));
        worker();
    });
}

/// The ordered end of the pipeline.
struct Exit<F> {
    next: u64,
    failure: Option<Failure>,
    end: F,
}

/// What a pipeline must know of its work.
pub struct Workload {
    /// The progress bar's label.
    pub doing: &'static str,
    /// The bytes that the bar counts up to, if they are known.
    pub total_len: Option<u64>,
    /// What each stripe adds to the bar.
    pub stripe_len: u64,
    /// The most that one worker's buffers hold.
    pub worker_memory: u64,
}

pub struct Pipeline {
    workers: usize,
    progress: ProgressBar,
    stripe_len: u64,
}

impl Pipeline {
    /// The bar shows only if standard error is a terminal.
    pub fn new(Workload { doing, total_len, stripe_len, worker_memory }: Workload) -> Self {
        let Settings { threads, quiet } = SETTINGS.get().copied().unwrap_or_default();
        let threads = threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from);
        let workers = threads.min((MEMORY / worker_memory) as usize).max(1);
        let template =
            if total_len.is_some() { "{msg} {wide_bar} {bytes}/{total_bytes} {eta}" } else { "{msg} {bytes}" };
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let progress = if quiet { ProgressBar::hidden() } else { ProgressBar::new(total_len.unwrap_or(0)) };
        Self { workers, progress: progress.with_style(style).with_message(doing), stripe_len }
    }

    /// For stripe 0, 1 and so on: `begin`, one at a time and in order, until it returns false; `work`, in parallel;
    /// `end`, one at a time and in order. Each worker has a state that it reuses. The failure is the first stripe's.
    pub fn run<S: Default>(
        self,
        begin: impl FnMut(&mut S, u64) -> Result<bool> + Send,
        work: impl Fn(&mut S, u64) -> Result + Sync,
        end: impl FnMut(&mut S, u64) -> Result + Send,
    ) -> Result {
        let entrance = Mutex::new(Some((0, begin)));
        let (exit, turn) = (Mutex::new(Exit { next: 0, failure: None, end }), Condvar::new());
        let take = |state: &mut S| {
            let mut entrance = lock(&entrance);
            let (stripe, mut begin) = entrance.take()?;
            let begun = begin(state, stripe);
            *entrance = matches!(begun, Ok(true)).then_some((stripe + 1, begin));
            (!matches!(begun, Ok(false))).then_some((stripe, begun))
        };
        let worker = || {
            let mut state = S::default();
            while let Some((stripe, begun)) = take(&mut state) {
                let worked = begun.and_then(|_| work(&mut state, stripe));
                let waited = turn.wait_while(lock(&exit), |exit| exit.next != stripe && exit.failure.is_none());
                let mut exit = waited.unwrap_or_else(PoisonError::into_inner);
                if exit.failure.is_some() {
                    return;
                }
                exit.failure = worked.and_then(|()| (exit.end)(&mut state, stripe)).err();
                exit.next += 1;
                turn.notify_all();
                self.progress.inc(self.stripe_len);
                if exit.failure.is_some() {
                    return;
                }
            }
        };
        on_threads(self.workers, &worker);
        self.progress.finish_and_clear();
        lock(&exit).failure.take().map_or(Ok(()), Err)
    }
}
