//! The Reed-Solomon words in which wrong shards can be seen.
//!
//! A *view* takes, on each digit, either the words with one value of it or the sum over all `s` values, which counts as
//! the value `s`. It is a Reed-Solomon word again. A member has `s` symbols in it if the view's value is its corner, and
//! otherwise one, because rows that are in two words cancel. So wrong shards are easiest to locate in the views that
//! avoid their corners.

use super::CoupledSystem;
use super::member::{Member, Role};
use crate::field::linear::{self, Span};
use crate::field::{Field, polynomial};
use crate::solver::system::Evidence;

/// Garbage is wrong at the same points in every column, and several columns locate more points than one can.
const COLUMNS: usize = 8;
/// Only codes with thousands of rows or with eight digits have more.
const MOST_VIEWS: usize = 4096;

/// A view whose checks fail.
pub(super) struct View {
    /// By digit.
    values: Vec<usize>,
    /// For each column that fails: `Σ point^t · error` over the known members, for the `t` that are left once the
    /// unknown ones are taken out.
    syndromes: Vec<Vec<u16>>,
}

impl View {
    /// Those at the failed check's column, and at the next few.
    pub fn all_failing(system: &CoupledSystem, evidence: &Evidence<'_, '_>) -> Vec<Self> {
        let columns = evidence.columns_from_failure().take(COLUMNS);
        let of_word = |word| columns.clone().flat_map(move |column| syndromes(system, evidence, word, column));
        let (by_word, mut views) = (Vec::from_iter((0..system.words()).flat_map(of_word)), Vec::new());
        Self::collect(system, system.digits, &by_word, &mut vec![0; system.digits], &mut views);
        views
    }

    /// `by_word` has the syndromes for each value of the lowest `digits`. The others have their `values`.
    fn collect(system: &CoupledSystem, digits: usize, by_word: &[u16], values: &mut [usize], views: &mut Vec<Self>) {
        if views.len() == MOST_VIEWS || is_zero(by_word) {
            return;
        }
        let Some(digit) = digits.checked_sub(1) else { return views.extend(Self::new(system, values, by_word)) };
        let parts = by_word.chunks(by_word.len() / system.s);
        let mut sum = vec![0; by_word.len() / system.s];
        parts.clone().for_each(|part| linear::add_multiple(system.field, &mut sum, 1, part));
        // The sum comes first, since most shapes have no member at its corner.
        for (value, part) in [(system.s, &sum[..])].into_iter().chain(parts.enumerate()) {
            values[digit] = value;
            Self::collect(system, digit, part, values, views);
        }
    }

    /// Unless the unknown members explain it.
    fn new(system: &CoupledSystem, values: &[usize], by_column: &[u16]) -> Option<Self> {
        let mut syndromes: Vec<_> = by_column.chunks(system.checks).map(<[u16]>::to_vec).collect();
        for member in system.members.iter().filter(|member| member.is_unknown()) {
            for &point in member.points_in_view(system.s, values) {
                syndromes.iter_mut().for_each(|of_column| take_out(system.field, of_column, point));
            }
        }
        syndromes.retain(|of_column| !is_zero(of_column));
        (!syndromes.is_empty()).then(|| Self { values: values.to_vec(), syndromes })
    }

    /// False proves that some other member is wrong.
    pub fn may_be_explained_by(&self, system: &CoupledSystem, suspects: &[&Member]) -> bool {
        self.syndromes.iter().all(|of_column| {
            let mut rest = of_column.clone();
            let points = suspects.iter().flat_map(|member| member.points_in_view(system.s, &self.values));
            points.for_each(|&point| take_out(system.field, &mut rest, point));
            is_zero(&rest)
        })
    }

    /// The shards of the fewest symbols that explain it, if those are clear. A view with many errors may blame wrongly.
    pub fn blamed(&self, system: &CoupledSystem) -> Vec<usize> {
        let mut degrees = 1..self.syndromes[0].len();
        let Some(locator) = degrees.find_map(|degree| self.recurrence(system.field, degree)) else { return Vec::new() };
        let mut shards = Vec::new();
        for member in system.members.iter().filter(|member| !member.is_unknown()) {
            let is_root = |point: &&u16| polynomial::evaluate(system.field, &locator, **point) == 0;
            shards.extend(member.points_in_view(system.s, &self.values).iter().filter(is_root).map(|_| member.shard));
        }
        if shards.len() < locator.len() - 1 {
            shards.clear();
        }
        shards.dedup();
        shards
    }

    /// The characteristic polynomial of the recurrence that all columns follow, if there is exactly one of this degree.
    fn recurrence(&self, field: Field, degree: usize) -> Option<Vec<u16>> {
        let mut equations = Span::new(field, degree);
        for window in self.syndromes.iter().flat_map(|of_column| of_column.windows(degree + 1)) {
            if equations.add(window.to_vec()).is_err_and(|rest| rest[degree] != 0) {
                return None;
            }
        }
        (0..degree).map(|power| Some(equations.unit_row(power)?[0])).chain([Some(1)]).collect()
    }
}

/// What the known members add to each check of a word.
fn syndromes(system: &CoupledSystem, evidence: &Evidence<'_, '_>, word: usize, column: usize) -> Vec<u16> {
    let mut syndromes = vec![0; system.checks];
    for member in &system.members {
        let Role::Known(given) = &member.role else { continue };
        for row in member.rows_in_word(system.s, system.words(), word) {
            let (point, mut term) =
                (member.point(system.s, row), evidence.symbol(given.buffer, given.rows[row], column));
            for syndrome in &mut syndromes {
                *syndrome ^= term;
                term = system.field.mul(term, point);
            }
        }
    }
    syndromes
}

/// Spends one check on cancelling the symbol at `point`. The others are only scaled.
fn take_out(field: Field, syndromes: &mut Vec<u16>, point: u16) {
    for check in 1..syndromes.len() {
        syndromes[check - 1] = syndromes[check] ^ field.mul(point, syndromes[check - 1]);
    }
    syndromes.pop();
}

fn is_zero(symbols: &[u16]) -> bool {
    symbols.iter().all(|&symbol| symbol == 0)
}
