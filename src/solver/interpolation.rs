//! The matrix that solves one generalised Reed-Solomon word with fixed points.

use crate::field::Field;
use crate::schedule::Coefficients;

/// A symbol's part in a word whose checks are `Σ factor · point^t · symbol = 0`. No two have the same point.
#[derive(Clone, Copy)]
pub(crate) struct Locator {
    pub point: u16,
    pub factor: u16,
}

impl Locator {
    pub fn at(point: u16) -> Self {
        Self { point, factor: 1 }
    }
}

/// A column for each `known` symbol. The outputs are the first `wanted` of the `unknown` symbols, and then `spare`
/// checks in which no unknown has a part.
///
/// Unknown `j` is `Σ_i c_i · v_i / v_j · Π_{u ≠ j} (x_i + x_u) / (x_j + x_u)`, for points `x` and factors `v`.
pub(crate) fn interpolation(
    field: Field,
    known: &[Locator],
    unknown: &[Locator],
    wanted: usize,
    spare: usize,
) -> Coefficients {
    // With each symbol's point, the logarithm of `v · Π (x + x_u)` over the other unknowns.
    let weigh = |symbol: &Locator| {
        let differences = unknown.iter().map(|other| symbol.point ^ other.point);
        (symbol.point, field.log_of_product(differences) + field.log(symbol.factor))
    };
    let mut weights = Vec::with_capacity(known.len() + wanted);
    weights.extend(known.iter().map(weigh));
    weights.extend(unknown[..wanted].iter().map(weigh));
    let (columns, order) = (known.len(), field.size() - 1);
    Coefficients::of_any_size(wanted + spare, columns, move |output, column| {
        let (x, numerator) = weights[column];
        match weights.get(columns + output) {
            Some(&(peak, denominator)) => field.exp(numerator + 3 * order - denominator - field.log(x ^ peak)),
            None => field.mul(field.exp(numerator), field.pow(x, output - wanted)),
        }
    })
}
