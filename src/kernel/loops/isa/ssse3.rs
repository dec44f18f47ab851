//! 16-byte vectors on x86-64.

use std::arch::x86_64::*;

use crate::kernel::loops::arithmetic::{Nibbles8, Nibbles16};
use crate::kernel::loops::compiled::{InstructionSet, all_loops};
use crate::kernel::loops::vector::{Permute, Shuffle, Vector, instructions, load_as_is, pin_in};

pub(super) static SSSE3: InstructionSet = all_loops!(Nibbles8<__m128i>, Nibbles16<__m128i>, __m128i, "ssse3");

impl Vector for __m128i {
    const LEN: usize = 16;
    const REGISTERS: usize = 16;

    pin_in!(xmm_reg, "ssse3");

    instructions! {
        fn zero() -> Self = _mm_setzero_si128();
        fn load(from: *const u8) -> Self = _mm_loadu_si128(from.cast());
        fn store(self, to: *mut u8) = _mm_storeu_si128(to.cast(), self);
        fn xor(self, other: Self) -> Self = _mm_xor_si128(self, other);
        fn and(self, other: Self) -> Self = _mm_and_si128(self, other);
    }
}

impl Shuffle for __m128i {
    instructions! {
        fn load_table(from: *const u8) -> Self = Self::load(from);
        fn look_up(self, indices: Self) -> Self = _mm_shuffle_epi8(self, indices);
        fn nibbles(self) -> [Self; 2] = {
            let mask = _mm_set1_epi8(0x0F);
            [self.and(mask), _mm_srli_epi16::<4>(self).and(mask)]
        };
        fn unzip(symbols: [Self; 2]) -> [Self; 2] = {
            let ([a, b], mask) = (symbols, _mm_set1_epi16(0xFF));
            let low = _mm_packus_epi16(a.and(mask), b.and(mask));
            [low, _mm_packus_epi16(_mm_srli_epi16::<8>(a), _mm_srli_epi16::<8>(b))]
        };
        fn zip(bytes: [Self; 2]) -> [Self; 2] =
            [_mm_unpacklo_epi8(bytes[0], bytes[1]), _mm_unpackhi_epi8(bytes[0], bytes[1])];
    }
}

impl Permute for __m128i {
    type Vector = Self;

    load_as_is!("movdqu {0}, [{1}]", xmm_reg, "ssse3");

    instructions! {
        // An index with its top bit set looks up zero.
        fn permute(first: Self, second: Self, indices: Self) -> Self = {
            let in_first = first.look_up(_mm_add_epi8(indices, _mm_set1_epi8(0x70)));
            in_first.xor(second.look_up(_mm_sub_epi8(indices, _mm_set1_epi8(16))))
        };
    }
}
