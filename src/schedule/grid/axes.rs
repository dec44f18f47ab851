//! Row numbers as mixed-radix digits, and the functions of them that addresses and coefficients use.

use std::ops::Range;
use std::sync::Arc;

/// Dial `i` is digit `i` itself, for each axis `i`; the others come from [`Grid::add_dial`].
pub(crate) type DialId = usize;

/// What one digit adds to a dial.
#[derive(Clone)]
pub(crate) enum Contribution {
    Times(usize),
    By(Arc<dyn Fn(usize) -> usize + Send + Sync>),
}

impl Contribution {
    #[inline]
    pub(super) fn at(&self, digit: usize) -> usize {
        match self {
            Self::Times(factor) => factor * digit,
            Self::By(function) => function(digit),
        }
    }
}

/// A function of a row's number: what some of its digits contribute, modulo a number. Each shard's label is a dial,
/// and so is each part of an address.
#[derive(Clone)]
pub(super) struct Dial {
    pub modulus: usize,
    pub parts: Vec<(usize, Contribution)>,
}

impl Dial {
    #[inline]
    pub fn value(&self, digits: &[usize]) -> usize {
        self.parts.iter().map(|(axis, contribution)| contribution.at(digits[*axis])).sum::<usize>() % self.modulus
    }
}

/// A box of rows: for each axis, the digits that occur.
#[derive(Clone)]
pub(crate) struct Grid {
    pub(super) axes: Vec<Range<usize>>,
    pub(super) dials: Vec<Dial>,
}

impl Grid {
    /// All numbers with these radices, the first least significant.
    pub fn new(radices: impl IntoIterator<Item = usize>) -> Self {
        let axes: Vec<_> = radices.into_iter().map(|radix| 0..radix).collect();
        let dial = |(axis, digits): (usize, &Range<usize>)| Dial {
            modulus: digits.end,
            parts: vec![(axis, Contribution::Times(1))],
        };
        Self { dials: axes.iter().enumerate().map(dial).collect(), axes }
    }

    pub fn add_dial(&mut self, modulus: usize, parts: Vec<(usize, Contribution)>) -> DialId {
        self.dials.push(Dial { modulus, parts });
        self.dials.len() - 1
    }

    /// Keeps only these digits on an axis. Dials keep their meaning.
    pub fn restrict(&mut self, axis: usize, digits: Range<usize>) {
        self.axes[axis] = digits;
    }

    pub fn rows(&self) -> usize {
        self.axes.iter().map(Range::len).product()
    }

    pub fn modulus(&self, dial: DialId) -> usize {
        self.dials[dial].modulus
    }

    pub fn dial_values(&self, digits: &[usize]) -> Vec<usize> {
        (0..self.dials.len()).map(|dial| self.dial_value(dial, digits)).collect()
    }

    fn dial_value(&self, dial: DialId, digits: &[usize]) -> usize {
        self.dials[dial].value(digits)
    }

    /// How many combinations of values these dials have.
    pub(super) fn combinations(&self, dials: &[DialId]) -> usize {
        dials.iter().fold(1, |count, &dial| count.saturating_mul(self.modulus(dial)))
    }

    /// Reads `combination` as one digit for each of the `dials`, the first fastest, and adds those to their `values`.
    pub(super) fn add_combination(&self, values: &mut [usize], dials: &[DialId], mut combination: usize) {
        for &dial in dials {
            values[dial] = (values[dial] + combination) % self.modulus(dial);
            combination /= self.modulus(dial);
        }
    }

    /// Numbers the rows of the box in order, from `first`.
    pub fn packed(&self, first: usize) -> RowMap {
        let mut map = RowMap::starting_at(first);
        let mut stride = 1;
        for axis in self.moving_axes() {
            map.base -= (self.axes[axis].start * stride) as isize;
            map.add(axis, 0, stride);
            stride *= self.count(axis);
        }
        map
    }

