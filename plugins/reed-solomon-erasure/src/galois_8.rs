//! GF(2^8) modulo `x^8 + x^4 + x^3 + x^2 + 1`, for codes of up to 256 shards.

use regrow::Field::Gf8;

use crate::field::{Sealed, combine};

/// GF(2^8), whose elements are bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Field;

/// A code over GF(2^8).
pub type ReedSolomon = crate::ReedSolomon<Field>;

/// Encodes over GF(2^8), one data shard at a time.
pub type ShardByShard<'a> = crate::ShardByShard<'a, Field>;

const POLYNOMIAL: u16 = 0x11D;
const UNITS: usize = 255;

/// The powers of 2, twice over, so that a sum of two logarithms is an index.
pub static EXP_TABLE: [u8; 2 * UNITS] = {
    let (mut table, mut exponent) = ([1; 2 * UNITS], 1);
    while exponent < table.len() {
        let doubled = 2 * table[exponent - 1] as u16;
        table[exponent] = if doubled > 0xFF { doubled ^ POLYNOMIAL } else { doubled } as u8;
        exponent += 1;
    }
    table
};

/// Logarithms to the base 2. The entry for 0 is 0.
pub static LOG_TABLE: [u8; 256] = {
    let (mut table, mut exponent) = ([0; 256], 0);
    while exponent < UNITS {
        table[EXP_TABLE[exponent] as usize] = exponent as u8;
        exponent += 1;
    }
    table
};

/// `a · b` at `[a][b]`.
pub static MUL_TABLE: [[u8; 256]; 256] = products(0);

/// `a · b` at `[a][b]`, for the low half of a byte.
pub static MUL_TABLE_LOW: [[u8; 16]; 256] = products(0);

/// `a · (b << 4)` at `[a][b]`, for the high half of a byte.
pub static MUL_TABLE_HIGH: [[u8; 16]; 256] = products(4);

const fn products<const COLUMNS: usize>(shift: u32) -> [[u8; COLUMNS]; 256] {
    let (mut table, mut a) = ([[0; COLUMNS]; 256], 1);
    while a < 256 {
        let mut b = 1;
        while b < COLUMNS {
            table[a][b] = EXP_TABLE[LOG_TABLE[a] as usize + LOG_TABLE[b << shift] as usize];
            b += 1;
        }
        a += 1;
    }
    table
}

/// `a + b`, which is XOR.
#[inline]
pub fn add(a: u8, b: u8) -> u8 {
    a ^ b
}

/// `a · b`.
#[inline]
pub fn mul(a: u8, b: u8) -> u8 {
    MUL_TABLE[usize::from(a)][usize::from(b)]
}

/// `a / b`. Panics if `b` is zero and `a` is not.
#[inline]
pub fn div(a: u8, b: u8) -> u8 {
    assert!(b != 0 || a == 0, "division by zero");
    mul(a, EXP_TABLE[UNITS - usize::from(LOG_TABLE[usize::from(b)])])
}

/// `a` to the power of `n`. `0^0` is 1.
pub fn exp(a: u8, n: usize) -> u8 {
    <Field as crate::Field>::exp(a, n)
}

/// Overwrites `out` with `c · input`. Panics if their lengths differ.
pub fn mul_slice(c: u8, input: &[u8], out: &mut [u8]) {
    // regrow refuses unequal lengths, and any call under a bad `REGROW_BACKEND`.
    if regrow::mul_region(Gf8, c.into(), input, out).is_err() {
        combine(input, out, |byte, _| mul(c, byte));
    }
}

/// Adds `c · input` to `out`. Panics if their lengths differ.
pub fn mul_slice_xor(c: u8, input: &[u8], out: &mut [u8]) {
    if regrow::mul_add_region(Gf8, c.into(), input, out).is_err() {
        combine(input, out, |byte, sum| sum ^ mul(c, byte));
    }
}

impl Sealed for Field {}

impl crate::Field for Field {
    const ORDER: usize = 1 << 8;
    type Elem = u8;

    #[inline]
    fn add(a: u8, b: u8) -> u8 {
        add(a, b)
    }

    #[inline]
    fn mul(a: u8, b: u8) -> u8 {
        mul(a, b)
    }

    #[inline]
    fn div(a: u8, b: u8) -> u8 {
        div(a, b)
    }

    #[inline]
    fn nth_internal(n: usize) -> u8 {
        n as u8
    }

    fn mul_slice(elem: u8, input: &[u8], out: &mut [u8]) {
        mul_slice(elem, input, out);
    }

    fn mul_slice_add(elem: u8, input: &[u8], out: &mut [u8]) {
        mul_slice_xor(elem, input, out);
    }

    #[inline]
    fn bytes(shard: &[u8]) -> &[u8] {
        shard
    }

    #[inline]
    fn bytes_mut(shard: &mut [u8]) -> &mut [u8] {
        shard
    }
}
