//! The ways of multiplying a vector of symbols by a table entry.
//!
//! # Safety
//!
//! As in `vector`; `entry` points to an entry that `Format::write` made for `FORMAT` and `FIELD`.
#![cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code))]

use std::marker::PhantomData;

use super::entry::Format;
use super::vector::{Doubled, Shuffle, Vector, instructions};
use crate::field::Field;

pub(super) trait Arithmetic {
    type Vector: Vector;

    const FIELD: Field;
    const FORMAT: Format;
    const ENTRY_LEN: usize = Self::FORMAT.entry_len(Self::FIELD);
    /// Whether each lane can have a coefficient of its own. Without that, lanes are masked class by class.
    const PER_LANE: bool = false;
    /// Whether a product is a single instruction, so that two inputs at a time share a three-way XOR.
    const TWO_AT_A_TIME: bool = false;
    /// Whether the loop on consecutive vectors always prefetches `LOOKAHEAD` ahead, whatever its job asks for. That
    /// is enough to feed shuffles. Measured on Zen 3: the branches of a choice cost them up to a quarter.
    const ALWAYS_LOOKS_AHEAD: bool = false;

    unsafe fn mul_add(sum: Self::Vector, input: Self::Vector, entry: *const u8) -> Self::Vector;

    instructions! {
        // Turns a sum of products back into symbols.
        fn join(sum: Self::Vector) -> Self::Vector = sum;
        // One product, as symbols.
        fn mul(input: Self::Vector, entry: *const u8) -> Self::Vector =
            Self::join(Self::mul_add(Self::Vector::zero(), input, entry));
        // With `PER_LANE`: to and from the field in which `mul_lanes` works.
        fn swap_field(symbols: Self::Vector) -> Self::Vector = symbols;
        fn mul_lanes(symbols: Self::Vector, _coefficients: Self::Vector) -> Self::Vector = symbols;
    }
}

/// GF(2^8) by two look-ups, one for each nibble.
pub(super) struct Nibbles8<V>(PhantomData<V>);

impl<V: Shuffle> Arithmetic for Nibbles8<V> {
    type Vector = V;
    const FIELD: Field = Field::Gf8;
    const FORMAT: Format = Format::Nibbles;
    const ALWAYS_LOOKS_AHEAD: bool = true;

    instructions! {
        fn mul_add(sum: V, input: V, entry: *const u8) -> V = {
            let [low, high] = input.nibbles();
            sum.xor3(V::load_table(entry).look_up(low), V::load_table(entry.add(16)).look_up(high))
        };
    }
}

/// GF(2^16) as a 2×2 matrix of byte maps, on separate vectors of low and high bytes.
pub(super) struct Nibbles16<V>(PhantomData<V>);

impl<V: Shuffle> Arithmetic for Nibbles16<V> {
    type Vector = Doubled<V>;
    const FIELD: Field = Field::Gf16;
    const FORMAT: Format = Format::Nibbles;
    const ALWAYS_LOOKS_AHEAD: bool = true;

    instructions! {
        fn mul_add(sum: Doubled<V>, input: Doubled<V>, entry: *const u8) -> Doubled<V> = {
            let input = V::unzip(input.0);
            let low = Nibbles8::mul_add(sum.0[0], input[0], entry);
            let low = Nibbles8::mul_add(low, input[1], entry.add(32));
            let high = Nibbles8::mul_add(sum.0[1], input[0], entry.add(64));
            Doubled([low, Nibbles8::mul_add(high, input[1], entry.add(96))])
        };
        fn join(sum: Doubled<V>) -> Doubled<V> = Doubled(V::zip(sum.0));
    }
}

#[cfg(any(target_arch = "x86_64", regrow_simulated))]
pub(super) mod gfni {
    use super::super::entry::SWAP_FIELD_MATRIX;
    use super::super::vector::Gfni;
    use super::{Arithmetic, Field, Format, PhantomData, instructions};

    /// GF(2^8) by one bit matrix.
    pub struct Affine8<V>(PhantomData<V>);

    impl<V: Gfni> Arithmetic for Affine8<V> {
        type Vector = V;
        const FIELD: Field = Field::Gf8;
        const FORMAT: Format = Format::Affine;
        const PER_LANE: bool = true;
        const TWO_AT_A_TIME: bool = V::REGISTERS > 16;

        instructions! {
            fn mul_add(sum: V, input: V, entry: *const u8) -> V =
                sum.xor(input.affine(V::splat(entry.cast::<u64>().read_unaligned())));
            fn swap_field(symbols: V) -> V = symbols.affine(V::splat(SWAP_FIELD_MATRIX));
            fn mul_lanes(symbols: V, coefficients: V) -> V = symbols.mul_11b(coefficients);
        }
    }

    /// GF(2^16) by two instructions: low and high bytes sit in alternate quadwords, which have their own matrices.
    pub struct Affine16<V>(PhantomData<V>);

    const LOW_THEN_HIGH: [u8; 16] = [0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15];
    const HIGH_THEN_LOW: [u8; 16] = [1, 3, 5, 7, 9, 11, 13, 15, 0, 2, 4, 6, 8, 10, 12, 14];
    const INTERLEAVED: [u8; 16] = [0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15];

    impl<V: Gfni> Arithmetic for Affine16<V> {
        type Vector = V;
        const FIELD: Field = Field::Gf16;
        const FORMAT: Format = Format::Affine;

        instructions! {
            fn mul_add(sum: V, input: V, entry: *const u8) -> V = sum.xor3(
                input.look_up(V::load_table(LOW_THEN_HIGH.as_ptr())).affine(V::load_table(entry)),
                input.look_up(V::load_table(HIGH_THEN_LOW.as_ptr())).affine(V::load_table(entry.add(16))),
            );
            fn join(sum: V) -> V = sum.look_up(V::load_table(INTERLEAVED.as_ptr()));
        }
    }
}
