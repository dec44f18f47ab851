//! Björck and Pereyra's solver for `Σ_j x_j^t · y_j = s_t`. It needs only that the `x_j` commute, so they may be
//! labels that change from row to row or operators that shift rows, and each step involves at most two of them.

use crate::schedule::{Place, Recipe, Term, UNATTRIBUTED};

/// Returns the first `unknowns` values `y_j`; the syndromes beyond that many become checks. Later unknowns are the
/// cheaper to get. `times(j, v)` is `x_j · v`, and `over(j, u, v)` is `v / (x_j + x_u)`.
pub(super) fn solve(
    recipe: &mut Recipe,
    mut values: Vec<Place>,
    unknowns: usize,
    times: impl Fn(usize, &Place) -> Term,
    over: impl Fn(usize, usize, &Place) -> Vec<Term>,
) -> Vec<Place> {
    // Afterwards value `t` is `Σ_{j ≥ t} y_j · Π_{u < t} (x_j + x_u)`.
    for u in 0..unknowns {
        for t in (u + 1..values.len()).rev() {
            values[t] = recipe.sum(vec![Term::plain(values[t].clone()), times(u, &values[t - 1])]);
        }
    }
    for spare in values.split_off(unknowns) {
        recipe.deliver(Place::Check(UNATTRIBUTED), spare);
    }
    for u in (0..unknowns.saturating_sub(1)).rev() {
        for (j, value) in values.iter_mut().enumerate().skip(u + 1) {
            *value = recipe.sum(over(j, u, value));
        }
        values[u] = recipe.sum(values[u..].iter().cloned().map(Term::plain).collect());
    }
    values
}
