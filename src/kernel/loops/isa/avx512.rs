//! 64-byte vectors on x86-64, with and without GFNI. Every CPU with AVX-512 and GFNI also has VBMI.

use std::arch::x86_64::*;

use super::avx2::Avx128;
use crate::kernel::loops::arithmetic::gfni::{Affine8, Affine16};
use crate::kernel::loops::arithmetic::{Nibbles8, Nibbles16};
use crate::kernel::loops::compiled::{InstructionSet, all_loops};
use crate::kernel::loops::vector::{Gfni, Permute, Shuffle, Vector, instructions, load_as_is, pin_in};

pub(super) static AVX512: InstructionSet =
    all_loops!(Nibbles8<__m512i>, Nibbles16<__m512i>, Avx128, "avx512f,avx512bw");
pub(super) static AVX512_GFNI: InstructionSet =
    all_loops!(Affine8<__m512i>, Affine16<__m512i>, __m512i, "avx512f,avx512bw,avx512vbmi,gfni");

/// `len` is from 1 to 64.
#[inline(always)]
fn first_lanes(len: usize) -> __mmask64 {
    u64::MAX >> (64 - len)
}

impl Vector for __m512i {
    const LEN: usize = 64;
    const REGISTERS: usize = 32;

    pin_in!(zmm_reg, "avx512f");

    instructions! {
        fn zero() -> Self = _mm512_setzero_si512();
        fn load(from: *const u8) -> Self = _mm512_loadu_si512(from.cast());
        fn store(self, to: *mut u8) = _mm512_storeu_si512(to.cast(), self);
        fn load_part(from: *const u8, len: usize) -> Self = _mm512_maskz_loadu_epi8(first_lanes(len), from.cast());
        fn store_part(self, to: *mut u8, len: usize) = _mm512_mask_storeu_epi8(to.cast(), first_lanes(len), self);
        fn stream(self, to: *mut u8) = _mm512_stream_si512(to.cast(), self);
        fn xor(self, other: Self) -> Self = _mm512_xor_si512(self, other);
        fn and(self, other: Self) -> Self = _mm512_and_si512(self, other);
    }

    /// With the intrinsic, the compiler overwrites `a` or `b`, and then copies the result back to the sum.
    #[inline]
    #[target_feature(enable = "avx512f")]
    unsafe fn xor3(mut self, a: Self, b: Self) -> Self {
        // SAFETY: the instruction needs only the enabled feature, and touches only its operands.
        unsafe {
            std::arch::asm!(
                "vpternlogq {0}, {1}, {2}, 0x96",
                inout(zmm_reg) self, in(zmm_reg) a, in(zmm_reg) b,
                options(pure, nomem, nostack, preserves_flags),
            );
        }
        self
    }
}

impl Shuffle for __m512i {
    instructions! {
        fn load_table(from: *const u8) -> Self = _mm512_broadcast_i32x4(__m128i::load(from));
        fn look_up(self, indices: Self) -> Self = _mm512_shuffle_epi8(self, indices);
        fn nibbles(self) -> [Self; 2] = {
            let mask = _mm512_set1_epi8(0x0F);
            [self.and(mask), _mm512_srli_epi16::<4>(self).and(mask)]
        };
        fn unzip(symbols: [Self; 2]) -> [Self; 2] = {
            let ([a, b], mask) = (symbols, _mm512_set1_epi16(0xFF));
            let low = _mm512_packus_epi16(a.and(mask), b.and(mask));
            [low, _mm512_packus_epi16(_mm512_srli_epi16::<8>(a), _mm512_srli_epi16::<8>(b))]
        };
        fn zip(bytes: [Self; 2]) -> [Self; 2] =
            [_mm512_unpacklo_epi8(bytes[0], bytes[1]), _mm512_unpackhi_epi8(bytes[0], bytes[1])];
    }
}

impl Gfni for __m512i {
    instructions! {
        fn splat(matrix: u64) -> Self = _mm512_set1_epi64(matrix as i64);
        fn affine(self, matrices: Self) -> Self = _mm512_gf2p8affine_epi64_epi8::<0>(self, matrices);
        fn mul_11b(self, other: Self) -> Self = _mm512_gf2p8mul_epi8(self, other);
    }
}

impl Permute for __m512i {
    type Vector = Self;

    load_as_is!("vmovdqu64 {0}, [{1}]", zmm_reg, "avx512f");

    instructions! {
        fn permute(first: Self, second: Self, indices: Self) -> Self = _mm512_permutex2var_epi8(first, indices, second);
    }
}
