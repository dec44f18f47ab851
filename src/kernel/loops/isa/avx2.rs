//! 32-byte vectors on x86-64, with and without GFNI.

use std::arch::x86_64::*;

use crate::kernel::loops::arithmetic::gfni::{Affine8, Affine16};
use crate::kernel::loops::arithmetic::{Nibbles8, Nibbles16};
use crate::kernel::loops::compiled::{InstructionSet, all_loops};
use crate::kernel::loops::vector::{Gfni, Permute, Shuffle, Vector, instructions, load_as_is, pin_in};

pub(super) static AVX2: InstructionSet = all_loops!(Nibbles8<__m256i>, Nibbles16<__m256i>, Avx128, "avx2");
pub(super) static AVX2_GFNI: InstructionSet = all_loops!(Affine8<__m256i>, Affine16<__m256i>, Avx128, "avx2,gfni");

impl Vector for __m256i {
    const LEN: usize = 32;
    const REGISTERS: usize = 16;

    pin_in!(ymm_reg, "avx2");

    instructions! {
        fn zero() -> Self = _mm256_setzero_si256();
        fn load(from: *const u8) -> Self = _mm256_loadu_si256(from.cast());
        fn store(self, to: *mut u8) = _mm256_storeu_si256(to.cast(), self);
        fn xor(self, other: Self) -> Self = _mm256_xor_si256(self, other);
        fn and(self, other: Self) -> Self = _mm256_and_si256(self, other);
    }
}

impl Shuffle for __m256i {
    instructions! {
        fn load_table(from: *const u8) -> Self = _mm256_broadcastsi128_si256(__m128i::load(from));
        fn look_up(self, indices: Self) -> Self = _mm256_shuffle_epi8(self, indices);
        fn nibbles(self) -> [Self; 2] = {
            let mask = _mm256_set1_epi8(0x0F);
            [self.and(mask), _mm256_srli_epi16::<4>(self).and(mask)]
        };
        fn unzip(symbols: [Self; 2]) -> [Self; 2] = {
            let ([a, b], mask) = (symbols, _mm256_set1_epi16(0xFF));
            let low = _mm256_packus_epi16(a.and(mask), b.and(mask));
            [low, _mm256_packus_epi16(_mm256_srli_epi16::<8>(a), _mm256_srli_epi16::<8>(b))]
        };
        fn zip(bytes: [Self; 2]) -> [Self; 2] =
            [_mm256_unpacklo_epi8(bytes[0], bytes[1]), _mm256_unpackhi_epi8(bytes[0], bytes[1])];
    }
}

/// SSSE3's permutation, in the encoding that mixes with wider vectors at no cost.
pub(super) struct Avx128;

impl Permute for Avx128 {
    type Vector = __m128i;

    load_as_is!("vmovdqu {0}, [{1}]", xmm_reg, "avx2");

    instructions! {
        fn permute(first: __m128i, second: __m128i, indices: __m128i) -> __m128i =
            <__m128i as Permute>::permute(first, second, indices);
    }
}

impl Gfni for __m256i {
    instructions! {
        fn splat(matrix: u64) -> Self = _mm256_set1_epi64x(matrix as i64);
        fn affine(self, matrices: Self) -> Self = _mm256_gf2p8affine_epi64_epi8::<0>(self, matrices);
        fn mul_11b(self, other: Self) -> Self = _mm256_gf2p8mul_epi8(self, other);
    }
}
