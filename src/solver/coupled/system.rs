//! The equations of one operation on coupled words, and the order in which to solve them.

use super::cluster::Cluster;
use super::ledger::{Ledger, Spare};
use super::member::{Member, Standing};
use crate::field::Field;
use crate::schedule::{Coefficients, List, Work};
use crate::support::error::{Result, error};

/// About what a list takes for each symbol of each word while its program is being prepared, coefficients aside.
const BYTES_PER_SYMBOL: usize = 32;

/// Shards that are no members are zero.
#[derive(Clone)]
pub(crate) struct CoupledSystem {
    pub(super) field: Field,
    pub(super) s: usize,
    pub(super) digits: usize,
    pub(super) checks: usize,
    pub(super) members: Vec<Member>,
    /// The words that a repair has, unless it has all, in sets that share no unknown.
    picked: Option<Vec<Vec<usize>>>,
}

impl CoupledSystem {
    pub fn new(field: Field, s: usize, digits: usize, checks: usize, members: Vec<Member>) -> Self {
        Self { field, s, digits, checks, members, picked: None }
    }

    /// With only some words, which determine the wanted members. With one digit, word `s` is the sum of the others.
    pub fn with_words(self, picked: Vec<Vec<usize>>) -> Self {
        Self { picked: Some(picked), ..self }
    }

    pub(super) fn words(&self) -> usize {
        self.s.pow(self.digits as u32)
    }

    /// The same system, in which the `suspects` are unknown too.
    fn suspecting(&self, suspects: &[usize]) -> Result<Self> {
        let unknowns = suspects.len() + self.members.iter().filter(|member| member.is_unknown()).count();
        let symbols =
            self.words().saturating_mul((2 * self.members.len()).saturating_add(unknowns.saturating_mul(unknowns)));
        let bytes = symbols.saturating_mul(BYTES_PER_SYMBOL + self.checks);
        // A list is many small allocations, and the failure of one of those would abort.
        if bytes > 1 << 28 {
            let mut probe = Vec::<u8>::new();
            probe
                .try_reserve_exact(bytes)
                .map_err(|_| error!(OutOfMemory, "cannot allocate a table of {bytes} bytes"))?;
            std::hint::black_box(probe);
        }
        let mut system = self.clone();
        for member in system.members.iter_mut().filter(|member| suspects.contains(&member.shard)) {
            if let Standing::Known(rows) = &member.standing {
                member.standing = Standing::Suspect(rows.clone());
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

    /// `after_cluster` may add products as soon as some rows are solved, while those are still in cache.
    fn solve_all_words(&self, mut after_cluster: impl FnMut(&mut Ledger<'_>, &[usize])) -> List {
        let mut ledger = self.ledger();
        for cluster in Cluster::all_in_order(self.s, self.digits, &self.members) {
            match cluster.words[..] {
                [word] => ledger.interpolate(word, Spare::Checked),
                _ => cluster.solve(&mut ledger),
            }
            after_cluster(&mut ledger, &cluster.words);
        }
        ledger.list
    }

    fn solve_picked_words(&self, picked: &[Vec<usize>]) -> List {
        let mut ledger = self.ledger();
        for mut pending in picked.iter().cloned() {
            while let Some(easy) = pending.iter().position(|&word| ledger.unknowns_in(word) <= self.checks) {
                ledger.interpolate(pending.remove(easy), Spare::Ignored);
            }
            ledger.solve_together(&pending);
        }
        ledger.list
    }

    pub(super) fn solve(&self, distrusted: &[usize]) -> Result<Work> {
        let system = self.suspecting(distrusted)?;
        Ok(Work::List(match &system.picked {
            Some(picked) => system.solve_picked_words(picked),
            None => system.solve_all_words(|_, _| {}),
        }))
    }

    /// Computes the suspects from the other members, and checks that they are as given.
    pub(super) fn compare_with_prediction(&self, suspects: &[usize]) -> Result<List> {
        let mut system = self.suspecting(suspects)?;
        for member in &mut system.members {
            if let Standing::Unknown(wanted) = &mut member.standing {
                *wanted = None;
            }
        }
        Ok(system.solve_all_words(|ledger, rows| {
            for (number, member) in system.members.iter().enumerate() {
                let Standing::Suspect(given) = &member.standing else { continue };
                for &row in rows {
                    let (both, difference) = ([given.row(row), ledger.row(number, row)], ledger.list.temp());
                    ledger.list.multiply(Coefficients::new(1, 2, |_, _| 1), both, [difference]).check(1, member.shard);
                }
            }
        }))
    }
}
