//! Integer helpers: divisors, subsets and runs.

use std::ops::Range;

pub(crate) fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Saturates, so that a limit check can follow.
pub(crate) fn lcm(a: usize, b: usize) -> usize {
    (a / gcd(a, b)).saturating_mul(b)
}

/// `n` choose `size`, as a float because it may be astronomical. Exact below 2^40.
pub(crate) fn binomial(n: usize, size: usize) -> f64 {
    if size > n {
        return 0.0;
    }
    (0..size.min(n - size)).fold(1.0, |count, i| count * (n - i) as f64 / (i + 1) as f64)
}

/// The least `r > 0` with `base^r = 1` modulo `modulus`, which is coprime to `base`.
pub(crate) fn multiplicative_order(base: usize, modulus: usize) -> usize {
    let powers = std::iter::successors(Some(base % modulus), |power| Some(power * (base % modulus) % modulus));
    1 + powers.take_while(|&power| power != 1 % modulus).count()
}

/// The subsets of `0..n` with `size` members, each sorted, in colexicographic order.
pub(crate) fn subsets(n: usize, size: usize) -> impl Iterator<Item = Vec<usize>> {
    std::iter::successors((size <= n).then(|| (0..size).collect::<Vec<_>>()), move |set| {
        let raised = (0..size).find(|&i| set[i] + 1 < set.get(i + 1).copied().unwrap_or(n))?;
        Some((0..raised).chain([set[raised] + 1]).chain(set[raised + 1..].iter().copied()).collect())
    })
}

/// Ascending numbers as ranges, no two of which touch.
pub(crate) fn runs(numbers: &[usize]) -> Vec<Range<usize>> {
    numbers.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len()).collect()
}
