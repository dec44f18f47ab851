//! What each thread keeps between calls: lists, scratch, and the programs that it has used.

use std::cell::Cell;
use std::mem::ManuallyDrop;

use super::program::Program;
use super::walk::Cursor;
use crate::kernel::{Buffers, Memory};
use crate::support::cache::Recent;
use crate::support::thread_exit::at_thread_exit;

#[derive(Default)]
struct Kept {
    memory: Memory,
    cursor: Cursor,
    recent: Recent<Program>,
    task: Vec<u64>,
    /// Whether the thread's exit will free this.
    is_registered: bool,
}

thread_local! {
    /// It has no destructor of Rust's, so it stays usable while the thread exits.
    static KEPT: Cell<Option<ManuallyDrop<Box<Kept>>>> = const { Cell::new(None) };
}

#[inline]
fn swap_kept(kept: Option<Box<Kept>>) -> Option<Box<Kept>> {
    KEPT.replace(kept.map(ManuallyDrop::new)).map(ManuallyDrop::into_inner)
}

/// The thread's things, on loan. A call made meanwhile, by a caller's `as_ref` for one, gets fresh ones.
pub(crate) struct Workspace(Option<Box<Kept>>);

/// One call of the library.
pub(crate) struct Call<'a> {
    pub buffers: Buffers<'a>,
    /// What is to be computed, in the caller's own terms. With the row width, it names a program in a cache.
    pub task: &'a mut Vec<u64>,
    pub cursor: &'a mut Cursor,
    pub recent: &'a mut Recent<Program>,
}

impl Workspace {
    #[inline]
    pub fn borrow() -> Self {
        Self(swap_kept(None))
    }

    /// A call on shard numbers below `shards`, with no buffer yet.
    #[inline]
    pub fn call(&mut self, shards: usize) -> Call<'_> {
        let Kept { memory, cursor, recent, task, .. } = &mut **self.0.get_or_insert_with(fresh);
        Call { buffers: memory.buffers(shards), task, cursor, recent }
    }

    /// Lets go of the programs that their caches no longer keep. Other threads do so when they next prepare one.
    pub fn forget_evicted() {
        if let Some(kept) = &mut Self::borrow().0 {
            kept.recent.forget_evicted();
        }
    }
}

#[cold]
fn fresh() -> Box<Kept> {
    Box::new(Kept { is_registered: at_thread_exit(|| drop(swap_kept(None))), ..Kept::default() })
}

impl Drop for Workspace {
    #[inline]
    fn drop(&mut self) {
        if let Some(mut kept) = self.0.take().filter(|kept| kept.is_registered) {
            kept.memory.end_call();
            kept.recent.end_call();
            swap_kept(Some(kept));
        }
    }
}
