//! Keeps prepared work, by task and row width.
//!
//! Threads share a [`Cache`], and each has a [`Recent`] of its own in front of all caches. A hit there allocates
//! nothing, takes no lock and writes nothing shared. Nobody ever waits for the cache's lock: whoever cannot get it builds
//! for itself. So a child process goes on even if it was forked while another thread held the lock.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

use super::error::Result;

/// The most that one cache keeps. `docs/integration.md` promises this.
const MOST_BYTES: usize = 32 << 20;
/// The lock is held for a search of a short list, so it is hardly ever refused this often.
const LOCK_ATTEMPTS: usize = 64;

pub(crate) trait Prepared {
    /// About how much memory it holds.
    fn bytes(&self) -> usize;

    /// The row widths that it serves.
    fn widths(&self) -> RangeInclusive<usize>;
}

/// What is computed, and in which of a few ways.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub numbers: &'a [u64],
    pub kind: u8,
}

struct Entry<V> {
    /// Its address names the cache, and cannot be reused while the entry lives.
    owner: Arc<()>,
    numbers: Box<[u64]>,
    kind: u8,
    value: V,
    bytes: usize,
    /// Whether the cache has let go of it, so that threads should too.
    evicted: AtomicBool,
}

impl<V> Entry<V> {
    #[inline(always)]
    fn is_for(&self, task: Task<'_>) -> bool {
        let same_len = self.kind == task.kind && self.numbers.len() == task.numbers.len();
        same_len && self.numbers.iter().zip(task.numbers).all(|(a, b)| a == b)
    }
}

/// First in, first out: to know what was used last, every hit would have to write.
pub(crate) struct Cache<V> {
    identity: Arc<()>,
    most_tasks: usize,
    shelf: Mutex<Shelf<V>>,
}

struct Shelf<V> {
    /// For each task its entries, never none. The oldest come first.
    tasks: VecDeque<VecDeque<Arc<Entry<V>>>>,
    bytes: usize,
}

/// The entries that one thread has used, of any cache.
pub(crate) struct Recent<V> {
    /// By hash, then by the least width.
    slots: Vec<Slot<V>>,
    /// The slot of the last hit. Trying it first saves the next call a search that nothing can overlap with.
    last: usize,
    /// A value too large for any cache, until the call that needs it ends.
    oversized: Option<V>,
}

struct Slot<V> {
    hash: u64,
    least_width: usize,
    greatest_width: usize,
    entry: Arc<Entry<V>>,
}

impl<V: Prepared> Cache<V> {
    pub fn new(most_tasks: usize) -> Self {
        Self { identity: Arc::new(()), most_tasks, shelf: Mutex::default() }
    }

