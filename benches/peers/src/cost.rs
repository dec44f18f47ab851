//! The time and memory of work that is done once.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::fmt;

use crate::stripe::KIB;
use crate::timing::{median, thread_seconds};

thread_local! {
    /// The bytes that this thread holds.
    static HELD: Cell<isize> = const { Cell::new(0) };
    static MOST_HELD: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

fn count(change: isize) {
    HELD.set(HELD.get() + change);
    MOST_HELD.set(MOST_HELD.get().max(HELD.get()));
}

// SAFETY: all the work is the system allocator's.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's contract.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the caller's contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[derive(Clone, Copy)]
pub struct Cost {
    pub milliseconds: f64,
    pub peak_bytes: usize,
}

impl Cost {
    /// On a new thread, which has no scratch space yet.
    pub fn of(work: impl FnOnce() + Send) -> Self {
        let measure = || {
            HELD.set(0);
            MOST_HELD.set(0);
            let start = thread_seconds();
            work();
            Self { milliseconds: (thread_seconds() - start) * 1e3, peak_bytes: MOST_HELD.get() as usize }
        };
        std::thread::scope(|scope| scope.spawn(measure).join().unwrap())
    }

    /// The median time of several runs, and the highest peak.
    pub fn typical(runs: usize, mut work: impl FnMut() + Send) -> Self {
        let costs: Vec<_> = (0..runs).map(|_| Self::of(&mut work)).collect();
        Self {
            milliseconds: median(costs.iter().map(|cost| cost.milliseconds)),
            peak_bytes: costs.iter().map(|cost| cost.peak_bytes).max().unwrap_or(0),
        }
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2} ms, {} KiB", self.milliseconds, self.peak_bytes.div_ceil(KIB))
    }
}
