//! What the loops need from an instruction set.
//!
//! # Safety
//!
//! Every method needs a CPU with the instructions of its implementation. A pointer must be valid for the bytes
//! that the method reads or writes, and may have any alignment unless the method says otherwise.
#![cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code))]

pub const CACHE_LINE: usize = 64;
/// No vector has more bytes.
const LONGEST: usize = 128;

/// Implements methods as always-inlined expressions, so that an ISA file reads as a table of instructions.
macro_rules! instructions {
    ($(fn $name:ident($($parameters:tt)*) $(-> $result:ty)? = $body:expr;)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        unsafe fn $name($($parameters)*) $(-> $result)? {
            // SAFETY: the traits' contract gives the CPU feature and valid pointers.
            unsafe { $body }
        }
    )*};
}

pub(super) trait Vector: Copy {
    const LEN: usize;
    /// How many values of this type the register file holds.
    const REGISTERS: usize;

    unsafe fn zero() -> Self;
    unsafe fn load(from: *const u8) -> Self;
    unsafe fn store(self, to: *mut u8);
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn and(self, other: Self) -> Self;

    /// The same value, which the compiler must have computed by now. Left to itself, it issues all of a group's
    /// multiplications before the first addition and runs out of registers.
    #[inline(always)]
    unsafe fn pin(self) -> Self {
        self
    }

    /// The first `len` bytes, from 1 to `LEN`, and then zeros.
    #[inline(always)]
    unsafe fn load_part(mut from: *const u8, len: usize) -> Self {
        let mut padded = std::mem::MaybeUninit::<[u8; LONGEST]>::uninit();
        // SAFETY: the caller's contract, and `padded` is filled before it is read.
        unsafe {
            if len < Self::LEN {
                Self::zero().store(padded.as_mut_ptr().cast());
                copy_few(from, padded.as_mut_ptr().cast(), len);
                from = padded.as_ptr().cast();
            }
            Self::load(from)
        }
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize) {
        let mut padded = std::mem::MaybeUninit::<[u8; LONGEST]>::uninit();
        // SAFETY: the caller's contract, and `padded` is filled before it is read.
        unsafe {
            self.store(if len < Self::LEN { padded.as_mut_ptr().cast() } else { to });
            if len < Self::LEN {
                copy_few(padded.as_ptr().cast(), to, len);
            }
        }
    }

    /// Stores around the cache. `to` is aligned to a cache line.
    ///
    /// Only vectors that fill a line do so. On Zen 3, streaming half lines was never faster than storing them, and four
    /// times slower on shards that lay a power of two apart.
    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: the caller's contract.
        unsafe { self.store(to) }
    }

    #[inline(always)]
    unsafe fn xor3(self, a: Self, b: Self) -> Self {
        // SAFETY: the caller's contract.
        unsafe { self.xor(a.xor(b)) }
    }
}

/// Cold, so that the loops keep their sums in registers for whole vectors.
#[cold]
#[inline(never)]
unsafe fn copy_few(from: *const u8, to: *mut u8, len: usize) {
    // SAFETY: one side is the caller's own array.
    unsafe { std::ptr::copy_nonoverlapping(from, to, len) }
}

/// Table look-ups within each 16 bytes.
pub(super) trait Shuffle: Vector {
    /// Repeats 16 bytes.
    unsafe fn load_table(from: *const u8) -> Self;
    unsafe fn look_up(self, indices: Self) -> Self;
    /// The low and the high nibble of each byte.
    unsafe fn nibbles(self) -> [Self; 2];
    /// The low and the high bytes of 16-bit symbols, in an order that `zip` undoes.
    unsafe fn unzip(symbols: [Self; 2]) -> [Self; 2];
    unsafe fn zip(bytes: [Self; 2]) -> [Self; 2];
}

/// The Galois field instructions.
#[cfg(any(target_arch = "x86_64", regrow_simulated))]
pub(super) trait Gfni: Shuffle {
    unsafe fn splat(matrix: u64) -> Self;
    /// Multiplies each byte by the 8×8 bit matrix in its quadword of `matrices`.
    unsafe fn affine(self, matrices: Self) -> Self;
    /// Multiplies bytes modulo 0x11B.
    unsafe fn mul_11b(self, other: Self) -> Self;
}

/// Any rearrangement of two whole vectors.
pub(super) trait Permute {
    type Vector: Vector;

    /// Loads bytes that may be uninitialised. Rust forbids that, but to assembly they are just bytes.
    unsafe fn load_as_is(from: *const u8) -> Self::Vector;
    /// Byte `i` of the result is byte `indices[i]` of `first` followed by `second`.
    unsafe fn permute(first: Self::Vector, second: Self::Vector, indices: Self::Vector) -> Self::Vector;
}

/// Two vectors as one, for arithmetic that splits 16-bit symbols into bytes.
#[derive(Clone, Copy)]
pub(super) struct Doubled<V>(pub [V; 2]);

impl<V: Vector> Vector for Doubled<V> {
    const LEN: usize = 2 * V::LEN;
    const REGISTERS: usize = V::REGISTERS / 2;

    instructions! {
        fn zero() -> Self = Self([V::zero(); 2]);
        fn load(from: *const u8) -> Self = Self([V::load(from), V::load(from.add(V::LEN))]);
        fn store(self, to: *mut u8) = {
            self.0[0].store(to);
            self.0[1].store(to.add(V::LEN));
        };
        fn stream(self, to: *mut u8) = {
            self.0[0].stream(to);
            self.0[1].stream(to.add(V::LEN));
        };
        fn pin(self) -> Self = Self([self.0[0].pin(), self.0[1].pin()]);
        fn xor(self, other: Self) -> Self = Self([self.0[0].xor(other.0[0]), self.0[1].xor(other.0[1])]);
        fn and(self, other: Self) -> Self = Self([self.0[0].and(other.0[0]), self.0[1].and(other.0[1])]);
    }
}

/// Implements `pin` for a class of registers.
#[allow(unused_macros)] // Only instruction sets with inline assembly use it.
macro_rules! pin_in {
    ($class:ident, $feature:literal) => {
        #[inline]
        #[target_feature(enable = $feature)]
        #[allow(asm_sub_register)]
        unsafe fn pin(mut self) -> Self {
            // SAFETY: the assembly is a comment.
            unsafe { std::arch::asm!("/* {0} */", inout($class) self, options(nomem, nostack, preserves_flags)) };
            self
        }
    };
}

/// Implements `load_as_is` with an instruction and a class of registers.
#[allow(unused_macros)] // Only instruction sets with inline assembly use it.
macro_rules! load_as_is {
    ($instruction:literal, $class:ident, $feature:literal) => {
        #[inline]
        #[target_feature(enable = $feature)]
        unsafe fn load_as_is(from: *const u8) -> Self::Vector {
            let loaded;
            // SAFETY: the instruction reads one vector at `from`, which the caller vouches for.
            unsafe {
                std::arch::asm!($instruction, out($class) loaded, in(reg) from, options(readonly, nostack, preserves_flags));
            }
            loaded
        }
    };
}

#[allow(unused_imports)]
pub(super) use {instructions, load_as_is, pin_in};