    #[inline(always)]
    pub fn get_or_build<'r>(
        &self,
        recent: &'r mut Recent<V>,
        task: Task<'_>,
        width: usize,
        build: impl FnOnce() -> Result<V>,
    ) -> Result<&'r V> {
        if self.is_recent(recent, task, width) {
            return Ok(&recent.slots[recent.last].entry.value);
        }
        self.fetch(recent, task, width, Box::new(build))
    }

    /// Only what the thread has used before.
    #[cfg(feature = "capi")]
    #[inline(always)]
    pub fn get_recent<'r>(&self, recent: &'r mut Recent<V>, task: Task<'_>, width: usize) -> Option<&'r V> {
        self.is_recent(recent, task, width).then(|| &recent.slots[recent.last].entry.value)
    }

    /// If so, its slot becomes the last.
    #[inline(always)]
    fn is_recent(&self, recent: &mut Recent<V>, task: Task<'_>, width: usize) -> bool {
        recent.slots.get(recent.last).is_some_and(|slot| self.fits(slot, task, width))
            || self.search(recent, task, width)
    }

    #[inline(always)]
    fn fits(&self, slot: &Slot<V>, task: Task<'_>, width: usize) -> bool {
        let is_ours = Arc::ptr_eq(&slot.entry.owner, &self.identity);
        is_ours && slot.least_width <= width && width <= slot.greatest_width && slot.entry.is_for(task)
    }

    /// Returns whether it has made the right slot the last.
    fn search(&self, recent: &mut Recent<V>, task: Task<'_>, width: usize) -> bool {
        let hash = self.hash(task);
        let after = recent.slots.partition_point(|slot| (slot.hash, slot.least_width) <= (hash, width));
        recent.last = after.saturating_sub(1);
        recent.slots.get(recent.last).is_some_and(|slot| self.fits(slot, task, width))
    }

    #[inline]
    fn hash(&self, task: Task<'_>) -> u64 {
        let mix = |hash: u64, word: &u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        task.numbers.iter().fold(Arc::as_ptr(&self.identity).addr() as u64 + u64::from(task.kind), mix)
    }

    /// Builds outside the lock: threads that miss together each build.
    #[cold]
    fn fetch<'r>(
        &self,
        recent: &'r mut Recent<V>,
        task: Task<'_>,
        width: usize,
        build: Box<dyn FnOnce() -> Result<V> + '_>,
    ) -> Result<&'r V> {
        recent.forget_evicted();
        if let Some(entry) = self.try_lock().and_then(|shelf| shelf.find(task, width)) {
            return Ok(recent.insert(self.hash(task), entry));
        }
        let value = build()?;
        let bytes = value.bytes() + size_of::<Entry<V>>() + size_of_val(task.numbers);
        if bytes > MOST_BYTES {
            return Ok(recent.oversized.insert(value));
        }
        let owner = self.identity.clone();
        let mut entry = Arc::new(Entry {
            owner,
            numbers: task.numbers.into(),
            kind: task.kind,
            value,
            bytes,
            evicted: AtomicBool::new(true),
        });
        if let Some(mut shelf) = self.try_lock() {
            entry = shelf.find(task, width).unwrap_or_else(|| shelf.insert(entry, self.most_tasks));
        }
        recent.forget_evicted();
        Ok(recent.insert(self.hash(task), entry))
    }
}

impl<V> Cache<V> {
    fn try_lock(&self) -> Option<MutexGuard<'_, Shelf<V>>> {
        for _ in 0..LOCK_ATTEMPTS {
            match self.shelf.try_lock() {
                Ok(shelf) => return Some(shelf),
                Err(TryLockError::Poisoned(poisoned)) => return Some(poisoned.into_inner()),
                Err(TryLockError::WouldBlock) => std::thread::yield_now(),
            }
        }
        None
    }

    pub fn evict_all(&mut self) {
        match self.try_lock().map(|mut shelf| std::mem::take(&mut *shelf)) {
            Some(shelf) => shelf.tasks.iter().flatten().for_each(|entry| entry.evicted.store(true, Ordering::Relaxed)),
            // Only in a forked child, where the shelf may be half changed.
            None => std::mem::forget(std::mem::take(&mut self.shelf)),
        }
    }
}

impl<V> Default for Shelf<V> {
    fn default() -> Self {
        Self { tasks: VecDeque::new(), bytes: 0 }
    }
}

impl<V: Prepared> Shelf<V> {
    fn position(&self, task: Task<'_>) -> Option<usize> {
        self.tasks.iter().position(|entries| entries[0].is_for(task))
    }

    fn find(&self, task: Task<'_>, width: usize) -> Option<Arc<Entry<V>>> {
        self.tasks[self.position(task)?].iter().find(|entry| entry.value.widths().contains(&width)).cloned()
    }

    fn insert(&mut self, entry: Arc<Entry<V>>, most_tasks: usize) -> Arc<Entry<V>> {
        while self.bytes + entry.bytes > MOST_BYTES {
            self.evict_oldest();
        }
        match self.position(Task { numbers: &entry.numbers, kind: entry.kind }) {
            Some(at) => self.tasks[at].push_back(entry.clone()),
            None => self.tasks.push_back([entry.clone()].into()),
        }
        self.bytes += entry.bytes;
        entry.evicted.store(false, Ordering::Relaxed);
        while self.tasks.len() > most_tasks {
            self.evict_oldest();
        }
        entry
    }

