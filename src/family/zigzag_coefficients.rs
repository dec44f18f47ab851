//! Coefficients that make a zigzag code MDS, with the proof.
//!
//! The code is MDS if every minor of its matrix is a unit of the group algebra of the shifts. An element is a unit if
//! it is nonzero at every character, that is, with each digit's shift replaced by a root of unity. In characteristic
//! 2 the roots' order divides the odd part of `s`. For `s` a power of two only the trivial character is left, and a
//! Cauchy matrix will do. Otherwise a search checks every minor at every character.
//!
//! A search can take a minute, and any shard's header can ask for one. So two data shards have a shortcut, and `table`
//! holds the results of the other slow searches.

mod table;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use super::choose_field;
use crate::field::{Field, polynomial};
use crate::support::counting::{binomial, gcd, lcm, multiplicative_order, subsets};
use crate::support::error::{Result, ensure, error};

/// Bounds a search to about a minute. Raising it admits more codes and changes none, but the table must grow with it.
const MOST_WORK: f64 = (1u64 << 28) as f64;

/// Coefficients by parity and then by data shard. If the field runs out of elements, they end at an earlier shard.
type Lambdas = Vec<Vec<u16>>;

/// The field and the coefficients. `lowerings` is by parity and then by column.
pub(super) fn coefficients(
    k: usize,
    s: usize,
    lowerings: &[Vec<usize>],
    field: Option<Field>,
) -> Result<(Field, Lambdas)> {
    let (m, order) = (lowerings.len(), odd_part(s));
    if order == 1 {
        let field = choose_field(field, k + m)?;
        return Ok((field, (k..k + m).map(|x| (0..k).map(|y| field.div(1, (x ^ y) as u16)).collect()).collect()));
    }
    let Proof { minors, work } = Proof::of(k, order, lowerings);
    let advice = "use a smaller k, or a d for which d − k + 1 is a power of two";
    ensure!(work <= MOST_WORK, Limit, "proving this zigzag code MDS would take {minors:.2e} minors; {advice}");

    let found = |field| {
        let matrix = match k {
            2 => search_two_shards(field, order, lowerings),
            _ => table::look_up(field, k, m, s).unwrap_or_else(|| search(field, k, order, lowerings)),
        };
        (matrix[0].len() == k).then_some((field, matrix))
    };
    match field {
        Some(Field::Gf8) => found(Field::Gf8)
            .ok_or_else(|| error!(Limit, "field=8 is too small to prove this zigzag code MDS; use field=16")),
        _ => (field.is_none().then(|| found(Field::Gf8)).flatten())
            .or_else(|| found(Field::Gf16))
            .ok_or_else(|| error!(Limit, "field=16 is too small to prove this zigzag code MDS; {advice}")),
    }
}

fn odd_part(s: usize) -> usize {
    s >> s.trailing_zeros()
}

/// The size of a search.
struct Proof {
    /// Each counts once for each character.
    minors: f64,
    work: f64,
}

impl Proof {
    fn of(k: usize, order: usize, lowerings: &[Vec<usize>]) -> Self {
        let m = lowerings.len();
        let characters = |size: usize| (order as f64).powi((lowerings[0].len().min(size - 1) * (size - 1)) as i32);
        let minors: f64 = (2..=k.min(m)).map(|size| binomial(m, size) * binomial(k, size) * characters(size)).sum();
        Self { minors, work: minors * multiplicative_order(256, order).pow(2).max(8) as f64 }
    }
}

/// Shard by shard and parity by parity, takes the smallest element that `rule_out(matrix, parity, shard, ruled_out)`
/// leaves. So a code's coefficients begin with those of every code that has fewer data shards.
fn choose_smallest(
    field: Field,
    k: usize,
    m: usize,
    rule_out: impl Fn(&Lambdas, usize, usize, &mut [bool]),
) -> Lambdas {
    let mut matrix = vec![vec![1; k]; m];
    for shard in 1..k {
        for parity in 1..m {
            let mut ruled_out = vec![false; field.size()];
            rule_out(&matrix, parity, shard, &mut ruled_out);
            let Some(smallest) = (1..field.size()).find(|&value| !ruled_out[value]) else {
                matrix.iter_mut().for_each(|row| row.truncate(shard));
                return matrix;
            };
            matrix[parity][shard] = smallest as u16;
        }
    }
    matrix
}

