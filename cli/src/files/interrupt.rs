//! Removes unfinished files when a signal ends the command.
//!
//! The handler itself removes them, because after an abort or a fault no other code gets to run.
#![allow(unsafe_code)]

use std::ffi::{CString, c_int};
use std::sync::atomic::{AtomicI32, Ordering, fence};
use std::sync::{Mutex, PoisonError};

/// The signals that only the running code causes. Returning from their handler would cause them again.
const FAULTS: [c_int; 4] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE];

static UNFINISHED: Mutex<Vec<CString>> = Mutex::new(Vec::new());
/// The signal that has arrived, or 0.
static SIGNAL: AtomicI32 = AtomicI32::new(0);

/// Gives `change` the paths of the unfinished files, and makes any signal wait until it is done.
///
/// After a signal, `change` does not run: Ctrl-C also ends the program that feeds a pipe, and what it sent so far must
/// not be committed as the whole file.
pub fn with_unfinished_files<T>(change: impl FnOnce(&mut Vec<CString>) -> T) -> T {
    let lock = || UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    let end_if_signalled = || {
        // Either the handler finds the list free, or this finds its signal.
        fence(Ordering::SeqCst);
        if let signal @ 1.. = SIGNAL.load(Ordering::SeqCst) {
            clean_up_and_end(&lock(), signal);
        }
    };
    end_if_signalled();
    let result = change(&mut lock());
    end_if_signalled();
    result
}

/// Ends by the signal itself, which tells a calling script what happened.
fn clean_up_and_end(unfinished: &[CString], signal: c_int) -> ! {
    // SAFETY: the paths end in NUL, and all four functions may be called from a signal handler.
    unsafe {
        for path in unfinished {
            libc::unlink(path.as_ptr());
        }
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
        // The first process of a container survives its own signals.
        libc::_exit(128 + signal)
    }
}

extern "C" fn handle(signal: c_int) {
    SIGNAL.store(signal, Ordering::SeqCst);
    fence(Ordering::SeqCst);
    // This neither waits nor allocates. If the list is in use, its user ends the process.
    if let Ok(unfinished) = UNFINISHED.try_lock() {
        clean_up_and_end(&unfinished, signal);
    }
}

/// All that can be caught and end a process by default, but for SIGPIPE, which Rust turns into a write error.
fn fatal_signals() -> impl Iterator<Item = c_int> {
    use libc::{SIGABRT, SIGALRM, SIGHUP, SIGINT, SIGPROF, SIGQUIT, SIGSYS, SIGTERM, SIGTRAP};
    use libc::{SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU, SIGXFSZ};
    let requests = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGABRT, SIGSYS, SIGTRAP];
    let timers_and_limits = [SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU, SIGXFSZ];
    let signals = requests.into_iter().chain(timers_and_limits).chain(FAULTS);
    #[cfg(target_os = "linux")]
    let signals =
        signals.chain([libc::SIGIO, libc::SIGPWR, libc::SIGSTKFLT]).chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
    signals
}

/// Installs the handler. A signal that is ignored, as under `nohup`, stays so.
pub fn watch() {
    // Some systems allocate a lock on its first use, which the handler must not be.
    with_unfinished_files(|_| ());
    for signal in fatal_signals() {
        let once = if FAULTS.contains(&signal) { libc::SA_RESETHAND } else { 0 };
        // SAFETY: zeros are a valid `sigaction`, the pointers are null or to a live one, and `handle` does only what a
        // signal handler may.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            if libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction != libc::SIG_IGN {
                action.sa_sigaction = handle as extern "C" fn(c_int) as libc::sighandler_t;
                action.sa_flags = libc::SA_RESTART | libc::SA_NODEFER | libc::SA_ONSTACK | once;
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
    }
}
