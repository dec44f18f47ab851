//! Keeps prepared work, by its key and row width.
//!
//! Threads share a [`Cache`], and each has a [`Recent`] of its own in front of all caches. A hit there allocates
//! nothing, takes no lock and writes nothing shared. Nobody ever waits for the cache's lock: whoever cannot get it builds
//! for itself. So a child process goes on even if it was forked while another thread held the lock.
//!
//! Both are hash tables, so neither a hit nor a miss takes longer as they fill.

use std::collections::{HashMap, VecDeque};
use std::hash::{BuildHasherDefault, Hasher};
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

use super::error::Result;

/// The most that one cache keeps. `docs/integration.md` promises this.
const MOST_BYTES: usize = 32 << 20;
/// About what an entry takes beyond its own bytes: its slots in the tables, and the allocator's bookkeeping.
const BYTES_PER_ENTRY: usize = 256;
/// The lock is held for a look-up in a hash table, so it is hardly ever refused this often.
const LOCK_ATTEMPTS: usize = 64;
/// A thread looks for entries that others have evicted whenever its own have grown by a quarter, or by this much.
const LEAST_GROWTH: usize = 1 << 18;
/// Stands for the width of an entry that serves many.
const ANY_WIDTH: usize = 0;

pub(crate) trait Prepared {
    /// About how much memory it holds.
    fn bytes(&self) -> usize;

    /// The row widths that it serves: one, or all from some width on.
    fn widths(&self) -> RangeInclusive<usize>;
}

/// What is computed, and in which of a few ways.
#[derive(Clone, Copy)]
pub(crate) struct Key<'a> {
    pub numbers: &'a [u64],
    pub kind: u8,
}

pub(crate) struct Entry<V> {
    pub value: V,
    /// Its address names the cache, and cannot be reused while the entry lives.
    owner: Arc<()>,
    numbers: Box<[u64]>,
    kind: u8,
    widths: RangeInclusive<usize>,
    hash: u64,
    bytes: usize,
    /// Whether the cache has let go of it, so that threads should too.
    evicted: AtomicBool,
}

/// Its keys are hashes already.
#[derive(Default)]
struct Unhashed(u64);

impl Hasher for Unhashed {
    fn write(&mut self, _: &[u8]) {
        unreachable!("every key is a u64");
    }

    #[inline(always)]
    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }

    #[inline(always)]
    fn finish(&self) -> u64 {
        self.0
    }
}

/// Of two entries with one hash, it has the later.
struct Index<V> {
    entries: HashMap<u64, Arc<Entry<V>>, BuildHasherDefault<Unhashed>>,
    bytes: usize,
}

impl<V> Default for Index<V> {
    fn default() -> Self {
        Self { entries: HashMap::default(), bytes: 0 }
    }
}

impl<V> Index<V> {
    #[inline(always)]
    fn find(&self, owner: &Arc<()>, key: Key<'_>, width: usize) -> Option<&Arc<Entry<V>>> {
        let fits = |entry: &&Arc<Entry<V>>| {
            let is_alike = entry.kind == key.kind && entry.numbers.len() == key.numbers.len();
            let is_ours = Arc::ptr_eq(&entry.owner, owner) && entry.widths.contains(&width);
            is_ours && is_alike && entry.numbers.iter().zip(key.numbers).all(|(a, b)| a == b)
        };
        let hash = hash(owner, key);
        match self.entries.get(&with_width(hash, ANY_WIDTH)).filter(fits) {
            None => self.entries.get(&with_width(hash, width)).filter(fits),
            found => found,
        }
    }

    fn insert(&mut self, entry: Arc<Entry<V>>) {
        self.bytes += entry.bytes;
        self.bytes -= self.entries.insert(entry.hash, entry).map_or(0, |replaced| replaced.bytes);
    }

    fn remove(&mut self, entry: &Arc<Entry<V>>) {
        if self.entries.get(&entry.hash).is_some_and(|kept| Arc::ptr_eq(kept, entry)) {
            self.entries.remove(&entry.hash);
            self.bytes -= entry.bytes;
        }
    }
}

/// An odd number with its bits well spread: 2^64 divided by the golden ratio.
const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;

