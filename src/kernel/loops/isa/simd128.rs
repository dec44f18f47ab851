//! 16-byte vectors on WebAssembly. A module cannot ask for them at run time, so the build has to enable them.

use std::arch::wasm32::*;

use crate::kernel::loops::arithmetic::{Nibbles8, Nibbles16};
use crate::kernel::loops::compiled::{InstructionSet, field_loops, is_zero};
use crate::kernel::loops::vector::{Shuffle, Vector, instructions};

/// It rearranges by plain copies: the loop for that loads uninitialised bytes, which takes inline assembly.
pub(super) static SIMD128: InstructionSet =
    InstructionSet { gf8: field_loops!(Nibbles8<v128>), gf16: field_loops!(Nibbles16<v128>), rearrange: None, is_zero };

impl Vector for v128 {
    const LEN: usize = 16;
    /// As on x86-64, the smallest of the machines that an engine compiles for.
    const REGISTERS: usize = 16;

    instructions! {
        fn zero() -> Self = u64x2_splat(0);
        fn load(from: *const u8) -> Self = v128_load(from.cast());
        fn store(self, to: *mut u8) = v128_store(to.cast(), self);
        fn xor(self, other: Self) -> Self = v128_xor(self, other);
        fn and(self, other: Self) -> Self = v128_and(self, other);
    }
}

impl Shuffle for v128 {
    instructions! {
        fn load_table(from: *const u8) -> Self = Self::load(from);
        fn look_up(self, indices: Self) -> Self = u8x16_swizzle(self, indices);
        fn nibbles(self) -> [Self; 2] = [self, u16x8_shr(self, 4)].map(|bytes| bytes.and(u8x16_splat(0x0F)));
        fn unzip(symbols: [Self; 2]) -> [Self; 2] = {
            let ([a, b], mask) = (symbols, u16x8_splat(0xFF));
            [u8x16_narrow_i16x8(a.and(mask), b.and(mask)), u8x16_narrow_i16x8(u16x8_shr(a, 8), u16x8_shr(b, 8))]
        };
        fn zip(bytes: [Self; 2]) -> [Self; 2] = [
            u8x16_shuffle::<0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23>(bytes[0], bytes[1]),
            u8x16_shuffle::<8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31>(bytes[0], bytes[1]),
        ];
    }
}
