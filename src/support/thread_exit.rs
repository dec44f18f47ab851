//! Runs one function when a thread exits.
//!
//! On Linux, a `thread_local!` that is first used from a pthread key's destructor is never dropped: glibc has
//! finished with those by then. A key of our own is, because key destructors run in rounds.

cfg_if::cfg_if! {
    if #[cfg(target_os = "linux")] {
        pub(crate) use with_pthread_key::at_thread_exit;
    } else {
        pub(crate) use with_thread_local::at_thread_exit;
    }
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod with_pthread_key {
    use std::ffi::c_void;
    use std::sync::atomic::{AtomicUsize, Ordering};

    const NOT_MADE: usize = usize::MAX;
    const DELETED: usize = usize::MAX - 1;

    /// No lock guards it, so that a forked child cannot find it half made.
    static KEY: AtomicUsize = AtomicUsize::new(NOT_MADE);

    /// Returns whether `cleanup` will run. It replaces any that this thread gave before.
    pub(crate) fn at_thread_exit(cleanup: fn()) -> bool {
        // Naming the finalizer here makes the linker keep it.
        std::hint::black_box(&AT_UNLOAD);
        // SAFETY: the key is ours, and its destructor takes the value for the function that it is.
        key().is_some_and(|key| unsafe { libc::pthread_setspecific(key, cleanup as *const c_void) } == 0)
    }

    fn key() -> Option<libc::pthread_key_t> {
        if KEY.load(Ordering::Acquire) == NOT_MADE {
            let mut made = 0;
            // SAFETY: `made` is writable, and a key that lost the race was never shared.
            unsafe {
                if libc::pthread_key_create(&mut made, Some(run_cleanup)) == 0
                    && KEY.compare_exchange(NOT_MADE, made as usize, Ordering::AcqRel, Ordering::Acquire).is_err()
                {
                    libc::pthread_key_delete(made);
                }
            }
        }
        let key = KEY.load(Ordering::Acquire);
        (key < DELETED).then_some(key as libc::pthread_key_t)
    }

    unsafe extern "C" fn run_cleanup(cleanup: *mut c_void) {
        // SAFETY: only `at_thread_exit` sets the key, and a destructor never gets NULL.
        unsafe { std::mem::transmute::<*mut c_void, fn()>(cleanup)() }
    }

    /// After `dlclose`, a thread that exits must not call into the library.
    #[used]
    #[unsafe(link_section = ".fini_array")]
    static AT_UNLOAD: extern "C" fn() = delete_key;

    extern "C" fn delete_key() {
        let key = KEY.swap(DELETED, Ordering::AcqRel);
        if key < DELETED {
            // SAFETY: the key is ours, and this is its only deletion.
            unsafe { libc::pthread_key_delete(key as libc::pthread_key_t) };
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod with_thread_local {
    use std::cell::Cell;

    struct Cleanup(Cell<fn()>);

    impl Drop for Cleanup {
        fn drop(&mut self) {
            self.0.get()();
        }
    }

    thread_local! {
        static CLEANUP: Cleanup = const { Cleanup(Cell::new(|| ())) };
    }

    /// Returns whether `cleanup` will run. It replaces any that this thread gave before.
    pub(crate) fn at_thread_exit(cleanup: fn()) -> bool {
        CLEANUP.try_with(|kept| kept.0.set(cleanup)).is_ok()
    }
}
