//! Guesses the wrong shards from the column of a failed check, by decoding each word by itself.
//!
//! A word locates half as many wrong symbols as it has spare checks, and a shard has `s` symbols in some words. So a
//! few flipped bits show in their own words. Shards that are wrong throughout show in the sum of all words, where
//! each that stands at a corner below `s` has only one symbol.

use super::CoupledSystem;
use super::member::{Member, Role};
use crate::solver::lagrange::{self, Point, Symbol};
use crate::solver::system::Evidence;

/// The most blamed come first.
pub(super) fn guess_suspects(system: &CoupledSystem, evidence: &Evidence<'_, '_>) -> Vec<usize> {
    let (s, words) = (system.s, system.words());
    let mut blamed = blamed_by(system, evidence, |member| rows_in_the_sum(member, s, words));
    for word in 0..words {
        blamed.extend(blamed_by(system, evidence, |member| {
            member.rows_in_word(s, words, word).map(|row| vec![row]).collect()
        }));
    }
    blamed.sort_unstable();
    let mut votes: Vec<_> = blamed.chunk_by(|a, b| a == b).collect();
    votes.sort_by_key(|votes| std::cmp::Reverse(votes.len()));
    votes.into_iter().map(|votes| votes[0]).collect()
}

/// Rows that are in two words cancel. The others add up by their points.
fn rows_in_the_sum(member: &Member, s: usize, words: usize) -> Vec<Vec<usize>> {
    let Some(position) = member.position else { return vec![(0..words).collect()] };
    let values = (0..s).filter(|&value| position.corner == s || position.corner == value);
    values.map(|value| (0..words).filter(|&row| position.digit_of(s, row) == value).collect()).collect()
}

/// `symbols` gives a member's symbols in a word, each the XOR of some rows with one point.
fn blamed_by(
    system: &CoupledSystem,
    evidence: &Evidence<'_, '_>,
    symbols: impl Fn(&Member) -> Vec<Vec<usize>>,
) -> Vec<usize> {
    let (mut known, mut values, mut unknown) = (Vec::new(), Vec::new(), Vec::new());
    for member in &system.members {
        for rows in symbols(member) {
            let symbol = Symbol::new(member.shard, Point::Fixed(member.point(system.s, rows[0])), None);
            if let Role::Known(given) = &member.role {
                known.push(symbol);
                values.push(rows.iter().fold(0, |sum, &row| sum ^ evidence.symbol(given.buffer, given.rows[row])));
            } else {
                unknown.push(symbol);
            }
        }
    }
    let (column, spare): (Vec<_>, _) =
        (known.iter().zip(values).collect(), system.checks.saturating_sub(unknown.len()));
    let located = lagrange::locate_errors(system.field, &[], &column, &unknown, spare);
    located.filter(|shards| 2 * shards.len() <= spare).unwrap_or_default()
}
