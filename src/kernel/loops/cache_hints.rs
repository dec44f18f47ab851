//! Prefetches and fences. Elsewhere than on x86-64 these do nothing, for want of machines to tune them on.

use super::vector::Vector;

/// How far ahead of an input to prefetch. More would only crowd out the CPU's own prefetches.
pub const LOOKAHEAD: usize = 256;

/// Prefetches `VECTORS` vectors from `LOOKAHEAD` bytes after `address`.
#[inline(always)]
pub(super) fn look_ahead<V: Vector, const VECTORS: usize>(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..(VECTORS * V::LEN).div_ceil(super::CACHE_LINE) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(_address.wrapping_add(LOOKAHEAD + line * super::CACHE_LINE).cast()) };
    }
}

/// Prefetches `VECTORS` vectors from `lookahead` bytes after `address`, unless that is 0.
///
/// The branch is in assembly: one that the compiler sees makes it spill the sums, and a second copy of every loop
/// would double the build. The assembly takes pointers to have 8 bytes, which leaves out x32.
#[inline(always)]
pub(super) fn prefetch<V: Vector, const VECTORS: usize>(_address: *const u8, _lookahead: usize) {
    // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults.
    #[cfg(all(target_arch = "x86_64", target_pointer_width = "64"))]
    unsafe {
        std::arch::asm!(
            "test {lookahead}, {lookahead}",
            "jz 2f",
            ".irp line, 0, 64, 128, 192, 256, 320, 384, 448",
            ".if \\line < {bytes}",
            "prefetcht0 [{address} + {lookahead} + \\line]",
            ".endif",
            ".endr",
            "2:",
            address = in(reg) _address,
            lookahead = in(reg) _lookahead,
            bytes = const VECTORS * V::LEN,
            options(readonly, nostack),
        );
    }
}

/// Makes streamed stores visible in order with later ones.
pub fn store_fence() {
    // SAFETY: every x86-64 CPU has SSE.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_sfence();
    }
}