/// One multiplication for each number, since a short call waits for it.
#[inline(always)]
fn hash(owner: &Arc<()>, key: Key<'_>) -> u64 {
    let mix = |hash: u64, word: &u64| {
        let product = u128::from(hash ^ word) * u128::from(SPREAD);
        product as u64 ^ (product >> 64) as u64
    };
    key.numbers.iter().fold((Arc::as_ptr(owner).addr() as u64 + u64::from(key.kind)).wrapping_mul(SPREAD), mix)
}

#[inline(always)]
fn with_width(hash: u64, width: usize) -> u64 {
    hash ^ (width as u64).wrapping_mul(SPREAD)
}

/// First in, first out: to know what was used last, every hit would have to write.
pub(crate) struct Cache<V> {
    identity: Arc<()>,
    shelf: Mutex<Shelf<V>>,
}

struct Shelf<V> {
    index: Index<V>,
    oldest_first: VecDeque<Arc<Entry<V>>>,
}

impl<V> Default for Shelf<V> {
    fn default() -> Self {
        Self { index: Index::default(), oldest_first: VecDeque::new() }
    }
}

/// The entries that one thread has used, of any cache.
pub(crate) struct Recent<V> {
    index: Index<V>,
    /// The bytes that were left when it last let go of evicted entries.
    bytes_after_purge: usize,
}

impl<V> Default for Recent<V> {
    fn default() -> Self {
        Self { index: Index::default(), bytes_after_purge: 0 }
    }
}

impl<V> Recent<V> {
    fn insert(&mut self, entry: Arc<Entry<V>>) {
        self.bytes_after_purge = self.bytes_after_purge.min(self.index.bytes);
        if self.index.bytes > self.bytes_after_purge + (self.bytes_after_purge / 4).max(LEAST_GROWTH) {
            self.index.entries.retain(|_, entry| !entry.evicted.load(Ordering::Relaxed));
            self.index.bytes = self.index.entries.values().map(|entry| entry.bytes).sum();
            self.bytes_after_purge = self.index.bytes;
        }
        self.index.insert(entry);
    }
}

impl<V: Prepared> Cache<V> {
    pub fn new() -> Self {
        Self { identity: Arc::new(()), shelf: Mutex::default() }
    }

