//! What the system allows this process.
#![allow(unsafe_code)]

/// Raises the soft limit on open files as far as it goes: every shard is open at once, and a code may have thousands.
pub fn allow_many_open_files() {
    const AMPLE: libc::rlim_t = 1 << 20;
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is to a live `rlimit`.
    if unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) } != 0 {
        return;
    }
    let mut wanted = limit.rlim_max.min(AMPLE);
    // macOS refuses less than the hard limit that it reports.
    while wanted > limit.rlim_cur {
        // SAFETY: the pointer is to a live `rlimit`.
        if unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &libc::rlimit { rlim_cur: wanted, ..limit }) } == 0 {
            return;
        }
        wanted /= 2;
    }
}

/// The machine's memory in bytes, if the system tells.
pub fn physical_memory() -> Option<u64> {
    // SAFETY: `sysconf` takes any name, and only returns a number.
    let ask = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    ask(libc::_SC_PHYS_PAGES)?.checked_mul(ask(libc::_SC_PAGESIZE)?)
}
