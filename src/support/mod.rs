//! What every layer needs, and what knows nothing of codes: errors, counting, a cache, a hook for threads, and
//! vectors of bytes.

pub(crate) mod cache;
pub(crate) mod counting;
pub(crate) mod error;
pub(crate) mod thread_exit;
pub(crate) mod vectors;