    /// The rows that `map` gives, in the grid's order, as ranges. Neighbours are merged.
    pub fn ranges(&self, map: &RowMap) -> impl Iterator<Item = Range<usize>> {
        let mut len = 1;
        let mut axes: Vec<_> = self.moving_axes().collect();
        while axes.first().is_some_and(|&axis| map.steps_by(self, axis, len)) {
            len *= self.count(axes.remove(0));
        }
        let mut next = Some(self.first_digits().collect::<Vec<_>>());
        std::iter::from_fn(move || {
            let start = map.row(self, next.as_ref()?);
            let mut end = start;
            while let Some(digits) = next.as_mut().filter(|digits| map.row(self, digits) == end) {
                end += len;
                if !self.advance(digits, &axes) {
                    next = None;
                }
            }
            Some(start..end)
        })
    }

    /// Cuts a range of an unrestricted grid's rows into boxes, in order.
    pub fn boxes(&self, mut rows: Range<usize>) -> Vec<Self> {
        let mut boxes = Vec::new();
        while !rows.is_empty() {
            let (mut part, mut stride, mut whole_so_far) = (self.clone(), 1, true);
            for (axis, radix) in self.axes.iter().map(Range::len).enumerate() {
                let digit = rows.start / stride % radix;
                let count = if whole_so_far { (radix - digit).min(rows.len() / stride) } else { 1 };
                part.restrict(axis, digit..digit + count);
                whole_so_far &= count == radix;
                stride *= radix;
            }
            rows.start += part.rows();
            boxes.push(part);
        }
        boxes
    }

    pub(super) fn count(&self, axis: usize) -> usize {
        self.axes[axis].len()
    }

    pub(super) fn count_all(&self, axes: &[usize]) -> usize {
        axes.iter().map(|&axis| self.count(axis)).product()
    }

    /// The axes that have more than one digit.
    pub(super) fn moving_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.axes.len()).filter(|&axis| self.count(axis) > 1)
    }

    /// The axes on which a dial's value can change.
    pub(super) fn axes_of(&self, dial: DialId) -> impl Iterator<Item = usize> {
        self.dials[dial].parts.iter().map(|part| part.0).filter(|&axis| self.count(axis) > 1)
    }

    pub(super) fn depends_on(&self, dial: DialId, axis: usize) -> bool {
        self.axes_of(dial).any(|other| other == axis)
    }

    pub fn first_digits(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().map(|digits| digits.start)
    }

    /// Counts up on `axes`, the first fastest. Returns false, back at the start, after the last.
    #[inline]
    pub(super) fn advance(&self, digits: &mut [usize], axes: &[usize]) -> bool {
        axes.iter().any(|&axis| {
            digits[axis] += 1;
            let wrapped = digits[axis] == self.axes[axis].end;
            if wrapped {
                digits[axis] = self.axes[axis].start;
            }
            !wrapped
        })
    }

    /// Sets the digits on `axes` to the `index`-th combination.
    pub(super) fn seek(&self, digits: &mut [usize], axes: &[usize], mut index: usize) {
        for &axis in axes {
            let count = self.count(axis);
            let rest = if count == 2 { index >> 1 } else { index / count };
            digits[axis] = self.axes[axis].start + index - rest * count;
            index = rest;
        }
    }
}

/// `stride · ((dial + shift) mod its modulus)`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Stride {
    pub dial: DialId,
    pub shift: usize,
    pub stride: usize,
}

/// Takes a row of a grid to a row of a buffer.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct RowMap {
    pub(super) base: isize,
    pub(super) parts: Vec<Stride>,
}

impl RowMap {
    pub fn starting_at(row: usize) -> Self {
        Self { base: row as isize, parts: Vec::new() }
    }

    pub fn add(&mut self, dial: DialId, shift: usize, stride: usize) {
        self.parts.push(Stride { dial, shift, stride });
    }

    pub fn offset_by(mut self, rows: usize) -> Self {
        self.base += rows as isize;
        self
    }

    pub fn row(&self, grid: &Grid, digits: &[usize]) -> usize {
        let part =
            |part: &Stride| part.stride * ((grid.dial_value(part.dial, digits) + part.shift) % grid.modulus(part.dial));
        self.parts.iter().map(part).sum::<usize>().wrapping_add_signed(self.base)
    }

    /// Whether a step on `axis` always moves by exactly `stride`.
    pub(super) fn steps_by(&self, grid: &Grid, axis: usize, stride: usize) -> bool {
        let on_axis = self.parts.iter().filter(|part| grid.depends_on(part.dial, axis));
        on_axis.eq([&Stride { dial: axis, shift: 0, stride }])
    }
}
