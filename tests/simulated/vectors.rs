//! The vectors of AVX-512 and GFNI in plain Rust, so that any machine can test the loops and table formats that use them.
//!
//! A build with `--cfg regrow_simulated` has these in place of its CPU's backends. They follow the instructions' manual.

use std::array::from_fn;

use crate::kernel::loops::arithmetic::gfni::{Affine8, Affine16};
use crate::kernel::loops::arithmetic::{Nibbles8, Nibbles16};
use crate::kernel::loops::compiled::{InstructionSet, all_loops};
use crate::kernel::loops::vector::{Gfni, Permute, Shuffle, Vector};

pub(super) static AVX2_GFNI: InstructionSet = all_loops!(Affine8<Lanes<32>>, Affine16<Lanes<32>>, Lanes<16>);
pub(super) static AVX512: InstructionSet = all_loops!(Nibbles8<Lanes<64>>, Nibbles16<Lanes<64>>, Lanes<16>);
pub(super) static AVX512_GFNI: InstructionSet = all_loops!(Affine8<Lanes<64>>, Affine16<Lanes<64>>, Lanes<64>);

#[derive(Clone, Copy)]
pub(super) struct Lanes<const LEN: usize>([u8; LEN]);

/// As `instructions!`, but out of line: copies of these loops in every kernel would take minutes to compile.
macro_rules! simulated {
    ($(fn $name:ident($($parameters:tt)*) $(-> $result:ty)? = $body:expr;)*) => {$(
        #[inline(never)]
        #[allow(unused_unsafe)]
        unsafe fn $name($($parameters)*) $(-> $result)? {
            // SAFETY: the traits' contract gives valid pointers.
            unsafe { $body }
        }
    )*};
}

impl<const LEN: usize> Vector for Lanes<LEN> {
    const LEN: usize = LEN;
    const REGISTERS: usize = if LEN == 64 { 32 } else { 16 };

    simulated! {
        fn zero() -> Self = Self([0; LEN]);
        fn load(from: *const u8) -> Self = Self(from.cast::<[u8; LEN]>().read());
        fn store(self, to: *mut u8) = to.cast::<[u8; LEN]>().write(self.0);
        fn stream(self, to: *mut u8) = {
            assert!(LEN < 64 || to.addr().is_multiple_of(64), "the instruction would fault");
            self.store(to)
        };
        fn xor(self, other: Self) -> Self = Self(from_fn(|lane| self.0[lane] ^ other.0[lane]));
        fn and(self, other: Self) -> Self = Self(from_fn(|lane| self.0[lane] & other.0[lane]));
    }
}

impl<const LEN: usize> Shuffle for Lanes<LEN> {
    simulated! {
        fn load_table(from: *const u8) -> Self = Self(from_fn(|lane| *from.add(lane % 16)));
        fn look_up(self, indices: Self) -> Self = Self(from_fn(|lane| self.0[lane / 16 * 16 + usize::from(indices.0[lane] % 16)]));
        fn nibbles(self) -> [Self; 2] = [Self(self.0.map(|byte| byte % 16)), Self(self.0.map(|byte| byte / 16))];
        // Each 16 lanes take 8 bytes from the same 16 of each vector.
        fn unzip(symbols: [Self; 2]) -> [Self; 2] =
            [0, 1].map(|half| Self(from_fn(|lane| symbols[lane / 8 % 2].0[lane / 16 * 16 + lane % 8 * 2 + half])));
        fn zip(bytes: [Self; 2]) -> [Self; 2] =
            [0, 8].map(|first| Self(from_fn(|lane| bytes[lane % 2].0[lane / 16 * 16 + first + lane % 16 / 2])));
    }
}

impl<const LEN: usize> Gfni for Lanes<LEN> {
    simulated! {
        fn splat(matrix: u64) -> Self = Self(from_fn(|lane| matrix.to_le_bytes()[lane % 8]));
        fn affine(self, matrices: Self) -> Self = Self(from_fn(|lane| {
            let bit = |number: usize| (matrices.0[lane / 8 * 8 + 7 - number] & self.0[lane]).count_ones() as u8 % 2;
            (0..8).fold(0, |byte, number| byte | bit(number) << number)
        }));
        fn mul_11b(self, other: Self) -> Self = Self(from_fn(|lane| {
            let times_two = |byte: u8| (byte << 1) ^ ((byte >> 7) * 0x1B);
            (0..8).rev().fold(0, |product, bit| times_two(product) ^ (self.0[lane] * (other.0[lane] >> bit & 1)))
        }));
    }
}

impl<const LEN: usize> Permute for Lanes<LEN> {
    type Vector = Self;

    simulated! {
        // The Rust API, which is all that such a build tests, has no uninitialised outputs.
        fn load_as_is(from: *const u8) -> Self = Self::load(from);
        fn permute(first: Self, second: Self, indices: Self) -> Self =
            Self(indices.0.map(usize::from).map(|index| if index < LEN { first.0[index] } else { second.0[index - LEN] }));
    }
}
