//! 16-byte vectors on AArch64. `eor3` is not used: by llvm-mca's models it slows the loop on Neoverse V1 and V2.

use std::arch::aarch64::*;

use crate::kernel::loops::arithmetic::{Nibbles8, Nibbles16};
use crate::kernel::loops::compiled::{InstructionSet, all_loops};
use crate::kernel::loops::vector::{Permute, Shuffle, Vector, instructions, load_as_is, pin_in};

pub(super) static NEON: InstructionSet = all_loops!(Nibbles8<uint8x16_t>, Nibbles16<uint8x16_t>, uint8x16_t, "neon");

impl Vector for uint8x16_t {
    const LEN: usize = 16;
    const REGISTERS: usize = 32;

    pin_in!(vreg, "neon");

    instructions! {
        fn zero() -> Self = vdupq_n_u8(0);
        fn load(from: *const u8) -> Self = vld1q_u8(from);
        fn store(self, to: *mut u8) = vst1q_u8(to, self);
        fn xor(self, other: Self) -> Self = veorq_u8(self, other);
        fn and(self, other: Self) -> Self = vandq_u8(self, other);
    }
}

impl Shuffle for uint8x16_t {
    instructions! {
        fn load_table(from: *const u8) -> Self = Self::load(from);
        fn look_up(self, indices: Self) -> Self = vqtbl1q_u8(self, indices);
        fn nibbles(self) -> [Self; 2] = [self.and(vdupq_n_u8(0x0F)), vshrq_n_u8::<4>(self)];
        fn unzip(symbols: [Self; 2]) -> [Self; 2] = [vuzp1q_u8(symbols[0], symbols[1]), vuzp2q_u8(symbols[0], symbols[1])];
        fn zip(bytes: [Self; 2]) -> [Self; 2] = [vzip1q_u8(bytes[0], bytes[1]), vzip2q_u8(bytes[0], bytes[1])];
    }
}

impl Permute for uint8x16_t {
    type Vector = Self;

    load_as_is!("ldr {0:q}, [{1}]", vreg, "neon");

    instructions! {
        fn permute(first: Self, second: Self, indices: Self) -> Self = vqtbl2q_u8(uint8x16x2_t(first, second), indices);
    }
}
