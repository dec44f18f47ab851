//! The results of the slow searches, which `tests.rs` repeats.
//!
//! A line of `table.tsv` gives `m`, `s`, the field and the `k` that was searched for; it serves smaller `k` too. Then
//! come the coefficients, with spaces between parities and commas between data shards.

use super::Lambdas;
use crate::field::Field;

pub(super) const TABLE: &str = include_str!("table.tsv");

/// What the search would give, if the table has it.
pub(super) fn look_up(field: Field, k: usize, m: usize, s: usize) -> Option<Lambdas> {
    let key = format!("{m}\t{s}\t{}\t", field.bits());
    let (searched_k, parities) = TABLE.lines().find_map(|line| line.strip_prefix(&key))?.split_once('\t')?;
    if k > searched_k.parse().ok()? {
        return None;
    }
    parities.split(' ').map(|parity| parity.split(',').take(k).map(|number| number.parse().ok()).collect()).collect()
}
