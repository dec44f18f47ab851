//! Any CPU: the symbols of a 64-bit word side by side.

use crate::field::Field;
use crate::kernel::loops::arithmetic::Arithmetic;
use crate::kernel::loops::compiled::{InstructionSet, field_loops, is_zero};
use crate::kernel::loops::entry::Format;
use crate::kernel::loops::vector::{Vector, instructions};

pub(super) static PORTABLE: InstructionSet =
    InstructionSet { gf8: field_loops!(Bits<8>), gf16: field_loops!(Bits<16>), rearrange: None, is_zero };

impl Vector for u64 {
    const LEN: usize = 8;
    const REGISTERS: usize = 8;

    instructions! {
        fn zero() -> Self = 0;
        fn load(from: *const u8) -> Self = Self::from_le(from.cast::<Self>().read_unaligned());
        fn store(self, to: *mut u8) = to.cast::<Self>().write_unaligned(self.to_le());
        fn xor(self, other: Self) -> Self = self ^ other;
        fn and(self, other: Self) -> Self = self & other;
    }
}

/// For each bit, an integer multiplication copies its product into the symbols that have the bit set.
struct Bits<const BITS: usize>;

impl<const BITS: usize> Arithmetic for Bits<BITS> {
    type Vector = u64;
    const FIELD: Field = if BITS == 8 { Field::Gf8 } else { Field::Gf16 };
    const FORMAT: Format = Format::Bits;

    instructions! {
        fn mul_add(sum: u64, input: u64, entry: *const u8) -> u64 = {
            let lowest_bits = u64::MAX / ((1 << BITS) - 1);
            let powers = std::slice::from_raw_parts(entry, Self::ENTRY_LEN).chunks_exact(BITS / 8);
            powers.enumerate().fold(sum, |sum, (bit, power)| {
                sum ^ (input >> bit & lowest_bits).wrapping_mul(Self::FIELD.read(power).into())
            })
        };
    }
}
