//! The table and the shortcut against the search. `cargo test` repeats the searches that are quick. For all of them:
//!
//! ```text
//! cargo test --release --package regrow --lib zigzag_coefficients -- --ignored
//! ```

use super::table::{TABLE, look_up};
use super::*;
use crate::family::MAX_ROWS;

const FIELDS: [Field; 2] = [Field::Gf8, Field::Gf16];

/// A search with no more work takes under a tenth of a second, and needs no line in the table.
const QUICK_WORK: f64 = (1 << 16) as f64;

/// The parities of a code whose `s` is no power of two.
struct Shape {
    m: usize,
    s: usize,
    /// By parity and then by column, as in `docs/format.md`.
    lowerings: Vec<Vec<usize>>,
}

impl Shape {
    fn new(m: usize, s: usize) -> Self {
        let mut columns: Vec<_> = subsets(m - 1, s - 1).collect();
        columns.sort_unstable();
        let lowering = |parity: usize, column: &Vec<usize>| {
            parity.checked_sub(1).and_then(|member| column.binary_search(&member).ok()).map_or(0, |at| at + 1)
        };
        let lowerings = (0..m).map(|parity| columns.iter().map(|column| lowering(parity, column)).collect()).collect();
        Self { m, s, lowerings }
    }

    /// The most data shards that the limit on rows and this much work allow.
    fn largest_k(&self, work: f64) -> usize {
        let within_rows = MAX_ROWS.ilog(self.s) as usize / self.lowerings[0].len();
        (1..=within_rows).rfind(|&k| Proof::of(k, odd_part(self.s), &self.lowerings).work <= work).unwrap_or(0)
    }

    fn search(&self, field: Field, k: usize) -> Lambdas {
        search(field, k, odd_part(self.s), &self.lowerings)
    }
}

/// Every shape that is accepted with `k` data shards, for `k` of at least 2.
fn accepted(k: usize) -> impl Iterator<Item = Shape> {
    let pairs_are_in_reach = |&s: &usize| binomial(s, 2) * odd_part(s) as f64 * 8.0 <= MOST_WORK;
    let with_s = move |s: usize| {
        let most_columns = f64::from(MAX_ROWS.ilog(s)) / k as f64;
        (s..).take_while(move |m| binomial(m - 1, s - 1) <= most_columns).map(move |m| Shape::new(m, s))
    };
    let every_s = 3..=MAX_ROWS.isqrt();
    let searched = every_s.filter(|s| !s.is_power_of_two()).filter(pairs_are_in_reach);
    searched.flat_map(with_s).filter(move |shape| shape.largest_k(MOST_WORK) >= k)
}

/// The shapes that belong in the table.
fn slow() -> impl Iterator<Item = Shape> {
    accepted(3).filter(|shape| shape.largest_k(MOST_WORK) > shape.largest_k(QUICK_WORK))
}

/// Returns the number of shapes whose searches have at most this much work.
fn compare_shortcut_with_search(work: f64) -> usize {
    let compare = |shape: &Shape| {
        for field in FIELDS {
            let shortcut = search_two_shards(field, odd_part(shape.s), &shape.lowerings);
            assert_eq!(shortcut, shape.search(field, 2), "m={} s={} in {field:?}", shape.m, shape.s);
        }
    };
    accepted(2).filter(|shape| shape.largest_k(work) >= 2).inspect(compare).count()
}

#[test]
fn the_shortcut_agrees_with_quick_searches() {
    assert_eq!(compare_shortcut_with_search(16.0 * QUICK_WORK), 57);
}

#[test]
#[ignore = "takes minutes"]
fn the_shortcut_agrees_with_every_search() {
    assert_eq!(compare_shortcut_with_search(MOST_WORK), 259);
}

#[test]
fn the_table_has_every_slow_search_and_begins_as_they_do() {
    for shape in slow() {
        let Shape { m, s, .. } = shape;
        for field in FIELDS {
            let whole = look_up(field, shape.largest_k(MOST_WORK), m, s);
            assert_eq!(whole.map(|matrix| matrix.len()), Some(m), "m={m} s={s} in {field:?}");
            let (k, quick) = match shape.largest_k(4.0 * QUICK_WORK) {
                ..=2 => (2, search_two_shards(field, odd_part(s), &shape.lowerings)),
                k => (k, shape.search(field, k)),
            };
            assert_eq!(look_up(field, k, m, s), Some(quick), "k={k} m={m} s={s} in {field:?}");
        }
    }
    assert_eq!(TABLE.lines().count(), 1 + FIELDS.len() * slow().count());
}

#[test]
#[ignore = "takes minutes"]
fn the_table_is_what_the_searches_give() {
    let mut expected = String::from("m\ts\tfield\tk\tcoefficients\n");
    for shape in slow() {
        let k = shape.largest_k(MOST_WORK);
        for field in FIELDS {
            let parity = |row: &Vec<u16>| row.iter().map(u16::to_string).collect::<Vec<_>>().join(",");
            let parities: Vec<_> = shape.search(field, k).iter().map(parity).collect();
            expected += &format!("{}\t{}\t{}\t{k}\t{}\n", shape.m, shape.s, field.bits(), parities.join(" "));
        }
    }
    assert!(TABLE == expected, "table.tsv should be:\n{expected}");
}

#[test]
fn roots_have_their_order_and_an_irreducible_minimal_polynomial() {
    for field in [Field::Gf8, Field::Gf16] {
        for order in (3..=33).step_by(2) {
            let powers = powers_of_root(field, order);
            let degree = multiplicative_order(field.size(), order);
            assert_eq!(powers.iter().collect::<BTreeSet<_>>().len(), order);
            // Each power is the one before times the root, and the last leads back to 1. A ring of this degree
            // that is generated by a primitive root is a field.
            for (exponent, power) in powers.iter().enumerate() {
                let times_root = |i| (0..degree).fold(0, |sum, j| sum ^ field.mul(power[j], powers[j + 1][i]));
                assert_eq!((0..degree).map(times_root).collect::<Vec<_>>(), powers[(exponent + 1) % order]);
            }
        }
    }
}
