//! A code of one row, which is one Reed-Solomon word. It is a single product, and a new loss has to prepare it quickly.

use super::interpolation::{Locator, interpolation};
use super::system::System;
use crate::field::Field;
use crate::schedule::{List, Row, UNATTRIBUTED, Work};
use crate::support::error::Result;

/// Symbols that it does not name are zero. It checks its spare equations, but blames nobody.
pub(crate) struct Codeword {
    pub field: Field,
    pub checks: usize,
    /// The known symbols, the wanted ones, and the other unknown ones.
    pub locators: Vec<Locator>,
    /// Of the known symbols, and the wanted ones.
    pub rows: Vec<Row>,
    pub known: usize,
}

impl System for Codeword {
    fn work(&self, _distrusted: &[usize]) -> Result<Work> {
        let ((known, unknown), (inputs, outputs)) =
            (self.locators.split_at(self.known), self.rows.split_at(self.known));
        let (spare, mut list) = (self.checks - unknown.len(), List::default());
        list.reserve(1, self.rows.len() + spare);
        let (matrix, checks) = (interpolation(self.field, known, unknown, outputs.len(), spare), list.temps(spare));
        list.multiply(matrix, inputs.iter().copied(), outputs.iter().copied().chain(checks)).check(spare, UNATTRIBUTED);
        Ok(Work::List(list))
    }
}
