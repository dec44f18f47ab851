//! The Reed-Solomon words in which wrong shards can be seen, in codes whose words share symbols.
//!
//! A *view* is such a word, named by a value for each digit of the row number. Each *member* of the code, a shard or a
//! part of one, has a say in one or several of its symbols.

use super::system::Evidence;
use crate::field::linear::RowSpace;
use crate::field::{Field, polynomial};

/// A code that has views.
pub(super) trait Words {
    fn field(&self) -> Field;

    /// The number of each member, with its shard if it is known.
    fn members(&self) -> Vec<(usize, Option<usize>)>;

    /// The points of the symbols that go wrong if the member is.
    fn points_in_view(&self, member: usize, values: &[usize]) -> &[u16];
}

/// A view whose checks fail.
pub(super) struct View {
    /// By digit.
    values: Vec<usize>,
    /// For each column that fails: `Σ point^t · error` over the known members, for the `t` that are left once the
    /// unknown ones are taken out.
    syndromes: Vec<Vec<u16>>,
}

impl View {
    /// The most to look at for one failure. Only codes with thousands of rows or with eight digits have more.
    pub const MOST: usize = 4096;

    /// The failed check's column and the next few. Garbage is wrong at the same points in every column, and several
    /// columns locate more points than one can.
    pub fn columns(evidence: &Evidence<'_, '_>) -> impl Iterator<Item = usize> {
        evidence.columns_from_failure().take(8)
    }

    /// Adds `point^t · symbol` to each syndrome `t`.
    pub fn add_symbol(field: Field, syndromes: &mut [u16], point: u16, mut symbol: u16) {
        for syndrome in syndromes {
            *syndrome ^= symbol;
            symbol = field.mul(symbol, point);
        }
    }

    /// From the syndromes of some columns, unless the unknown members explain them.
    pub fn new(words: &dyn Words, values: &[usize], mut syndromes: Vec<Vec<u16>>) -> Option<Self> {
        let unknown = words.members().into_iter().filter(|(_, shard)| shard.is_none());
        let mut points: Vec<_> = unknown.flat_map(|(member, _)| words.points_in_view(member, values)).collect();
        points.sort_unstable();
        points.dedup();
        for &point in points {
            syndromes.iter_mut().for_each(|of_column| take_out(words.field(), of_column, point));
        }
        syndromes.retain(|of_column| !is_zero(of_column));
        (!syndromes.is_empty()).then(|| Self { values: values.to_vec(), syndromes })
    }

    /// False proves that some other member is wrong.
    pub fn may_be_explained_by(&self, words: &dyn Words, members: &[usize]) -> bool {
        self.syndromes.iter().all(|of_column| {
            let mut rest = of_column.clone();
            let points = members.iter().flat_map(|&member| words.points_in_view(member, &self.values));
            points.for_each(|&point| take_out(words.field(), &mut rest, point));
            is_zero(&rest)
        })
    }

    /// The shards of the fewest symbols that explain it, if those are clear. A view with many errors may blame wrongly.
    pub fn blamed(&self, words: &dyn Words) -> Vec<usize> {
        let (field, mut degrees) = (words.field(), 1..self.syndromes[0].len());
        let Some(locator) = degrees.find_map(|degree| self.recurrence(field, degree)) else { return Vec::new() };
        let mut shards = Vec::new();
        for (member, shard) in words.members() {
            let is_root = |point: &&u16| polynomial::evaluate(field, &locator, **point) == 0;
            shards.extend(words.points_in_view(member, &self.values).iter().filter(is_root).filter_map(|_| shard));
        }
        if shards.len() < locator.len() - 1 {
            shards.clear();
        }
        shards.dedup();
        shards
    }

    /// The characteristic polynomial of the recurrence that all columns follow, if there is exactly one of this degree.
    fn recurrence(&self, field: Field, degree: usize) -> Option<Vec<u16>> {
        let mut equations = RowSpace::new(field, degree);
        for window in self.syndromes.iter().flat_map(|of_column| of_column.windows(degree + 1)) {
            if equations.add(window.to_vec()).is_err_and(|rest| rest[degree] != 0) {
                return None;
            }
        }
        (0..degree).map(|power| Some(equations.unit_row(power)?[0])).chain([Some(1)]).collect()
    }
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
