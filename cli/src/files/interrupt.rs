//! Removes unfinished files when the command is interrupted or told to end.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::plumbing::failure::{Context, Result};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// The signal that has arrived, or 0.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// A signal waits for as long as the guard lives. After a signal this does not return: Ctrl-C also ends the program
/// that feeds a pipe, and what it sent so far must not be committed as the whole file.
pub fn unfinished_files() -> MutexGuard<'static, Vec<PathBuf>> {
    let unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    if let signal @ 1.. = SIGNAL.load(Ordering::SeqCst) {
        unfinished.iter().for_each(|path| _ = std::fs::remove_file(path));
        // Ending by the signal itself tells a calling script what happened.
        _ = signal_hook::low_level::emulate_default_handler(signal as i32);
    }
    unfinished
}

pub fn watch() -> Result {
    let start = || {
        // Handlers run in this order, so the number is there when the thread wakes.
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_usize(signal, SIGNAL.clone(), signal as usize)?;
        }
        let mut signals = Signals::new([SIGINT, SIGTERM])?;
        std::thread::Builder::new().spawn(move || signals.forever().for_each(|_| drop(unfinished_files())))
    };
    start().map(drop).context(|| "cannot watch for signals".into())
}