/// Each coefficient has to keep every minor that ends there a unit.
fn search(field: Field, k: usize, order: usize, lowerings: &[Vec<usize>]) -> Lambdas {
    let roots = if k > 1 { powers_of_root(field, order) } else { Vec::new() };
    choose_smallest(field, k, lowerings.len(), |matrix, parity, shard, ruled_out| {
        for mut parities in (1..=parity.min(shard)).flat_map(|others| subsets(parity, others)) {
            parities.push(parity);
            let mut expansion = Expansion {
                field,
                roots: &roots,
                rows: parities.iter().map(|&parity| &matrix[parity][..=shard]).collect(),
                characters: characters(order, &parities, lowerings),
                minors: vec![0; roots[0].len() << parities.len()],
                ruled_out,
            };
            expansion.minors[0] = 1;
            let by_size =
                |size| (0..1usize << parities.len()).filter(|set| set.count_ones() as usize == size).collect();
            expansion.extend(0, &(1..parities.len()).map(by_size).collect::<Vec<_>>());
        }
    })
}

/// As `search` with `k = 2`, where there may be thousands of parities. The minor on two of them is `λ + root · λ′`,
/// for each root of unity that the differences of their lowerings generate. Only roots in the field can make it zero.
fn search_two_shards(field: Field, order: usize, lowerings: &[Vec<usize>]) -> Lambdas {
    let units = field.size() - 1;
    let roots_by_difference: Vec<_> = (0..order).map(|difference| gcd(order / gcd(order, difference), units)).collect();
    choose_smallest(field, 2, lowerings.len(), |matrix, parity, shard, ruled_out| {
        for earlier in 0..parity {
            let differences = lowerings[parity].iter().zip(&lowerings[earlier]).map(|(a, b)| a.abs_diff(*b) % order);
            let roots = differences.map(|difference| roots_by_difference[difference]).reduce(lcm).unwrap_or(1);
            for root in (0..units).step_by(units / roots).map(|power| field.exp(power)) {
                ruled_out[usize::from(field.mul(root, matrix[earlier][shard]))] = true;
            }
        }
    })
}

/// The exponents that a data shard's characters give these parities, up to a common one, which scales a minor.
fn characters(order: usize, parities: &[usize], lowerings: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut found = BTreeSet::from([vec![0; parities.len()]]);
    for (column, first) in lowerings[parities[0]].iter().enumerate() {
        let step = |parity: usize| lowerings[parity][column] % order + order - first % order;
        let turn = |exponents: &[usize], times: usize| {
            exponents
                .iter()
                .zip(parities)
                .map(|(exponent, &parity)| (exponent + times * step(parity)) % order)
                .collect()
        };
        found = found.iter().flat_map(|exponents| (0..order).map(move |times| turn(exponents, times))).collect();
    }
    found.into_iter().collect()
}

/// The minors on some parities whose last entry is still to be chosen. Scaling the rows makes the last data shard's
/// character trivial, so only the others' vary.
struct Expansion<'a> {
    field: Field,
    roots: &'a [Vec<u16>],
    rows: Vec<&'a [u16]>,
    characters: Vec<Vec<usize>>,
    /// For each set of rows, as bits, its minor on the first so many chosen shards: an element of the roots' field.
    minors: Vec<u16>,
    ruled_out: &'a mut [bool],
}

