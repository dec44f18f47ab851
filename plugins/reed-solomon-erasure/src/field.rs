//! What the two fields have in common.

use std::fmt::Debug;

/// Keeps other crates from implementing [`Field`]: the kernels know only these two.
pub trait Sealed {}

/// A finite field: [`galois_8::Field`](crate::galois_8::Field) or [`galois_16::Field`](crate::galois_16::Field).
pub trait Field: Sized + Sealed {
    /// The number of elements.
    const ORDER: usize;

    /// An element. Shards are slices of these.
    type Elem: Default + Clone + Copy + PartialEq + Debug + 'static;

    /// `a + b`, which is also `a − b`.
    fn add(a: Self::Elem, b: Self::Elem) -> Self::Elem;

    /// `a · b`.
    fn mul(a: Self::Elem, b: Self::Elem) -> Self::Elem;

    /// `a / b`. Panics if `b` is zero, except that `0 / 0` is 0 in GF(2^8).
    fn div(a: Self::Elem, b: Self::Elem) -> Self::Elem;

    /// `a` to the power of `n`. `0^0` is 1.
    fn exp(a: Self::Elem, n: usize) -> Self::Elem {
        let (mut power, mut square) = (Self::one(), a);
        for bit in 0..usize::BITS - n.leading_zeros() {
            if n >> bit & 1 == 1 {
                power = Self::mul(power, square);
            }
            square = Self::mul(square, square);
        }
        power
    }

    /// 0.
    fn zero() -> Self::Elem {
        Self::nth_internal(0)
    }

    /// 1.
    fn one() -> Self::Elem {
        Self::nth_internal(1)
    }

    /// The element numbered `n` modulo [`ORDER`](Self::ORDER).
    fn nth_internal(n: usize) -> Self::Elem;

    /// The element numbered `n`. Panics unless `n` is below [`ORDER`](Self::ORDER).
    fn nth(n: usize) -> Self::Elem {
        assert!(n < Self::ORDER, "a field of {} elements has none numbered {n}", Self::ORDER);
        Self::nth_internal(n)
    }

    /// Overwrites `out` with `elem · input`. Panics if their lengths differ.
    fn mul_slice(elem: Self::Elem, input: &[Self::Elem], out: &mut [Self::Elem]) {
        combine(input, out, |symbol, _| Self::mul(elem, symbol));
    }

    /// Adds `elem · input` to `out`. Panics if their lengths differ.
    fn mul_slice_add(elem: Self::Elem, input: &[Self::Elem], out: &mut [Self::Elem]) {
        combine(input, out, |symbol, sum| Self::add(sum, Self::mul(elem, symbol)));
    }

    #[doc(hidden)]
    fn bytes(shard: &[Self::Elem]) -> &[u8];

    #[doc(hidden)]
    fn bytes_mut(shard: &mut [Self::Elem]) -> &mut [u8];
}

/// Replaces each element of `out` with a function of the input's and itself. Panics if their lengths differ.
pub(crate) fn combine<E: Copy>(input: &[E], out: &mut [E], function: impl Fn(E, E) -> E) {
    assert_eq!(input.len(), out.len(), "the slices differ in length");
    for (slot, &symbol) in out.iter_mut().zip(input) {
        *slot = function(symbol, *slot);
    }
}
