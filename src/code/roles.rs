//! Every operation on a stripe is one equation solved for other shards. It is named by the role of each shard.

use crate::family::stripe::Stripe;
use crate::family::{Problem, Word};
use crate::kernel::BufferId;
use crate::schedule::{Place, Row};
use crate::solver::{Codeword, Locator};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Zero,
    Known,
    Wanted,
    Unwanted,
}

const ROLES: [Role; 4] = [Role::Zero, Role::Known, Role::Wanted, Role::Unwanted];
/// Each takes two bits.
const ROLES_PER_WORD: usize = 32;

/// Asks for the role of each of `n` shards in order.
#[inline(always)]
pub(super) fn write_roles(roles: &mut Vec<u64>, n: usize, mut role: impl FnMut(usize) -> Role) {
    let mut first = 0;
    while first < n {
        let shards = first..n.min(first + ROLES_PER_WORD);
        roles.push(shards.fold(0, |word, shard| word | (role(shard) as u64) << (2 * (shard - first))));
        first += ROLES_PER_WORD;
    }
}

/// What a decoding involves.
pub(super) struct Decoding {
    pub given: usize,
    /// Whether a wanted shard is missing, and whether one is given.
    pub computes: bool,
    pub copies: bool,
}

/// The first `k` shards that are given are the known ones.
#[inline(always)]
pub(super) fn write_decoding_roles(
    roles: &mut Vec<u64>,
    &Stripe { k, n, .. }: &Stripe,
    is_given: impl Fn(usize) -> bool,
    is_wanted: impl Fn(usize) -> bool,
) -> Decoding {
    let (mut given, mut computes, mut copies) = (0, false, false);
    write_roles(roles, n, |shard| {
        let is_wanted = is_wanted(shard);
        if is_given(shard) {
            (given, copies) = (given + 1, copies | is_wanted);
            if given <= k { Role::Known } else { Role::Unwanted }
        } else {
            computes |= is_wanted;
            if is_wanted { Role::Wanted } else { Role::Unwanted }
        }
    });
    Decoding { given, computes, copies }
}

#[inline]
pub(super) fn role_in(roles: &[u64], shard: usize) -> Role {
    ROLES[(roles[shard / ROLES_PER_WORD] >> (2 * (shard % ROLES_PER_WORD)) & 3) as usize]
}

/// Known shards are read from their sources, and wanted ones are written to their targets.
pub(super) fn problem(word: &Word, &Stripe { k, n, .. }: &Stripe, roles: &[u64]) -> Problem {
    let whole = |buffer| Place::Rows(buffer, word.lines[0].clone());
    let mut problem = Problem { known: Vec::with_capacity(k), unknown: Vec::with_capacity(n - k), rebuilt: Vec::new() };
    for shard in 0..n {
        match role_in(roles, shard) {
            Role::Zero => {}
            Role::Known => problem.known.push((shard, whole(BufferId::source(shard)))),
            Role::Wanted => problem.unknown.push((shard, Some(whole(BufferId::target(shard))))),
            Role::Unwanted => problem.unknown.push((shard, None)),
        }
    }
    problem
}

/// As `problem`, for a code of one row with these locators.
pub(super) fn codeword(locators: &[Locator], &Stripe { k, n, field, .. }: &Stripe, roles: &[u64]) -> Codeword {
    let mut word =
        Codeword { field, checks: n - k, locators: Vec::with_capacity(n), rows: Vec::with_capacity(n), known: 0 };
    for_each_shard(Role::Known, roles, |shard| {
        word.locators.push(locators[shard]);
        word.rows.push(Row::new(BufferId::source(shard), 0));
    });
    word.known = word.rows.len();
    for_each_shard(Role::Wanted, roles, |shard| {
        word.locators.push(locators[shard]);
        word.rows.push(Row::new(BufferId::target(shard), 0));
    });
    for_each_shard(Role::Unwanted, roles, |shard| word.locators.push(locators[shard]));
    word
}

/// Visits the shards with a role other than `Zero`, in order. It finds them by their bits: on random losses, a test of
/// each shard would be a branch that the CPU cannot predict.
fn for_each_shard(role: Role, roles: &[u64], mut visit: impl FnMut(usize)) {
    const LOW_BITS: u64 = u64::MAX / 3;
    for (number, word) in roles.iter().enumerate() {
        let differences = word ^ (LOW_BITS * role as u64);
        let mut matches = !(differences | differences >> 1) & LOW_BITS;
        while matches != 0 {
            visit(number * ROLES_PER_WORD + matches.trailing_zeros() as usize / 2);
            matches &= matches - 1;
        }
    }
}
