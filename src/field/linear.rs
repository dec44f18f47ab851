//! Small dense linear algebra. A matrix is a list of rows.

use super::Field;

/// `row += factor · other`.
pub(crate) fn add_multiple(field: Field, row: &mut [u16], factor: u16, other: &[u16]) {
    if factor != 0 {
        let log = field.log(factor);
        row.iter_mut().zip(other).filter(|(_, y)| **y != 0).for_each(|(x, &y)| *x ^= field.exp(log + field.log(y)));
    }
}

/// The span of the rows added so far, in reduced echelon form.
pub(crate) struct RowSpace {
    field: Field,
    /// For each column that can be a pivot, the row that is 1 there and 0 at the other pivots.
    by_pivot: Vec<Option<Vec<u16>>>,
}

impl RowSpace {
    /// Only the first `columns` entries of a row count. Any others are carried along.
    pub fn new(field: Field, columns: usize) -> Self {
        Self { field, by_pivot: vec![None; columns] }
    }

    /// Adds a row if that raises the rank. Otherwise returns what is left of it: zeros, then the carried entries.
    pub fn add(&mut self, mut row: Vec<u16>) -> Result<(), Vec<u16>> {
        let field = self.field;
        for (column, known) in self.by_pivot.iter().enumerate() {
            if let Some(known) = known {
                let factor = row[column];
                add_multiple(field, &mut row, factor, known);
            }
        }
        let Some(pivot) = row[..self.by_pivot.len()].iter().position(|&x| x != 0) else { return Err(row) };
        let scale = row[pivot];
        row.iter_mut().for_each(|x| *x = field.div(*x, scale));
        for known in self.by_pivot.iter_mut().flatten() {
            let factor = known[pivot];
            add_multiple(field, known, factor, &row);
        }
        self.by_pivot[pivot] = Some(row);
        Ok(())
    }

    /// If the span holds the row that is 1 in `column` and 0 in the others that count: its carried entries.
    pub fn unit_row(&self, column: usize) -> Option<&[u16]> {
        let (counted, carried) = self.by_pivot[column].as_ref()?.split_at(self.by_pivot.len());
        (counted.iter().filter(|&&x| x != 0).count() == 1).then_some(carried)
    }
}

/// What linear equations say, as combinations of their right-hand sides.
pub(crate) struct Solution {
    /// For each unknown, unless the equations leave it open.
    pub unknowns: Vec<Option<Vec<u16>>>,
    /// One for each spare equation. They are zero if the equations agree.
    pub checks: Vec<Vec<u16>>,
}

impl Solution {
    /// Panics if an unknown is left open.
    pub fn determined(&self) -> impl Iterator<Item = &[u16]> {
        self.unknowns.iter().map(|formula| formula.as_deref().expect("the equations determine every unknown"))
    }
}

/// `equations` is not empty, and each has a coefficient for each unknown.
pub(crate) fn solve(field: Field, equations: &[Vec<u16>]) -> Solution {
    let (count, columns) = (equations.len(), equations[0].len());
    let (mut space, mut checks) = (RowSpace::new(field, columns), Vec::new());
    for (number, equation) in equations.iter().enumerate() {
        let origin = (0..count).map(|other| u16::from(other == number));
        if let Err(rest) = space.add(equation.iter().copied().chain(origin).collect()) {
            checks.push(rest[columns..].to_vec());
        }
    }
    Solution { unknowns: (0..columns).map(|column| space.unit_row(column).map(<[u16]>::to_vec)).collect(), checks }
}

/// Whether a square matrix, given row after row in one slice, is invertible. This overwrites it.
pub(crate) fn is_invertible(field: Field, size: usize, mut rest: &mut [u16]) -> bool {
    for column in 0..size {
        let Some(found) = rest.chunks_exact(size).position(|row| row[column] != 0) else { return false };
        (column..size).for_each(|at| rest.swap(at, found * size + at));
        let pivot;
        (pivot, rest) = rest.split_at_mut(size);
        for row in rest.chunks_exact_mut(size) {
            let factor = field.div(row[column], pivot[column]);
            add_multiple(field, &mut row[column + 1..], factor, &pivot[column + 1..]);
        }
    }
    true
}
