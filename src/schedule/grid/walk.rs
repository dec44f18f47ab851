//! How a program moves over its grid.
//!
//! The grid's axes are of three kinds. One kernel call spans the *covered* ones: a tile's, or none. Temporaries live
//! for a *batch*, which spans the covered and the *inner* axes. The *outer* ones count batches:
//!
//! ```text
//! for each value of the outer axes:
//!     for each pass of the recipe:
//!         for each value of the inner axes:
//!             run the pass on the covered axes
//! ```

use std::ops::{ControlFlow, Range};

use super::axes::{Dial, DialId, Grid, RowMap, Stride};
use super::recipe::Raise;
use crate::schedule::run::Cursor;

pub(super) struct Walk {
    pub grid: Grid,
    /// Each list of axes is ascending.
    pub covered: Vec<usize>,
    inner: Vec<usize>,
    outer: Vec<usize>,
    moving: Vec<usize>,
    batch_axes: Vec<BatchAxis>,
    /// The dials to work out anew after each step: those that are more than a digit, and depend on an axis that the
    /// walk moves along. What the covered axes add to them is left out, since a tile's tables hold that.
    followed: Vec<(DialId, Dial)>,
    first_dials: Vec<usize>,
}

#[derive(Clone, Copy)]
struct BatchAxis {
    count: usize,
    /// In rows of the grid.
    stride: usize,
}

impl Walk {
    /// Batches hold the `mixed` axes whole.
    pub fn new(grid: Grid, covered: Vec<usize>, mixed: &[usize]) -> Self {
        let moving: Vec<_> = grid.moving_axes().collect();
        let (inner, outer): (Vec<usize>, Vec<usize>) =
            moving.iter().filter(|axis| !covered.contains(axis)).partition(|axis| mixed.contains(axis));
        let in_batch = moving.iter().enumerate().filter(|(_, axis)| !outer.contains(axis));
        let batch_axes = in_batch
            .map(|(lower, &axis)| BatchAxis { count: grid.count(axis), stride: grid.count_all(&moving[..lower]) })
            .collect();

        let uncovered = |dial: &Dial| {
            let parts = dial.parts.iter().filter(|(axis, _)| !covered.contains(axis));
            Dial { modulus: dial.modulus, parts: parts.cloned().collect() }
        };
        let first_digits: Vec<_> = grid.first_digits().collect();
        let first_dials = grid.dials.iter().map(|dial| uncovered(dial).value(&first_digits)).collect();
        let changes = |&dial: &DialId| grid.axes_of(dial).any(|axis| !covered.contains(&axis));
        let derived = (grid.axes.len()..grid.dials.len()).filter(changes);
        let followed = derived.map(|dial| (dial, uncovered(&grid.dials[dial]))).collect();
        Self { grid, covered, inner, outer, moving, batch_axes, followed, first_dials }
    }

    pub fn bytes(&self) -> usize {
        256 * self.grid.dials.len()
    }

    /// Whether a dial changes from one kernel call to another.
    pub fn changes(&self, dial: DialId) -> bool {
        self.grid.axes_of(dial).any(|axis| !self.covered.contains(&axis))
    }

    /// The value of each dial that never changes, and 0 for the others, which a cursor gives whole.
    pub fn fixed_dials(&self) -> Vec<usize> {
        self.first_dials.iter().enumerate().map(|(dial, &value)| if self.changes(dial) { 0 } else { value }).collect()
    }

    pub fn rows_in_batch(&self) -> usize {
        self.batch_axes.iter().map(|axis| axis.count).product()
    }

    /// The axes of a batch in the order in which a slot of scratch holds them.
    pub fn slot_axes(&self) -> impl Iterator<Item = usize> {
        self.covered.iter().chain(&self.inner).copied()
    }

    /// Where a slot that starts at `start` holds each row of a batch, if a row takes `row_len`.
    pub fn slot_map(&self, start: usize, row_len: usize, raises: &[Raise]) -> RowMap {
        let (mut map, mut stride) = (RowMap::starting_at(start), row_len);
        for axis in self.slot_axes() {
            map.base -= (self.grid.axes[axis].start * stride) as isize;
            map.add(axis, raises.iter().find(|raise| raise.axis == axis).map_or(0, |raise| raise.by), stride);
            stride *= self.grid.count(axis);
        }
        map
    }

    /// The rows of a batch, counted from its first, as runs in the order of a slot: their length, and their starts.
    pub fn runs_of_batch(&self) -> (usize, Vec<usize>) {
        let (mut len, mut starts) = (1, vec![0]);
        for axis in self.slot_axes() {
            let (count, stride) =
                (self.grid.count(axis), (0..axis).map(|lower| self.grid.count(lower)).product::<usize>());
            if starts.len() == 1 && stride == len {
                len *= count;
            } else {
                starts = (0..count).flat_map(|digit| starts.iter().map(move |start| start + digit * stride)).collect();
            }
        }
        (len, starts)
    }