    fn evict_oldest(&mut self) {
        if let Some(entry) = self.tasks[0].pop_front() {
            entry.evicted.store(true, Ordering::Relaxed);
            self.bytes -= entry.bytes;
        }
        if self.tasks[0].is_empty() {
            self.tasks.pop_front();
        }
    }
}

impl<V> Default for Recent<V> {
    fn default() -> Self {
        Self { slots: Vec::new(), last: 0, oversized: None }
    }
}

impl<V: Prepared> Recent<V> {
    fn insert(&mut self, hash: u64, entry: Arc<Entry<V>>) -> &V {
        let (least_width, greatest_width) = entry.value.widths().into_inner();
        let slot = Slot { hash, least_width, greatest_width, entry };
        let found = self.slots.binary_search_by_key(&(hash, least_width), |slot| (slot.hash, slot.least_width));
        match found {
            Ok(at) => self.slots[at] = slot,
            Err(at) => self.slots.insert(at, slot),
        }
        let (Ok(at) | Err(at)) = found;
        &self.slots[at].entry.value
    }

    pub fn forget_evicted(&mut self) {
        self.oversized = None;
        self.slots.retain(|slot| !slot.entry.evicted.load(Ordering::Relaxed));
    }

    #[inline]
    pub fn holds_oversized(&self) -> bool {
        self.oversized.is_some()
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    struct Table {
        bytes: usize,
        width: usize,
    }

    impl Prepared for Table {
        fn bytes(&self) -> usize {
            self.bytes
        }

        fn widths(&self) -> RangeInclusive<usize> {
            self.width..=self.width
        }
    }

    /// How many of these uses, each a task and a width, had to build.
    fn builds(cache: &Cache<Table>, recent: &mut Recent<Table>, bytes: usize, uses: &[(u64, usize)]) -> usize {
        let count = Cell::new(0);
        for &(task, width) in uses {
            let build = || {
                count.set(count.get() + 1);
                Ok(Table { bytes, width })
            };
            assert_eq!(
                cache.get_or_build(recent, Task { numbers: &[task], kind: 0 }, width, build).unwrap().width,
                width
            );
        }
        count.get()
    }

    #[test]
    fn threads_share_entries_and_caches_do_not() {
        let (cache, other, uses) = (Cache::new(8), Cache::new(8), [(1, 5), (2, 5), (1, 6), (1, 5)]);
        let mut recent = Recent::default();
        assert_eq!(builds(&cache, &mut recent, 100, &uses), 3);
        assert_eq!(builds(&cache, &mut Recent::default(), 100, &uses), 0);
        assert_eq!(builds(&other, &mut recent, 100, &uses), 3);
    }

    #[test]
    fn the_oldest_entries_go_when_bytes_or_tasks_run_out() {
        let (cache, mut recent) = (Cache::new(2), Recent::default());
        assert_eq!(builds(&cache, &mut recent, MOST_BYTES / 3, &[(1, 1), (1, 2), (1, 3), (1, 2), (1, 1)]), 4);
        assert_eq!(builds(&cache, &mut recent, 1, &[(2, 1), (3, 1), (2, 1), (1, 1)]), 3);
        assert_eq!(builds(&cache, &mut recent, MOST_BYTES, &[(4, 1), (4, 1)]), 2);
        assert!(recent.holds_oversized());
        assert_eq!(recent.slots.len(), 2);
    }

    /// As a child finds it that was forked at the wrong moment.
    #[test]
    fn a_lock_that_is_never_released_stops_nobody() {
        let mut cache = Cache::new(8);
        std::mem::forget(cache.shelf.lock());
        assert_eq!(builds(&cache, &mut Recent::default(), 100, &[(1, 1), (1, 1), (2, 1)]), 2);
        cache.evict_all();
    }
}
