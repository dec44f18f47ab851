//! GF(2^16), for codes of up to 65,536 shards.
//!
//! The element `[high, low]` is `high · y + low` over [`galois_8`](crate::galois_8), with `y² = 2·y + 128`. This is not
//! the representation of regrow's own `field=16`.

use crate::field::Sealed;
use crate::galois_8::{div, mul};

/// GF(2^16), whose elements are pairs of bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Field;

/// A code over GF(2^16).
pub type ReedSolomon = crate::ReedSolomon<Field>;

/// Encodes over GF(2^16), one data shard at a time.
pub type ShardByShard<'a> = crate::ShardByShard<'a, Field>;

const Y_SQUARED: [u8; 2] = [2, 128];

/// Multiplication by an element, as a matrix over GF(2^8) that acts on the column `[high, low]`.
#[inline]
pub(crate) fn as_matrix([high, low]: [u8; 2]) -> [[u8; 2]; 2] {
    [[mul(high, Y_SQUARED[0]) ^ low, high], [mul(high, Y_SQUARED[1]), low]]
}

impl Sealed for Field {}

impl crate::Field for Field {
    const ORDER: usize = 1 << 16;
    type Elem = [u8; 2];

    #[inline]
    fn add(a: [u8; 2], b: [u8; 2]) -> [u8; 2] {
        [a[0] ^ b[0], a[1] ^ b[1]]
    }

    #[inline]
    fn mul(a: [u8; 2], b: [u8; 2]) -> [u8; 2] {
        as_matrix(a).map(|row| mul(row[0], b[0]) ^ mul(row[1], b[1]))
    }

    #[inline]
    fn div(a: [u8; 2], b: [u8; 2]) -> [u8; 2] {
        assert!(b != [0, 0], "division by zero");
        // Cramer's rule for `as_matrix(b) · quotient = a`.
        let [[p, q], [r, s]] = as_matrix(b);
        let determinant = mul(p, s) ^ mul(q, r);
        [mul(a[0], s) ^ mul(q, a[1]), mul(p, a[1]) ^ mul(a[0], r)].map(|minor| div(minor, determinant))
    }

    #[inline]
    fn nth_internal(n: usize) -> [u8; 2] {
        (n as u16).to_be_bytes()
    }

    #[inline]
    fn bytes(shard: &[[u8; 2]]) -> &[u8] {
        shard.as_flattened()
    }

    #[inline]
    fn bytes_mut(shard: &mut [[u8; 2]]) -> &mut [u8] {
        shard.as_flattened_mut()
    }
}