    /// The first row of each batch that holds some of `rows`, each once.
    #[inline]
    pub fn batches_touching(&self, rows: Range<usize>) -> impl Iterator<Item = usize> {
        let mut consecutive = 1;
        for axis in &self.batch_axes {
            consecutive *= if axis.stride == consecutive { axis.count } else { 1 };
        }
        let run_starts = (rows.start - rows.start % consecutive..rows.end).step_by(consecutive);
        run_starts.filter_map(move |row| {
            let (mut first, mut previous, mut lower_digits) = (row, None, 0);
            for &BatchAxis { count, stride } in &self.batch_axes {
                let digit = row / stride % count;
                first -= digit * stride;
                previous = previous.or_else(|| (digit > 0).then(|| row - stride + lower_digits));
                lower_digits += (count - 1) * stride;
            }
            // If the batch's previous row is among `rows` too, the batch has been named already.
            previous.is_none_or(|previous| previous < rows.start).then_some(first)
        })
    }

    #[inline]
    pub fn start(&self, cursor: &mut Cursor) {
        cursor.digits.clear();
        cursor.digits.extend(self.grid.first_digits());
        cursor.dials.clear();
        cursor.dials.extend_from_slice(&self.first_dials);
    }

    /// Moves a started cursor to the first row of a batch.
    #[inline]
    pub fn seek(&self, cursor: &mut Cursor, row: usize) {
        self.grid.seek(&mut cursor.digits, &self.moving, row);
        self.read_dials(cursor);
    }

    /// Returns false, back at the start, after the last.
    #[inline]
    pub fn next_batch(&self, cursor: &mut Cursor) -> bool {
        self.advance(cursor, &self.outer)
    }

    /// Visits each value of the inner axes.
    #[inline]
    pub fn within_batch(
        &self,
        cursor: &mut Cursor,
        mut visit: impl FnMut(&mut Cursor) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        loop {
            visit(cursor)?;
            if !self.advance(cursor, &self.inner) {
                return ControlFlow::Continue(());
            }
        }
    }

    #[inline]
    fn advance(&self, cursor: &mut Cursor, axes: &[usize]) -> bool {
        if axes.is_empty() {
            return false;
        }
        let more = self.grid.advance(&mut cursor.digits, axes);
        self.read_dials(cursor);
        more
    }

    #[inline]
    fn read_dials(&self, cursor: &mut Cursor) {
        for &axis in self.inner.iter().chain(&self.outer) {
            cursor.dials[axis] = cursor.digits[axis];
        }
        for (dial, uncovered) in &self.followed {
            cursor.dials[*dial] = uncovered.value(&cursor.digits);
        }
    }
}

/// Names one of the [`Indices`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct IndexId(u32);

impl IndexId {
    pub const ZERO: Self = Self(0);

    #[inline]
    pub fn of(self, values: &[usize]) -> usize {
        values[self.0 as usize]
    }
}

/// The numbers that change from one kernel call to the next: offsets in buffers, and variants of coefficients. Most
/// begin alike, so each is stored as an earlier one plus a part.
#[derive(Default)]
pub(super) struct Indices(Vec<Addition>);

#[derive(PartialEq)]
struct Addition {
    earlier: IndexId,
    part: Stride,
    modulus: usize,
}

impl Indices {
    pub fn add(&mut self, grid: &Grid, parts: impl IntoIterator<Item = Stride>) -> IndexId {
        parts.into_iter().fold(IndexId::ZERO, |earlier, part| {
            let addition = Addition { earlier, part, modulus: grid.modulus(part.dial) };
            let index = self.0.iter().position(|known| *known == addition).unwrap_or(self.0.len());
            self.0.extend((index == self.0.len()).then_some(addition));
            IndexId(1 + index as u32)
        })
    }

    /// The number of the dials' combination of values, as `Grid::add_combination` takes it.
    pub fn of_combination(&mut self, grid: &Grid, dials: &[DialId]) -> IndexId {
        let digit = |(lower, &dial)| Stride { dial, shift: 0, stride: grid.combinations(&dials[..lower]) };
        self.add(grid, dials.iter().enumerate().map(digit))
    }

    pub fn bytes(&self) -> usize {
        self.0.capacity() * size_of::<Addition>()
    }

    /// Puts their values in the cursor.
    #[inline]
    pub fn evaluate(&self, cursor: &mut Cursor) {
        let Cursor { dials, indices, .. } = cursor;
        if indices.len() <= self.0.len() {
            indices.resize(1 + self.0.len(), 0);
        }
        for (Addition { earlier, part, modulus }, id) in self.0.iter().zip(1..) {
            let value = dials[part.dial] + part.shift;
            indices[id] = earlier.of(indices) + part.stride * value.min(value.wrapping_sub(*modulus));
        }
    }
}
