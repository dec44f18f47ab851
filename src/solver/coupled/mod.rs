//! Codes made of Reed-Solomon *words* that share symbols.
//!
//! Words and rows are numbered alike, with digits of radix `s`. Word `a` has row `a` of every member. A member that
//! stands at a corner of a digit has more rows in the words in which that digit is its corner: all `s` rows that
//! differ only there. Plainly, then:
//!
//! ```text
//! for each word, in an order in which its other unknowns are solved by then:
//!     interpolate its own row of each unknown member
//! ```
//!
//! Where unknown members stand at several corners of one digit, there is no such order: the words that differ only
//! among those corners need one another. They form a `block`, and are solved together.
//!
//! A repair of several shards has only some words. It solves those that it can, one by one, and the rest together.

mod blame;
mod block;
mod ledger;
mod member;
mod view;

use super::system::{Evidence, System};
use crate::field::Field;
use crate::schedule::{Grid, Place, Recipe, Term};
use crate::support::error::{Result, error};
use block::Block;
use ledger::{Ledger, Spare};
pub(crate) use member::{Member, MemberRows, Position, Role};

/// About what a recipe takes for each symbol of each word, while its program is being prepared.
const BYTES_PER_SYMBOL: usize = 256;

/// Shards that are no members are zero.
#[derive(Clone)]
pub(crate) struct CoupledSystem {
    field: Field,
    s: usize,
    digits: usize,
    checks: usize,
    members: Vec<Member>,
    /// The words that a repair has, unless it has all, in sets that share no unknown.
    picked: Option<Vec<Vec<usize>>>,
    /// Recipes name each row by itself.
    single_point: Grid,
}

impl CoupledSystem {
    pub fn new(field: Field, s: usize, digits: usize, checks: usize, members: Vec<Member>) -> Self {
        Self { field, s, digits, checks, members, picked: None, single_point: Grid::new([]) }
    }

    /// With only some words, which determine the wanted members. With one digit, word `s` is the sum of the others.
    pub fn with_words(self, picked: Vec<Vec<usize>>) -> Self {
        Self { picked: Some(picked), ..self }
    }

    fn words(&self) -> usize {
        self.s.pow(self.digits as u32)
    }

    /// The same system, in which the `suspects` are unknown too.
    fn suspecting(&self, suspects: &[usize]) -> Result<Self> {
        let unknowns = suspects.len() + self.members.iter().filter(|member| member.is_unknown()).count();
        let symbols =
            self.words().saturating_mul((2 * self.members.len()).saturating_add(unknowns.saturating_mul(unknowns)));
        let bytes = symbols.saturating_mul(BYTES_PER_SYMBOL);
        // A recipe is many small allocations, and the failure of one of those would abort.
        if bytes > 1 << 28 {
            let mut probe = Vec::<u8>::new();
            probe
                .try_reserve_exact(bytes)
                .map_err(|_| error!(OutOfMemory, "cannot allocate a table of {bytes} bytes"))?;
            std::hint::black_box(probe);
        }
        let mut system = self.clone();
        for member in system.members.iter_mut().filter(|member| suspects.contains(&member.shard)) {
            if let Role::Known(rows) = &member.role {
                member.role = Role::Suspect(rows.clone());
            }
        }
        if self.digits == 1 && self.picked.is_none() && self.members.iter().all(|member| member.position.is_some()) {
            system.leave_out_the_worst_word();
        }
        Ok(system)
    }

    /// With one digit, the sum of all words is a word like the others, for the corner `s`, and any `s` of the `s + 1`
    /// say the same. Members at the corner whose word is left out tie no words together, and are read only once.
    fn leave_out_the_worst_word(&mut self) {
        let at_corner = |corner| self.members.iter().filter(move |member| member.corner() == Some(corner));
        let gain = |&corner: &usize| (at_corner(corner).any(Member::is_unknown), at_corner(corner).count());
        let (s, left_out) = (self.s, (0..=self.s).max_by_key(gain).unwrap_or(self.s));
        if left_out < s {
            self.members.iter_mut().for_each(|member| member.replace_word_by_sum(s, left_out));
        }
    }

    fn ledger(&self) -> Ledger<'_> {
        Ledger::new(self.field, self.s, self.words(), self.checks, &self.members)
    }

    /// `after_block` may add passes as soon as some rows are solved, while those are still in cache.
    fn solve_all_words(&self, mut after_block: impl FnMut(&mut Ledger<'_>, &[usize])) -> Recipe {
        let mut ledger = self.ledger();
        for block in Block::all_in_order(self.s, self.digits, &self.members) {
            match block.words[..] {
                [word] => ledger.interpolate(word, Spare::Checked),
                _ => block.solve(&mut ledger),
            }
            after_block(&mut ledger, &block.words);
        }
        ledger.recipe
    }

    fn solve_picked_words(&self, picked: &[Vec<usize>]) -> Recipe {
        let mut ledger = self.ledger();
        for mut pending in picked.iter().cloned() {
            while let Some(easy) = pending.iter().position(|&word| ledger.unknowns_in(word) <= self.checks) {
                ledger.interpolate(pending.remove(easy), Spare::Ignored);
            }
            ledger.solve_together(&pending);
        }
        ledger.recipe
    }

    fn predict(&self, suspects: &[usize]) -> Result<Recipe> {
        let mut system = self.suspecting(suspects)?;
        for member in &mut system.members {
            if let Role::Unknown(wanted) = &mut member.role {
                *wanted = None;
            }
        }
        Ok(system.solve_all_words(|ledger, rows| {
            for (number, member) in system.members.iter().enumerate() {
                let Role::Suspect(given) = &member.role else { continue };
                for &row in rows {
                    let both = [given.place(row), ledger.place(number, row)];
                    ledger.recipe.write(Place::Check(member.shard), both.map(Term::plain).into());
                }
            }
        }))
    }
}

impl System for CoupledSystem {
    fn grid(&self) -> &Grid {
        &self.single_point
    }

    fn recipes(&self, distrusted: &[usize]) -> Result<Vec<Recipe>> {
        let system = self.suspecting(distrusted)?;
        Ok(vec![match &system.picked {
            Some(picked) => system.solve_picked_words(picked),
            None => system.solve_all_words(|_, _| {}),
        }])
    }

    fn blame(&self, evidence: Evidence<'_, '_>, budget: usize) -> Result<Option<Vec<usize>>> {
        blame::wrong_shards(self, evidence, budget)
    }
}
