//! The table of loops that an instruction set is compiled into, and the macros that fill it.

use super::entry::Format;
use super::job::{Job, Lists, MAX_OUTPUTS, Outputs};
use super::rearrange::Moves;
use crate::field::Field;

pub struct InstructionSet {
    pub gf8: FieldLoops,
    pub gf16: FieldLoops,
    pub rearrange: Option<RearrangeLoop>,
    pub is_zero: unsafe fn(&[u8]) -> bool,
}

/// The multiply loops for one field.
pub struct FieldLoops {
    pub field: Field,
    pub format: Format,
    /// The bytes of one coefficient in a table.
    pub entry_len: usize,
    pub vector_len: usize,
    pub per_lane: bool,
    pub always_looks_ahead: bool,
    /// By the number of outputs less one: without an XOR output, and with one.
    pub by_outputs: [[Loops; 2]; MAX_OUTPUTS],
}

impl FieldLoops {
    #[inline]
    pub fn with_outputs(&self, outputs: Outputs) -> &Loops {
        &self.by_outputs[outputs.count() - 1][usize::from(outputs.xor.is_some())]
    }
}

/// The multiply loops for one shape of outputs.
pub struct Loops {
    /// The bytes of a bundle of consecutive vectors: a power of two.
    pub bundle_len: usize,
    /// The vectors of a bundle of listed ones.
    pub listed_bundle: usize,
    pub vector_len: usize,
    pub symbol_len: usize,
    /// The same for all shapes.
    pub short: unsafe fn(&Job<'_>),
    pub spread: unsafe fn(&Job<'_>),
    pub consecutive: unsafe fn(&Job<'_>),
    pub listed: unsafe fn(&Job<'_>, &Lists<'_>),
}

pub struct RearrangeLoop {
    pub vector_len: usize,
    pub run: unsafe fn(&Moves<'_>, *const u8, *mut u8),
}

/// It has no early exit, so the compiler vectorises it for whichever features it is inlined into.
#[inline(always)]
pub(super) fn is_zero(bytes: &[u8]) -> bool {
    let mut any = 0;
    for byte in bytes {
        any |= byte;
    }
    any == 0
}

/// Compiles the multiply loops for an arithmetic, with the given CPU features and no others.
macro_rules! field_loops {
    ($arithmetic:ty $(, $features:literal)?) => {{
        use $crate::kernel::loops::arithmetic::Arithmetic;
        use $crate::kernel::loops::compiled::{FieldLoops, Loops};
        use $crate::kernel::loops::job::{Job, Lists};
        use $crate::kernel::loops::vector::Vector;
        use $crate::kernel::loops::{multiply, short, spread};

        type V = <$arithmetic as Arithmetic>::Vector;

        $(#[target_feature(enable = $features)])?
        unsafe fn short(job: &Job<'_>) {
            // SAFETY: the caller keeps the loop's contract.
            unsafe { short::run::<$arithmetic>(job) }
        }

        $(#[target_feature(enable = $features)])?
        unsafe fn consecutive<const N: usize, const XOR: bool, const U: usize>(job: &Job<'_>) {
            // SAFETY: the caller keeps the loop's contract.
            unsafe { multiply::run_consecutive::<$arithmetic, N, XOR, U>(job) }
        }

        $(#[target_feature(enable = $features)])?
        unsafe fn listed<const N: usize, const XOR: bool, const U: usize>(job: &Job<'_>, lists: &Lists<'_>) {
            // SAFETY: the caller keeps the loop's contract.
            unsafe { multiply::run_listed::<$arithmetic, N, XOR, U>(job, lists) }
        }

        $(#[target_feature(enable = $features)])?
        unsafe fn spread<const N: usize, const XOR: bool>(job: &Job<'_>) {
            // SAFETY: the caller keeps the loop's contract.
            unsafe { spread::run::<$arithmetic, N, XOR>(job) }
        }

        const fn loops<const N: usize, const XOR: bool, const U: usize, const LISTED_U: usize>() -> Loops {
            Loops {
                bundle_len: U * V::LEN,
                listed_bundle: LISTED_U,
                vector_len: V::LEN,
                symbol_len: <$arithmetic>::FIELD.symbol_len(),
                short,
                spread: spread::<N, XOR>,
                consecutive: consecutive::<N, XOR, U>,
                listed: listed::<N, XOR, LISTED_U>,
            }
        }

        macro_rules! outputs {
            ($count:literal) => {{
                const U: usize = multiply::bundle_size(V::REGISTERS, $count, false);
                const LISTED_U: usize = multiply::bundle_size(V::REGISTERS, $count, true);
                [loops::<$count, false, U, LISTED_U>(), loops::<{ $count - 1 }, true, U, LISTED_U>()]
            }};
        }

        FieldLoops {
            field: <$arithmetic>::FIELD,
            format: <$arithmetic>::FORMAT,
            entry_len: <$arithmetic>::ENTRY_LEN,
            vector_len: V::LEN,
            per_lane: <$arithmetic>::PER_LANE,
            always_looks_ahead: <$arithmetic>::ALWAYS_LOOKS_AHEAD,
            by_outputs: [outputs!(1), outputs!(2), outputs!(3), outputs!(4), outputs!(5), outputs!(6)],
        }
    }};
}

/// Compiles all loops for a vector instruction set.
#[allow(unused_macros)] // Some targets have only the portable loops.
macro_rules! all_loops {
    ($gf8:ty, $gf16:ty, $permute:ty $(, $features:literal)?) => {{
        use $crate::kernel::loops::compiled::{self, InstructionSet, RearrangeLoop, field_loops};
        use $crate::kernel::loops::rearrange::{self, Moves};
        use $crate::kernel::loops::vector::{Permute, Vector};

        $(#[target_feature(enable = $features)])?
        unsafe fn run(moves: &Moves<'_>, from: *const u8, to: *mut u8) {
            // SAFETY: the caller keeps the loop's contract.
            unsafe { rearrange::run::<$permute>(moves, from, to) }
        }

        $(#[target_feature(enable = $features)])?
        unsafe fn is_zero(bytes: &[u8]) -> bool {
            compiled::is_zero(bytes)
        }

        InstructionSet {
            gf8: field_loops!($gf8 $(, $features)?),
            gf16: field_loops!($gf16 $(, $features)?),
            rearrange: Some(RearrangeLoop { vector_len: <<$permute as Permute>::Vector as Vector>::LEN, run }),
            is_zero,
        }
    }};
}

#[allow(unused_imports)]
pub(super) use {all_loops, field_loops};
