//! Codes with checks `Σ_i A_i^t · c_i = 0`, where `A_i` rotates digit `i` of the row number and `A_i^s = γ_i`.

use crate::field::Field;

#[derive(Clone, Copy)]
pub(crate) struct ShiftCode {
    pub field: Field,
    pub s: usize,
    pub checks: usize,
}

impl ShiftCode {
    pub fn gamma(self, shard: usize) -> u16 {
        self.field.exp(shard + 1)
    }

    /// What `A^power` multiplies by in a row with this digit: `γ` each time the rotation passes digit 0.
    pub(super) fn twist(self, shard: usize, digit: usize, power: usize) -> u16 {
        self.field.pow(self.gamma(shard), (digit + power).div_ceil(self.s) - digit.div_ceil(self.s))
    }
}
