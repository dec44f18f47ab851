//! What each thread keeps between calls: lists, scratch, and the programs that it has used.

use std::cell::Cell;
use std::mem::ManuallyDrop;

use super::program::Program;
use super::run::Cursor;
use crate::kernel::{Buffers, Memory};
use crate::support::cache::Recent;
use crate::support::thread_exit::at_thread_exit;

#[derive(Default)]
struct Kept {
    memory: Memory,
    cursor: Cursor,
    recent: Recent<Program>,
    name: Vec<u64>,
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
pub(crate) struct Workspace(ManuallyDrop<Option<Box<Kept>>>);

/// One call of the library.
pub(crate) struct Call<'a> {
    pub buffers: Buffers<'a>,
    /// Room for the name of what is computed.
    name: Option<&'a mut Vec<u64>>,
    pub cursor: &'a mut Cursor,
    pub recent: &'a mut Recent<Program>,
}

impl Call<'_> {
    /// Lends an empty list that outlives the call, to write a name in.
    #[inline(always)]
    pub fn with_name<T>(&mut self, work: impl FnOnce(&mut Self, &mut Vec<u64>) -> T) -> T {
        let (mut kept, mut fresh) = (self.name.take(), Vec::new());
        let name = kept.as_deref_mut().unwrap_or(&mut fresh);
        name.clear();
        let result = work(self, name);
        self.name = kept;
        result
    }
}

impl Workspace {
    #[inline]
    pub fn borrow() -> Self {
        Self(ManuallyDrop::new(swap_kept(None)))
    }

    /// A call on shard numbers below `shards`, with no buffer yet.
    #[inline(always)]
    pub fn call(&mut self, shards: usize) -> Call<'_> {
        let Kept { memory, cursor, recent, name, .. } = &mut **self.0.get_or_insert_with(fresh);
        Call { buffers: memory.buffers(shards), name: Some(name), cursor, recent }
    }

    /// The programs that this thread has used, if it has used any.
    pub fn recent(&mut self) -> Option<&mut Recent<Program>> {
        self.0.as_mut().map(|kept| &mut kept.recent)
    }
}

#[cold]
fn fresh() -> Box<Kept> {
    Box::new(Kept { is_registered: at_thread_exit(|| drop(swap_kept(None))), ..Kept::default() })
}

impl Drop for Workspace {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(kept) = self.0.take() {
            let is_light = kept.is_registered && kept.memory.is_worth_keeping();
            if let of_inner_call @ Some(_) = swap_kept(if is_light { Some(kept) } else { lighten(kept) }) {
                discard(of_inner_call);
            }
        }
    }
}

/// Lets go of what is too large to keep, or of everything if the thread's exit would not free it.
#[cold]
fn lighten(mut kept: Box<Kept>) -> Option<Box<Kept>> {
    kept.memory = Memory::default();
    kept.is_registered.then_some(kept)
}

#[cold]
#[inline(never)]
fn discard(kept: Option<Box<Kept>>) {
    drop(kept);
}
