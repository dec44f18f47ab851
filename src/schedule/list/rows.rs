//! The rows that a list names.

use crate::kernel::BufferId;

/// A row of a source or target, or a *temporary*: an intermediate value in scratch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Row {
    pub buffer: BufferId,
    number: u32,
}

impl Row {
    #[inline]
    pub fn new(buffer: BufferId, number: usize) -> Self {
        Self { buffer, number: number as u32 }
    }

    #[inline]
    pub fn number(self) -> usize {
        self.number as usize
    }

    #[inline]
    pub fn is_temp(self) -> bool {
        self.buffer == BufferId::SCRATCH
    }
}

/// A value for every row, which is the default until it is set.
#[derive(Default)]
pub(crate) struct PerRow<T>(Vec<Vec<T>>);

impl<T: Copy + Default> PerRow<T> {
    #[inline]
    pub fn get(&self, row: Row) -> T {
        self.0.get(row.buffer.index()).and_then(|rows| rows.get(row.number())).copied().unwrap_or_default()
    }

    /// Returns the old value.
    #[inline]
    pub fn set(&mut self, row: Row, value: T) -> T {
        if self.0.len() <= row.buffer.index() {
            self.0.resize(row.buffer.index() + 1, Vec::new());
        }
        let rows = &mut self.0[row.buffer.index()];
        if rows.len() <= row.number() {
            rows.resize((row.number() + 1).next_power_of_two().max(16), T::default());
        }
        std::mem::replace(&mut rows[row.number()], value)
    }
}