impl Expansion<'_> {
    /// Tries each shard from `first` on as the next column, at each character. `levels` are the row sets by size.
    fn extend(&mut self, first: usize, levels: &[Vec<usize>]) {
        let Some((sets, later)) = levels.split_first() else { return self.rule_out() };
        let (field, degree) = (self.field, self.roots[0].len());
        for shard in first..self.rows[0].len() - levels.len() {
            for character in 0..self.characters.len() {
                for &set in sets {
                    let (smaller, minor) = self.minors.split_at_mut(set * degree);
                    minor[..degree].fill(0);
                    for row in (0..self.rows.len()).filter(|row| set >> row & 1 == 1) {
                        for (power, &value) in smaller[(set ^ 1 << row) * degree..][..degree].iter().enumerate() {
                            let value = field.mul(value, self.rows[row][shard]);
                            let root = &self.roots[(self.characters[character][row] + power) % self.roots.len()];
                            minor.iter_mut().zip(root).for_each(|(sum, &x)| *sum ^= field.mul(value, x));
                        }
                    }
                }
                self.extend(shard + 1, later);
            }
        }
    }

    /// The whole minor is `λ · cofactor + rest`. The cofactor is an earlier minor, so at most one `λ` gives zero.
    fn rule_out(&mut self) {
        let (field, degree, last) = (self.field, self.roots[0].len(), self.rows.len() - 1);
        let cofactor = |row: usize| &self.minors[(((2 << last) - 1) ^ (1 << row)) * degree..][..degree];
        let entry = |row: usize| self.rows[row][self.rows[row].len() - 1];
        let rest = |power: usize| (0..last).fold(0, |sum, row| sum ^ field.mul(entry(row), cofactor(row)[power]));
        let leading = cofactor(last).iter().position(|&x| x != 0).unwrap_or(0);
        let value = field.div(rest(leading), cofactor(last)[leading]);
        if (0..degree).all(|power| field.mul(value, cofactor(last)[power]) == rest(power)) {
            self.ruled_out[usize::from(value)] = true;
        }
    }
}

/// All powers of a primitive root of unity of odd `order`, as polynomials modulo its minimal polynomial.
fn powers_of_root(field: Field, order: usize) -> Vec<Vec<u16>> {
    let sum_of_powers = |exponents: &[usize], constant: u16| {
        let mut sum = vec![0; exponents.iter().max().map_or(1, |largest| largest + 1)];
        sum[0] = constant;
        exponents.iter().for_each(|&exponent| sum[exponent] ^= 1);
        sum
    };
    let mut modulus = sum_of_powers(&[order], 1);
    for divisor in (1..order).filter(|&divisor| order.is_multiple_of(divisor)) {
        modulus =
            polynomial::divide(field, &modulus, &polynomial::gcd(field, &modulus, &sum_of_powers(&[divisor], 1))).0;
    }
    // What is left has the primitive roots. The sum of a power's conjugates lies in a subfield of `field`, and those
    // sums tell the irreducible factors apart.
    let degree = multiplicative_order(field.size(), order);
    let subfield_units = (1 << gcd(field.bits(), multiplicative_order(2, order))) - 1;
    let subfield = (0..subfield_units).map(|power| field.exp(power * (field.size() - 1) / subfield_units)).chain([0]);
    for exponent in 1..order {
        let conjugates = std::iter::successors(Some(exponent), |power| Some(power * field.size() % order));
        let conjugates: Vec<_> = conjugates.take(degree).collect::<BTreeSet<_>>().into_iter().collect();
        if modulus.len() > degree + 1 {
            let mut factors =
                subfield.clone().map(|sum| polynomial::gcd(field, &modulus, &sum_of_powers(&conjugates, sum)));
            modulus = factors.find(|factor| factor.len() > 1).unwrap_or_else(|| modulus.clone());
        }
    }
    let reduce = |power| {
        let mut remainder = polynomial::divide(field, &sum_of_powers(&[power], 0), &modulus).1;
        remainder.resize(degree, 0);
        remainder
    };
    (0..order).map(reduce).collect()
}