    /// Hands `work` the entry for a key and a width, which is not 0.
    #[inline(always)]
    pub fn with<T>(
        &self,
        recent: &mut Recent<V>,
        (key, width): (Key<'_>, usize),
        build: &dyn Fn() -> Result<V>,
        work: impl FnOnce(&Arc<Entry<V>>) -> Result<T>,
    ) -> Result<T> {
        let fetched;
        work(match recent.index.find(&self.identity, key, width) {
            Some(entry) => entry,
            None => {
                fetched = self.fetch(recent, key, width, build)?;
                &fetched
            }
        })
    }

    /// Builds outside the lock: threads that miss together each build.
    #[cold]
    fn fetch(
        &self,
        recent: &mut Recent<V>,
        key: Key<'_>,
        width: usize,
        build: &dyn Fn() -> Result<V>,
    ) -> Result<Arc<Entry<V>>> {
        let shelved = |shelf: &Shelf<V>| shelf.index.find(&self.identity, key, width).cloned();
        let entry = match self.try_lock().and_then(|shelf| shelved(&shelf)) {
            Some(entry) => entry,
            None => {
                let built = self.new_entry(key, build()?);
                if built.bytes > MOST_BYTES {
                    return Ok(built);
                }
                match self.try_lock() {
                    Some(mut shelf) => shelved(&shelf).unwrap_or_else(|| shelf.insert(built, recent)),
                    None => built,
                }
            }
        };
        recent.insert(entry.clone());
        Ok(entry)
    }

    fn new_entry(&self, key: Key<'_>, value: V) -> Arc<Entry<V>> {
        let (widths, owner, Key { numbers, kind }) = (value.widths(), self.identity.clone(), key);
        let hash =
            with_width(hash(&owner, key), if widths.start() == widths.end() { *widths.start() } else { ANY_WIDTH });
        let bytes = value.bytes() + size_of::<Entry<V>>() + size_of_val(numbers) + BYTES_PER_ENTRY;
        Arc::new(Entry {
            value,
            owner,
            numbers: numbers.into(),
            kind,
            widths,
            hash,
            bytes,
            evicted: AtomicBool::new(true),
        })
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

    /// `recent` is this thread's, which lets go of the entries at once. Other threads do so as they prepare more.
    pub fn evict_all(&mut self, recent: &mut Recent<V>) {
        match self.try_lock().map(|mut shelf| std::mem::take(&mut *shelf)) {
            Some(shelf) => shelf.oldest_first.iter().for_each(|entry| evict(entry, recent)),
            // Only in a forked child, where the shelf may be half changed.
            None => std::mem::forget(std::mem::take(&mut self.shelf)),
        }
        if recent.index.entries.is_empty() {
            *recent = Recent::default();
        }
    }
}

fn evict<V>(entry: &Arc<Entry<V>>, recent: &mut Recent<V>) {
    entry.evicted.store(true, Ordering::Relaxed);
    recent.index.remove(entry);
}

impl<V> Shelf<V> {
    fn insert(&mut self, entry: Arc<Entry<V>>, recent: &mut Recent<V>) -> Arc<Entry<V>> {
        while self.index.bytes + entry.bytes > MOST_BYTES
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.index.remove(&oldest);
            evict(&oldest, recent);
        }
        entry.evicted.store(false, Ordering::Relaxed);
        self.index.insert(entry.clone());
        self.oldest_first.push_back(entry.clone());
        entry
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    struct Sample {
        bytes: usize,
        width: usize,
    }

    impl Prepared for Sample {
        fn bytes(&self) -> usize {
            self.bytes
        }

        fn widths(&self) -> RangeInclusive<usize> {
            self.width..=self.width
        }
    }

    /// How many of these uses, each a key and a width, had to build.
    fn builds(cache: &Cache<Sample>, recent: &mut Recent<Sample>, bytes: usize, uses: &[(u64, usize)]) -> usize {
        let count = Cell::new(0);
        for &(number, width) in uses {
            let build = || {
                count.set(count.get() + 1);
                Ok(Sample { bytes, width })
            };
            let key = Key { numbers: &[number], kind: 0 };
            assert_eq!(cache.with(recent, (key, width), &build, |entry| Ok(entry.value.width)), Ok(width));
        }
        count.get()
    }

    #[test]
    fn threads_share_entries_and_caches_do_not() {
        let (cache, other, uses) = (Cache::new(), Cache::new(), [(1, 5), (2, 5), (1, 6), (1, 5)]);
        let mut recent = Recent::default();
        assert_eq!(builds(&cache, &mut recent, 100, &uses), 3);
        assert_eq!(builds(&cache, &mut Recent::default(), 100, &uses), 0);
        assert_eq!(builds(&other, &mut recent, 100, &uses), 3);
    }

    #[test]
    fn the_oldest_entries_go_when_bytes_run_out() {
        let (cache, mut recent) = (Cache::new(), Recent::default());
        assert_eq!(builds(&cache, &mut recent, MOST_BYTES / 3, &[(1, 1), (1, 2), (1, 3), (1, 2), (1, 1)]), 4);
        assert_eq!(builds(&cache, &mut recent, MOST_BYTES, &[(4, 1), (4, 1)]), 2);
        assert_eq!(recent.index.entries.len(), 2);
    }

    #[test]
    fn small_entries_are_kept_in_any_number() {
        let (cache, mut recent, uses) =
            (Cache::new(), Recent::default(), Vec::from_iter((0..20_000).map(|key| (key, 1))));
        assert_eq!([(); 2].map(|()| builds(&cache, &mut recent, 1000, &uses)), [uses.len(), 0]);
    }

    #[test]
    fn a_thread_lets_go_of_what_another_has_evicted() {
        let (cache, mut ours, mut theirs) = (Cache::new(), Recent::default(), Recent::default());
        for number in 0..1000 {
            builds(&cache, &mut theirs, 1 << 20, &[(number, 1)]);
            assert_eq!(builds(&cache, &mut ours, 1 << 20, &[(number, 1)]), 0);
            assert!(ours.index.bytes <= MOST_BYTES + MOST_BYTES / 3);
        }
    }

    /// As a child finds it that was forked at the wrong moment.
    #[test]
    fn a_lock_that_is_never_released_stops_nobody() {
        let (mut cache, mut recent) = (Cache::new(), Recent::default());
        std::mem::forget(cache.shelf.lock());
        assert_eq!(builds(&cache, &mut recent, 100, &[(1, 1), (1, 1), (2, 1)]), 2);
        cache.evict_all(&mut recent);
    }
}
